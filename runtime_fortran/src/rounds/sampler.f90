!> An integrator that samples its pieces in rounds, and takes its errors from the spread of independent replicas.
module sectorc_rounds_sampler
   use omp_lib, only: omp_get_wtime
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp
   use sectorc_contour_shape, only: shape_size
   use sectorc_integrator_estimate, only: estimate_t, sum_of_means
   use sectorc_integrator_interface, only: task_t, goal_t
   use sectorc_integrator_plan, only: on_one_contour, on_own_contours
   use sectorc_integrator_stopping, only: monitor_t
   use sectorc_model, only: model_t
   use sectorc_piece_gathering, only: add_pieces
   use sectorc_piece_record, only: deformed_kernel, shared_contour
   use sectorc_rounds_allocation, only: plan_first_round, errors_are_sound, plan_round
   use sectorc_rounds_next_batch, only: first_invalid, run_batch
   use sectorc_rounds_retuning, only: plan_tuning, is_tuning_due, tune_once, start_again
   use sectorc_rounds_saving, only: packed, unpack_state
   use sectorc_rounds_state, only: state_t, rearrange, forget
   use sectorc_sample_integrand, only: contour_size
   use sectorc_sample_unit_cube, only: bins
   use sectorc_settings, only: sector_error_t
   implicit none(type, external)
   private
   public :: sampler_t

   type, abstract, extends(state_t) :: sampler_t
      !> The bytes that are left for tapes. Those beyond are recorded again whenever they are needed.
      real(dp) :: room = 6e8_dp
      real(dp) :: seconds_of_tuning = 0
   contains
      procedure :: take, release, has_estimate, is_busy, estimate, is_sound, plan, work, saved, load
   end type sampler_t

contains

   subroutine take(self, model, task, sectors, failure)
      class(sampler_t), intent(inout) :: self
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      integer, intent(in) :: sectors(:, :)
      type(failure_t), allocatable, intent(out) :: failure
      integer :: before, k

      if (.not. allocated(self%pieces)) call begin(self, model, task%plans%steering)
      before = size(self%pieces)
      call add_pieces(model, task, sectors, self%room, self%pieces, failure)
      if (allocated(failure)) return
      call rearrange(self, [(k, k=1, before)])
      call plan_first_round(self, before + 1)
   end subroutine take

   subroutine begin(self, model, steering)
      class(sampler_t), intent(inout) :: self
      type(model_t), intent(in) :: model
      integer, intent(in) :: steering(:)
      integer :: k

      self%appetite = 0.9_dp
      self%steering = steering
      allocate (self%pieces(0), self%progress(0), self%tunings(merge(size(steering), 0, any(steering > 0))))
      allocate (self%means(2, model%outputs, 0))
      allocate (self%variances, self%magnitudes, self%pulls, mold=self%means)
      allocate (self%contours(maxval([0, (contour_size(model%terms(k)), k=1, size(model%terms))]), 0))
      allocate (self%grids(bins + 1, merge(maxval([0, model%terms%dimension]), 0, self%points_per_grid > 0), 0))
      allocate (self%shapes(maxval([0, (shape_size(model%terms(k)), k=1, size(self%tunings))]), size(self%tunings)), source=0.0_dp)
      call forget(self)
   end subroutine begin

   subroutine release(self, term, sector)
      class(sampler_t), intent(inout) :: self
      integer, intent(in) :: term, sector
      integer, allocatable :: kept(:)
      integer :: k

      kept = pack([(k, k=1, size(self%pieces))], self%pieces%term /= term .or. self%pieces%sector /= sector)
      self%pieces = self%pieces(kept)
      call rearrange(self, kept)
   end subroutine release

   pure logical function has_estimate(self)
      class(sampler_t), intent(in) :: self

      has_estimate = all(self%progress%level > 0) .and. first_invalid(self) == 0
   end function has_estimate

   pure logical function is_busy(self)
      class(sampler_t), intent(in) :: self

      is_busy = any(self%progress%planned_replicas > 0)
   end function is_busy

   type(estimate_t) function estimate(self, outputs)
      class(sampler_t), intent(in) :: self
      integer, intent(in) :: outputs
      integer :: i

      if (self%is_changing) then
         estimate = sum_of_means(self%standing%means, self%standing%variances, self%standing%magnitudes)
      else
         estimate = sum_of_means(self%means, self%variances, self%magnitudes)
      end if
      associate (pieces => self%pieces, progress => self%progress)
         estimate%sectors = [(sector_error_t(pieces(i)%term, pieces(i)%sector, 0, progress(i)%points, &
                                             any(pieces(i)%method == [deformed_kernel, shared_contour])), i=1, size(pieces))]
         if (any(pieces%method == shared_contour)) estimate%contour = on_one_contour
         if (any(pieces%method == deformed_kernel)) estimate%contour = on_own_contours
         estimate%evaluations = sum(progress%evaluations) + sum(self%unfinished%points)
         estimate%operations = sum(progress%operations) + sum(self%tunings%spent)
         estimate%chi2 = sum(progress%chi2)
         estimate%degrees_of_freedom = sum(progress%degrees_of_freedom)
      end associate
      estimate%seconds_of_tuning = self%seconds_of_tuning
   end function estimate

   pure logical function is_sound(self, goal)
      class(sampler_t), intent(in) :: self
      type(goal_t), intent(in) :: goal

      is_sound = errors_are_sound(self, goal)
   end function is_sound

   subroutine plan(self, estimate, goal)
      class(sampler_t), intent(inout) :: self
      type(estimate_t), intent(in) :: estimate
      type(goal_t), intent(in) :: goal

      call plan_round(self, goal)
      call plan_tuning(goal, self)
   end subroutine plan

   subroutine work(self, model, task, monitor, failure)
      class(sampler_t), intent(inout) :: self
      type(model_t), intent(in) :: model
      type(task_t), intent(in) :: task
      type(monitor_t), intent(in) :: monitor
      type(failure_t), allocatable, intent(out) :: failure
      integer :: invalid

      if (is_tuning_due(self)) then
         self%seconds_of_tuning = self%seconds_of_tuning - omp_get_wtime()
         call tune_once(model, task%settings, self, failure)
         self%seconds_of_tuning = self%seconds_of_tuning + omp_get_wtime()
         return
      end if
      call run_batch(model, task%settings, monitor, self, failure)
      if (.not. self%is_busy()) self%is_changing = .false.
      invalid = first_invalid(self)
      if (allocated(failure) .or. invalid == 0) return
      ! Earlier pieces are finished first, so that it is always the same one that finds a contour invalid.
      if (all(self%progress(:invalid - 1)%planned_replicas == 0)) call start_again(model, self%pieces(invalid)%term, self, failure)
   end subroutine work

   pure function saved(self) result(numbers)
      class(sampler_t), intent(in) :: self
      real(dp), allocatable :: numbers(:)

      numbers = packed(self)
   end function saved

   subroutine load(self, numbers)
      class(sampler_t), intent(inout) :: self
      real(dp), intent(in) :: numbers(:)

      call unpack_state(numbers, self)
   end subroutine load
end module sectorc_rounds_sampler
