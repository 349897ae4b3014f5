!> Share the points of one replica out among the cells of a bundle.
!>
!> Each cell gets a lattice with a shift of its own. If there are too few points for that, cells are drawn at equal steps from
!> a random start, and each stands for those that it skips. The sum is then still right on average, and the spread of the
!> replicas has that of the draw in it.
module sectorc_sample_bundle
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: key_of, uniform
   use sectorc_contour_shape, only: shape_t
   use sectorc_model, only: term_t
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_integrand, only: integrand_t, enter_member
   use sectorc_sample_job, only: job_t
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_sample_replica, only: sum_blocks, blocks_in
   implicit none(type, external)
   private
   public :: sum_members, points_for, reaches_all

contains

   !> The level of each cell's lattice, and how many cells get one, if a bundle with so many is to have about those of `level`.
   pure subroutine share_out(level, members, own_level, drawn)
      integer, intent(in) :: level, members
      integer, intent(out) :: own_level, drawn

      own_level = minloc(abs(log(lattice_sizes*real(members, dp)/lattice_sizes(level))), 1)
      drawn = nint(real(lattice_sizes(level), dp)/lattice_sizes(1))
      ! Drawing adds so much to the error that all are better than half.
      if (2*drawn > members) drawn = members
   end subroutine share_out

   pure real(dp) function points_for(level, members) result(points)
      integer, intent(in) :: level, members
      integer :: own_level, drawn

      call share_out(level, members, own_level, drawn)
      points = real(drawn, dp)*lattice_sizes(own_level)
   end function points_for

   pure logical function reaches_all(level, members)
      integer, intent(in) :: level, members
      integer :: own_level, drawn

      call share_out(level, members, own_level, drawn)
      reaches_all = drawn == members
   end function reaches_all

   !> One `part` of a replica, from 0. The results are as if they were of one lattice of the job's level.
   subroutine sum_members(integrand, term, piece, shape, job, key, part, sums, magnitudes, valid)
      type(integrand_t), intent(inout) :: integrand
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      type(shape_t), intent(in) :: shape
      type(job_t), intent(in) :: job
      integer(i8), intent(in) :: key
      integer, intent(in) :: part
      real(dp), intent(out) :: sums(integrand%columns), magnitudes(integrand%columns)
      logical, intent(out) :: valid
      real(dp) :: own_sums(size(sums)), own_magnitudes(size(sums)), no_edges(0, 0), step, squares
      integer :: level, drawn, blocks, first, last, k

      call share_out(job%level, size(piece%bundle%cells), level, drawn)
      step = real(size(piece%bundle%cells), dp)/drawn
      blocks = blocks_in(level)
      first = int(part*int(drawn, i8)*blocks/job%items)
      last = int((part + 1)*int(drawn, i8)*blocks/job%items) - 1
      sums = 0
      magnitudes = 0
      valid = .true.
      do k = first/blocks, merge(last/blocks, -1, last >= first)
         call enter_member(integrand, term, piece, shape, min(size(piece%bundle%cells), 1 + int(step*(k + uniform(key, 0_i8)))))
         associate (from => max(0, first - k*blocks), to => min(blocks - 1, last - k*blocks))
            call sum_blocks(integrand, level, job%transform, no_edges, key_of(key, [k]), from, to, own_sums, own_magnitudes, &
                            squares, valid)
            magnitudes = magnitudes + own_magnitudes*step*job%items*(to - from + 1)/blocks
         end associate
         if (.not. valid) return
         sums = sums + own_sums*(step*lattice_sizes(job%level)/lattice_sizes(level))
      end do
   end subroutine sum_members
end module sectorc_sample_bundle
