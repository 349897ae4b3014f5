!> Sum the smooth factor of a sector over one product of rules.
!>
!> The polynomials are put on the grid one variable at a time, so the last step costs a few operations a point however
!> many terms they have. The first few variables run along the lanes, and the rest are nested loops. A node whose
!> weight starts at a higher order needs fewer orders of everything inside it: for most points that is only the first,
!> which has no logarithm.
module sectorc_product_grid
   use sectorc_base_kinds, only: dp
   use sectorc_base_orders, only: orders_t
   use sectorc_sample_vector_math, only: width
   use sectorc_tape_machine, only: tape_t, run_on_columns, first_aligned, zeros, ones
   implicit none(type, external)
   private
   public :: rule_t, nesting_t, sum_over_grid

   type :: rule_t
      real(dp), allocatable :: t(:)
      !> (term, node)
      real(dp), allocatable :: weights(:, :)
      !> For each node, the lowest degree whose weight is not zero: 0 or 1.
      integer, allocatable :: starts(:)
      !> The series by which the weights magnify rounding errors.
      real(dp), allocatable :: gain(:)
   end type rule_t

   !> The polynomials of a sector as a tree. The sums of level l depend on the first l variables, and each multiplies one
   !> monomial in the rest. Level 0 has the coefficients, and the last the polynomials themselves.
   type :: nesting_t
      real(dp), allocatable :: coefficients(:)
      !> The sums of all levels are numbered in a row, and those of level l come after number before(l).
      integer, allocatable :: before(:)
      !> Sum p adds those from firsts(p) to firsts(p + 1) - 1, each times its variable to its power.
      integer, allocatable :: firsts(:), powers(:)
   end type nesting_t

contains

   !> `tapes(k)` gives the terms up to degree k from the polynomials. Variable j has rules(chosen(j)).
   subroutine sum_over_grid(nesting, tapes, orders, rules, chosen, sums, operations)
      type(nesting_t), intent(in) :: nesting
      type(tape_t), intent(in) :: tapes(0:)
      type(orders_t), intent(in) :: orders
      type(rule_t), intent(in) :: rules(:)
      integer, intent(in) :: chosen(:)
      real(dp), intent(out) :: sums(:), operations
      real(dp), allocatable, target :: space(:)
      integer :: sums_at, totals_at, columns, terms, top, d

      d = size(chosen)
      terms = size(sums)
      top = orders%degrees(terms)
      sums_at = maxval(tapes(:top)%columns) - nesting%before(1)
      totals_at = sums_at + nesting%before(d) + 1
      columns = totals_at + d*terms
      allocate (space(width*(columns + 2)))
      call sweep(space(first_aligned(space(1)):))

   contains

      subroutine sweep(work)
         real(dp), intent(out) :: work(width, 0:columns)
         real(dp), allocatable :: partial(:, :), weights(:, :)
         real(dp) :: running(width, terms)
         integer :: values(terms), along, points, first, to, k, n

         work(:, zeros) = 0
         work(:, ones) = 1
         operations = 0
         call spread_first_variables(along, points, partial, weights)
         to = merge(ones - nesting%before(d), sums_at, along == d) + nesting%before(along)
         running = 0
         do first = 0, points - 1, width
            do k = 1, size(partial, 2)
               work(:, to + k) = partial(first + 1:first + width, k)
            end do
            call nest(work, along + 1, top, values)
            do k = 1, terms
               do n = orders%starts(k), orders%starts(k + 1) - 1
                  running(:, k) = running(:, k) + weights(first + 1:first + width, orders%left(n))*work(:, values(orders%right(n)))
               end do
            end do
            operations = operations + 2*orders%starts(terms + 1) - 2
         end do
         sums = sum(running, dim=1)
         operations = width*operations
      end subroutine sweep

      !> Take variables until their points fill the lanes well. `partial` is (point, sum of that level) and `weights` is
      !> (point, term). Both are filled up to whole blocks, with points that have no weight.
      subroutine spread_first_variables(along, points, partial, weights)
         integer, intent(out) :: along, points
         real(dp), allocatable, intent(out) :: partial(:, :), weights(:, :)
         real(dp), allocatable :: finer(:, :), finer_weights(:, :)
         integer :: room, k

         partial = reshape(nesting%coefficients, [1, nesting%before(1)])
         allocate (weights(1, terms), source=0.0_dp)
         weights(1, 1) = 1
         points = 1
         do along = 1, d
            associate (rule => rules(chosen(along)), before => nesting%before)
               room = width*((points*size(rule%t) - 1)/width + 1)
               allocate (finer(room, before(along + 1) - before(along)), finer_weights(room, terms), source=0.0_dp)
               call spread_sums(rule%t, nesting%firsts(before(along) + 1:before(along + 1) + 1) - before(along - 1), &
                                nesting%powers(before(along - 1) + 1:), points, partial, finer)
               call spread_weights(orders, rule%weights, points, weights, finer_weights)
               points = points*size(rule%t)
               operations = operations + real(points, dp)/width*2*(size(partial, 2) + orders%starts(terms + 1) - 1)
            end associate
            call move_alloc(finer, partial)
            call move_alloc(finer_weights, weights)
            if (along == d .or. room - points <= points/5) exit
         end do
         do k = 1, size(partial, 2)
            partial(points + 1:, k) = partial(1, k)
         end do
      end subroutine spread_first_variables

      !> The sum over the variables from j on, up to degree `needed`. `values` are the columns that hold it.
      recursive subroutine nest(work, j, needed, values)
         real(dp), intent(inout) :: work(width, 0:columns)
         integer, intent(in) :: j, needed
         integer, intent(out) :: values(orders%through(needed))
         integer :: inner(size(values)), node, k, start

         if (j > d) then
            call run_on_columns(tapes(needed), columns, work)
            values = tapes(needed)%outputs
            operations = operations + tapes(needed)%cost
            return
         end if
         do k = 1, size(values)
            values(k) = totals_at + (j - 1)*terms + k - 1
            work(:, values(k)) = work(:, zeros)
         end do
         associate (rule => rules(chosen(j)))
            do node = 1, size(rule%t)
               start = rule%starts(node)
               if (start > needed) cycle
               call substitute(rule%t(node), nesting%before(j) + 1, nesting%before(j + 1), nesting%firsts, nesting%powers, &
                               sums_at, merge(ones - nesting%before(d), sums_at, j == d), columns, work)
               call nest(work, j + 1, needed - start, inner)
               call add_weighted(size(values), start, orders%starts, orders%left, orders%right, rule%weights(:, node), inner, &
                                 values(1) - 1, columns, work)
               operations = operations + 2*(nesting%before(j) - nesting%before(j - 1) + orders%starts(size(values) + 1) - 1 &
                                            - start*size(values))
            end do
         end associate
      end subroutine nest
   end subroutine sum_over_grid

   !> From the sums of one level at some `points`, those of the next at each of those points and each t.
   pure subroutine spread_sums(t, firsts, powers, points, sums, finer)
      real(dp), intent(in) :: t(:)
      integer, intent(in) :: firsts(:), powers(:), points
      real(dp), intent(in), contiguous :: sums(:, :)
      real(dp), intent(inout), contiguous :: finer(:, :)
      real(dp) :: factor
      integer :: node, at, p, a, reached

      do node = 1, size(t)
         at = (node - 1)*points
         do p = 1, size(finer, 2)
            factor = 1
            reached = 0
            do a = firsts(p), firsts(p + 1) - 1
               do while (reached < powers(a))
                  factor = factor*t(node)
                  reached = reached + 1
               end do
               finer(at + 1:at + points, p) = finer(at + 1:at + points, p) + factor*sums(:points, a)
            end do
         end do
      end do
   end subroutine spread_sums

   pure subroutine spread_weights(orders, own, points, weights, finer)
      type(orders_t), intent(in) :: orders
      real(dp), intent(in) :: own(:, :)
      integer, intent(in) :: points
      real(dp), intent(in), contiguous :: weights(:, :)
      real(dp), intent(inout), contiguous :: finer(:, :)
      integer :: node, at, k, n

      do node = 1, size(own, 2)
         at = (node - 1)*points
         do k = 1, size(finer, 2)
            do n = orders%starts(k), orders%starts(k + 1) - 1
               finer(at + 1:at + points, k) = finer(at + 1:at + points, k) &
                                              + own(orders%left(n), node)*weights(:points, orders%right(n))
            end do
         end do
      end do
   end subroutine spread_weights

   !> Make the sums `first` to `last` from those of the level before. The powers in each rise.
   pure subroutine substitute(t, first, last, firsts, powers, from, to, columns, work)
      real(dp), intent(in) :: t
      integer, intent(in) :: first, last, firsts(last + 1), powers(first), from, to, columns
      real(dp), intent(inout) :: work(width, 0:columns)
      real(dp) :: total(width), factor
      integer :: p, a, reached

      do p = first, last
         total = 0
         factor = 1
         reached = 0
         do a = firsts(p), firsts(p + 1) - 1
            do while (reached < powers(a))
               factor = factor*t
               reached = reached + 1
            end do
            total = total + factor*work(:, from + a)
         end do
         work(:, to + p) = total
      end do
   end subroutine substitute

   !> Add `count` terms of the product of two series to the columns after `to`. The weights start at degree `start`.
   pure subroutine add_weighted(count, start, starts, left, right, weights, values, to, columns, work)
      integer, intent(in) :: count, start, starts(count + 1), values(count), to, columns
      integer, intent(in) :: left(starts(count + 1) - 1), right(starts(count + 1) - 1)
      real(dp), intent(in) :: weights(count)
      real(dp), intent(inout) :: work(width, 0:columns)
      real(dp) :: total(width)
      integer :: k, n

      do k = 1 + start, count
         n = starts(k) + start
         total = work(:, to + k) + weights(left(n))*work(:, values(right(n)))
         do n = starts(k) + start + 1, starts(k + 1) - 1
            total = total + weights(left(n))*work(:, values(right(n)))
         end do
         work(:, to + k) = total
      end do
   end subroutine add_weighted
end module sectorc_product_grid
