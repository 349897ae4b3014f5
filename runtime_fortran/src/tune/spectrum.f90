!> How rough a periodic function is, from its values on a small lattice.
!>
!> Each Fourier coefficient of the values is the sum of those of the function over a coset of the dual lattice. The error
!> of the lattice is one such sum, and many others have frequencies as high. So a weighted sum of their squares tells as
!> much as hundreds of shifts would. The weights are a power of the inverse spectrum of Korobov's kernel on the lattice.
module sectorc_tune_spectrum
   use sectorc_base_kinds, only: dp, i8, pi
   implicit none(type, external)
   private
   public :: spectrum_t, new_spectrum, high_part

   type :: spectrum_t
      !> (point, variable)
      real(dp), allocatable :: points(:, :)
      !> For each coefficient, in the order in which `transform` leaves them.
      real(dp), allocatable :: weights(:)
      !> Entry m + k is exp(-i pi k/m), for m a power of 2.
      real(dp), allocatable :: cosines(:), sines(:)
   end type spectrum_t

   integer, parameter :: most_candidates = 48, emphasis = 6
   !> Of each variable in the kernel.
   real(dp), parameter :: weight = 0.13_dp

contains

   !> n is a power of 2. The lattice is chosen component by component.
   pure subroutine new_spectrum(spectrum, n, dimension)
      type(spectrum_t), intent(out) :: spectrum
      integer, intent(in) :: n, dimension
      real(dp) :: x(0:n - 1), factors(0:n - 1), kernel(0:n - 1), other(n), score, least
      integer :: places(0:n - 1), best, z, j, k, m

      allocate (spectrum%points(n, dimension), spectrum%cosines(n - 1), spectrum%sines(n - 1))
      do k = 1, n - 1
         m = 2**(bit_size(k) - 1 - leadz(k))
         spectrum%cosines(k) = cos(pi*(k - m)/m)
         spectrum%sines(k) = -sin(pi*(k - m)/m)
      end do
      places = [(k, k=0, n - 1)]
      x = real(places, dp)/n
      factors = 1 + weight*2*pi**2*(1/6.0_dp - x*(1 - x))
      kernel = 1
      do j = 1, dimension
         least = huge(least)
         best = 1
         do k = 1, min(most_candidates, n/4)
            z = iand((2*(k + j*most_candidates) + 1)*40503, n - 1)
            score = sum(kernel*factors(iand(z*places, n - 1)))
            if (score < least) best = z
            least = min(least, score)
         end do
         kernel = kernel*factors(iand(best*places, n - 1))
         spectrum%points(:, j) = x(iand(best*places, n - 1))
      end do
      other = 0
      call transform(n, spectrum%cosines, spectrum%sines, kernel, other)
      spectrum%weights = (minval(kernel)/kernel)**emphasis
      spectrum%weights(1) = 0
      spectrum%weights = spectrum%weights/sum(spectrum%weights)/real(n, dp)**2
   end subroutine new_spectrum

   !> `roughness` is about the variance of one shift. The values become half its gradient by them.
   pure subroutine high_part(spectrum, values, roughness)
      type(spectrum_t), intent(in) :: spectrum
      !> (point, real or imaginary part)
      real(dp), intent(inout), contiguous :: values(:, :)
      real(dp), intent(out) :: roughness

      call transform(size(values, 1), spectrum%cosines, spectrum%sines, values(:, 1), values(:, 2))
      roughness = sum(spectrum%weights*(values(:, 1)**2 + values(:, 2)**2))
      values(:, 1) = spectrum%weights*values(:, 1)
      values(:, 2) = spectrum%weights*values(:, 2)
      call transform_back(size(values, 1), spectrum%cosines, spectrum%sines, values(:, 1), values(:, 2))
   end subroutine high_part

   !> The fast Fourier transform, which leaves the coefficients with the bits of their places reversed.
   pure subroutine transform(n, cosines, sines, re, im)
      integer, value :: n
      real(dp), intent(in) :: cosines(n - 1), sines(n - 1)
      real(dp), intent(inout) :: re(0:n - 1), im(0:n - 1)
      real(dp) :: a, b
      integer(i8) :: m, first, k

      m = n/2
      do while (m > 0)
         do first = 0, n - 1, 2*m
            !GCC$ ivdep
            do k = first, first + m - 1
               a = re(k) - re(k + m)
               b = im(k) - im(k + m)
               re(k) = re(k) + re(k + m)
               im(k) = im(k) + im(k + m)
               re(k + m) = a*cosines(m + k - first) - b*sines(m + k - first)
               im(k + m) = b*cosines(m + k - first) + a*sines(m + k - first)
            end do
         end do
         m = m/2
      end do
   end subroutine transform

   !> Its adjoint.
   pure subroutine transform_back(n, cosines, sines, re, im)
      integer, value :: n
      real(dp), intent(in) :: cosines(n - 1), sines(n - 1)
      real(dp), intent(inout) :: re(0:n - 1), im(0:n - 1)
      real(dp) :: a, b
      integer(i8) :: m, first, k

      m = 1
      do while (m < n)
         do first = 0, n - 1, 2*m
            !GCC$ ivdep
            do k = first, first + m - 1
               a = re(k + m)*cosines(m + k - first) + im(k + m)*sines(m + k - first)
               b = im(k + m)*cosines(m + k - first) - re(k + m)*sines(m + k - first)
               re(k + m) = re(k) - a
               im(k + m) = im(k) - b
               re(k) = re(k) + a
               im(k) = im(k) + b
            end do
         end do
         m = 2*m
      end do
   end subroutine transform_back
end module sectorc_tune_spectrum
