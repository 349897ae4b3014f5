!> Everything that an integration has learnt. With the point it fixes all later digits, so it is what a checkpoint holds.
module sectorc_store_state
   use sectorc_sample_integrand, only: contour_size
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: model_t
   use sectorc_sample_unit_cube, only: bins
   use sectorc_prepare_point, only: prepared_t
   implicit none(type, external)
   private
   public :: state_t, course_t, progress_t, unfinished_t, new_state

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

   type :: state_t
      type(course_t) :: course
      type(progress_t), allocatable :: pieces(:)
      type(unfinished_t), allocatable :: unfinished(:)
      !> (real or imaginary part, order, piece), in the prepared point's unit, with the prefactor applied.
      real(dp), allocatable :: means(:, :, :), variances(:, :, :)
      !> The size of the terms that were added up to give each mean: the scale of its rounding error.
      real(dp), allocatable :: magnitudes(:, :, :)
      !> The third cumulant of each mean over its variance.
      real(dp), allocatable :: pulls(:, :, :)
      !> (parameter, piece) and (edge, variable, piece).
      real(dp), allocatable :: contours(:, :), grids(:, :, :)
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
      allocate (state%means(2, model%top - model%lowest + 1, count), source=0.0_dp)
      state%variances = state%means
      state%magnitudes = state%means
      state%pulls = state%means
      allocate (state%contours(widest, count), source=0.0_dp)
      allocate (state%grids(0:bins, merge(maxval([0, model%terms%dimension]), 0, vegas), count), source=0.0_dp)
   end subroutine new_state
end module sectorc_store_state
