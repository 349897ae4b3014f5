!> Orbits under a group of permutations. A group is given by its generators, as (element, generator).
module sectorc_base_permutations
   implicit none(type, external)
   private
   public :: orbits_under, on_pairs, on_columns

contains

   !> For each element, the first of its orbit.
   pure function orbits_under(moves) result(firsts)
      integer, intent(in) :: moves(:, :)
      integer :: firsts(size(moves, 1)), before(size(firsts)), k

      firsts = [(k, k=1, size(firsts))]
      before = 0
      do while (any(firsts /= before))
         before = firsts
         do k = 1, size(moves, 2)
            firsts = min(firsts, firsts(moves(:, k)))
         end do
      end do
   end function orbits_under

   !> What the generators do to the entries of a matrix, from what they do to its rows and to its columns.
   pure function on_pairs(rows, columns) result(moves)
      integer, intent(in) :: rows(:, :), columns(:, :)
      integer :: moves(size(rows, 1)*size(columns, 1), size(rows, 2)), k, j

      do k = 1, size(moves, 2)
         moves(:, k) = [(rows(:, k) + size(rows, 1)*(columns(j, k) - 1), j=1, size(columns, 1))]
      end do
   end function on_pairs

   !> What they do to the columns of a matrix, which are all different, and the same set after its rows are permuted.
   pure function on_columns(matrix, rows) result(moves)
      integer, intent(in) :: matrix(:, :), rows(:, :)
      integer :: moves(size(matrix, 2), size(rows, 2)), moved(size(matrix, 1)), k, a, b

      do k = 1, size(moves, 2)
         do a = 1, size(moves, 1)
            moved(rows(:, k)) = matrix(:, a)
            do b = 1, size(moves, 1) - 1
               if (all(matrix(:, b) == moved)) exit
            end do
            moves(a, k) = b
         end do
      end do
   end function on_columns
end module sectorc_base_permutations
