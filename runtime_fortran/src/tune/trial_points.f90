!> Evaluate pieces on a shared contour at points that do not enter the estimate.
module sectorc_tune_trial_points
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_contour_cell, only: set_shape
   use sectorc_contour_shape, only: shape_t
   use sectorc_sample_outcome, only: output_matrix
   use sectorc_model, only: model_t
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_integrand, only: integrand_t, new_integrand, evaluate_block
   use sectorc_sample_unit_cube, only: random_block, periodise, korobov_11, korobov_21
   implicit none(type, external)
   private
   public :: trial_t, new_trial, try_shape

   !> Some points in one piece.
   type :: trial_t
      type(integrand_t) :: integrand
      !> (lane, variable, block)
      real(dp), allocatable :: u(:, :, :), weights(:, :, :)
      !> (real or imaginary part, column): from the integrand to one output.
      real(dp), allocatable :: projection(:, :)
   end type trial_t

contains

   subroutine new_trial(trial, model, piece, maps, shape, focus, blocks, key)
      type(trial_t), intent(out) :: trial
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: piece
      real(dp), intent(in) :: maps(:)
      type(shape_t), intent(in) :: shape
      !> The output. If the piece adds nothing to it, the nearest one that it does add to is taken.
      integer, intent(in) :: focus, blocks
      integer(i8), intent(in) :: key
      real(dp), allocatable :: matrix(:, :)
      logical :: reached(model%outputs)
      integer :: output, k, j

      call new_integrand(trial%integrand, model%terms(piece%term), piece, maps, shape, key)
      matrix = output_matrix(model, piece)
      reached = [(any(matrix(2*k - 1:2*k, :) /= 0), k=1, model%outputs)]
      output = 2*max(1, findloc(reached, .true., 1, back=.true.))
      if (any(reached(focus:))) output = 2*(focus - 1 + findloc(reached(focus:), .true., 1))
      trial%projection = matrix(output - 1:output, :)
      allocate (trial%u(lanes, size(piece%rays), blocks), trial%weights(lanes, size(piece%rays), blocks))
      do k = 1, blocks
         call random_block(key, k, size(piece%rays), trial%u(:, :, k))
         do j = 1, size(piece%rays)
            call periodise(merge(korobov_21, korobov_11, trial%integrand%roughness(j) == 2), 1, trial%u(:, j, k), &
                           trial%weights(:, j, k))
         end do
      end do
   end subroutine new_trial

   !> `values` is (point, real or imaginary part), less their mean unless `whole`. `excess` is by how much the widest
   !> phase is beyond what is valid, and is huge if a value is not finite.
   subroutine try_shape(trial, shape, values, excess, whole)
      type(trial_t), intent(inout) :: trial
      type(shape_t), intent(in) :: shape
      real(dp), intent(out) :: values(lanes*size(trial%u, 3), 2), excess
      logical, intent(in), optional :: whole
      real(dp) :: t(lanes, size(trial%u, 2)), w(lanes, size(trial%u, 2)), f(lanes, trial%integrand%columns + 1)
      real(dp) :: widest(lanes), sums(lanes, 2), part(lanes)
      integer :: k, p, column

      call set_shape(trial%integrand%cell, shape)
      widest = -huge(excess)
      sums = 0
      do k = 1, size(trial%u, 3)
         t = trial%u(:, :, k)
         w = trial%weights(:, :, k)
         call evaluate_block(trial%integrand, t, w, f)
         widest = max(widest, f(:, size(f, 2)))
         do p = 1, 2
            part = 0
            do column = 1, trial%integrand%columns
               part = part + trial%projection(p, column)*f(:, column)
            end do
            values(lanes*(k - 1) + 1:lanes*k, p) = part
            sums(:, p) = sums(:, p) + part
         end do
      end do
      excess = maxval(widest)
      if (.not. abs(sum(sums)) < 1e90_dp) then
         excess = huge(excess)
         values = 0
      else if (.not. present(whole)) then
         do p = 1, 2
            values(:, p) = values(:, p) - sum(sums(:, p))/size(values, 1)
         end do
      end if
   end subroutine try_shape
end module sectorc_tune_trial_points
