program test_points
   use checks, only: check, check_close
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_sample_lattice_table, only: lattice_sizes, generating_vectors
   use sectorc_sample_unit_cube, only: lattice_t, shifted_lattice, lattice_block, periodise, stretch, korobov_11, korobov_43
   use sectorc_sample_lane_sums, only: accumulate, close_sums
   implicit none(type, external)
   integer, parameter :: level = 16
   type(lattice_t) :: lattice
   real(dp) :: t(lanes, 2), w(lanes, 2), later(lanes, 2), f(lanes, 1), running(lanes, 1, 3), sums(1)
   integer :: transform, number, k

   do k = 1, size(lattice_sizes)
      call check(all(mod(lattice_sizes(k), [(number, number=2, int(sqrt(real(lattice_sizes(k), dp))))]) /= 0), "prime size")
      call check(all(generating_vectors(:, k) > 0 .and. generating_vectors(:, k) < lattice_sizes(k)), "vector in range")
   end do

   call shifted_lattice(lattice, level, 2, 7_i8, 5)
   call lattice_block(lattice, later)
   call shifted_lattice(lattice, level, 2, 7_i8, 0)
   do number = 0, 5
      call lattice_block(lattice, t)
   end do
   call check(all(t == later), "a block is the same wherever the walk starts")

   do transform = korobov_11, korobov_43
      call check_close([integral([1.0_dp, 1.0_dp], 1.0_dp)], [log(2.0_dp)/3], 1e-6_dp, "a smooth integral")
      call check_close([integral([1e-9_dp, 1.0_dp], 1e-9_dp)], [log(1 + 1e9_dp)/3], 1e-6_dp, "a peak at t = 1e-9")
   end do

   running = 0
   f = 0.1_dp
   do number = 0, 199999
      call accumulate(1, f, number, running)
   end do
   call close_sums(1, running, sums)
   call check_close(sums, [0.1_dp*200000*lanes], 2*epsilon(sums), "a long sum keeps its digits")

contains

   !> Of t2^2/(delta + t1).
   real(dp) function integral(finest, delta)
      real(dp), intent(in) :: finest(2), delta
      integer :: first, used

      call shifted_lattice(lattice, level, 2, 3_i8, 0)
      integral = 0
      do first = 0, lattice_sizes(level) - 1, lanes
         call lattice_block(lattice, t)
         call periodise(transform, 2, t, w)
         call stretch(lanes, finest, t, w)
         used = min(lanes, lattice_sizes(level) - first)
         integral = integral + sum(w(:used, 1)*w(:used, 2)*t(:used, 2)**2/(delta + t(:used, 1)))/lattice_sizes(level)
      end do
   end function integral
end program test_points
