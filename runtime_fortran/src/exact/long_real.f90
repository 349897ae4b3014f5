!> Real numbers of any precision, which know how many bits they have lost and whether they are exactly zero.
!>
!> A number with n limbs is an array x(lost:n), and stands for sum_i x(i) base^(x(place) - i). Limbs lie between
!> -base/2 and base/2, so there is no sign to treat apart, and dropping limbs rounds. The first is 0 only for zero.
!> Beside that goes the exact value modulo a prime. What has cancelled down to rounding is zero if that is 0 too.
module sectorc_exact_long_real
   use sectorc_base_kinds, only: dp, qp, i8
   implicit none(type, external)
   private
   public :: set_whole, add, multiply, negate, invert, as_quadruple, good_bits

   integer, parameter, public :: lost = -2
   integer, parameter :: residue = -1, place = 0, bits = 26
   integer(i8), parameter :: base = 2_i8**bits
   !> It is 3 modulo 4, so that the modulus of a complex number vanishes only with the number.
   integer(i8), parameter :: prime = 2147483587_i8
   !> The bits that the first limb may leave unused, and that the sum of very many rounding errors may take.
   integer, parameter :: spare_bits = bits + 30

contains

   pure subroutine set_whole(n, number, x)
      integer, intent(in) :: n
      integer(i8), intent(in) :: number
      integer(i8), intent(out) :: x(lost:n)
      integer(i8) :: digits(-1:n + 1)

      digits = 0
      digits(2) = number
      call normalise(n, digits, 2_i8, x)
      x(lost) = 0
      x(residue) = modulo(number, prime)
   end subroutine set_whole

   !> x = sum_i digits(i) base^(top - i), where the digits have any size.
   pure subroutine normalise(n, digits, top, x)
      integer, intent(in) :: n
      integer(i8), intent(inout) :: digits(-1:n + 1)
      integer(i8), intent(in) :: top
      integer(i8), intent(inout) :: x(lost:n)
      integer(i8) :: carry
      integer :: i, first

      carry = 0
      do i = n + 1, -1, -1
         digits(i) = digits(i) + carry
         carry = shifta(digits(i) + base/2, bits)
         digits(i) = digits(i) - carry*base
      end do
      do first = -1, n
         if (digits(first) /= 0) exit
      end do
      do i = 1, n
         x(i) = 0
         if (first + i - 1 <= n + 1) x(i) = digits(first + i - 1)
      end do
      x(place) = top - first + 1
   end subroutine normalise

   !> The binary logarithm of its size, to within 2.
   pure integer(i8) function size_of(n, x)
      integer, intent(in) :: n
      integer(i8), intent(in) :: x(lost:n)

      size_of = bits*x(place) - leadz(abs(x(1)))
   end function size_of

   pure integer(i8) function good_bits(n, x)
      integer, intent(in) :: n
      integer(i8), intent(in) :: x(lost:n)

      good_bits = bits*n - spare_bits - x(lost)
   end function good_bits

   pure subroutine negate(n, x)
      integer, intent(in) :: n
      integer(i8), intent(inout) :: x(lost:n)

      x(1:) = -x(1:)
      x(residue) = modulo(-x(residue), prime)
   end subroutine negate

   !> x becomes x + y.
   pure subroutine add(n, x, y)
      integer, intent(in) :: n
      integer(i8), intent(inout) :: x(lost:n)
      integer(i8), intent(in) :: y(lost:n)
      integer(i8) :: digits(-1:n + 1), top, noise
      integer :: i

      if (y(1) == 0) return
      if (x(1) == 0) then
         x = y
         return
      end if
      top = max(x(place), y(place))
      noise = max(size_of(n, x) + x(lost), size_of(n, y) + y(lost))
      digits = 0
      do i = 1, int(max(0_i8, min(int(n, i8), n + 1 - top + x(place))))
         digits(i + top - x(place)) = x(i)
      end do
      do i = 1, int(max(0_i8, min(int(n, i8), n + 1 - top + y(place))))
         digits(i + top - y(place)) = digits(i + top - y(place)) + y(i)
      end do
      call normalise(n, digits, top, x)
      if (x(1) == 0) x(1) = 1
      x(lost) = max(0_i8, noise - size_of(n, x))
      x(residue) = mod(x(residue) + y(residue), prime)
      if (x(residue) == 0 .and. good_bits(n, x) <= 0) x = 0
   end subroutine add

   pure subroutine multiply(n, x, y, z)
      integer, intent(in) :: n
      integer(i8), intent(in) :: x(lost:n), y(lost:n)
      integer(i8), intent(out) :: z(lost:n)
      integer(i8) :: digits(-1:n + 1)
      integer :: i, j

      if (x(1) == 0 .or. y(1) == 0) then
         z = 0
         return
      end if
      digits = 0
      do i = 1, n
         if (y(i) == 0) cycle
         do j = 1, min(n, n + 2 - i)
            digits(i + j - 1) = digits(i + j - 1) + y(i)*x(j)
         end do
      end do
      call normalise(n, digits, x(place) + y(place) - 1, z)
      z(lost) = min(max(x(lost), y(lost), x(lost) + y(lost) - bits*n), 2_i8**40)
      z(residue) = mod(x(residue)*y(residue), prime)
   end subroutine multiply

   !> By Newton's method. x is not zero.
   pure subroutine invert(n, x, y)
      integer, intent(in) :: n
      integer(i8), intent(in) :: x(lost:n)
      integer(i8), intent(out) :: y(lost:n)
      integer(i8), dimension(lost:n) :: two, product, next
      integer(i8) :: square, power
      integer :: good

      call set_whole(n, nint(real(base, dp)**2/(x(1) + (x(2) + real(x(3), dp)/base)/base), i8), y)
      y(place) = y(place) - 1 - x(place)
      call set_whole(n, 2_i8, two)
      good = bits - 4
      do while (good < bits*n)
         call multiply(n, x, y, product)
         call negate(n, product)
         product(lost) = 0
         call add(n, product, two)
         call multiply(n, y, product, next)
         y = next
         good = 2*good
      end do
      y(lost) = merge(x(lost), 2_i8**40, good_bits(n, x) > 0)
      y(residue) = 1
      square = x(residue)
      power = prime - 2
      do while (power > 0)
         if (btest(power, 0)) y(residue) = mod(y(residue)*square, prime)
         square = mod(square*square, prime)
         power = power/2
      end do
   end subroutine invert

   pure real(qp) function as_quadruple(n, x) result(value)
      integer, intent(in) :: n
      integer(i8), intent(in) :: x(lost:n)
      integer :: i

      value = 0
      do i = min(n, 7), 1, -1
         value = (value + x(i))/base
      end do
      value = scale(value, int(bits*max(-1000_i8, min(x(place), 1000_i8))))
   end function as_quadruple
end module sectorc_exact_long_real
