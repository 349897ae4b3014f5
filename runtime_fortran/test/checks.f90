module checks
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: check, check_close

contains

   subroutine check(condition, what)
      logical, intent(in) :: condition
      character(*), intent(in) :: what

      if (.not. condition) error stop "failed: "//what
   end subroutine check

   subroutine check_close(found, expected, tolerance, what)
      real(dp), intent(in) :: found(:), expected(:), tolerance
      character(*), intent(in) :: what

      if (all(abs(found - expected) <= tolerance*max(1.0_dp, abs(expected)))) return
      print *, "largest difference:", maxval(abs(found - expected))
      error stop "failed: "//what
   end subroutine check_close
end module checks
