!> The value and the first two derivatives of a polynomial at one point, in loops over its terms that vectorise.
module sectorc_polynomial_derivatives
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: derivatives

contains

   !> The value at t > 0, the sum of the sizes of the terms, and the gradient and Hessian of the real part.
   pure subroutine derivatives(exponents, coefficients, t, value, magnitude, gradient, hessian)
      !> (variable, term)
      integer, intent(in), contiguous :: exponents(:, :)
      complex(dp), intent(in), contiguous :: coefficients(:)
      real(dp), intent(in) :: t(:)
      complex(dp), intent(out) :: value
      real(dp), intent(out) :: magnitude, gradient(:), hessian(:, :)
      real(dp) :: monomials(size(coefficients)), raised(size(coefficients)), powers(0:max(0, maxval(exponents)))
      real(dp), allocatable :: counts(:, :)
      integer :: i, j, k

      allocate (counts(size(coefficients), size(t)))
      monomials = 1
      powers(0) = 1
      do j = 1, size(t)
         do k = 1, ubound(powers, 1)
            powers(k) = powers(k - 1)*t(j)
         end do
         counts(:, j) = exponents(j, :)
         monomials = monomials*powers(exponents(j, :))
      end do
      value = sum(coefficients*monomials)
      raised = abs(real(coefficients)) + abs(aimag(coefficients))
      magnitude = dot(size(raised), raised, monomials)
      monomials = monomials*real(coefficients)
      do j = 1, size(t)
         raised = monomials*counts(:, j)/t(j)
         gradient(j) = dot(size(raised), monomials, counts(:, j))/t(j)
         do i = 1, j - 1
            hessian(i, j) = dot(size(raised), raised, counts(:, i))/t(i)
            hessian(j, i) = hessian(i, j)
         end do
         hessian(j, j) = dot(size(raised), raised, counts(:, j) - 1)/t(j)
      end do
   end subroutine derivatives

   pure real(dp) function dot(n, x, y)
      integer, value :: n
      real(dp), intent(in) :: x(n), y(n)
      integer, parameter :: parts = 8
      real(dp) :: sums(parts)
      integer :: first, k

      sums = 0
      do first = 0, n - parts, parts
         !$omp simd
         do k = 1, parts
            sums(k) = sums(k) + x(first + k)*y(first + k)
         end do
      end do
      dot = sum(sums) + sum(x(n - mod(n, parts) + 1:)*y(n - mod(n, parts) + 1:))
   end function dot
end module sectorc_polynomial_derivatives
