!> Blocks of sample points: shifted lattices or random numbers, and the maps that take them to t with weights w.
module sectorc_sample_unit_cube
   use sectorc_base_vector_math, only: block_exp, block_log, exp_of
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_sample_lattice_table, only: lattice_sizes, generating_vectors
   use sectorc_base_random, only: uniform
   implicit none(type, external)
   private
   public :: lattice_t, shifted_lattice, lattice_block, random_block, periodise, apply_grid, stretch, monomial_inputs
   public :: unstretch_slopes, transform_for, transform_on_contour

   !> Korobov's periodising transforms, with a weight x^p (1 - x)^q. The logarithms are all at t = 0, so p >= q.
   integer, parameter, public :: korobov_11 = 1, korobov_21 = 2, korobov_32 = 3, korobov_43 = 4
   !> The tent map, which has no weight. That would cost a smooth integrand most of its digits in six variables.
   integer, parameter, public :: folded = 5
   integer, parameter, public :: bins = 32
   !> Nothing is lost below this t, and kernels may multiply eight such numbers.
   real(dp), parameter :: least_t = 1e-35_dp
   integer, parameter :: most_dimensions = size(generating_vectors, 1)

   !> A rank-1 lattice x_k = frac(k z / n + shift), at its next block of points.
   type :: lattice_t
      integer :: dimension
      integer(i8) :: n, position(most_dimensions), stride(most_dimensions)
      real(dp) :: shift(most_dimensions), offsets(lanes, most_dimensions)
   end type lattice_t

contains

   !> The lattice of a level, with the shift that `key` stands for, at block number `first` (from 0).
   pure subroutine shifted_lattice(lattice, level, dimension, key, first)
      type(lattice_t), intent(out) :: lattice
      integer, intent(in) :: level, dimension, first
      integer(i8), intent(in) :: key
      integer(i8) :: multiple
      integer :: i, j

      lattice%dimension = dimension
      lattice%n = lattice_sizes(level)
      do j = 1, dimension
         multiple = 0
         do i = 1, lanes
            lattice%offsets(i, j) = real(multiple, dp)
            multiple = multiple + generating_vectors(j, level)
            if (multiple >= lattice%n) multiple = multiple - lattice%n
         end do
         lattice%offsets(:, j) = lattice%offsets(:, j)/lattice%n
         lattice%stride(j) = multiple
         lattice%position(j) = mod(first*multiple, lattice%n)
         lattice%shift(j) = uniform(key, int(j, i8))
      end do
   end subroutine shifted_lattice

   pure subroutine lattice_block(lattice, x)
      type(lattice_t), intent(inout) :: lattice
      real(dp), intent(out) :: x(lanes, lattice%dimension)
      real(dp) :: start
      integer :: j

      do j = 1, lattice%dimension
         start = real(lattice%position(j), dp)/lattice%n + lattice%shift(j)
         x(:, j) = start + lattice%offsets(:, j)
         x(:, j) = x(:, j) - aint(x(:, j))
         lattice%position(j) = lattice%position(j) + lattice%stride(j)
         if (lattice%position(j) >= lattice%n) lattice%position(j) = lattice%position(j) - lattice%n
      end do
   end subroutine lattice_block

   !> Random points that are stratified in each variable: one in each of `lanes` equal intervals, in a random order.
   !> Blocks are independent of each other.
   pure subroutine random_block(key, number, dimension, x)
      integer(i8), intent(in) :: key
      integer, intent(in) :: number, dimension
      real(dp), intent(out) :: x(lanes, dimension)
      real(dp) :: start
      integer :: i, j, stride

      do j = 1, dimension
         start = uniform(key, 2*(int(number, i8)*dimension + j))
         stride = 2*int(lanes/2*uniform(key, 2*(int(number, i8)*dimension + j) + 1)) + 1
         do i = 1, lanes
            x(i, j) = start + real(i*stride, dp)/lanes
            x(i, j) = x(i, j) - aint(x(i, j))
         end do
      end do
   end subroutine random_block

   !> A smoother transform converges faster in the end, but adds variance in every dimension, so it pays only once the
   !> lattice has enough points for each. The smoothest would also magnify the rounding errors of many subtractions.
   pure integer function transform_for(n, dimension, subtractions) result(transform)
      integer, intent(in) :: n, dimension, subtractions

      transform = korobov_11 + count(log(real(n, dp))/log(2.0_dp) > [0.85_dp, 1.7_dp, 3.2_dp]*dimension + [0, 0, 2])
      if (subtractions > 3) transform = min(transform, korobov_32)
   end function transform_for

   !> For one variable. On a contour the map is trained for the first transform, so smoother ones pay much later.
   elemental integer function transform_on_contour(n, dimension, roughness) result(transform)
      integer, intent(in) :: n, dimension
      !> 2 if the variable is subtracted, 1 if it has a bare logarithm or root, and else 0.
      integer, intent(in) :: roughness
      integer, parameter :: firsts(0:2) = [folded, korobov_11, korobov_21]
      integer :: step

      step = count(log(real(n, dp))/log(2.0_dp)/dimension > [4.2_dp, 5.5_dp])
      transform = merge(firsts(roughness), korobov_21 + step, step == 0)
   end function transform_on_contour

   !> Replace x by t(x), and give w = dt/dx.
   pure subroutine periodise(transform, dimension, t, w)
      integer, intent(in) :: transform, dimension
      real(dp), intent(inout) :: t(lanes*dimension)
      real(dp), intent(out) :: w(lanes*dimension)
      real(dp) :: x
      integer :: i

      select case (transform)
      case (folded)
         t = max(2*min(t, 1 - t), least_t)
         w = 1
      case (korobov_11)
         do i = 1, size(t)
            x = t(i)
            w(i) = 6*x*(1 - x)
            t(i) = max(x*x*(3 - 2*x), least_t)
         end do
      case (korobov_21)
         do i = 1, size(t)
            x = t(i)
            w(i) = 12*x*x*(1 - x)
            t(i) = max(x*x*x*(4 - 3*x), least_t)
         end do
      case (korobov_32)
         do i = 1, size(t)
            x = t(i)
            w(i) = 60*x*(x*(1 - x))**2
            t(i) = max((x*x)**2*(15 + x*(10*x - 24)), least_t)
         end do
      case default
         do i = 1, size(t)
            x = t(i)
            w(i) = 280*x*(x*(1 - x))*(x*(1 - x))**2
            t(i) = max(x*(x*x)**2*(56 + x*(x*(120 - 35*x) - 140)), least_t)
         end do
      end select
   end subroutine periodise

   !> The VEGAS map: each bin of a variable gets the same share of the points. `edges` is (0:bins, variable).
   pure subroutine apply_grid(edges, t, w, bin)
      real(dp), intent(in) :: edges(0:, :)
      real(dp), intent(inout) :: t(lanes, size(edges, 2))
      real(dp), intent(out) :: w(lanes, size(edges, 2))
      integer, intent(out) :: bin(lanes, size(edges, 2))
      real(dp) :: width
      integer :: i, j

      bin = int(t*bins) + 1
      do j = 1, size(edges, 2)
         do i = 1, lanes
            width = edges(bin(i, j), j) - edges(bin(i, j) - 1, j)
            t(i, j) = max(edges(bin(i, j) - 1, j) + width*(t(i, j)*bins - (bin(i, j) - 1)), epsilon(width)*width)
            w(i, j) = width*bins
         end do
      end do
   end subroutine apply_grid

   !> Spread the points evenly in log(t + finest), so that structure at a small t is not missed.
   pure subroutine stretch(n, finest, t, w)
      integer, intent(in) :: n
      real(dp), intent(in) :: finest(:)
      real(dp), intent(inout) :: t(n, size(finest)), w(n, size(finest))
      real(dp) :: span, y(n), grown(n)
      integer :: j

      do j = 1, size(finest)
         if (finest(j) == 1) cycle
         span = log(1 + 1/finest(j))
         y = span*t(:, j)
         grown = y
         call exp_of(n, grown)
         w(:, j) = w(:, j)*(finest(j)*span)*grown
         t(:, j) = finest(j)*merge(y*(1 + y/2*(1 + y/3*(1 + y/4*(1 + y/5)))), grown - 1, y < 3e-3_dp)
         t(:, j) = max(t(:, j), least_t)
      end do
   end subroutine stretch

   !> From slopes by the t and w that `stretch` gave, to slopes by those that it took. Arrays are (point, variable, t or w).
   pure subroutine unstretch_slopes(n, finest, stretched, slopes)
      integer, intent(in) :: n
      real(dp), intent(in) :: finest(:), stretched(n, size(finest), 2)
      real(dp), intent(inout) :: slopes(n, size(finest), 2)
      real(dp) :: span
      integer :: j

      do j = 1, size(finest)
         if (finest(j) == 1) cycle
         span = log(1 + 1/finest(j))
         slopes(:, j, 1) = span*(slopes(:, j, 1)*(stretched(:, j, 1) + finest(j)) + slopes(:, j, 2)*stretched(:, j, 2))
         slopes(:, j, 2) = span*slopes(:, j, 2)*(stretched(:, j, 1) + finest(j))
      end do
   end subroutine unstretch_slopes

   !> The inputs of a shared kernel: the singular t, then monomials in the regular t. Of those, the last but one gets
   !> their weights, and the last stays a logarithm. The weights of the singular t move to the front of w.
   pure subroutine monomial_inputs(singular, regular, powers, t, w, inputs)
      integer, intent(in) :: singular(:), regular(:)
      !> (regular variable, monomial)
      real(dp), intent(in) :: powers(:, :)
      real(dp), intent(inout) :: t(lanes, size(singular) + size(regular)), w(lanes, size(singular) + size(regular))
      real(dp), intent(out) :: inputs(lanes, size(singular) + size(powers, 2))
      integer :: first, weight, j, k

      first = size(singular)
      weight = size(inputs, 2) - 1
      do j = 1, first
         inputs(:, j) = t(:, singular(j))
      end do
      inputs(:, first + 1:) = 0
      call block_log(size(t, 2), t)
      do k = 1, size(powers, 2)
         do j = 1, size(regular)
            if (powers(j, k) /= 0) inputs(:, first + k) = inputs(:, first + k) + powers(j, k)*t(:, regular(j))
         end do
      end do
      call block_exp(weight - first, inputs(:, first + 1:))
      do j = 1, size(regular)
         inputs(:, weight) = inputs(:, weight)*w(:, regular(j))
      end do
      do j = 1, first
         w(:, j) = w(:, singular(j))
      end do
   end subroutine monomial_inputs
end module sectorc_sample_unit_cube
