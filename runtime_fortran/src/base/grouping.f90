!> Find the equal columns of a table, and put numbers in order.
module sectorc_base_grouping
   use sectorc_base_kinds, only: dp, i8
   implicit none(type, external)
   private
   public :: group_columns, groups_of, ascending

contains

   !> Equal columns get the same label. Labels count from 1 in the order of their `firsts`.
   pure subroutine group_columns(keys, labels, firsts)
      integer, intent(in) :: keys(:, :)
      integer, allocatable, intent(out) :: labels(:), firsts(:)
      integer, allocatable :: table(:)
      integer(i8) :: hash
      integer :: count, place, k, j

      allocate (table(0:2*size(keys, 2)), source=0)
      allocate (labels(size(keys, 2)), firsts(size(keys, 2)))
      count = 0
      do k = 1, size(keys, 2)
         hash = 0
         do j = 1, size(keys, 1)
            hash = (hash + keys(j, k))*(-7046029254386353131_i8)
         end do
         place = mod(int(shiftr(hash, 33)), size(table))
         do while (table(place) > 0)
            if (all(keys(:, firsts(table(place))) == keys(:, k))) exit
            place = mod(place + 1, size(table))
         end do
         if (table(place) == 0) then
            count = count + 1
            table(place) = count
            firsts(count) = k
         end if
         labels(k) = table(place)
      end do
      firsts = firsts(:count)
   end subroutine group_columns

   pure function groups_of(keys) result(labels)
      integer, intent(in) :: keys(:, :)
      integer, allocatable :: labels(:), firsts(:)

      call group_columns(keys, labels, firsts)
   end function groups_of

   !> The places of the keys, smallest first. Equal ones keep their order.
   pure function ascending(keys) result(order)
      real(dp), intent(in) :: keys(:)
      integer, allocatable :: order(:), halves(:)
      integer :: run, first, left, right, middle, last, k
      logical :: takes_left

      order = [(k, k=1, size(keys))]
      run = 1
      do while (run < size(keys))
         halves = order
         do first = 1, size(keys), 2*run
            middle = min(first + run - 1, size(keys))
            last = min(middle + run, size(keys))
            left = first
            right = middle + 1
            do k = first, last
               takes_left = right > last
               if (left <= middle .and. right <= last) takes_left = keys(halves(left)) <= keys(halves(right))
               order(k) = halves(merge(left, right, takes_left))
               left = left + merge(1, 0, takes_left)
               right = right + merge(0, 1, takes_left)
            end do
         end do
         run = 2*run
      end do
   end function ascending
end module sectorc_base_grouping
