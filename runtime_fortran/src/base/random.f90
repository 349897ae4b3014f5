!> Random numbers as a function of a key and a counter, so that no digit depends on who computes it, or when.
!>
!> The mixing function is that of SplitMix64. It needs integers that wrap around (-fwrapv).
module sectorc_base_random
   use sectorc_base_kinds, only: dp, i8
   implicit none(type, external)
   private
   public :: mixed, key_of, uniform

contains

   elemental integer(i8) function mixed(key, counter) result(z)
      integer(i8), intent(in) :: key, counter

      z = key + (counter + 1)*(-7046029254386353131_i8)
      z = ieor(z, shiftr(z, 30))*(-4658895280553007687_i8)
      z = ieor(z, shiftr(z, 27))*(-7723592293110705685_i8)
      z = ieor(z, shiftr(z, 31))
   end function mixed

   !> An independent key for each list of labels.
   pure integer(i8) function key_of(parent, labels) result(key)
      integer(i8), intent(in) :: parent
      integer, intent(in) :: labels(:)
      integer :: i

      key = mixed(parent, 0_i8)
      do i = 1, size(labels)
         key = mixed(key, int(labels(i), i8))
      end do
   end function key_of

   !> Uniform in (0, 1).
   elemental real(dp) function uniform(key, counter)
      integer(i8), intent(in) :: key, counter

      uniform = (real(shiftr(mixed(key, counter), 12), dp) + 0.5_dp)*2.0_dp**(-52)
   end function uniform
end module sectorc_base_random
