!> Look at every piece of one integral on some contour, on all threads and ranks: is it valid, and how peaked?
module sectorc_tune_surveys
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_base_random, only: key_of
   use sectorc_contour_shape, only: shape_t
   use sectorc_model, only: model_t
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_parallel_threads, only: worth_sharing
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_lane_sums, only: cube_norm
   use sectorc_sample_unit_cube, only: random_block
   use sectorc_tune_trial_points, only: trial_t, new_trial, try_shape
   implicit none(type, external)
   private
   public :: survey_t, survey_of

   type :: survey_t
      !> The size of the integrand, in cubes: narrow peaks are what lattices miss, and what a small sample underrates.
      real(dp) :: size
      !> How far the widest phase is beyond what is valid; and the operations that it took to find out.
      real(dp) :: excess, operations
   end type survey_t

   !> Of more pieces than this, only some are looked at.
   integer, parameter :: most_pieces = 2000

contains

   !> The maps of single cells are left off, as they thin out the points where it is quiet.
   type(survey_t) function survey_of(model, pieces, shape, blocks, key) result(survey)
      type(model_t), intent(in) :: model
      type(piece_t), intent(in) :: pieces(:)
      type(shape_t), intent(in) :: shape
      !> For each piece.
      integer, intent(in) :: blocks
      integer(i8), intent(in) :: key
      real(dp) :: found(2, size(pieces))
      integer :: stride, i

      stride = (size(pieces) - 1)/most_pieces + 1
      survey%operations = lanes*blocks*sum(pieces(::stride)%cost)
      found = 0
      !$omp parallel do default(none) schedule(dynamic) shared(pieces, stride, found, this_rank, rank_count) &
      !$omp if (worth_sharing(10*survey%operations))
      do i = 1 + stride*this_rank, size(pieces), stride*rank_count
         call look_at(i, found(1, i), found(2, i))
      end do
      call add_over_ranks(size(found), found)
      survey%size = sum(found(1, :)*sqrt(pieces%cost))
      survey%excess = maxval(found(2, ::stride))

   contains

      subroutine look_at(i, magnitude, excess)
         integer, intent(in) :: i
         real(dp), intent(out) :: magnitude, excess
         type(trial_t) :: trial
         real(dp), allocatable :: points(:, :), values(:, :)
         real(dp) :: own_excess
         integer :: each, k

         allocate (points(lanes*blocks, size(pieces(i)%rays)), values(lanes*blocks, 2))
         do k = 1, blocks
            call random_block(key_of(key, [i]), k, size(points, 2), points(lanes*(k - 1) + 1:lanes*k, :))
         end do
         ! In a bundle, each block has a cell of its own.
         each = lanes*merge(1, blocks, allocated(pieces(i)%bundle))
         excess = -huge(excess)
         do k = 0, size(points, 1) - each, each
            call new_trial(trial, model, pieces(i), [real(dp) ::], shape, model%outputs, points(k + 1:k + each, :), &
                           key_of(key, [-i]) + k)
            call try_shape(trial, values(k + 1:k + each, :), own_excess)
            excess = max(excess, own_excess)
         end do
         magnitude = cube_norm(size(values, 1), values)
      end subroutine look_at
   end function survey_of
end module sectorc_tune_surveys
