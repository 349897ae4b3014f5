!> From a model and a point to the pieces to integrate, choosing the method for each.
module sectorc_prepare_point
   use sectorc_base_failure, only: failure_t, fail, bad_input, needs_deformation
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: model_t, term_t, size_of, cone_rays, row_sector, row_primary, row_jacobian
   use sectorc_prepare_piece, only: piece_t, new_piece
   use sectorc_prepare_pinch_search, only: pinch_codimension, no_pinch
   use sectorc_prepare_coefficients, only: evaluated_t, evaluate_term, check_fixed
   use sectorc_prepare_sector_polynomial, only: polynomial_in, rescaled
   use sectorc_prepare_rescaling, only: chosen_rescaling, upper_limits
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_sheet, only: choose_sides, sheet_text
   use sectorc_base_text, only: text_t, append, to_text
   implicit none(type, external)
   private
   public :: prepared_t, prepare_point, check_point

   integer, parameter :: rescaling_attempts = 3

   type :: prepared_t
      type(piece_t), allocatable :: pieces(:)
      !> Estimates are in this unit, so that their squares stay in range.
      real(qp) :: unit
      type(text_t), allocatable :: warnings(:)
      !> The polynomials that are taken above the real axis, or nothing.
      character(:), allocatable :: sheet
   end type prepared_t

contains

   !> Fail if this build cannot compute the point. That is much quicker than preparing it.
   subroutine check_point(model, point, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(failure_t), allocatable, intent(out) :: failure
      type(prepared_t) :: prepared

      call assemble(model, point, 0, .false., prepared, failure)
   end subroutine check_point

   !> `primary` selects one primary sector, if it is not 0.
   subroutine prepare_point(model, point, primary, prepared, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      integer, intent(in) :: primary
      type(prepared_t), intent(out) :: prepared
      type(failure_t), allocatable, intent(out) :: failure

      call assemble(model, point, primary, .true., prepared, failure)
   end subroutine prepare_point

   subroutine assemble(model, point, primary, with_contours, prepared, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      integer, intent(in) :: primary
      logical, intent(in) :: with_contours
      type(prepared_t), intent(out) :: prepared
      type(failure_t), allocatable, intent(out) :: failure
      type(evaluated_t) :: evaluated(size(model%terms))
      type(piece_t), allocatable :: pieces(:)
      integer :: k

      prepared%warnings = model%notes
      prepared%unit = tiny(prepared%unit)
      allocate (prepared%pieces(0))
      call check_fixed(model, point, failure)
      do k = 1, size(model%terms)
         if (.not. allocated(failure)) call evaluate_term(model, model%terms(k), point, evaluated(k), prepared%warnings, failure)
         if (.not. allocated(failure)) prepared%unit = max(prepared%unit, maxval(abs(evaluated(k)%prefactor)))
      end do
      prepared%sheet = ""
      do k = 1, size(model%terms)
         if (.not. allocated(failure)) call choose_sides(model%terms(k), evaluated(k), prepared%warnings, failure)
         if (allocated(failure)) return
         prepared%sheet = prepared%sheet//sheet_text(model%terms(k), evaluated(k))
         call cut(model%terms(k), evaluated(k), prepared%unit, primary, 0.0_dp*model%terms(k)%orbits, pieces)
         if (any(pieces%deformed)) then
            if (.not. model%physical) then
               call refuse_sign(model%terms(k), evaluated(k), pieces(findloc(pieces%deformed, .true., 1)), failure)
            else if (with_contours) then
               call avoid_pinches(model%terms(k), evaluated(k), primary, prepared, pieces, failure)
            end if
         end if
         pieces%term = k
         call extend(prepared%pieces, pieces)
      end do
   end subroutine assemble

   subroutine extend(list, more)
      type(piece_t), allocatable, intent(inout) :: list(:), more(:)
      type(piece_t), allocatable :: longer(:)

      if (size(list) == 0) then
         call move_alloc(more, list)
         return
      end if
      allocate (longer(size(list) + size(more)))
      longer(:size(list)) = list
      longer(size(list) + 1:) = more
      call move_alloc(longer, list)
   end subroutine extend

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
         if (primary /= 0 .and. term%cones(row_primary, cone) /= primary) cycle
         first(count + 1) = cone
         weights(count + 1) = 0
         log_tau(:, count + 1) = upper_limits(term, cone, log_rho)
         k = equal_piece(term%cones(row_sector, :), first(:count + 1), log_tau)
         count = max(count, k)
         weights(k) = weights(k) + term%cones(row_jacobian, cone)
      end do
      allocate (pieces(count))
      !$omp parallel do default(none) schedule(dynamic, 8) shared(term, evaluated, unit, pieces, first, weights, log_tau, count) &
      !$omp if (worth_sharing(30*scalar_step*count*size_of(term)))
      do k = 1, count
         pieces(k) = new_piece(term, evaluated, first(k), log_tau(:, k), weights(k)/unit)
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

   pure subroutine refuse_sign(term, evaluated, piece, failure)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      type(piece_t), intent(in) :: piece
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: cause

      if (any(aimag(evaluated%slots) /= 0)) then
         cause = "a coefficient is complex"
      else
         cause = term%factors(findloc(piece%signs, 0, 1))%name//" changes sign or vanishes inside sector " &
                 //to_text(term%cones(row_sector, piece%cone))
      end if
      call fail(failure, needs_deformation, cause//" at this point, and this build has no deformed kernels; " &
                //"compile with --physical, or use 'sectorc run'")
   end subroutine refuse_sign

   !> Move the boundaries between sectors away from zeros of F. A pinch that stays wherever they are is a Landau singularity.
   subroutine avoid_pinches(term, evaluated, primary, prepared, pieces, failure)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: primary
      type(prepared_t), intent(inout) :: prepared
      type(piece_t), allocatable, intent(inout) :: pieces(:)
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: margins(:, :)
      character(:), allocatable :: finding
      integer :: attempt, k, worst(2)

      if (size(term%factors) == 0) return
      do attempt = 1, merge(rescaling_attempts, 1, primary == 0)
         ! Rescaling would change what a primary sector is.
         if (primary == 0) call cut(term, evaluated, prepared%unit, 0, chosen_rescaling(term, evaluated%slots, attempt), pieces)
         if (allocated(margins)) deallocate (margins)
         allocate (margins(size(term%factors), size(pieces)))
         !$omp parallel do default(none) schedule(dynamic) shared(term, evaluated, pieces, margins) &
         !$omp if (worth_sharing(500*scalar_step*size(pieces)*size_of(term)))
         do k = 1, size(pieces)
            margins(:, k) = pinch_margins(term, evaluated, pieces(k))
         end do
         if (all(margins == no_pinch)) return
      end do
      worst = minloc(margins)
      finding = "the point is on a Landau singularity: "//term%factors(worst(1))%name//" and its gradient vanish " &
                //"together in sector "//to_text(term%cones(row_sector, pieces(worst(2))%cone))
      if (minval(margins) > 0.01_dp) then
         call append(prepared%warnings, finding//"; that is integrable, but convergence may be slow and the errors less sure")
      else
         call fail(failure, bad_input, finding//", so no contour avoids it; move the point, or give a mass a width")
      end if
   end subroutine avoid_pinches

   !> For each polynomial, by how many powers its worst pinch is integrable. Integration by parts costs one each time.
   pure function pinch_margins(term, evaluated, piece) result(margins)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      type(piece_t), intent(in) :: piece
      real(dp) :: margins(size(term%factors)), powers(term%dimension)
      integer :: k

      margins = no_pinch
      powers = term%ray_a(cone_rays(term, piece%cone))
      do k = 1, size(margins)
         if (piece%signs(k) /= 0) cycle
         margins(k) = pinch_codimension(rescaled(polynomial_in(term, k, piece%cone, evaluated%slots), log(piece%tau)), powers)
         if (margins(k) < no_pinch) margins(k) = margins(k) + term%factors(k)%a - sum(max(0, ceiling(-1 - powers)))
      end do
   end function pinch_margins
end module sectorc_prepare_point
