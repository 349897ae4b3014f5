!> The grids of product rules as a list of doubles, for a checkpoint.
module sectorc_store_grids
   use sectorc_base_kinds, only: dp, i8
   use sectorc_product_differences, only: settle
   use sectorc_product_ledger, only: ledger_t, new_ledger, add_grid
   use sectorc_product_sectors, only: sectors_t
   implicit none(type, external)
   private
   public :: packed_grids, unpack_grids

   !> A key is split at this, so that each half is exact as a double.
   integer(i8), parameter :: half = 2_i8**30

contains

   !> Three counts, the operations, the points of each sector, four numbers for each grid, and the results of those that
   !> are done. Nothing, if there are no grids.
   pure function packed_grids(ledger) result(numbers)
      type(ledger_t), intent(in) :: ledger
      real(dp), allocatable :: numbers(:)

      allocate (numbers(0))
      if (ledger%count == 0) return
      associate (n => ledger%count, done => ledger%done)
         numbers = [real([n, done, ledger%settled], dp), ledger%operations, ledger%points, real(ledger%sectors(:n), dp), &
                    real(ledger%keys(:n)/half, dp), real(mod(ledger%keys(:n), half), dp), real(ledger%refined_at(:n), dp), &
                    real(ledger%values(:, :done)), aimag(ledger%values(:, :done)), ledger%sizes(:, :done)]
      end associate
   end function packed_grids

   !> They start after `used` numbers, which is moved on past them.
   subroutine unpack_grids(numbers, used, sectors, ledger)
      real(dp), intent(in) :: numbers(:)
      integer, intent(inout) :: used
      type(sectors_t), intent(in) :: sectors
      type(ledger_t), intent(inout) :: ledger
      integer :: orders, n, done, settled, i

      if (size(sectors%list) == 0) return
      orders = size(ledger%values, 1)
      call new_ledger(ledger, orders, size(sectors%list))
      n = nint(numbers(used + 1))
      done = nint(numbers(used + 2))
      settled = nint(numbers(used + 3))
      ledger%operations = numbers(used + 4)
      ledger%points = numbers(used + 5:used + 4 + size(sectors%list))
      used = used + 4 + size(sectors%list)
      do i = used + 1, used + n
         call add_grid(ledger, nint(numbers(i)), half*nint(numbers(i + n), i8) + nint(numbers(i + 2*n), i8))
         ledger%refined_at(ledger%count) = nint(numbers(i + 3*n))
      end do
      used = used + 4*n
      n = orders*done
      ledger%values(:, :done) = reshape(cmplx(numbers(used + 1:used + n), numbers(used + n + 1:used + 2*n), dp), [orders, done])
      ledger%sizes(:, :done) = reshape(numbers(used + 2*n + 1:used + 3*n), [orders, done])
      used = used + 3*n
      ledger%done = done
      call settle(ledger, sectors, settled)
   end subroutine unpack_grids
end module sectorc_store_grids
