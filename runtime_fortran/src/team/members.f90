!> The integrators of one run, and which sectors have gone from one to the next.
module sectorc_team_members
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: dp
   use sectorc_integrator_estimate, only: estimate_t, no_estimate, add_estimate
   use sectorc_integrator_interface, only: integrator_t, task_t
   use sectorc_model, only: model_t
   use sectorc_product_integrator, only: rules_t
   use sectorc_rounds_lattices, only: lattices_t
   use sectorc_rounds_vegas, only: new_vegas
   use sectorc_settings, only: by_vegas, by_product
   implicit none(type, external)
   private
   public :: team_t, mark_t, assemble, hand_over, whole_estimate, saved_team, load_team

   !> gfortran miscompiles a call through this inside an array constructor, so loops over members are written out.
   type :: member_t
      class(integrator_t), allocatable :: it
   end type member_t

   !> Where things stood when the error last halved.
   type :: mark_t
      real(dp) :: shortfall = 0, variance = 0, operations = 0
   end type mark_t

   type :: team_t
      !> In the order in which they get their turn. A sector that one is stuck on may go to the next.
      type(member_t) :: members(2)
      !> (member that gave it up, term or sector; entry)
      integer, allocatable :: moves(:, :)
      type(mark_t) :: mark
      !> What an earlier method found, for as long as it is the better estimate; and the points of an earlier run.
      type(estimate_t), allocatable :: earlier
      real(dp) :: earlier_evaluations = 0
   contains
      procedure :: has_estimate, first_busy
   end type team_t

contains

   !> Give each term to the integrator that its plan names.
   subroutine assemble(team, model, task, failure)
      type(team_t), intent(out) :: team
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(failure_t), allocatable, intent(out) :: failure
      integer, allocatable :: terms(:)
      integer :: m, k

      allocate (team%moves(3, 0))
      allocate (rules_t :: team%members(1)%it)
      if (task%settings%integrator == by_vegas) then
         allocate (team%members(2)%it, source=new_vegas())
      else
         allocate (lattices_t :: team%members(2)%it)
      end if
      do m = 1, size(team%members)
         terms = pack([(k, k=1, size(task%plans))], (task%plans%integrator == by_product) .eqv. m == 1)
         call team%members(m)%it%take(model, task, reshape([(terms(k), 0, k=1, size(terms))], [2, size(terms)]), failure)
         if (allocated(failure)) return
      end do
   end subroutine assemble

   !> `sectors` is (term or sector, entry).
   subroutine hand_over(team, giver, sectors, model, task, failure)
      type(team_t), intent(inout) :: team
      integer, intent(in) :: giver, sectors(:, :)
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(failure_t), allocatable, intent(out) :: failure
      integer :: k

      do k = 1, size(sectors, 2)
         call team%members(giver)%it%release(sectors(1, k), sectors(2, k))
      end do
      call team%members(giver + 1)%it%take(model, task, sectors, failure)
      team%moves = reshape([team%moves, (giver, sectors(:, k), k=1, size(sectors, 2))], [3, size(team%moves, 2) + size(sectors, 2)])
   end subroutine hand_over

   pure logical function has_estimate(team)
      class(team_t), intent(in) :: team
      integer :: m

      has_estimate = .true.
      do m = 1, size(team%members)
         if (.not. team%members(m)%it%has_estimate()) has_estimate = .false.
      end do
   end function has_estimate

   !> 0 if no work is planned.
   pure integer function first_busy(team) result(m)
      class(team_t), intent(in) :: team

      do m = 1, size(team%members)
         if (team%members(m)%it%is_busy()) return
      end do
      m = 0
   end function first_busy

   !> `own` is that of each member.
   subroutine whole_estimate(team, outputs, own, whole)
      type(team_t), intent(in) :: team
      integer, intent(in) :: outputs
      type(estimate_t), intent(out) :: own(size(team%members)), whole
      integer :: m

      whole = no_estimate(outputs)
      do m = 1, size(own)
         own(m) = team%members(m)%it%estimate(outputs)
         call add_estimate(whole, own(m))
      end do
   end subroutine whole_estimate

   !> The mark, the number of moves and those, and what each member saves after its length.
   pure function saved_team(team) result(numbers)
      type(team_t), intent(in) :: team
      real(dp), allocatable :: numbers(:), own(:)
      integer :: m

      numbers = [team%mark%shortfall, team%mark%variance, team%mark%operations, real([size(team%moves, 2), team%moves], dp)]
      do m = 1, size(team%members)
         own = team%members(m)%it%saved()
         numbers = [numbers, real(size(own), dp), own]
      end do
   end function saved_team

   subroutine load_team(team, numbers, model, task, failure)
      type(team_t), intent(inout) :: team
      real(dp), intent(in) :: numbers(:)
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      type(failure_t), allocatable, intent(out) :: failure
      integer :: used, m

      team%mark = mark_t(numbers(1), numbers(2), numbers(3))
      used = 4
      do m = 1, nint(numbers(4))
         call hand_over(team, nint(numbers(used + 1)), reshape(nint(numbers(used + 2:used + 3)), [2, 1]), model, task, failure)
         if (allocated(failure)) return
         used = used + 3
      end do
      do m = 1, size(team%members)
         call team%members(m)%it%load(numbers(used + 2:used + 1 + nint(numbers(used + 1))))
         used = used + 1 + nint(numbers(used + 1))
      end do
   end subroutine load_team
end module sectorc_team_members
