!> How near a factor comes to a pinch, in any cell.
module sectorc_prepare_pinch_distance
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: term_t, cell_rays, size_of
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_coefficients, only: evaluated_t
   use sectorc_prepare_pinch_search, only: distance_to_pinch, starts
   use sectorc_prepare_sector_polynomial, only: polynomial_in
   implicit none(type, external)
   private
   public :: distance_of

contains

   real(dp) function distance_of(term, evaluated, factor, quick) result(distance)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: factor
      !> Whether to make do with a few starting points in each cell, if there are many cells.
      logical, intent(in), optional :: quick
      real(dp) :: distances(size(term%cells, 2))
      integer :: cell, tries

      tries = starts
      if (present(quick)) tries = max(2, min(starts, 100/max(1, size(distances))))
      !$omp parallel do default(none) schedule(dynamic) shared(term, evaluated, factor, distances, tries) &
      !$omp if (worth_sharing(300*scalar_step*size(distances)*size_of(term)))
      do cell = 1, size(distances)
         distances(cell) = distance_to_pinch(polynomial_in(term, factor, cell_rays(term, cell), evaluated%slots), tries)
      end do
      distance = minval(distances)
   end function distance_of
end module sectorc_prepare_pinch_distance
