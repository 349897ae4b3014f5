!> The map of the unit cube onto itself that each piece on a shared contour has, as a tape.
!>
!> It has two layers. With v = 2 u - 1, each takes u_j to u_j/(u_j + r (1 - u_j)), where
!>
!>    log r = a + b v_j + c v_j^2 + sum_i e_i v_i.
!>
!> The sum is over the variables before j in the first layer, and those after it in the second. So the Jacobian is
!> triangular. Faces stay where they are, and the integral is the same for any numbers.
!>
!> A term of the subtraction leaves out the weight of each variable that it sets to 0. The others must then be a map of
!> their own cube, so the second layer does not look at subtracted variables.
module sectorc_contour_maps
   use sectorc_base_kinds, only: dp
   use sectorc_tape_jets, only: product_of, inverse_of
   use sectorc_tape_layout, only: laid_out
   use sectorc_tape_machine, only: tape_t, op_exp
   use sectorc_tape_recorder, only: recorder_t, value_t, one, small_numbers, start_recording, input, reserve, add, add_weighted, &
                                    add_product, closed, applied
   implicit none(type, external)
   private
   public :: map_size, plain_map, tame_map, recorded_map, ray_map_paces, ray_map_places

   !> The place on the tape before the numbers.
   integer, parameter, public :: map_at = small_numbers

contains

   !> Each layer has all the a, all the b, all the c, and then the e.
   elemental integer function map_size(dimension)
      integer, intent(in) :: dimension

      map_size = 2*(3*dimension + dimension*(dimension - 1)/2)
   end function map_size

   !> It leans towards t = 0, and flattens the kinks that folding leaves at the ends.
   pure function plain_map(is_folded) result(numbers)
      logical, intent(in) :: is_folded(:)
      real(dp) :: numbers(map_size(size(is_folded)))

      numbers = 0
      numbers(:2*size(is_folded)) = [merge(0.4_dp, 0.0_dp, is_folded), merge(-0.5_dp, 0.0_dp, is_folded)]
   end function plain_map

   !> The cells of a bundle share their numbers: each ray has an a, b and c for each layer, and each pair of rays an e. These
   !> are the sizes of their steps in training.
   pure function ray_map_paces(rays) result(paces)
      integer, intent(in) :: rays
      real(dp) :: paces(rays*(6 + rays))

      paces(:6*rays) = 4
      paces(6*rays + 1:) = 1.5_dp
   end function ray_map_paces

   !> Where the numbers of the map of a cell are among those of so many rays.
   pure function ray_map_places(rays, count) result(places)
      integer, intent(in) :: rays(:), count
      integer :: places(map_size(size(rays))), i, j

      places = [(rays + count*i, i=0, 2), (rays(:j - 1) + count*(5 + rays(j)), j=2, size(rays)), &
                (rays + count*i, i=3, 5), (rays(j + 1:) + count*(5 + rays(j)), j=1, size(rays) - 1)]
   end function ray_map_places

   !> Keep each layer increasing, and far from singular.
   pure subroutine tame_map(d, numbers)
      integer, intent(in) :: d
      real(dp), intent(inout) :: numbers(map_size(d)/2, 2)

      associate (a => numbers(:d, :), b => numbers(d + 1:2*d, :), c => numbers(2*d + 1:3*d, :), e => numbers(3*d + 1:, :))
         a = max(-4.0_dp, min(a, 4.0_dp))
         c = max(-1.0_dp, min(c, 1.0_dp))
         b = max(-2.5_dp, min(b, 1.4_dp - abs(c)))
         e = max(-1.2_dp, min(e, 1.2_dp))
      end associate
   end subroutine tame_map

   !> Its inputs and its outputs are the variables and then their weights.
   function recorded_map(is_subtracted) result(tape)
      logical, intent(in) :: is_subtracted(:)
      type(tape_t) :: tape
      type(recorder_t) :: rec
      type(value_t) :: u(size(is_subtracted)), w(size(u))
      integer :: before, d, j

      d = size(u)
      call start_recording(rec, 2*d)
      before = reserve(rec, map_size(d))
      u = input([(j, j=1, d)])
      w = input([(d + j, j=1, d)])
      call record_layer(rec, before, .true., spread(.true., 1, d), u, w)
      call record_layer(rec, before + map_size(d)/2, .false., .not. is_subtracted, u, w)
      tape = laid_out(rec, [u%re, w%re])
   end function recorded_map

   subroutine record_layer(rec, before, looks_back, is_seen, u, w)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: before
      logical, intent(in) :: looks_back, is_seen(:)
      type(value_t), intent(inout) :: u(:), w(:)
      type(value_t) :: v(size(u)), square, r, rest, slope, over
      integer :: d, last, i, j

      d = size(u)
      last = before + 3*d
      do j = 1, d
         call add(rec, 2.0_dp, u(j))
         call add(rec, -1.0_dp, one)
         v(j) = closed(rec)
      end do
      do j = 1, d
         square = product_of(rec, v(j), v(j))
         call add_weighted(rec, before + j, one)
         call add_weighted(rec, before + d + j, v(j))
         call add_weighted(rec, before + 2*d + j, square)
         do i = merge(1, j + 1, looks_back), merge(j - 1, d, looks_back)
            last = last + 1
            if (is_seen(i)) call add_weighted(rec, last, v(i))
         end do
         r = closed(rec)
         r = applied(rec, op_exp, r)
         call add(rec, 1.0_dp, one)
         call add(rec, -1.0_dp, u(j))
         rest = closed(rec)
         ! The derivative has a factor 1 - u (1 - u) d(log r)/du.
         do i = 1, 2
            call add_weighted(rec, before + d + j, one)
            call add_weighted(rec, before + 2*d + j, v(j))
            call add_weighted(rec, before + 2*d + j, v(j))
         end do
         slope = closed(rec)
         slope = product_of(rec, slope, u(j))
         call add(rec, 1.0_dp, one)
         call add_product(rec, -1, slope, rest)
         slope = closed(rec)
         call add(rec, 1.0_dp, u(j))
         call add_product(rec, 1, r, rest)
         over = closed(rec)
         over = inverse_of(rec, over)
         u(j) = product_of(rec, u(j), over)
         r = product_of(rec, r, over)
         r = product_of(rec, r, over)
         w(j) = product_of(rec, w(j), slope)
         w(j) = product_of(rec, w(j), r)
      end do
   end subroutine record_layer
end module sectorc_contour_maps
