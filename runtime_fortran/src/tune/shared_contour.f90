!> Tune the contour that the sectors of an integral share, and their real maps, between rounds.
!>
!> The first step scans the size of a plain contour. Each later one makes the integrand linear in the numbers of the
!> shape, by finite differences on the pieces that matter, and solves for the least variance (Levenberg-Marquardt).
!> A new shape is taken only if a second sample finds it better, and a third finds valid both it, a larger one, and the
!> way to it from the real axis.
module sectorc_tune_shared_contour
   use sectorc_base_failure, only: failure_t, fail, bad_input
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_base_linear_algebra, only: solution
   use sectorc_base_random, only: key_of, uniform
   use sectorc_contour_shape, only: shape_t, shape_of, shape_size, plain_shape, within_bounds, shrunk, scalars
   use sectorc_model, only: model_t, term_t
   use sectorc_piece_record, only: piece_t
   use sectorc_settings, only: settings_t
   use sectorc_tune_surveys, only: survey_t, compare_shapes, linearise, fit_maps, operations_of
   implicit none(type, external)
   private
   public :: tuning_t, tuning_step, least_step, shrink_shape

   !> Phases must stay this far inside what is valid, for the sake of the points not yet seen.
   real(dp), parameter :: caution = 0.25_dp
   real(dp), parameter :: difference = 1e-5_dp, longest_step = 0.8_dp
   integer, parameter :: most_shrinks = 24, least_blocks = 8, most_checked = 2000

   !> Where the tuning of one integral's shared contour stands.
   type :: tuning_t
      !> The factor on the tuned contour, which is the deformation asked for unless that is not valid. 0 at the start.
      real(dp) :: scale = 0
      !> How often the contour has been found invalid, and how many steps have been taken.
      real(dp) :: shrinks = 0, steps = 0
      !> The operations that may be spent before the next round, that one step may take, and that have been spent.
      real(dp) :: budget = 0, step_budget = 0, spent = 0
      !> That of the Levenberg-Marquardt steps.
      real(dp) :: damping = 0.1_dp
      !> The output whose error matters most, from 1.
      real(dp) :: focus = 0
   end type tuning_t

contains

   !> The operations below which a step is not worth taking.
   pure real(dp) function least_step(pieces)
      type(piece_t), intent(in) :: pieces(:)

      least_step = lanes*(least_blocks*120*sum(pieces%cost)/size(pieces) + 8*sum(pieces%cost))
   end function least_step

   !> `shares` say how much each piece matters. `maps` is (variable, piece).
   subroutine tuning_step(model, pieces, shares, settings, has_maps, tuning, numbers, maps, failure)
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: pieces(:)
      real(dp), intent(in) :: shares(:)
      type(settings_t), intent(in) :: settings
      logical, intent(in) :: has_maps
      type(tuning_t), intent(inout) :: tuning
      real(dp), intent(inout) :: numbers(:), maps(:, :)
      type(failure_t), allocatable, intent(out) :: failure
      real(dp) :: spent
      integer :: surveys

      tuning%steps = tuning%steps + 1
      spent = 0
      surveys = 0
      associate (term => model%terms(pieces(1)%term))
         if (tuning%scale == 0) then
            call scan_sizes(term, numbers(:shape_size(term)))
         else
            call descend(term, numbers(:shape_size(term)))
         end if
         if (allocated(failure)) return
         if (has_maps) call tune_maps(term)
         call choose_scale(term)
      end associate
      tuning%spent = tuning%spent + spent
      tuning%budget = tuning%budget - spent
      if (tuning%budget < tuning%step_budget/2) tuning%budget = 0

   contains

      !> About that many operations for one shape, dealt out by the shares. Every piece gets at least `least` blocks.
      function survey_for(operations, least) result(survey)
         real(dp), intent(in) :: operations
         integer, intent(in) :: least
         type(survey_t) :: survey
         real(dp) :: wanted(size(pieces)), running
         integer :: i

         surveys = surveys + 1
         survey%key = key_of(settings%seed, [-1, pieces(1)%term, nint(tuning%shrinks), nint(tuning%steps), surveys])
         survey%focus = nint(tuning%focus)
         wanted = shares/pieces%cost
         wanted = wanted*max(operations/lanes/sum(shares), least_blocks/sum(wanted))
         wanted = max(min(wanted, 2000.0_dp), least*min(1.0_dp, real(most_checked, dp)/size(pieces)))
         allocate (survey%blocks(size(pieces)))
         running = uniform(survey%key, 0_i8)
         do i = 1, size(pieces)
            survey%blocks(i) = int(running + wanted(i))
            running = running + wanted(i) - survey%blocks(i)
         end do
      end function survey_for

      subroutine compare(survey, shapes, deviations, excess)
         type(survey_t), intent(in) :: survey
         type(shape_t), intent(in) :: shapes(:)
         real(dp), intent(out) :: deviations(size(shapes), size(pieces)), excess(size(shapes))

         call compare_shapes(model, pieces, maps, survey, shapes, deviations, excess)
         spent = spent + operations_of(survey, pieces, size(shapes))
      end subroutine compare

      !> Halfway there, with more tilt, and larger. The maps are left off, as they thin out the points where it is quiet.
      logical function is_valid(term, trial, scale)
         type(term_t), intent(in) :: term
         real(dp), intent(in) :: trial(:), scale
         real(dp) :: deviations(size(pieces), 3), excess(3), margin
         type(survey_t) :: survey

         margin = scale*(1.1_dp + 0.05_dp*tuning%shrinks)
         survey = survey_for(tuning%step_budget/40, 1)
         call compare_shapes(model, pieces, 0*maps, survey, [shape_of(term, trial, scale/2, scale/4), &
                             shape_of(term, trial, scale, margin + scale/5), shape_of(term, trial, margin, margin)], &
                             deviations, excess)
         spent = spent + operations_of(survey, pieces, 3)
         is_valid = all(excess < -[0.0_dp, caution, caution])
      end function is_valid

      subroutine scan_sizes(term, best)
         type(term_t), intent(in) :: term
         real(dp), intent(out) :: best(:)
         integer, parameter :: sizes = 4
         real(dp) :: lambdas(sizes), deviations(sizes, size(pieces)), excess(sizes), costs(sizes)
         integer :: first, k

         do first = 0, 5*sizes, sizes
            lambdas = 6*0.5_dp**[(first + k, k=0, sizes - 1)]
            call compare(survey_for(0.0_dp, 1), [(shape_of(term, plain_shape(term, lambdas(k)), 1.0_dp, 0.0_dp), k=1, sizes)], &
                         deviations, excess)
            costs = matmul(deviations, sqrt(pieces%cost))
            do while (any(excess < -caution))
               k = minloc(costs, 1, mask=excess < -caution)
               best = plain_shape(term, lambdas(k))
               if (is_valid(term, best, 1.0_dp)) return
               excess(k) = 0
            end do
         end do
         call no_contour(failure)
      end subroutine scan_sizes

      subroutine descend(term, best)
         type(term_t), intent(in) :: term
         real(dp), intent(inout) :: best(:)
         real(dp), parameter :: dampings(2) = [0.25_dp, 4.0_dp]
         real(dp), allocatable :: products(:, :)
         real(dp) :: trials(size(best), 3), deviations(3, size(pieces)), excess(3), scores(3)
         type(survey_t) :: survey
         integer :: count, k, j

         count = size(best)
         if (tuning%step_budget < 2*least_blocks*lanes*count*sum(pieces%cost)/size(pieces)) count = scalars
         survey = survey_for(0.6_dp*tuning%step_budget/(count + 1), 0)
         products = linearise(model, pieces, maps, survey, [(shape_of(term, best + merge(difference, 0.0_dp, &
                                                                      [(j == k, j=1, size(best))]), 1.0_dp, 1.0_dp), k=0, count)])
         spent = spent + operations_of(survey, pieces, count + 1)
         trials = spread(best, 2, 3)
         do k = 2, 3
            trials(:count, k) = best(:count) + damped_step(products, tuning%damping*dampings(k - 1))
            trials(:, k) = within_bounds(trials(:, k))
         end do
         survey = survey_for(0.07_dp*tuning%step_budget, 1)
         call compare(survey, [(shape_of(term, trials(:, k), 1.0_dp, 1.0_dp), k=1, 3)], deviations, excess)
         scores = matmul(deviations, merge(shares/max(deviations(1, :), tiny(shares)), 0.0_dp, deviations(1, :) > 0))
         do while (any(scores(2:) < 0.99_dp*scores(1) .and. excess(2:) < -caution))
            k = 1 + minloc(scores(2:), 1, mask=excess(2:) < -caution)
            if (is_valid(term, trials(:, k), 1.0_dp)) then
               best = trials(:, k)
               tuning%damping = max(tuning%damping*sqrt(dampings(k - 1))/1.5_dp, 0.02_dp)
               return
            end if
            excess(k) = 0
         end do
         if (minval(scores(2:)) < scores(1)) then
            ! If the present shape is near the edge itself, no step from it would ever be taken.
            if (.not. is_valid(term, best, 1.0_dp)) best = shrunk(term, best)
         end if
         tuning%damping = min(tuning%damping*4, 1.0_dp)
         tuning%budget = tuning%budget - tuning%step_budget
      end subroutine descend

      subroutine tune_maps(term)
         type(term_t), intent(in) :: term
         type(survey_t) :: survey

         survey = survey_for(0.12_dp*tuning%step_budget, 2)
         call fit_maps(model, pieces, survey, shape_of(term, numbers, 1.0_dp, 1.0_dp), maps)
         spent = spent + operations_of(survey, pieces, 1)
      end subroutine tune_maps

      !> A much larger contour might have gone all the way round, so it is approached in small steps.
      subroutine choose_scale(term)
         type(term_t), intent(in) :: term

         tuning%scale = min(settings%deformation, 1.0_dp)
         do while (tuning%scale < settings%deformation)
            if (.not. is_valid(term, numbers, min(1.2_dp*tuning%scale, settings%deformation))) exit
            tuning%scale = min(1.2_dp*tuning%scale, settings%deformation)
         end do
      end subroutine choose_scale
   end subroutine tuning_step

   !> From the inner products of the integrand and of its changes.
   pure function damped_step(products, damping) result(step)
      real(dp), intent(in) :: products(:, :), damping
      real(dp) :: step(size(products, 1) - 1), normal(size(step), size(step))
      integer :: k

      normal = products(2:, 2:)/difference**2
      do k = 1, size(step)
         normal(k, k) = normal(k, k)*(1 + damping) + 0.3_dp*damping
      end do
      step = -solution(normal, products(2:, 1)/difference)
      if (.not. all(abs(step) < huge(step))) step = 0
      step = step/max(1.0_dp, maxval(abs(step))/longest_step)
   end function damped_step

   !> For a contour that a sample has found invalid. Later steps keep further from the edge too.
   pure subroutine shrink_shape(term, tuning, numbers, failure)
      type(term_t), intent(in) :: term
      type(tuning_t), intent(inout) :: tuning
      real(dp), intent(inout) :: numbers(:)
      type(failure_t), allocatable, intent(out) :: failure

      tuning = tuning_t(scale=min(tuning%scale, max(1.0_dp, 0.8_dp*tuning%scale)), shrinks=tuning%shrinks + 1, focus=tuning%focus)
      numbers(:shape_size(term)) = shrunk(term, numbers(:shape_size(term)))
      if (tuning%shrinks > most_shrinks) call no_contour(failure)
   end subroutine shrink_shape

   pure subroutine no_contour(failure)
      type(failure_t), allocatable, intent(out) :: failure

      call fail(failure, bad_input, "no valid contour was found; the point is at or very near a Landau singularity. " &
                //"--contour sector may still find one")
   end subroutine no_contour
end module sectorc_tune_shared_contour
