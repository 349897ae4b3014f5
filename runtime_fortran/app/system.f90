!> Output and signals, through POSIX calls, which report what Fortran's own I/O hides.
module sectorc_app_system
   use, intrinsic :: iso_c_binding, only: c_char, c_funloc, c_funptr, c_int, c_intptr_t, c_null_funptr, c_size_t
   use sectorc_integrator_stopping, only: stop_requested, lacks_estimate
   use sectorc_parallel_ranks, only: this_rank
   use sectorc_base_text, only: text_t
   implicit none(type, external)
   private
   public :: print_line, tell, show_status, catch_signals, arguments, leave

   !> Whether something could not be written to standard output, and whether that is because its reader has gone.
   logical, protected, public :: output_failed = .false., output_closed = .false.
   integer(c_int), parameter :: standard_output = 1, standard_error = 2, sigint = 2, sigalrm = 14, sigterm = 15, epipe = 32
   character(*), parameter :: erase_line = achar(13)//achar(27)//"[K"
   !> How long a first estimate may still take after a signal, in microseconds.
   integer(c_int), parameter :: grace = 850000
   logical :: status_shown = .false.

   interface
      integer(c_intptr_t) function c_write(descriptor, buffer, count) bind(c, name="write")
         import :: c_char, c_int, c_intptr_t, c_size_t
         implicit none(type, external)
         integer(c_int), intent(in), value :: descriptor
         ! allow(assumed-size)
         character(kind=c_char), intent(in) :: buffer(*)
         integer(c_size_t), intent(in), value :: count
      end function c_write

      integer(c_int) function c_isatty(descriptor) bind(c, name="isatty")
         import :: c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: descriptor
      end function c_isatty

      type(c_funptr) function c_signal(number, handler) bind(c, name="signal")
         import :: c_funptr, c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: number
         type(c_funptr), intent(in), value :: handler
      end function c_signal

      integer(c_int) function c_ualarm(microseconds, interval) bind(c, name="ualarm")
         import :: c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: microseconds, interval
      end function c_ualarm

      subroutine leave_at_once(status) bind(c, name="_exit")
         import :: c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: status
      end subroutine leave_at_once

      !> Unlike `stop`, this prints nothing with any compiler.
      subroutine leave(status) bind(c, name="exit")
         import :: c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: status
      end subroutine leave
   end interface

contains

   function arguments() result(words)
      type(text_t), allocatable :: words(:)
      integer :: i, length

      allocate (words(command_argument_count()))
      do i = 1, size(words)
         call get_command_argument(i, length=length)
         allocate (character(length) :: words(i)%text)
         if (length > 0) call get_command_argument(i, words(i)%text)
      end do
   end function arguments

   !> One line to standard output, at once. Only the first rank writes.
   subroutine print_line(line)
      character(*), intent(in) :: line

      call show_status("")
      call send(standard_output, line//achar(10))
   end subroutine print_line

   !> One line to standard error.
   subroutine tell(line)
      character(*), intent(in) :: line

      call show_status("")
      call send(standard_error, line//achar(10))
   end subroutine tell

   !> A line that the next one overwrites, if standard error is a terminal.
   subroutine show_status(line)
      character(*), intent(in) :: line

      if (c_isatty(standard_error) == 0 .or. (line == "" .and. .not. status_shown)) return
      call send(standard_error, erase_line//line)
      status_shown = line /= ""
   end subroutine show_status

   subroutine send(descriptor, text)
      integer(c_int), intent(in) :: descriptor
      character(*), intent(in) :: text
      integer(c_intptr_t) :: sent, count
      intrinsic :: ierrno

      sent = 0
      do while (this_rank == 0 .and. sent < len(text))
         count = c_write(descriptor, text(sent + 1:), int(len(text) - sent, c_size_t))
         if (count <= 0 .and. descriptor == standard_output) then
            output_closed = ierrno() == epipe
            output_failed = .true.
         end if
         if (count <= 0) return
         sent = sent + count
      end do
   end subroutine send

   subroutine catch_signals()
      type(c_funptr) :: previous

      previous = c_signal(sigint, c_funloc(on_signal))
      previous = c_signal(sigterm, c_funloc(on_signal))
      previous = c_signal(sigalrm, c_funloc(on_alarm))
   end subroutine catch_signals

   !> The first Ctrl-C asks for the best result so far, and a second one ends the program.
   subroutine on_signal(number) bind(c, name="sectorc_on_signal")
      integer(c_int), intent(in), value :: number
      type(c_funptr) :: previous
      integer(c_int) :: ignored

      if (.not. stop_requested) ignored = c_ualarm(grace, 0)
      stop_requested = .true.
      if (number == sigint) previous = c_signal(sigint, c_null_funptr)
   end subroutine on_signal

   !> With no result to give there is nothing to wait for. A checkpoint is only ever replaced whole.
   subroutine on_alarm(number) bind(c, name="sectorc_on_alarm")
      integer(c_int), intent(in), value :: number

      if (.not. lacks_estimate) return
      if (status_shown) call send(standard_error, erase_line)
      call send(standard_error, "interrupted before there was a first estimate"//achar(10))
      call leave_at_once(1)
   end subroutine on_alarm
end module sectorc_app_system
