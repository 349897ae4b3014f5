!> Elementary functions of whole columns of points, in place, written so that gfortran vectorises them.
!>
!> They need no vector maths library and no fast-math, and are good to about two units in the last place.
!> The polynomials are Chebyshev fits (mpmath.chebyfit) on the ranges given. Arrays are a multiple of `width` long.
module sectorc_base_vector_math
   use sectorc_base_kinds, only: dp, i8, lanes, pi
   use sectorc_base_width, only: width
   implicit none(type, external)
   private
   public :: block_log, block_exp, block_arg, block_cos, block_sin, log_of, exp_of, arg_of, cos_and_sin_of

   real(dp), parameter :: ln2 = log(2.0_dp)
   real(dp), parameter :: not_a_number = transfer(-1_i8, 1.0_dp)
   !> Adding this leaves a whole number in the lowest bits.
   real(dp), parameter :: whole = 2.0_dp**52
   integer(i8), parameter :: whole_bits = transfer(whole, 1_i8), one_bits = transfer(1.0_dp, 1_i8)

contains

   !> x = 2^e m with m near 1, and log m = 2 atanh((m - 1)/(m + 1)). NaN unless x is positive, normal and finite.
   pure subroutine log_of(n, x)
      integer, intent(in) :: n
      real(dp), intent(inout) :: x(width, n/width)
      integer(i8), parameter :: low_bits = transfer(sqrt(0.5_dp), 1_i8)
      !> (2 atanh(s)/s - 2)/z for z = s^2 up to 0.02944.
      real(dp), parameter :: c(7) = [0.666666666666666969_dp, 0.399999999998994473_dp, 0.285714286260014256_dp, &
                                     0.222222111305607264_dp, 0.181828894337575164_dp, 0.15331711346672996_dp, &
                                     0.14616576421644386_dp]
      real(dp) :: e(width), s(width), m, z, z2
      integer(i8) :: bits
      integer :: k, i

      ! Two short loops keep more iterations in flight than one long one.
      do k = 1, size(x, 2)
         do i = 1, width
            bits = transfer(x(i, k), bits) + (one_bits - low_bits)
            m = transfer(iand(bits, 2_i8**52 - 1) + low_bits, m)
            s(i) = (m - 1)/(m + 1)
            z = transfer(ior(shiftr(bits, 52), whole_bits), z) - (whole + 1023)
            e(i) = merge(z*ln2, not_a_number, abs(z) < 1022)
         end do
         do i = 1, width
            z = s(i)*s(i)
            z2 = z*z
            x(i, k) = e(i) + s(i)*(2 + z*(c(1) + z*c(2) + z2*(c(3) + z*c(4) + z2*(c(5) + z*c(6) + z2*c(7)))))
         end do
      end do
   end subroutine log_of

   !> exp x = 2^k exp r with |r| <= log(2)/2. NaN where the result would overflow or underflow.
   pure subroutine exp_of(n, x)
      integer, intent(in) :: n
      real(dp), intent(inout) :: x(n)
      real(dp), parameter :: ln2_high = 0.693147180369123816490_dp, ln2_low = 1.90821492927058770002e-10_dp
      !> (exp(r) - 1 - r)/r^2 for |r| up to 0.3466.
      real(dp), parameter :: c(10) = [0.500000000000000102_dp, 0.166666666666666675_dp, 0.041666666666624136_dp, &
                                      0.00833333333333006246_dp, 0.0013888888917209671_dp, 0.000198412698630505055_dp, &
                                      2.48015213022410831e-5_dp, 2.75572684648316265e-6_dp, 2.76200854550184157e-7_dp, &
                                      2.51003831958670213e-8_dp]
      real(dp) :: biased, k, r, r2, r4, p
      integer :: i

      do i = 1, size(x)
         biased = x(i)*(1/ln2) + (whole + 1023)
         k = biased - (whole + 1023)
         r = x(i) - k*ln2_high - k*ln2_low
         r2 = r*r
         r4 = r2*r2
         p = c(1) + r*c(2) + r2*(c(3) + r*c(4)) + r4*(c(5) + r*c(6) + r2*(c(7) + r*c(8)) + r4*(c(9) + r*c(10)))
         x(i) = merge((1 + (r + r2*p))*transfer(shiftl(transfer(biased, 1_i8), 52), p), not_a_number, abs(k) < 1022)
      end do
   end subroutine exp_of

   !> Replace the real parts z(:, :, 1) by the phase of z, in (-3 pi/2, pi/2]. A negative number is then just below the axis.
   pure subroutine arg_of(n, z)
      integer, intent(in) :: n
      real(dp), intent(inout) :: z(width, n/width, 2)
      !> (atan(s)/s - 1)/q for q = s^2 up to tan(pi/8)^2.
      real(dp), parameter :: c(11) = [-0.333333333333333302_dp, 0.19999999999995519_dp, -0.14285714284666185_dp, &
                                      0.111111110152275715_dp, -0.0909090457695411683_dp, 0.0769218316365089391_dp, &
                                      -0.066645110645993717_dp, 0.0585814558762820175_dp, -0.0508543233769907669_dp, &
                                      0.039231155619872304_dp, -0.0191762715175263393_dp]
      real(dp) :: s(width), offset(width), x, y, low, high, q, q2, q4, angle
      integer :: k, i
      logical :: turned

      do k = 1, size(z, 2)
         do i = 1, width
            low = min(abs(z(i, k, 1)), abs(z(i, k, 2)))
            high = max(abs(z(i, k, 1)), abs(z(i, k, 2)))
            turned = low > tan(pi/8)*high
            s(i) = merge(low - high, low, turned)/merge(low + high, high, turned)
            offset(i) = merge(pi/4, 0.0_dp, turned)
         end do
         do i = 1, width
            q = s(i)*s(i)
            q2 = q*q
            q4 = q2*q2
            offset(i) = offset(i) + s(i)*(1 + q*(c(1) + q*c(2) + q2*(c(3) + q*c(4)) &
                        + q4*(c(5) + q*c(6) + q2*(c(7) + q*c(8)) + q4*(c(9) + q*c(10) + q2*c(11)))))
         end do
         do i = 1, width
            x = z(i, k, 1)
            y = z(i, k, 2)
            angle = sign(merge(pi/2 - offset(i), offset(i), abs(y) > abs(x)), y)
            z(i, k, 1) = merge(-pi - angle, angle, x < 0)
         end do
      end do
   end subroutine arg_of

   !> Replace the angles z(:, 1) by their cosines, and put their sines beside them. A quarter of each is doubled twice.
   pure subroutine cos_and_sin_of(n, z)
      integer, intent(in) :: n
      real(dp), intent(inout) :: z(n, 2)
      !> (sin(r)/r - 1)/q and (cos(r) - 1)/q, for q = r^2 up to (pi/4)^2.
      real(dp), parameter :: s(6) = [-0.166666666666666646_dp, 0.00833333333333092457_dp, -0.000198412698367224359_dp, &
                                     2.75573160838257406e-6_dp, -2.50511279459656348e-8_dp, 1.59178486651217113e-10_dp]
      real(dp), parameter :: c(7) = [-0.5_dp, 0.041666666666666635_dp, -0.00138888888888806937_dp, &
                                     2.48015872936302242e-5_dp, -2.75573155443988372e-7_dp, 2.08758832634900259e-9_dp, &
                                     -1.13677940411382096e-11_dp]
      real(dp) :: turns, r, q, q2, sine, cosine, doubled
      integer :: i

      do i = 1, n
         turns = z(i, 1)*(0.5_dp/pi) + 1.5_dp*whole
         r = z(i, 1)/4 - pi/2*(turns - 1.5_dp*whole)
         q = r*r
         q2 = q*q
         sine = r + r*q*(s(1) + q*s(2) + q2*(s(3) + q*s(4) + q2*(s(5) + q*s(6))))
         cosine = 1 + q*(c(1) + q*c(2) + q2*(c(3) + q*c(4) + q2*(c(5) + q*c(6) + q2*c(7))))
         doubled = 2*sine*cosine
         z(i, 2) = 2*doubled*(1 - 2*sine*sine)
         z(i, 1) = 1 - 2*doubled*doubled
      end do
   end subroutine cos_and_sin_of

   !> The kernels call these, for whole columns of a block.
   pure subroutine block_log(columns, x)
      integer, intent(in) :: columns
      real(dp), intent(inout) :: x(lanes*columns)

      call log_of(size(x), x)
   end subroutine block_log

   pure subroutine block_exp(columns, x)
      integer, intent(in) :: columns
      real(dp), intent(inout) :: x(lanes*columns)

      call exp_of(size(x), x)
   end subroutine block_exp

   pure subroutine block_arg(columns, z)
      integer, intent(in) :: columns
      real(dp), intent(inout) :: z(lanes*columns, 2)

      call arg_of(size(z, 1), z)
   end subroutine block_arg

   !> Only fractional powers on a deformed contour need these two, so they are left to the compiler.
   pure subroutine block_cos(columns, x)
      integer, intent(in) :: columns
      real(dp), intent(inout) :: x(lanes*columns)

      x = cos(x)
   end subroutine block_cos

   pure subroutine block_sin(columns, x)
      integer, intent(in) :: columns
      real(dp), intent(inout) :: x(lanes*columns)

      x = sin(x)
   end subroutine block_sin
end module sectorc_base_vector_math
