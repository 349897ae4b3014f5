!> Choose constants rho in x_i -> rho_i x_i that keep the zeros of F away from the corners of the sectors.
!>
!> The deformation vanishes at the corners of the cube, so a zero of F there (at s = m^2, or where s + t + u = 0)
!> cannot be avoided, and one nearby is costly. Rescaling moves the boundaries between sectors: each cone keeps its
!> function, and its t_j runs up to tau_j instead of 1.
module sectorc_polynomial_rescaling
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_linear_algebra, only: solution
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_model, only: term_t, size_of, cone_rays
   use sectorc_polynomial_in_sector, only: polynomial_t, polynomial_in, rescaled
   use sectorc_base_random, only: key_of, uniform
   implicit none(type, external)
   private
   public :: chosen_rescaling, upper_limits

   integer, parameter :: most_trials = 120, most_corner_dimensions = 14
   real(dp), parameter :: most_corners = 6e6_dp
   !> Very unequal rho make lopsided sectors, which costs more than it gains.
   real(dp), parameter :: largest_logarithm = 0.22_dp
   !> Rescaling makes equal sectors unequal, so it must promise this much before it is used.
   real(dp), parameter :: gain_needed = 3

contains

   !> log tau for a cone, from log rho.
   pure function upper_limits(term, cone, log_rho) result(log_tau)
      type(term_t), intent(in) :: term
      integer, intent(in) :: cone
      real(dp), intent(in) :: log_rho(:)
      real(dp) :: log_tau(term%dimension), matrix(size(log_rho), size(log_rho)), coordinates(size(log_rho))

      log_tau = 0
      if (all(log_rho == 0)) return
      matrix = 1
      matrix(:, :term%dimension) = term%rays(:, cone_rays(term, cone))
      coordinates = solution(matrix, log_rho)
      log_tau = coordinates(:term%dimension)
   end function upper_limits

   !> log rho, by a random search. A later `attempt` is for when the one before left a pinch, and is never zero.
   function chosen_rescaling(term, slots, attempt) result(log_rho)
      type(term_t), intent(in) :: term
      complex(dp), intent(in) :: slots(0:)
      integer, intent(in) :: attempt
      real(dp) :: log_rho(size(term%orbits)), symmetric(size(term%orbits)), danger, least
      type(polynomial_t), allocatable :: polynomials(:, :)
      integer :: cone, factor, i

      allocate (polynomials(size(term%factors), size(term%cones, 2)))
      do cone = 1, size(term%cones, 2)
         do factor = 1, size(term%factors)
            polynomials(factor, cone) = polynomial_in(term, factor, cone_rays(term, cone), slots)
         end do
      end do
      call search(term, polynomials, merge([(i, i=1, size(log_rho))], 0, term%orbits > 0), attempt, log_rho, least)
      if (attempt > 1) return
      if (any(term%orbits > 0 .and. term%orbits /= [(i, i=1, size(log_rho))])) then
         call search(term, polynomials, term%orbits, attempt, symmetric, danger)
         if (danger < gain_needed*least) then
            log_rho = symmetric
            least = danger
         end if
      end if
      if (corner_danger(term, polynomials, 0*log_rho) < gain_needed*least) log_rho = 0
   end function chosen_rescaling

   !> Variables with the same label in `classes` get the same rho, and those with label 0 get 1.
   subroutine search(term, polynomials, classes, attempt, best, least)
      type(term_t), intent(in) :: term
      type(polynomial_t), intent(in) :: polynomials(:, :)
      integer, intent(in) :: classes(:), attempt
      real(dp), intent(out) :: best(:), least
      real(dp) :: trial(size(best)), danger
      integer :: trials, k

      trials = int(min(real(most_trials, dp), max(6.0_dp, most_corners/size(polynomials, 2)/2.0_dp**term%dimension)))
      do k = 1, trials
         trial = merge(2*uniform(key_of(int(attempt, i8), [k]), int(classes, i8)) - 1, 0.0_dp, classes > 0)
         if (2*k > trials) trial = 0.9_dp*best/largest_logarithm + 0.2_dp*trial
         trial = largest_logarithm*max(-1.0_dp, min(trial, 1.0_dp))
         danger = corner_danger(term, polynomials, trial)
         if (k == 1) least = 2*danger + 1
         if (danger < least) then
            least = danger
            best = trial
         end if
      end do
   end subroutine search

   !> A rough measure of the variance that comes from corners near a zero.
   real(dp) function corner_danger(term, polynomials, log_rho) result(danger)
      type(term_t), intent(in) :: term
      type(polynomial_t), intent(in) :: polynomials(:, :)
      real(dp), intent(in) :: log_rho(:)
      real(dp) :: parts(size(polynomials, 2))
      integer :: cone, factor

      parts = 0
      !$omp parallel do default(none) private(factor) shared(term, polynomials, log_rho, parts) &
      !$omp if (worth_sharing(scalar_step*size(parts)*(size_of(term) + term%dimension*2.0_dp**term%dimension)))
      do cone = 1, size(parts)
         do factor = 1, size(term%factors)
            if (all(term%factors(factor)%slots == 0)) cycle
            parts(cone) = parts(cone) + danger_in(rescaled(polynomials(factor, cone), upper_limits(term, cone, log_rho)), &
                                                  term%ray_a(cone_rays(term, cone)), term%factors(factor)%a)
         end do
      end do
      danger = sum(parts)
   end function corner_danger

   !> A corner matters less the more variables must be near their ends to reach it.
   pure real(dp) function danger_in(p, powers, a) result(danger)
      type(polynomial_t), intent(in) :: p
      real(dp), intent(in) :: powers(:), a
      complex(dp), allocatable :: values(:)
      real(dp), allocatable :: sizes(:), codimensions(:)
      integer :: d, k, j, corner

      d = min(size(powers), most_corner_dimensions)
      allocate (values(0:2**d - 1), source=(0.0_dp, 0.0_dp))
      allocate (sizes(0:2**d - 1), codimensions(0:2**d - 1), source=0.0_dp)
      do k = 1, size(p%coefficients)
         if (any(p%exponents(d + 1:, k) > 0)) cycle
         corner = sum([(2**(j - 1), j=1, d)], mask=p%exponents(:d, k) > 0)
         values(corner) = values(corner) + p%coefficients(k)
         sizes(corner) = sizes(corner) + abs(p%coefficients(k))
      end do
      do j = 0, d - 1
         do corner = 0, 2**d - 1
            codimensions(corner) = codimensions(corner) + merge(1.0_dp, max(0.0_dp, powers(j + 1) + 1), btest(corner, j))
            if (.not. btest(corner, j)) cycle
            values(corner) = values(corner) + values(ibclr(corner, j))
            sizes(corner) = sizes(corner) + sizes(ibclr(corner, j))
         end do
      end do
      danger = sum((sizes/max(abs(values%re) + abs(values%im), 1e-16_dp*sizes)) &
                   **min(8.0_dp, max(0.5_dp, sum(max(0.0_dp, -1 - powers)) - a - codimensions/2)))
   end function danger_in
end module sectorc_polynomial_rescaling
