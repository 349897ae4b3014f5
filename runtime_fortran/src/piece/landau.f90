!> Find the pieces in which no contour avoids a zero, and decide between a warning and a refusal.
module sectorc_piece_landau
   use sectorc_base_failure, only: failure_t, fail, pinched
   use sectorc_base_kinds, only: dp
   use sectorc_base_text, only: text_t, append_once, to_text
   use sectorc_model, only: term_t, size_of, cell_rays, its_sector
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_piece_record, only: piece_t, deformed_kernel
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_point_pinches, only: derivatives_taken, distance_of, least_margin, suspect_distance
   use sectorc_polynomial_in_sector, only: polynomial_in, rescaled
   use sectorc_polynomial_pinch_search, only: pinch_codimension, no_pinch
   implicit none(type, external)
   private
   public :: pinch_margins, report_pinches, check_cells

contains

   !> (polynomial, piece): by how many powers its worst pinch is integrable. Each derivative that is taken costs one.
   function pinch_margins(term, evaluated, pieces) result(margins)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      type(piece_t), intent(in) :: pieces(:)
      real(dp) :: margins(size(term%factors), size(pieces))
      integer :: i, k

      margins = no_pinch
      !$omp parallel do default(none) schedule(dynamic) private(k) shared(term, evaluated, pieces, margins) &
      !$omp if (worth_sharing(300*scalar_step*size(pieces)*size_of(term)))
      do i = 1, size(pieces)
         do k = 1, size(term%factors)
            if (pieces(i)%signs(k) /= 0) cycle
            margins(k, i) = margin_in(term, evaluated, k, pieces(i)%rays, log(pieces(i)%tau), pieces(i)%method == deformed_kernel)
         end do
      end do
   end function pinch_margins

   pure real(dp) function margin_in(term, evaluated, factor, rays, log_tau, has_ends) result(margin)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: factor, rays(:)
      real(dp), intent(in) :: log_tau(:)
      logical, intent(in) :: has_ends

      margin = pinch_codimension(rescaled(polynomial_in(term, factor, rays, evaluated%slots), log_tau), term%ray_a(rays), has_ends)
      if (margin < no_pinch) margin = margin + term%factors(factor)%a - derivatives_taken(term, rays)
   end function margin_in

   !> For a term that has no piece for each cell. They are all searched only if a sample comes close to a pinch.
   subroutine check_cells(term, evaluated, factor, warnings, failure)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: factor
      type(text_t), allocatable, intent(inout) :: warnings(:)
      type(failure_t), allocatable, intent(out) :: failure
      real(dp), allocatable :: margins(:, :)
      integer :: cell

      if (distance_of(term, evaluated, factor) > suspect_distance) return
      allocate (margins(size(term%factors), size(term%cells, 2)), source=no_pinch)
      !$omp parallel do default(none) schedule(dynamic) shared(term, evaluated, factor, margins)
      do cell = 1, size(margins, 2)
         margins(factor, cell) = margin_in(term, evaluated, factor, cell_rays(term, cell), spread(0.0_dp, 1, term%dimension), &
                                           .false.)
      end do
      call report_pinches(term, term%cells(its_sector, :), margins, warnings, failure)
   end subroutine check_cells

   subroutine report_pinches(term, sectors, margins, warnings, failure)
      type(term_t), intent(in) :: term
      integer, intent(in) :: sectors(:)
      real(dp), intent(in) :: margins(:, :)
      type(text_t), allocatable, intent(inout) :: warnings(:)
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: finding
      integer :: worst(2)

      if (all(margins == no_pinch)) return
      worst = minloc(margins)
      finding = "the point is on a Landau singularity: "//term%factors(worst(1))%name//" and its gradient vanish " &
                //"together in sector "//to_text(sectors(worst(2)))
      if (minval(margins) > least_margin) then
         call append_once(warnings, finding//"; that is integrable, but convergence may be slow and the errors less sure")
      else
         call fail(failure, pinched, finding//", so no contour avoids it")
      end if
   end subroutine report_pinches
end module sectorc_piece_landau
