!> Complex arithmetic in quadruple precision in which a part that should be zero is zero.
!>
!> A vanishing coefficient changes the sectors, and the sign of an imaginary part chooses the sheet however small it is.
!> So rounding must leave no trace where 0.1 + 0.2 - 0.3 or exp(I pi) + 1 is meant, and a small part that is given must stay.
module sectorc_base_exact_zeros
   use sectorc_base_kinds, only: qp
   implicit none(type, external)
   private
   public :: total, times, product_of, whole_power, power, exponential, sine, cosine, principal, is_finite

   !> What is left of terms that cancel to this fraction is taken for rounding.
   real(qp), parameter :: noise = 1e-30_qp

contains

   !> A sum, which is exactly zero if its terms cancel to within rounding.
   pure complex(qp) function total(terms)
      complex(qp), intent(in) :: terms(:)

      total = sum(terms)
      if (abs(total%re) < noise*sum(abs(terms%re))) total%re = 0
      if (abs(total%im) < noise*sum(abs(terms%im))) total%im = 0
   end function total

   !> The same number, such that log, sqrt and powers take it to be above the real axis if it is on it.
   elemental complex(qp) function principal(z)
      complex(qp), intent(in) :: z

      principal = z
      if (z%im == 0) principal%im = 0
   end function principal

   elemental logical function is_finite(z)
      complex(qp), intent(in) :: z

      is_finite = abs(z%re) <= huge(noise) .and. abs(z%im) <= huge(noise)
   end function is_finite

   elemental complex(qp) function times(a, b)
      complex(qp), intent(in) :: a, b

      times = total([a%re*b, cmplx(-a%im*b%im, a%im*b%re, qp)])
   end function times

   pure complex(qp) function product_of(factors) result(value)
      complex(qp), intent(in) :: factors(:)
      integer :: k

      value = factors(1)
      do k = 2, size(factors)
         value = times(value, factors(k))
      end do
   end function product_of

   pure recursive complex(qp) function whole_power(z, n) result(value)
      complex(qp), intent(in) :: z
      integer, intent(in) :: n

      if (z%im == 0 .or. n == 0) then
         value = z%re**n
      else if (n < 0) then
         value = 1/whole_power(z, -n)
      else
         value = whole_power(z, n/2)
         value = times(value, value)
         if (mod(n, 2) == 1) value = times(value, z)
      end if
   end function whole_power

   !> The principal value.
   pure complex(qp) function power(base, exponent)
      complex(qp), intent(in) :: base, exponent

      if (exponent == anint(exponent%re) .and. abs(exponent) < 1e6_qp) then
         power = whole_power(base, nint(exponent%re))
      else if (exponent == 0.5_qp) then
         power = sqrt(principal(base))
      else if (base == 0) then
         power = base**exponent
      else
         power = exponential(times(exponent, log(principal(base))))
      end if
   end function power

   !> cos x + i sin x, with exact zeros at multiples of pi/2.
   elemental complex(qp) function turn(x)
      real(qp), intent(in) :: x

      turn = cmplx(cos(x), sin(x), qp)
      if (abs(turn%re) < noise*abs(x)) turn%re = 0
      if (abs(turn%im) < noise*abs(x)) turn%im = 0
   end function turn

   elemental complex(qp) function exponential(z)
      complex(qp), intent(in) :: z

      exponential = exp(z%re)*turn(z%im)
   end function exponential

   elemental complex(qp) function sine(z)
      complex(qp), intent(in) :: z

      sine = cmplx(aimag(turn(z%re))*cosh(z%im), real(turn(z%re))*sinh(z%im), qp)
   end function sine

   elemental complex(qp) function cosine(z)
      complex(qp), intent(in) :: z

      cosine = cmplx(real(turn(z%re))*cosh(z%im), -aimag(turn(z%re))*sinh(z%im), qp)
   end function cosine
end module sectorc_base_exact_zeros
