!> Everything that an integration has learnt. With the point it fixes all later digits, so it is what a checkpoint holds.
module sectorc_store_state
   use sectorc_sample_integrand, only: contour_size
   use sectorc_base_kinds, only: dp
   use sectorc_contour_shape, only: shape_t, shape_of, shape_size
   use sectorc_model, only: model_t
   use sectorc_product_ledger, only: ledger_t
   use sectorc_product_refinement, only: plan_first_grids
   use sectorc_sample_unit_cube, only: bins
   use sectorc_schedule_job, only: row_squares
   use sectorc_prepare_point, only: prepared_t
   implicit none(type, external)
   private
   public :: state_t, course_t, estimates_t, progress_t, tuning_t, unfinished_t, new_state, shape_in, operations_in

   !> Where one piece stands. A level is a lattice size; a replica is one shift, or one VEGAS iteration.
   type :: progress_t
      integer :: level = 0, replicas = 0
      !> The job that is planned for it, if planned_replicas > 0. It replaces the estimate if replicas = 0,
      !> and adds to it otherwise.
      integer :: planned_level = 0, planned_replicas = 0
      !> How many jobs it has had, which makes each one's random numbers new.
      integer :: jobs = 0
      !> How often its contour has been found invalid and made smaller.
      integer :: shrinks = 0
      !> The level at which its contour or grid was last tuned.
      integer :: tuned_level = 0
      real(dp) :: points = 0, chi2 = 0, degrees_of_freedom = 0
      !> All that it has cost, with estimates since replaced.
      real(dp) :: evaluations = 0, operations = 0
   end type progress_t

   !> Where the whole integration stands.
   type :: course_t
      !> The variance is taken to fall as (lattice size)^(-rate).
      real(dp) :: rate = 2.2_dp
      !> What the last plan started from and expected: variances relative to the tolerance, and the growth in size.
      real(dp) :: planned_from = 0, planned_growth = 0
      !> Where things stood when the error last halved.
      real(dp) :: marked_shortfall = 0, marked_variance = 0, marked_operations = 0
   end type course_t

   !> What has been done of a piece's planned job: a record for each of its items, and the points in those that are done.
   type :: unfinished_t
      real(dp), allocatable :: records(:, :)
      real(dp) :: points = 0
   end type unfinished_t

   !> (real or imaginary part, order, piece), in the prepared point's unit, with the prefactor applied.
   type :: estimates_t
      real(dp), allocatable :: means(:, :, :), variances(:, :, :)
      !> The size of the terms that were added up to give each mean: the scale of its rounding error.
      real(dp), allocatable :: magnitudes(:, :, :)
   end type estimates_t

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
      !> The row whose error matters most, from 1.
      real(dp) :: focus = 0
   end type tuning_t

   type, extends(estimates_t) :: state_t
      type(course_t) :: course
      type(progress_t), allocatable :: pieces(:)
      type(unfinished_t), allocatable :: unfinished(:)
      !> The third cumulant of each mean over its variance.
      real(dp), allocatable :: pulls(:, :, :)
      !> (parameter, piece) and (edge, variable, piece).
      real(dp), allocatable :: contours(:, :), grids(:, :, :)
      !> For each term, if any has a shared contour; and (number, term) for that contour.
      type(tuning_t), allocatable :: tunings(:)
      real(dp), allocatable :: shapes(:, :)
      !> Estimates on different contours cannot be added. So during a round on a new one, those of the last round stand.
      logical :: is_changing = .false.
      type(estimates_t) :: standing
      !> The grids of the sectors that have product rules.
      type(ledger_t) :: ledger
      !> The length of the record of an item, which follows from the model.
      integer :: record_size
   end type state_t

contains

   pure subroutine new_state(state, model, prepared, vegas)
      type(state_t), intent(out) :: state
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      logical, intent(in) :: vegas
      integer :: count, widest, k

      count = size(prepared%pieces)
      widest = maxval([0, (contour_size(model%terms(k)), k=1, size(model%terms))])
      allocate (state%pieces(count), state%unfinished(count))
      allocate (state%means(2, model%rows, count), source=0.0_dp)
      state%record_size = row_squares + 4*maxval([0, (size(prepared%pieces(k)%weights, 2), k=1, count)])
      state%variances = state%means
      state%magnitudes = state%means
      state%pulls = state%means
      allocate (state%contours(widest, count), source=0.0_dp)
      allocate (state%grids(0:bins, merge(maxval([0, model%terms%dimension]), 0, vegas), count), source=0.0_dp)
      allocate (state%tunings(merge(size(model%terms), 0, any(prepared%steering > 0))))
      allocate (state%shapes(maxval([0, (shape_size(model%terms(k)), k=1, size(state%tunings))]), size(state%tunings)))
      state%shapes = 0
      ! Convergence is slower on a contour.
      if (size(state%tunings) > 0) state%course%rate = 1.9_dp
      state%standing = state%estimates_t
      call plan_first_grids(state%ledger, prepared%ruled)
   end subroutine new_state

   pure real(dp) function operations_in(state) result(operations)
      type(state_t), intent(in) :: state

      operations = sum(state%pieces%operations) + sum(state%tunings%spent) + state%ledger%operations
   end function operations_in

   !> The contour that term k is sampled on.
   pure function shape_in(state, model, prepared, k) result(shape)
      type(state_t), intent(in) :: state
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      integer, intent(in) :: k
      type(shape_t) :: shape

      if (prepared%steering(k) == 0) return
      shape = shape_of(model%terms(k), state%shapes(:, k), state%tunings(k)%scale, state%tunings(k)%scale)
   end function shape_in
end module sectorc_store_state
