!> Save the state of an integration, and take it up again. docs/formats.md describes the file.
module sectorc_store_checkpoint
   use sectorc_base_failure, only: failure_t, fail, bad_input, run_failed
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: mixed
   use sectorc_base_text, only: text_t, joined
   use sectorc_parallel_ranks, only: this_rank, add_over_ranks
   use sectorc_prepare_point, only: prepared_t
   use sectorc_store_files, only: read_file, replace_file
   use sectorc_store_grids, only: packed_grids, unpack_grids
   use sectorc_store_header, only: has_line, lines_of_format_1, integrator_line, newline
   use sectorc_store_state, only: state_t, course_t, progress_t, tuning_t
   implicit none(type, external)
   private
   public :: save_checkpoint, load_checkpoint

   character(*), parameter :: title = "sectorc checkpoint, format "
   integer, parameter :: course_words = 6, progress_words = 12, tuning_words = 8

contains

   subroutine save_checkpoint(path, header, state, failure)
      character(*), intent(in) :: path
      type(text_t), intent(in) :: header(:)
      type(state_t), intent(in) :: state
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: content
      real(dp), allocatable :: numbers(:)
      real(dp) :: failed(1)
      logical :: done

      done = .true.
      if (this_rank == 0) then
         numbers = [packed(state), packed_grids(state%ledger), packed_unfinished(state)]
         ! What needs nothing newer is written so that the programs of earlier releases can read it.
         content = trim(merge("1  ", "1.1", size(header) == lines_of_format_1 .and. all(state%unfinished%points == 0)))
         content = title//content//newline//joined(header, newline)//newline//transfer(numbers, repeat(" ", 8*size(numbers)))
         call replace_file(path, content//checksum(content), done)
      end if
      failed = merge(0, 1, done)
      call add_over_ranks(1, failed)
      if (failed(1) > 0) call fail(failure, run_failed, "cannot write the checkpoint "//path//"; is its folder there, " &
                                   //"and the disk not full? An earlier checkpoint is left as it was")
   end subroutine save_checkpoint

   !> Leaves the state as it is if there is no such file. The first rank reads it, for all.
   subroutine load_checkpoint(path, header, prepared, state, failure)
      character(*), intent(in) :: path
      type(text_t), intent(in) :: header(:)
      type(prepared_t), intent(in) :: prepared
      type(state_t), intent(inout) :: state
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: numbers(:)
      character(:), allocatable :: problem
      real(dp) :: lengths(2)
      integer :: fixed

      numbers = packed(state)
      fixed = size(numbers)
      problem = ""
      lengths = 0
      if (this_rank == 0) then
         call read_numbers(path, header, numbers, problem)
         lengths = [len(problem), size(numbers)]
      end if
      call add_over_ranks(2, lengths)
      if (this_rank /= 0) numbers = spread(0.0_dp, 1, nint(lengths(2)))
      if (lengths(1) > 0) then
         call fail(failure, bad_input, "the checkpoint "//path//" "//problem//"; it is left as it is. Name another file")
         return
      end if
      call add_over_ranks(size(numbers), numbers)
      call unpack_state(numbers, state)
      if (size(numbers) > fixed) call unpack_grids(numbers, fixed, prepared%ruled, state%ledger)
      call unpack_unfinished(numbers(fixed + 1:), state)
   end subroutine load_checkpoint

   subroutine read_numbers(path, header, numbers, problem)
      character(*), intent(in) :: path
      type(text_t), intent(in) :: header(:)
      real(dp), allocatable, intent(inout) :: numbers(:)
      character(:), allocatable, intent(inout) :: problem
      character(:), allocatable :: content
      integer :: start, k
      logical :: exists

      inquire (file=path, exist=exists)
      if (.not. exists) return
      call read_file(path, content)
      if (.not. allocated(content)) then
         problem = "cannot be read"
      else if (index(content, title) /= 1) then
         problem = "is damaged, or is not a checkpoint"
      else if (index(content, title//"1"//newline) /= 1 .and. index(content, title//"1.1"//newline) /= 1) then
         problem = "has a format that this version of sectorc does not know"
      else if (content(len(content) - 7:) /= checksum(content(:len(content) - 8))) then
         problem = "is damaged"
      else if (.not. has_line(content, header(integrator_line)%text)) then
         problem = "is for another integrator"
      end if
      if (problem /= "") return
      start = index(content, newline) + 1
      do k = 1, size(header)
         if (problem /= "") return
         associate (line => header(k)%text)
            if (content(start:min(len(content), start + len(line))) /= line//newline) then
               problem = "is for another "//line(:index(line, ":") - 1)
            end if
            start = start + len(line) + 1
         end associate
      end do
      if (problem /= "") return
      k = (len(content) - start + 1 - 8)/8
      if (k < size(numbers) .or. (k > size(numbers) .and. index(content, title//"1"//newline) == 1)) then
         problem = "is for another set of sectors"
      else
         numbers = transfer(content(start:len(content) - 8), numbers, k)
      end if
   end subroutine read_numbers

   pure character(8) function checksum(content)
      character(*), intent(in) :: content
      character(8) :: word
      integer(i8) :: hash
      integer :: i

      hash = len(content)
      do i = 1, len(content), 8
         word = content(i:min(i + 7, len(content)))
         hash = mixed(hash, transfer(word, hash))
      end do
      checksum = transfer(hash, checksum)
   end function checksum

   pure function packed(state) result(numbers)
      type(state_t), intent(in) :: state
      real(dp), allocatable :: numbers(:)

      associate (c => state%course, p => state%pieces)
         numbers = [c%rate, c%planned_from, c%planned_growth, c%marked_shortfall, c%marked_variance, c%marked_operations, &
                    real([p%level, p%replicas, p%planned_level, p%planned_replicas, p%jobs, &
                                        p%shrinks, p%tuned_level], dp), &
                    p%points, p%chi2, p%degrees_of_freedom, p%evaluations, p%operations, &
                    state%means, state%variances, state%magnitudes, state%pulls, state%contours, state%grids]
      end associate
      if (size(state%tunings) == 0) return
      numbers = [numbers, merge(1.0_dp, 0.0_dp, state%is_changing), &
                 transfer(state%tunings, 1.0_dp, tuning_words*size(state%tunings)), &
                 state%shapes, state%standing%means, state%standing%variances, state%standing%magnitudes]
   end function packed

   pure subroutine unpack_state(numbers, state)
      real(dp), intent(in) :: numbers(:)
      type(state_t), intent(inout) :: state
      real(dp) :: x(progress_words)
      integer :: used, count, i, n(7)

      state%course = course_t(numbers(1), numbers(2), numbers(3), numbers(4), numbers(5), numbers(6))
      count = size(state%pieces)
      used = course_words + progress_words*count
      do i = 1, count
         x = numbers(course_words + i:used:count)
         n = nint(x(:7))
         state%pieces(i) = progress_t(n(1), n(2), n(3), n(4), n(5), n(6), n(7), x(8), x(9), x(10), x(11), x(12))
      end do
      call take(numbers, used, size(state%means), state%means)
      call take(numbers, used, size(state%variances), state%variances)
      call take(numbers, used, size(state%magnitudes), state%magnitudes)
      call take(numbers, used, size(state%pulls), state%pulls)
      call take(numbers, used, size(state%contours), state%contours)
      call take(numbers, used, size(state%grids), state%grids)
      if (size(state%tunings) == 0) return
      state%is_changing = numbers(used + 1) > 0
      state%tunings = transfer(numbers(used + 2:used + 1 + tuning_words*size(state%tunings)), tuning_t(), size(state%tunings))
      used = used + 1 + tuning_words*size(state%tunings)
      call take(numbers, used, size(state%shapes), state%shapes)
      call take(numbers, used, size(state%means), state%standing%means)
      call take(numbers, used, size(state%means), state%standing%variances)
      call take(numbers, used, size(state%means), state%standing%magnitudes)
   end subroutine unpack_state

   !> For each job that has been begun: its piece, its number of items, the points done, and the records.
   pure function packed_unfinished(state) result(numbers)
      type(state_t), intent(in) :: state
      real(dp), allocatable :: numbers(:)
      integer :: i

      allocate (numbers(0))
      do i = 1, size(state%unfinished)
         associate (job => state%unfinished(i))
            if (job%points > 0) numbers = [numbers, real([i, size(job%records, 2)], dp), job%points, job%records]
         end associate
      end do
   end function packed_unfinished

   pure subroutine unpack_unfinished(numbers, state)
      real(dp), intent(in) :: numbers(:)
      type(state_t), intent(inout) :: state
      integer :: used, i

      used = 0
      do while (used < size(numbers))
         i = nint(numbers(used + 1))
         allocate (state%unfinished(i)%records(state%record_size, nint(numbers(used + 2))))
         state%unfinished(i)%points = numbers(used + 3)
         used = used + 3
         call take(numbers, used, size(state%unfinished(i)%records), state%unfinished(i)%records)
      end do
   end subroutine unpack_unfinished

   pure subroutine take(numbers, used, n, array)
      real(dp), intent(in) :: numbers(:)
      integer, intent(inout) :: used
      integer, intent(in) :: n
      real(dp), intent(out) :: array(n)

      array = numbers(used + 1:used + n)
      used = used + n
   end subroutine take
end module sectorc_store_checkpoint
