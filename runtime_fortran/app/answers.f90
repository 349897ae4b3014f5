!> What the program tells `sectorc` about a point, without integrating it.
module sectorc_app_answers
   use sectorc_base_failure, only: failure_t, needs_deformation, needs_kernels, needs_deformed_kernels, needs_multiplying, &
                                   needs_whole, special_point
   use sectorc_base_kinds, only: qp
   use sectorc_base_text, only: text_t
   use sectorc_driver, only: check_point
   use sectorc_integrator_interface, only: task_t
   use sectorc_integrator_plan, only: plan_text
   use sectorc_model, only: model_t
   use sectorc_settings, only: settings_t
   implicit none(type, external)
   private
   public :: answer

   character, parameter :: tab = achar(9)
   !> What a build may lack.
   integer, parameter :: kinds(*) = [needs_deformation, needs_kernels, needs_deformed_kernels, needs_multiplying, special_point, &
                                     needs_whole]
   character(*), parameter :: words(0:*) = [character(10) :: "other", "physical", "real", "deformed", "multiplied", "special", &
                                            "whole"]

contains

   !> One line, split by tabs. To --check it is "ok", or what the build lacks and the values given. --check-values has "at"
   !> and the two parts of every parameter for "ok". To --plan it is the plan of each integral, or why there is none.
   function answer(model, point, settings, given, question) result(line)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(text_t), intent(in) :: given(:)
      character(*), intent(in) :: question
      character(:), allocatable :: line
      type(failure_t), allocatable :: failure
      type(task_t) :: task
      character(100) :: parts
      integer :: k

      call check_point(model, point, settings, task, failure)
      if (question == "--plan" .and. allocated(task%plans)) then
         line = "plans"
         do k = 1, size(task%plans)
            line = line//tab//plan_text(task%plans(k))
         end do
      else if (question == "--plan") then
         line = "none"//tab//failure%message
      else if (allocated(failure)) then
         line = trim(words(findloc(kinds, failure%kind, 1)))
         do k = 1, size(given)
            if (allocated(given(k)%text)) line = line//tab//model%parameters(k)%text//"="//given(k)%text
         end do
      else if (question == "--check") then
         line = "ok"
      else
         line = "at"
         do k = 1, size(point)
            write (parts, "(2es45.34e4)") point(k)
            line = line//tab//model%parameters(k)%text//"="//trim(parts)
         end do
      end if
   end function answer
end module sectorc_app_answers
