!> Sum an integrand over a range of the points of one replica: one shift of a lattice, or one VEGAS iteration.
module sectorc_sample_replica
   use sectorc_sample_integrand, only: integrand_t, evaluate_block
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_sample_lattice_table, only: lattice_sizes
   use sectorc_sample_unit_cube, only: lattice_t, shifted_lattice, lattice_block, random_block, periodise, apply_grid, &
                                       transform_on_contour
   use sectorc_sample_lane_sums, only: accumulate, close_sums, any_positive, mean_sizes, over_lanes
   implicit none(type, external)
   private
   public :: sum_blocks, blocks_in, points_in

   !> The transform that stands for random points through a VEGAS grid.
   integer, parameter, public :: by_grid = 0
   !> And the one that stands for a choice for each variable.
   integer, parameter, public :: by_variable = -1

contains

   elemental integer function blocks_in(level)
      integer, intent(in) :: level

      blocks_in = (lattice_sizes(level) + lanes - 1)/lanes
   end function blocks_in

   !> Random points come in whole blocks.
   elemental integer function points_in(level, transform)
      integer, intent(in) :: level, transform

      points_in = merge(lanes*blocks_in(level), lattice_sizes(level), transform == by_grid)
   end function points_in

   !> Blocks `first` to `last`, counted from 0.
   subroutine sum_blocks(integrand, level, transform, edges, key, first, last, sums, magnitudes, squares, valid)
      type(integrand_t), intent(in) :: integrand
      integer, intent(in) :: level, transform, first, last
      real(dp), intent(in) :: edges(0:, :)
      integer(i8), intent(in) :: key
      !> For each column: the sum, and the mean absolute value in the first block.
      real(dp), intent(out) :: sums(integrand%columns), magnitudes(integrand%columns)
      !> With a grid, the sum of the squares of each block's sum, for the last column.
      real(dp), intent(out) :: squares
      !> Whether the contour was valid at every point.
      logical, intent(out) :: valid
      type(lattice_t) :: lattice
      real(dp) :: t(lanes, integrand%dimension), w(lanes, integrand%dimension), f(lanes, integrand%columns + 1)
      real(dp) :: running(lanes, integrand%columns, 3)
      integer :: bin(lanes, integrand%dimension), transforms(integrand%dimension), number, used, j

      if (transform /= by_grid) call shifted_lattice(lattice, level, integrand%dimension, key, first)
      transforms = transform
      if (transform == by_variable) transforms = transform_on_contour(lattice_sizes(level), size(transforms), integrand%roughness)
      running = 0
      squares = 0
      valid = .true.
      do number = first, last
         if (transform == by_grid) then
            call random_block(key, number, integrand%dimension, t)
            call apply_grid(edges(:, :integrand%dimension), t, w, bin)
         else
            call lattice_block(lattice, t)
            do j = 1, size(transforms)
               call periodise(transforms(j), 1, t(:, j), w(:, j))
            end do
         end if
         call evaluate_block(integrand, t, w, f)
         if (integrand%is_complex) valid = .not. any_positive(f(:, integrand%columns + 1))
         if (number == first) call mean_sizes(integrand%columns, f, magnitudes)
         if (.not. valid) exit
         used = points_in(level, transform) - number*lanes
         if (used < lanes) f(used + 1:, :) = 0
         call accumulate(integrand%columns, f, number - first, running)
         if (transform == by_grid) squares = squares + over_lanes(f(:, integrand%columns))**2
      end do
      call close_sums(integrand%columns, running, sums)
   end subroutine sum_blocks
end module sectorc_sample_replica
