!> Find the pieces in which no contour avoids a zero, and decide between a warning and a refusal.
module sectorc_prepare_landau
   use sectorc_base_failure, only: failure_t, fail, pinched
   use sectorc_base_kinds, only: dp
   use sectorc_base_text, only: text_t, append_once, to_text
   use sectorc_model, only: model_t, term_t, size_of
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_coefficients, only: evaluated_t
   use sectorc_prepare_piece, only: piece_t, deformed_kernel
   use sectorc_prepare_pinch_distance, only: distance_of
   use sectorc_prepare_pinch_search, only: pinch_codimension, no_pinch
   use sectorc_prepare_sector_polynomial, only: polynomial_in, rescaled
   implicit none(type, external)
   private
   public :: pinch_margins, report_pinches, seems_pinched, advice_at_a_pinch, derivatives_taken

   !> A pinch is taken to be integrable if it is so by more than this power.
   real(dp), parameter, public :: least_margin = 0.01_dp

contains

   !> For the sources and for the power divergences.
   pure integer function derivatives_taken(term, rays) result(count)
      type(term_t), intent(in) :: term
      integer, intent(in) :: rays(:)

      count = sum(max(0, ceiling(-1 - term%ray_a(rays)))) - minval(sum(term%numerator%exponents(size(term%rays, 1) + 1:, :), dim=1))
   end function derivatives_taken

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

   pure function advice_at_a_pinch(model) result(advice)
      type(model_t), intent(in) :: model
      character(:), allocatable :: advice

      advice = ". No split of the domain resolves it: a regulator may be missing, or the zeros lie on a curved surface"
      if (.not. model%is_split) advice = "; without '--contour sector', the domain may be split there"
      if (model%may_split) advice = "; 'sectorc run' splits the domain there if it can, as does --fix for each parameter"
      if (model%small_parameter /= "") advice = advice//". In an expansion, this means that a region is hidden"
   end function advice_at_a_pinch

   !> A quick search, for whether a build for this point alone should try to split the domain.
   logical function seems_pinched(term, evaluated)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer :: k

      seems_pinched = .false.
      do k = 1, size(term%factors)
         associate (c => term%factors(k)%numbers*real(evaluated%slots(term%factors(k)%slots)))
            if (any(c > 0) .and. any(c < 0)) seems_pinched = distance_of(term, evaluated, k, quick=.true.) < 1e-13_dp
         end associate
         if (seems_pinched) return
      end do
   end function seems_pinched
end module sectorc_prepare_landau
