!> Errors as values. A routine that can fail has an allocatable `failure`, which it leaves unallocated on success.
module sectorc_base_failure
   implicit none(type, external)
   private
   public :: failure_t, fail, exit_status

   !> The input is at fault; or is on a Landau singularity.
   integer, parameter, public :: bad_input = 1, pinched = 9
   !> This build lacks something: leave to use a contour, kernels, deformed ones, numerators multiplied out, or the
   !> integrals as they were given.
   integer, parameter, public :: needs_deformation = 2, needs_kernels = 5, needs_deformed_kernels = 6, needs_multiplying = 7, &
                                 needs_whole = 10
   !> The point is more singular than the generic one, and needs a build of its own; or one with every parameter fixed.
   integer, parameter, public :: singular_point = 3, special_point = 8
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
