!> Keep track of the highest peaks of a piece, and penalise their height.
!>
!> A small lattice seldom meets a narrow peak. Left to itself, training would then shrink the contour where F changes sign
!> in a thin region, or even let the map hide the peak from every sample, and the error would be far too small. So each piece
!> has a few scouts, which climb to the peaks in random steps and stay there. Their places are kept after the map, so that a
!> change of the map cannot shake them off. It can lower a peak only by sending more points to it.
module sectorc_tune_scouts
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: uniform
   use sectorc_base_vector_math, only: exp_of, log_of
   use sectorc_base_width, only: width
   use sectorc_sample_integrand, only: scout_count
   use sectorc_tape_adjoint, only: keep_values, pull_back
   use sectorc_tune_passes, only: passes_t, forward, backward
   use sectorc_tune_trial_points, only: trial_t
   implicit none(type, external)
   private
   public :: press_peaks

   !> Each scout's own place comes first among its points, and then ever longer steps from it.
   integer, parameter :: tries = width/scout_count
   !> A peak is penalised from so many times the mean modulus, by this weight times the square of the logarithm.
   real(dp), parameter :: tolerated = 25, weight = 0.5_dp
   real(dp), parameter :: phase_weight = 3
   !> Places are kept as log(t/(1 - t)), within this bound. 0 is that of a scout that has not set out.
   real(dp), parameter :: farthest = 12

contains

   !> The slopes of the penalty are added to those that the passes hold.
   subroutine press_peaks(passes, trial, highest, usual, margin, key, scouts, height)
      type(passes_t), intent(inout) :: passes
      type(trial_t), intent(in) :: trial
      !> The point before the map at which a lattice was highest, and its mean modulus.
      real(dp), intent(in) :: highest(:), usual, margin
      integer(i8), intent(in) :: key
      real(dp), intent(inout) :: scouts(size(highest), scout_count)
      real(dp), intent(out) :: height
      real(dp), dimension(width, size(highest), 2) :: inputs, mapped, slopes
      real(dp) :: places(width, size(highest)), y(width, 2), phases(width), squares(width), pressures(width), bests(scout_count)
      integer :: s, k, j, best

      do s = 1, scout_count
         places(tries*(s - 1) + 1:tries*s, :) = spread(scouts(:, s), 1, tries)
      end do
      call undo_map(passes, places)
      ! The last scout starts afresh each time, from what the lattice has found. It is sorted in with the others.
      places(width - tries + 1:, :) = spread(log(highest + 1e-9_dp) - log(1 - highest + 1e-9_dp), 1, tries)
      do j = 1, size(highest)
         do k = 1, width
            associate (step => merge(3.0_dp, 3*mod(k - 1, tries)**2/real(tries, dp)**2, all(scouts(:, (k - 1)/tries + 1) == 0)))
               places(k, j) = max(-farthest, min(places(k, j) + step*(2*uniform(key, int(k + width*j, i8)) - 1), farthest))
            end associate
         end do
      end do
      inputs = inputs_at(places)
      ! About the weights that the transforms of a lattice would have given.
      do j = 1, size(highest)
         if (trial%integrand%roughness(j) > 0) inputs(:, j, 2) = 2*sqrt(inputs(:, j, 1))
         if (trial%integrand%roughness(j) > 1) inputs(:, j, 2) = inputs(:, j, 2)*sqrt(sqrt(inputs(:, j, 1)))
      end do
      call forward(passes, trial, inputs, mapped, y, phases)
      squares = y(:, 1)**2 + y(:, 2)**2 + tiny(usual)
      height = 0
      if (.not. sum(squares) < huge(usual)) return
      pressures = 0
      do s = 1, scout_count
         best = tries*(s - 1) + maxloc(squares(tries*(s - 1) + 1:tries*s), 1)
         bests(s) = squares(best)
         scouts(:, s) = log(mapped(best, :, 1)) - log(1 - mapped(best, :, 1) + 1e-12_dp)
         pressures(best) = max(0.0_dp, min(log(sqrt(squares(best))/(tolerated*usual)), 6.0_dp))
      end do
      height = sqrt(maxval(bests))/usual
      s = minloc(bests, 1)
      scouts(:, s) = scouts(:, scout_count)
      if (all(pressures == 0 .and. phases < -margin)) return
      pressures = weight*pressures**2/max(sum(pressures), tiny(usual))
      call backward(passes, trial, spread(pressures/squares, 2, 2)*y, phase_weight/width*max(0.0_dp, phases + margin), slopes)
      call pull_back_in_place(passes, trial, inputs, mapped, slopes)
   end subroutine press_peaks

   !> With weights of 1.
   pure function inputs_at(places) result(inputs)
      real(dp), intent(in) :: places(:, :)
      real(dp) :: inputs(width, size(places, 2), 2)

      inputs(:, :, 1) = -places
      call exp_of(size(places), inputs)
      inputs(:, :, 1) = 1/(1 + inputs(:, :, 1))
      inputs(:, :, 2) = 1
   end function inputs_at

   !> By Newton's method, with only the diagonal of the Jacobian. It need not be exact.
   pure subroutine undo_map(passes, places)
      type(passes_t), intent(inout) :: passes
      real(dp), intent(inout) :: places(:, :)
      real(dp), dimension(width, size(places, 2), 2) :: inputs, mapped
      real(dp), dimension(width, size(places, 2)) :: wanted, reached, rates
      integer :: step

      wanted = places
      do step = 1, 5
         inputs = inputs_at(places)
         call keep_values(passes%of_map, 2*size(places, 2), inputs, mapped)
         reached = mapped(:, :, 1)/(1 - mapped(:, :, 1) + 1e-12_dp)
         call log_of(size(reached), reached)
         rates = mapped(:, :, 2)*inputs(:, :, 1)*(1 - inputs(:, :, 1))/(mapped(:, :, 1)*(1 - mapped(:, :, 1) + 1e-12_dp))
         places = max(-farthest, min(places + (wanted - reached)/max(rates, 0.7_dp), farthest))
      end do
   end subroutine undo_map

   !> Through the map, as if each point moved before the map so as to stay in its place after it.
   pure subroutine pull_back_in_place(passes, trial, inputs, mapped, slopes)
      type(passes_t), intent(inout) :: passes
      type(trial_t), intent(in) :: trial
      real(dp), intent(in) :: inputs(:, :, :), mapped(:, :, :)
      real(dp), intent(inout) :: slopes(width, size(inputs, 2), 2)
      real(dp) :: left(width, size(inputs, 2)), more(width, size(inputs, 2), 2)
      integer :: step

      slopes(:, :, 1) = 0
      left = 0
      do step = 1, 4
         call pull_back(passes%of_map, trial%integrand%map, slopes, 2*size(inputs, 2), more)
         left = left + more(:, :, 1)
         slopes(:, :, 1) = -left*inputs(:, :, 2)/mapped(:, :, 2)
         slopes(:, :, 2) = 0
      end do
   end subroutine pull_back_in_place
end module sectorc_tune_scouts
