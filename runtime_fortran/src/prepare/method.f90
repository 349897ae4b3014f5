!> Choose between product rules, kernels and tapes for a point, and say what this build lacks for it.
!>
!> Where a contour is needed, all the sectors of an integral share one if they can. Tapes are then used for every
!> integral of the sum, so that nothing need be compiled. A contour for each sector does better very near a
!> threshold, and is then used if it is to be had at a fair price. An integral with a function or with further
!> regulators has no kernels.
module sectorc_prepare_method
   use sectorc_base_failure, only: failure_t, fail, needs_deformation, needs_kernels, needs_deformed_kernels, &
                                   needs_multiplying, bad_input
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: to_text
   use sectorc_contour_recording, only: derivatives_for
   use sectorc_model, only: model_t, term_t, cell_rays, regulators_of, row_sector
   use sectorc_prepare_pinch_distance, only: distance_of
   use sectorc_prepare_coefficients, only: evaluated_t, is_real
   use sectorc_prepare_mixing, only: has_rationals
   use sectorc_prepare_sector_polynomial, only: polynomial_in
   use sectorc_prepare_sign_proof, only: proven_sign
   use sectorc_settings, only: settings_t, prefer_shared, independent, automatic, by_product
   use sectorc_product_choice, only: admits_rules, rules_do_better
   implicit none(type, external)
   private
   public :: choose_method, is_rewritten, needs_tapes

   !> Above this many products in one multiplication of jets, integrating the holomorphic function by parts is cheaper.
   integer, parameter :: most_jet_products = 400, most_without_kernels = 100000
   integer, parameter :: cannot_share = -1
   !> Nearer than this to a threshold, the shared contour passes the zeros of F too closely in the small variables.
   real(dp), parameter :: near_a_pinch = 4e-4_dp

contains

   subroutine choose_method(model, evaluated, settings, by_rules, by_tapes, steering, failure)
      type(model_t), intent(in) :: model
      type(evaluated_t), intent(in) :: evaluated(:)
      type(settings_t), intent(in) :: settings
      !> For each term, whether it gets product rules; and if not, whether it gets tapes.
      logical, intent(out) :: by_rules(:), by_tapes(:)
      !> For each term, the factor that its shared contour follows, or 0.
      integer, intent(out) :: steering(:)
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: cause, own_cause
      logical :: all_taped
      integer :: k

      cause = ""
      do k = 1, size(model%terms)
         by_tapes(k) = needs_tapes(model%terms(k))
         call examine(model%terms(k), evaluated(k), by_tapes(k) .or. model%prefers_tapes, steering(k), own_cause)
         if (cause == "" .and. .not. by_tapes(k)) cause = own_cause
         if (by_tapes(k) .and. steering(k) == cannot_share) then
            call fail(failure, bad_input, own_cause//". With functions, logarithms or several regulators, a contour can " &
                      //"avoid the zeros of only one polynomial, and only for moderate power divergences")
            return
         end if
         if (model%prefers_tapes .and. settings%contour == prefer_shared) by_tapes(k) = steering(k) /= cannot_share
         by_rules(k) = .false.
         if (steering(k) == 0 .and. settings%integrator == by_product) then
            by_rules(k) = admits_rules(model%terms(k), evaluated(k))
         else if (steering(k) == 0 .and. settings%integrator == automatic) then
            ! In a sum the choice must not follow the precision, which may differ when a checkpoint is resumed.
            by_rules(k) = rules_do_better(model%terms(k), evaluated(k), merge(settings%rel, 1e-7_dp, size(model%terms) == 1))
         end if
      end do
      all_taped = settings%contour == prefer_shared .and. all(steering /= cannot_share) &
                  .and. (cause /= "" .or. (has_sources(model) .and. .not. model%has_kernels))
      do k = 1, merge(size(model%terms), 0, model%may_deform)
         if (by_tapes(k) .or. .not. all_taped .or. steering(k) == 0) cycle
         all_taped = distance_of(model%terms(k), evaluated(k), steering(k)) >= near_a_pinch
      end do
      by_tapes = by_tapes .or. all_taped
      if (cause /= "" .and. .not. model%physical) then
         call fail(failure, needs_deformation, cause//" at this point, and this build admits no contour; compile with " &
                   //"--physical, or use 'sectorc run'")
      else if (settings%contour == independent .and. is_rewritten(model)) then
         call lacks(needs_multiplying, "its numerators multiplied out and its domain whole")
      else if (all(by_tapes .or. by_rules)) then
         return
      else if (cause /= "" .and. .not. model%has_deformed_kernels) then
         call lacks(needs_deformed_kernels, "a contour for each sector")
      else if (.not. model%has_kernels) then
         call lacks(needs_kernels, "kernels")
      end if

   contains

      subroutine lacks(kind, what)
         integer, intent(in) :: kind
         character(*), intent(in) :: what

         call fail(failure, kind, "this point, option or checkpoint needs a build with "//what//"; compile with " &
                   //"--contour sector, or use 'sectorc run'")
      end subroutine lacks
   end subroutine choose_method

   pure logical function needs_tapes(term)
      type(term_t), intent(in) :: term

      needs_tapes = size(term%function) > 0 .or. regulators_of(term) > 1
   end function needs_tapes

   !> Whether the sectors or their units may differ from those of a build with a contour for each sector.
   pure logical function is_rewritten(model)
      type(model_t), intent(in) :: model

      is_rewritten = model%is_split .or. has_sources(model) .or. (has_rationals(model) .and. .not. model%has_names)
   end function is_rewritten

   pure logical function has_sources(model)
      type(model_t), intent(in) :: model
      integer :: k

      has_sources = any([(size(model%terms(k)%source_rays, 1) > 0, k=1, size(model%terms))])
   end function has_sources

   !> `cause` is why real kernels will not do, or empty.
   pure subroutine examine(term, evaluated, wants_tapes, steering, cause)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      logical, intent(in) :: wants_tapes
      integer, intent(out) :: steering
      character(:), allocatable, intent(out) :: cause
      logical :: is_mixed(size(term%factors))
      real(qp), allocatable :: imaginary(:)
      integer :: k, cell

      steering = 0
      cause = ""
      if (.not. is_real(evaluated)) cause = "a coefficient is complex"
      do k = 1, size(term%factors)
         associate (c => term%factors(k)%numbers*evaluated%slots(term%factors(k)%slots))
            is_mixed(k) = any(aimag(c) /= 0) .or. (any(real(c) > 0) .and. any(real(c) < 0))
         end associate
         do cell = 1, merge(size(term%cells, 2), 0, is_mixed(k))
            if (proven_sign(polynomial_in(term, k, cell_rays(term, cell), evaluated%slots)) /= 0) cycle
            if (cause == "") cause = term%factors(k)%name//" changes sign or vanishes inside sector " &
                                     //to_text(term%cells(row_sector, cell))
            steering = k
            exit
         end do
      end do
      if (steering == 0) return
      imaginary = term%factors(steering)%numbers*evaluated%imaginary(term%factors(steering)%slots)
      if (count(is_mixed) > 1 .or. any(term%orbits == 0) .or. (any(imaginary > 0) .and. any(imaginary < 0))) steering = cannot_share
      do cell = 1, size(term%cells, 2)
         associate (n => real(derivatives_for(term%ray_a(cell_rays(term, cell))), dp))
            if (product((n + 1)*(n + 2)/2) > merge(most_without_kernels, most_jet_products, wants_tapes)) steering = cannot_share
         end associate
      end do
   end subroutine examine
end module sectorc_prepare_method
