!> Product rules as an integrator. They take whole terms, before any work is done.
module sectorc_product_integrator
   use sectorc_base_failure, only: failure_t
   use sectorc_base_kinds, only: i8, dp
   use sectorc_integrator_estimate, only: estimate_t
   use sectorc_integrator_interface, only: integrator_t, task_t, goal_t
   use sectorc_integrator_stopping, only: monitor_t
   use sectorc_model, only: model_t
   use sectorc_product_differences, only: settle
   use sectorc_product_estimate, only: estimate_of
   use sectorc_product_ledger, only: ledger_t, empty_sector, new_ledger, add_grid
   use sectorc_product_refinement, only: plan_first_grids, plan_finer_grids, run_grids
   use sectorc_product_sectors, only: sectors_t
   use sectorc_product_setup, only: new_sectors, add_sectors
   implicit none(type, external)
   private
   public :: rules_t

   !> A key is split at this, so that each half is exact as a double.
   integer(i8), parameter :: half = 2_i8**30

   type, extends(integrator_t) :: rules_t
      type(sectors_t) :: sectors
      type(ledger_t) :: ledger
   contains
      procedure :: take, release, has_estimate, is_busy, estimate, plan, work, saved, load
   end type rules_t

contains

   subroutine take(self, model, task, sectors, failure)
      class(rules_t), intent(inout) :: self
      type(model_t), intent(in) :: model
      type(task_t), intent(inout) :: task
      integer, intent(in) :: sectors(:, :)
      type(failure_t), allocatable, intent(out) :: failure
      integer :: k

      ! Digits are cheap for them.
      self%appetite = 0.1_dp
      call new_sectors(self%sectors, model%terms, [(any(sectors(1, :) == k), k=1, size(model%terms))])
      do k = 1, size(sectors, 2)
         call add_sectors(self%sectors, model%terms(sectors(1, k)), sectors(1, k), task%evaluated(sectors(1, k)), task%own_unit)
      end do
      call plan_first_grids(self%ledger, self%sectors)
   end subroutine take

   subroutine release(self, term, sector)
      class(rules_t), intent(inout) :: self
      integer, intent(in) :: term, sector
      integer :: k

      k = findloc(self%sectors%list%term == term .and. self%sectors%list%number == sector, .true., 1)
      self%sectors%list(k)%is_released = .true.
      self%sectors%list(k)%is_peaked = .false.
      call empty_sector(self%ledger, k)
   end subroutine release

   pure logical function has_estimate(self)
      class(rules_t), intent(in) :: self

      has_estimate = self%ledger%settled >= size(self%sectors%list)
   end function has_estimate

   pure logical function is_busy(self)
      class(rules_t), intent(in) :: self

      is_busy = self%ledger%count > self%ledger%settled
   end function is_busy

   type(estimate_t) function estimate(self, outputs)
      class(rules_t), intent(in) :: self
      integer, intent(in) :: outputs

      estimate = estimate_of(self%ledger, self%sectors, outputs)
   end function estimate

   !> A sector is stuck if a grid with an error has as many nodes as a rule can have.
   subroutine plan(self, estimate, goal)
      class(rules_t), intent(inout) :: self
      type(estimate_t), intent(in) :: estimate
      type(goal_t), intent(in) :: goal
      logical :: is_stuck(size(self%sectors%list))
      integer :: i

      associate (ledger => self%ledger, list => self%sectors%list)
         call plan_finer_grids(ledger, self%sectors, sqrt(maxval(estimate%variance, dim=1)), &
                               sqrt(sum(estimate%variance, dim=1)/goal%target))
         is_stuck = .false.
         do i = 1, merge(0, ledger%count, self%is_busy())
            if (ledger%refined_at(i) > 0 .or. ledger%costs(i) > 0) cycle
            if (any(ledger%errors(:, i) > 0)) is_stuck(ledger%sectors(i)) = .true.
         end do
         self%stuck = reshape([pack(list%term, is_stuck), pack(list%number, is_stuck)], [2, count(is_stuck)], order=[2, 1])
      end associate
   end subroutine plan

   subroutine work(self, model, task, monitor, failure)
      class(rules_t), intent(inout) :: self
      type(model_t), intent(in) :: model
      type(task_t), intent(in) :: task
      type(monitor_t), intent(in) :: monitor
      type(failure_t), allocatable, intent(out) :: failure

      call run_grids(self%ledger, self%sectors, failure)
   end subroutine work

   !> Three counts, the operations, the points of each sector, four numbers for each grid, and the results of those that
   !> are done.
   pure function saved(self) result(numbers)
      class(rules_t), intent(in) :: self
      real(dp), allocatable :: numbers(:)

      associate (ledger => self%ledger, n => self%ledger%count, done => self%ledger%done)
         numbers = [real([n, done, ledger%settled], dp), ledger%operations, ledger%points, real(ledger%sectors(:n), dp), &
                    real(ledger%keys(:n)/half, dp), real(mod(ledger%keys(:n), half), dp), real(ledger%refined_at(:n), dp), &
                    real(ledger%values(:, :done)), aimag(ledger%values(:, :done)), ledger%sizes(:, :done)]
      end associate
   end function saved

   subroutine load(self, numbers)
      class(rules_t), intent(inout) :: self
      real(dp), intent(in) :: numbers(:)
      integer :: orders, used, n, done, i

      associate (ledger => self%ledger)
         orders = size(ledger%values, 1)
         call new_ledger(ledger, orders, size(self%sectors%list))
         n = nint(numbers(1))
         done = nint(numbers(2))
         ledger%operations = numbers(4)
         used = 4 + size(self%sectors%list)
         ledger%points = numbers(5:used)
         do i = used + 1, used + n
            call add_grid(ledger, nint(numbers(i)), half*nint(numbers(i + n), i8) + nint(numbers(i + 2*n), i8))
            ledger%refined_at(ledger%count) = nint(numbers(i + 3*n))
         end do
         used = used + 4*n
         n = orders*done
         ledger%values(:, :done) = reshape(cmplx(numbers(used + 1:used + n), numbers(used + n + 1:used + 2*n), dp), [orders, done])
         ledger%sizes(:, :done) = reshape(numbers(used + 2*n + 1:used + 3*n), [orders, done])
         ledger%done = done
         call settle(ledger, self%sectors, nint(numbers(3)))
      end associate
   end subroutine load
end module sectorc_product_integrator
