!> Record the subtracted integrand of a cell from its smooth factor f on the faces. For each singular variable,
!>
!>    int t^p f = f(0)/(p + 1) + int t^p [f(t) - f(0)]                           for -1 <= p < 0 at eps = 0,
!>    int t^p f = int t^(p + 1) [(1 - chi) f/t - (chi f)'/(p + 1)],  chi = (1 - t)^2,   for p < -1.
!>
!> The second is integration by parts, but only near t = 0. It leaves no term at t = 1, and damps the derivative
!> where the contour makes it large. The derivatives are exact, as f is a jet.
module sectorc_contour_subtraction
   use sectorc_base_kinds, only: dp
   use sectorc_contour_cell, only: cell_t
   use sectorc_contour_face, only: sector_t, record_face
   use sectorc_tape_jets, only: scaled, product_of, inverse_of, power_of
   use sectorc_tape_machine, only: op_log, op_exp
   use sectorc_tape_recorder, only: recorder_t, value_t, zero, one, add, add_product, closed, applied, input
   implicit none(type, external)
   private
   public :: record_subtracted

   !> What is recorded once for a singular variable. Series start at eps^0.
   type :: operator_t
      integer :: variable
      !> The power p = a + b eps that is left after integration by parts.
      real(dp) :: a, b
      !> The series w t^p; and (derivative, order) the weights that integration by parts gives, at t and at 0.
      type(value_t), allocatable :: measure(:), weights(:, :), weights_at_zero(:, :)
   end type operator_t

contains

   !> The orders `lowest` to `top`. The inputs are t and then w.
   function record_subtracted(rec, sector, cell, lowest, top) result(orders)
      type(recorder_t), intent(inout) :: rec
      type(sector_t), intent(inout) :: sector
      type(cell_t), intent(inout) :: cell
      integer, intent(in) :: lowest, top
      type(value_t) :: orders(lowest:top), weight, logs(size(sector%a))
      type(operator_t) :: operators(count(sector%a < 0))
      type(value_t) :: f(sector%jets%size, min(lowest, -size(operators)):top + size(operators))
      logical :: left(size(sector%a))
      integer :: j, k

      do j = 1, size(logs)
         logs(j) = applied(rec, op_log, input(j))
      end do
      weight = one
      do j = 1, size(logs)
         if (sector%a(j) >= 0) weight = product_of(rec, weight, measure_of(rec, j, size(logs), sector%a(j), logs(j)))
      end do
      do j = 1, size(logs)
         if (sector%a(j) >= 0) call add(rec, sector%b(j), logs(j))
      end do
      sector%regular_rate = closed(rec)
      ! The strongest divergences go innermost, so that their jets end soonest.
      left = sector%a < 0
      do k = 1, size(operators)
         j = maxloc(sector%a, 1, mask=left)
         left(j) = .false.
         operators(k) = operator_for(rec, sector, j, logs(j), top + size(operators))
      end do
      call integrate(1, left, top, f)
      do k = lowest, top
         orders(k) = product_of(rec, weight, f(1, k))
      end do

   contains

      !> Over the variables of the operators from `level` on, through eps^last.
      recursive subroutine integrate(level, at_zero, last, g)
         integer, intent(in) :: level, last
         logical, intent(in) :: at_zero(:)
         type(value_t), intent(out) :: g(size(f, 1), lbound(f, 2):ubound(f, 2))
         type(value_t) :: g0(size(f, 1), lbound(f, 2):ubound(f, 2))
         integer :: i

         g = zero
         if (last < level - 1 - size(operators)) return
         if (level > size(operators)) then
            call record_face(rec, sector, cell, at_zero, g(:, 0:last))
            return
         end if
         associate (op => operators(level), further => merge(1, 0, operators(level)%a == -1))
            call integrate(level + 1, at_zero .or. [(i == op%variable, i=1, size(at_zero))], last + further, g0)
            call contract(rec, op%weights_at_zero, sector%strides(op%variable), g0(:, :last + further))
            call integrate(level + 1, at_zero, last, g)
            call contract(rec, op%weights, sector%strides(op%variable), g(:, :last))
            do i = 1, size(g, 1)
               call subtract(rec, op, g0(i, :last + further), g(i, :last))
            end do
         end associate
      end subroutine integrate
   end function record_subtracted

   !> Replace g by the integrand that stands for int t^p g, where g0 is g at t = 0.
   subroutine subtract(rec, op, g0, g)
      type(recorder_t), intent(inout) :: rec
      type(operator_t), intent(in) :: op
      type(value_t), intent(in) :: g0(:)
      type(value_t), intent(inout) :: g(:)
      type(value_t) :: change(size(g))
      integer :: n, e

      do n = 1, size(g)
         call add(rec, 1.0_dp, g(n))
         call add(rec, -1.0_dp, g0(n))
         change(n) = closed(rec)
      end do
      do n = 1, size(g)
         if (op%a == -1) call add(rec, 1/op%b, g0(n + 1))
         do e = 0, n - 1
            if (op%a /= -1) call add(rec, (-op%b/(op%a + 1))**e/(op%a + 1), g0(n - e))
            if (e <= ubound(op%measure, 1)) call add_product(rec, 1, op%measure(e), change(n - e))
         end do
         g(n) = closed(rec)
      end do
   end subroutine subtract

   !> Apply the weights to the derivatives in one variable, which are `stride` components apart. They are then gone.
   subroutine contract(rec, weights, stride, g)
      type(recorder_t), intent(inout) :: rec
      type(value_t), intent(in) :: weights(0:, 0:)
      integer, intent(in) :: stride
      type(value_t), intent(inout) :: g(:, :)
      type(value_t) :: before(size(g, 1), size(g, 2))
      integer :: i, n, k, e

      if (size(weights, 1) == 1) return
      before = g
      g = zero
      do i = 1, size(g, 1)
         if (mod((i - 1)/stride, size(weights, 1)) /= 0) cycle
         do n = 1, size(g, 2)
            do e = 0, min(n - 1, ubound(weights, 2))
               do k = 0, ubound(weights, 1)
                  call add_product(rec, 1, weights(k, e), before(i + k*stride, n - e))
               end do
            end do
            g(i, n) = closed(rec)
         end do
      end do
   end subroutine contract

   function operator_for(rec, sector, j, logarithm, last) result(op)
      type(recorder_t), intent(inout) :: rec
      type(sector_t), intent(in) :: sector
      integer, intent(in) :: j, last
      type(value_t), intent(in) :: logarithm
      type(operator_t) :: op
      real(dp) :: c(0:sector%derivatives(j), 0:2*sector%derivatives(j), 0:last)
      type(value_t) :: powers(0:ubound(c, 2))
      integer :: k, m, e

      op%variable = j
      op%a = sector%a(j) + sector%derivatives(j)
      op%b = sector%b(j)
      allocate (op%measure(0:last), op%weights(0:ubound(c, 1), 0:last), op%weights_at_zero(0:ubound(c, 1), 0:last))
      op%measure(0) = measure_of(rec, j, size(sector%a), op%a, logarithm)
      do e = 1, last
         op%measure(e) = product_of(rec, op%measure(e - 1), scaled(rec, op%b/e, logarithm))
      end do
      c = by_parts(sector%a(j), op%b, sector%derivatives(j), last)
      do m = 0, ubound(c, 2)
         powers(m) = power_of(rec, input(j), m)
      end do
      do e = 0, last
         do k = 0, ubound(c, 1)
            op%weights_at_zero(k, e) = scaled(rec, gamma(k + 1.0_dp)*c(k, 0, e), one)
            do m = 0, ubound(c, 2)
               call add(rec, gamma(k + 1.0_dp)*c(k, m, e), powers(m))
            end do
            op%weights(k, e) = closed(rec)
         end do
      end do
   end function operator_for

   !> The factor of t^m eps^e times the k-th derivative of f, after n integrations by parts from t^(a + b eps).
   pure function by_parts(a, b, n, last) result(c)
      real(dp), intent(in) :: a, b
      integer, intent(in) :: n, last
      real(dp), dimension(0:n, 0:2*n, 0:last) :: c, damped, slope
      integer :: step, m, e

      c = 0
      c(0, 0, 0) = 1
      do step = 1, n
         damped = c - 2*eoshift(c, -1, dim=2) + eoshift(c, -2, dim=2)
         slope = eoshift(damped, -1, dim=1)
         do m = 1, 2*n
            slope(:, m - 1, :) = slope(:, m - 1, :) + m*damped(:, m, :)
         end do
         slope(:, :, 0) = slope(:, :, 0)/(a + step)
         do e = 1, last
            slope(:, :, e) = (slope(:, :, e) - b*slope(:, :, e - 1))/(a + step)
         end do
         c = 2*c - eoshift(c, -1, dim=2) - slope
      end do
   end function by_parts

   !> w t^a for variable j of `count`.
   type(value_t) function measure_of(rec, j, count, a, logarithm) result(measure)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: j, count
      real(dp), intent(in) :: a
      type(value_t), intent(in) :: logarithm

      if (a /= anint(a)) then
         measure = applied(rec, op_exp, scaled(rec, a, logarithm))
      else if (a < 0) then
         measure = inverse_of(rec, input(j))
      else
         measure = power_of(rec, input(j), nint(a))
      end if
      measure = product_of(rec, measure, input(count + j))
   end function measure_of
end module sectorc_contour_subtraction
