!> A sample of the cells of a term, in which any three rays that share a cell still do.
module sectorc_polynomial_cover
   use, intrinsic :: iso_fortran_env, only: int8
   use sectorc_base_kinds, only: i8
   implicit none(type, external)
   private
   public :: covering_cells

   !> The table of triples has no more entries than this. Any that fall together count as one.
   integer(i8), parameter :: most_entries = 2_i8**26 - 5

contains

   !> Neighbours are alike, so they are taken in long strides, and at first only if they bring much that is new.
   pure function covering_cells(rays) result(cells)
      !> (variable, cell)
      integer, intent(in) :: rays(:, :)
      integer, allocatable :: cells(:)
      integer(int8), allocatable :: is_seen(:)
      integer :: triples(size(rays, 1)**3), gains(size(rays, 2)), all_rays, least, count, cell, step

      all_rays = maxval(rays)
      allocate (is_seen(0:min(most_entries, int(all_rays + 1, i8)**3) - 1), source=0_int8)
      allocate (cells(0))
      gains = huge(least)
      least = size(triples)/16
      do
         do step = 1, size(gains)
            cell = 1 + int(mod(step*15485863_i8, int(size(gains), i8)))
            if (gains(cell) <= least) cycle
            call list_triples(rays(:, cell), all_rays, size(is_seen), triples, count)
            gains(cell) = count - sum(int(is_seen(triples(:count))))
            if (gains(cell) <= least) cycle
            is_seen(triples(:count)) = 1
            cells = [cells, cell]
         end do
         if (least == 0) exit
         least = least/3
      end do
   end function covering_cells

   !> Their places in the table. A ray may be repeated, so pairs and single rays are among them.
   pure subroutine list_triples(rays, all_rays, entries, triples, count)
      integer, intent(in) :: rays(:), all_rays, entries
      integer, intent(out) :: triples(:), count
      integer(i8) :: sorted(size(rays))
      integer :: i, j, k

      do j = 1, size(rays)
         sorted(sum(merge(1, 0, rays <= rays(j)))) = rays(j)
      end do
      count = 0
      do i = 1, size(rays)
         do j = i, size(rays)
            do k = min(j + 1, size(rays)), size(rays)
               count = count + 1
               triples(count) = int(mod((sorted(i)*all_rays + sorted(j))*all_rays + sorted(k), int(entries, i8)))
            end do
         end do
      end do
   end subroutine list_triples
end module sectorc_polynomial_cover
