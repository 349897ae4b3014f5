!> What the polynomials of a sector ask of the rule for each variable.
module sectorc_product_scales
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: term_t
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_polynomial_in_sector, only: exponents_in
   implicit none(type, external)
   private
   public :: scale_t, scales_in, nodes_per_level

   !> As they stand, these suit a variable that no polynomial has.
   type :: scale_t
      !> About how far from 0 the integrand starts to change. It is a power of the root of 2, so that rules are shared.
      real(dp) :: delta = 4
      integer :: degree = 0
   end type scale_t

   !> For a polynomial whose coefficients are all equal, to a power that is not steep.
   real(dp), parameter :: usual_delta = 0.55_dp, steep_power = 6
   !> Beyond this, powers may make a peak that falls between the first nodes.
   real(dp), parameter, public :: high_power = 12

contains

   pure function scales_in(term, evaluated, rays) result(scales)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: rays(:)
      type(scale_t) :: scales(size(rays))
      integer, allocatable :: exponents(:, :)
      real(dp), allocatable :: sizes(:)
      real(dp) :: constant
      integer :: k, j, a

      scales = scale_t()
      do k = 1, size(term%factors)
         exponents = exponents_in(term, term%factors(k)%terms_t, k, rays)
         sizes = abs(term%factors(k)%numbers*evaluated%slots(term%factors(k)%slots))
         constant = sum(sizes, mask=all(exponents == 0, dim=1))/max(1.0_dp, -term%factors(k)%a/steep_power)
         scales%degree = max(scales%degree, maxval(exponents, dim=2))
         do j = 1, size(rays)
            do a = 1, size(sizes)
               if (exponents(j, a) == 0) cycle
               scales(j)%delta = min(scales(j)%delta, usual_delta*(constant/max(constant, sizes(a)))**(1.0_dp/exponents(j, a)))
            end do
         end do
      end do
      exponents = exponents_in(term, term%numerator, size(term%factors) + 1, rays)
      scales%degree = max(scales%degree, maxval(exponents, dim=2)/2)
      if (size(term%function) > 0) then
         scales%delta = min(scales%delta, usual_delta*evaluated%finest(rays))
         scales%degree = max(scales%degree, nint(min(evaluated%sharpness(rays), 100.0_dp)**2/4))
      end if
      scales%delta = sqrt(2.0_dp)**nint(2*log(scales%delta)/log(2.0_dp))
   end function scales_in

   !> Two; or more where the map spans many orders of magnitude, or a high power could hide between the last node and 1.
   !> A contour needs more nodes in the end, and in few variables they can come in larger steps.
   elemental integer function nodes_per_level(scale, variables_on_contour) result(nodes)
      type(scale_t), intent(in) :: scale
      !> 0 on the real axis.
      integer, intent(in) :: variables_on_contour

      nodes = max(2 + int(log(1 + 1/scale%delta)/2.5_dp), ceiling(sqrt(real(scale%degree, dp))))
      if (variables_on_contour > 0) nodes = max(nodes, 21/(1 + variables_on_contour))
   end function nodes_per_level
end module sectorc_product_scales
