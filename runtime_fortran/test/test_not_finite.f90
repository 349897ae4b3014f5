program test_not_finite
   use checks, only: check
   use sectorc_driver, only: integrate
   use sectorc_base_failure, only: failure_t, run_failed
   use sectorc_base_kinds, only: qp
   use sectorc_model, only: model_t
   use sectorc_settings, only: settings_t, result_t, by_lattice
   use toy, only: toy_model
   implicit none(type, external)
   type(model_t) :: model
   type(result_t) :: result
   type(failure_t), allocatable :: failure

   call toy_model(model)
   call integrate(model, [(-0.5_qp, 0.0_qp)], settings_t(integrator=by_lattice), result, failure)
   call check(allocated(failure), "a NaN is reported")
   call check(failure%kind == run_failed .and. index(failure%message, "sector 1") > 0, "with its sector")
end program test_not_finite
