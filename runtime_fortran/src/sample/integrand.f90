!> Call the kernel of a piece on a block of points, in whichever form it has.
module sectorc_sample_integrand
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_model, only: term_t, kernel_t, cone_rays
   use sectorc_prepare_piece, only: piece_t
   use sectorc_sample_unit_cube, only: stretch, monomial_inputs
   use sectorc_base_random, only: uniform
   implicit none(type, external)
   private
   public :: integrand_t, new_integrand, evaluate_block, contour_size, cost_of

   type :: integrand_t
      type(kernel_t) :: kernel
      logical :: deformed
      !> `columns` are the orders, twice over if deformed. The block f has one more, for the check of the contour.
      integer :: dimension, columns
      real(dp), allocatable :: finest(:), real_slots(:), tau(:), mix(:), side(:)
      complex(dp), allocatable :: slots(:)
      !> lambda for each variable, then the sharpness for each polynomial.
      real(dp), allocatable :: contour(:)
      !> For a shared kernel: which variables are singular, and (variable, column) the powers that make its other inputs.
      integer, allocatable :: singular(:), regular(:)
      real(dp), allocatable :: powers(:, :)
   end type integrand_t

contains

   pure integer function contour_size(term)
      type(term_t), intent(in) :: term

      contour_size = term%dimension + size(term%factors)
   end function contour_size

   !> The operations for one point, with those that make the point.
   pure real(dp) function cost_of(term, piece) result(cost)
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece

      associate (kernel => term%kernels(piece%kernel))
         cost = merge(kernel%deformed_cost, kernel%cost, piece%deformed) + merge(70, 14, kernel%shared)*term%dimension &
                + 30*count(piece%finest < 1) + 10
      end associate
   end function cost_of

   !> The slots are moved by a rounding error or two, at random, so that the spread over shifts shows what that does.
   pure subroutine new_integrand(integrand, term, piece, contour, key)
      type(integrand_t), intent(out) :: integrand
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      real(dp), intent(in) :: contour(:)
      integer(i8), intent(in) :: key
      integer :: k

      integrand%kernel = term%kernels(piece%kernel)
      integrand%deformed = piece%deformed
      integrand%dimension = term%dimension
      integrand%columns = (term%top - integrand%kernel%lowest + 1)*merge(2, 1, piece%deformed)
      integrand%finest = piece%finest
      integrand%slots = piece%slots*[(1 + epsilon(1.0_dp)*(2*uniform(key, -int(k, i8)) - 1), k=1, size(piece%slots))]
      if (piece%deformed) then
         integrand%tau = piece%tau
         integrand%side = -piece%sides
         integrand%mix = merge(integrand%side/piece%largest, 0.0_dp, piece%signs == 0)
         integrand%contour = contour(:contour_size(term))
      else
         integrand%real_slots = real(integrand%slots)
      end if
      if (integrand%kernel%shared) call set_monomial_map(integrand, term, cone_rays(term, piece%cone))
   end subroutine new_integrand

   pure subroutine set_monomial_map(integrand, term, rays)
      type(integrand_t), intent(inout) :: integrand
      type(term_t), intent(in) :: term
      integer, intent(in) :: rays(:)
      integer :: j, ray

      integrand%singular = pack([(j, j=1, size(rays))], term%ray_a(rays) < 0)
      integrand%regular = pack([(j, j=1, size(rays))], term%ray_a(rays) >= 0)
      allocate (integrand%powers(size(integrand%regular), size(term%rays, 1) + size(term%degrees, 1) + 2))
      do j = 1, size(integrand%regular)
         ray = rays(integrand%regular(j))
         integrand%powers(j, :) = [real(term%rays(:, ray), dp), real(-term%degrees(:, ray), dp), term%ray_a(ray), &
                                   term%ray_b(ray)]
      end do
   end subroutine set_monomial_map

   !> t and w are overwritten.
   subroutine evaluate_block(integrand, t, w, f)
      type(integrand_t), intent(in) :: integrand
      real(dp), intent(inout) :: t(lanes, integrand%dimension), w(lanes, integrand%dimension)
      real(dp), intent(out) :: f(lanes, integrand%columns + 1)

      call stretch(integrand%finest, t, w)
      if (integrand%deformed) then
         call integrand%kernel%deformed(t, w, integrand%slots, integrand%tau, integrand%contour, integrand%mix, &
                                        integrand%contour(integrand%dimension + 1:), integrand%side, f)
      else if (integrand%kernel%shared) then
         call evaluate_shared(integrand, t, w, f)
      else
         call integrand%kernel%on_axis(t, w, integrand%real_slots, f)
      end if
   end subroutine evaluate_block

   subroutine evaluate_shared(integrand, t, w, f)
      type(integrand_t), intent(in) :: integrand
      real(dp), intent(inout) :: t(lanes, integrand%dimension), w(lanes, integrand%dimension)
      real(dp), intent(out) :: f(lanes, integrand%columns + 1)
      real(dp) :: inputs(lanes, size(integrand%singular) + size(integrand%powers, 2))

      call monomial_inputs(integrand%singular, integrand%regular, integrand%powers, t, w, inputs)
      call integrand%kernel%on_axis(inputs, w, integrand%real_slots, f)
   end subroutine evaluate_shared
end module sectorc_sample_integrand
