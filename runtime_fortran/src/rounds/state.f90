!> The pieces that are sampled, and all that has been learnt of them. With the point that fixes all later digits.
module sectorc_rounds_state
   use sectorc_base_kinds, only: dp
   use sectorc_contour_shape, only: form_t, shape_t, shape_of
   use sectorc_integrator_interface, only: integrator_t
   use sectorc_model, only: term_t
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_job, only: its_squares
   use sectorc_tune_shared_contour, only: tuning_t
   implicit none(type, external)
   private
   public :: state_t, course_t, means_t, progress_t, unfinished_t, rearrange, forget, shape_in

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

   !> Where the rounds stand.
   type :: course_t
      !> The variance is taken to fall as (lattice size)^(-rate).
      real(dp) :: rate = 2.2_dp
      !> What the last plan started from and expected: variances relative to the tolerance, and the growth in size.
      real(dp) :: planned_from = 0, planned_growth = 0
   end type course_t

   !> What has been done of a piece's planned job: a record for each of its items, and the points in those that are done.
   type :: unfinished_t
      real(dp), allocatable :: records(:, :)
      real(dp) :: points = 0
   end type unfinished_t

   !> (real or imaginary part, output, piece), in the unit of the point, with the prefactor applied.
   type :: means_t
      real(dp), allocatable :: means(:, :, :), variances(:, :, :)
      !> The size of the terms that were added up to give each mean: the scale of its rounding error.
      real(dp), allocatable :: magnitudes(:, :, :)
   end type means_t

   !> A kind of sampler says how a piece gets more points, and how those are placed.
   type, abstract, extends(integrator_t) :: state_t
      !> The rate at which its variance falls, unless that must be learnt; and the points that it adapts a grid with.
      real(dp) :: fixed_rate = 0, points_per_grid = 0
      type(piece_t), allocatable :: pieces(:)
      !> The bytes that are left for tapes. Those beyond are recorded again whenever they are needed.
      real(dp) :: room = 6e8_dp
      !> For each term, whether it is trained: whether it has a shared contour, or bundles.
      logical, allocatable :: is_tuned(:)
      type(course_t) :: course
      type(progress_t), allocatable :: progress(:)
      type(unfinished_t), allocatable :: unfinished(:)
      !> As in `means_t`; and the third cumulant of each mean over its variance.
      real(dp), allocatable :: means(:, :, :), variances(:, :, :), magnitudes(:, :, :), pulls(:, :, :)
      !> (parameter, piece) and (edge, variable, piece).
      real(dp), allocatable :: contours(:, :), grids(:, :, :)
      !> For each term, if any is trained; and (number, term) for its shape.
      type(tuning_t), allocatable :: tunings(:)
      type(form_t), allocatable :: forms(:)
      real(dp), allocatable :: shapes(:, :)
      !> Estimates on different contours cannot be added. So during a round on a new one, those of the last round stand.
      logical :: is_changing = .false.
      type(means_t) :: standing
      !> The length of the record of an item.
      integer :: record_size
   contains
      procedure(piece_planner), nopass, deferred :: plan_piece
      procedure(transform_chooser), nopass, deferred :: transform
   end type state_t

   abstract interface
      !> To cut its variance by `gain`, with at least `wanted` replicas. It `keeps` its estimate if it can.
      pure subroutine piece_planner(piece, gain, wanted, rate, keeps)
         import :: progress_t, dp
         implicit none(type, external)
         type(progress_t), intent(inout) :: piece
         real(dp), intent(in) :: gain, rate
         integer, intent(in) :: wanted
         logical, intent(in) :: keeps
      end subroutine piece_planner

      pure integer function transform_chooser(term, piece, level)
         import :: term_t, piece_t
         implicit none(type, external)
         type(term_t), intent(in) :: term
         type(piece_t), intent(in) :: piece
         integer, intent(in) :: level
      end function transform_chooser
   end interface

contains

   !> After the pieces have changed: what is known of those that were `kept` comes first, and the others start blank.
   pure subroutine rearrange(state, kept)
      class(state_t), intent(inout) :: state
      integer, intent(in) :: kept(:)
      integer :: n, k

      n = size(state%pieces)
      state%progress = [state%progress(kept), (progress_t(), k=size(kept) + 1, n)]
      if (allocated(state%unfinished)) deallocate (state%unfinished)
      allocate (state%unfinished(n))
      state%means = padded(state%means)
      state%variances = padded(state%variances)
      state%magnitudes = padded(state%magnitudes)
      state%pulls = padded(state%pulls)
      state%grids = padded(state%grids)
      state%contours = reshape(state%contours(:, kept), [size(state%contours, 1), n], pad=[0.0_dp])
      state%standing = means_t(state%means, state%variances, state%magnitudes)
      state%record_size = its_squares + 4*maxval([0, (size(state%pieces(k)%weights, 2), k=1, n)])

   contains

      pure function padded(old) result(new)
         real(dp), intent(in) :: old(:, :, :)
         real(dp), allocatable :: new(:, :, :)

         allocate (new(size(old, 1), size(old, 2), n), source=0.0_dp)
         new(:, :, :size(kept)) = old(:, :, kept)
      end function padded
   end subroutine rearrange

   !> All but the contours.
   pure subroutine forget(state)
      class(state_t), intent(inout) :: state
      real(dp), allocatable :: contours(:, :)

      allocate (contours, source=state%contours)
      call rearrange(state, [integer ::])
      state%contours = contours
      state%is_changing = .false.
      ! Convergence is slower on a contour.
      state%course = course_t()
      if (size(state%tunings) > 0) state%course%rate = 1.9_dp
   end subroutine forget

   !> The contour that term k is sampled on.
   pure function shape_in(state, k) result(shape)
      class(state_t), intent(in) :: state
      integer, intent(in) :: k
      type(shape_t) :: shape

      if (.not. state%is_tuned(k)) return
      shape = shape_of(state%forms(k), state%shapes(:, k), state%tunings(k)%scale)
   end function shape_in
end module sectorc_rounds_state
