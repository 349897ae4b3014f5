!> Read a number as people write it: -1/3, 2.5e-3, 1d0, 1-0.1*I, sqrt(2)/pi.
module sectorc_app_number_reader
   use sectorc_base_kinds, only: qp
   use sectorc_base_exact_zeros, only: total, times, power, principal, is_finite
   use sectorc_base_special_functions, only: named_function
   use sectorc_base_text, only: replaced, lower_case
   implicit none(type, external)
   private
   public :: read_value, plain_text

   integer, parameter :: deepest = 60, longest = 2000
   character(*), parameter :: digits = "0123456789", letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
   character, parameter :: end_mark = achar(0)

   type :: reader_t
      character(:), allocatable :: text
      integer :: at = 1, depth = 0
      logical :: ok = .true.
   end type reader_t

contains

   !> With the ASCII forms of a Unicode minus, dash and blanks, and no blanks at the ends.
   pure function plain_text(text) result(plain)
      character(*), intent(in) :: text
      character(:), allocatable :: plain
      character(*), parameter :: general = char(226)//char(128)

      plain = replaced(replaced(text, char(226)//char(136)//char(146), "-"), general//char(147), "-")
      plain = replaced(replaced(replaced(plain, char(194)//char(160), " "), general//char(175), " "), achar(9), " ")
      plain = trim(adjustl(replaced(replaced(plain, general//char(139), ""), general//char(137), " ")))
   end function plain_text

   subroutine read_value(text, value, ok)
      character(*), intent(in) :: text
      complex(qp), intent(out) :: value
      logical, intent(out) :: ok
      type(reader_t) :: reader

      value = 0
      ok = len(text) <= longest .and. index(text, end_mark) == 0
      if (.not. ok) return
      reader%text = replaced(replaced(plain_text(text), "**", "^"), "*^", "e")//repeat(end_mark, 3)
      value = principal(read_sum(reader))
      ok = takes(reader, end_mark)
      ok = ok .and. reader%ok .and. is_finite(value)
      if (ok) ok = abs(value) < 1e301_qp .and. (value == 0 .or. abs(value) > 1e-301_qp)
   end subroutine read_value

   logical function takes(reader, sign)
      type(reader_t), intent(inout) :: reader
      character, intent(in) :: sign

      reader%at = reader%at + verify(reader%text(reader%at:), " ") - 1
      takes = reader%text(reader%at:reader%at) == sign
      if (takes .and. sign /= end_mark) reader%at = reader%at + 1
   end function takes

   recursive complex(qp) function read_sum(reader) result(value)
      type(reader_t), intent(inout) :: reader

      value = read_product(reader)
      do while (reader%ok)
         if (takes(reader, "+")) then
            value = total([value, read_product(reader)])
         else if (takes(reader, "-")) then
            value = total([value, -read_product(reader)])
         else
            exit
         end if
      end do
   end function read_sum

   recursive complex(qp) function read_product(reader) result(value)
      type(reader_t), intent(inout) :: reader
      logical :: divided

      value = read_signed(reader)
      divided = .false.
      do while (reader%ok)
         if (takes(reader, "*")) then
            value = times(value, read_signed(reader))
            divided = .false.
         else if (takes(reader, "/")) then
            value = quotient(value, read_signed(reader))
            divided = .true.
         else if (index(letters, reader%text(reader%at:reader%at)) > 0 .and. .not. divided) then
            value = times(value, read_signed(reader))
         else
            exit
         end if
         if (.not. is_finite(value)) reader%ok = .false.
      end do
   end function read_product

   recursive complex(qp) function read_signed(reader) result(value)
      type(reader_t), intent(inout) :: reader

      value = 0
      if (reader%depth >= deepest) reader%ok = .false.
      if (.not. reader%ok) return
      reader%depth = reader%depth + 1
      if (takes(reader, "-")) then
         value = -read_signed(reader)
      else if (takes(reader, "+")) then
         value = read_signed(reader)
      else
         value = read_atom(reader)
         if (takes(reader, "^")) value = raised(value, read_signed(reader))
      end if
      if (.not. is_finite(value)) reader%ok = .false.
      reader%depth = reader%depth - 1
   end function read_signed

   pure complex(qp) function quotient(a, b)
      complex(qp), intent(in) :: a, b

      if (b%im == 0) then
         quotient = cmplx(a%re/b%re, a%im/b%re, qp)
      else
         quotient = times(a, 1/b)
      end if
   end function quotient

   !> An underflow must not pass for an exact zero.
   pure complex(qp) function raised(base, exponent)
      complex(qp), intent(in) :: base, exponent

      raised = power(base, exponent)
      if (raised == 0 .and. base /= 0) raised = tiny(1.0_qp)
   end function raised

   recursive complex(qp) function read_atom(reader) result(value)
      type(reader_t), intent(inout) :: reader
      character(:), allocatable :: name
      character :: closing

      if (takes(reader, "(")) then
         value = read_sum(reader)
         if (.not. takes(reader, ")")) reader%ok = .false.
         return
      end if
      name = reader%text(reader%at:reader%at + verify(reader%text(reader%at:), letters) - 2)
      reader%at = reader%at + len(name)
      select case (name)
      case ("")
         value = read_number(reader)
      case ("I")
         value = (0, 1)
      case ("pi", "Pi")
         value = acos(-1.0_qp)
      case ("EulerGamma")
         value = 0.577215664901532860606512090082402431_qp
      case default
         value = 0
         closing = merge("]", ")", takes(reader, "["))
         if (closing == ")") then
            if (.not. takes(reader, "(")) reader%ok = .false.
         end if
         if (reader%ok) value = read_sum(reader)
         if (.not. takes(reader, closing)) reader%ok = .false.
         if (reader%ok) call apply(lower_case(name), value, reader%ok)
      end select
   end function read_atom

   pure subroutine apply(name, value, ok)
      character(*), intent(in) :: name
      complex(qp), intent(inout) :: value
      logical, intent(inout) :: ok

      if (name /= "sqrt" .and. name /= "log" .and. abs(value) > 1000) ok = .false.
      if (ok) value = named_function(name, value)
      if (ok) ok = is_finite(value)
   end subroutine apply

   real(qp) function read_number(reader) result(value)
      type(reader_t), intent(inout) :: reader
      integer :: first, last, exponent, status

      value = 0
      first = reader%at
      last = first + verify(reader%text(first:), digits//".") - 2
      associate (mantissa => reader%text(first:last))
         if (scan(mantissa, digits) == 0 .or. index(mantissa, ".") /= index(mantissa, ".", back=.true.)) reader%ok = .false.
      end associate
      if (.not. reader%ok) return
      if (scan(reader%text(last + 1:last + 1), "eEdD") > 0) then
         exponent = last + 2 + scan(reader%text(last + 2:last + 2), "+-")
         if (scan(reader%text(exponent:exponent), digits) > 0) last = exponent + verify(reader%text(exponent:), digits) - 2
         if (last > exponent + 2) reader%ok = .false.
      end if
      read (reader%text(first:last), *, iostat=status) value
      if (status /= 0) reader%ok = .false.
      reader%at = last + 1
   end function read_number
end module sectorc_app_number_reader
