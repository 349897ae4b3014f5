!> How a caller follows an integration and ends it early. The library itself neither prints nor stops.
module sectorc_integrator_stopping
   use omp_lib, only: omp_get_wtime
   use sectorc_base_kinds, only: dp
   use sectorc_settings, only: result_t, running, out_of_time, interrupted
   implicit none(type, external)
   private
   public :: monitor_t, progress_reporter, reason_to_stop

   !> Set this, from a signal handler for instance, to get the best result so far.
   logical, volatile, public :: stop_requested = .false.

   abstract interface
      subroutine progress_reporter(so_far)
         import :: result_t
         implicit none(type, external)
         type(result_t), intent(in) :: so_far
      end subroutine progress_reporter
   end interface

   type :: monitor_t
      real(dp) :: deadline = huge(1.0_dp)
      !> Until every piece has an estimate there is nothing to return, so nothing stops the work.
      logical :: may_stop = .false.
      !> Whether a batch must be begun even if the deadline has passed.
      logical :: owes_work = .false.
   end type monitor_t

contains

   integer function reason_to_stop(monitor) result(reason)
      type(monitor_t), intent(in) :: monitor

      reason = running
      if (.not. monitor%may_stop) return
      if (omp_get_wtime() > monitor%deadline .and. .not. monitor%owes_work) reason = out_of_time
      if (stop_requested) reason = interrupted
   end function reason_to_stop
end module sectorc_integrator_stopping
