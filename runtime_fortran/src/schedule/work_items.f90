!> Run jobs on all threads and ranks. A job is a number of independent replicas of one rule, applied to one piece.
!>
!> Jobs are cut into items in a way that depends on nothing but the job, and the items are added in order afterwards,
!> so the digits do not depend on the number of threads or ranks.
module sectorc_schedule_work_items
   use sectorc_sample_integrand, only: integrand_t, new_integrand
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_model, only: model_t, term_t
   use sectorc_schedule_stopping, only: monitor_t, reason_to_stop
   use sectorc_prepare_piece, only: piece_t
   use sectorc_base_random, only: key_of
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_sample_replica, only: sum_blocks, blocks_in, points_in, by_grid
   use sectorc_settings, only: running
   use sectorc_store_state, only: state_t
   use sectorc_prepare_point, only: prepared_t
   implicit none(type, external)
   private
   public :: job_t, outcome_t, run_jobs, items_in

   !> How a job ended. If its items differ, the largest counts.
   integer, parameter, public :: complete = 0, not_finite = 1, invalid_contour = 2, abandoned = 3
   integer, parameter :: blocks_per_item = 256, most_items_per_replica = 64
   !> The rows of an item's record. The magnitudes follow the sums.
   integer, parameter :: row_status = 1, row_squares = 2, row_sums = 3

   type :: job_t
      integer :: piece, level, replicas, transform
      integer(i8) :: key
   end type job_t

   !> Arrays are (real or imaginary part, final order). The variance is that of the mean.
   type :: outcome_t
      integer :: status
      real(dp), allocatable :: mean(:, :), variance(:, :), magnitude(:, :), pull(:, :)
      real(dp) :: chi2 = 0, degrees_of_freedom = 0
   end type outcome_t

contains

   elemental integer function items_in(level)
      integer, intent(in) :: level

      items_in = min(most_items_per_replica, (blocks_in(level) + blocks_per_item - 1)/blocks_per_item)
   end function items_in

   subroutine run_jobs(model, prepared, state, jobs, monitor, outcomes)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      type(state_t), intent(in) :: state
      type(job_t), intent(in) :: jobs(:)
      type(monitor_t), intent(in) :: monitor
      type(outcome_t), allocatable, intent(out) :: outcomes(:)
      real(dp), allocatable :: records(:, :)
      integer, allocatable :: owner(:)
      integer :: before(size(jobs) + 1), item, j

      before(1) = 0
      do j = 1, size(jobs)
         before(j + 1) = before(j) + jobs(j)%replicas*items_in(jobs(j)%level)
      end do
      allocate (outcomes(size(jobs)), owner(before(size(before))))
      allocate (records(row_squares + 4*size(state%means, 2), size(owner)), source=0.0_dp)
      do j = 1, size(jobs)
         owner(before(j) + 1:before(j + 1)) = j
      end do
      !$omp parallel do default(none) schedule(dynamic) private(j) &
      !$omp shared(model, prepared, state, jobs, monitor, records, owner, before, this_rank, rank_count)
      do item = this_rank + 1, size(owner), rank_count
         j = owner(item)
         records(row_status, item) = abandoned
         if (reason_to_stop(monitor) /= running) cycle
         call run_item(model%terms(prepared%pieces(jobs(j)%piece)%term), prepared%pieces(jobs(j)%piece), state, jobs(j), &
                       item - before(j) - 1, records(:, item))
      end do
      call add_over_ranks(size(records), records)
      !$omp parallel do default(none) schedule(dynamic, 16) shared(model, prepared, jobs, records, before, outcomes)
      do j = 1, size(jobs)
         call collect(model, prepared%pieces(jobs(j)%piece), jobs(j), records(:, before(j) + 1:before(j + 1)), outcomes(j))
      end do
   end subroutine run_jobs

   subroutine run_item(term, piece, state, job, item, record)
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      type(state_t), intent(in) :: state
      type(job_t), intent(in) :: job
      !> From 0.
      integer, intent(in) :: item
      real(dp), intent(inout), contiguous :: record(:)
      type(integrand_t) :: integrand
      integer(i8) :: key
      integer :: items, part, blocks
      logical :: valid

      items = items_in(job%level)
      part = mod(item, items)
      blocks = blocks_in(job%level)
      key = key_of(job%key, [item/items])
      call new_integrand(integrand, term, piece, state%contours(:, job%piece), key)
      call sum_blocks(integrand, job%level, job%transform, state%grids(:, :, job%piece), key, part*blocks/items, &
                      (part + 1)*blocks/items - 1, record(row_sums:), record(row_sums + integrand%columns:), &
                      record(row_squares), valid)
      record(row_status) = merge(complete, not_finite, all(abs(record) <= huge(record)))
      if (.not. valid) record(row_status) = invalid_contour
   end subroutine run_item

   !> The prefactor is applied to each replica before the spread is taken, since the orders are correlated.
   pure subroutine collect(model, piece, job, records, outcome)
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: piece
      type(job_t), intent(in) :: job
      real(dp), intent(in) :: records(:, :)
      type(outcome_t), intent(out) :: outcome
      real(dp) :: replicas(2, model%top - model%lowest + 1, job%replicas), last(job%replicas), n, inner, blocks
      real(dp), allocatable :: matrix(:, :), sums(:)
      integer :: items, columns, r

      outcome%status = nint(maxval(records(row_status, :)))
      if (outcome%status /= complete) return
      matrix = prefactor_matrix(model, model%terms(piece%term), piece)
      columns = size(matrix, 2)
      items = items_in(job%level)
      n = points_in(job%level, job%transform)
      do r = 1, job%replicas
         sums = sum(records(row_sums:row_sums + columns - 1, (r - 1)*items + 1:r*items), dim=2)/n
         replicas(:, :, r) = reshape(matmul(matrix, sums), [2, size(replicas, 2)])
         last(r) = sums(columns)
      end do
      outcome%mean = replicas(:, :, 1) + sum(replicas - spread(replicas(:, :, 1), 3, job%replicas), dim=3)/job%replicas
      replicas = (replicas - spread(outcome%mean, 3, job%replicas))/(job%replicas - 1)
      outcome%variance = sum(replicas**2, dim=3)*(job%replicas - 1)/job%replicas
      outcome%pull = sum(replicas*(replicas**2/spread(max(outcome%variance, tiny(n)), 3, job%replicas)), dim=3)
      sums = sum(records(row_sums + columns:row_sums + 2*columns - 1, :), dim=2)/size(records, 2)
      outcome%magnitude = reshape(matmul(abs(matrix), sums), shape(outcome%mean))
      if (.not. all(outcome%variance <= huge(n))) outcome%status = not_finite
      if (job%transform /= by_grid) return
      blocks = blocks_in(job%level)
      inner = sum(records(row_squares, :))/(blocks*job%replicas*real(lanes, dp)**2) - (sum(last)/job%replicas)**2
      if (blocks < 2 .or. inner <= 1e-12_dp*last(1)**2) return
      outcome%chi2 = blocks*sum((last - sum(last)/job%replicas)**2)/inner
      outcome%degrees_of_freedom = job%replicas - 1
   end subroutine collect

   !> The real matrix that takes the columns of a kernel to the real and imaginary part of each final order.
   pure function prefactor_matrix(model, term, piece) result(matrix)
      type(model_t), intent(in) :: model
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      real(dp), allocatable :: matrix(:, :)
      integer :: orders, column, row, k

      orders = term%top - term%kernels(piece%kernel)%lowest + 1
      allocate (matrix(2*(model%top - model%lowest + 1), merge(2, 1, piece%deformed)*orders), source=0.0_dp)
      do column = 1, orders
         do k = 1, orders - column + 1
            row = size(matrix, 1) - 2*(orders - column + 1 - k)
            matrix(row - 1:row, column) = [piece%factor(k)%re, piece%factor(k)%im]
            if (piece%deformed) matrix(row - 1:row, orders + column) = [-piece%factor(k)%im, piece%factor(k)%re]
         end do
      end do
   end function prefactor_matrix
end module sectorc_schedule_work_items
