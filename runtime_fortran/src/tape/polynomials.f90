!> Record polynomials and monomials of jets. Both split off the commonest variable first, as in Horner's rule.
module sectorc_tape_polynomials
   use sectorc_tape_jets, only: jets_t, constant_jet, add_jet_product, times
   use sectorc_tape_recorder, only: recorder_t, value_t, one, add_weighted, closed, times_i
   implicit none(type, external)
   private
   public :: polynomial, monomials

contains

   !> `exponents` is (variable, term), and `places` has those of the real and imaginary part of each coefficient.
   recursive function polynomial(rec, jets, exponents, places, z) result(value)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: exponents(:, :), places(:, :)
      type(value_t), intent(in) :: z(jets%size, size(exponents, 1))
      type(value_t) :: value(jets%size), inner(jets%size, size(exponents, 1)), factor
      integer :: degrees(size(exponents, 2)), outer(size(exponents, 1)), chosen(size(exponents, 2))
      integer :: lowered(size(exponents, 1), size(exponents, 2)), groups, count, k, a, n
      logical :: left(size(exponents, 2))

      degrees = sum(exponents, dim=1)
      left = degrees > 1
      groups = 0
      do while (any(left))
         groups = groups + 1
         call split_off(exponents, left, outer(groups), count, chosen, lowered)
         inner(:, groups) = polynomial(rec, jets, lowered(:, :count), places(:, chosen(:count)), z)
      end do
      do k = 1, jets%size
         do a = 1, size(degrees)
            if (degrees(a) > 1 .or. (degrees(a) == 0 .and. k > 1)) cycle
            factor = one
            if (degrees(a) == 1) factor = z(k, maxloc(exponents(:, a), 1))
            call add_weighted(rec, places(1, a), factor)
            call add_weighted(rec, places(2, a), times_i(factor))
         end do
         do n = 1, groups
            call add_jet_product(rec, jets, k, 1, z(:, outer(n)), inner(:, n))
         end do
         value(k) = closed(rec)
      end do
   end function polynomial

   !> Each column of `exponents` as a monomial in t.
   function monomials(rec, jets, exponents, t) result(values)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: exponents(:, :)
      type(value_t), intent(in) :: t(jets%size, size(exponents, 1))
      type(value_t) :: values(jets%size, size(exponents, 2))
      integer :: a

      call descend(exponents, [(a, a=1, size(exponents, 2))], constant_jet(jets, one))

   contains

      recursive subroutine descend(rest, terms, common)
         integer, intent(in) :: rest(:, :), terms(:)
         type(value_t), intent(in) :: common(jets%size)
         integer :: chosen(size(terms)), lowered(size(rest, 1), size(terms)), variable, count, k
         logical :: left(size(terms))

         left = any(rest > 0, dim=1)
         do k = 1, size(terms)
            if (.not. left(k)) values(:, terms(k)) = common
         end do
         do while (any(left))
            call split_off(rest, left, variable, count, chosen, lowered)
            call descend(lowered(:, :count), terms(chosen(:count)), times(rec, jets, common, t(:, variable)))
         end do
      end subroutine descend
   end function monomials

   !> Take out of those that are left the terms with the commonest variable, and divide them by it.
   pure subroutine split_off(exponents, left, variable, count, chosen, lowered)
      integer, intent(in) :: exponents(:, :)
      logical, intent(inout) :: left(size(exponents, 2))
      integer, intent(out) :: variable, count, chosen(size(left)), lowered(size(exponents, 1), size(left))
      integer :: uses(size(exponents, 1)), a

      uses = 0
      do a = 1, size(left)
         if (left(a)) uses = uses + min(exponents(:, a), 1)
      end do
      variable = maxloc(uses, 1)
      count = 0
      do a = 1, size(left)
         if (.not. left(a) .or. exponents(variable, a) == 0) cycle
         left(a) = .false.
         count = count + 1
         chosen(count) = a
         lowered(:, count) = exponents(:, a)
         lowered(variable, count) = lowered(variable, count) - 1
      end do
   end subroutine split_off
end module sectorc_tape_polynomials
