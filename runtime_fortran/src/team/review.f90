!> Give the result so far. When the planned work is done, decide whether it is final, and if not have more planned.
!>
!>   converged        every error is within its tolerance, and is sound;
!>   rounding_limit   a tolerance is below what double precision allows, and a fair effort has been made;
!>   stalled          much more work has failed to halve the error, or a relative error is asked of what seems zero;
!>   uncancelled      as converged, but poles that must cancel do not.
!>
!> These follow from what a checkpoint holds, so a resumed run ends as an unbroken one.
module sectorc_team_review
   use sectorc_base_failure, only: failure_t, fail, bad_input
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: append
   use sectorc_integrator_estimate, only: estimate_t
   use sectorc_integrator_interface, only: task_t, goal_t
   use sectorc_model, only: model_t
   use sectorc_settings, only: result_t, running, automatic, converged
   use sectorc_team_members, only: team_t, mark_t, whole_estimate, hand_over
   use sectorc_team_planning, only: integrator_in
   use sectorc_team_totals, only: summary_t, summarise, as_result
   implicit none(type, external)
   private
   public :: review

   !> The work, a few seconds of it, below which an integration never gives up.
   real(dp), parameter :: fair_effort = 4e10_dp
   !> Plain Monte Carlo would cut the error eightfold with this much more work.
   real(dp), parameter :: patience = 64
   !> In the unit of the point. Below this the squares of its errors would underflow.
   real(qp), parameter :: least_mean = 1e-128_qp
   !> An earlier estimate is dropped if it is off by so many errors, and this part of the terms that were added up.
   real(dp), parameter :: allowed_deviation = 10, allowed_remainder = 1e-7_dp

contains

   !> `shown` is the estimate that the result is made of.
   subroutine review(team, model, task, shown, result, failure)
      type(team_t), intent(inout) :: team
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(estimate_t), intent(out) :: shown
      type(result_t), intent(out) :: result
      type(failure_t), allocatable, intent(out) :: failure
      type(estimate_t) :: own(size(team%members))
      type(summary_t) :: summary
      type(result_t) :: earlier
      integer :: attempt, due
      logical :: shows_earlier

      call whole_estimate(team, model%outputs, own, shown)
      shown%evaluations = shown%evaluations + team%earlier_evaluations
      if (allocated(team%earlier)) call weigh_earlier(team, model, task, shown, earlier)
      shows_earlier = allocated(team%earlier)
      ! If no work can help, it may be only a term of an expansion that asked for it.
      do attempt = merge(2, 1, shown%operations > fair_effort), 2
         summary = summarise(model, task, shown, attempt == 2)
         result = as_result(model, task, shown, summary)
         call check_range(task, summary, failure)
         if (allocated(failure) .or. team%first_busy() > 0 .or. earlier%reason /= running) exit
         due = member_due(team, own, summary, result)
         if (due > 0) call team%members(due)%it%plan(own(due), goal_for(team, due, own, summary))
         if (due > 0 .and. attempt == 2) call pass_on_stuck(team, due, model, task, shown, failure)
         if (team%first_busy() == 0 .and. (due == 0 .or. attempt == 2)) result%reason = maxval(result%endings)
         if (team%first_busy() > 0 .or. due == 0) exit
      end do
      if (shows_earlier) then
         if (earlier%reason == running) earlier%evaluations = result%evaluations
         if (result%reason /= running) earlier%reason = maxval(earlier%endings)
         result = earlier
         shown = team%earlier
         shown%evaluations = result%evaluations
      end if
      result%integrator = merge(automatic, integrator_in(task), size(team%moves) > 0)
   end subroutine review

   !> An earlier estimate stays for as long as it is the better one, unless today's method shows it to be wrong.
   subroutine weigh_earlier(team, model, task, now, earlier)
      type(team_t), intent(inout) :: team
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(estimate_t), intent(in) :: now
      type(result_t), intent(out) :: earlier
      type(summary_t) :: old, new
      type(result_t) :: today
      real(dp) :: allowed(model%outputs)

      old = summarise(model, task, team%earlier, .true.)
      new = summarise(model, task, now, .true.)
      earlier = as_result(model, task, team%earlier, old)
      today = as_result(model, task, now, new)
      allowed = allowed_deviation*sqrt(sum(old%variance + old%floor + new%variance + new%floor, dim=1))
      if (any(norm2(old%mean - new%mean, dim=1) > allowed + allowed_remainder*maxval(now%bulk))) then
         if (size(team%moves) == 0) call append(task%warnings, "the checkpoint was made by another method, whose result this " &
                                                //"version does not confirm; the integration starts afresh")
         deallocate (team%earlier)
      else if (all(old%endings == converged)) then
         if (team%first_busy() == 0) earlier%reason = converged
      else if (today%shortfall <= earlier%shortfall) then
         deallocate (team%earlier)
      end if
   end subroutine weigh_earlier

   pure subroutine check_range(task, summary, failure)
      type(task_t), intent(in) :: task
      type(summary_t), intent(in) :: summary
      type(failure_t), allocatable, intent(out) :: failure
      real(qp) :: largest

      largest = task%unit*maxval(abs(summary%mean) + sqrt(summary%variance))
      if (largest > 1e300_qp .or. (largest > 0 .and. largest < 1e-280_qp)) then
         call fail(failure, bad_input, "the result is outside the range of double precision; choose other units")
      else if (largest > 0 .and. largest < least_mean*task%unit) then
         call fail(failure, bad_input, "the integral is too small beside the coefficients in it for double precision; " &
                   //"rescale the variables")
      end if
   end subroutine check_range

   !> The members that have sectors share the target by their appetites.
   pure type(goal_t) function goal_for(team, member, own, summary) result(goal)
      type(team_t), intent(in) :: team
      integer, intent(in) :: member
      type(estimate_t), intent(in) :: own(:)
      type(summary_t), intent(in) :: summary
      real(dp) :: appetites
      integer :: m

      appetites = 0
      do m = 1, size(own)
         if (m == member .or. size(own(m)%sectors) > 0) appetites = appetites + team%members(m)%it%appetite
      end do
      goal%floor = summary%floor
      goal%target = team%members(member)%it%appetite/appetites*summary%target
   end function goal_for

   !> The first that must do more, or 0 if the integration is over.
   integer function member_due(team, own, summary, result) result(due)
      type(team_t), intent(inout) :: team
      type(estimate_t), intent(in) :: own(:)
      type(summary_t), intent(in) :: summary
      type(result_t), intent(in) :: result
      logical :: is_within(size(own)), is_sound(size(own))
      type(goal_t) :: goal
      real(dp) :: variance
      integer :: m

      variance = sum(sum(summary%variance, dim=1), mask=summary%target < 1e200_dp)
      ! While a value is lost in its error, the shortfall stays put although the error falls.
      if (result%shortfall < team%mark%shortfall/2 .or. variance < team%mark%variance/4 .or. team%mark%operations == 0 &
          .or. result%operations < team%mark%operations) team%mark = mark_t(result%shortfall, variance, result%operations)
      do m = 1, size(own)
         goal = goal_for(team, m, own, summary)
         is_within(m) = all(sum(own(m)%variance, dim=1) <= goal%target)
         is_sound(m) = team%members(m)%it%is_sound(goal)
      end do
      due = findloc(is_within .and. is_sound, .false., 1)
      if (all(is_within) .and. .not. summary%has_hope) due = 0
      if (.not. all(is_within) .and. result%operations > max(fair_effort, patience*team%mark%operations)) due = 0
   end function member_due

   !> The next integrator may take long to do as well, so the estimate of `now` is kept until it does.
   subroutine pass_on_stuck(team, member, model, task, now, failure)
      type(team_t), intent(inout) :: team
      integer, intent(in) :: member
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(estimate_t), intent(in) :: now
      type(failure_t), allocatable, intent(out) :: failure
      integer, allocatable :: stuck(:, :)

      if (.not. (task%settings%may_change .and. allocated(team%members(member)%it%stuck))) return
      call move_alloc(team%members(member)%it%stuck, stuck)
      if (size(stuck) == 0) return
      call hand_over(team, member, stuck, model, task, failure)
      if (.not. allocated(team%earlier)) team%earlier = now
   end subroutine pass_on_stuck
end module sectorc_team_review
