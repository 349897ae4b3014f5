!> Evaluate pieces that are trained at points that do not enter the estimate.
module sectorc_tune_trial_points
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_base_random, only: uniform
   use sectorc_contour_shape, only: shape_t
   use sectorc_model, only: model_t
   use sectorc_piece_record, only: piece_t, first_tapes
   use sectorc_sample_integrand, only: integrand_t, new_integrand, enter_member, evaluate_block
   use sectorc_sample_unit_cube, only: periodise, transform_on_contour
   implicit none(type, external)
   private
   public :: trial_t, new_trial, try_shape

   !> Some points in one piece. Of a bundle, the key draws one of the cells whose tapes are always kept.
   type :: trial_t
      type(integrand_t) :: integrand
      !> (lane, variable, block)
      real(dp), allocatable :: u(:, :, :), weights(:, :, :)
      !> (real or imaginary part, column): from the integrand to one output.
      real(dp), allocatable :: projection(:, :)
   end type trial_t

contains

   subroutine new_trial(trial, model, piece, map, shape, focus, points, key)
      type(trial_t), intent(out) :: trial
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: piece
      real(dp), intent(in) :: map(:)
      type(shape_t), intent(in) :: shape
      !> The output. If the piece adds nothing to it, the nearest one that it does add to is taken.
      integer, intent(in) :: focus
      !> (point, variable): whole blocks of a lattice, which the key shifts.
      real(dp), intent(in) :: points(:, :)
      integer(i8), intent(in) :: key
      logical :: reached(size(piece%outputs))
      integer :: row, k, j

      call new_integrand(trial%integrand, model%terms(piece%term), piece, map, shape, key)
      if (allocated(piece%bundle)) call enter_member(trial%integrand, model%terms(piece%term), piece, shape, &
                                                     1 + int(count(piece%bundle%tape_numbers <= first_tapes)*uniform(key, 0_i8)))
      reached = any(piece%weights /= 0, dim=2)
      row = max(1, maxloc(piece%outputs, 1, mask=reached))
      if (any(reached .and. piece%outputs >= focus)) row = minloc(piece%outputs, 1, mask=reached .and. piece%outputs >= focus)
      allocate (trial%projection(2, trial%integrand%columns), source=0.0_dp)
      if (any(reached)) then
         associate (w => piece%weights(row, :))
            trial%projection = reshape([(real(w(k)), aimag(w(k)), k=1, size(w)), (-aimag(w(k)), real(w(k)), k=1, size(w))], &
                                       [2, trial%integrand%columns])
         end associate
      end if
      allocate (trial%u(lanes, size(points, 2), size(points, 1)/lanes))
      allocate (trial%weights, mold=trial%u)
      do j = 1, size(points, 2)
         do k = 1, size(trial%u, 3)
            trial%u(:, j, k) = points(lanes*(k - 1) + 1:lanes*k, j) + uniform(key, int(j, i8))
            where (trial%u(:, j, k) >= 1) trial%u(:, j, k) = trial%u(:, j, k) - 1
            call periodise(transform_on_contour(size(points, 1), size(points, 2), trial%integrand%roughness(j)), 1, &
                           trial%u(:, j, k), trial%weights(:, j, k))
         end do
      end do
   end subroutine new_trial

   !> `values` is (point, real or imaginary part). `excess` is by how much the widest phase is beyond what is valid, and
   !> is huge if a value is not finite.
   subroutine try_shape(trial, values, excess)
      type(trial_t), intent(in) :: trial
      real(dp), intent(out) :: values(lanes, size(trial%u, 3), 2), excess
      real(dp) :: t(lanes, size(trial%u, 2)), w(lanes, size(trial%u, 2)), f(lanes, trial%integrand%columns + 1), widest(lanes)
      integer :: k, p, column

      widest = -huge(excess)
      values = 0
      do k = 1, size(trial%u, 3)
         t = trial%u(:, :, k)
         w = trial%weights(:, :, k)
         call evaluate_block(trial%integrand, t, w, f)
         widest = max(widest, f(:, size(f, 2)))
         do p = 1, 2
            do column = 1, trial%integrand%columns
               values(:, k, p) = values(:, k, p) + trial%projection(p, column)*f(:, column)
            end do
         end do
      end do
      excess = maxval(widest)
      if (sum(abs(values)) < 1e90_dp) return
      excess = huge(excess)
      values = 0
   end subroutine try_shape
end module sectorc_tune_trial_points
