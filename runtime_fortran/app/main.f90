program main
   use sectorc_app_application, only: run_application
   use sectorc_app_system, only: leave
   use sectorc_model, only: model_t, describer
   implicit none(type, external)
   procedure(describer) :: describe
   type(model_t) :: model

   call describe(model)
   call leave(run_application(model))
end program main
