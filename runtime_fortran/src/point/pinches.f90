!> How near a factor comes to a pinch in any cell, and what that costs.
module sectorc_point_pinches
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: term_t, its_lowest, size_of, model_t
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_polynomial_cover, only: covering_cells
   use sectorc_polynomial_in_sector, only: polynomial_in
   use sectorc_polynomial_pinch_search, only: distance_to_pinch, starts
   implicit none(type, external)
   private
   public :: distance_of, distance_in, seems_pinched, advice_at_a_pinch, derivatives_taken

   !> A pinch is taken to be integrable if it is so by more than this power.
   real(dp), parameter, public :: least_margin = 0.01_dp
   !> Of more cells than this a sample is searched, and all only if that comes so close to a pinch.
   integer, parameter, public :: most_searched = 1000
   real(dp), parameter, public :: suspect_distance = 1e-9_dp

contains

   !> For the auxiliaries and for the power divergences.
   pure integer function derivatives_taken(term, rays) result(count)
      type(term_t), intent(in) :: term
      integer, intent(in) :: rays(:)

      count = sum(max(0, ceiling(-1 - term%ray_a(rays)))) - minval(sum(term%numerator%exponents(size(term%rays, 1) + 1:, :), dim=1))
   end function derivatives_taken

   real(dp) function distance_of(term, evaluated, factor, quick) result(distance)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: factor
      !> Whether to make do with a few starting points in each cell, if there are many cells.
      logical, intent(in), optional :: quick

      distance = distance_in(term, evaluated, factor, term%cells(its_lowest + 1:, :), present(quick))
   end function distance_of

   !> The Landau equations do not depend on the cell, and a solution at which some rays are 0 lies in the variables of any
   !> cell that has those rays, if it may go beyond t = 1. So of many cells, only enough are searched to have any three rays.
   real(dp) function distance_in(term, evaluated, factor, rays, is_quick) result(distance)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      !> `rays` is (variable, cell).
      integer, intent(in) :: factor, rays(:, :)
      logical, intent(in) :: is_quick
      real(dp), allocatable :: distances(:)
      integer, allocatable :: cells(:)
      real(dp) :: farthest
      integer :: tries, k

      cells = [(k, k=1, size(rays, 2))]
      tries = starts
      farthest = 1
      if (size(cells) > most_searched) then
         cells = covering_cells(rays)
         tries = 3
         farthest = 1e3_dp
      end if
      if (is_quick) tries = max(2, min(starts, 100/max(1, size(cells))))
      allocate (distances(size(cells)))
      !$omp parallel do default(none) schedule(dynamic) shared(term, evaluated, factor, rays, cells, distances, tries, farthest) &
      !$omp if (worth_sharing(300*scalar_step*size(distances)*size_of(term)))
      do k = 1, size(cells)
         distances(k) = distance_to_pinch(polynomial_in(term, factor, rays(:, cells(k)), evaluated%slots), tries, farthest)
      end do
      distance = minval(distances)
   end function distance_in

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
end module sectorc_point_pinches
