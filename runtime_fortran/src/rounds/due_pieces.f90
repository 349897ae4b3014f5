!> What is made ready for a piece before it is sampled: its contour, its VEGAS grid, or the tapes of a bundle.
!> All that is chosen comes from points that do not enter the estimate.
module sectorc_rounds_due_pieces
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: key_of
   use sectorc_contour_cell, only: bytes_in
   use sectorc_model, only: model_t
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_parallel_threads, only: worth_sharing
   use sectorc_piece_bundles, only: keep_tapes, recording_operations
   use sectorc_piece_record, only: deformed_kernel
   use sectorc_rounds_allocation, only: level_for
   use sectorc_rounds_state, only: state_t, shape_in
   use sectorc_sample_bundle, only: reaches_all
   use sectorc_sample_integrand, only: integrand_t, new_integrand
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_settings, only: settings_t
   use sectorc_tune_sector_contour, only: tune_contour
   use sectorc_tune_vegas_grid, only: train_grid
   implicit none(type, external)
   private
   public :: tune_pieces, tuning_operations, keep_due_tapes, keeping_operations, job_key

   !> What a stream of random numbers is for.
   integer, parameter, public :: for_estimate = 1
   integer, parameter :: for_tuning = 2
   !> About how many samples the tuning of a contour takes.
   real(dp), parameter :: samples_per_contour = 150

contains

   pure integer(i8) function job_key(state, settings, i, purpose) result(key)
      class(state_t), intent(in) :: state
      type(settings_t), intent(in) :: settings
      integer, intent(in) :: i, purpose

      key = key_of(settings%seed, [settings%primary, state%pieces(i)%term, state%pieces(i)%number, &
                                   state%progress(i)%jobs, purpose])
   end function job_key

   !> Tuning cannot be interrupted, so its points are bounded by their cost too.
   pure integer function tuning_level(planned_level, cost)
      integer, intent(in) :: planned_level
      real(dp), intent(in) :: cost

      tuning_level = level_for(max(500.0_dp, min(lattice_sizes(planned_level)/24.0_dp, 6e4_dp, 3e9_dp/samples_per_contour/cost)))
   end function tuning_level

   !> 0 unless piece i is due. A contour is tuned again, with more points, whenever its piece has become much more costly.
   pure real(dp) function tuning_operations(state, i) result(operations)
      class(state_t), intent(in) :: state
      integer, intent(in) :: i
      real(dp) :: cost
      integer :: points

      cost = state%pieces(i)%cost
      operations = 0
      associate (piece => state%progress(i))
         points = lattice_sizes(tuning_level(piece%planned_level, cost))
         if (piece%tuned_level > 0) then
            if (state%points_per_grid > 0 .or. piece%planned_level <= piece%level) return
            if (points <= 3*lattice_sizes(piece%tuned_level)) return
            if (state%unfinished(i)%points > 0) return
         end if
      end associate
      if (state%pieces(i)%method == deformed_kernel) operations = samples_per_contour*points*cost
      operations = operations + state%points_per_grid*cost
   end function tuning_operations

   !> 0 unless piece i is a bundle that is about to use all its tapes, and there is room to keep those.
   pure real(dp) function keeping_operations(state, i) result(operations)
      class(state_t), intent(in) :: state
      integer, intent(in) :: i

      operations = merge(recording_operations(state%pieces(i)), 0.0_dp, state%room > 0)
      if (operations == 0) return
      if (.not. reaches_all(state%progress(i)%planned_level, size(state%pieces(i)%bundle%cells))) operations = 0
   end function keeping_operations

   !> Which are kept changes no digit.
   subroutine keep_due_tapes(model, batch, state)
      type(model_t), intent(in) :: model
      integer, intent(in) :: batch(:)
      class(state_t), intent(inout) :: state
      integer, allocatable :: due(:)
      integer :: k

      due = pack(batch, [(keeping_operations(state, batch(k)) > 0, k=1, size(batch))])
      !$omp parallel do default(none) schedule(dynamic) shared(model, due, state) if (size(due) > 1)
      do k = 1, size(due)
         call keep_tapes(model%terms(state%pieces(due(k))%term), state%pieces(due(k)), huge(k))
      end do
      do k = 1, size(due)
         state%room = state%room - sum(bytes_in(state%pieces(due(k))%bundle%tapes))
      end do
   end subroutine keep_due_tapes

   !> Tune the contours and grids of the pieces in `batch` that are due.
   subroutine tune_pieces(model, settings, batch, state)
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      integer, intent(in) :: batch(:)
      class(state_t), intent(inout) :: state
      real(dp), allocatable :: contours(:, :), grids(:, :, :)
      integer, allocatable :: due(:)
      real(dp) :: operations(size(batch))
      integer :: k

      operations = [(tuning_operations(state, batch(k)), k=1, size(batch))]
      due = pack(batch, operations > 0)
      if (size(due) == 0) return
      allocate (contours(size(state%contours, 1), size(due)), source=0.0_dp)
      allocate (grids(size(state%grids, 1), size(state%grids, 2), size(due)), source=0.0_dp)
      !$omp parallel do default(none) schedule(dynamic) shared(due, contours, grids, this_rank, rank_count) &
      !$omp if (worth_sharing(sum(operations)))
      do k = this_rank + 1, size(due), rank_count
         call tune(due(k), contours(:, k), grids(:, :, k))
      end do
      call add_over_ranks(size(contours), contours)
      call add_over_ranks(size(grids), grids)
      state%contours(:, due) = contours
      state%grids(:, :, due) = grids
      do k = 1, size(due)
         state%progress(due(k))%tuned_level = tuning_level(state%progress(due(k))%planned_level, state%pieces(due(k))%cost)
      end do

   contains

      subroutine tune(i, contour, grid)
         integer, intent(in) :: i
         real(dp), intent(out) :: contour(:), grid(:, :)
         type(integrand_t) :: integrand
         integer(i8) :: key

         key = job_key(state, settings, i, for_tuning)
         contour = state%contours(:, i)
         associate (piece => state%pieces(i), term => model%terms(state%pieces(i)%term))
            if (piece%method == deformed_kernel) then
               contour(:term%dimension) = contour(:term%dimension)/settings%deformation
               call tune_contour(term, piece, tuning_level(state%progress(i)%planned_level, state%pieces(i)%cost), key, contour)
               contour(:term%dimension) = contour(:term%dimension)*settings%deformation
            end if
            if (state%points_per_grid > 0) then
               call new_integrand(integrand, term, piece, contour, shape_in(state, piece%term), key)
               call train_grid(integrand, key, grid)
            end if
         end associate
      end subroutine tune
   end subroutine tune_pieces
end module sectorc_rounds_due_pieces
