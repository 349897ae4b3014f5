!> The thin C interface behind the library that `sectorc compile --library` builds.
module sectorc_library
   use, intrinsic :: iso_c_binding, only: c_char, c_double, c_double_complex, c_int, c_int64_t, c_null_char
   use sectorc_driver, only: integrate
   use sectorc_base_failure, only: failure_t, fail, exit_status, bad_input
   use sectorc_base_kinds, only: qp
   use sectorc_model, only: model_t
   use sectorc_settings, only: settings_t, result_t, converged, reason_name
   use sectorc_base_special_functions, only: is_finite
   use sectorc_base_text, only: append, joined
   implicit none(type, external)
   private
   public :: options_t, integrate_for_c

   integer, parameter, public :: message_length = 512

   !> `sectorc_options` in the header. A negative abs or max_time, or threads = 0, means the default.
   type, bind(c) :: options_t
      real(c_double) :: rel, abs, max_time
      integer(c_int64_t) :: seed
      integer(c_int) :: threads
   end type options_t

contains

   !> Returns what the program's exit status would be. `message` gets the failure or the warnings, ended by a null.
   integer(c_int) function integrate_for_c(model, point, options, values, errors, message) result(status)
      type(model_t), intent(in) :: model
      complex(c_double_complex), intent(in) :: point(:)
      type(options_t), intent(in) :: options
      complex(c_double_complex), intent(out) :: values(:), errors(:)
      character(kind=c_char), intent(out) :: message(message_length)
      type(settings_t) :: settings
      type(result_t) :: result
      type(failure_t), allocatable :: failure
      character(:), allocatable :: text

      settings = settings_t(rel=options%rel, abs=options%abs, seed=options%seed, threads=options%threads)
      if (options%max_time >= 0) settings%max_time = options%max_time
      if (.not. all(is_finite(cmplx([point, cmplx([options%rel, options%abs], kind=c_double)], kind=qp)))) then
         call fail(failure, bad_input, "a parameter or a tolerance is not finite")
      else if (options%rel < 0 .or. max(options%rel, options%abs) <= 0) then
         call fail(failure, bad_input, "rel must not be negative, and rel or abs must be positive")
      else
         call integrate(model, cmplx(point, kind=qp), settings, result, failure)
      end if
      if (allocated(failure)) then
         values = transfer([-1_c_int64_t, -1_c_int64_t], values(1))  ! NaN
         errors = values
         status = exit_status(failure)
         text = failure%message
      else
         values = result%values
         errors = result%errors
         status = merge(0, 3, result%reason == converged)
         if (status /= 0) call append(result%warnings, "the precision was not reached: "//reason_name(result%reason))
         text = joined(result%warnings, "; ")
      end if
      text = text(:min(len(text), message_length - 1))//c_null_char
      message(:len(text)) = transfer(text, message, len(text))
   end function integrate_for_c
end module sectorc_library
