!> Choose the map u -> u/(1 + k (1 - u)) of each variable of a piece, by reweighting one sample.
!>
!> These maps form a group in which the 1 + k multiply. Periodising gives u a density near 1/sqrt(u (1 - u)), and then a
!> further map with 1 + k = r changes the mean square by the weight (1 - u + r u)/sqrt(r). That is least for
!> r = <1 - u>/<u>, where means are weighted with the squares. A lopsided transform shifts that by its odds.
module sectorc_tune_real_maps
   use sectorc_base_kinds, only: dp, lanes
   implicit none(type, external)
   private
   public :: improve_maps

   !> Bounds on 1 + k.
   real(dp), parameter :: least = 0.3_dp, most = 30

contains

   pure subroutine improve_maps(u, squares, odds, k)
      !> (lane, variable, block): the points before the maps.
      real(dp), intent(in), contiguous :: u(:, :, :)
      real(dp), intent(in) :: squares(lanes, size(u, 3))
      !> For each variable, <u>/<1 - u> for a constant integrand.
      real(dp), intent(in) :: odds(:)
      real(dp), intent(inout) :: k(:)
      real(dp) :: importance(lanes, size(u, 3)), r, trust
      integer :: j

      if (.not. sum(squares) > 0) return
      importance = squares/sum(squares)
      ! A sample that rests on a few points says little.
      trust = 0.8_dp/(1 + 8*sum(importance**2))
      do j = 1, size(k)
         r = (odds(j)*sum(importance*(1 - u(:, j, :)))/sum(importance*u(:, j, :)))**trust
         r = max(least, min((1 + k(j))*max(0.4_dp, min(r, 2.5_dp)), most))/(1 + k(j))
         k(j) = (1 + k(j))*r - 1
         importance = importance*(1 + (r - 1)*u(:, j, :))
      end do
   end subroutine improve_maps
end module sectorc_tune_real_maps
