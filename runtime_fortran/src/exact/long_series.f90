!> Laurent series in eps whose coefficients are complex numbers of any precision.
module sectorc_exact_long_series
   use sectorc_base_kinds, only: i8
   use sectorc_exact_long_real, only: lost, set_whole, add, multiply, negate, invert
   implicit none(type, external)
   private
   public :: long_series_t, new_series, set_number, copy, add_to, multiply_by, turn_round, invert_series

   !> The `unknown` of a series that is a polynomial, and has not been cut short.
   integer, parameter, public :: never = 2**29

   !> It has `used` terms from eps^lowest on, of which the first is not zero; then zeros, up to eps^unknown.
   type :: long_series_t
      integer :: limbs, lowest = 0, used = 0, unknown = never
      !> (limb, real or imaginary part, term)
      integer(i8), allocatable :: c(:, :, :)
   end type long_series_t

contains

   !> Zero, with room for so many terms.
   elemental subroutine new_series(x, limbs, room)
      type(long_series_t), intent(out) :: x
      integer, intent(in) :: limbs, room

      x%limbs = limbs
      allocate (x%c(lost:limbs, 2, room))
   end subroutine new_series

   pure subroutine set_number(x, number)
      type(long_series_t), intent(inout) :: x
      integer(i8), intent(in) :: number

      x%lowest = 0
      x%used = merge(0, 1, number == 0)
      x%unknown = never
      call set_whole(x%limbs, number, x%c(:, 1, 1))
      x%c(:, 2, 1) = 0
   end subroutine set_number

   pure subroutine copy(from, to)
      type(long_series_t), intent(in) :: from
      type(long_series_t), intent(inout) :: to

      to%lowest = from%lowest
      to%used = from%used
      to%unknown = from%unknown
      to%c(:, :, :from%used) = from%c(:, :, :from%used)
   end subroutine copy

   pure subroutine turn_round(x)
      type(long_series_t), intent(inout) :: x
      integer :: k

      do k = 1, x%used
         call negate(x%limbs, x%c(:, 1, k))
         call negate(x%limbs, x%c(:, 2, k))
      end do
   end subroutine turn_round

   !> The lowest order that may not be zero.
   pure integer function start_of(x)
      type(long_series_t), intent(in) :: x

      start_of = merge(x%lowest, x%unknown, x%used > 0)
   end function start_of

   !> Make x start at `lowest` and end before `beyond`, or sooner if there is no room or no more is known.
   pure subroutine fit(x, lowest, beyond)
      type(long_series_t), intent(inout) :: x
      integer, intent(in), value :: lowest, beyond

      if (beyond - lowest > size(x%c, 3)) x%unknown = min(x%unknown, lowest + size(x%c, 3))
      x%lowest = lowest
      x%used = max(0, min(beyond, x%unknown) - lowest)
   end subroutine fit

   pure subroutine add_to(x, y)
      type(long_series_t), intent(inout) :: x
      type(long_series_t), intent(in) :: y
      integer :: had, shift, k

      x%unknown = min(x%unknown, y%unknown)
      if (x%used == 0) x%lowest = y%lowest
      had = x%used
      shift = merge(max(0, x%lowest - y%lowest), 0, y%used > 0)
      call fit(x, x%lowest - shift, max(x%lowest + had, merge(y%lowest + y%used, x%lowest, y%used > 0)))
      do k = x%used, 1, -1
         if (k <= shift .or. k > shift + had) then
            x%c(:, :, k) = 0
         else if (shift > 0) then
            x%c(:, :, k) = x%c(:, :, k - shift)
         end if
      end do
      shift = y%lowest - x%lowest
      do k = 1, min(y%used, x%used - shift)
         call add(x%limbs, x%c(:, 1, shift + k), y%c(:, 1, k))
         call add(x%limbs, x%c(:, 2, shift + k), y%c(:, 2, k))
      end do
      do while (x%used > 0)
         if (any(x%c(1, :, 1) /= 0)) exit
         x%c(:, :, :x%used - 1) = x%c(:, :, 2:x%used)
         x%used = x%used - 1
         x%lowest = x%lowest + 1
      end do
   end subroutine add_to

   !> The highest term is made first, so that x can be overwritten.
   pure subroutine multiply_by(x, y)
      type(long_series_t), intent(inout) :: x
      type(long_series_t), intent(in) :: y
      integer(i8) :: total(lost:x%limbs, 2)
      integer :: had, k, j, unknown

      had = x%used
      unknown = never
      if (max(x%unknown, start_of(y)) < never) unknown = x%unknown + start_of(y)
      if (max(y%unknown, start_of(x)) < never) unknown = min(unknown, y%unknown + start_of(x))
      x%unknown = unknown
      call fit(x, x%lowest + y%lowest, x%lowest + y%lowest + merge(had + y%used - 1, 0, had*y%used > 0))
      do k = x%used, 1, -1
         total = 0
         do j = max(1, k + 1 - y%used), min(k, had)
            call add_product(x%limbs, total, x%c(:, :, j), y%c(:, :, k + 1 - j))
         end do
         x%c(:, :, k) = total
      end do
   end subroutine multiply_by

   pure subroutine add_product(n, total, x, y)
      integer, intent(in) :: n
      integer(i8), intent(inout) :: total(lost:n, 2)
      integer(i8), intent(in) :: x(lost:n, 2), y(lost:n, 2)
      integer(i8) :: part(lost:n)
      integer :: a, b

      do a = 1, 2
         do b = 1, 2
            if (x(1, a) == 0 .or. y(1, b) == 0) cycle
            call multiply(n, x(:, a), y(:, b), part)
            if (a + b == 4) call negate(n, part)
            call add(n, total(:, merge(1, 2, a == b)), part)
         end do
      end do
   end subroutine add_product

   !> x must have a term.
   pure subroutine invert_series(x)
      type(long_series_t), intent(inout) :: x
      integer(i8), dimension(lost:x%limbs, 2) :: first, conjugate, total
      integer(i8) :: old(lost:x%limbs, 2, x%used)
      integer :: k, j

      old = x%c(:, :, :x%used)
      conjugate = old(:, :, 1)
      call negate(x%limbs, conjugate(:, 2))
      total = 0
      call add_product(x%limbs, total, old(:, :, 1), conjugate)
      call invert(x%limbs, total(:, 1), total(:, 2))
      call multiply(x%limbs, conjugate(:, 1), total(:, 2), first(:, 1))
      call multiply(x%limbs, conjugate(:, 2), total(:, 2), first(:, 2))
      if (x%unknown < never) x%unknown = x%unknown - 2*x%lowest
      call fit(x, -x%lowest, merge(1 - x%lowest, never, x%used == 1))
      x%c(:, :, 1) = first
      call negate(x%limbs, first(:, 1))
      call negate(x%limbs, first(:, 2))
      do k = 2, x%used
         total = 0
         do j = 2, min(k, size(old, 3))
            call add_product(x%limbs, total, old(:, :, j), x%c(:, :, k + 1 - j))
         end do
         x%c(:, :, k) = 0
         call add_product(x%limbs, x%c(:, :, k), total, first)
      end do
   end subroutine invert_series
end module sectorc_exact_long_series
