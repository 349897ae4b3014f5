!> The contour that all the sectors of an integral share.
!>
!> With y = log x, G = sum |c|^gamma x^a over the terms c x^a of F, and Phi = Re F/G,
!>
!>    x -> x exp(-i theta),   theta = rho shift + h metric grad(Phi),
!>    h = lambda/[(1 + kappa Phi^2)(1 + mu |grad Phi|^2)],   rho = 1 - delta/(delta + Phi^2 + |grad Phi|^2),
!>
!> where the gradient is in y and its length is taken with the metric. The metric and the shift have the symmetries of
!> the integral, since sectors that those make equal are integrated only once.
!>
!> Where F vanishes with a small gradient, a constant shift would outweigh the other term, and could push F the wrong way.
!> Such places are too rare for a sample to find, so rho turns the shift off there.
module sectorc_contour_shape
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: term_t
   implicit none(type, external)
   private
   public :: shape_t, shape_of, shape_size, plain_shape, within_bounds, shrunk

   !> The numbers that are tuned: log lambda, log kappa, log mu, gamma; the shift for each orbit of variables; and the
   !> logarithm of the metric for each orbit of pairs.
   integer, parameter, public :: scalars = 4
   !> Between two close zeros of F, a very steep contour packs the whole integral into a layer that no sample sees.
   real(dp), parameter :: steepest = 24
   real(dp), parameter, public :: delta = 0.02_dp
   real(dp), parameter :: least(scalars) = [-12.0_dp, -6.0_dp, -4.0_dp, 0.3_dp]
   real(dp), parameter :: most(scalars) = [log(steepest), 12.0_dp, 6.0_dp, 2.0_dp]

   type :: shape_t
      real(dp) :: lambda = 0, kappa = 0, mu = 0, gamma = 1
      real(dp), allocatable :: shift(:), metric(:, :)
   end type shape_t

contains

   pure integer function orbit_count(term)
      type(term_t), intent(in) :: term
      integer :: i

      orbit_count = maxval([0, (term%pair_orbits(i, i), i=1, size(term%orbits))])
   end function orbit_count

   pure integer function shape_size(term)
      type(term_t), intent(in) :: term

      shape_size = scalars + orbit_count(term) + maxval([0, term%pair_orbits])
   end function shape_size

   pure function plain_shape(term, lambda) result(numbers)
      type(term_t), intent(in) :: term
      real(dp), intent(in) :: lambda
      real(dp) :: numbers(shape_size(term))

      numbers = 0
      numbers(:scalars) = [log(lambda), log(0.3_dp), log(1.5_dp), 1.0_dp]
   end function plain_shape

   pure function within_bounds(numbers) result(bounded)
      real(dp), intent(in) :: numbers(:)
      real(dp) :: bounded(size(numbers))

      bounded = max(-2.0_dp, min(numbers, 2.0_dp))
      bounded(:scalars) = max(least, min(numbers(:scalars), most))
   end function within_bounds

   !> A smaller and plainer shape.
   pure function shrunk(term, numbers)
      type(term_t), intent(in) :: term
      real(dp), intent(in) :: numbers(:)
      real(dp) :: shrunk(size(numbers))

      shrunk = numbers
      shrunk(1) = numbers(1) + log(0.85_dp)
      shrunk(scalars + 1:) = 0.8_dp*numbers(scalars + 1:)
      shrunk(scalars + 1:scalars + orbit_count(term)) = 0.6_dp*numbers(scalars + 1:scalars + orbit_count(term))
   end function shrunk

   !> `bend` multiplies h, and `tilt` the shift.
   pure function shape_of(term, numbers, bend, tilt) result(shape)
      type(term_t), intent(in) :: term
      real(dp), intent(in) :: numbers(:), bend, tilt
      type(shape_t) :: shape
      integer :: n, i

      n = size(term%orbits)
      shape%shift = tilt*[(numbers(scalars + term%pair_orbits(i, i)), i=1, n)]
      shape%metric = matrix_exp(reshape(numbers(scalars + orbit_count(term) + reshape(term%pair_orbits, [n*n])), [n, n]))
      shape%metric = shape%metric*n/sum([(shape%metric(i, i), i=1, n)])
      shape%lambda = bend*exp(numbers(1))
      shape%kappa = exp(numbers(2))
      shape%mu = exp(numbers(3))
      shape%gamma = numbers(4)
   end function shape_of

   !> Near enough to the exponential, and positive for any symmetric matrix of moderate size.
   pure function matrix_exp(matrix) result(power)
      real(dp), intent(in) :: matrix(:, :)
      real(dp) :: power(size(matrix, 1), size(matrix, 1))
      integer :: i

      power = matrix/64
      do i = 1, size(matrix, 1)
         power(i, i) = power(i, i) + 1
      end do
      do i = 1, 6
         power = matmul(power, power)
      end do
   end function matrix_exp
end module sectorc_contour_shape
