!> Rectangles that hold every value of a complex expression. An end may be `far`, which stands for infinity.
!>
!> Each sum and each wave is widened by far more than rounding, so that what only just misses 0 is taken to reach it.
module sectorc_base_intervals
   use sectorc_base_kinds, only: dp, pi
   implicit none(type, external)
   private
   public :: rectangle_t, point_at, between, plus, times, inverse, log_of, exp_of, wave_of, least_size, largest_size, extent

   real(dp), parameter, public :: far = 1e140_dp
   real(dp), parameter :: slack = 1e-12_dp

   !> The low and the high end of each part.
   type :: rectangle_t
      real(dp) :: re(2) = 0, im(2) = 0
   end type rectangle_t

contains

   elemental type(rectangle_t) function point_at(z)
      complex(dp), intent(in) :: z

      point_at = rectangle_t(z%re, z%im)
   end function point_at

   pure type(rectangle_t) function between(low, high)
      real(dp), intent(in) :: low, high

      between = rectangle_t([low, high], 0)
   end function between

   pure type(rectangle_t) function plus(x, y)
      type(rectangle_t), intent(in) :: x, y

      plus = rectangle_t(real_sum(x%re, y%re), real_sum(x%im, y%im))
   end function plus

   pure type(rectangle_t) function times(x, y)
      type(rectangle_t), intent(in) :: x, y

      times = rectangle_t(real_sum(real_product(x%re, y%re), real_product(-x%im(2:1:-1), y%im)), &
                          real_sum(real_product(x%re, y%im), real_product(x%im, y%re)))
   end function times

   !> The least and the largest modulus.
   pure real(dp) function least_size(x)
      type(rectangle_t), intent(in) :: x

      least_size = hypot(max(0.0_dp, x%re(1), -x%re(2)), max(0.0_dp, x%im(1), -x%im(2)))
   end function least_size

   pure real(dp) function largest_size(x)
      type(rectangle_t), intent(in) :: x

      largest_size = min(far, hypot(maxval(abs(x%re)), maxval(abs(x%im))))
   end function largest_size

   pure real(dp) function extent(x)
      type(rectangle_t), intent(in) :: x

      extent = hypot(x%re(2) - x%re(1), x%im(2) - x%im(1))
   end function extent

   pure type(rectangle_t) function inverse(x)
      type(rectangle_t), intent(in) :: x
      real(dp) :: sizes(2)

      sizes = 1/max([largest_size(x), least_size(x)], 1/far)
      if (largest_size(x) == far) sizes(1) = 0
      if (least_size(x) == 0) sizes(2) = far
      if (any(x%im /= 0)) then
         inverse = rectangle_t(real_product(x%re, min(sizes**2, far)), real_product(-x%im(2:1:-1), min(sizes**2, far)))
      else if (x%re(1) >= 0 .or. x%re(2) <= 0) then
         inverse = rectangle_t(merge(sizes, -sizes(2:1:-1), x%re(1) >= 0), 0)
      else
         inverse = between(-far, far)
      end if
   end function inverse

   pure type(rectangle_t) function log_of(x)
      type(rectangle_t), intent(in) :: x
      real(dp) :: phases(4)

      log_of = rectangle_t(log(max([least_size(x), largest_size(x)], 1/far)) + slack*[-1, 1], 0)
      if (largest_size(x) == far) log_of%re(2) = far
      if (all(x%im == 0) .or. least_size(x) == 0) return
      phases = atan2([x%im, x%im(2:1:-1)], [x%re, x%re])
      log_of%im = [minval(phases), maxval(phases)]
   end function log_of

   pure type(rectangle_t) function exp_of(x)
      type(rectangle_t), intent(in) :: x

      exp_of = rectangle_t(min(exp(max(-700.0_dp, min(x%re, 700.0_dp))), far), 0)
      if (x%re(1) <= -700) exp_of%re(1) = 0
      if (any(x%im /= 0)) exp_of = times(exp_of, rectangle_t(real_cosine(x%im), real_cosine(x%im - pi/2)))
   end function exp_of

   !> cos(x - delay).
   pure type(rectangle_t) function wave_of(x, delay) result(y)
      type(rectangle_t), intent(in) :: x
      real(dp), intent(in) :: delay

      y = rectangle_t(real_cosine(x%re - delay), 0)
      if (all(x%im == 0)) return
      y = plus(exp_of(rectangle_t(-x%im(2:1:-1), x%re - delay)), exp_of(rectangle_t(x%im, delay - x%re(2:1:-1))))
      y = times(y, between(0.5_dp, 0.5_dp))
   end function wave_of

   pure function real_sum(x, y) result(z)
      real(dp), intent(in) :: x(2), y(2)
      real(dp) :: z(2)

      z = x + y + [-slack, slack]*merge(abs(x) + abs(y), 0.0_dp, x*y < 0)
      if (min(x(1), y(1)) <= -far) z(1) = -far
      if (max(x(2), y(2)) >= far) z(2) = far
   end function real_sum

   pure function real_product(x, y) result(z)
      real(dp), intent(in) :: x(2), y(2)
      real(dp) :: z(2), corners(4)

      corners = [x, x]*[y, y(2:1:-1)]
      where (max(abs([x, x]), abs([y, y(2:1:-1)]), abs(corners)) >= far .and. corners /= 0) corners = sign(far, corners)
      z = [minval(corners), maxval(corners)]
   end function real_product

   pure function real_cosine(x) result(y)
      real(dp), intent(in) :: x(2)
      real(dp) :: y(2)

      y = [-1, 1]
      if (x(2) - x(1) < 2*pi .and. maxval(abs(x)) < 1e9_dp) then
         if (floor((x(2) - pi)/(2*pi)) < ceiling((x(1) - pi)/(2*pi))) y(1) = minval(cos(x))
         if (floor(x(2)/(2*pi)) < ceiling(x(1)/(2*pi))) y(2) = maxval(cos(x))
      end if
      y = y + slack*[-1, 1]
   end function real_cosine
end module sectorc_base_intervals
