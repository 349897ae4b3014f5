!> Record the shared contour and its Jacobian on one face of a cell.
!>
!> In the cell's variables the contour is t_j -> t_j exp(-i theta_j), with theta = h M g + r P. Here g is the gradient of Phi
!> in log t, M the metric, P the sum of the pulls times their monomials, and r = rho/G. The Jacobian is det(1 - i B), with
!>
!>    B = h M H + M g grad(h) + r grad(P) + P grad(r),
!>
!> and H the Hessian of Phi. B is real, so a pivot is small only near a set of codimension 2, and rows are not exchanged.
!> Variables that F does not have on the face drop out of B. Nothing in B changes if all the exponents of a variable are
!> lowered alike, so the commonest is made 0, and its terms drop out of the sums.
module sectorc_contour_geometry
   use sectorc_base_kinds, only: dp
   use sectorc_contour_cell, only: places_t
   use sectorc_tape_jets, only: jets_t, add_jet_product, times, reciprocal, constant_jet
   use sectorc_tape_polynomials, only: monomials
   use sectorc_tape_recorder, only: recorder_t, value_t, zero, one, add, add_weighted, add_product, closed, times_i
   implicit none(type, external)
   private
   public :: record_contour

   !> What follows from the terms of F. The first index of each is the component of a jet.
   type :: moments_t
      type(value_t), allocatable :: phi(:), over_g(:), g(:, :), hessian(:, :, :)
      !> The means of the exponents over the terms of G; P; and (component, i, j) the derivative of P_i by log t_j.
      type(value_t), allocatable :: means(:, :), pull(:, :), pull_slopes(:, :, :)
   end type moments_t

   !> h and r, and their gradients.
   type :: sizes_t
      type(value_t), allocatable :: h(:), r(:), h_slopes(:, :), r_slopes(:, :)
   end type sizes_t

contains

   subroutine record_contour(rec, jets, at, exponents, places, terms, t, angles, jacobian, mean_phase)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      !> For the terms of F on the face: (variable, term); the place of each real part; and their numbers in F.
      integer, intent(in) :: exponents(:, :), places(:), terms(:)
      type(value_t), intent(in) :: t(jets%size, size(exponents, 1))
      !> The angles are -theta. The last is the mean of the phases of the terms of G.
      type(value_t), intent(out) :: angles(jets%size, size(exponents, 1)), jacobian(jets%size), mean_phase
      type(value_t), dimension(jets%size, size(exponents, 1)) :: push
      type(moments_t) :: m
      type(sizes_t) :: z
      integer, allocatable :: free(:), commonest(:)
      integer :: d, i, j

      d = size(exponents, 1)
      free = pack([(j, j=1, d)], any(exponents > 0, dim=2))
      commonest = [(maxloc([(count(exponents(free(j), :) == i), i=0, maxval(exponents))], 1) - 1, j=1, size(free))]
      call record_moments(rec, jets, at, d, free, exponents(free, :) - spread(commonest, 2, size(terms)), places, terms, &
                          monomials(rec, jets, exponents, t), m)
      do i = 1, d
         push(:, i) = gathered(rec, at%metric + i + d*(free - 1), m%g)
      end do
      call record_sizes(rec, jets, at, m, push(:, free), z)
      do i = 1, d
         angles(:, i) = dot(rec, jets, minus(pair(z%h, z%r)), pair(push(:, i), m%pull(:, i)))
      end do
      do j = 1, size(free)
         call add_product(rec, 1, m%means(1, j), angles(1, free(j)))
         if (commonest(j) > 0) call add(rec, real(commonest(j), dp), angles(1, free(j)))
      end do
      mean_phase = closed(rec)
      jacobian = jacobian_of(rec, jets, at%metric + spread(free, 2, size(free)) + d*spread(free - 1, 1, size(free)), m, z, &
                             push(:, free), m%pull(:, free))
   end subroutine record_contour

   !> The pushes M g are those of the variables that F has.
   subroutine record_sizes(rec, jets, at, m, push, z)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      type(moments_t), intent(in) :: m
      type(value_t), intent(in) :: push(:, :)
      type(sizes_t), intent(out) :: z
      type(value_t), dimension(jets%size) :: phi2, length2, damp_phi, damp_length, fade, alpha, beta, sigma, sigma_phi, curl
      integer :: j

      length2 = dot(rec, jets, m%g, push)
      phi2 = times(rec, jets, m%phi, m%phi)
      damp_phi = damping(rec, jets, at%scalars + 2, phi2)
      damp_length = damping(rec, jets, at%scalars + 3, length2)
      fade = damping(rec, jets, at%scalars + 4, counted(rec, [1, 1], pair(length2, phi2)))
      z%h = gathered(rec, [at%scalars + 1], spread(times(rec, jets, damp_phi, damp_length), 2, 1))
      z%r = times(rec, jets, counted(rec, [1, -1], pair(constant_jet(jets, one), fade)), m%over_g)

      ! Half of grad |g|^2 is H M g. So grad(h) = alpha g + beta H M g, and grad(rho)/G = sigma (Phi g + H M g).
      alpha = twice(rec, -(at%scalars + 2), times(rec, jets, times(rec, jets, z%h, m%phi), damp_phi))
      beta = twice(rec, -(at%scalars + 3), times(rec, jets, z%h, damp_length))
      sigma = twice(rec, at%scalars + 4, times(rec, jets, times(rec, jets, fade, fade), m%over_g))
      sigma_phi = times(rec, jets, sigma, m%phi)
      allocate (z%h_slopes(jets%size, size(push, 2)), z%r_slopes(jets%size, size(push, 2)))
      do j = 1, size(push, 2)
         curl = dot(rec, jets, m%hessian(:, :, j), push)
         z%h_slopes(:, j) = dot(rec, jets, pair(alpha, beta), pair(m%g(:, j), curl))
         z%r_slopes(:, j) = dot(rec, jets, reshape([sigma_phi, sigma, minus(z%r)], [jets%size, 3]), &
                                reshape([m%g(:, j), curl, m%means(:, j)], [jets%size, 3]))
      end do
   end subroutine record_sizes

   !> `metric` has the places of M. All is for the variables that F has.
   function jacobian_of(rec, jets, metric, m, z, push, pull) result(jacobian)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: metric(:, :)
      type(moments_t), intent(in) :: m
      type(sizes_t), intent(in) :: z
      type(value_t), intent(in) :: push(:, :), pull(:, :)
      type(value_t) :: jacobian(jets%size), matrix(jets%size, size(push, 2), size(push, 2)), bent(jets%size)
      integer :: i, j, k

      do j = 1, size(push, 2)
         do i = 1, size(push, 2)
            bent = gathered(rec, metric(i, :), m%hessian(:, :, j))
            do k = 1, jets%size
               call add_jet_product(rec, jets, k, 1, z%h, bent)
               call add_jet_product(rec, jets, k, 1, push(:, i), z%h_slopes(:, j))
               call add_jet_product(rec, jets, k, 1, z%r, m%pull_slopes(:, i, j))
               call add_jet_product(rec, jets, k, 1, pull(:, i), z%r_slopes(:, j))
               matrix(k, i, j) = times_i(closed(rec))
            end do
         end do
         matrix(1, j, j)%re = -one%re
      end do
      ! The matrix is i B - 1.
      jacobian = determinant(rec, jets, matrix)
      if (mod(size(push, 2), 2) == 1) jacobian = minus(jacobian)
   end function jacobian_of

   pure function pair(x, y)
      type(value_t), intent(in) :: x(:), y(:)
      type(value_t) :: pair(size(x), 2)

      pair(:, 1) = x
      pair(:, 2) = y
   end function pair

   elemental type(value_t) function minus(x)
      type(value_t), intent(in) :: x

      minus = value_t(-x%re, -x%im)
   end function minus

   !> `free` are those of the d variables that the terms have.
   subroutine record_moments(rec, jets, at, d, free, exponents, places, terms, x, m)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      integer, intent(in) :: d, free(:), exponents(:, :), places(:), terms(:)
      !> The monomials.
      type(value_t), intent(in) :: x(:, :)
      type(moments_t), intent(out) :: m
      !> (component, term, n): n times the monomial.
      type(value_t) :: multiples(jets%size, size(terms), 0:max(1, maxval(abs(exponents))))
      type(value_t) :: raised(jets%size, size(terms)), ratio(jets%size), second(jets%size)
      integer :: n, a, i, j, k

      n = size(free)
      allocate (m%g(jets%size, n), m%means(jets%size, n), m%pull(jets%size, d), m%hessian(jets%size, n, n), &
                m%pull_slopes(jets%size, n, n))
      multiples = zero
      multiples(:, :, 1) = x
      do a = 1, size(terms)
         do k = 2, ubound(multiples, 3)
            if (any(abs(exponents(:, a)) == k)) multiples(:, a, k) = counted(rec, [k], multiples(:, a:a, 1))
         end do
      end do
      m%over_g = reciprocal(rec, jets, gathered(rec, at%weights + terms, multiples(:, :, 1)))
      m%phi = times(rec, jets, gathered(rec, places, multiples(:, :, 1)), m%over_g)
      do i = 1, d
         m%pull(:, i) = gathered(rec, at%pulls + i + d*(terms - 1), multiples(:, :, 1))
      end do
      do j = 1, n
         do a = 1, size(terms)
            raised(:, a) = multiples(:, a, abs(exponents(j, a)))
            if (exponents(j, a) < 0) raised(:, a) = minus(raised(:, a))
         end do
         m%means(:, j) = times(rec, jets, gathered(rec, at%weights + terms, raised), m%over_g)
         do i = 1, n
            m%pull_slopes(:, i, j) = gathered(rec, at%pulls + free(i) + d*(terms - 1), raised)
         end do
      end do
      ! Each monomial becomes its part in the derivatives of Phi, (c - Phi w) x^a/G.
      ratio = times(rec, jets, m%phi, m%over_g)
      do a = 1, size(terms)
         second = gathered(rec, [places(a), -(at%weights + terms(a))], pair(m%over_g, ratio))
         raised(:, a) = times(rec, jets, second, multiples(:, a, 1))
      end do
      do j = 1, n
         m%g(:, j) = counted(rec, exponents(j, :), raised)
         do i = 1, j
            if (i < j) second = counted(rec, exponents(i, :)*exponents(j, :), raised)
            if (i == j) second = counted(rec, [1, exponents(j, :)*(exponents(j, :) - 1)], &
                                         reshape([m%g(:, j), raised], shape(raised) + [0, 1]))
            do k = 1, jets%size
               call add(rec, 1.0_dp, second(k))
               call add_jet_product(rec, jets, k, -1, m%g(:, i), m%means(:, j))
               call add_jet_product(rec, jets, k, -1, m%g(:, j), m%means(:, i))
               m%hessian(k, i, j) = closed(rec)
            end do
            m%hessian(:, j, i) = m%hessian(:, i, j)
         end do
      end do
   end subroutine record_moments

   !> By Crout's elimination, in which each entry is one sum. The matrix is overwritten.
   function determinant(rec, jets, a) result(total)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(value_t), intent(inout) :: a(:, :, :)
      type(value_t) :: total(jets%size), over_pivot(jets%size)
      integer :: i, j, k, l

      total = constant_jet(jets, one)
      do j = 1, size(a, 2)
         do i = 1, size(a, 2)
            do k = 1, merge(jets%size, 0, min(i, j) > 1)
               call add(rec, 1.0_dp, a(k, i, j))
               do l = 1, min(i, j) - 1
                  call add_jet_product(rec, jets, k, -1, a(:, i, l), a(:, l, j))
               end do
               a(k, i, j) = closed(rec)
            end do
            if (i == j) over_pivot = reciprocal(rec, jets, a(:, j, j))
            if (i > j) a(:, i, j) = times(rec, jets, a(:, i, j), over_pivot)
         end do
         total = times(rec, jets, total, a(:, j, j))
      end do
   end function determinant

   !> The sum of the products of two lists of jets.
   function dot(rec, jets, x, y) result(total)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(value_t), intent(in) :: x(:, :), y(:, :)
      type(value_t) :: total(jets%size)
      integer :: k, j

      do k = 1, jets%size
         do j = 1, size(x, 2)
            call add_jet_product(rec, jets, k, 1, x(:, j), y(:, j))
         end do
         total(k) = closed(rec)
      end do
   end function dot

   !> 1/(1 + constant x)
   function damping(rec, jets, place, x) result(y)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: place
      type(value_t), intent(in) :: x(jets%size)
      type(value_t) :: y(jets%size)

      y = reciprocal(rec, jets, gathered(rec, [1, place], pair(constant_jet(jets, one), x)))
   end function damping

   !> 2 constant x
   function twice(rec, place, x) result(y)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: place
      type(value_t), intent(in) :: x(:)
      type(value_t) :: y(size(x))

      y = gathered(rec, [place, place], pair(x, x))
   end function twice

   !> The sum of the jets m times the constants in these places.
   function gathered(rec, places, m) result(y)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: places(:)
      type(value_t), intent(in) :: m(:, :)
      type(value_t) :: y(size(m, 1))
      integer :: k, a

      do k = 1, size(y)
         do a = 1, size(places)
            if (m(k, a)%re /= 0) call add_weighted(rec, places(a), m(k, a))
         end do
         y(k) = closed(rec)
      end do
   end function gathered

   !> The sum of the jets m times whole numbers.
   function counted(rec, counts, m) result(y)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: counts(:)
      type(value_t), intent(in) :: m(:, :)
      type(value_t) :: y(size(m, 1))
      integer :: k, a

      do k = 1, size(y)
         do a = 1, size(counts)
            if (counts(a) /= 0) call add(rec, real(counts(a), dp), m(k, a))
         end do
         y(k) = closed(rec)
      end do
   end function counted
end module sectorc_contour_geometry
