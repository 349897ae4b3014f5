!> The functions that coefficients and prefactors are made of, for complex arguments in quadruple precision.
module sectorc_base_special_functions
   use sectorc_base_exact_zeros, only: total, times, sine, cosine, exponential, principal
   use sectorc_base_kinds, only: qp
   implicit none(type, external)
   private
   public :: complex_gamma, polygamma, zeta, named_function

   real(qp), parameter :: bernoulli(10) = [1.0_qp/6, -1.0_qp/30, 1.0_qp/42, -1.0_qp/30, 5.0_qp/66, -691.0_qp/2730, &
                                           7.0_qp/6, -3617.0_qp/510, 43867.0_qp/798, -174611.0_qp/330]
   real(qp), parameter :: pi = acos(-1.0_qp)
   !> Arguments are moved up to here by recurrence, where the asymptotic series have converged.
   integer, parameter :: large = 60
   !> Where that would take more steps than this, the result is not a number.
   real(qp), parameter :: most_steps = 1e4_qp

contains

   !> NaN if there is no such function.
   pure complex(qp) function named_function(name, z) result(value)
      character(*), intent(in) :: name
      complex(qp), intent(in) :: z

      select case (name)
      case ("sqrt")
         value = sqrt(principal(z))
      case ("log")
         value = log(principal(z))
      case ("exp")
         value = exponential(z)
      case ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch")
         value = circular(name, z)
      case ("re")
         value = z%re
      case ("on_cut")
         value = merge(1, 0, z%im == 0 .and. z%re < 0)
      case ("modulus")
         value = abs(z)
      case ("sign")
         value = cmplx(z%re/abs(z), z%im/abs(z), qp)
      case ("gamma")
         value = complex_gamma(z)
      case ("zeta")
         value = zeta(z)
      case default
         value = not_a_number()
      end select
   end function named_function

   !> One of sin, cos, tan, cot, sec and csc, or of their hyperbolic forms.
   pure complex(qp) function circular(name, z) result(value)
      character(*), intent(in) :: name
      complex(qp), intent(in) :: z
      complex(qp), parameter :: i = (0, 1)
      complex(qp) :: s, c

      if (len(name) == 3) then
         s = sine(z)
         c = cosine(z)
      else
         s = -i*sine(i*z)
         c = cosine(i*z)
      end if
      select case (name(:3))
      case ("sin")
         value = s
      case ("cos")
         value = c
      case ("tan")
         value = times(s, 1/c)
      case ("cot")
         value = times(c, 1/s)
      case ("sec")
         value = 1/c
      case default
         value = 1/s
      end select
   end function circular

   pure complex(qp) function not_a_number()
      not_a_number = transfer(spread(-1, 1, 8), not_a_number)
   end function not_a_number

   pure integer function steps_up(z)
      complex(qp), intent(in) :: z

      steps_up = large - int(max(min(z%re, real(large, qp)), -most_steps))
   end function steps_up

   !> By Stirling's series. Not finite at a pole.
   pure complex(qp) function complex_gamma(z) result(value)
      complex(qp), intent(in) :: z
      complex(qp) :: w
      integer :: k

      w = z + steps_up(z)
      value = exp((w - 0.5_qp)*log(w) - w + log(2*pi)/2 + sum([(bernoulli(k)/(2*k*(2*k - 1)*w**(2*k - 1)), k=1, 10)]))
      do k = 0, steps_up(z) - 1
         value = value/total([z, cmplx(k, 0, qp)])
      end do
      if (z%re < -most_steps) value = not_a_number()
   end function complex_gamma

   pure complex(qp) function polygamma(n, z) result(value)
      integer, intent(in) :: n
      complex(qp), intent(in) :: z
      complex(qp) :: w
      integer :: k

      if (n > 0) then
         value = (-1)**(n + 1)*gamma(n + 1.0_qp)*hurwitz(cmplx(n + 1, 0, qp), z)
      else
         w = z + steps_up(z)
         value = log(w) - 1/(2*w) - sum([(bernoulli(k)/(2*k*w**(2*k)), k=1, 10)]) &
                 - sum([(1/(z + k), k=0, steps_up(z) - 1)])
      end if
      if (z%re < -most_steps) value = not_a_number()
   end function polygamma

   pure complex(qp) function zeta(s)
      complex(qp), intent(in) :: s
      complex(qp), parameter :: one = 1

      if (s%re < -0.5_qp) then
         zeta = 2**s*pi**(s - 1)*sin(pi*s/2)*complex_gamma(1 - s)*hurwitz(1 - s, one)
      else
         zeta = hurwitz(s, one)
      end if
   end function zeta

   !> The sum of (a + k)^(-s) over k >= 0, by the Euler-Maclaurin formula.
   pure complex(qp) function hurwitz(s, a) result(value)
      complex(qp), intent(in) :: s, a
      complex(qp) :: w, term
      integer :: k, steps

      steps = steps_up(a) + int(min(2*abs(s), most_steps))
      w = a + steps
      value = sum([((a + k)**(-s), k=0, steps - 1)]) + w**(1 - s)/(s - 1) + w**(-s)/2
      term = s*w**(-s - 1)/2
      do k = 1, size(bernoulli)
         value = value + bernoulli(k)*term
         term = term*(s + 2*k - 1)*(s + 2*k)/((2*k + 1)*(2*k + 2)*w**2)
      end do
      if (2*abs(s%im) > most_steps) value = not_a_number()
   end function hurwitz
end module sectorc_base_special_functions
