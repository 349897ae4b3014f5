!> Passes over the pieces of one integral, on all threads and ranks, that measure what a change of its contour does.
!>
!> They measure cubes and not squares. Narrow peaks are what lattices miss, and what a small sample underrates.
module sectorc_tune_surveys
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_base_random, only: key_of
   use sectorc_contour_shape, only: shape_t
   use sectorc_model, only: model_t
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_parallel_threads, only: worth_sharing
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_lane_sums, only: inner_products, weigh_points, cube_norm
   use sectorc_tune_real_maps, only: improve_maps
   use sectorc_tune_trial_points, only: trial_t, new_trial, try_shape
   implicit none(type, external)
   private
   public :: survey_t, compare_shapes, linearise, fit_maps, operations_of

   !> How many blocks of points each piece gets, which may be none; the final order to look at; and the random numbers.
   type :: survey_t
      integer, allocatable :: blocks(:)
      integer :: focus
      integer(i8) :: key
   end type survey_t

   integer, parameter :: blocks_at_once = 8

contains

   pure real(dp) function operations_of(survey, pieces, shapes)
      type(survey_t), intent(in) :: survey
      type(piece_t), intent(in) :: pieces(:)
      integer, intent(in) :: shapes

      operations_of = shapes*lanes*sum(survey%blocks*pieces%cost)
   end function operations_of

   !> (shape, piece): the size of the integrand about its mean. For each shape, how far its widest phase is beyond the valid.
   subroutine compare_shapes(model, pieces, maps, survey, shapes, deviations, excess)
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: pieces(:)
      real(dp), intent(in) :: maps(:, :)
      type(survey_t), intent(in) :: survey
      type(shape_t), intent(in) :: shapes(:)
      real(dp), intent(out) :: deviations(size(shapes), size(pieces)), excess(size(shapes))
      real(dp) :: excesses(size(shapes), size(pieces))
      integer :: i

      deviations = 0
      excesses = 0
      !$omp parallel do default(none) schedule(dynamic) shared(pieces, survey, this_rank, rank_count) &
      !$omp if (worth_sharing(operations_of(survey, pieces, size(shapes))))
      do i = this_rank + 1, size(pieces), rank_count
         if (survey%blocks(i) > 0) call compare_in(i)
      end do
      call add_over_ranks(size(deviations), deviations)
      call add_over_ranks(size(excesses), excesses)
      excess = maxval(excesses, dim=2, mask=spread(survey%blocks > 0, 1, size(shapes)))

   contains

      subroutine compare_in(i)
         integer, intent(in) :: i
         type(trial_t) :: trial
         real(dp), allocatable :: values(:, :)
         integer :: k

         call new_trial(trial, model, pieces(i), maps(:, i), shapes(1), survey%focus, survey%blocks(i), key_of(survey%key, [i]))
         allocate (values(lanes*survey%blocks(i), 2))
         do k = 1, size(shapes)
            call try_shape(trial, shapes(k), values, excesses(k, i))
            deviations(k, i) = cube_norm(size(values, 1), values)
         end do
      end subroutine compare_in
   end subroutine compare_shapes

   !> The matrix of inner products of the integrand on the first shape, and of its changes on each of the others.
   !> Each piece is scaled to have the weight of its number of blocks.
   function linearise(model, pieces, maps, survey, shapes) result(products)
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: pieces(:)
      real(dp), intent(in) :: maps(:, :)
      type(survey_t), intent(in) :: survey
      type(shape_t), intent(in) :: shapes(:)
      real(dp) :: products(size(shapes), size(shapes))
      real(dp), allocatable :: parts(:, :, :)
      integer, allocatable :: owners(:), firsts(:)
      integer :: i, k, n

      owners = [((i, k=1, survey%blocks(i), blocks_at_once), i=1, size(pieces))]
      firsts = [((k, k=1, survey%blocks(i), blocks_at_once), i=1, size(pieces))]
      allocate (parts(size(shapes), size(shapes), size(owners)), source=0.0_dp)
      !$omp parallel do default(none) schedule(dynamic) shared(owners, firsts, parts, this_rank, rank_count) &
      !$omp if (worth_sharing(operations_of(survey, pieces, size(shapes))))
      do n = this_rank + 1, size(owners), rank_count
         call linearise_in(owners(n), firsts(n), parts(:, :, n))
      end do
      call add_over_ranks(size(parts), parts)
      products = 0
      do n = 1, size(owners)
         associate (whole => sum(parts(1, 1, :), mask=owners == owners(n)))
            if (whole > 0) products = products + survey%blocks(owners(n))/whole*parts(:, :, n)
         end associate
      end do
      products = products/sum(survey%blocks)

   contains

      subroutine linearise_in(i, first, part)
         integer, intent(in) :: i, first
         real(dp), intent(out) :: part(:, :)
         type(trial_t) :: trial
         real(dp), allocatable :: values(:, :, :), emphasis(:)
         real(dp) :: excess
         integer :: blocks, s

         blocks = min(blocks_at_once, survey%blocks(i) - first + 1)
         call new_trial(trial, model, pieces(i), maps(:, i), shapes(1), survey%focus, blocks, key_of(survey%key, [i, first]))
         allocate (values(lanes*blocks, 2, size(shapes)))
         do s = 1, size(shapes)
            call try_shape(trial, shapes(s), values(:, :, s), excess)
            if (s > 1) values(:, :, s) = values(:, :, s) - values(:, :, 1)
         end do
         emphasis = sqrt(sqrt(sum(values(:, :, 1)**2, dim=2)))
         call weigh_points(size(emphasis), 2*size(shapes), emphasis, values)
         call inner_products(2*blocks, size(shapes), values, part)
      end subroutine linearise_in
   end function linearise

   subroutine fit_maps(model, pieces, survey, shape, maps)
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: pieces(:)
      type(survey_t), intent(in) :: survey
      type(shape_t), intent(in) :: shape
      real(dp), intent(inout) :: maps(:, :)
      real(dp) :: fitted(size(maps, 1), size(maps, 2))
      integer :: i

      fitted = 0
      !$omp parallel do default(none) schedule(dynamic) shared(pieces, survey, maps, fitted, this_rank, rank_count) &
      !$omp if (worth_sharing(operations_of(survey, pieces, 1)))
      do i = this_rank + 1, size(pieces), rank_count
         fitted(:, i) = maps(:, i)
         if (survey%blocks(i) > 0) call fit_in(i)
      end do
      call add_over_ranks(size(fitted), fitted)
      maps = fitted

   contains

      subroutine fit_in(i)
         integer, intent(in) :: i
         type(trial_t) :: trial
         real(dp), allocatable :: values(:, :)
         real(dp) :: excess

         call new_trial(trial, model, pieces(i), maps(:, i), shape, survey%focus, survey%blocks(i), key_of(survey%key, [i]))
         allocate (values(lanes*survey%blocks(i), 2))
         call try_shape(trial, shape, values, excess, whole=.true.)
         call improve_maps(trial%u, sum(values**2, dim=2), merge(2/3.0_dp, 1.0_dp, trial%integrand%roughness == 2), &
                           fitted(:size(pieces(i)%rays), i))
      end subroutine fit_in
   end subroutine fit_maps
end module sectorc_tune_surveys
