program test_functions
   use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
   use checks, only: check, check_close
   use sectorc_base_vector_math, only: block_log, block_exp, block_arg, cos_and_sin_of
   use sectorc_base_kinds, only: dp, qp, i8, lanes, pi
   use sectorc_base_random, only: uniform
   use sectorc_base_special_functions, only: complex_gamma, polygamma, zeta
   use sectorc_base_exact_zeros, only: total, times, power, whole_power, exponential
   implicit none(type, external)
   integer, parameter :: columns = 200, n = columns*lanes
   real(qp), parameter :: pi_q = acos(-1.0_qp), euler = 0.577215664901532860606512090082402431_qp
   real(dp) :: u(n), v(n), x(n), z(n, 2)
   integer :: i

   u = uniform(1_i8, [(int(i, i8), i=1, n)])
   v = uniform(2_i8, [(int(i, i8), i=1, n)])
   call check(abs(sum(u)/n - 0.5_dp) < 0.01_dp .and. abs(sum(u*v)/n - 0.25_dp) < 0.01_dp, "uniform and independent")

   x = 10**(600*(u - 0.5_dp)*v**8)
   z(:, 1) = x
   call block_log(columns, z(:, 1))
   call check_close(z(:, 1)/log(x + merge(1, 0, x == 1)), merge(0.0_dp, 1.0_dp, x == 1), 3*epsilon(x), "log")
   x(:3) = [0.0_dp, -1.5_dp, tiny(x)/4]
   call block_log(columns, x)
   call check(all(ieee_is_nan(x(:3))), "the log of zero, of a negative number and of an underflow is NaN")

   x = 1400*(u - 0.5_dp)*v**4
   z(:, 1) = x
   call block_exp(columns, z(:, 1))
   call check_close(z(:, 1)/exp(x), spread(1.0_dp, 1, n), 3*epsilon(x), "exp")

   x = (2*u - 1.5_dp)*pi
   z = reshape([v*cos(x), v*sin(x)], shape(z))
   z(1, :) = [-2.0_dp, 0.0_dp]
   x(1) = -pi
   call block_arg(columns, z)
   call check_close(z(:, 1), x, 4*epsilon(x), "the phase, with a negative number below the axis")

   x = 40*(u - 0.5_dp)*v**2
   z(:, 1) = x
   call cos_and_sin_of(n, z)
   call check_close([z], [cos(x), sin(x)], 20*epsilon(x), "cosine and sine")

   call check(abs(complex_gamma((-0.5_qp, 0.0_qp)) + 2*sqrt(pi_q)) < 1e-28_qp, "gamma(-1/2)")
   call check(abs(abs(complex_gamma((0.0_qp, 1.0_qp)))**2 - pi_q/sinh(pi_q)) < 1e-28_qp, "gamma(i)")
   call check(abs(polygamma(0, (1.0_qp, 0.0_qp)) + euler) < 1e-28_qp, "digamma(1)")
   call check(abs(polygamma(1, (0.5_qp, 0.0_qp)) - pi_q**2/2) < 1e-28_qp, "trigamma(1/2)")
   call check(abs(zeta((4.0_qp, 0.0_qp)) - pi_q**4/90) + abs(zeta((-1.0_qp, 0.0_qp)) + 1.0_qp/12) < 1e-28_qp, "zeta")
   call check(total(cmplx([0.1_qp, 0.2_qp, -0.3_qp], kind=qp)) == 0, "an exact cancellation is seen")
   call check(total(cmplx([1.0_qp, 1e-20_qp, -1.0_qp], kind=qp)) /= 0, "a near cancellation is kept")
   call check(exponential(cmplx(0, pi_q, qp)) == -1, "half a turn is real")
   call check(real(power((-4.0_qp, 0.0_qp), (1.5_qp, 0.0_qp))) == 0, "a root of a negative number is imaginary")
   call check(aimag(times((0.1_qp, 0.3_qp), (1.0_qp, -3.0_qp))) == 0, "a product is real")
   call check(aimag(whole_power(cmplx(1, sqrt(3.0_qp), qp), 3)) == 0, "a cube is real")
   call check(aimag(exponential((1.0_qp, -1e-200_qp))) < 0, "a small imaginary part is kept")
end program test_functions
