!> Save an integration, and take it up again. docs/formats.md describes the file.
!>
!> The integrators go on exactly where they were, if they are the same. If not, the estimate is kept as finished work.
module sectorc_store_checkpoint
   use sectorc_base_failure, only: failure_t, fail, run_failed, bad_input
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: mixed
   use sectorc_integrator_estimate, only: estimate_t
   use sectorc_integrator_interface, only: task_t
   use sectorc_model, only: model_t
   use sectorc_parallel_ranks, only: this_rank, add_over_ranks
   use sectorc_settings, only: by_product
   use sectorc_store_estimates, only: packed_estimate, unpacked_estimate
   use sectorc_store_files, only: replace_file, read_file
   use sectorc_store_format_1, only: is_format_1, read_estimate, is_of_this_build
   use sectorc_store_header, only: entry_of, title, newline
   use sectorc_team_members, only: team_t, saved_team, load_team
   implicit none(type, external)
   private
   public :: save_checkpoint, load_checkpoint

contains

   !> `shown` is the estimate that the result so far is made of, if there is one yet.
   subroutine save_checkpoint(header, model, task, team, shown, failure)
      character(*), intent(in) :: header
      type(model_t), intent(in) :: model
      type(task_t), intent(in) :: task
      type(team_t), intent(in) :: team
      type(estimate_t), allocatable, intent(in) :: shown
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: content
      real(dp), allocatable :: numbers(:)
      real(dp) :: failed(1)
      logical :: done

      done = .true.
      if (this_rank == 0) then
         numbers = [real(dp) ::]
         if (allocated(team%earlier)) numbers = packed_estimate(model, task%unit, team%earlier)
         if (allocated(shown)) numbers = packed_estimate(model, task%unit, shown)
         numbers = [real(size(numbers), dp), numbers, merge(1.0_dp, 0.0_dp, allocated(team%earlier)), team%earlier_evaluations, &
                    saved_team(team)]
         content = header//transfer(numbers, repeat(" ", 8*size(numbers)))
         call replace_file(task%settings%checkpoint, content//checksum(content), done)
      end if
      failed = merge(0, 1, done)
      call add_over_ranks(1, failed)
      if (failed(1) > 0) call fail(failure, run_failed, "cannot write the checkpoint "//task%settings%checkpoint//"; is its " &
                                   //"folder there, and the disk not full? An earlier checkpoint is left as it was")
   end subroutine save_checkpoint

   !> `header` is that of this run, and `found` that of the file. The team is left as it is if there is no file.
   subroutine load_checkpoint(header, found, model, task, team, failure)
      character(*), intent(in) :: header, found
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(team_t), intent(inout) :: team
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: numbers(:)
      character(:), allocatable :: problem
      real(dp) :: lengths(2)
      logical :: is_same
      integer :: n

      numbers = [real(dp) ::]
      problem = ""
      if (this_rank == 0) call read_numbers(task%settings%checkpoint, found, numbers, problem)
      if (size(numbers) > 0) problem = difference(header, found, model)
      lengths = [len(problem), size(numbers)]
      call add_over_ranks(2, lengths)
      if (lengths(1) > 0) call fail(failure, bad_input, "the checkpoint "//task%settings%checkpoint//" "//problem &
                                    //"; it is left as it is. Name another file")
      if (lengths(1) > 0 .or. lengths(2) == 0) return
      if (this_rank /= 0) numbers = spread(0.0_dp, 1, nint(lengths(2)))
      call add_over_ranks(size(numbers), numbers)
      if (is_format_1(found)) then
         call read_estimate(model, found, numbers, any(task%plans%integrator /= by_product), team%members(1)%it, team%earlier)
      else
         n = nint(numbers(1))
         is_same = entry_of(found, "method") == entry_of(header, "method")
         if (n > 0 .and. (numbers(n + 2) > 0 .or. .not. is_same)) then
            team%earlier = unpacked_estimate(model, task%unit, numbers(2:n + 1))
         end if
         if (is_same) then
            team%earlier_evaluations = numbers(n + 3)
            call load_team(team, numbers(n + 4:), model, task, failure)
            return
         end if
      end if
      if (allocated(team%earlier)) team%earlier_evaluations = team%earlier%evaluations
   end subroutine load_checkpoint

   subroutine read_numbers(path, header, numbers, problem)
      character(*), intent(in) :: path, header
      real(dp), allocatable, intent(inout) :: numbers(:)
      character(:), allocatable, intent(inout) :: problem
      character(:), allocatable :: content
      logical :: exists

      inquire (file=path, exist=exists)
      if (.not. exists) return
      call read_file(path, content)
      if (.not. allocated(content)) then
         problem = "cannot be read"
      else if (header == "") then
         problem = "is damaged, or is not a checkpoint"
      else if (index(header, title//"2"//newline) /= 1 .and. .not. is_format_1(header)) then
         problem = "has a format that this version of sectorc does not know"
      else if (content(len(content) - 7:) /= checksum(content(:len(content) - 8))) then
         problem = "is damaged"
      else
         numbers = transfer(content(len(header) + 1:len(content) - 8), numbers, (len(content) - len(header) - 8)/8)
      end if
   end subroutine read_numbers

   !> Nothing, if the file is of this run.
   pure function difference(header, found, model) result(problem)
      character(*), intent(in) :: header, found
      type(model_t), intent(in) :: model
      character(:), allocatable :: problem, key
      character(*), parameter :: keys(*) = [character(11) :: "integrator", "integral", "point", "seed", "deformation", "sheet", &
                                            "contour"]
      logical :: agrees
      integer :: k

      do k = 1, size(keys)
         key = trim(keys(k))
         agrees = entry_of(found, key) == entry_of(header, key)
         if (is_format_1(found) .and. key == "integral") agrees = is_of_this_build(model, found)
         if (is_format_1(found) .and. key == "contour") agrees = .true.
         problem = "is for another "//key
         if (.not. agrees) return
      end do
      problem = ""
   end function difference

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
end module sectorc_store_checkpoint
