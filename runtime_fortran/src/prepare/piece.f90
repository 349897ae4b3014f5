!> A piece is what gets an estimate of its own: the equal cones of one sector, at one point.
module sectorc_prepare_piece
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_exact_zeros, only: times, exponential
   use sectorc_model, only: term_t, cone_rays, row_kernel, row_slots
   use sectorc_prepare_coefficients, only: evaluated_t, times_exp
   use sectorc_prepare_sector_polynomial, only: polynomial_t, polynomial_in, rescaled, constant_term
   use sectorc_prepare_sign_proof, only: proven_sign
   implicit none(type, external)
   private
   public :: piece_t, new_piece

   !> Structure in t on a scale below this gets a logarithmic map.
   real(dp), parameter :: stretch_below = 0.03_dp
   complex(qp), parameter :: half_turn = cmplx(0, acos(-1.0_qp), qp)

   type :: piece_t
      integer :: term, cone, kernel
      logical :: deformed
      !> The kernel's slots, with the sign of a negative polynomial taken out if it is not deformed.
      complex(dp), allocatable :: slots(:)
      !> The series that multiplies the kernel's, from the prefactor's lowest order.
      complex(dp), allocatable :: factor(:)
      !> For each variable, the smallest scale on which the integrand varies, or 1.
      real(dp), allocatable :: finest(:)
      real(dp), allocatable :: tau(:)
      !> For each polynomial: its proven sign or 0, its side of the axis, and the sizes of its constant term and of all terms.
      integer, allocatable :: signs(:), sides(:)
      real(dp), allocatable :: smallest(:), largest(:)
   end type piece_t

contains

   !> `weight` is the sum of the Jacobians of the cones, in the units of the result.
   pure function new_piece(term, evaluated, cone, log_tau, weight) result(piece)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: cone
      real(dp), intent(in) :: log_tau(:)
      real(qp), intent(in) :: weight
      type(piece_t) :: piece
      type(polynomial_t) :: p
      complex(qp) :: lead, rate
      integer :: k

      piece%cone = cone
      piece%kernel = term%cones(row_kernel, cone)
      piece%sides = evaluated%sides
      piece%tau = exp(log_tau)
      piece%slots = evaluated%slots(1:)
      allocate (piece%finest(term%dimension), source=1.0_dp)
      allocate (piece%signs(size(term%factors)), source=1)
      allocate (piece%smallest(size(term%factors)), piece%largest(size(term%factors)), source=1.0_dp)
      do k = 1, size(term%factors)
         if (all(term%factors(k)%slots == 0 .and. term%factors(k)%numbers*stretch_below < 1)) cycle
         p = rescaled(polynomial_in(term, k, cone, evaluated%slots), log_tau)
         piece%signs(k) = proven_sign(p)
         piece%smallest(k) = abs(constant_term(p))
         piece%largest(k) = sum(abs(p%coefficients))
         piece%finest = min(piece%finest, finest_scales(p))
      end do
      piece%deformed = any(piece%signs == 0) .or. any(log_tau /= 0) .or. any(aimag(piece%slots) /= 0)

      lead = exp(sum(log_tau*(term%ray_a(cone_rays(term, cone)) + 1)))
      rate = sum(log_tau*term%ray_b(cone_rays(term, cone)))
      do k = 1, size(term%factors)
         if (piece%deformed .or. piece%signs(k) > 0) cycle
         where (owned(term, k)) piece%slots = -piece%slots
         lead = times(lead, exponential(half_turn*evaluated%sides(k)*term%factors(k)%a))
         rate = rate + half_turn*evaluated%sides(k)*term%factors(k)%b
      end do
      k = term%cones(row_slots, cone)
      piece%slots = piece%slots(term%slot_lists(k + 1:k + term%slot_lists(k)))
      piece%factor = cmplx(times(lead, times_exp(weight*evaluated%prefactor, rate)), kind=dp)
   end function new_piece

   pure function owned(term, factor) result(mask)
      type(term_t), intent(in) :: term
      integer, intent(in) :: factor
      logical :: mask(size(term%vital))
      integer :: slot

      mask = [(any(term%factors(factor)%slots == slot), slot=1, size(mask))]
   end function owned

   !> For each variable, how small it must be before every term that has it is below the constant term.
   pure function finest_scales(p) result(scales)
      type(polynomial_t), intent(in) :: p
      real(dp) :: scales(size(p%exponents, 1)), constant
      integer :: k

      scales = 1
      constant = abs(constant_term(p))
      do k = 1, size(p%coefficients)
         if (constant >= stretch_below*abs(p%coefficients(k))) cycle
         where (p%exponents(:, k) > 0) scales = min(scales, (constant/abs(p%coefficients(k)))**(1.0_dp/p%exponents(:, k)))
      end do
      where (scales >= stretch_below) scales = 1
   end function finest_scales
end module sectorc_prepare_piece
