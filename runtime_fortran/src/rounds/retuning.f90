!> When shared contours are tuned, with how much effort, and what happens when one turns out to be invalid.
!>
!> A contour can change only before a round that starts all its pieces afresh. The effort is a part of what the
!> integration is expected to cost, so it is in proportion to the precision asked for.
module sectorc_rounds_retuning
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp
   use sectorc_integrator_interface, only: goal_t
   use sectorc_model, only: model_t
   use sectorc_rounds_allocation, only: plan_first_round
   use sectorc_rounds_state, only: state_t, means_t, forget
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_settings, only: settings_t
   use sectorc_tune_shared_contour, only: tuning_step, least_step, shrink_shape
   implicit none(type, external)
   private
   public :: plan_tuning, is_tuning_due, tune_once, start_again

   !> Tuning may cost this part of the whole integration, and this many times the round that follows it.
   real(dp), parameter :: of_the_whole = 0.3_dp, of_the_round = 3
   !> A step cannot be interrupted. This is a second or so for one thread.
   real(dp), parameter :: largest_step = 8e9_dp
   real(dp), parameter :: steps_per_round = 3, most_steps_per_round = 8

contains

   !> After a round has been planned.
   subroutine plan_tuning(goal, state)
      type(goal_t), intent(in) :: goal
      class(state_t), intent(inout) :: state
      real(dp) :: round, growth
      integer :: k, first, last

      ! How much more than this round the last one will cost.
      growth = max(1.0_dp, state%course%planned_from**(1/state%course%rate)/exp(state%course%planned_growth))
      do k = 1, size(state%tunings)
         if (state%steering(k) == 0) cycle
         call find_pieces(state, k, first, last)
         if (any(state%progress(first:last)%replicas > 0)) cycle
         associate (tuning => state%tunings(k), planned => state%progress(first:last), pieces => state%pieces(first:last))
            round = sum(pieces%cost*planned%planned_replicas*lattice_sizes(planned%planned_level))
            ! The first contour is far from the best, and so makes the integration look much dearer than it will be.
            tuning%budget = min(merge(0.3_dp, 1.0_dp, tuning%steps <= 1)*of_the_whole*growth*round - tuning%spent, &
                                merge(of_the_round, of_the_whole/2, growth > 2)*round)
            tuning%step_budget = max(least_step(pieces), min(tuning%budget/steps_per_round, largest_step))
            tuning%budget = min(tuning%budget, most_steps_per_round*tuning%step_budget)
            if (tuning%budget < tuning%step_budget) tuning%budget = 0
            tuning%focus = maxloc(sum(sum(state%variances(:, :, first:last), dim=1), dim=2)/goal%target, 1)
         end associate
      end do
      if (.not. any(state%tunings%budget > 0)) return
      state%standing = means_t(state%means, state%variances, state%magnitudes)
      state%is_changing = .true.
      ! What the round achieves will say nothing about the rate of convergence.
      state%course%planned_growth = 0
   end subroutine plan_tuning

   pure logical function is_tuning_due(state)
      class(state_t), intent(in) :: state

      is_tuning_due = next_term(state) > 0
   end function is_tuning_due

   pure integer function next_term(state) result(k)
      class(state_t), intent(in) :: state

      k = findloc(state%steering(:size(state%tunings)) > 0 .and. (state%tunings%scale == 0 .or. state%tunings%budget > 0), &
                  .true., 1)
   end function next_term

   subroutine tune_once(model, settings, state, failure)
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      class(state_t), intent(inout) :: state
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: shares(:)
      integer :: k, first, last

      k = next_term(state)
      call find_pieces(state, k, first, last)
      if (state%tunings(k)%focus == 0) state%tunings(k)%focus = size(state%means, 2)
      ! A piece's part in the cost of the integration, if points are dealt out well.
      shares = sqrt(sum(state%variances(:, nint(state%tunings(k)%focus), first:last), dim=1)*state%progress(first:last)%points &
                    *state%pieces(first:last)%cost)
      shares = shares/max(sum(shares), tiny(shares)) + 0.1_dp/size(shares)
      call tuning_step(model, state%pieces(first:last), shares, settings, state%points_per_grid == 0, state%tunings(k), &
                       state%shapes(:, k), state%contours(:, first:last), failure)
   end subroutine tune_once

   !> Nothing that was found on an invalid contour is trusted. All the rest goes too, so that it does not matter how far
   !> the round had got.
   subroutine start_again(model, term, state, failure)
      type(model_t), intent(in) :: model
      integer, intent(in) :: term
      class(state_t), intent(inout) :: state
      type(failure_t), allocatable, intent(out) :: failure

      call forget(state)
      call plan_first_round(state, 1)
      call shrink_shape(model%terms(term), state%tunings(term), state%shapes(:, term), failure)
      state%progress%jobs = 1000*nint(sum(state%tunings%shrinks))
   end subroutine start_again

   !> Those on one shared contour are adjacent.
   pure subroutine find_pieces(state, term, first, last)
      class(state_t), intent(in) :: state
      integer, intent(in) :: term
      integer, intent(out) :: first, last

      first = findloc(state%pieces%term, term, 1)
      last = findloc(state%pieces%term, term, 1, back=.true.)
   end subroutine find_pieces
end module sectorc_rounds_retuning
