!> A polynomial as a product of sparse matrices, one for each variable:  P = A_n(x_n) ... A_1(x_1) c.
!>
!> The vector c has the distinct coefficients, and each matrix makes the distinct polynomials in the variables so far from
!> those before. For U and F these say which vertices the lines so far have joined, so they are far fewer than the terms.
!> Unlike a determinant, the product has no differences in it, and so keeps its digits however unequal the x are.
module sectorc_tape_chains
   use sectorc_base_grouping, only: group_columns
   use sectorc_tape_jets, only: jets_t, constant_jet, add_jet_product, times, counted
   use sectorc_tape_recorder, only: recorder_t, value_t, one, closed
   implicit none(type, external)
   private
   public :: chain_t, vector_t, chain_of, shortest_order, forward, backward, raised

   type :: link_t
      integer :: variable
      !> (power of the variable from 0, row): the entry of the vector before that it multiplies, or 0.
      integer, allocatable :: columns(:, :)
   end type link_t

   type :: chain_t
      !> A term with each of the coefficients.
      integer, allocatable :: terms(:)
      type(link_t), allocatable :: links(:)
   end type chain_t

   !> (component of a jet, entry)
   type :: vector_t
      type(value_t), allocatable :: entries(:, :)
   end type vector_t

contains

   !> `exponents` is (variable, term), with at least one term. Terms of the same kind have equal coefficients.
   pure type(chain_t) function chain_of(exponents, kinds, order) result(chain)
      integer, intent(in) :: exponents(:, :), kinds(:), order(:)
      integer, allocatable :: rest(:, :), entries(:)
      integer :: k

      call group_columns(reshape(kinds, [1, size(kinds)]), entries, chain%terms)
      rest = exponents
      allocate (chain%links(size(order)))
      do k = 1, size(order)
         call take_variable(order(k), rest, entries, chain%links(k))
      end do
   end function chain_of

   !> Each step takes the variable that makes the shortest vector.
   pure function shortest_order(exponents, kinds) result(order)
      integer, intent(in) :: exponents(:, :), kinds(:)
      integer :: order(size(exponents, 1)), lengths(size(order)), k, j
      integer, allocatable :: rest(:, :), entries(:), trial_rest(:, :), trial_entries(:)
      type(link_t) :: link

      rest = exponents
      entries = kinds
      do k = 1, size(order)
         lengths = huge(k)
         do j = 1, size(order)
            if (any(order(:k - 1) == j)) cycle
            trial_rest = rest
            trial_entries = entries
            call take_variable(j, trial_rest, trial_entries, link)
            lengths(j) = size(link%columns, 2)*size(kinds) + size(trial_entries)
         end do
         order(k) = minloc(lengths, 1)
         call take_variable(order(k), rest, entries, link)
      end do
   end function shortest_order

   !> The polynomial is the sum of the monomials `rest`, each times an entry of the vector so far.
   pure subroutine take_variable(variable, rest, entries, link)
      integer, intent(in) :: variable
      integer, allocatable, intent(inout) :: rest(:, :), entries(:)
      type(link_t), intent(out) :: link
      integer, allocatable :: monomials(:), firsts(:), rows(:, :)
      integer :: powers(size(entries)), k

      powers = rest(variable, :)
      rest(variable, :) = 0
      call group_columns(rest, monomials, firsts)
      rest = rest(:, firsts)
      allocate (rows(0:maxval(powers), size(firsts)), source=0)
      do k = 1, size(entries)
         rows(powers(k), monomials(k)) = entries(k)
      end do
      call group_columns(rows, entries, firsts)
      link%variable = variable
      allocate (link%columns(0:maxval(powers), size(firsts)), source=rows(:, firsts))
   end subroutine take_variable

   !> The vector before each link, and after the last. `x` is (component, variable).
   function forward(rec, jets, chain, x, coefficients) result(vectors)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(chain_t), intent(in) :: chain
      type(value_t), intent(in) :: x(:, :), coefficients(:, :)
      type(vector_t) :: vectors(size(chain%links) + 1)
      integer :: k

      vectors(1)%entries = coefficients
      do k = 1, size(chain%links)
         vectors(k + 1)%entries = raised(rec, jets, chain, k, x, vectors(k)%entries, .false.)
      end do
   end function forward

   !> A matrix, or its derivative by log x, times a vector.
   function raised(rec, jets, chain, number, x, before, is_derivative) result(after)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(chain_t), intent(in) :: chain
      integer, intent(in) :: number
      type(value_t), intent(in) :: x(:, :), before(:, :)
      logical, intent(in) :: is_derivative
      type(value_t) :: after(jets%size, size(chain%links(number)%columns, 2))
      type(value_t) :: powers(jets%size, 0:ubound(chain%links(number)%columns, 1))
      integer :: row, k, p

      associate (columns => chain%links(number)%columns)
         powers = powers_of(rec, jets, x(:, chain%links(number)%variable), ubound(powers, 2))
         do p = 0, merge(ubound(powers, 2), -1, is_derivative)
            powers(:, p) = counted(rec, [p], powers(:, p:p))
         end do
         do row = 1, size(after, 2)
            do k = 1, jets%size
               do p = 0, ubound(powers, 2)
                  if (columns(p, row) > 0) call add_jet_product(rec, jets, k, 1, powers(:, p), before(:, columns(p, row)))
               end do
               after(k, row) = closed(rec)
            end do
         end do
      end associate
   end function raised

   !> The products of the matrices from the left. `sums` multiplies the coefficients to give P. And `slopes(n, k)` multiplies
   !> the vector before link k to give the n-th derivative of P by the logarithm of that link's variable.
   subroutine backward(rec, jets, chain, x, sums, slopes)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(chain_t), intent(in) :: chain
      type(value_t), intent(in) :: x(:, :)
      type(value_t), allocatable, intent(out) :: sums(:, :)
      type(vector_t), intent(out) :: slopes(2, size(chain%links))
      type(value_t), allocatable :: after(:, :), powers(:, :), parts(:, :)
      integer, allocatable :: degrees(:)
      integer :: k, column, p

      sums = reshape(constant_jet(jets, one), [jets%size, 1])
      do k = size(chain%links), 1, -1
         associate (columns => chain%links(k)%columns)
            call move_alloc(sums, after)
            allocate (sums(jets%size, maxval(columns)))
            slopes(:, k) = vector_t(sums)
            degrees = [(p, p=0, ubound(columns, 1))]
            powers = powers_of(rec, jets, x(:, chain%links(k)%variable), ubound(columns, 1))
            parts = powers
            do column = 1, size(sums, 2)
               do p = 1, size(degrees)
                  parts(:, p) = counted(rec, merge(1, 0, columns(p - 1, :) == column), after)
                  parts(:, p) = times(rec, jets, powers(:, p), parts(:, p))
               end do
               sums(:, column) = counted(rec, 1 + 0*degrees, parts)
               slopes(1, k)%entries(:, column) = counted(rec, degrees, parts)
               slopes(2, k)%entries(:, column) = counted(rec, degrees**2, parts)
            end do
         end associate
      end do
   end subroutine backward

   function powers_of(rec, jets, x, highest) result(powers)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(value_t), intent(in) :: x(:)
      integer, intent(in) :: highest
      type(value_t) :: powers(jets%size, highest + 1)
      integer :: p

      powers(:, 1) = constant_jet(jets, one)
      do p = 1, highest
         powers(:, p + 1) = times(rec, jets, powers(:, p), x)
      end do
   end function powers_of
end module sectorc_tape_chains
