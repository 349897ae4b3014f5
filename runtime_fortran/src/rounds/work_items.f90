!> Run items of jobs on all threads and ranks.
module sectorc_rounds_work_items
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: key_of
   use sectorc_contour_shape, only: shape_t
   use sectorc_integrator_stopping, only: monitor_t, reason_to_stop
   use sectorc_model, only: model_t, term_t
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_parallel_threads, only: worth_sharing
   use sectorc_piece_record, only: piece_t
   use sectorc_rounds_state, only: state_t, shape_in
   use sectorc_sample_bundle, only: sum_members
   use sectorc_sample_integrand, only: integrand_t, new_integrand
   use sectorc_sample_job, only: job_t, complete, not_finite, not_done, invalid_contour, its_status, its_squares, its_sums
   use sectorc_sample_replica, only: sum_blocks, blocks_in
   use sectorc_settings, only: running
   implicit none(type, external)
   private
   public :: run_items

contains

   !> The records go into the state. When it is time to stop, all but the first item are left as they are.
   subroutine run_items(model, jobs, items, operations, monitor, state)
      type(model_t), intent(in) :: model
      type(job_t), intent(in) :: jobs(:)
      !> Each column has the place of a job in `jobs`, and the number of one of its items.
      integer, intent(in) :: items(:, :)
      real(dp), intent(in) :: operations
      type(monitor_t), intent(in) :: monitor
      class(state_t), intent(inout) :: state
      real(dp), allocatable :: records(:, :)
      type(shape_t) :: shapes(size(model%terms))
      integer :: k, i

      do k = 1, size(shapes)
         shapes(k) = shape_in(state, k)
      end do
      allocate (records(size(state%unfinished(jobs(1)%piece)%records, 1), size(items, 2)), source=0.0_dp)
      !$omp parallel do default(none) schedule(dynamic) private(i) if (worth_sharing(operations)) &
      !$omp shared(model, state, jobs, items, monitor, shapes, records, this_rank, rank_count)
      do k = this_rank + 1, size(items, 2), rank_count
         records(its_status, k) = not_done
         if (reason_to_stop(monitor) /= running .and. k > 1) cycle
         i = jobs(items(1, k))%piece
         call run_item(model%terms(state%pieces(i)%term), state%pieces(i), shapes(state%pieces(i)%term), state, &
                       jobs(items(1, k)), items(2, k) - 1, records(:, k))
      end do
      call add_over_ranks(size(records), records)
      do k = 1, size(items, 2)
         if (records(its_status, k) == not_done) cycle
         associate (job => jobs(items(1, k)), unfinished => state%unfinished(jobs(items(1, k))%piece))
            unfinished%records(:, items(2, k)) = records(:, k)
            unfinished%points = unfinished%points + aint(job%points/job%items)
         end associate
      end do
   end subroutine run_items

   subroutine run_item(term, piece, shape, state, job, item, record)
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      type(shape_t), intent(in) :: shape
      class(state_t), intent(in) :: state
      type(job_t), intent(in) :: job
      !> From 0.
      integer, intent(in) :: item
      real(dp), intent(inout), contiguous :: record(:)
      type(integrand_t) :: integrand
      integer(i8) :: key
      integer :: items, part, blocks
      logical :: valid

      items = job%items
      part = mod(item, items)
      blocks = blocks_in(job%level)
      key = key_of(job%key, [item/items])
      call new_integrand(integrand, term, piece, state%contours(:, job%piece), shape, key)
      if (allocated(piece%bundle)) then
         call sum_members(integrand, term, piece, shape, job, key, part, record(its_sums:), record(its_sums + integrand%columns:), &
                          valid)
      else
         call sum_blocks(integrand, job%level, job%transform, state%grids(:, :, job%piece), key, part*blocks/items, &
                         (part + 1)*blocks/items - 1, record(its_sums:), record(its_sums + integrand%columns:), &
                         record(its_squares), valid)
      end if
      record(its_status) = merge(complete, not_finite, all(abs(record) <= huge(record)))
      if (.not. valid) record(its_status) = invalid_contour
   end subroutine run_item
end module sectorc_rounds_work_items
