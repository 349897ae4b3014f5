!> Adapt the grid of a piece, in the manner of BASES: grids first, and then integration on the frozen grids.
module sectorc_tune_vegas_grid
   use sectorc_sample_integrand, only: integrand_t, evaluate_block
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_sample_unit_cube, only: bins, random_block, apply_grid
   implicit none(type, external)
   private
   public :: train_grid

   integer, parameter :: iterations = 8, blocks_per_iteration = 64
   real(dp), parameter :: damping = 1.2_dp

contains

   !> The density follows the root of the sum of the squares of all orders. `edges` is (0:bins, variable).
   subroutine train_grid(integrand, key, edges)
      type(integrand_t), intent(in) :: integrand
      integer(i8), intent(in) :: key
      real(dp), intent(inout) :: edges(0:, :)
      real(dp) :: t(lanes, integrand%dimension), w(lanes, integrand%dimension), f(lanes, integrand%columns + 1)
      real(dp) :: squares(lanes), importance(bins, integrand%dimension)
      integer :: bin(lanes, integrand%dimension), iteration, number, i, j

      edges = spread([(real(i, dp)/bins, i=0, bins)], 2, size(edges, 2))
      do iteration = 1, iterations
         importance = 0
         do number = 1, blocks_per_iteration
            call random_block(key, iteration*blocks_per_iteration + number, integrand%dimension, t)
            call apply_grid(edges(:, :integrand%dimension), t, w, bin)
            call evaluate_block(integrand, t, w, f)
            squares = sum(f(:, :integrand%columns)**2, dim=2)
            do j = 1, integrand%dimension
               do i = 1, lanes
                  importance(bin(i, j), j) = importance(bin(i, j), j) + squares(i)
               end do
            end do
         end do
         do j = 1, integrand%dimension
            ! A sum that is not finite leaves the grid as it is; the integration itself then reports the cause.
            if (sum(importance(:, j)) > 0 .and. sum(importance(:, j)) < huge(t)) call refine(importance(:, j), edges(:, j))
         end do
      end do
   end subroutine train_grid

   !> Move the edges so that each bin gets the same share of the smoothed and damped importance (Lepage 1978).
   pure subroutine refine(importance, edges)
      real(dp), intent(in) :: importance(bins)
      real(dp), intent(inout) :: edges(0:bins)
      real(dp) :: share(bins), old(0:bins), below, wanted
      integer :: i, k

      share = [importance(1), importance(:bins - 1)] + 4*importance + [importance(2:), importance(bins)]
      share = max(share/sum(share), 1e-6_dp)
      share = ((share - 1)/log(share))**damping
      old = edges
      below = 0
      k = 1
      do i = 1, bins - 1
         wanted = i*sum(share)/bins
         do while (below + share(k) < wanted)
            below = below + share(k)
            k = k + 1
         end do
         edges(i) = old(k - 1) + (old(k) - old(k - 1))*(wanted - below)/share(k)
      end do
   end subroutine refine
end module sectorc_tune_vegas_grid
