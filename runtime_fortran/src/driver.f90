!> Integrate a model at a point, in rounds, until one of these holds:
!>
!>   converged        every error is within its tolerance, and rests on enough replicas;
!>   rounding_limit   a tolerance is below what double precision allows, and a fair effort has been made;
!>   stalled          much more work has failed to halve the error, or a relative error is asked of what seems zero;
!>   uncancelled      as converged, but poles that must cancel do not;
!>   out_of_time, interrupted
!>
!> The first four are decided only between rounds, from the state alone, so a resumed run ends as an unbroken one.
module sectorc_driver
   use omp_lib, only: omp_get_wtime, omp_get_max_threads, omp_set_num_threads
   use sectorc_schedule_allocation, only: plan_first_round, plan_round, errors_are_sound
   use sectorc_schedule_next_batch, only: run_batch, first_invalid
   use sectorc_store_header, only: following_checkpoint, checkpoint_header
   use sectorc_store_checkpoint, only: save_checkpoint, load_checkpoint
   use sectorc_base_failure, only: failure_t, fail, bad_input
   use sectorc_schedule_retuning, only: plan_tuning, is_tuning_due, tune_once, start_again
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: model_t
   use sectorc_schedule_stopping, only: monitor_t, progress_reporter, reason_to_stop
   use sectorc_parallel_ranks, only: add_over_ranks
   use sectorc_parallel_threads, only: default_threads
   use sectorc_product_estimate, only: estimate_t, estimate_of
   use sectorc_product_refinement, only: plan_finer_grids, run_grids
   use sectorc_settings, only: settings_t, by_vegas, result_t, running, converged, out_of_time, interrupted
   use sectorc_store_state, only: state_t, new_state, operations_in
   use sectorc_estimate_totals, only: summary_t, summarise, as_result
   use sectorc_prepare_point, only: prepared_t, prepare_point
   use sectorc_base_text, only: text_t
   implicit none(type, external)
   private
   public :: integrate

   !> The work, a few seconds of it, below which an integration never gives up.
   real(dp), parameter :: fair_effort = 4e10_dp
   !> Plain Monte Carlo would cut the error eightfold with this much more work.
   real(dp), parameter :: patience = 64
   !> In the prepared unit. Below this the squares of its errors would underflow.
   real(qp), parameter :: least_mean = 1e-128_qp
   real(dp), parameter :: seconds_between_saves = 1

contains

   subroutine integrate(model, point, settings, result, failure, report)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(result_t), intent(out) :: result
      type(failure_t), allocatable, intent(out) :: failure
      !> Called with the result so far, after each batch of work.
      procedure(progress_reporter), optional :: report
      type(prepared_t) :: prepared
      type(settings_t) :: chosen
      real(dp) :: start
      integer :: callers_threads

      start = omp_get_wtime()
      callers_threads = omp_get_max_threads()
      if (settings%threads > 0) then
         call omp_set_num_threads(settings%threads)
      else
         call omp_set_num_threads(default_threads())
      end if
      chosen = following_checkpoint(settings)
      call prepare_point(model, point, chosen, prepared, failure)
      if (.not. allocated(failure)) call run_rounds(model, prepared, checkpoint_header(model, point, chosen, prepared), &
                                                    chosen, start, result, failure, report)
      call omp_set_num_threads(callers_threads)
   end subroutine integrate

   subroutine run_rounds(model, prepared, header, settings, start, result, failure, report)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(inout) :: prepared
      type(text_t), intent(in) :: header(:)
      type(settings_t), intent(in) :: settings
      real(dp), intent(in) :: start
      type(result_t), intent(out) :: result
      type(failure_t), allocatable, intent(out) :: failure
      procedure(progress_reporter), optional :: report
      type(state_t) :: state
      type(monitor_t) :: monitor
      real(dp), allocatable :: costs(:)
      real(dp) :: saved_at, not_sampling
      integer :: invalid
      logical :: save_due

      costs = prepared%pieces%cost
      call new_state(state, model, prepared, settings%integrator == by_vegas)
      call plan_first_round(state, costs)
      if (allocated(settings%checkpoint)) call load_checkpoint(settings%checkpoint, header, prepared, state, failure)
      monitor%deadline = start + min(settings%max_time, 1e18_dp)
      saved_at = -huge(saved_at)
      not_sampling = omp_get_wtime() - start
      ! However short the time, a run that is saved must get a little further than the one before.
      monitor%owes_work = allocated(settings%checkpoint) .and. settings%max_time > 0
      do while (.not. allocated(failure))
         ! Earlier pieces are finished first, so that it is always the same one that finds a contour invalid.
         invalid = first_invalid(state)
         if (invalid > 0 .and. all(state%pieces(:invalid - 1)%planned_replicas == 0)) then
            call start_again(model, prepared, settings, prepared%pieces(invalid)%term, state, failure)
         end if
         monitor%may_stop = all(state%pieces%level > 0) .and. invalid == 0 .and. state%ledger%settled >= size(prepared%ruled%list)
         if (.not. monitor%may_stop) result%reason = running
         if (monitor%may_stop) call assess(model, prepared, settings, costs, state, result, failure)
         result%seconds = omp_get_wtime() - start
         result%seconds_before_sampling = not_sampling
         call agree(monitor, omp_get_wtime() > saved_at + seconds_between_saves, result%reason, save_due)
         if (allocated(failure)) exit
         if (any(result%reason == [out_of_time, interrupted])) then
            where (result%endings /= converged .or. size(result%endings) == 1) result%endings = result%reason
         end if
         if (monitor%may_stop .and. present(report)) call report(result)
         if (allocated(settings%checkpoint) .and. (save_due .or. result%reason /= running)) then
            call save_checkpoint(settings%checkpoint, header, state, failure)
            saved_at = omp_get_wtime()
         end if
         if (result%reason /= running .or. allocated(failure)) exit
         monitor%owes_work = .false.
         if (state%ledger%count > state%ledger%settled) then
            call run_grids(state%ledger, prepared%ruled, failure)
         else if (is_tuning_due(prepared, state)) then
            not_sampling = not_sampling - omp_get_wtime()
            call tune_once(model, prepared, settings, state, failure)
            not_sampling = not_sampling + omp_get_wtime()
         else
            call run_batch(model, prepared, settings, costs, monitor, state, failure)
         end if
      end do
   end subroutine run_rounds

   !> Clocks and signals differ from rank to rank, so the ranks decide on them together.
   subroutine agree(monitor, time_to_save, reason, save_due)
      type(monitor_t), intent(in) :: monitor
      logical, intent(in) :: time_to_save
      integer, intent(inout) :: reason
      logical, intent(out) :: save_due
      real(dp) :: votes(3)

      votes = merge(1, 0, [reason_to_stop(monitor) == [out_of_time, interrupted], time_to_save])
      call add_over_ranks(size(votes), votes)
      save_due = votes(3) > 0
      if (reason == running .and. votes(2) > 0) reason = interrupted
      if (reason == running .and. votes(1) > 0) reason = out_of_time
   end subroutine agree

   !> Give the result so far. At the end of a round, decide whether it is final, and if not plan the next round.
   subroutine assess(model, prepared, settings, costs, state, result, failure)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      type(settings_t), intent(in) :: settings
      real(dp), intent(in) :: costs(:)
      type(state_t), intent(inout) :: state
      type(result_t), intent(out) :: result
      type(failure_t), allocatable, intent(out) :: failure
      type(summary_t) :: summary
      type(estimate_t) :: ruled
      real(qp) :: largest
      integer :: attempt

      ruled = estimate_of(state%ledger, prepared%ruled, model%rows)
      if (all(state%pieces%planned_replicas == 0)) state%is_changing = .false.
      ! If no grid can help, it may be only a term of an expansion that asked for one.
      do attempt = merge(2, 1, operations_in(state) > fair_effort), 2
         if (state%is_changing) then
            summary = summarise(model, prepared, state%standing, ruled, settings, attempt == 2)
         else
            summary = summarise(model, prepared, state%estimates_t, ruled, settings, attempt == 2)
         end if
         result = as_result(model, prepared, state, summary)
         largest = prepared%unit*maxval(abs(summary%mean) + sqrt(summary%variance))
         if (largest > 1e300_qp .or. (largest > 0 .and. largest < 1e-280_qp)) then
            call fail(failure, bad_input, "the result is outside the range of double precision; choose other units")
         else if (largest > 0 .and. largest < least_mean*prepared%unit) then
            call fail(failure, bad_input, "the integral is too small beside the coefficients in it for double precision; " &
                      //"rescale the variables")
         end if
         if (allocated(failure) .or. any(state%pieces%planned_replicas > 0) .or. state%ledger%count > state%ledger%settled) return
         if (is_over(state, summary, result)) exit
         if (all(sum(summary%truncation, dim=1) <= summary%ruled_target)) then
            call plan_round(state, summary, costs, settings%integrator == by_vegas)
            call plan_tuning(prepared, summary, state)
            return
         end if
         call plan_finer_grids(state%ledger, prepared%ruled, ruled%errors, &
                               sqrt(sum(summary%truncation, dim=1)/summary%ruled_target))
         if (state%ledger%count > state%ledger%settled) return
      end do
      result%reason = maxval(result%endings)
   end subroutine assess

   logical function is_over(state, summary, result)
      type(state_t), intent(inout) :: state
      type(summary_t), intent(in) :: summary
      type(result_t), intent(in) :: result
      real(dp) :: variance

      variance = sum(sum(summary%variance + summary%truncation, dim=1), mask=summary%target < 1e200_dp)
      associate (course => state%course)
         ! While a value is lost in its error, the shortfall stays put although the error falls.
         if (result%shortfall < course%marked_shortfall/2 .or. variance < course%marked_variance/4 &
             .or. course%marked_operations == 0) then
            course%marked_shortfall = result%shortfall
            course%marked_variance = variance
            course%marked_operations = result%operations
         end if
         if (all(sum(summary%variance, dim=1) <= summary%target .and. sum(summary%truncation, dim=1) <= summary%ruled_target)) then
            is_over = errors_are_sound(state, summary) .or. .not. summary%has_hope
         else
            is_over = result%operations > max(fair_effort, patience*course%marked_operations)
         end if
      end associate
   end function is_over
end module sectorc_driver
