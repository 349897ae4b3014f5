!> Arrange the terms of a sector's polynomials as the tree that a grid is evaluated from.
module sectorc_product_nesting
   use sectorc_base_kinds, only: dp
   use sectorc_product_grid, only: nesting_t
   implicit none(type, external)
   private
   public :: nesting_of

contains

   !> `exponents` is (variable, term), and `inputs` says which polynomial each term is of, or 0 for none.
   pure function nesting_of(exponents, coefficients, inputs) result(nesting)
      integer, intent(in) :: exponents(:, :), inputs(:)
      real(dp), intent(in) :: coefficients(:)
      type(nesting_t) :: nesting
      integer :: order(count(inputs > 0)), members(size(order)), parts(size(order))
      integer, dimension((size(exponents, 1) + 1)*size(order) + 1) :: firsts, powers
      integer :: d, j, a, k, kept, used

      d = size(exponents, 1)
      order = pack([(a, a=1, size(inputs))], inputs > 0)
      do j = 1, d
         call sort_by(exponents(j, :), order)
      end do
      call sort_by(inputs, order)
      nesting%coefficients = coefficients(order)
      ! A term is in another sum than the one before it at all the levels below this number.
      parts(1) = d + 1
      do k = 2, size(order)
         parts(k) = findloc(exponents(:, order(k)) /= exponents(:, order(k - 1)), .true., 1, back=.true.)
         if (inputs(order(k)) /= inputs(order(k - 1))) parts(k) = d + 1
      end do
      allocate (nesting%before(0:d + 1))
      nesting%before(0:1) = [0, size(order)]
      members = [(k, k=1, size(order))]
      firsts = 0
      powers = 0
      used = size(order)
      do j = 1, d
         kept = 0
         do k = 1, nesting%before(j) - nesting%before(j - 1)
            powers(nesting%before(j - 1) + k) = exponents(j, order(members(k)))
            if (parts(members(k)) <= j) cycle
            kept = kept + 1
            members(kept) = members(k)
            firsts(used + kept) = nesting%before(j - 1) + k
         end do
         used = used + kept
         nesting%before(j + 1) = used
      end do
      firsts(used + 1) = nesting%before(d) + 1
      nesting%firsts = firsts(:used + 1)
      nesting%powers = powers(:used)
   end function nesting_of

   !> By counting, which keeps the order of equal keys. They are not negative.
   pure subroutine sort_by(keys, order)
      integer, intent(in) :: keys(:)
      integer, intent(inout) :: order(:)
      integer :: places(0:maxval(keys) + 1), sorted(size(order)), k

      places = 0
      do k = 1, size(order)
         places(keys(order(k)) + 1) = places(keys(order(k)) + 1) + 1
      end do
      do k = 1, ubound(places, 1)
         places(k) = places(k) + places(k - 1)
      end do
      do k = 1, size(order)
         places(keys(order(k))) = places(keys(order(k))) + 1
         sorted(places(keys(order(k)))) = order(k)
      end do
      order = sorted
   end subroutine sort_by
end module sectorc_product_nesting
