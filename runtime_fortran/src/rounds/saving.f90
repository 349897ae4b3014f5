!> The state of a sampler as a list of doubles, for a checkpoint; and its contours and maps, for another point.
module sectorc_rounds_saving
   use sectorc_base_kinds, only: dp
   use sectorc_piece_record, only: shared_contour
   use sectorc_rounds_state, only: state_t, course_t, progress_t
   use sectorc_tune_shared_contour, only: tuning_t
   implicit none(type, external)
   private
   public :: packed, unpack_state, packed_training, inherit

   integer, parameter :: course_words = 3, progress_words = 12, tuning_words = 11

contains

   !> Last comes, for each job that has been begun: its piece, its number of items, the points done, and the records.
   pure function packed(state) result(numbers)
      class(state_t), intent(in) :: state
      real(dp), allocatable :: numbers(:)
      integer :: i

      associate (c => state%course, p => state%progress)
         numbers = [c%rate, c%planned_from, c%planned_growth, &
                    real([p%level, p%replicas, p%planned_level, p%planned_replicas, p%jobs, p%shrinks, p%tuned_level], dp), &
                    p%points, p%chi2, p%degrees_of_freedom, p%evaluations, p%operations, &
                    state%means, state%variances, state%magnitudes, state%pulls, state%contours, state%grids]
      end associate
      if (size(state%tunings) > 0) numbers = [numbers, merge(1.0_dp, 0.0_dp, state%is_changing), &
                                              transfer(state%tunings, 1.0_dp, tuning_words*size(state%tunings)), state%shapes, &
                                              state%standing%means, state%standing%variances, state%standing%magnitudes]
      do i = 1, size(state%unfinished)
         associate (job => state%unfinished(i))
            if (job%points > 0) numbers = [numbers, real([i, size(job%records, 2)], dp), job%points, job%records]
         end associate
      end do
   end function packed

   pure subroutine unpack_state(numbers, state)
      real(dp), intent(in) :: numbers(:)
      class(state_t), intent(inout) :: state
      real(dp) :: x(progress_words)
      integer :: used, count, i, n(7)

      state%course = course_t(numbers(1), numbers(2), numbers(3))
      count = size(state%progress)
      used = course_words + progress_words*count
      do i = 1, count
         x = numbers(course_words + i:used:count)
         n = nint(x(:7))
         state%progress(i) = progress_t(n(1), n(2), n(3), n(4), n(5), n(6), n(7), x(8), x(9), x(10), x(11), x(12))
      end do
      call take_next(numbers, used, size(state%means), state%means)
      call take_next(numbers, used, size(state%variances), state%variances)
      call take_next(numbers, used, size(state%magnitudes), state%magnitudes)
      call take_next(numbers, used, size(state%pulls), state%pulls)
      call take_next(numbers, used, size(state%contours), state%contours)
      call take_next(numbers, used, size(state%grids), state%grids)
      if (size(state%tunings) > 0) then
         state%is_changing = numbers(used + 1) > 0
         state%tunings = transfer(numbers(used + 2:used + 1 + tuning_words*size(state%tunings)), tuning_t(), size(state%tunings))
         used = used + 1 + tuning_words*size(state%tunings)
         call take_next(numbers, used, size(state%shapes), state%shapes)
         call take_next(numbers, used, size(state%means), state%standing%means)
         call take_next(numbers, used, size(state%means), state%standing%variances)
         call take_next(numbers, used, size(state%means), state%standing%magnitudes)
      end if
      do while (used < size(numbers))
         i = nint(numbers(used + 1))
         allocate (state%unfinished(i)%records(state%record_size, nint(numbers(used + 2))))
         state%unfinished(i)%points = numbers(used + 3)
         used = used + 3
         call take_next(numbers, used, size(state%unfinished(i)%records), state%unfinished(i)%records)
      end do
   end subroutine unpack_state

   !> What tells whether another sampler is like this one, and then the efforts, the shapes and the maps. Older training fades.
   pure function packed_training(state) result(numbers)
      class(state_t), intent(in) :: state
      real(dp), allocatable :: numbers(:)

      numbers = [outline(state), state%tunings%spent + 0.8_dp*state%tunings%inherited, state%shapes, &
                 state%contours(:, mapped(state))]
   end function packed_training

   !> Nothing is taken from a point with another plan, or from one that is far away: its maps would know of other peaks.
   pure subroutine inherit(numbers, state)
      real(dp), intent(in) :: numbers(:)
      class(state_t), intent(inout) :: state
      real(dp), parameter :: nearby = 0.3_dp
      real(dp) :: efforts(size(state%tunings))
      integer :: used

      if (size(numbers) /= size(packed_training(state))) return
      associate (own => outline(state))
         used = size(own)
         if (any(abs(numbers(:used) - own) > nearby*abs(own))) return
      end associate
      call take_next(numbers, used, size(efforts), efforts)
      state%tunings%inherited = efforts
      call take_next(numbers, used, size(state%shapes), state%shapes)
      state%contours(:, mapped(state)) = reshape(numbers(used + 1:), [size(state%contours, 1), size(mapped(state))])
   end subroutine inherit

   !> The pieces on shared contours.
   pure function mapped(state)
      class(state_t), intent(in) :: state
      integer, allocatable :: mapped(:)
      integer :: i

      mapped = pack([(i, i=1, size(state%pieces))], state%pieces%method == shared_contour)
   end function mapped

   !> The sizes of the forms, and the coefficients of each term that is trained.
   pure function outline(state)
      class(state_t), intent(in) :: state
      real(dp), allocatable :: outline(:)
      integer :: k, i

      outline = state%forms%size
      do k = 1, size(state%is_tuned)
         i = findloc(state%pieces%term, k, 1)
         if (i > 0 .and. state%is_tuned(k)) outline = [outline, state%pieces(i)%slots%re, state%pieces(i)%slots%im]
      end do
   end function outline

   pure subroutine take_next(numbers, used, n, array)
      real(dp), intent(in) :: numbers(:)
      integer, intent(inout) :: used
      integer, intent(in) :: n
      real(dp), intent(out) :: array(n)

      array = numbers(used + 1:used + n)
      used = used + n
   end subroutine take_next
end module sectorc_rounds_saving
