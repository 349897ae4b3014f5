!> The backward run of a tape that has every instruction, against finite differences; and what a map must conserve.
program test_gradients
   use checks, only: check
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_base_random, only: uniform
   use sectorc_base_width, only: width
   use sectorc_contour_maps, only: recorded_map, map_at, map_size, tame_map
   use sectorc_tape_adjoint, only: adjoint_t, prepare_adjoint, keep_values, pull_back, constant_slopes
   use sectorc_tape_functions, only: logarithm
   use sectorc_tape_jets, only: product_of, inverse_of
   use sectorc_tape_layout, only: laid_out
   use sectorc_tape_machine, only: tape_t, set_constants, run_tape, op_exp, op_turn, op_decay
   use sectorc_tape_recorder, only: recorder_t, value_t, zero, one, start_recording, input, reserve, add, add_weighted, &
                                    add_product, closed, applied, times_i
   implicit none(type, external)
   real(dp), parameter :: step = 1e-6_dp, numbers(3) = [0.7_dp, -1.3_dp, 0.4_dp]
   type(tape_t) :: tape
   type(adjoint_t) :: adjoint
   real(dp) :: x(width, 2), seeds(width, 3), f(width, 3), by_x(width, 2), by_numbers(3), move(3)
   integer :: before, k

   call record_everything()
   x = reshape(0.5_dp + uniform(1_i8, [(int(k, i8), k=1, size(x))]), shape(x))
   seeds = reshape(uniform(2_i8, [(int(k, i8), k=1, size(seeds))]) - 0.5_dp, shape(seeds))
   call set_constants(tape, before, numbers)
   call prepare_adjoint(adjoint, tape, [before, before + 3])
   call keep_values(adjoint, 2, x, f)
   call pull_back(adjoint, tape, seeds, 2, by_x)
   by_numbers = constant_slopes(adjoint)
   do k = 1, 3
      move = merge(step, 0.0_dp, [1, 2, 3] == k)
      call check(abs(sum(total(x, numbers + move) - total(x, numbers - move))/(2*step) - by_numbers(k)) < 1e-6_dp, "by a constant")
      if (k == 3) exit
      call check(all(abs((total(x + spread(move(:2), 1, width), numbers) - total(x - spread(move(:2), 1, width), numbers)) &
                         /(2*step) - by_x(:, k)) < 1e-6_dp), "by an input")
   end do
   call check(all(abs(by_numbers) > 1e-3_dp), "every constant matters")
   call check_map()

contains

   subroutine record_everything()
      type(recorder_t) :: rec
      type(value_t) :: a, z, w, reach

      call start_recording(rec, 2)
      before = reserve(rec, 3)
      call add_weighted(rec, before + 1, input(1))
      call add_weighted(rec, -(before + 2), input(2))
      a = closed(rec)
      z = applied(rec, op_turn, a, results=2)
      call add_weighted(rec, before + 3, times_i(input(1)))
      call add_product(rec, 1, input(1), input(2))
      call add(rec, 2.0_dp, one)
      w = closed(rec)
      call add(rec, 1.0_dp, w)
      call add_product(rec, -1, z, w)
      call add_product(rec, 1, w, w)
      call add_product(rec, -1, input(1), input(1))
      w = closed(rec)
      reach = zero
      z = logarithm(rec, w, input(2), 0.1_dp, reach)
      w = inverse_of(rec, w)
      z = product_of(rec, z, w)
      a = applied(rec, op_exp, input(1))
      z = product_of(rec, z, a)
      a = applied(rec, op_decay, value_t(-z%re, 0))
      tape = laid_out(rec, [a%re, z%im, reach%re])
   end subroutine record_everything

   function total(inputs, constants)
      real(dp), intent(in) :: inputs(width, 2), constants(3)
      real(dp) :: total(width), outputs(width, 3)
      type(tape_t) :: changed
      type(adjoint_t) :: other

      changed = tape
      call set_constants(changed, before, constants)
      call prepare_adjoint(other, changed, [0, 0])
      call keep_values(other, 2, inputs, outputs)
      total = sum(seeds*outputs, dim=2)
   end function total

   !> With any numbers, t_1 t_2^2 integrates to 1/6; and t_2^2 to 1/3 without the weight of t_1, which is subtracted.
   subroutine check_map()
      integer, parameter :: n = 8*lanes
      real(dp) :: map(map_size(2)), u(lanes, 2), w(lanes, 2), t(lanes, 4), sums(2)
      integer :: i, j, first

      map = uniform(3_i8, [(int(i, i8), i=1, size(map))]) - 0.5_dp
      call tame_map(2, map)
      tape = recorded_map([.true., .false.])
      call set_constants(tape, map_at, map)
      w = 1
      sums = 0
      do j = 1, n
         do first = 0, n - lanes, lanes
            u(:, 1) = (first + [(i, i=1, lanes)] - 0.5_dp)/n
            u(:, 2) = (j - 0.5_dp)/n
            call run_tape(tape, 2, u, w, t)
            sums = sums + [sum(t(:, 1)*t(:, 3)*t(:, 2)**2*t(:, 4)), sum(t(:, 2)**2*t(:, 4))]/n**2
         end do
      end do
      call check(all(abs(sums - [1, 2]/6.0_dp) < 2e-5_dp), "a map keeps the integral, and that of a face")
   end subroutine check_map
end program test_gradients
