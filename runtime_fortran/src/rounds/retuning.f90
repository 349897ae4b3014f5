!> When shared contours are trained, with how much effort, and what happens when one turns out to be invalid.
!>
!> A contour can change only before a round that starts all its pieces afresh. A course of training is taken if it is
!> expected to save more than it costs, so the effort is in proportion to the precision asked for.
module sectorc_rounds_retuning
   use sectorc_base_deadline, only: deadline_t
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp
   use sectorc_integrator_interface, only: task_t, goal_t
   use sectorc_model, only: model_t
   use sectorc_rounds_allocation, only: plan_first_round, level_for, few
   use sectorc_rounds_state, only: state_t, progress_t, means_t, forget
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_tune_shared_contour, only: tuning_t, tuning_step, least_course, shrink_shape
   implicit none(type, external)
   private
   public :: plan_tuning, plan_smoothing, is_tuning_due, tune_once, start_again

   !> A course costs this part of what it should save, but at most so many times all those before it, or the least course.
   real(dp), parameter :: of_the_saving = 0.6_dp, most_growth = 5, first_course = 8, most_for_bundles = 100
   !> The part of the cost that a course is taken to save: the first, and at least and at most for any other.
   real(dp), parameter :: first_saving = 0.5_dp, least_saving = 0.22_dp, most_saving = 0.5_dp
   !> How much dearer than the next round the integration is believed to be, at most; and the round after a course, beside it.
   real(dp), parameter :: most_foresight = 16, trial_round = 0.25_dp
   integer, parameter :: most_smoothings = 2

contains

   !> After a round has been planned.
   subroutine plan_tuning(goal, state)
      type(goal_t), intent(in) :: goal
      class(state_t), intent(inout) :: state
      real(dp) :: growth, round, part
      integer :: k, first, last

      ! How much more than this round the last one will cost.
      growth = max(1.0_dp, state%course%planned_from**(1/state%course%rate)/exp(state%course%planned_growth))
      do k = 1, size(state%tunings)
         if (.not. state%is_tuned(k)) cycle
         call find_pieces(state, k, first, last)
         associate (tuning => state%tunings(k), planned => state%progress(first:last), pieces => state%pieces(first:last), &
                    bends => state%forms(k)%bending > 0)
            round = sum(pieces%cost*planned%planned_replicas*lattice_sizes(max(1, planned%planned_level)))
            if (round == 0 .or. any(planned%replicas > 0 .and. pieces%counts)) cycle
            call choose_course(tuning, round, growth, merge(goal%at_stake(k), 0.0_dp, bends), least_course(pieces))
            if (allocated(pieces(1)%bundle)) call limit_course(tuning, least_course(pieces))
            if (tuning%budget == 0) cycle
            tuning%focus = maxloc(sum(sum(state%variances(:, :, first:last), dim=1), dim=2)/goal%target, 1)
            ! The next round need only show how much better the contour has become.
            part = min(1.0_dp, trial_round*tuning%budget/round)
            where (pieces%counts)
               planned%planned_level = max(min(planned%level, planned%planned_level), &
                                           level_for(part*lattice_sizes(max(1, planned%planned_level))))
            else where (spread(bends, 1, size(pieces)))
               planned = repeated(planned)
            end where
         end associate
      end do
      call begin_change(state)
   end subroutine plan_tuning

   !> `lost` is the work of product rules that a new contour would waste.
   pure subroutine choose_course(tuning, round, growth, lost, least)
      type(tuning_t), intent(inout) :: tuning
      real(dp), intent(in) :: round, growth, lost, least
      real(dp) :: worth, course

      worth = first_saving*growth*round
      if (tuning%expected > 0) then
         worth = max(least_saving, min(1 - (growth*round/tuning%expected)**0.3_dp, most_saving))*min(growth, most_foresight)*round
      end if
      course = min(of_the_saving*(worth - lost), max(most_growth*(tuning%spent + tuning%inherited), first_course*least))
      if (course < max(least, 1.5_dp*(tuning%spent + tuning%inherited))) return
      tuning%nodes = 0
      tuning%course = course
      tuning%budget = course
      tuning%expected = growth*round
   end subroutine choose_course

   !> Bundles have few numbers to learn, and soon know them.
   pure subroutine limit_course(tuning, least)
      type(tuning_t), intent(inout) :: tuning
      real(dp), intent(in) :: least

      tuning%budget = min(tuning%budget, most_for_bundles*least - tuning%spent)
      if (tuning%budget < tuning%spent) tuning%budget = 0
      if (tuning%budget > 0) tuning%course = tuning%budget
   end subroutine limit_course

   !> When no work is planned. Product rules lead most sectors of the term, and have had `spent` operations there, which a
   !> new contour would waste. They are far from done.
   subroutine plan_smoothing(term, spent, state)
      integer, intent(in) :: term
      real(dp), intent(in) :: spent
      class(state_t), intent(inout) :: state
      integer :: first, last

      call find_pieces(state, term, first, last)
      associate (tuning => state%tunings(term), done => state%tunings(term)%smoothings)
         if (state%forms(term)%bending == 0 .or. done >= most_smoothings) return
         if (spent < (0.5_dp + 2.5_dp*done)*max(tuning%spent + tuning%inherited, &
                                                first_course*least_course(state%pieces(first:last)))) return
         tuning%nodes = 16 + 8*done
         tuning%course = 4*spent/(1 + done)**2
         tuning%budget = tuning%course
         tuning%smoothings = done + 1
      end associate
      state%progress(first:last) = repeated(state%progress(first:last))
      call begin_change(state)
   end subroutine plan_smoothing

   !> With its last lattice planned again, from nothing.
   elemental type(progress_t) function repeated(piece)
      type(progress_t), intent(in) :: piece

      repeated = piece
      repeated%planned_level = piece%level
      repeated%planned_replicas = few
      repeated%replicas = 0
   end function repeated

   subroutine begin_change(state)
      class(state_t), intent(inout) :: state
      integer :: k

      if (.not. any(state%tunings%budget > 0)) return
      state%standing = means_t(state%means, state%variances, state%magnitudes)
      state%is_changing = .true.
      state%dropped = pack([(k, k=1, size(state%tunings))], state%tunings%budget > 0 .and. state%forms%bending > 0)
      state%found_invalid = .false.
      ! What the round achieves will say nothing about the rate of convergence.
      state%course%planned_growth = 0
   end subroutine begin_change

   pure logical function is_tuning_due(state)
      class(state_t), intent(in) :: state

      is_tuning_due = next_term(state) > 0
   end function is_tuning_due

   pure integer function next_term(state) result(k)
      class(state_t), intent(in) :: state

      k = findloc(state%is_tuned(:size(state%tunings)) .and. (state%tunings%scale == 0 .or. state%tunings%budget > 0), .true., 1)
   end function next_term

   subroutine tune_once(model, task, deadline, state, failure)
      type(model_t), intent(in) :: model
      type(task_t), intent(in) :: task
      type(deadline_t), intent(in) :: deadline
      class(state_t), intent(inout) :: state
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: shares(:)
      integer :: k, first, last

      k = next_term(state)
      call find_pieces(state, k, first, last)
      if (state%tunings(k)%focus == 0) state%tunings(k)%focus = size(state%means, 2)
      ! A piece's part in the cost of the integration, if points are dealt out well.
      associate (progress => state%progress(first:last), pieces => state%pieces(first:last))
         shares = (sum(state%variances(:, nint(state%tunings(k)%focus), first:last), dim=1)*progress%replicas &
                   *(pieces%cost*lattice_sizes(max(1, progress%level)))**2)**(1/3.0_dp)
         shares = shares/max(sum(shares), tiny(shares)) + 0.25_dp/size(shares)
         call tuning_step(model, task%evaluated(k), state%forms(k), pieces, shares, task%settings, state%points_per_grid == 0, &
                          deadline, state%tunings(k), state%shapes(:, k), state%contours(:, first:last), failure)
      end associate
   end subroutine tune_once

   !> Nothing that was found on an invalid contour is trusted. All the rest goes too, so that it does not matter how far
   !> the round had got.
   subroutine start_again(term, state, failure)
      integer, intent(in) :: term
      class(state_t), intent(inout) :: state
      type(failure_t), allocatable, intent(out) :: failure

      call forget(state)
      call plan_first_round(state, 1)
      call shrink_shape(state%forms(term), state%tunings(term), state%shapes(:, term), failure)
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
