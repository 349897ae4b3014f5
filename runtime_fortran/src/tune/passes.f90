!> Take `width` points through the map and the tape of a piece, and slopes back.
!>
!> Points are (point, variable, value or weight), and the integrand is (point, real or imaginary part).
module sectorc_tune_passes
   use sectorc_base_kinds, only: dp
   use sectorc_base_width, only: width
   use sectorc_sample_unit_cube, only: stretch, unstretch_slopes
   use sectorc_tape_adjoint, only: adjoint_t, keep_values, pull_back
   use sectorc_tune_trial_points, only: trial_t
   implicit none(type, external)
   private
   public :: passes_t, forward, backward

   type :: passes_t
      type(adjoint_t) :: of_cell, of_map
      real(dp), allocatable :: stretched(:, :, :)
   end type passes_t

contains

   !> `phases` is by how much the widest at each point is beyond what is valid.
   pure subroutine forward(passes, trial, inputs, mapped, y, phases)
      type(passes_t), intent(inout) :: passes
      type(trial_t), intent(in) :: trial
      real(dp), intent(in) :: inputs(width, size(trial%u, 2), 2)
      real(dp), intent(out) :: mapped(width, size(trial%u, 2), 2), y(width, 2), phases(width)
      real(dp) :: f(width, trial%integrand%columns + 1)
      integer :: column

      call keep_values(passes%of_map, 2*size(inputs, 2), inputs, mapped)
      passes%stretched = mapped
      call stretch(width, trial%integrand%finest, passes%stretched(:, :, 1), passes%stretched(:, :, 2))
      call keep_values(passes%of_cell, 2*size(inputs, 2), passes%stretched, f)
      y = 0
      do column = 1, trial%integrand%columns
         y(:, 1) = y(:, 1) + trial%projection(1, column)*f(:, column)
         y(:, 2) = y(:, 2) + trial%projection(2, column)*f(:, column)
      end do
      phases = f(:, size(f, 2))
   end subroutine forward

   !> As far as the slopes by what the map gave, at the points of the last forward pass.
   pure subroutine backward(passes, trial, by_y, by_phases, by_mapped)
      type(passes_t), intent(inout) :: passes
      type(trial_t), intent(in) :: trial
      real(dp), intent(in) :: by_y(width, 2), by_phases(width)
      real(dp), intent(out) :: by_mapped(width, size(trial%u, 2), 2)
      real(dp) :: seeds(width, trial%integrand%columns + 1)
      integer :: column

      do column = 1, trial%integrand%columns
         seeds(:, column) = trial%projection(1, column)*by_y(:, 1) + trial%projection(2, column)*by_y(:, 2)
      end do
      seeds(:, size(seeds, 2)) = by_phases
      call pull_back(passes%of_cell, trial%integrand%cell%tape, seeds, 2*size(by_mapped, 2), by_mapped)
      call unstretch_slopes(width, trial%integrand%finest, passes%stretched, by_mapped)
   end subroutine backward
end module sectorc_tune_passes
