!> Show how an integration is getting on, and keep its history.
module sectorc_app_progress
   use sectorc_base_kinds, only: dp
   use sectorc_settings, only: result_t
   use sectorc_app_system, only: show_status
   use sectorc_base_text, only: text_t, append, joined, rounded_text
   implicit none(type, external)
   private
   public :: start_progress, report_progress, json_history

   type(text_t), allocatable :: history(:)
   real(dp) :: noted_at

contains

   subroutine start_progress()
      if (allocated(history)) deallocate (history)
      allocate (history(0))
      noted_at = 0
      call show_status("working on a first estimate")
   end subroutine start_progress

   subroutine report_progress(so_far)
      type(result_t), intent(in) :: so_far
      character(:), allocatable :: entry
      integer :: last

      if (so_far%seconds > 0.2_dp) call show_status(rounded_text(so_far%seconds, 3)//" s, "//rounded_text(so_far%evaluations, 2) &
                                                    //" evaluations: the worst error is "//rounded_text(so_far%shortfall, 2) &
                                                    //" times the target")
      entry = '{"seconds": '//rounded_text(so_far%seconds, 4)//', "operations": '//rounded_text(so_far%operations, 4) &
              //', "shortfall": '//rounded_text(so_far%shortfall, 4) &
              //', "tuning_seconds": '//rounded_text(so_far%seconds_before_sampling, 4)//"}"
      ! One entry for each few percent of time keeps the history of a long run short.
      if (so_far%seconds > 1.03_dp*noted_at .or. size(history) == 0) then
         call append(history, entry)
         noted_at = so_far%seconds
      else
         last = size(history)
         history(last)%text = entry
      end if
   end subroutine report_progress

   function json_history() result(text)
      character(:), allocatable :: text

      text = "["//joined(history, ", ")//"]"
   end function json_history
end module sectorc_app_progress
