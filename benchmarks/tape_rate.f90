!> How fast one core runs the tapes of a model at its own point: nanoseconds and floating-point operations for a point.
!> Only additions and multiplications outside functions are counted. It is linked with the runtime's app/model_file.f90.
program tape_rate
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp, lanes
   use sectorc_contour_cell, only: set_coefficients, set_shape
   use sectorc_contour_shape, only: form_t, form_of, shape_of, plain_shape
   use sectorc_driver, only: check_point
   use sectorc_integrator_interface, only: task_t
   use sectorc_model, only: model_t, describer
   use sectorc_piece_record, only: piece_t, taped_piece
   use sectorc_settings, only: settings_t
   use sectorc_tape_adjoint, only: adjoint_t, prepare_adjoint
   use sectorc_tape_machine, only: tape_t, run_tape, op_sum, op_product, op_add, op_subtract, op_add_complex, op_subtract_complex
   implicit none(type, external)
   procedure(describer) :: describe
   integer, parameter :: repeats = 500
   type(model_t) :: model
   type(task_t) :: task
   type(failure_t), allocatable :: failure
   type(form_t) :: form
   type(piece_t) :: piece
   real(dp), allocatable :: t(:, :), f(:, :)
   real(dp) :: start, finish, seconds, flops
   integer :: cell, k

   call describe(model)
   call check_point(model, model%defaults, settings_t(), task, failure)
   seconds = 0
   flops = 0
   associate (term => model%terms(1), plan => task%plans(1))
      form = form_of(term, plan%steering, task%evaluated(1)%slots)
      allocate (t(lanes, term%dimension))
      call random_number(t)
      do cell = 1, size(term%cells, 2)
         piece = taped_piece(term, task%evaluated(1), cell, plan%steering, plan%phases, task%own_unit)
         call set_coefficients(piece%cell, [(1.0_dp, 0.0_dp), piece%slots])
         call set_shape(piece%cell, shape_of(form, plain_shape(form, 1.0_dp), 1.0_dp))
         allocate (f(lanes, size(piece%cell%tape%outputs)))
         call cpu_time(start)
         do k = 1, repeats
            call run_tape(piece%cell%tape, term%dimension, t, t, f)
         end do
         call cpu_time(finish)
         deallocate (f)
         seconds = seconds + finish - start
         flops = flops + flops_in(piece%cell%tape)
      end do
      print *, 1e9_dp*seconds/lanes/repeats/size(term%cells, 2), flops/size(term%cells, 2)
   end associate

contains

   integer function flops_in(tape) result(count)
      type(tape_t), intent(in) :: tape
      type(adjoint_t) :: adjoint
      integer :: n

      call prepare_adjoint(adjoint, tape, [0, 0])
      count = 0
      do n = 1, size(adjoint%starts)
         associate (code => tape%code(adjoint%starts(n):))
            if (code(1) == op_sum) count = count + 2*code(3) - 1
            if (code(1) == op_product) count = count + 1
            if (any(code(1) == [op_add, op_subtract])) count = count + 2*code(4)
            if (any(code(1) == [op_add_complex, op_subtract_complex])) count = count + 8
         end associate
      end do
   end function flops_in
end program tape_rate
