!> The value and the first two derivatives of a polynomial at one point, in loops over its terms that vectorise.
module sectorc_polynomial_derivatives
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: table_t, table_of, derivatives

   !> Sums are taken in so many parts, and zeros fill up the last of those.
   integer, parameter :: parts = 16

   type :: table_t
      !> (term, variable)
      real(dp), allocatable :: exponents(:, :)
      !> For each term, the two parts of its coefficient and the sum of their sizes; and for each variable its highest power.
      real(dp), allocatable :: re(:), im(:), sizes(:)
      integer, allocatable :: highest(:)
   end type table_t

contains

   !> The value at t > 0, the sum of the sizes of the terms, and the gradient and Hessian of the real part.
   pure subroutine derivatives(p, t, value, magnitude, gradient, hessian)
      type(table_t), intent(in) :: p
      real(dp), intent(in) :: t(:)
      complex(dp), intent(out) :: value
      real(dp), intent(out) :: magnitude, gradient(:), hessian(:, :)
      real(dp), dimension(size(p%re)) :: monomials, raised, lowered
      integer :: n, i, j, k

      n = size(monomials)
      monomials = 1
      do j = 1, size(t)
         do k = 1, p%highest(j)
            monomials = monomials*merge(t(j), 1.0_dp, p%exponents(:, j) >= k)
         end do
      end do
      magnitude = dot(n, p%sizes, monomials)
      value = cmplx(dot(n, p%re, monomials), dot(n, p%im, monomials), dp)
      monomials = monomials*p%re
      do j = 1, size(t)
         gradient(j) = dot(n, monomials, p%exponents(:, j))/t(j)
         raised = monomials*p%exponents(:, j)
         do i = 1, j - 1
            hessian(i, j) = dot(n, raised, p%exponents(:, i))/t(i)/t(j)
            hessian(j, i) = hessian(i, j)
         end do
         lowered = p%exponents(:, j) - 1
         hessian(j, j) = dot(n, raised, lowered)/t(j)**2
      end do
   end subroutine derivatives

   !> `exponents` is (variable, term).
   pure type(table_t) function table_of(exponents, coefficients) result(p)
      integer, intent(in) :: exponents(:, :)
      complex(dp), intent(in) :: coefficients(:)
      integer :: n

      n = size(coefficients)
      allocate (p%exponents(parts*((n - 1)/parts + 1), size(exponents, 1)), source=0.0_dp)
      allocate (p%re(size(p%exponents, 1)), p%im(size(p%exponents, 1)), source=0.0_dp)
      p%exponents(:n, :) = transpose(exponents)
      p%re(:n) = real(coefficients)
      p%im(:n) = aimag(coefficients)
      p%sizes = abs(p%re) + abs(p%im)
      p%highest = maxval(exponents, dim=2)
   end function table_of

   pure real(dp) function dot(n, x, y)
      integer, value :: n
      real(dp), intent(in) :: x(parts, n/parts), y(parts, n/parts)
      real(dp) :: sums(parts)
      integer :: i, k

      sums = 0
      do k = 1, n/parts
         !$omp simd
         do i = 1, parts
            sums(i) = sums(i) + x(i, k)*y(i, k)
         end do
      end do
      sums(:8) = sums(:8) + sums(9:)
      dot = sum(sums(:4) + sums(5:8))
   end function dot
end module sectorc_polynomial_derivatives
