!> Prove that a polynomial has one sign on the whole closed cube, or stays out of a quadrant.
!>
!> A polynomial lies between its smallest and largest Bernstein coefficient, and the bounds tighten quadratically
!> as the cube is halved. The proof is given up after a fixed number of halvings.
module sectorc_polynomial_sign_proof
   use sectorc_base_kinds, only: dp
   use sectorc_polynomial_in_sector, only: polynomial_t, constant_term
   implicit none(type, external)
   private
   public :: proven_sign, enters_quadrant

   integer, parameter, public :: never = 0, perhaps = 1, surely = 2
   integer, parameter :: most_coefficients = 200000, most_work = 4000000, deepest = 60
   real(dp), parameter :: margin = 1e-13_dp

contains

   !> +1 or -1, or 0 if the polynomial is complex, vanishes somewhere, or comes too close to tell.
   pure integer function proven_sign(p) result(found)
      type(polynomial_t), intent(in) :: p
      real(dp), allocatable :: c(:), tensor(:)
      integer :: degrees(size(p%exponents, 1)), work
      logical :: positive

      found = 0
      if (any(aimag(p%coefficients) /= 0)) return
      found = merge(1, -1, real(constant_term(p)) > 0)
      c = found*real(p%coefficients)
      if (all(c >= 0)) return
      degrees = maxval(p%exponents, dim=2)
      positive = product(real(degrees + 1, dp)) <= most_coefficients
      if (positive) then
         tensor = bernstein(p%exponents, c - margin*abs(c))
         work = 0
         call prove_positive(tensor, degrees, strides_of(degrees), 0, work, positive)
      end if
      if (.not. positive) found = 0
   end function proven_sign

   !> Whether Re p <= 0 < Im p anywhere. The scale of the imaginary part does not matter.
   pure integer function enters_quadrant(p) result(verdict)
      type(polynomial_t), intent(in) :: p
      real(dp), allocatable :: re(:), im(:)
      integer :: degrees(size(p%exponents, 1)), work

      verdict = never
      if (all(real(p%coefficients) >= 0) .and. real(constant_term(p)) > 0) return
      verdict = perhaps
      degrees = maxval(p%exponents, dim=2)
      if (product(real(degrees + 1, dp)) > most_coefficients) return
      re = bernstein(p%exponents, real(p%coefficients) - margin*abs(real(p%coefficients)))
      im = bernstein(p%exponents, aimag(p%coefficients) - margin*abs(aimag(p%coefficients)))
      work = 0
      call search_quadrant(re, im, 2*margin*sum(abs(real(p%coefficients))), degrees, strides_of(degrees), 0, work, verdict)
   end function enters_quadrant

   pure function strides_of(degrees) result(strides)
      integer, intent(in) :: degrees(:)
      integer :: strides(size(degrees)), j

      strides = [(product(degrees(:j - 1) + 1), j=1, size(degrees))]
   end function strides_of

   pure function bernstein(exponents, c) result(tensor)
      integer, intent(in) :: exponents(:, :)
      real(dp), intent(in) :: c(:)
      real(dp), allocatable :: tensor(:)
      integer :: degrees(size(exponents, 1)), strides(size(degrees)), j, k

      degrees = maxval(exponents, dim=2)
      strides = strides_of(degrees)
      allocate (tensor(product(degrees + 1)), source=0.0_dp)
      do k = 1, size(c)
         tensor(1 + sum(strides*exponents(:, k))) = c(k)
      end do
      do j = 1, size(degrees)
         call to_bernstein(tensor, strides(j), degrees(j), size(tensor)/(strides(j)*(degrees(j) + 1)))
      end do
   end function bernstein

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

   pure recursive subroutine search_quadrant(re, im, slack, degrees, strides, depth, work, verdict)
      real(dp), intent(inout) :: re(:), im(:)
      !> By how much `re` may be too low.
      real(dp), intent(in) :: slack
      integer, intent(in) :: degrees(:), strides(:), depth
      integer, intent(inout) :: work
      integer, intent(out) :: verdict
      real(dp), allocatable :: lower_re(:), lower_im(:)
      integer :: position(size(degrees)), j, worst, upper

      verdict = never
      if (all(re > 0) .or. all(im <= 0)) return
      verdict = perhaps
      work = work + 2*size(re)
      worst = maxloc(min(-re, im), 1)
      position = mod((worst - 1)/strides, degrees + 1)
      if (all(position == 0 .or. position == degrees) .and. re(worst) < -slack .and. im(worst) > 0) verdict = surely
      if (verdict == surely .or. work > most_work .or. depth > deepest .or. all(degrees == 0)) return
      j = maxloc(mod([(j, j=1, size(degrees))] + depth, size(degrees)), 1, mask=degrees > 0)
      allocate (lower_re(size(re)), lower_im(size(im)))
      call halve(re, lower_re, strides(j), degrees(j), size(re)/(strides(j)*(degrees(j) + 1)))
      call halve(im, lower_im, strides(j), degrees(j), size(im)/(strides(j)*(degrees(j) + 1)))
      call search_quadrant(lower_re, lower_im, slack, degrees, strides, depth + 1, work, verdict)
      if (verdict == surely) return
      call search_quadrant(re, im, slack, degrees, strides, depth + 1, work, upper)
      verdict = max(verdict, upper)
   end subroutine search_quadrant
end module sectorc_polynomial_sign_proof
