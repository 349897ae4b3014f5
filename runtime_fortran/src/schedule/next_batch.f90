!> Carry out the next few planned jobs, and take what they find into the state.
module sectorc_schedule_next_batch
   use omp_lib, only: omp_get_max_threads
   use sectorc_base_failure, only: failure_t, fail, bad_input, run_failed
   use sectorc_schedule_work_items, only: job_t, outcome_t, run_jobs, items_in, complete, not_finite, invalid_contour
   use sectorc_base_kinds, only: dp
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_model, only: model_t, cone_rays, row_sector
   use sectorc_schedule_stopping, only: monitor_t
   use sectorc_sample_unit_cube, only: transform_for
   use sectorc_parallel_ranks, only: rank_count, add_over_ranks
   use sectorc_sample_replica, only: by_grid, points_in
   use sectorc_settings, only: settings_t
   use sectorc_store_state, only: state_t
   use sectorc_prepare_point, only: prepared_t
   use sectorc_base_text, only: to_text
   use sectorc_tune_due_pieces, only: tune_pieces, job_key, for_estimate
   implicit none(type, external)
   private
   public :: run_batch

   !> A batch is about half a second of work for each thread, and bounds the memory in use.
   real(dp), parameter :: operations_per_thread = 4e9_dp
   integer, parameter :: most_items = 30000
   real(dp), parameter :: shrink = 0.75_dp
   integer, parameter :: most_shrinks = 24

contains

   !> A job that is abandoned stays planned, and gives the same digits when it is run again.
   subroutine run_batch(model, prepared, settings, costs, monitor, state, failure)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      type(settings_t), intent(in) :: settings
      real(dp), intent(in) :: costs(:)
      type(monitor_t), intent(in) :: monitor
      type(state_t), intent(inout) :: state
      type(failure_t), allocatable, intent(out) :: failure
      type(job_t), allocatable :: jobs(:)
      type(outcome_t), allocatable :: outcomes(:)
      integer, allocatable :: batch(:)
      integer :: k, i

      batch = next_batch(state, costs)
      call tune_pieces(model, prepared, settings, batch, state)
      allocate (jobs(size(batch)))
      do k = 1, size(batch)
         i = batch(k)
         jobs(k) = job_t(i, state%pieces(i)%planned_level, state%pieces(i)%planned_replicas, transform_of(i), &
                         job_key(prepared, state, settings, i, for_estimate))
         if (any(prepared%pieces(i)%signs == 0) .and. all(state%contours(:, i) == 0)) then
            call no_contour(i)
            return
         end if
      end do
      call run_jobs(model, prepared, state, jobs, monitor, outcomes)
      do k = 1, size(batch)
         i = batch(k)
         select case (outcomes(k)%status)
         case (complete)
            call accept(state, jobs(k), outcomes(k), costs(i))
         case (invalid_contour)
            call shrink_contour(state, i, model%terms(prepared%pieces(i)%term)%dimension)
            if (state%pieces(i)%shrinks > most_shrinks) call no_contour(i)
         case (not_finite)
            call fail(failure, run_failed, "the integrand is not finite in "//sector_name(i)//"; the invariants may " &
                      //"differ by too many orders of magnitude for double precision")
         case default
         end select
         if (allocated(failure)) return
      end do

   contains

      pure integer function transform_of(piece) result(transform)
         integer, intent(in) :: piece

         associate (term => model%terms(prepared%pieces(piece)%term))
            transform = transform_for(lattice_sizes(state%pieces(piece)%planned_level), term%dimension, &
                                      count(term%ray_a(cone_rays(term, prepared%pieces(piece)%cone)) < 0))
         end associate
         if (settings%vegas) transform = by_grid
      end function transform_of

      function sector_name(piece) result(name)
         integer, intent(in) :: piece
         character(:), allocatable :: name

         name = "sector "//to_text(model%terms(prepared%pieces(piece)%term)%cones(row_sector, prepared%pieces(piece)%cone))
         if (size(model%terms) > 1) name = name//" of integral "//to_text(prepared%pieces(piece)%term)
      end function sector_name

      subroutine no_contour(piece)
         integer, intent(in) :: piece

         call fail(failure, bad_input, "no valid contour was found in "//sector_name(piece)//": a polynomial has a " &
                   //"positive imaginary part where its real part is negative. A squared mass needs Im <= 0; " &
                   //"otherwise the point is at or very near a Landau singularity")
      end subroutine no_contour
   end subroutine run_batch

   function next_batch(state, costs) result(batch)
      type(state_t), intent(in) :: state
      real(dp), intent(in) :: costs(:)
      integer, allocatable :: batch(:)
      real(dp) :: threads(1), operations
      integer :: items, i, k

      threads = omp_get_max_threads()
      call add_over_ranks(1, threads)
      batch = pack([(i, i=1, size(costs))], state%pieces%planned_replicas > 0)
      operations = 0
      items = 0
      do k = 1, size(batch) - 1
         associate (piece => state%pieces(batch(k)))
            operations = operations + costs(batch(k))*piece%planned_replicas*lattice_sizes(piece%planned_level)
            items = items + piece%planned_replicas*items_in(piece%planned_level)
         end associate
         if (operations > operations_per_thread*threads(1) .or. items > most_items*min(rank_count, 4)) exit
      end do
      batch = batch(:k)
   end function next_batch

   !> New replicas are pooled with any that were kept by their numbers of points: weights from variances would bias it.
   pure subroutine accept(state, job, outcome, cost)
      type(state_t), intent(inout) :: state
      type(job_t), intent(in) :: job
      type(outcome_t), intent(in) :: outcome
      real(dp), intent(in) :: cost
      real(dp) :: points, new

      points = real(job%replicas, dp)*points_in(job%level, job%transform)
      associate (piece => state%pieces(job%piece), mean => state%means(:, :, job%piece), &
                 variance => state%variances(:, :, job%piece), magnitude => state%magnitudes(:, :, job%piece), &
                 pull => state%pulls(:, :, job%piece))
         if (piece%replicas == 0) piece%points = 0
         new = points/(points + piece%points)
         mean = merge(outcome%mean, mean + new*(outcome%mean - mean), new == 1)
         pull = ((1 - new)**3*variance*pull + new**3*outcome%variance*outcome%pull) &
                /max((1 - new)**2*variance + new**2*outcome%variance, tiny(new))
         variance = (1 - new)**2*variance + new**2*outcome%variance
         magnitude = (1 - new)*magnitude + new*outcome%magnitude
         piece%points = piece%points + points
         piece%replicas = piece%replicas + job%replicas
         piece%level = job%level
         piece%chi2 = piece%chi2 + outcome%chi2
         piece%degrees_of_freedom = piece%degrees_of_freedom + outcome%degrees_of_freedom
         piece%jobs = piece%jobs + 1
         piece%planned_replicas = 0
         piece%evaluations = piece%evaluations + points
         piece%operations = piece%operations + points*cost
      end associate
   end subroutine accept

   !> What was found on the invalid contour is no longer trusted: the job that is run again replaces it.
   pure subroutine shrink_contour(state, i, dimension)
      type(state_t), intent(inout) :: state
      integer, intent(in) :: i, dimension

      state%contours(:dimension, i) = shrink*state%contours(:dimension, i)
      associate (piece => state%pieces(i))
         piece%shrinks = piece%shrinks + 1
         piece%jobs = piece%jobs + 1
         piece%level = 0
         piece%replicas = 0
      end associate
   end subroutine shrink_contour
end module sectorc_schedule_next_batch
