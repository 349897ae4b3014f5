!> The integrand of one cell as a tape, and the constants in it that depend on the point and on the contour.
module sectorc_contour_cell
   use sectorc_base_kinds, only: dp
   use sectorc_base_linear_algebra, only: invert
   use sectorc_contour_shape, only: shape_t, delta
   use sectorc_tape_machine, only: tape_t
   implicit none(type, external)
   private
   public :: cell_t, set_coefficients, set_shape

   !> Places are those before the first constant of a group.
   type :: cell_t
      type(tape_t) :: tape
      !> The real and imaginary part of numbers(k) * slot slots(k), for all the terms of all the polynomials.
      integer :: coefficients_at
      integer, allocatable :: slots(:)
      real(dp), allocatable :: numbers(:)
      !> 1, or -1 if the contour is mirrored, or 0 if there is none and the rest is not used.
      integer :: side = 0
      !> (t, x): log t = coordinates log x.
      real(dp), allocatable :: coordinates(:, :)
      !> lambda, kappa, mu and 1/delta; the shift and the metric in t; and 1 to `degree` times each weight of G.
      integer :: scalars_at, shift_at, metric_at, weights_at, degree
      !> The size of each different coefficient of F.
      real(dp), allocatable :: sizes(:)
      !> For each set of variables that F has on some face, as bits: what the geometry needs of that part of the metric.
      integer, allocatable :: subsets(:), inverses_at(:)
   end type cell_t

contains

   pure subroutine set_coefficients(cell, slots)
      type(cell_t), intent(inout) :: cell
      complex(dp), intent(in) :: slots(0:)

      call put(cell%tape, cell%coefficients_at, transfer(cell%numbers*slots(cell%slots), [1.0_dp]))
   end subroutine set_coefficients

   pure subroutine set_shape(cell, shape)
      type(cell_t), intent(inout) :: cell
      type(shape_t), intent(in) :: shape
      real(dp) :: metric(size(cell%coordinates, 1), size(cell%coordinates, 1)), shift(size(metric, 1)), weight
      integer :: all(size(metric, 1)), k, j

      metric = matmul(cell%coordinates, matmul(shape%metric, transpose(cell%coordinates)))
      call put(cell%tape, cell%scalars_at, [cell%side*shape%lambda, shape%kappa, shape%mu, 1/delta])
      shift = cell%side*matmul(cell%coordinates, shape%shift)
      call put(cell%tape, cell%shift_at, shift)
      call put(cell%tape, cell%metric_at, [metric])
      do k = 1, size(cell%sizes)
         weight = cell%sizes(k)**shape%gamma
         call put(cell%tape, cell%weights_at + (k - 1)*cell%degree, [(j*weight, j=1, cell%degree)])
      end do
      all = [(j, j=1, size(all))]
      do k = 1, size(cell%subsets)
         call put_inverse(cell%tape, cell%inverses_at(k), metric, shift, pack(all, btest(cell%subsets(k), all)))
      end do
   end subroutine set_shape

   pure subroutine put_inverse(tape, before, metric, shift, chosen)
      type(tape_t), intent(inout) :: tape
      integer, intent(in) :: before, chosen(:)
      real(dp), intent(in) :: metric(:, :), shift(:)
      real(dp) :: part(size(chosen), size(chosen)), determinant

      part = metric(chosen, chosen)
      call invert(part, determinant)
      call put(tape, before, [4*determinant, part, matmul(part, shift(chosen))])
   end subroutine put_inverse

   pure subroutine put(tape, before, values)
      type(tape_t), intent(inout) :: tape
      integer, intent(in) :: before
      real(dp), intent(in) :: values(:)
      integer :: middle

      middle = size(tape%constants)/2 + 1
      tape%constants(middle + before + 1:middle + before + size(values)) = values
      tape%constants(middle - before - 1:middle - before - size(values):-1) = -values
   end subroutine put
end module sectorc_contour_cell
