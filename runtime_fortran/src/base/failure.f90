!> Errors as values. A routine that can fail has an allocatable `failure`, which it leaves unallocated on success.
module sectorc_base_failure
   implicit none(type, external)
   private
   public :: failure_t, fail, exit_status

   !> The input is at fault.
   integer, parameter, public :: bad_input = 1
   !> The point needs deformed kernels, and this build has none.
   integer, parameter, public :: needs_deformation = 2
   !> The point is more singular than the generic one, and needs a build of its own.
   integer, parameter, public :: singular_point = 3
   !> Anything else.
   integer, parameter, public :: run_failed = 4

   type :: failure_t
      integer :: kind
      character(:), allocatable :: message
   end type failure_t

contains

   pure subroutine fail(failure, kind, message)
      type(failure_t), allocatable, intent(out) :: failure
      integer, intent(in) :: kind
      character(*), intent(in) :: message

      allocate (failure)
      failure%kind = kind
      failure%message = message
   end subroutine fail

   pure integer function exit_status(failure)
      type(failure_t), intent(in) :: failure

      exit_status = merge(1, 2, failure%kind == run_failed)
   end function exit_status
end module sectorc_base_failure
