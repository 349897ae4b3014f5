!> Gaussian elimination for the small matrices of the set-up.
module sectorc_base_linear_algebra
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: solution, invert, matrix_rank

contains

   !> The x with matrix x = right, for a regular matrix.
   pure function solution(matrix, right) result(x)
      real(dp), intent(in) :: matrix(:, :), right(:)
      real(dp) :: x(size(right)), a(size(right) + 1, size(right))
      integer :: n, i, k

      n = size(right)
      a(:n, :) = transpose(matrix)
      a(n + 1, :) = right
      do k = 1, n
         i = k - 1 + maxloc(abs(a(k, k:)), 1)
         if (i /= k) a(:, [k, i]) = a(:, [i, k])
         a(:, k) = a(:, k)/a(k, k)
         do i = 1, n
            if (i /= k) a(:, i) = a(:, i) - a(k, i)*a(:, k)
         end do
      end do
      x = a(n + 1, :)
   end function solution

   !> In place, for a positive definite matrix, which needs no pivoting.
   pure subroutine invert(a, determinant)
      real(dp), intent(inout), contiguous :: a(:, :)
      real(dp), intent(out) :: determinant
      real(dp) :: column(size(a, 1)), factor
      integer :: j, k

      determinant = 1
      do k = 1, size(a, 1)
         determinant = determinant*a(k, k)
         factor = 1/a(k, k)
         a(k, k) = 1
         column = factor*a(:, k)
         a(:, k) = 0
         do j = 1, size(a, 1)
            factor = merge(-1.0_dp, a(k, j), j == k)
            a(k, j) = 0
            a(:, j) = a(:, j) - factor*column
         end do
      end do
   end subroutine invert

   !> The number of pivots above `tolerance`.
   pure integer function matrix_rank(matrix, tolerance) result(found)
      real(dp), intent(in) :: matrix(:, :), tolerance
      real(dp) :: a(size(matrix, 1), size(matrix, 2))
      integer :: at(2)

      a = matrix
      found = 0
      do while (any(abs(a) > tolerance))
         at = maxloc(abs(a))
         a = a - matmul(a(:, at(2):at(2)), a(at(1):at(1), :))/a(at(1), at(2))
         found = found + 1
      end do
   end function matrix_rank
end module sectorc_base_linear_algebra
