!> Plan a round: give points to the pieces where they cut the error most for what they cost.
!>
!> If the variance v of a piece falls as (its cost c)^(-rate), the cheapest way to a given total divides each v by
!> (mu v / c)^(rate / (rate + 1)), for a common mu. Costs are operation counts, not times, so that runs repeat.
!>
!> Choosing which estimates to keep by their own variances is a trap. A sample that misses a peak is low in both mean
!> and variance, and would be kept, while one that finds it would be replaced; over thousands of pieces that is a bias
!> of many standard deviations. So a round replaces every estimate, unless it is a small step and the skewness of
!> the estimates that it would touch shows no such bias.
module sectorc_schedule_allocation
   use sectorc_base_kinds, only: dp
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_store_state, only: state_t, progress_t
   use sectorc_estimate_totals, only: summary_t
   implicit none(type, external)
   private
   public :: plan_first_round, plan_round, errors_are_sound, level_for

   !> The fewest replicas for a piece, and the most that it can need for the sake of its error.
   integer, parameter :: few = 8, many = 32
   !> The variance is aimed this far below its target.
   real(dp), parameter :: aim = 0.8_dp
   !> Bounds on the factor by which the cost grows: in the last round, in any round, and for any one piece.
   real(dp), parameter :: last_growth = 8, largest_growth = 10, largest_growth_of_one = 40
   !> A piece is left alone below the first gain, and gets more shifts of the same lattice below the second.
   real(dp), parameter :: least_gain = 1.5_dp, gain_by_shifts = 2.1_dp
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

   pure subroutine plan_first_round(state, costs)
      type(state_t), intent(inout) :: state
      real(dp), intent(in) :: costs(:)

      state%pieces%planned_replicas = max(few, few*(many/few/max(1, (size(costs) + 3)/4)))
      state%pieces%planned_level = level_for(min(1000.0_dp, first_round_operations/max(1.0_dp, few*sum(costs))))
   end subroutine plan_first_round

   !> An error that rests on a few shifts of one piece is itself too noisy to stop on.
   pure logical function errors_are_sound(state, summary)
      type(state_t), intent(in) :: state
      type(summary_t), intent(in) :: summary

      errors_are_sound = all(state%pieces%replicas >= replicas_wanted(largest_shares(state%variances, summary%floor)))
   end function errors_are_sound

   !> This keeps the effective degrees of freedom of every error above 24 (Welch and Satterthwaite).
   elemental integer function replicas_wanted(share)
      real(dp), intent(in) :: share

      replicas_wanted = min(many, few*ceiling((1 + 24*share)/few))
   end function replicas_wanted

   pure function largest_shares(variances, floor) result(shares)
      real(dp), intent(in) :: variances(:, :, :), floor(:, :)
      real(dp) :: shares(size(variances, 3)), total(size(floor, 1), size(floor, 2))
      integer :: i

      total = max(sum(variances, dim=3) + floor, tiny(total))
      shares = [(maxval(variances(:, :, i)/total), i=1, size(shares))]
   end function largest_shares

   pure subroutine plan_round(state, summary, costs, vegas)
      type(state_t), intent(inout) :: state
      type(summary_t), intent(in) :: summary
      real(dp), intent(in) :: costs(:)
      logical, intent(in) :: vegas
      real(dp), allocatable :: excess(:, :), spent(:), gains(:)
      integer, allocatable :: wanted(:)
      real(dp) :: worst, goal
      logical :: afresh

      excess = sum(state%variances, dim=1)/spread(summary%target, 2, size(costs))
      spent = costs*state%pieces%points
      worst = maxval(sum(excess, dim=2))
      call update_rate(state, worst, vegas)
      goal = next_goal(worst, state%course%rate)
      allocate (gains(size(costs)), source=1.0_dp)
      afresh = worst > small_step
      if (.not. afresh) then
         if (worst > 1) gains = cheapest_gains(excess, spent, state%course%rate, goal)
         wanted = replicas_after(state, summary, gains)
         afresh = risks_bias(state, summary, gains > 1 .or. state%pieces%replicas < wanted)
      end if
      if (afresh) then
         goal = min(goal, worst/2)
         if (worst > 0) gains = cheapest_gains(excess, spent, state%course%rate, goal)
         gains = max(gains, (least_effort*sum(spent*gains**(1/state%course%rate))/size(spent)/spent)**state%course%rate)
         wanted = replicas_after(state, summary, gains)
      end if
      call plan_piece(state%pieces, gains, wanted, state%course%rate, vegas, afresh)
      state%course%planned_from = worst
      state%course%planned_growth = 0
      if (worst > goal) state%course%planned_growth = log(worst/goal)/state%course%rate
   end subroutine plan_round

   pure function replicas_after(state, summary, gains) result(wanted)
      type(state_t), intent(in) :: state
      type(summary_t), intent(in) :: summary
      real(dp), intent(in) :: gains(:)
      integer :: wanted(size(gains))

      wanted = replicas_wanted(largest_shares(state%variances/spread(spread(gains, 1, size(state%variances, 2)), 1, 2), &
                                              summary%floor))
   end function replicas_after

   !> The third cumulant over the variance is how far an estimate has been pulled by its outliers.
   pure logical function risks_bias(state, summary, chosen)
      type(state_t), intent(in) :: state
      type(summary_t), intent(in) :: summary
      logical, intent(in) :: chosen(:)
      real(dp) :: pull(size(summary%mean, 1), size(summary%mean, 2))
      integer :: i

      pull = 0
      do i = 1, size(chosen)
         if (chosen(i)) pull = pull + state%pulls(:, :, i)
      end do
      risks_bias = any(abs(pull) > allowed_bias*sqrt(summary%variance + summary%floor))
   end function risks_bias

   !> Large steps first. The round before the last costs a small part of it, and is close enough to predict it well.
   pure real(dp) function next_goal(worst, rate) result(goal)
      real(dp), intent(in) :: worst, rate
      real(dp) :: growth

      growth = (worst/aim)**(1/rate)
      goal = aim
      if (growth > last_growth) goal = max(worst/largest_growth**rate, aim*(0.7_dp*last_growth)**rate)
      goal = max(aim, min(goal, worst/2**rate))
   end function next_goal

   !> Learn the rate of convergence from what the last round achieved, if it was a large step.
   pure subroutine update_rate(state, worst, vegas)
      type(state_t), intent(inout) :: state
      real(dp), intent(in) :: worst
      logical, intent(in) :: vegas

      associate (course => state%course)
         if (course%planned_growth > 0.7_dp .and. worst > 0) course%rate = &
            min(max((course%rate + log(course%planned_from/worst)/course%planned_growth)/2, 1.2_dp), 4.0_dp)
         if (vegas) course%rate = 1
      end associate
   end subroutine update_rate

   !> The factor by which to cut each piece's variance, so that no order is above `goal`. `excess` is (order, piece).
   pure function cheapest_gains(excess, spent, rate, goal) result(gains)
      real(dp), intent(in) :: excess(:, :), spent(:), rate, goal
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
            if (maxval(matmul(excess, 1/gains_at((low + high)/2))) > goal) then
               low = (low + high)/2
            else
               high = (low + high)/2
            end if
         end do
         gains = gains_at(high)
         ! Orders that come out well below the goal should have less of a say.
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

   elemental subroutine plan_piece(piece, gain, wanted, rate, vegas, afresh)
      type(progress_t), intent(inout) :: piece
      real(dp), intent(in) :: gain, rate
      integer, intent(in) :: wanted
      logical, intent(in) :: vegas, afresh
      logical :: keeps

      piece%planned_level = piece%level
      piece%planned_replicas = 0
      ! On the largest lattice there is no way on but to add shifts.
      keeps = .not. afresh .or. piece%level == size(lattice_sizes)
      if (keeps .and. gain == 1 .and. piece%replicas >= wanted) return
      if (vegas) then
         call plan_iterations(piece, gain, wanted, keeps)
      else
         call plan_shifts(piece, gain, wanted, rate, keeps)
      end if
   end subroutine plan_piece

   !> VEGAS iterations of any length can be pooled.
   pure subroutine plan_iterations(piece, gain, wanted, keeps)
      type(progress_t), intent(inout) :: piece
      real(dp), intent(in) :: gain
      integer, intent(in) :: wanted
      logical, intent(in) :: keeps

      piece%planned_replicas = max(wanted, 2*few)
      piece%planned_level = level_for(merge(max(gain - 1, 0.5_dp), gain, keeps)*piece%points/piece%planned_replicas/1.15_dp)
      if (.not. keeps) piece%replicas = 0
   end subroutine plan_iterations

   !> Shifts are pooled only with those of the same lattice.
   pure subroutine plan_shifts(piece, gain, wanted, rate, keeps)
      type(progress_t), intent(inout) :: piece
      real(dp), intent(in) :: gain, rate
      integer, intent(in) :: wanted
      logical, intent(in) :: keeps

      if (.not. keeps .or. gain > gain_by_shifts .or. piece%replicas >= 2*few) then
         piece%planned_level = max(piece%level, level_for(lattice_sizes(piece%level)*(gain*piece%replicas/wanted)**(1/rate)/1.1_dp))
      end if
      if (keeps .and. piece%planned_level == piece%level) then
         piece%planned_replicas = max(few, wanted - piece%replicas, nint(min((gain - 1)*piece%replicas, 4.0_dp*many)))
      else
         piece%planned_replicas = wanted
         piece%replicas = 0
      end if
   end subroutine plan_shifts
end module sectorc_schedule_allocation
