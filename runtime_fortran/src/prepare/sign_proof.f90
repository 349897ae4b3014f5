!> Prove that a polynomial has one sign on the whole closed cube.
!>
!> A polynomial lies between its smallest and largest Bernstein coefficient, and the bounds tighten quadratically
!> as the cube is halved. The proof is given up after a fixed number of halvings.
module sectorc_prepare_sign_proof
   use sectorc_base_kinds, only: dp
   use sectorc_prepare_sector_polynomial, only: polynomial_t, constant_term
   implicit none(type, external)
   private
   public :: proven_sign

   integer, parameter :: most_coefficients = 200000, most_work = 4000000, deepest = 60
   real(dp), parameter :: margin = 1e-13_dp

contains

   !> +1 or -1, or 0 if the polynomial is complex, vanishes somewhere, or comes too close to tell.
   pure integer function proven_sign(p) result(found)
      type(polynomial_t), intent(in) :: p
      real(dp), allocatable :: c(:), tensor(:)
      integer :: degrees(size(p%exponents, 1)), strides(size(degrees)), j, k, work
      logical :: positive

      found = 0
      if (any(aimag(p%coefficients) /= 0)) return
      found = merge(1, -1, real(constant_term(p)) > 0)
      c = found*real(p%coefficients)
      if (all(c >= 0)) return
      degrees = maxval(p%exponents, dim=2)
      positive = product(real(degrees + 1, dp)) <= most_coefficients
      if (positive) then
         strides = [(product(degrees(:j - 1) + 1), j=1, size(degrees))]
         allocate (tensor(product(degrees + 1)), source=0.0_dp)
         do k = 1, size(c)
            tensor(1 + sum(strides*p%exponents(:, k))) = c(k) - margin*abs(c(k))
         end do
         do j = 1, size(degrees)
            call to_bernstein(tensor, strides(j), degrees(j), size(tensor)/(strides(j)*(degrees(j) + 1)))
         end do
         work = 0
         call prove_positive(tensor, degrees, strides, 0, work, positive)
      end if
      if (.not. positive) found = 0
   end function proven_sign

   pure subroutine to_bernstein(b, inner, degree, outer)
      integer, intent(in) :: inner, degree, outer
      real(dp), intent(inout) :: b(inner, 0:degree, outer)
      real(dp) :: binomial
      integer :: i, k

      binomial = 1
      do i = 1, degree
         binomial = binomial*(degree - i + 1)/i
         b(:, i, :) = b(:, i, :)/binomial
      end do
      do k = 1, degree
         do i = degree, k, -1
            b(:, i, :) = b(:, i, :) + b(:, i - 1, :)
         end do
      end do
   end subroutine to_bernstein

   !> De Casteljau's algorithm: b becomes the upper half along one axis, and `lower` the lower half.
   pure subroutine halve(b, lower, inner, degree, outer)
      integer, intent(in) :: inner, degree, outer
      real(dp), intent(inout) :: b(inner, 0:degree, outer)
      real(dp), intent(out) :: lower(inner, 0:degree, outer)
      integer :: k

      do k = 0, degree
         lower(:, k, :) = b(:, 0, :)
         b(:, :degree - k - 1, :) = (b(:, :degree - k - 1, :) + b(:, 1:degree - k, :))/2
      end do
   end subroutine halve

   pure recursive subroutine prove_positive(b, degrees, strides, depth, work, positive)
      real(dp), intent(inout) :: b(:)
      integer, intent(in) :: degrees(:), strides(:), depth
      integer, intent(inout) :: work
      logical, intent(out) :: positive
      real(dp), allocatable :: lower(:)
      integer :: position(size(degrees)), j
      logical :: inside(size(degrees))

      positive = all(b > 0)
      work = work + size(b)
      if (positive .or. work > most_work .or. depth > deepest) return
      position = mod((minloc(b, 1) - 1)/strides, degrees + 1)
      inside = position > 0 .and. position < degrees
      ! A coefficient at a corner is a value of the polynomial.
      if (.not. any(inside)) return
      j = maxloc(mod([(j, j=1, size(degrees))] + depth, size(degrees)), 1, mask=inside)
      allocate (lower(size(b)))
      call halve(b, lower, strides(j), degrees(j), size(b)/(strides(j)*(degrees(j) + 1)))
      call prove_positive(lower, degrees, strides, depth + 1, work, positive)
      if (positive) call prove_positive(b, degrees, strides, depth + 1, work, positive)
   end subroutine prove_positive
end module sectorc_prepare_sign_proof
