program main
   use sectorc_app_application, only: run_application
   use sectorc_model, only: model_t, describer
   implicit none(type, external)
   procedure(describer) :: describe
   type(model_t) :: model
   integer :: status

   call describe(model)
   status = run_application(model)
   stop status, quiet=.true.
end program main
