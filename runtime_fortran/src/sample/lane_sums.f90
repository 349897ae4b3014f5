!> Sums over blocks of points. Each lane has a sum of its own, so that they vectorise without being reordered.
module sectorc_sample_lane_sums
   use sectorc_base_kinds, only: dp, lanes
   implicit none(type, external)
   private
   public :: accumulate, close_sums, any_positive, mean_sizes, sum_of_squares, cube_norm, over_lanes

   integer, parameter :: blocks_between_carries = 16
   !> The three parts of a running sum.
   integer, parameter :: recent = 1, total = 2, lost = 3

contains

   !> Add block `number` (from 0). Every few blocks the recent sum is carried over, with Kahan's compensation.
   pure subroutine accumulate(columns, f, number, running)
      integer, intent(in) :: columns, number
      real(dp), intent(in) :: f(lanes*columns)
      real(dp), intent(inout) :: running(lanes*columns, 3)
      real(dp) :: term, grown
      integer :: i

      running(:, recent) = running(:, recent) + f
      if (mod(number + 1, blocks_between_carries) /= 0) return
      do i = 1, size(f)
         term = running(i, recent) - running(i, lost)
         grown = running(i, total) + term
         running(i, lost) = (grown - running(i, total)) - term
         running(i, total) = grown
         running(i, recent) = 0
      end do
   end subroutine accumulate

   pure subroutine close_sums(columns, running, sums)
      integer, intent(in) :: columns
      real(dp), intent(in) :: running(lanes, columns, 3)
      real(dp), intent(out) :: sums(columns)
      integer :: k

      do k = 1, columns
         sums(k) = over_lanes(running(:, k, total) + (running(:, k, recent) - running(:, k, lost)))
      end do
   end subroutine close_sums

   pure real(dp) function over_lanes(values)
      real(dp), intent(in) :: values(lanes)
      real(dp) :: half(lanes/2), quarter(lanes/4), eighth(lanes/8)

      half = values(:lanes/2) + values(lanes/2 + 1:)
      quarter = half(:lanes/4) + half(lanes/4 + 1:)
      eighth = quarter(:lanes/8) + quarter(lanes/8 + 1:)
      over_lanes = sum(eighth(:lanes/16) + eighth(lanes/16 + 1:))
   end function over_lanes

   pure logical function any_positive(values)
      real(dp), intent(in) :: values(lanes)

      any_positive = count(values > 0) > 0
   end function any_positive

   pure subroutine mean_sizes(columns, f, sizes)
      integer, intent(in) :: columns
      real(dp), intent(in) :: f(lanes, columns)
      real(dp), intent(out) :: sizes(columns)
      integer :: k

      do k = 1, columns
         sizes(k) = over_lanes(abs(f(:, k)))/lanes
      end do
   end subroutine mean_sizes

   pure real(dp) function sum_of_squares(columns, f)
      integer, intent(in) :: columns
      real(dp), intent(in) :: f(lanes, columns)
      real(dp) :: squares(lanes)
      integer :: k

      squares = 0
      do k = 1, columns
         squares = squares + f(:, k)**2
      end do
      sum_of_squares = over_lanes(squares)
   end function sum_of_squares

   !> The cube root of the mean cube of the moduli of complex numbers.
   pure real(dp) function cube_norm(n, z)
      integer, intent(in) :: n
      real(dp), intent(in) :: z(lanes, n/lanes, 2)
      real(dp) :: cubes(lanes)
      integer :: k

      cubes = 0
      do k = 1, n/lanes
         cubes = cubes + sqrt(z(:, k, 1)**2 + z(:, k, 2)**2)**3
      end do
      cube_norm = (over_lanes(cubes)/n)**(1/3.0_dp)
   end function cube_norm
end module sectorc_sample_lane_sums
