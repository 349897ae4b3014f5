!> From a model and a point to the pieces to integrate.
module sectorc_prepare_point
   use sectorc_base_failure, only: failure_t, fail, special_point, pinched
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: text_t, append
   use sectorc_model, only: model_t, term_t, size_of
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_coefficients, only: evaluated_t, evaluate_term, check_fixed
   use sectorc_prepare_kernel_pieces, only: kernel_pieces
   use sectorc_prepare_landau, only: pinch_margins, report_pinches, seems_pinched, advice_at_a_pinch
   use sectorc_prepare_lost_digits, only: find_loss
   use sectorc_prepare_method, only: choose_method, needs_tapes
   use sectorc_prepare_mixing, only: coefficient_t, evaluate_coefficients, set_mixes
   use sectorc_prepare_piece, only: piece_t, taped_piece
   use sectorc_prepare_sheet, only: choose_sides, sheet_text
   use sectorc_prepare_smoothness, only: survey_function
   use sectorc_prepare_unreached, only: check_unreached
   use sectorc_settings, only: settings_t, independent, by_product, by_lattice
   use sectorc_product_sectors, only: sectors_t
   use sectorc_product_setup, only: new_sectors, add_sectors
   implicit none(type, external)
   private
   public :: prepared_t, prepare_point, check_point

   !> Tapes beyond this many bytes in all are recorded again whenever they are needed.
   real(dp), parameter :: room_for_tapes = 6e8_dp

   type :: prepared_t
      !> Those of one term are adjacent.
      type(piece_t), allocatable :: pieces(:)
      !> Estimates are in this unit, so that their squares stay in range. The terms' own orders are in the second.
      real(qp) :: unit, own_unit
      !> For each row, the error that comes from coefficients that cancel.
      real(dp), allocatable :: slack(:)
      !> For each row, the largest part of an integrand that is lost to cancellations in it.
      real(dp), allocatable :: losses(:)
      type(text_t), allocatable :: warnings(:)
      !> The polynomials that are taken above the real axis, or nothing.
      character(:), allocatable :: sheet
      !> For each term: whether it is among the ruled sectors and not among the pieces; and if not, whether it has tapes.
      logical, allocatable :: by_rules(:), by_tapes(:)
      type(sectors_t) :: ruled
      integer :: integrator
      !> For each term, the factor that its shared contour follows, or 0.
      integer, allocatable :: steering(:)
   end type prepared_t

   type :: pieces_t
      type(piece_t), allocatable :: list(:)
   end type pieces_t

contains

   !> Fail if this build cannot compute the point. That is much quicker than preparing it.
   subroutine check_point(model, point, settings, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(failure_t), allocatable, intent(out) :: failure
      type(evaluated_t) :: evaluated(size(model%terms))
      type(prepared_t) :: prepared
      integer :: k

      call evaluate_point(model, point, evaluated, prepared, failure)
      do k = 1, merge(size(model%terms), 0, model%may_split .and. settings%contour /= independent)
         if (allocated(failure)) return
         call check_unreached(model%terms(k), evaluated(k), failure)
         if (allocated(failure) .or. seems_pinched(model%terms(k), evaluated(k))) then
            call fail(failure, special_point, "the point is on a Landau singularity")
         end if
      end do
      if (.not. allocated(failure)) call choose(model, evaluated, settings, prepared, failure)
   end subroutine check_point

   subroutine prepare_point(model, point, settings, prepared, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(prepared_t), intent(out) :: prepared
      type(failure_t), allocatable, intent(out) :: failure
      type(evaluated_t) :: evaluated(size(model%terms))
      type(pieces_t) :: of_terms(size(model%terms))
      real(dp) :: room
      integer :: k

      call evaluate_point(model, point, evaluated, prepared, failure)
      if (.not. allocated(failure)) call choose(model, evaluated, settings, prepared, failure)
      if (allocated(failure)) return
      call new_sectors(prepared%ruled, model%terms, prepared%by_rules)
      room = room_for_tapes
      allocate (prepared%losses(model%rows), source=0.0_dp)
      do k = 1, size(model%terms)
         associate (term => model%terms(k), unit => prepared%own_unit, own => of_terms(k))
            if (prepared%by_rules(k)) then
               call add_sectors(prepared%ruled, term, k, evaluated(k), unit)
               allocate (own%list(0))
            else if (prepared%by_tapes(k)) then
               call taped_pieces(term, evaluated(k), prepared%steering(k), unit, room, own%list)
               ! Where deformed kernels are to be had, the choice of tapes has shown that there is no pinch.
               if (.not. model%may_deform .or. model%prefers_tapes .or. needs_tapes(term)) then
                  call report_pinches(term, own%list, pinch_margins(term, evaluated(k), own%list), prepared%warnings, failure)
               end if
            else
               call kernel_pieces(term, evaluated(k), unit, settings%primary, own%list, prepared%warnings, failure)
            end if
            if (.not. allocated(failure)) call check_unreached(term, evaluated(k), failure)
            if (.not. allocated(failure)) call find_loss(term, evaluated(k), failure)
            prepared%losses(evaluated(k)%rows) = max(prepared%losses(evaluated(k)%rows), evaluated(k)%loss)
         end associate
         if (allocated(failure)) then
            if (failure%kind == pinched) failure%message = failure%message//advice_at_a_pinch(model)
            return
         end if
         of_terms(k)%list%term = k
      end do
      call gather(of_terms, prepared%pieces)
   end subroutine prepare_point

   subroutine evaluate_point(model, point, evaluated, prepared, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(evaluated_t), intent(out) :: evaluated(:)
      type(prepared_t), intent(inout) :: prepared
      type(failure_t), allocatable, intent(out) :: failure
      type(coefficient_t), allocatable :: coefficients(:)
      type(evaluated_t) :: left_out
      type(text_t), allocatable :: ignored(:)
      real(qp) :: slack(model%rows)
      integer :: k

      prepared%warnings = model%notes
      prepared%own_unit = tiny(prepared%unit)
      prepared%sheet = ""
      call check_fixed(model, point, failure)
      if (.not. allocated(failure)) call evaluate_coefficients(model, point, coefficients, prepared%warnings, failure)
      do k = 1, size(model%terms)
         if (.not. allocated(failure)) call evaluate_term(model, model%terms(k), point, evaluated(k), prepared%warnings, failure)
         if (.not. allocated(failure)) call choose_sides(model%terms(k), evaluated(k), prepared%warnings, failure)
         if (.not. allocated(failure)) call survey_function(model%terms(k), evaluated(k), prepared%warnings, failure)
         if (allocated(failure)) return
         prepared%own_unit = max(prepared%own_unit, maxval(abs(evaluated(k)%prefactor)))
         prepared%sheet = prepared%sheet//sheet_text(model%terms(k), evaluated(k))
      end do
      do k = 1, size(model%left_out)
         if (.not. allocated(failure)) call evaluate_term(model, model%left_out(k), point, left_out, ignored, failure)
         if (.not. allocated(failure)) call survey_function(model%left_out(k), left_out, ignored, failure)
      end do
      if (allocated(failure)) return
      call set_mixes(model, coefficients, evaluated, prepared%unit, slack)
      prepared%unit = prepared%unit*prepared%own_unit
      prepared%slack = real(slack/prepared%unit, dp)
   end subroutine evaluate_point

   subroutine choose(model, evaluated, settings, prepared, failure)
      type(model_t), intent(in) :: model
      type(evaluated_t), intent(in) :: evaluated(:)
      type(settings_t), intent(in) :: settings
      type(prepared_t), intent(inout) :: prepared
      type(failure_t), allocatable, intent(out) :: failure

      allocate (prepared%steering(size(evaluated)), prepared%by_rules(size(evaluated)), prepared%by_tapes(size(evaluated)))
      call choose_method(model, evaluated, settings, prepared%by_rules, prepared%by_tapes, prepared%steering, failure)
      if (allocated(failure)) return
      where (.not. prepared%by_tapes) prepared%steering = 0
      prepared%integrator = settings%integrator
      if (settings%integrator > by_product) return
      if (.not. any(prepared%by_rules)) prepared%integrator = by_lattice
      if (all(prepared%by_rules)) prepared%integrator = by_product
      if (settings%integrator == by_product .and. .not. all(prepared%by_rules)) then
         call append(prepared%warnings, "product rules need real polynomials of one sign, in at most 12 variables, or fewer " &
                     //"if the coefficients are very unequal; lattices are used where that is not so")
      end if
   end subroutine choose

   subroutine taped_pieces(term, evaluated, steering, unit, room, pieces)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: steering
      real(qp), intent(in) :: unit
      !> The bytes that are left for tapes. Which are kept changes no digit.
      real(dp), intent(inout) :: room
      type(piece_t), allocatable, intent(out) :: pieces(:)
      real(dp) :: left
      integer :: k

      allocate (pieces(size(term%cells, 2)))
      !$omp parallel do default(none) schedule(dynamic) private(left) shared(term, evaluated, steering, unit, room, pieces) &
      !$omp if (worth_sharing(300*scalar_step*size(pieces)*size_of(term)))
      do k = 1, size(pieces)
         pieces(k) = taped_piece(term, evaluated, k, steering, unit)
         !$omp atomic capture
         room = room - (4.0_dp*size(pieces(k)%cell%tape%code) + 16.0_dp*size(pieces(k)%cell%tape%constants))
         left = room
         !$omp end atomic
         if (left < 0) deallocate (pieces(k)%cell)
      end do
   end subroutine taped_pieces

   subroutine gather(of_terms, pieces)
      type(pieces_t), intent(inout) :: of_terms(:)
      type(piece_t), allocatable, intent(out) :: pieces(:)
      integer :: k, used

      if (size(of_terms) == 1) then
         call move_alloc(of_terms(1)%list, pieces)
         return
      end if
      allocate (pieces(sum([(size(of_terms(k)%list), k=1, size(of_terms))])))
      used = 0
      do k = 1, size(of_terms)
         pieces(used + 1:used + size(of_terms(k)%list)) = of_terms(k)%list
         used = used + size(of_terms(k)%list)
         deallocate (of_terms(k)%list)
      end do
   end subroutine gather
end module sectorc_prepare_point
