!> Look for solutions of the Landau equations, P = 0 and t_k (1 - t_k) dP/dt_k = 0, where no deformation helps.
!>
!> Levenberg-Marquardt steps are taken from a fixed set of starting points. At each solution found, the powers are
!> counted: near it |P| < delta on a volume delta^codimension, so P^a is integrable if a + codimension > 0.
module sectorc_polynomial_pinch_search
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_linear_algebra, only: solution, matrix_rank
   use sectorc_polynomial_derivatives, only: table_t, table_of, derivatives
   use sectorc_polynomial_in_sector, only: polynomial_t
   use sectorc_base_random, only: uniform
   implicit none(type, external)
   private
   public :: pinch_codimension, distance_to_pinch

   real(dp), parameter, public :: no_pinch = huge(1.0_dp)
   integer, parameter, public :: starts = 16
   integer, parameter :: most_steps = 80
   real(dp), parameter :: solved = 1e-13_dp, on_face = 1e-5_dp, least_t = 1e-30_dp

contains

   !> The smallest codimension of a pinch, or no_pinch. The measure is prod t^powers, subtracted where negative.
   pure real(dp) function pinch_codimension(p, powers, has_ends) result(least)
      type(polynomial_t), intent(in) :: p
      real(dp), intent(in) :: powers(:)
      !> Whether the contour is fixed at t = 1. If not, the factors 1 - t are left out.
      logical, intent(in) :: has_ends
      real(dp) :: t(size(powers))
      real(dp) :: distance
      type(table_t) :: table
      integer :: start

      table = table_of(p%exponents, p%coefficients)
      least = no_pinch
      do start = 1, starts
         call descend(table, has_ends, 1.0_dp, start, t, distance)
         if (distance < solved) least = min(least, codimension(table, has_ends, t, powers))
      end do
   end function pinch_codimension

   !> How nearly the equations can be solved with free ends, relative to the size of the terms.
   pure real(dp) function distance_to_pinch(p, tries, farthest) result(least)
      type(polynomial_t), intent(in) :: p
      integer, intent(in) :: tries
      !> The largest t, which is 1 within the cell.
      real(dp), intent(in) :: farthest
      real(dp) :: t(size(p%exponents, 1)), distance
      type(table_t) :: table
      integer :: start

      table = table_of(p%exponents, p%coefficients)
      least = huge(least)
      do start = 1, tries
         call descend(table, .false., farthest, start, t, distance)
         least = min(least, distance)
      end do
   end function distance_to_pinch

   pure subroutine descend(p, has_ends, farthest, start, t, distance)
      type(table_t), intent(in) :: p
      logical, intent(in) :: has_ends
      real(dp), intent(in) :: farthest
      integer, intent(in) :: start
      real(dp), intent(out) :: t(:), distance
      real(dp) :: r(0:size(t)), jacobian(0:size(t), size(t)), trial_r(0:size(t)), trial_jacobian(0:size(t), size(t))
      real(dp) :: normal(size(t), size(t)), trial(size(t)), damping, imaginary, trial_imaginary
      integer :: step, j

      t = uniform(int(start, i8), [(int(j, i8), j=1, size(t))])**(1 + mod(start, 2))
      call equations(p, has_ends, t, r, jacobian, imaginary)
      damping = 0.1_dp
      do step = 1, most_steps
         if (norm2(r) < solved .or. damping > 1e4_dp) exit
         normal = matmul(transpose(jacobian), jacobian)
         do j = 1, size(t)
            normal(j, j) = normal(j, j)*(1 + 1e-14_dp) + damping*norm2(r)
         end do
         trial = min(max(t - solution(normal, matmul(r, jacobian)), least_t), farthest)
         call equations(p, has_ends, trial, trial_r, trial_jacobian, trial_imaginary)
         if (norm2(trial_r) < norm2(r)) then
            ! Near a solution, even a degenerate one, a step gains far more than this.
            if (.not. has_ends .and. step > 4 .and. norm2(trial_r) > 0.995_dp*norm2(r)) exit
            t = trial
            r = trial_r
            jacobian = trial_jacobian
            imaginary = trial_imaginary
            damping = max(damping/3, 1e-3_dp)
         else
            damping = damping*5
         end if
      end do
      distance = max(norm2(r), abs(imaginary))
   end subroutine descend

   !> The residuals relative to the size of the terms, their Jacobian, and Im P on the same scale.
   pure subroutine equations(p, has_ends, t, r, jacobian, imaginary)
      type(table_t), intent(in) :: p
      logical, intent(in) :: has_ends
      real(dp), intent(in) :: t(:)
      real(dp), intent(out) :: r(0:), jacobian(0:, :), imaginary
      real(dp) :: magnitude, gradient(size(t)), hessian(size(t), size(t)), room(size(t))
      complex(dp) :: value
      integer :: j

      call derivatives(p, t, value, magnitude, gradient, hessian)
      room = merge(1 - t, 1.0_dp, has_ends)
      r = [value%re, t*room*gradient]/magnitude
      imaginary = value%im/magnitude
      jacobian(0, :) = gradient
      do j = 1, size(t)
         jacobian(j, :) = t(j)*room(j)*hessian(j, :)
         jacobian(j, j) = jacobian(j, j) + merge(1 - 2*t(j), 1.0_dp, has_ends)*gradient(j)
      end do
      jacobian = jacobian/magnitude
   end subroutine equations

   pure real(dp) function codimension(p, has_ends, t, powers)
      type(table_t), intent(in) :: p
      logical, intent(in) :: has_ends
      real(dp), intent(in) :: t(:), powers(:)
      real(dp) :: magnitude, gradient(size(t)), hessian(size(t), size(t)), volume(size(t))
      complex(dp) :: value
      integer, allocatable :: inside(:)
      logical :: at_end(size(t))
      integer :: j

      call derivatives(p, t, value, magnitude, gradient, hessian)
      at_end = has_ends .and. t > 1 - on_face
      volume = merge(merge(powers + 1, 0.0_dp, powers >= 0), 0.0_dp, t < on_face) + merge(1, 0, at_end)
      inside = pack([(j, j=1, size(t))], t >= on_face .and. .not. at_end)
      codimension = sum(merge(volume, volume/2, abs(gradient) > on_face*magnitude)) &
                    + matrix_rank(hessian(inside, inside), on_face*magnitude)/2.0_dp
   end function codimension
end module sectorc_polynomial_pinch_search
