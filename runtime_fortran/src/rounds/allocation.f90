!> Plan a round: give points to the pieces where they cut the error most for what they cost.
!>
!> If the variance v of a piece falls as (its cost c)^(-rate), the cheapest way to a given total divides each v by
!> (mu v / c)^(rate / (rate + 1)), for a common mu. Costs are operation counts, not times, so that runs repeat.
!>
!> Choosing which estimates to keep by their own variances is a trap. A sample that misses a peak is low in both mean
!> and variance, and would be kept, while one that finds it would be replaced; over thousands of pieces that is a bias
!> of many standard deviations. So a round replaces every estimate, unless it is a small step and the skewness of
!> the estimates that it would touch shows no such bias.
module sectorc_rounds_allocation
   use sectorc_base_kinds, only: dp
   use sectorc_integrator_interface, only: goal_t
   use sectorc_piece_bundles, only: recording_operations
   use sectorc_piece_record, only: is_trained, shared_contour
   use sectorc_rounds_state, only: state_t, progress_t
   use sectorc_sample_bundle, only: reaches_all
   use sectorc_sample_lattice_table, only: lattice_sizes
   implicit none(type, external)
   private
   public :: plan_first_round, plan_round, errors_are_sound, level_for

   !> The usual replicas for a piece, and the most that it can need for the sake of its error. One with a trained map has no
   !> rare peaks, so the least will do if it has a small share in every error.
   integer, parameter, public :: few = 8, many = 32, fewest = 4
   !> The variance is aimed this far below its target.
   real(dp), parameter :: aim = 0.85_dp
   !> Bounds on the factor by which the cost grows: in the last round, in any round, and for any one piece.
   real(dp), parameter :: last_growth = 16, largest_growth = 10, largest_growth_of_one = 40
   !> A piece is left alone below this gain.
   real(dp), parameter :: least_gain = 1.5_dp
   !> The largest step that may keep estimates, and the bias that it may risk, in standard deviations.
   real(dp), parameter :: small_step = 3, allowed_bias = 0.75_dp
   !> Variances are noisy, so a piece that starts afresh gets at least this fraction of the mean effort.
   real(dp), parameter :: least_effort = 0.1_dp
   real(dp), parameter :: first_round_operations = 2e8_dp

contains

   !> The smallest level with at least n points, or the largest.
   elemental integer function level_for(n) result(level)
      real(dp), intent(in) :: n

      level = min(count(lattice_sizes < n) + 1, size(lattice_sizes))
   end function level_for

   !> For the pieces from `first` on.
   pure subroutine plan_first_round(state, first)
      class(state_t), intent(inout) :: state
      integer, intent(in) :: first
      real(dp) :: part
      integer :: k

      associate (new => state%progress(first:))
         new%planned_replicas = max(few, few*(many/few/max(1, (size(new) + 3)/4)))
         ! A contour that has not been trained is worth only a glance. Bundles need many cells for an honest error.
         part = merge(0.25_dp, 1.0_dp, all(state%pieces(first:)%method == shared_contour))
         if (any([(allocated(state%pieces(k)%bundle), k=first, size(state%pieces))])) part = 20
         ! But each that is drawn may have to be recorded.
         if (any([(recording_operations(state%pieces(k)) > 0, k=first, size(state%pieces))])) part = 2
         new%planned_level = level_for(min(1000*sqrt(part), part*first_round_operations &
                                           /max(1.0_dp, few*sum(state%pieces(first:)%cost))))
      end associate
   end subroutine plan_first_round

   !> An error that rests on a few shifts of one piece is itself too noisy to stop on.
   pure logical function errors_are_sound(state, goal)
      class(state_t), intent(in) :: state
      type(goal_t), intent(in) :: goal

      associate (wanted => replicas_wanted(state, largest_shares(counted_variances(state), goal%floor)))
         errors_are_sound = all(state%progress%replicas >= wanted .or. .not. state%pieces%counts)
      end associate
   end function errors_are_sound

   !> This keeps the effective degrees of freedom of every error well above 24 (Welch and Satterthwaite).
   pure function replicas_wanted(state, shares) result(wanted)
      class(state_t), intent(in) :: state
      real(dp), intent(in) :: shares(:)
      integer :: wanted(size(shares)), i

      wanted = min(many, few*ceiling((1 + 24*shares)/few))
      do i = 1, size(wanted)
         if (.not. is_trained(state%pieces(i)) .or. state%points_per_grid > 0) cycle
         if (state%tunings(state%pieces(i)%term)%course > 0) wanted(i) = max(fewest, min(many, ceiling(1 + 40*shares(i))))
      end do
   end function replicas_wanted

   !> Zero for the pieces that do not count.
   pure function counted_variances(state) result(variances)
      class(state_t), intent(in) :: state
      real(dp), allocatable :: variances(:, :, :)
      integer :: i

      variances = state%variances
      do i = 1, size(state%pieces)
         if (.not. state%pieces(i)%counts) variances(:, :, i) = 0
      end do
   end function counted_variances

   pure function largest_shares(variances, floor) result(shares)
      real(dp), intent(in) :: variances(:, :, :), floor(:, :)
      real(dp) :: shares(size(variances, 3)), total(size(floor, 1), size(floor, 2))
      integer :: i

      total = max(sum(variances, dim=3) + floor, tiny(total))
      shares = [(maxval(variances(:, :, i)/total), i=1, size(shares))]
   end function largest_shares

   pure subroutine plan_round(state, goal)
      class(state_t), intent(inout) :: state
      type(goal_t), intent(in) :: goal
      real(dp), allocatable :: excess(:, :), spent(:), gains(:)
      integer, allocatable :: wanted(:)
      real(dp) :: worst, reach
      logical :: afresh, keeps, was_drawn
      integer :: i

      if (.not. any(state%pieces%counts)) return
      excess = sum(counted_variances(state), dim=1)/spread(goal%target, 2, size(state%pieces))
      spent = state%pieces%cost*state%progress%points
      worst = maxval(sum(excess, dim=2))
      call update_rate(state, worst)
      reach = next_reach(worst, state%course%rate)
      allocate (gains(size(state%pieces)), source=1.0_dp)
      was_drawn = .false.
      afresh = worst > small_step
      if (.not. afresh) then
         if (worst > 1) gains = cheapest_gains(excess, spent, state%course%rate, reach)
         wanted = replicas_after(state, goal, gains)
         afresh = risks_bias(state, goal, state%pieces%counts .and. (gains > 1 .or. state%progress%replicas < wanted))
      end if
      if (afresh) then
         reach = min(reach, worst/2)
         if (worst > 0) gains = cheapest_gains(excess, spent, state%course%rate, reach)
         gains = max(gains, (least_effort*sum(spent*gains**(1/state%course%rate), mask=state%pieces%counts) &
                             /count(state%pieces%counts)/spent)**state%course%rate)
         wanted = replicas_after(state, goal, gains)
      end if
      do i = 1, size(gains)
         associate (piece => state%progress(i))
            piece%planned_level = piece%level
            piece%planned_replicas = 0
            if (.not. state%pieces(i)%counts) cycle
            ! On the largest lattice there is no way on but to add shifts.
            keeps = .not. afresh .or. piece%level == size(lattice_sizes)
            if (keeps .and. gains(i) == 1 .and. piece%replicas >= wanted(i)) cycle
            call state%plan_piece(piece, gains(i), wanted(i), state%course%rate, keeps)
            if (allocated(state%pieces(i)%bundle)) call reach_all_first(piece, size(state%pieces(i)%bundle%cells), was_drawn)
         end associate
      end do
      state%course%planned_from = worst
      state%course%planned_growth = 0
      if (worst > reach .and. .not. was_drawn) state%course%planned_growth = log(worst/reach)/state%course%rate
   end subroutine plan_round

   !> The error of a bundle drops suddenly once all its cells have points. Until then it says nothing of the rate.
   pure subroutine reach_all_first(piece, members, was_drawn)
      type(progress_t), intent(inout) :: piece
      integer, intent(in) :: members
      logical, intent(inout) :: was_drawn

      if (reaches_all(piece%level, members)) return
      was_drawn = .true.
      do while (piece%planned_level > piece%level)
         if (.not. reaches_all(piece%planned_level - 1, members)) exit
         piece%planned_level = piece%planned_level - 1
      end do
   end subroutine reach_all_first

   pure function replicas_after(state, goal, gains) result(wanted)
      class(state_t), intent(in) :: state
      type(goal_t), intent(in) :: goal
      real(dp), intent(in) :: gains(:)
      integer :: wanted(size(gains))

      wanted = replicas_wanted(state, largest_shares(counted_variances(state) &
                                                     /spread(spread(gains, 1, size(state%variances, 2)), 1, 2), goal%floor))
   end function replicas_after

   !> The third cumulant over the variance is how far an estimate has been pulled by its outliers.
   pure logical function risks_bias(state, goal, chosen)
      class(state_t), intent(in) :: state
      type(goal_t), intent(in) :: goal
      logical, intent(in) :: chosen(:)
      real(dp) :: pull(size(goal%floor, 1), size(goal%floor, 2))
      integer :: i

      pull = 0
      do i = 1, size(chosen)
         if (chosen(i)) pull = pull + state%pulls(:, :, i)
      end do
      risks_bias = any(abs(pull) > allowed_bias*sqrt(sum(counted_variances(state), dim=3) + goal%floor))
   end function risks_bias

   !> Large steps first. The round before the last costs a small part of it, and is close enough to predict it well.
   pure real(dp) function next_reach(worst, rate) result(reach)
      real(dp), intent(in) :: worst, rate
      real(dp) :: growth

      growth = (worst/aim)**(1/rate)
      reach = aim
      if (growth > last_growth) reach = max(worst/largest_growth**rate, aim*(0.6_dp*last_growth)**rate)
      reach = max(aim, min(reach, worst/3**rate))
   end function next_reach

   !> Learn the rate of convergence from what the last round achieved, if it was a large step.
   pure subroutine update_rate(state, worst)
      class(state_t), intent(inout) :: state
      real(dp), intent(in) :: worst

      associate (course => state%course)
         if (course%planned_growth > 0.7_dp .and. worst > 0) course%rate = &
            min(max((course%rate + log(course%planned_from/worst)/course%planned_growth)/2, 1.2_dp), 4.0_dp)
         if (state%fixed_rate > 0) course%rate = state%fixed_rate
      end associate
   end subroutine update_rate

   !> The factor by which to cut each piece's variance, so that no order is above `reach`. `excess` is (order, piece).
   pure function cheapest_gains(excess, spent, rate, reach) result(gains)
      real(dp), intent(in) :: excess(:, :), spent(:), rate, reach
      real(dp) :: gains(size(spent)), merit(size(spent)), weights(size(excess, 1)), low, high
      integer :: pass, step

      weights = sum(excess, dim=2)
      do pass = 1, 3
         weights = weights/maxval(weights)
         merit = (matmul(weights, excess)/spent)**(rate/(rate + 1))
         merit = merit/maxval(merit)
         low = 0
         high = 40
         do step = 1, 20
            if (maxval(matmul(excess, 1/gains_at((low + high)/2))) > reach) then
               low = (low + high)/2
            else
               high = (low + high)/2
            end if
         end do
         gains = gains_at(high)
         ! Orders that come out well below the reach should have less of a say.
         weights = weights*matmul(excess, 1/gains)**2
      end do

   contains

      pure function gains_at(log_mu) result(found)
         real(dp), intent(in) :: log_mu
         real(dp) :: found(size(spent))

         found = min(exp(log_mu)*merit, largest_growth_of_one**rate)
         where (found < least_gain) found = 1
      end function gains_at
   end function cheapest_gains
end module sectorc_rounds_allocation
