program test_driver
   use checks, only: check
   use toy, only: toy_model
   use sectorc_base_failure, only: failure_t, singular_point
   use sectorc_base_kinds, only: dp, qp, pi
   use sectorc_driver, only: integrate, check_point
   use sectorc_integrator_interface, only: task_t
   use sectorc_integrator_stopping, only: stop_requested
   use sectorc_model, only: model_t
   use sectorc_settings, only: settings_t, result_t, converged, interrupted, rounding_limit, by_vegas, by_lattice
   use sectorc_team_members, only: team_t, assemble
   implicit none(type, external)
   complex(qp), parameter :: one(1) = 1
   type(model_t) :: model
   type(task_t) :: task
   type(team_t) :: team
   type(result_t) :: result, other
   type(failure_t), allocatable :: failure

   call toy_model(model)
   call integrate(model, one, settings_t(rel=1e-12_dp, integrator=by_lattice, threads=1), result, failure)
   call check(result%reason == converged .and. covers(result), "a lattice converges")
   call integrate(model, one, settings_t(rel=1e-12_dp, integrator=by_lattice, threads=3), other, failure)
   call check(all(other%values == result%values .and. other%errors == result%errors), "threads change no digit")

   call integrate(model, one, settings_t(rel=1e-4_dp, integrator=by_vegas), result, failure)
   call check(result%reason == converged .and. covers(result), "VEGAS converges")
   call check(abs(result%chi2/result%degrees_of_freedom - 1) < 0.7_dp, "its chi^2 is near its degrees of freedom")

   call integrate(model, one, settings_t(rel=1e-18_dp, integrator=by_lattice), result, failure)
   call check(result%reason == rounding_limit .and. covers(result), "too many digits")

   stop_requested = .true.
   call integrate(model, one, settings_t(rel=1e-14_dp, integrator=by_vegas), result, failure)
   call check(result%reason == interrupted .and. covers(result), "an interrupted run still has a result")
   stop_requested = .false.

   call check_point(model, one, settings_t(integrator=by_lattice), task, failure)
   call assemble(team, model, task, failure)
   call check(team%first_busy() == 2 .and. .not. team%has_estimate(), "a sampler plans its first round")
   call team%members(2)%it%let_count(1, 1, .false.)
   call check(team%has_estimate(), "and needs no estimate of a sector that does not count")

   call integrate(model, 0*one, settings_t(), result, failure)
   call check(allocated(failure), "a vanishing coefficient is refused")
   call check(failure%kind == singular_point, "as a singular point")

contains

   logical function covers(found)
      type(result_t), intent(in) :: found

      covers = abs(found%values(1) - pi**2/12) <= 4*abs(found%errors(1))
   end function covers
end program test_driver
