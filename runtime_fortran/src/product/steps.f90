!> What one variable does to a grid: it is put into the polynomials on the way in, and summed over on the way out.
!>
!> Along the lanes, the points so far come once for each node. They are taken a `chunk` at a time, and the last chunk runs
!> over into room that is written later or never used. In a nested loop, a step works on whole columns for one node.
!> `before`, `firsts`, `powers` and `columns` are those of a nesting, and `starts`, `left` and `right` those of the orders.
module sectorc_product_steps
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_width, only: width
   use sectorc_tape_machine, only: zeros
   implicit none(type, external)
   private
   public :: spread_sums, gather_lanes, substitute, add_weighted

   !> Loops this short need `simd`, or they are unrolled before they can be vectorised.
   integer, parameter, public :: chunk = 8

contains

   pure subroutine powers_of(t, degree, raised)
      real(dp), value :: t
      integer, value :: degree
      real(dp), intent(out) :: raised(0:degree)
      integer :: k

      raised(0) = 1
      do k = 1, degree
         raised(k) = raised(k - 1)*t
      end do
   end subroutine powers_of

   !> From the sums of one level at some `points`, those of the next at each of those points and each t.
   pure subroutine spread_sums(nodes, t, degree, before, firsts, powers, points, room, sums, finer_room, finer)
      integer, value :: nodes, degree, points, room, finer_room
      integer, intent(in) :: before(-1:1), firsts(before(1) + 1), powers(before(0))
      real(dp), intent(in) :: t(nodes), sums(room, before(-1) + 1:before(0))
      real(dp), intent(out) :: finer(finer_room, before(0) + 1:before(1))
      real(dp) :: raised(0:degree), total(chunk)
      integer(i8) :: node, at, i, l, p, a

      finer(nodes*points + 1:nodes*points + chunk, :) = 0
      do node = 1, nodes
         call powers_of(t(node), degree, raised)
         at = (node - 1)*points
         do p = before(0) + 1, before(1)
            do i = 0, points - 1, chunk
               !$omp simd
               do l = 1, chunk
                  total(l) = raised(powers(firsts(p)))*sums(i + l, firsts(p))
               end do
               do a = firsts(p) + 1, firsts(p + 1) - 1
                  !$omp simd
                  do l = 1, chunk
                     total(l) = total(l) + raised(powers(a))*sums(i + l, a)
                  end do
               end do
               !$omp simd
               do l = 1, chunk
                  finer(at + i + l, p) = total(l)
               end do
            end do
         end do
      end do
   end subroutine spread_sums

   !> Sum series over the nodes, in place. A term is not needed once the higher ones are done.
   pure subroutine gather_lanes(nodes, points, room, terms, starts, left, right, weights, lanes)
      integer, value :: nodes, points, room, terms
      integer, intent(in) :: starts(terms + 1), left(starts(terms + 1) - 1), right(starts(terms + 1) - 1)
      real(dp), intent(in) :: weights(:, :)
      real(dp), intent(inout) :: lanes(room, terms)
      real(dp) :: total(chunk)
      integer(i8) :: k, i, l, n, node, at

      do k = terms, 1, -1
         do i = 0, points - 1, chunk
            !$omp simd
            do l = 1, chunk
               total(l) = 0
            end do
            do n = starts(k), starts(k + 1) - 1
               do node = 1, nodes
                  at = (node - 1)*points + i
                  !$omp simd
                  do l = 1, chunk
                     total(l) = total(l) + weights(left(n), node)*lanes(at + l, right(n))
                  end do
               end do
            end do
            !$omp simd
            do l = 1, chunk
               lanes(i + l, k) = total(l)
            end do
         end do
      end do
   end subroutine gather_lanes

   !> Make the sums `first` to `last` from those of the level before.
   pure subroutine substitute(t, degree, first, last, firsts, powers, columns, lowest, highest, work)
      real(dp), value :: t
      integer, value :: degree, first, last, lowest, highest
      integer, intent(in) :: firsts(last + 1), powers(first), columns(last)
      real(dp), intent(inout) :: work(width, lowest:highest)
      real(dp) :: raised(0:degree), total(width)
      integer :: p, a

      call powers_of(t, degree, raised)
      do p = first, last
         if (columns(p) == columns(firsts(p))) cycle
         total = raised(powers(firsts(p)))*work(:, columns(firsts(p)))
         do a = firsts(p) + 1, firsts(p + 1) - 1
            total = total + raised(powers(a))*work(:, columns(a))
         end do
         work(:, columns(p)) = total
      end do
   end subroutine substitute

   !> Add `count` terms of the product of two series to the columns after `to`, or to nothing if they are `fresh`.
   !> The weights start at degree `start`.
   pure subroutine add_weighted(count, start, starts, left, right, weights, values, to, fresh, highest, work)
      integer, value :: count, start, to, highest
      logical, value :: fresh
      integer, intent(in) :: starts(count + 1), left(starts(count + 1) - 1), right(starts(count + 1) - 1), values(:)
      real(dp), intent(in) :: weights(count)
      real(dp), intent(inout) :: work(width, 0:highest)
      real(dp) :: total(width)
      integer :: k, n

      do k = 1 + start, count
         n = starts(k) + start
         total = work(:, merge(zeros, to + k, fresh)) + weights(left(n))*work(:, values(right(n)))
         do n = starts(k) + start + 1, starts(k + 1) - 1
            total = total + weights(left(n))*work(:, values(right(n)))
         end do
         work(:, to + k) = total
      end do
   end subroutine add_weighted
end module sectorc_product_steps
