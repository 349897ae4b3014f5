!> The pieces of an integral that is evaluated by its kernels, each on the axis or on a contour of its own.
module sectorc_piece_kernels
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: text_t
   use sectorc_model, only: term_t, size_of, its_sector, its_primary, its_jacobian
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_piece_landau, only: pinch_margins, report_pinches
   use sectorc_piece_record, only: piece_t, kernel_piece
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_polynomial_pinch_search, only: no_pinch
   use sectorc_polynomial_rescaling, only: chosen_rescaling, upper_limits
   implicit none(type, external)
   private
   public :: kernel_pieces

   integer, parameter :: rescaling_attempts = 3

contains

   !> The boundaries between sectors are moved away from zeros of F. A pinch that stays wherever they are is a Landau singularity.
   subroutine kernel_pieces(term, evaluated, unit, primary, pieces, warnings, failure)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      real(qp), intent(in) :: unit
      !> Take this primary sector alone, if it is not 0.
      integer, intent(in) :: primary
      type(piece_t), allocatable, intent(out) :: pieces(:)
      type(text_t), allocatable, intent(inout) :: warnings(:)
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: margins(:, :)
      integer :: attempt

      call cut(term, evaluated, unit, primary, 0.0_dp*term%orbits, pieces)
      if (size(term%factors) == 0 .or. .not. any(pieces%is_complex)) return
      do attempt = 1, merge(rescaling_attempts, 1, primary == 0)
         ! Rescaling would change what a primary sector is.
         if (primary == 0) call cut(term, evaluated, unit, 0, chosen_rescaling(term, evaluated%slots, attempt), pieces)
         margins = pinch_margins(term, evaluated, pieces)
         if (all(margins == no_pinch)) return
      end do
      call report_pinches(term, pieces%sector, margins, warnings, failure)
   end subroutine kernel_pieces

   !> One piece for each set of cones that are in one sector and have the same upper limits.
   subroutine cut(term, evaluated, unit, primary, log_rho, pieces)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      real(qp), intent(in) :: unit
      integer, intent(in) :: primary
      real(dp), intent(in) :: log_rho(:)
      type(piece_t), allocatable, intent(out) :: pieces(:)
      integer, allocatable :: first(:), weights(:)
      real(dp), allocatable :: log_tau(:, :)
      integer :: cone, count, k

      allocate (first(size(term%cones, 2)), weights(size(term%cones, 2)), log_tau(term%dimension, size(term%cones, 2)))
      count = 0
      do cone = 1, size(term%cones, 2)
         if (primary /= 0 .and. term%cones(its_primary, cone) /= primary) cycle
         first(count + 1) = cone
         weights(count + 1) = 0
         log_tau(:, count + 1) = upper_limits(term, cone, log_rho)
         k = equal_piece(term%cones(its_sector, :), first(:count + 1), log_tau)
         count = max(count, k)
         weights(k) = weights(k) + term%cones(its_jacobian, cone)
      end do
      allocate (pieces(count))
      !$omp parallel do default(none) schedule(dynamic, 8) shared(term, evaluated, unit, pieces, first, weights, log_tau, count) &
      !$omp if (worth_sharing(30*scalar_step*count*size_of(term)))
      do k = 1, count
         pieces(k) = kernel_piece(term, evaluated, first(k), log_tau(:, k), weights(k)/unit)
      end do
   end subroutine cut

   !> The earlier piece that the last one equals, or else the last one.
   pure integer function equal_piece(sectors, first, log_tau) result(k)
      integer, intent(in) :: sectors(:), first(:)
      real(dp), intent(in) :: log_tau(:, :)

      do k = size(first) - 1, 1, -1
         if (sectors(first(k)) /= sectors(first(size(first)))) exit
         if (all(abs(log_tau(:, k) - log_tau(:, size(first))) < 1e-13_dp)) return
      end do
      k = size(first)
   end function equal_piece
end module sectorc_piece_kernels
