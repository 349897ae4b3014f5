!> Evaluate the text of a rational function as a series in eps. `sectorc/algebra/rational.py` has checked its syntax.
!>
!> It has whole numbers, names, + - * / ^ and brackets. ~( is the inverse of a bracket, # is eps and % is i.
module sectorc_exact_rational_text
   use sectorc_base_kinds, only: i8
   use sectorc_base_text, only: text_t
   use sectorc_exact_long_series, only: long_series_t, never, new_series, set_number, copy, add_to, multiply_by, turn_round, &
                                        invert_series
   implicit none(type, external)
   private
   public :: evaluator_t, new_evaluator, define, evaluate

   !> Something was divided by that is zero; or that is zero as far as it is known.
   integer, parameter, public :: fine = 0, too_short = 1, by_zero = 2
   integer, parameter :: kept_powers = 64, digits_at_once = 18

   type :: evaluator_t
      integer :: limbs, room, state = fine
      type(text_t), allocatable :: names(:)
      !> (power, name). Each is made when it is first needed.
      type(long_series_t), allocatable :: powers(:, :)
      type(long_series_t) :: scratch
   end type evaluator_t

contains

   pure subroutine new_evaluator(self, limbs, room, names)
      type(evaluator_t), intent(out) :: self
      integer, intent(in) :: limbs, room
      type(text_t), intent(in) :: names(:)

      self%limbs = limbs
      self%room = room
      self%names = names
      allocate (self%powers(kept_powers, size(names)))
      call new_series(self%scratch, limbs, room)
   end subroutine new_evaluator

   !> Give name k its value. The text may have the names that have theirs.
   pure subroutine define(self, k, text)
      type(evaluator_t), intent(inout) :: self
      integer, intent(in) :: k
      character(*), intent(in) :: text
      type(long_series_t) :: value

      call evaluate(self, text, value)
      self%powers(1, k) = value
   end subroutine define

   pure subroutine evaluate(self, text, value)
      type(evaluator_t), intent(inout) :: self
      character(*), intent(in) :: text
      type(long_series_t), intent(out) :: value
      integer :: at

      at = 1
      call new_series(value, self%limbs, self%room)
      call take_sum(self, text//")", at, value)
   end subroutine evaluate

   !> As far as the closing bracket, which is passed.
   pure recursive subroutine take_sum(self, text, at, total)
      type(evaluator_t), intent(inout) :: self
      character(*), intent(in) :: text
      integer, intent(inout) :: at
      type(long_series_t), intent(inout) :: total
      type(long_series_t) :: term, factor
      logical :: divides

      call new_series(term, self%limbs, self%room)
      call new_series(factor, self%limbs, self%room)
      call set_number(total, 0_i8)
      do while (text(at:at) /= ")")
         call take_factor(self, text, at, term)
         do while (text(at:at) == "*" .or. text(at:at) == "/")
            divides = text(at:at) == "/"
            at = at + 1
            call take_factor(self, text, at, factor)
            if (divides) call invert(self, factor)
            call multiply_by(term, factor)
         end do
         call add_to(total, term)
      end do
      at = at + 1
   end subroutine take_sum

   !> With the signs before it and the power after it.
   pure recursive subroutine take_factor(self, text, at, value)
      type(evaluator_t), intent(inout) :: self
      character(*), intent(in) :: text
      integer, intent(inout) :: at
      type(long_series_t), intent(inout) :: value
      logical :: is_negative, is_inverse
      integer :: name, power

      is_negative = .false.
      do while (text(at:at) == "+" .or. text(at:at) == "-")
         is_negative = is_negative .neqv. text(at:at) == "-"
         at = at + 1
      end do
      is_inverse = text(at:at) == "~"
      at = at + merge(1, 0, is_inverse)
      name = 0
      select case (text(at:at))
      case ("(")
         at = at + 1
         call take_sum(self, text, at, value)
      case ("0":"9")
         call take_number(self, text, at, value)
      case ("#", "%")
         call set_number(value, 1_i8)
         if (text(at:at) == "#") value%lowest = 1
         if (text(at:at) == "%") value%c(:, :, 1) = value%c(:, 2:1:-1, 1)
         at = at + 1
      case default
         call take_name(self, text, at, name)
      end select
      call take_exponent(text, at, power)
      if (name > 0) then
         call power_of_name(self, name, abs(power), value)
      else if (abs(power) /= 1) then
         call raise(self, value, abs(power))
      end if
      if (is_inverse .neqv. power < 0) call invert(self, value)
      if (is_negative) call turn_round(value)
   end subroutine take_factor

   pure subroutine take_number(self, text, at, value)
      type(evaluator_t), intent(inout) :: self
      character(*), intent(in) :: text
      integer, intent(inout) :: at
      type(long_series_t), intent(inout) :: value
      integer(i8) :: part, scale

      call take_digits(text, at, part, scale)
      call set_number(value, part)
      do while (is_digit(text(at:at)))
         call take_digits(text, at, part, scale)
         call set_number(self%scratch, scale)
         call multiply_by(value, self%scratch)
         call set_number(self%scratch, part)
         call add_to(value, self%scratch)
      end do
   end subroutine take_number

   !> As many as fit a whole number, and 10 to that power.
   pure subroutine take_digits(text, at, number, scale)
      character(*), intent(in) :: text
      integer, intent(inout) :: at
      integer(i8), intent(out) :: number, scale

      number = 0
      scale = 1
      do while (is_digit(text(at:at)) .and. scale < 10_i8**digits_at_once)
         number = 10*number + (iachar(text(at:at)) - iachar("0"))
         scale = 10*scale
         at = at + 1
      end do
   end subroutine take_digits

   elemental logical function is_digit(c)
      character, intent(in) :: c

      is_digit = iachar(c) >= iachar("0") .and. iachar(c) <= iachar("9")
   end function is_digit

   pure subroutine take_exponent(text, at, power)
      character(*), intent(in) :: text
      integer, intent(inout) :: at
      integer, intent(out) :: power
      integer(i8) :: number, scale
      logical :: is_negative

      power = 1
      if (text(at:at) /= "^") return
      is_negative = text(at + 1:at + 1) == "-"
      at = at + merge(2, 1, is_negative)
      call take_digits(text, at, number, scale)
      power = int(merge(-number, number, is_negative))
   end subroutine take_exponent

   !> Every character of a name comes after the signs in ASCII, and only ^ lies among them.
   pure subroutine take_name(self, text, at, name)
      type(evaluator_t), intent(in) :: self
      character(*), intent(in) :: text
      integer, intent(inout) :: at
      integer, intent(out) :: name
      integer :: first

      first = at
      do while (iachar(text(at:at)) >= iachar("0") .and. text(at:at) /= "^")
         at = at + 1
      end do
      do name = 1, size(self%names) - 1
         if (len(self%names(name)%text) /= at - first) cycle
         if (self%names(name)%text == text(first:at - 1)) exit
      end do
   end subroutine take_name

   pure subroutine power_of_name(self, name, power, value)
      type(evaluator_t), intent(inout) :: self
      integer, intent(in) :: name, power
      type(long_series_t), intent(inout) :: value
      logical :: is_kept

      is_kept = power >= 1 .and. power <= kept_powers
      if (is_kept) then
         if (allocated(self%powers(power, name)%c)) then
            call copy(self%powers(power, name), value)
            return
         end if
      end if
      call copy(self%powers(1, name), value)
      call raise(self, value, power)
      if (is_kept) self%powers(power, name) = value
   end subroutine power_of_name

   !> By squaring.
   pure subroutine raise(self, value, power)
      type(evaluator_t), intent(inout) :: self
      type(long_series_t), intent(inout) :: value
      integer, intent(in) :: power
      type(long_series_t) :: first
      integer :: bit

      first = value
      if (power == 0) call set_number(value, 1_i8)
      do bit = bit_size(power) - leadz(power) - 2, 0, -1
         call copy(value, self%scratch)
         call multiply_by(value, self%scratch)
         if (btest(power, bit)) call multiply_by(value, first)
      end do
   end subroutine raise

   pure subroutine invert(self, value)
      type(evaluator_t), intent(inout) :: self
      type(long_series_t), intent(inout) :: value

      if (value%used > 0) then
         call invert_series(value)
      else if (self%state == fine) then
         self%state = merge(by_zero, too_short, value%unknown == never)
      end if
   end subroutine invert
end module sectorc_exact_rational_text
