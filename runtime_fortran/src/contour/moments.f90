!> Record what a shared contour takes from F on one face: Phi = Re F/G, its derivatives by the logarithms of the variables,
!> and the pulls. They are sums over the terms, or else come from a chain.
module sectorc_contour_moments
   use sectorc_base_kinds, only: dp
   use sectorc_contour_cell, only: places_t
   use sectorc_tape_chains, only: chain_t, vector_t, forward, backward, raised
   use sectorc_tape_jets, only: jets_t, add_jet_product, times, reciprocal, constant_jet, dot, gathered, counted, pair, minus
   use sectorc_tape_polynomials, only: monomials
   use sectorc_tape_recorder, only: recorder_t, value_t, zero, one, add, closed
   implicit none(type, external)
   private
   public :: moments_t, moments_of_terms, moments_of_chain

   !> The first index of each array is the component of a jet.
   type :: moments_t
      !> The variables that F has. Derivatives are by those alone.
      integer, allocatable :: free(:)
      type(value_t), allocatable :: phi(:), g(:, :), hessian(:, :, :)
      !> P; (component, i, j) its derivatives; 1/(what it is divided by); and the derivatives of the logarithm of that.
      type(value_t), allocatable :: pull(:, :), pull_slopes(:, :, :), over_pull(:), pull_rates(:, :)
      !> For each free variable, the mean of its exponent over the terms of G is the sum of these two.
      type(value_t), allocatable :: means(:)
      integer, allocatable :: offsets(:)
   end type moments_t

contains

   !> Nothing in the contour changes if all the exponents of a variable are lowered alike. So the commonest is made 0, and its
   !> terms drop out of the sums.
   type(moments_t) function moments_of_terms(rec, jets, at, exponents, places, terms, t) result(m)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      !> For the terms of F on the face: (variable, term); the place of each real part; and their numbers in F.
      integer, intent(in) :: exponents(:, :), places(:), terms(:)
      type(value_t), intent(in) :: t(:, :)
      integer :: i, j

      m = blank(jets, any(exponents > 0, dim=2))
      m%offsets = [(maxloc([(count(exponents(m%free(j), :) == i), i=0, maxval(exponents))], 1) - 1, j=1, size(m%free))]
      call sum_over_terms(rec, jets, at, size(exponents, 1), exponents(m%free, :) - spread(m%offsets, 2, size(terms)), places, &
                          terms, monomials(rec, jets, exponents, t), m)
      m%means = m%pull_rates(1, :)
   end function moments_of_terms

   !> G has a weight for each kind of coefficient, and one pull stands for those of all the terms.
   type(moments_t) function moments_of_chain(rec, jets, at, chain, places, kinds, x, is_free) result(m)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      type(chain_t), intent(in) :: chain
      !> For each of the chain's coefficients: the place of its real part, and its kind.
      integer, intent(in) :: places(:), kinds(:)
      type(value_t), intent(in) :: x(:, :)
      !> For each variable that the contour turns. Those come first.
      logical, intent(in) :: is_free(:)
      type(vector_t) :: slopes(2, size(chain%links)), of_g(size(chain%links) + 1), of_phi(size(chain%links) + 1)
      type(value_t), allocatable :: sums(:, :), changed(:, :)
      type(value_t) :: over_g(jets%size), ratio(jets%size), means(jets%size, count(is_free)), starts(jets%size, size(kinds), 2)
      integer :: own(size(chain%links)), first, link, k

      m = blank(jets, is_free)
      call backward(rec, jets, chain, x, sums, slopes)
      over_g = reciprocal(rec, jets, gathered(rec, at%weights + kinds, sums))
      m%phi = times(rec, jets, gathered(rec, places, sums), over_g)
      ratio = times(rec, jets, m%phi, over_g)
      do k = 1, size(kinds)
         starts(:, k, 1) = gathered(rec, [at%weights + kinds(k)], spread(over_g, 2, 1))
         starts(:, k, 2) = gathered(rec, [places(k), -(at%weights + kinds(k))], pair(over_g, ratio))
      end do
      of_g = forward(rec, jets, chain, x, starts(:, :, 1))
      of_phi = forward(rec, jets, chain, x, starts(:, :, 2))
      own = [(findloc(m%free, chain%links(k)%variable, 1), k=1, size(own))]
      do link = 1, size(own)
         if (own(link) == 0) cycle
         means(:, own(link)) = dot(rec, jets, slopes(1, link)%entries, of_g(link)%entries)
         m%g(:, own(link)) = dot(rec, jets, slopes(1, link)%entries, of_phi(link)%entries)
      end do
      do first = 1, size(own)
         if (own(first) == 0) cycle
         call set_hessian(rec, jets, own(first), own(first), dot(rec, jets, slopes(2, first)%entries, of_phi(first)%entries), &
                          means, m)
         changed = raised(rec, jets, chain, first, x, of_phi(first)%entries, .true.)
         do link = first + 1, size(own)
            if (own(link) > 0) call set_hessian(rec, jets, own(first), own(link), &
                                                dot(rec, jets, slopes(1, link)%entries, changed), means, m)
            changed = raised(rec, jets, chain, link, x, changed, .false.)
         end do
      end do
      m%means = means(1, :)
      m%over_pull = constant_jet(jets, one)
      do k = 1, size(is_free)
         m%pull(:, k) = gathered(rec, [at%last - size(is_free) + k], spread(m%over_pull, 2, 1))
      end do
   end function moments_of_chain

   pure type(moments_t) function blank(jets, is_free) result(m)
      type(jets_t), intent(in) :: jets
      logical, intent(in) :: is_free(:)
      integer :: n, j

      n = count(is_free)
      m%free = pack([(j, j=1, size(is_free))], is_free)
      allocate (m%g(jets%size, n), m%pull_rates(jets%size, n), m%pull(jets%size, size(is_free)), m%hessian(jets%size, n, n), &
                m%pull_slopes(jets%size, n, n), source=zero)
      allocate (m%offsets(n), source=0)
   end function blank

   !> `second` is that derivative of F - Phi G, over G, with Phi held fixed.
   subroutine set_hessian(rec, jets, i, j, second, means, m)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: i, j
      type(value_t), intent(in) :: second(:), means(:, :)
      type(moments_t), intent(inout) :: m
      integer :: k

      do k = 1, jets%size
         call add(rec, 1.0_dp, second(k))
         call add_jet_product(rec, jets, k, -1, m%g(:, i), means(:, j))
         call add_jet_product(rec, jets, k, -1, m%g(:, j), means(:, i))
         m%hessian(k, i, j) = closed(rec)
      end do
      m%hessian(:, j, i) = m%hessian(:, i, j)
   end subroutine set_hessian

   !> For the variables that are `m%free`, of d.
   subroutine sum_over_terms(rec, jets, at, d, exponents, places, terms, x, m)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      integer, intent(in) :: d, exponents(:, :), places(:), terms(:)
      !> The monomials.
      type(value_t), intent(in) :: x(:, :)
      type(moments_t), intent(inout) :: m
      !> (component, term, n): n times the monomial.
      type(value_t) :: multiples(jets%size, size(terms), 0:max(1, maxval(abs(exponents))))
      type(value_t) :: raised(jets%size, size(terms)), ratio(jets%size), second(jets%size)
      integer :: n, a, i, j, k

      n = size(m%free)
      multiples = zero
      multiples(:, :, 1) = x
      do a = 1, size(terms)
         do k = 2, ubound(multiples, 3)
            if (any(abs(exponents(:, a)) == k)) multiples(:, a, k) = counted(rec, [k], multiples(:, a:a, 1))
         end do
      end do
      m%over_pull = reciprocal(rec, jets, gathered(rec, at%weights + terms, multiples(:, :, 1)))
      m%phi = times(rec, jets, gathered(rec, places, multiples(:, :, 1)), m%over_pull)
      do i = 1, d
         m%pull(:, i) = gathered(rec, at%pulls + i + d*(terms - 1), multiples(:, :, 1))
      end do
      do j = 1, n
         do a = 1, size(terms)
            raised(:, a) = multiples(:, a, abs(exponents(j, a)))
            if (exponents(j, a) < 0) raised(:, a) = minus(raised(:, a))
         end do
         m%pull_rates(:, j) = times(rec, jets, gathered(rec, at%weights + terms, raised), m%over_pull)
         do i = 1, n
            m%pull_slopes(:, i, j) = gathered(rec, at%pulls + m%free(i) + d*(terms - 1), raised)
         end do
      end do
      ! Each monomial becomes its part in the derivatives of Phi, (c - Phi w) x^a/G.
      ratio = times(rec, jets, m%phi, m%over_pull)
      do a = 1, size(terms)
         second = gathered(rec, [places(a), -(at%weights + terms(a))], pair(m%over_pull, ratio))
         raised(:, a) = times(rec, jets, second, multiples(:, a, 1))
      end do
      do j = 1, n
         m%g(:, j) = counted(rec, exponents(j, :), raised)
         do i = 1, j
            if (i < j) second = counted(rec, exponents(i, :)*exponents(j, :), raised)
            if (i == j) second = counted(rec, [1, exponents(j, :)*(exponents(j, :) - 1)], &
                                         reshape([m%g(:, j), raised], shape(raised) + [0, 1]))
            call set_hessian(rec, jets, i, j, second, m%pull_rates, m)
         end do
      end do
   end subroutine sum_over_terms
end module sectorc_contour_moments
