!> The pieces of some sectors, with the integrand that the plan of each term names.
module sectorc_piece_gathering
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp, qp
   use sectorc_contour_cell, only: bytes_in
   use sectorc_integrator_interface, only: task_t
   use sectorc_integrator_plan, only: plan_t, compiled, bundled
   use sectorc_model, only: model_t, term_t, needs_tapes, its_sector, size_of
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_piece_bundles, only: bundled_pieces
   use sectorc_piece_kernels, only: kernel_pieces
   use sectorc_piece_landau, only: report_pinches, pinch_margins, check_cells
   use sectorc_piece_record, only: piece_t, taped_piece
   use sectorc_point_coefficients, only: evaluated_t
   implicit none(type, external)
   private
   public :: add_pieces

   type :: pieces_t
      type(piece_t), allocatable :: list(:)
   end type pieces_t

contains

   !> `sectors` is as an integrator takes it. One that comes from another integrator gets a tape.
   subroutine add_pieces(model, task, sectors, room, pieces, failure)
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      integer, intent(in) :: sectors(:, :)
      !> The bytes that are left for tapes. Which are kept changes no digit.
      real(dp), intent(inout) :: room
      type(piece_t), allocatable, intent(inout) :: pieces(:)
      type(failure_t), allocatable, intent(out) :: failure
      type(pieces_t) :: groups(0:size(sectors, 2))
      integer :: k

      do k = 1, size(sectors, 2)
         associate (term => model%terms(sectors(1, k)), evaluated => task%evaluated(sectors(1, k)), &
                    plan => task%plans(sectors(1, k)), own => groups(k))
            if (plan%integrand == compiled) then
               call kernel_pieces(term, evaluated, task%own_unit, task%settings%primary, own%list, task%warnings, failure)
            else if (plan%integrand == bundled) then
               call bundled_pieces(term, evaluated, plan%steering, plan%phases, task%own_unit, own%list, plan%heads)
               if (plan%steering > 0 .and. size(plan%phases) == 0) call check_cells(term, evaluated, plan%steering, task%warnings, &
                                                                                   failure)
            else
               call taped_pieces(term, evaluated, sectors(2, k), plan, task%own_unit, room, own%list)
               ! Where deformed kernels are to be had, the choice of tapes has shown that there is no pinch. So do
               ! constant phases.
               if (size(plan%phases) == 0 .and. (.not. model%may_deform .or. model%prefers_tapes .or. needs_tapes(term))) then
                  call report_pinches(term, own%list%sector, pinch_margins(term, evaluated, own%list), task%warnings, failure)
               end if
            end if
         end associate
         if (allocated(failure)) return
         groups(k)%list%term = sectors(1, k)
         groups(k)%list%counts = sectors(2, k) == 0
      end do
      call move_alloc(pieces, groups(0)%list)
      call gather(groups, pieces)
   end subroutine add_pieces

   subroutine taped_pieces(term, evaluated, sector, plan, unit, room, pieces)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: sector
      type(plan_t), intent(in) :: plan
      real(qp), intent(in) :: unit
      real(dp), intent(inout) :: room
      type(piece_t), allocatable, intent(out) :: pieces(:)
      integer, allocatable :: cells(:)
      real(dp) :: left
      integer :: k

      cells = pack([(k, k=1, size(term%cells, 2))], sector == 0 .or. term%cells(its_sector, :) == sector)
      allocate (pieces(size(cells)))
      !$omp parallel do default(none) schedule(dynamic) private(left) shared(term, evaluated, cells, plan, unit, room, pieces) &
      !$omp if (worth_sharing(300*scalar_step*size(pieces)*size_of(term)))
      do k = 1, size(pieces)
         pieces(k) = taped_piece(term, evaluated, cells(k), plan%steering, plan%phases, unit)
         !$omp atomic capture
         room = room - bytes_in(pieces(k)%cell)
         left = room
         !$omp end atomic
         if (left < 0) deallocate (pieces(k)%cell)
      end do
   end subroutine taped_pieces

   !> One group is not copied, as its tapes may be large.
   subroutine gather(groups, pieces)
      type(pieces_t), intent(inout) :: groups(:)
      type(piece_t), allocatable, intent(out) :: pieces(:)
      integer :: sizes(size(groups)), k

      sizes = [(size(groups(k)%list), k=1, size(groups))]
      k = maxloc(sizes, 1)
      if (sizes(k) == sum(sizes)) then
         call move_alloc(groups(k)%list, pieces)
         return
      end if
      allocate (pieces(sum(sizes)))
      do k = 1, size(groups)
         pieces(sum(sizes(:k - 1)) + 1:sum(sizes(:k))) = groups(k)%list
         deallocate (groups(k)%list)
      end do
   end subroutine gather
end module sectorc_piece_gathering
