!> Find the pieces in which no contour avoids a zero, and decide between a warning and a refusal.
module sectorc_piece_landau
   use sectorc_base_failure, only: failure_t, fail, pinched
   use sectorc_base_kinds, only: dp
   use sectorc_base_text, only: text_t, append_once, to_text
   use sectorc_model, only: term_t, size_of
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_piece_record, only: piece_t, deformed_kernel
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_point_pinches, only: derivatives_taken, least_margin
   use sectorc_polynomial_in_sector, only: polynomial_in, rescaled
   use sectorc_polynomial_pinch_search, only: pinch_codimension, no_pinch
   implicit none(type, external)
   private
   public :: pinch_margins, report_pinches

contains

   !> (polynomial, piece): by how many powers its worst pinch is integrable. Each derivative that is taken costs one.
   function pinch_margins(term, evaluated, pieces) result(margins)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      type(piece_t), intent(in) :: pieces(:)
      real(dp) :: margins(size(term%factors), size(pieces)), powers(term%dimension)
      integer :: i, k

      margins = no_pinch
      !$omp parallel do default(none) schedule(dynamic) private(k, powers) shared(term, evaluated, pieces, margins) &
      !$omp if (worth_sharing(300*scalar_step*size(pieces)*size_of(term)))
      do i = 1, size(pieces)
         powers = term%ray_a(pieces(i)%rays)
         do k = 1, size(term%factors)
            if (pieces(i)%signs(k) /= 0) cycle
            margins(k, i) = pinch_codimension(rescaled(polynomial_in(term, k, pieces(i)%rays, evaluated%slots), &
                                                       log(pieces(i)%tau)), powers, pieces(i)%method == deformed_kernel)
            if (margins(k, i) == no_pinch) cycle
            margins(k, i) = margins(k, i) + term%factors(k)%a - derivatives_taken(term, pieces(i)%rays)
         end do
      end do
   end function pinch_margins

   subroutine report_pinches(term, pieces, margins, warnings, failure)
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: pieces(:)
      real(dp), intent(in) :: margins(:, :)
      type(text_t), allocatable, intent(inout) :: warnings(:)
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: finding
      integer :: worst(2)

      if (all(margins == no_pinch)) return
      worst = minloc(margins)
      finding = "the point is on a Landau singularity: "//term%factors(worst(1))%name//" and its gradient vanish " &
                //"together in sector "//to_text(pieces(worst(2))%sector)
      if (minval(margins) > least_margin) then
         call append_once(warnings, finding//"; that is integrable, but convergence may be slow and the errors less sure")
      else
         call fail(failure, pinched, finding//", so no contour avoids it")
      end if
   end subroutine report_pinches
end module sectorc_piece_landau
