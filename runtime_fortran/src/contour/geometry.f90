!> Record the shared contour and its Jacobian on one face of a cell.
!>
!> In the cell's variables the contour is t_j -> t_j exp(-i theta_j), with theta = h M g + r P. Here g is the gradient of Phi
!> in log t, M the metric, P the sum of the pulls times their monomials, and r = rho/G. The Jacobian is det(1 - i B), with
!>
!>    B = h M H + M g grad(h) + r grad(P) + P grad(r),
!>
!> and H the Hessian of Phi. B is real, so a pivot is small only near a set of codimension 2, and rows are not exchanged.
!> Variables that F does not have on the face drop out of B.
module sectorc_contour_geometry
   use sectorc_base_kinds, only: dp
   use sectorc_contour_cell, only: places_t
   use sectorc_contour_moments, only: moments_t
   use sectorc_tape_jets, only: jets_t, add_jet_product, times, reciprocal, constant_jet, dot, gathered, counted, pair, minus
   use sectorc_tape_recorder, only: recorder_t, value_t, one, add, closed, times_i
   implicit none(type, external)
   private
   public :: record_contour

   !> h and r, and their gradients.
   type :: sizes_t
      type(value_t), allocatable :: h(:), r(:), h_slopes(:, :), r_slopes(:, :)
   end type sizes_t

contains

   !> The angles are -theta, as (component, variable).
   subroutine record_contour(rec, jets, at, m, angles, jacobian)
      type(recorder_t), intent(inout) :: rec
      type(jets_t), intent(in) :: jets
      type(places_t), intent(in) :: at
      type(moments_t), intent(in) :: m
      type(value_t), intent(out) :: angles(:, :), jacobian(jets%size)
      type(value_t) :: push(jets%size, size(angles, 2))
      type(sizes_t) :: z
      integer :: d, i

      d = size(angles, 2)
      associate (free => m%free)
         do i = 1, d
            push(:, i) = gathered(rec, at%metric + i + d*(free - 1), m%g)
         end do
         call record_sizes(rec, jets, at, m, push(:, free), z)
         do i = 1, d
            angles(:, i) = dot(rec, jets, minus(pair(z%h, z%r)), pair(push(:, i), m%pull(:, i)))
         end do
         jacobian = jacobian_of(rec, jets, at%metric + spread(free, 2, size(free)) + d*spread(free - 1, 1, size(free)), m, z, &
                                push(:, free), m%pull(:, free))
      end associate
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
      z%r = times(rec, jets, counted(rec, [1, -1], pair(constant_jet(jets, one), fade)), m%over_pull)

      ! Half of grad |g|^2 is H M g. So grad(h) = alpha g + beta H M g, and grad(rho)/G = sigma (Phi g + H M g).
      alpha = twice(rec, -(at%scalars + 2), times(rec, jets, times(rec, jets, z%h, m%phi), damp_phi))
      beta = twice(rec, -(at%scalars + 3), times(rec, jets, z%h, damp_length))
      sigma = twice(rec, at%scalars + 4, times(rec, jets, times(rec, jets, fade, fade), m%over_pull))
      sigma_phi = times(rec, jets, sigma, m%phi)
      allocate (z%h_slopes(jets%size, size(push, 2)), z%r_slopes(jets%size, size(push, 2)))
      do j = 1, size(push, 2)
         curl = dot(rec, jets, m%hessian(:, :, j), push)
         z%h_slopes(:, j) = dot(rec, jets, pair(alpha, beta), pair(m%g(:, j), curl))
         z%r_slopes(:, j) = dot(rec, jets, reshape([sigma_phi, sigma, minus(z%r)], [jets%size, 3]), &
                                reshape([m%g(:, j), curl, m%pull_rates(:, j)], [jets%size, 3]))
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
end module sectorc_contour_geometry
