!> Add up the differences of all grids, and say how far off that may be.
!>
!> The grids beyond the frontier are taken to add no more than those on it did. That is measured in three ways, which are
!> added: in squares over the grids, in squares over the sectors, and with signs, for differences that pull one way.
module sectorc_product_estimate
   use sectorc_base_kinds, only: dp, qp
   use sectorc_product_differences, only: frontier_t, frontier_of
   use sectorc_product_ledger, only: ledger_t
   use sectorc_product_sectors, only: sectors_t
   implicit none(type, external)
   private
   public :: estimate_t, estimate_of

   !> By row. The error is of the modulus, `bulk` is the sum of the sizes of the sectors, and `parts` is (row, sector).
   type :: estimate_t
      complex(dp), allocatable :: values(:)
      real(dp), allocatable :: errors(:), noises(:), bulk(:), parts(:, :)
      !> (real or imaginary part, row): the scale of the rounding errors, which is 0 for a part that nothing adds to.
      real(dp), allocatable :: magnitudes(:, :)
   end type estimate_t

contains

   !> The first grids are those of the sectors, in order.
   pure function estimate_of(ledger, sectors, rows) result(estimate)
      type(ledger_t), intent(in) :: ledger
      type(sectors_t), intent(in) :: sectors
      integer, intent(in) :: rows
      type(estimate_t) :: estimate
      type(frontier_t) :: frontier
      complex(qp) :: total(rows)
      complex(dp) :: pull(rows)
      real(dp) :: by_grids(rows), by_sectors(rows)
      complex(dp), allocatable :: signed(:, :)
      real(dp), allocatable :: sizes(:, :), own(:, :)
      integer :: k, n

      allocate (estimate%parts(rows, size(sectors%list)), estimate%magnitudes(2, rows), source=0.0_dp)
      allocate (estimate%noises(rows), estimate%bulk(rows), source=0.0_dp)
      frontier = frontier_of(ledger)
      total = 0
      pull = 0
      by_grids = 0
      by_sectors = 0
      do k = 1, size(sectors%integrals)
         if (sectors%integrals(k)%last < sectors%integrals(k)%first) cycle
         associate (mix => sectors%integrals(k)%mix, r => sectors%integrals(k)%rows, a => sectors%integrals(k)%first, &
                    z => sectors%integrals(k)%last)
            n = size(mix, 2)
            sizes = abs(mix)
            total(r) = total(r) + matmul(mix, sum(cmplx(ledger%values(:n, a:z), kind=qp) + ledger%corrections(:n, a:z), dim=2))
            estimate%bulk(r) = estimate%bulk(r) + matmul(sizes, sum(abs(ledger%values(:n, a:z)), dim=2))
            estimate%noises(r) = estimate%noises(r) + matmul(sizes, sqrt(sum(frontier%noises(:n, a:z), dim=2)))**2
            estimate%parts(r, a:z) = matmul(sizes, frontier%errors(:n, a:z))
            by_grids(r) = by_grids(r) + matmul(sizes, sqrt(sum(frontier%squares(:n, a:z), dim=2)))**2
            signed = matmul(mix, frontier%signed(:n, a:z))
            by_sectors(r) = by_sectors(r) + sum(real(signed)**2 + aimag(signed)**2, dim=2)
            pull(r) = pull(r) + sum(signed, dim=2)
            own = magnitudes_of(ledger%values(:n, a:z), ledger%corrections(:n, a:z), ledger%magnitudes(:n, a:z))
            estimate%magnitudes(:, r) = estimate%magnitudes(:, r) + matmul(own, transpose(abs(real(mix)))) &
                                        + matmul(own(2:1:-1, :), transpose(abs(aimag(mix))))
         end associate
      end do
      estimate%values = cmplx(total, kind=dp)
      estimate%noises = sqrt(estimate%noises)
      estimate%errors = sqrt(by_grids) + sqrt(by_sectors) + abs(pull)
   end function estimate_of

   !> (real or imaginary part, own order), from arrays that are (own order, sector).
   pure function magnitudes_of(first, rest, sizes) result(magnitudes)
      complex(dp), intent(in) :: first(:, :), rest(:, :)
      real(dp), intent(in) :: sizes(:, :)
      real(dp) :: magnitudes(2, size(sizes, 1))

      magnitudes(1, :) = sum(sizes, dim=2, mask=real(first) /= 0 .or. real(rest) /= 0)
      magnitudes(2, :) = sum(sizes, dim=2, mask=aimag(first) /= 0 .or. aimag(rest) /= 0)
   end function magnitudes_of
end module sectorc_product_estimate
