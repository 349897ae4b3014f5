!> Record numerator * prod_P P^(a + b eps) as a function of the values of the polynomials, which are positive.
module sectorc_product_smooth_factor
   use sectorc_base_kinds, only: dp
   use sectorc_contour_recording, only: source_orders
   use sectorc_model, only: term_t, terms_t
   use sectorc_tape_jets, only: jets_t, jets_with, times, log_rates, exp_from_rates, scaled, product_of, inverse_of, power_of
   use sectorc_tape_layout, only: laid_out
   use sectorc_tape_machine, only: tape_t, op_log, op_exp
   use sectorc_tape_recorder, only: recorder_t, value_t, zero, one, start_recording, input, add, add_product, closed, applied, &
                                    column_of
   implicit none(type, external)
   private
   public :: smooth_factor_t, smooth_factor_of

   type :: smooth_factor_t
      !> For each term of each factor and then of the numerator, the input that it is a part of, or 0 if it is left out.
      integer, allocatable :: inputs(:)
      !> Tape k gives k orders.
      type(tape_t), allocatable :: tapes(:)
   end type smooth_factor_t

   !> A product of so many powers of polynomials stays within the range of doubles.
   integer, parameter :: most_powers = 11

contains

   !> A numerator that is a mere number is left out, unless nothing else is there.
   function smooth_factor_of(term, orders) result(factor)
      type(term_t), intent(in) :: term
      integer, intent(in) :: orders
      type(smooth_factor_t) :: factor
      !> (component in the sources, factor) and (component, power of eps): the number of each input, or 0.
      integer, allocatable :: sources(:, :), of_factors(:, :), of_numerator(:, :)
      integer :: count, k

      sources = source_orders(term)
      allocate (of_factors(size(sources, 2), size(term%factors)), of_numerator(size(sources, 2), 0:maxval(term%numerator%eps)))
      allocate (factor%inputs(0), factor%tapes(orders))
      of_factors = 0
      of_numerator = 0
      count = 0
      do k = 1, size(term%factors)
         call number_inputs(term%factors(k)%terms_t, of_factors(:, k:k))
         call number_inputs(term%factors(k)%source_terms, of_factors(:, k:k))
      end do
      if (size(term%numerator%eps) == 1 .and. size(of_numerator) == 1 .and. count > 0) then
         factor%inputs = [factor%inputs, 0]
      else
         call number_inputs(term%numerator, of_numerator)
      end if
      do k = 1, orders
         factor%tapes(k) = recorded(term, jets_with(sources), of_factors, of_numerator, count, k)
      end do

   contains

      subroutine number_inputs(terms, numbers)
         type(terms_t), intent(in) :: terms
         integer, intent(inout) :: numbers(:, 0:)
         integer :: found(size(terms%eps)), n, a, c, i

         n = size(term%rays, 1)
         do a = 1, size(found)
            c = 1
            if (size(terms%exponents, 1) > n) then
               c = findloc([(all(sources(:, i) == abs(terms%exponents(n + 1:, a))), i=1, size(sources, 2))], .true., 1)
            end if
            if (numbers(c, terms%eps(a)) == 0) then
               count = count + 1
               numbers(c, terms%eps(a)) = count
            end if
            found(a) = numbers(c, terms%eps(a))
         end do
         factor%inputs = [factor%inputs, found]
      end subroutine number_inputs
   end function smooth_factor_of

   function recorded(term, jets, of_factors, of_numerator, inputs, orders) result(tape)
      type(term_t), intent(in) :: term
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: of_factors(:, :), of_numerator(:, 0:), inputs, orders
      type(tape_t) :: tape
      type(recorder_t) :: rec
      type(value_t) :: p(jets%size, size(term%factors)), rates(jets%size, size(term%factors)), inverses(size(term%factors))
      type(value_t) :: series(jets%size, 0:orders - 1), rate(jets%size), step(jets%size)
      type(value_t) :: parts(jets%size, 0:ubound(of_numerator, 2))
      integer :: outputs(orders), n, k, c, e

      call start_recording(rec, inputs)
      p = merge(input(of_factors), zero, of_factors > 0)
      parts = merge(input(of_numerator), zero, of_numerator > 0)
      if (all(of_numerator == 0)) parts(1, 0) = one
      do n = 1, size(inverses)
         inverses(n) = inverse_of(rec, p(1, n))
         rates(:, n) = log_rates(rec, jets, p(:, n), inverses(n))
      end do
      step(1) = zero
      rate(1) = sum_of_logarithms(rec, p(1, :), inverses, term%factors%b)
      do k = 2, jets%size
         step(k) = combination(rec, term%factors%a, rates(k, :))
         rate(k) = combination(rec, term%factors%b/jets%degrees(k), rates(k, :))
      end do
      series(:, 0) = exp_from_rates(rec, jets, leading_power(rec, p(1, :), inverses, term%factors%a), step)
      do e = 1, orders - 1
         do k = 1, jets%size
            step(k) = scaled(rec, 1.0_dp/e, rate(k))
         end do
         series(:, e) = times(rec, jets, series(:, e - 1), step)
      end do
      do k = 0, orders - 1
         do e = 0, min(k, ubound(parts, 2))
            do c = 1, jets%size
               call add_product(rec, 1, parts(c, e), series(c, k - e))
            end do
         end do
         step(1) = closed(rec)
         outputs(k + 1) = column_of(rec, step(1)%re)
      end do
      tape = laid_out(rec, outputs)
   end function recorded

   type(value_t) function leading_power(rec, p, inverses, a) result(power)
      type(recorder_t), intent(inout) :: rec
      type(value_t), intent(in) :: p(:), inverses(:)
      real(dp), intent(in) :: a(:)

      power = whole_powers(rec, p, inverses, nint(a))
      if (all(a == anint(a))) return
      power = product_of(rec, power, applied(rec, op_exp, sum_of_logarithms(rec, p, inverses, a - anint(a))))
   end function leading_power

   !> With one logarithm, if the weights are small multiples of one number.
   type(value_t) function sum_of_logarithms(rec, p, inverses, weights) result(total)
      type(recorder_t), intent(inout) :: rec
      type(value_t), intent(in) :: p(:), inverses(:)
      real(dp), intent(in) :: weights(:)
      type(value_t) :: logs(size(p))
      real(dp) :: unit
      integer :: n

      total = zero
      if (all(weights == 0)) return
      do n = 1, most_powers
         unit = minval(abs(weights), mask=weights /= 0)/n
         if (sum(abs(weights/unit)) > most_powers) exit
         if (any(abs(weights/unit - anint(weights/unit)) > 4*epsilon(unit)*abs(weights/unit))) cycle
         total = applied(rec, op_log, whole_powers(rec, p, inverses, nint(weights/unit)))
         total = scaled(rec, unit, total)
         return
      end do
      do n = 1, size(p)
         logs(n) = applied(rec, op_log, p(n))
      end do
      total = combination(rec, weights, logs)
   end function sum_of_logarithms

   type(value_t) function whole_powers(rec, p, inverses, powers) result(total)
      type(recorder_t), intent(inout) :: rec
      type(value_t), intent(in) :: p(:), inverses(:)
      integer, intent(in) :: powers(:)
      integer :: n

      total = one
      do n = 1, size(p)
         total = product_of(rec, total, power_of(rec, merge(p(n), inverses(n), powers(n) > 0), abs(powers(n))))
      end do
   end function whole_powers

   type(value_t) function combination(rec, weights, x)
      type(recorder_t), intent(inout) :: rec
      real(dp), intent(in) :: weights(:)
      type(value_t), intent(in) :: x(:)
      integer :: n

      do n = 1, size(x)
         call add(rec, weights(n), x(n))
      end do
      combination = closed(rec)
   end function combination
end module sectorc_product_smooth_factor
