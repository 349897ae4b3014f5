!> From a model and a point to the pieces to integrate.
module sectorc_prepare_point
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: text_t, append
   use sectorc_model, only: model_t, term_t, size_of
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_coefficients, only: evaluated_t, evaluate_term, check_fixed
   use sectorc_prepare_kernel_pieces, only: kernel_pieces
   use sectorc_prepare_landau, only: pinch_margins, report_pinches
   use sectorc_prepare_method, only: choose_method
   use sectorc_prepare_piece, only: piece_t, taped_piece
   use sectorc_prepare_sheet, only: choose_sides, sheet_text
   use sectorc_settings, only: settings_t, by_product, by_lattice
   use sectorc_product_sectors, only: sectors_t
   use sectorc_product_setup, only: add_sectors
   implicit none(type, external)
   private
   public :: prepared_t, prepare_point, check_point

   !> Tapes beyond this many bytes in all are recorded again whenever they are needed.
   real(dp), parameter :: room_for_tapes = 6e8_dp

   type :: prepared_t
      !> Those of one term are adjacent.
      type(piece_t), allocatable :: pieces(:)
      !> Estimates are in this unit, so that their squares stay in range.
      real(qp) :: unit
      type(text_t), allocatable :: warnings(:)
      !> The polynomials that are taken above the real axis, or nothing.
      character(:), allocatable :: sheet
      logical :: by_tapes
      !> For each term, whether it is among these and not among the pieces.
      logical, allocatable :: by_rules(:)
      type(sectors_t) :: ruled
      integer :: integrator
      !> For each term, the factor that its shared contour follows, or 0.
      integer, allocatable :: steering(:)
   end type prepared_t

contains

   !> Fail if this build cannot compute the point. That is much quicker than preparing it.
   subroutine check_point(model, point, settings, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(failure_t), allocatable, intent(out) :: failure
      type(evaluated_t) :: evaluated(size(model%terms))
      type(prepared_t) :: prepared

      call evaluate_point(model, point, settings, evaluated, prepared, failure)
   end subroutine check_point

   subroutine prepare_point(model, point, settings, prepared, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(prepared_t), intent(out) :: prepared
      type(failure_t), allocatable, intent(out) :: failure
      type(evaluated_t) :: evaluated(size(model%terms))
      type(piece_t), allocatable :: pieces(:)
      real(dp) :: room
      integer :: k

      call evaluate_point(model, point, settings, evaluated, prepared, failure)
      allocate (prepared%pieces(0))
      allocate (prepared%ruled%list(0), prepared%ruled%axes(0), prepared%ruled%integrals(size(model%terms)))
      room = room_for_tapes
      do k = 1, size(model%terms)
         if (allocated(failure)) return
         if (prepared%by_rules(k)) then
            call add_sectors(prepared%ruled, model%terms(k), k, evaluated(k), prepared%unit)
            cycle
         end if
         associate (term => model%terms(k))
            if (prepared%by_tapes) then
               call taped_pieces(term, evaluated(k), prepared%steering(k), prepared%unit, room, pieces)
               ! Where deformed kernels are to be had, the choice of tapes has shown that there is no pinch.
               if (.not. model%may_deform) then
                  call report_pinches(term, pieces, pinch_margins(term, evaluated(k), pieces), prepared%warnings, failure)
               end if
            else
               call kernel_pieces(term, evaluated(k), prepared%unit, settings%primary, pieces, prepared%warnings, failure)
            end if
         end associate
         pieces%term = k
         call extend(prepared%pieces, pieces)
      end do
   end subroutine prepare_point

   subroutine evaluate_point(model, point, settings, evaluated, prepared, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(evaluated_t), intent(out) :: evaluated(:)
      type(prepared_t), intent(inout) :: prepared
      type(failure_t), allocatable, intent(out) :: failure
      integer :: k

      prepared%warnings = model%notes
      prepared%unit = tiny(prepared%unit)
      prepared%sheet = ""
      allocate (prepared%steering(size(model%terms)), prepared%by_rules(size(model%terms)))
      call check_fixed(model, point, failure)
      do k = 1, size(model%terms)
         if (.not. allocated(failure)) call evaluate_term(model, model%terms(k), point, evaluated(k), prepared%warnings, failure)
         if (.not. allocated(failure)) call choose_sides(model%terms(k), evaluated(k), prepared%warnings, failure)
         if (allocated(failure)) return
         prepared%unit = max(prepared%unit, maxval(abs(evaluated(k)%prefactor)))
         prepared%sheet = prepared%sheet//sheet_text(model%terms(k), evaluated(k))
      end do
      if (allocated(failure)) return
      call choose_method(model, evaluated, settings, prepared%by_rules, prepared%by_tapes, prepared%steering, failure)
      if (.not. prepared%by_tapes) prepared%steering = 0
      prepared%integrator = settings%integrator
      if (settings%integrator > by_product) return
      if (.not. any(prepared%by_rules)) prepared%integrator = by_lattice
      if (all(prepared%by_rules)) prepared%integrator = by_product
      if (settings%integrator == by_product .and. .not. all(prepared%by_rules)) then
         call append(prepared%warnings, "product rules need real polynomials of one sign, in at most 12 variables, or fewer " &
                     //"if the coefficients are very unequal; lattices are used where that is not so")
      end if
   end subroutine evaluate_point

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
end module sectorc_prepare_point
