!> Find and improve the contour that the sectors of an integral share, between rounds.
!>
!> The first step scans the size of a plain contour. Later ones come in courses of training, whose steps get smaller
!> towards the end. Training moves the contour in small steps from a valid one, and a survey of all the pieces then
!> checks it. If that fails, it goes back towards where it was.
module sectorc_tune_shared_contour
   use sectorc_base_deadline, only: deadline_t
   use sectorc_base_failure, only: failure_t, fail, bad_input
   use sectorc_base_kinds, only: dp, lanes
   use sectorc_base_random, only: key_of
   use sectorc_contour_maps, only: map_size, plain_map
   use sectorc_contour_shape, only: form_t, shape_of, plain_shape, shrunk
   use sectorc_model, only: model_t
   use sectorc_piece_record, only: piece_t
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_settings, only: settings_t
   use sectorc_tune_lines, only: smooth_t, smooth_of, line_count
   use sectorc_tune_surveys, only: survey_t, survey_of
   use sectorc_tune_training, only: lesson_t, train, gradient_cost, batch
   implicit none(type, external)
   private
   public :: tuning_t, tuning_step, least_course, shrink_shape

   !> Phases must stay this far inside what is valid, for the sake of the points not yet seen. Training aims further in.
   real(dp), parameter :: caution = 0.2_dp, margin = 0.55_dp
   !> A lesson is the least that a saved run must finish. This is half a second or so.
   real(dp), parameter :: largest_lesson = 1e10_dp
   !> A gradient keeps every value of a tape, which for this cost is about 100 MB.
   real(dp), parameter :: longest_tape = 4e5_dp, never = 1e100_dp
   real(dp), parameter :: first_course_of_bundles = 4
   integer, parameter :: most_shrinks = 24, least_points = 256, most_points = 8192

   !> Where the tuning of one integral's shared contour stands.
   type :: tuning_t
      !> The factor on the tuned contour, which is the deformation asked for unless that is not valid. 0 at the start.
      real(dp) :: scale = 0
      !> How often the contour has been found invalid, and how many steps have been taken.
      real(dp) :: shrinks = 0, steps = 0
      !> The operations that are left of this course, that it had, and that all have taken.
      real(dp) :: budget = 0, course = 0, spent = 0
      !> The operations of the training at other points that this contour has come from.
      real(dp) :: inherited = 0
      !> What the integration was expected to cost before the last course.
      real(dp) :: expected = 0
      !> The output whose error matters most, from 1.
      real(dp) :: focus = 0
      !> The nodes of the lines if this course is for product rules, or 0; and how many courses have been.
      real(dp) :: nodes = 0, smoothings = 0
   end type tuning_t

contains

   !> The operations below which training is not worth beginning.
   pure real(dp) function least_course(pieces)
      type(piece_t), intent(in) :: pieces(:)

      least_course = gradient_cost*least_points*sum(pieces%cost)/size(pieces)*(40 + min(size(pieces), 1000)/2)
      if (maxval(pieces%cost) > longest_tape) least_course = never
   end function least_course

   !> `shares` say how much each piece matters. `maps` is (number, piece).
   subroutine tuning_step(model, evaluated, form, pieces, shares, settings, has_maps, deadline, tuning, numbers, maps, failure)
      type(model_t), intent(in) :: model
      type(evaluated_t), intent(in) :: evaluated
      type(form_t), intent(in) :: form
      type(piece_t), intent(in) :: pieces(:)
      real(dp), intent(in) :: shares(:)
      type(settings_t), intent(in) :: settings
      logical, intent(in) :: has_maps
      !> A step that is not done by then leaves all as it was.
      type(deadline_t), intent(in) :: deadline
      type(tuning_t), intent(inout) :: tuning
      !> At the start they are zero, unless they are inherited.
      real(dp), intent(inout) :: numbers(form%size), maps(:, :)
      type(failure_t), allocatable, intent(out) :: failure
      integer :: surveys, blocks
      logical :: is_finished

      tuning%steps = tuning%steps + 1
      surveys = 0
      blocks = (7 + size(pieces))/size(pieces)
      if (tuning%scale > 0) then
         call take_lesson()
         if (.not. is_finished) return
      else if (tuning%inherited > 0) then
         call take_over()
      else if (form%bending > 0) then
         call scan_sizes()
      end if
      ! The first estimate of a bundle is a thin sample, whose error is honest only once the highest peaks are flattened.
      if (tuning%steps == 1 .and. tuning%course == 0 .and. allocated(pieces(1)%bundle) .and. least_course(pieces) < never) then
         tuning%course = first_course_of_bundles*least_course(pieces)
         tuning%budget = tuning%course
      end if
      if (.not. allocated(failure)) call choose_scale()

   contains

      type(survey_t) function surveyed(trial, scale, purpose)
         real(dp), intent(in) :: trial(:), scale
         !> Those with the same purpose have the same points.
         integer, intent(in) :: purpose

         surveyed = survey_of(model, pieces, shape_of(form, trial, scale), blocks, &
                              key_of(settings%seed, [-1, pieces(1)%term, nint(tuning%shrinks), nint(tuning%steps), purpose]))
         tuning%spent = tuning%spent + surveyed%operations
      end function surveyed

      logical function is_valid(trial, scale, room)
         real(dp), intent(in) :: trial(:), scale, room
         type(survey_t) :: survey

         surveys = surveys + 1
         survey = surveyed(trial, scale, surveys)
         is_valid = survey%excess < -room
      end function is_valid

      !> The contour of another point must be valid all the way from the real axis. A short course then finds the new peaks.
      subroutine take_over()
         integer :: quarters, k

         do quarters = 1, merge(4, 0, form%bending > 0)
            if (is_valid(numbers, quarters/4.0_dp, caution/2)) cycle
            tuning%inherited = 0
            maps = 0
            do k = 1, merge(size(pieces), 0, has_maps .and. .not. allocated(pieces(1)%bundle))
               maps(:map_size(size(pieces(k)%rays)), k) = plain_map(pieces(k)%roughness == 0)
            end do
            call scan_sizes()
            return
         end do
         if (least_course(pieces) >= never) return
         tuning%course = max(least_course(pieces), tuning%inherited/20)
         tuning%budget = tuning%course
      end subroutine take_over

      !> The best of a few usual sizes, or else the largest that is valid. A sample that misses a thin region where F changes
      !> sign would prefer ever smaller ones. The way from the real axis must be valid too.
      subroutine scan_sizes()
         type(survey_t) :: survey
         real(dp) :: lambda, best, least
         integer :: k

         least = huge(least)
         do k = 0, 23
            lambda = 4*0.5_dp**k
            survey = surveyed(plain_shape(form, lambda), 1.0_dp, 0)
            if (survey%excess > -caution) least = huge(least)
            if (survey%excess > -caution) cycle
            if (survey%size < least) best = lambda
            least = min(least, survey%size)
            if (lambda > 1 .and. best == lambda) cycle
            numbers = plain_shape(form, best)
            if (is_valid(numbers, 1.15_dp, 0.0_dp)) return
            least = huge(least)
         end do
         call no_contour(failure)
      end subroutine scan_sizes

      subroutine take_lesson()
         real(dp) :: before(form%size), chances(size(pieces)), each, operations
         real(dp), allocatable :: trained(:, :)
         type(lesson_t) :: lesson
         type(smooth_t) :: smooth(merge(size(pieces), 0, tuning%nodes > 0))
         integer :: retreats, k

         if (size(smooth) > 0) then
            do k = 1, size(smooth)
               smooth(k) = smooth_of(model%terms(pieces(k)%term), evaluated, pieces(k))
            end do
            chances = 1.0_dp/size(pieces)
            each = gradient_cost*batch*sum(chances*smooth%cell%tape%cost)
            lesson%points = line_count*nint(tuning%nodes)
            lesson%rates = 2
         else
            chances = shares/sum(shares)
            each = gradient_cost*batch*sum(chances*pieces%cost)
            lesson%points = lattice_for(tuning%course/each, size(pieces))
            ! A course that is short beside those before it takes small steps, so as not to undo them.
            lesson%rates = sqrt(tuning%course/(tuning%spent + tuning%budget + tuning%inherited))
         end if
         operations = tuning%budget/ceiling(tuning%budget/largest_lesson)
         lesson%steps = ceiling(operations/each/lesson%points)
         lesson%focus = nint(tuning%focus)
         lesson%rates = lesson%rates*[tuning%budget, tuning%budget - operations]/tuning%course
         lesson%moves_maps = has_maps .and. size(smooth) == 0
         lesson%margin = min(0.75_dp, margin + 0.05_dp*tuning%shrinks)
         lesson%key = key_of(settings%seed, [-2, pieces(1)%term, nint(tuning%shrinks), nint(tuning%steps)])
         lesson%deadline = deadline
         before = numbers
         trained = maps
         call train(model, form, pieces, smooth, chances, lesson, numbers, trained, is_finished)
         if (.not. is_finished) then
            numbers = before
            tuning%steps = tuning%steps - 1
            return
         end if
         maps = trained
         tuning%spent = tuning%spent + operations
         tuning%budget = merge(0.0_dp, tuning%budget - operations, operations == tuning%budget)
         if (form%bending == 0) return
         blocks = max(blocks, min(2000, nint(operations/20/lanes/sum(pieces%cost))))
         do retreats = 1, 3
            if (is_valid(numbers, 1.0_dp, caution)) return
            numbers = (before + numbers)/2
         end do
         numbers = before
      end subroutine take_lesson

      !> A much larger contour might have gone all the way round, so it is approached in small steps.
      subroutine choose_scale()
         real(dp) :: larger

         tuning%scale = min(settings%deformation, 1.0_dp)
         do while (tuning%scale < settings%deformation .and. form%bending > 0)
            larger = min(1.2_dp*tuning%scale, settings%deformation)
            if (.not. is_valid(numbers, (1.1_dp + 0.05_dp*tuning%shrinks)*larger, caution)) exit
            tuning%scale = larger
         end do
      end subroutine choose_scale
   end subroutine tuning_step

   !> For a course with so many points in each draw of all its steps. Many small steps do best at first, and only a large
   !> lattice sees what is left after those.
   pure integer function lattice_for(all_points, pieces) result(points)
      real(dp), intent(in) :: all_points
      integer, intent(in) :: pieces

      points = least_points
      do while (points < most_points .and. all_points/points > (200 + 3*pieces)*sqrt(real(points, dp)/least_points))
         points = 2*points
      end do
   end function lattice_for

   !> For a contour that a sample has found invalid. Later training keeps further from the edge too.
   pure subroutine shrink_shape(form, tuning, numbers, failure)
      type(form_t), intent(in) :: form
      type(tuning_t), intent(inout) :: tuning
      real(dp), intent(inout) :: numbers(form%size)
      type(failure_t), allocatable, intent(out) :: failure

      tuning = tuning_t(scale=min(tuning%scale, max(1.0_dp, 0.8_dp*tuning%scale)), shrinks=tuning%shrinks + 1, &
                        spent=tuning%spent, focus=tuning%focus, smoothings=tuning%smoothings)
      numbers = shrunk(form, numbers)
      if (tuning%shrinks > most_shrinks) call no_contour(failure)
   end subroutine shrink_shape

   pure subroutine no_contour(failure)
      type(failure_t), allocatable, intent(out) :: failure

      call fail(failure, bad_input, "no valid contour was found; the point is at or very near a Landau singularity. " &
                //"--contour sector may still find one")
   end subroutine no_contour
end module sectorc_tune_shared_contour
