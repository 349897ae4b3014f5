!> Record the shared contour and its Jacobian on one face of a cell.
!>
!> In the cell's variables the contour is t_j -> t_j exp(i angle_j), with angle = -(rho shift + h M g), where g is the
!> gradient of Phi in log t and M the metric. With H the Hessian of Phi, the matrix of the Jacobian is
!>
!>    M (A - i g grad(h) - i b grad(rho)),   A = M^-1 - i h H,   b = M^-1 shift.
!>
!> A is symmetric with a positive real part, so elimination needs no pivoting. Both gradients are combinations of g and
!> of H M g = i (A M g - g)/h. So the two further terms give a 2 by 2 determinant that needs only g A^-1 g and g A^-1 b,
!> which come from bordering A with g and b. Variables that F does not have on the face drop out of all the matrices.
module sectorc_contour_geometry
   use sectorc_base_kinds, only: dp
   use sectorc_contour_cell, only: cell_t
   use sectorc_tape_jets, only: jets_t, add_jet_product, times, reciprocal, weighted, constant_jet
   use sectorc_tape_polynomials, only: monomials
   use sectorc_tape_recorder, only: recorder_t, value_t, one, reserve, add, add_weighted, add_product, closed, times_i
   implicit none(type, external)
   private
   public :: record_contour

contains

   subroutine record_contour(rec, jets, cell, exponents, places, classes, t, angles, jacobian, mean_phase)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(cell_t), intent(inout) :: cell
      !> For the terms of F on the face: (variable, term); the place of each real part; and which weight of G it has.
      integer, intent(in) :: exponents(:, :), places(:), classes(:)
      type(value_t), intent(in) :: t(jets%size, size(exponents, 1))
      !> The last is the mean of the phases of the terms of G.
      type(value_t), intent(out) :: angles(jets%size, size(exponents, 1)), jacobian(jets%size), mean_phase
      type(value_t), dimension(jets%size) :: phi, phi2, q, h, damp_phi, damp_q, fade, rho
      type(value_t), dimension(jets%size) :: along, over_h, alpha, beta, sigma, sigma_phi
      type(value_t), dimension(jets%size, 2) :: borders, x, y, upper, lower
      type(value_t), dimension(jets%size, size(exponents, 1)) :: g, means, pushes
      type(value_t) :: moments(jets%size, size(exponents, 1), size(exponents, 1))
      integer, allocatable :: free(:)
      integer :: d, i, j, k

      d = size(exponents, 1)
      free = pack([(j, j=1, d)], any(exponents > 0, dim=2))
      call record_moments(rec, jets, cell, exponents(free, :), places, classes, t(:, free), phi, g(:, :size(free)), &
                          means(:, :size(free)), moments(:, :size(free), :size(free)))
      do k = 1, jets%size
         do i = 1, d
            do j = 1, size(free)
               call add_weighted(rec, cell%metric_at + i + d*(free(j) - 1), g(k, j))
            end do
            pushes(k, i) = closed(rec)
         end do
      end do
      do k = 1, jets%size
         do j = 1, size(free)
            call add_jet_product(rec, jets, k, 1, g(:, j), pushes(:, free(j)))
         end do
         q(k) = closed(rec)
      end do
      phi2 = times(rec, jets, phi, phi)
      damp_phi = damping(rec, jets, cell%scalars_at + 2, phi2)
      fade = damping(rec, jets, cell%scalars_at + 4, counted(rec, [1, 1], reshape([q, phi2], [jets%size, 2])))
      rho = counted(rec, [1, -1], reshape([constant_jet(jets, one), fade], [jets%size, 2]))
      damp_q = damping(rec, jets, cell%scalars_at + 3, q)
      h = all_weighted(rec, cell%scalars_at + 1, times(rec, jets, damp_phi, damp_q))
      do i = 1, d
         do k = 1, jets%size
            call add_weighted(rec, -(cell%shift_at + i), rho(k))
            call add_jet_product(rec, jets, k, -1, h, pushes(:, i))
            angles(k, i) = closed(rec)
         end do
      end do
      do j = 1, size(free)
         call add_product(rec, 1, means(1, j), angles(1, free(j)))
      end do
      mean_phase = closed(rec)

      jacobian = constant_jet(jets, one)
      if (size(free) == 0) return
      call record_determinant(rec, jets, inverse_at(rec, cell, free), h, g(:, :size(free)), means(:, :size(free)), &
                              moments(:, :size(free), :size(free)), jacobian, borders)
      ! Half of grad(h) is -(alpha g + beta H M g), and half of grad(rho) is sigma (Phi g + H M g).
      alpha = all_weighted(rec, cell%scalars_at + 2, times(rec, jets, times(rec, jets, h, phi), damp_phi))
      beta = all_weighted(rec, cell%scalars_at + 3, times(rec, jets, h, damp_q))
      sigma = all_weighted(rec, cell%scalars_at + 4, times(rec, jets, fade, fade))
      along = gathered(rec, cell%shift_at + free, g(:, :size(free)))
      over_h = reciprocal(rec, jets, h)
      sigma_phi = times(rec, jets, sigma, phi)
      y = times_i(borders)
      do j = 1, 2
         x(:, j) = times(rec, jets, over_h, counted(rec, [1, 1], reshape([merge(q, along, j == 1), borders(:, j)], [jets%size, 2])))
         do k = 1, jets%size
            if (k == 1 .and. j == 1) call add(rec, 0.5_dp, one)
            call add_jet_product(rec, jets, k, -1, alpha, y(:, j))
            call add_jet_product(rec, jets, k, -1, beta, x(:, j))
            upper(k, j) = closed(rec)
            if (k == 1 .and. j == 2) call add(rec, 0.5_dp, one)
            call add_jet_product(rec, jets, k, 1, sigma_phi, y(:, j))
            call add_jet_product(rec, jets, k, 1, sigma, x(:, j))
            lower(k, j) = closed(rec)
         end do
      end do
      do k = 1, jets%size
         call add_jet_product(rec, jets, k, 1, upper(:, 1), lower(:, 2))
         call add_jet_product(rec, jets, k, -1, upper(:, 2), lower(:, 1))
         along(k) = closed(rec)
      end do
      jacobian = times(rec, jets, jacobian, along)
   end subroutine record_contour

   !> Phi and g; the means of the exponents over the terms of G; and the moments that give H = moments - g means - means g.
   subroutine record_moments(rec, jets, cell, exponents, places, classes, t, phi, g, means, moments)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(cell_t), intent(in) :: cell
      integer, intent(in) :: exponents(:, :), places(:), classes(:)
      type(value_t), intent(in) :: t(:, :)
      type(value_t), intent(out) :: phi(:), g(:, :), means(:, :), moments(:, :, :)
      type(value_t) :: m(jets%size, size(places)), over_g(jets%size), ratio(jets%size), slopes(jets%size, size(cell%sizes))
      integer :: weights(size(places)), a, i, j, k
      logical :: known(size(cell%sizes))

      m = monomials(rec, jets, exponents, t)
      weights = cell%weights_at + (classes - 1)*cell%degree
      over_g = reciprocal(rec, jets, gathered(rec, weights + 1, m))
      phi = times(rec, jets, gathered(rec, places, m), over_g)
      do j = 1, size(exponents, 1)
         means(:, j) = times(rec, jets, gathered(rec, merge(weights + exponents(j, :), 0, exponents(j, :) > 0), m), over_g)
      end do
      ! Each monomial becomes its part in the derivatives of Phi, (c - Phi weight) m/G.
      ratio = times(rec, jets, phi, over_g)
      known = .false.
      do a = 1, size(places)
         do k = 1, merge(0, jets%size, known(classes(a)))
            call add_weighted(rec, places(a), over_g(k))
            call add_weighted(rec, -(weights(a) + 1), ratio(k))
            slopes(k, classes(a)) = closed(rec)
         end do
         known(classes(a)) = .true.
         m(:, a) = times(rec, jets, slopes(:, classes(a)), m(:, a))
      end do
      do j = 1, size(exponents, 1)
         g(:, j) = counted(rec, exponents(j, :), m)
         do i = j + 1, size(exponents, 1)
            moments(:, i, j) = counted(rec, exponents(i, :)*exponents(j, :), m)
         end do
         moments(:, j, j) = counted(rec, [1, exponents(j, :)*(exponents(j, :) - 1)], reshape([g(:, j), m], shape(m) + [0, 1]))
      end do
   end subroutine record_moments

   !> 4 det M det A; and -g A^-1 g and -g A^-1 b.
   subroutine record_determinant(rec, jets, before, h, g, means, moments, determinant, borders)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      !> The place before 4 det M, which M^-1 and b follow.
      integer, intent(in) :: before
      type(value_t), intent(in) :: h(:), g(:, :), means(:, :), moments(:, :, :)
      type(value_t), intent(out) :: determinant(jets%size), borders(jets%size, 2)
      type(value_t), dimension(jets%size, size(g, 2) + 2, size(g, 2) + 1) :: a, multiples
      type(value_t) :: pulls(jets%size, size(g, 2)), pivot(jets%size), turned_h(jets%size), turned_means(jets%size, size(g, 2))
      integer :: n, i, j, k, l

      n = size(g, 2)
      turned_h = times_i(h)
      turned_means = times_i(means)
      do j = 1, n
         pulls(:, j) = times(rec, jets, h, g(:, j))
      end do
      call add_weighted(rec, before + 1, one)
      determinant = constant_jet(jets, closed(rec))
      do j = 1, n + 1
         do i = j, n + 2
            do k = 1, jets%size
               if (i <= n) then
                  if (k == 1) call add_weighted(rec, before + 1 + i + n*(j - 1), one)
                  call add_jet_product(rec, jets, k, -1, turned_h, moments(:, i, j))
                  call add_jet_product(rec, jets, k, 1, pulls(:, i), turned_means(:, j))
                  call add_jet_product(rec, jets, k, 1, pulls(:, j), turned_means(:, i))
               else if (j <= n .and. i == n + 1) then
                  call add(rec, 1.0_dp, g(k, j))
               else if (j <= n .and. k == 1) then
                  call add_weighted(rec, before + 1 + n*n + j, one)
               end if
               do l = 1, j - 1
                  call add_jet_product(rec, jets, k, -1, a(:, i, l), multiples(:, j, l))
               end do
               a(k, i, j) = closed(rec)
            end do
         end do
         if (j > n) exit
         determinant = times(rec, jets, determinant, a(:, j, j))
         pivot = reciprocal(rec, jets, a(:, j, j))
         do i = j + 1, n + 1
            multiples(:, i, j) = times(rec, jets, a(:, i, j), pivot)
         end do
      end do
      borders = a(:, n + 1:, n + 1)
   end subroutine record_determinant

   integer function inverse_at(rec, cell, free) result(before)
      type(recorder_t), intent(inout) :: rec
      type(cell_t), intent(inout) :: cell
      integer, intent(in) :: free(:)
      integer :: k

      k = findloc(cell%subsets, sum(2**free), 1)
      if (k > 0) then
         before = cell%inverses_at(k)
      else
         before = reserve(rec, 1 + size(free)*(size(free) + 1))
         cell%subsets = [cell%subsets, sum(2**free)]
         cell%inverses_at = [cell%inverses_at, before]
      end if
   end function inverse_at

   !> 1/(1 + constant x)
   function damping(rec, jets, place, x) result(y)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      integer, intent(in) :: place
      type(value_t), intent(in) :: x(jets%size)
      type(value_t) :: y(jets%size)
      integer :: k

      call add(rec, 1.0_dp, one)
      do k = 1, jets%size
         call add_weighted(rec, place, x(k))
         y(k) = closed(rec)
      end do
      y = reciprocal(rec, jets, y)
   end function damping

   function all_weighted(rec, place, x) result(y)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: place
      type(value_t), intent(in) :: x(:)
      type(value_t) :: y(size(x))
      integer :: k

      do k = 1, size(x)
         y(k) = weighted(rec, place, x(k))
      end do
   end function all_weighted

   !> The sum of the jets m times the constants in these places.
   function gathered(rec, places, m) result(y)
      type(recorder_t), intent(inout) :: rec
      integer, intent(in) :: places(:)
      type(value_t), intent(in) :: m(:, :)
      type(value_t) :: y(size(m, 1))
      integer :: k, a

      do k = 1, size(y)
         do a = 1, size(places)
            if (places(a) /= 0) call add_weighted(rec, places(a), m(k, a))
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
