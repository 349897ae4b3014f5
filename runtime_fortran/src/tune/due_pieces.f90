!> What is chosen for a piece before it is sampled: its contour and its VEGAS grid.
!> All of it comes from points that do not enter the estimate.
module sectorc_tune_due_pieces
   use sectorc_schedule_allocation, only: level_for
   use sectorc_tune_sector_contour, only: tune_contour
   use sectorc_sample_integrand, only: integrand_t, new_integrand
   use sectorc_base_kinds, only: dp, i8
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_model, only: model_t
   use sectorc_base_random, only: key_of
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_settings, only: settings_t
   use sectorc_store_state, only: state_t
   use sectorc_prepare_point, only: prepared_t
   use sectorc_tune_vegas_grid, only: train_grid
   implicit none(type, external)
   private
   public :: tune_pieces, job_key

   !> What a stream of random numbers is for.
   integer, parameter, public :: for_estimate = 1, for_tuning = 2

contains

   pure integer(i8) function job_key(prepared, state, settings, i, purpose) result(key)
      type(prepared_t), intent(in) :: prepared
      type(state_t), intent(in) :: state
      type(settings_t), intent(in) :: settings
      integer, intent(in) :: i, purpose

      key = key_of(settings%seed, [settings%primary, prepared%pieces(i)%term, prepared%pieces(i)%cone, &
                                   state%pieces(i)%jobs, purpose])
   end function job_key

   !> Tune the contours and grids of the pieces in `batch` that are due. A contour is tuned again, with more points,
   !> whenever its piece has become much more costly.
   subroutine tune_pieces(model, prepared, settings, batch, state)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      type(settings_t), intent(in) :: settings
      integer, intent(in) :: batch(:)
      type(state_t), intent(inout) :: state
      real(dp), allocatable :: contours(:, :), grids(:, :, :)
      integer, allocatable :: due(:)
      integer :: k

      due = pack(batch, [(is_due(batch(k)), k=1, size(batch))])
      if (size(due) == 0) return
      allocate (contours(size(state%contours, 1), size(due)), source=0.0_dp)
      allocate (grids(size(state%grids, 1), size(state%grids, 2), size(due)), source=0.0_dp)
      !$omp parallel do default(none) schedule(dynamic) shared(due, contours, grids, this_rank, rank_count)
      do k = this_rank + 1, size(due), rank_count
         call tune(due(k), contours(:, k), grids(:, :, k))
      end do
      call add_over_ranks(size(contours), contours)
      call add_over_ranks(size(grids), grids)
      state%contours(:, due) = contours
      state%grids(:, :, due) = grids
      do k = 1, size(due)
         state%pieces(due(k))%tuned_level = tuning_level(due(k))
      end do

   contains

      pure integer function tuning_level(i)
         integer, intent(in) :: i

         tuning_level = level_for(min(max(500.0_dp, lattice_sizes(state%pieces(i)%planned_level)/24.0_dp), 6e4_dp))
      end function tuning_level

      pure logical function is_due(i)
         integer, intent(in) :: i

         associate (piece => state%pieces(i))
            if (piece%tuned_level == 0) then
               is_due = settings%vegas .or. prepared%pieces(i)%deformed
            else
               is_due = prepared%pieces(i)%deformed .and. .not. settings%vegas .and. piece%planned_level > piece%level &
                        .and. lattice_sizes(tuning_level(i)) > 3*lattice_sizes(piece%tuned_level)
            end if
         end associate
      end function is_due

      subroutine tune(i, contour, grid)
         integer, intent(in) :: i
         real(dp), intent(out) :: contour(:), grid(:, :)
         type(integrand_t) :: integrand
         integer(i8) :: key

         key = job_key(prepared, state, settings, i, for_tuning)
         contour = state%contours(:, i)
         associate (piece => prepared%pieces(i), term => model%terms(prepared%pieces(i)%term))
            if (piece%deformed) then
               contour(:term%dimension) = contour(:term%dimension)/settings%deformation
               call tune_contour(term, piece, tuning_level(i), key, contour)
               contour(:term%dimension) = contour(:term%dimension)*settings%deformation
            end if
            if (settings%vegas) then
               call new_integrand(integrand, term, piece, contour, key)
               call train_grid(integrand, key, grid)
            end if
         end associate
      end subroutine tune
   end subroutine tune_pieces
end module sectorc_tune_due_pieces
