!> Evaluate a piece on a block of points, by whichever method it has.
module sectorc_sample_integrand
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_model, only: term_t, kernel_t, slopes_in
   use sectorc_contour_cell, only: cell_t, set_coefficients, set_shape
   use sectorc_contour_shape, only: shape_t
   use sectorc_tape_machine, only: run_tape
   use sectorc_piece_record, only: piece_t, cell_of, real_kernel, deformed_kernel, shared_contour
   use sectorc_sample_unit_cube, only: crowd, stretch, monomial_inputs
   use sectorc_base_random, only: uniform
   implicit none(type, external)
   private
   public :: integrand_t, new_integrand, evaluate_block, contour_size

   type :: integrand_t
      type(kernel_t) :: kernel
      type(cell_t) :: cell
      integer :: method
      logical :: is_complex
      !> `columns` are the orders, twice over if complex. The block f has one more, for the check of the contour.
      integer :: dimension, columns
      real(dp), allocatable :: finest(:), real_slots(:), tau(:), mix(:), side(:)
      complex(dp), allocatable :: slots(:)
      !> For a deformed kernel, lambda for each variable and the sharpness for each polynomial. On a shared contour, the
      !> k of the map of each variable.
      real(dp), allocatable :: contour(:)
      !> For a tape, how badly each variable behaves at 0, as `transform_on_contour` takes it.
      integer, allocatable :: roughness(:)
      !> For a shared kernel: which variables are singular, and (variable, column) the powers that make its other inputs.
      integer, allocatable :: singular(:), regular(:)
      real(dp), allocatable :: powers(:, :)
   end type integrand_t

contains

   pure integer function contour_size(term)
      type(term_t), intent(in) :: term

      contour_size = term%dimension + size(term%factors)
   end function contour_size

   !> The slots are moved by a rounding error or two, at random, so that the spread over shifts shows what that does.
   subroutine new_integrand(integrand, term, piece, contour, shape, key)
      type(integrand_t), intent(out) :: integrand
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      !> What is tuned for the piece alone, and for its whole integral.
      real(dp), intent(in) :: contour(:)
      type(shape_t), intent(in) :: shape
      integer(i8), intent(in) :: key
      integer :: k

      integrand%method = piece%method
      integrand%is_complex = piece%is_complex
      integrand%dimension = term%dimension
      integrand%columns = size(piece%weights, 2)*merge(2, 1, piece%is_complex)
      integrand%finest = piece%finest
      integrand%contour = contour(:contour_size(term))
      integrand%slots = piece%slots*[(1 + epsilon(1.0_dp)*(2*uniform(key, -int(k, i8)) - 1), k=1, size(piece%slots))]
      if (piece%kernel > 0) integrand%kernel = term%kernels(piece%kernel)
      select case (piece%method)
      case (real_kernel)
         integrand%real_slots = real(integrand%slots)
         if (integrand%kernel%shared) call set_monomial_map(integrand, term, piece%rays)
      case (deformed_kernel)
         integrand%tau = piece%tau
         integrand%side = -piece%sides
         integrand%mix = merge(integrand%side/piece%largest, 0.0_dp, piece%signs == 0)
      case default
         if (allocated(piece%cell)) then
            integrand%cell = piece%cell
         else
            integrand%cell = cell_of(term, piece)
         end if
         associate (a => term%ray_a(piece%rays), logs => any(slopes_in(term, piece%rays) /= 0, dim=1))
            integrand%roughness = merge(2, merge(1, 0, a < 1 .and. (a > 0 .or. (logs .and. piece%lowest < term%top))), a < 0)
         end associate
         call set_coefficients(integrand%cell, [(1.0_dp, 0.0_dp), integrand%slots])
         if (piece%method == shared_contour) call set_shape(integrand%cell, shape)
      end select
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

      if (integrand%method == shared_contour) call crowd(integrand%contour(:integrand%dimension), t, w)
      call stretch(integrand%finest, t, w)
      select case (integrand%method)
      case (real_kernel)
         if (integrand%kernel%shared) then
            call evaluate_shared(integrand, t, w, f)
         else
            call integrand%kernel%on_axis(t, w, integrand%real_slots, f)
         end if
      case (deformed_kernel)
         call integrand%kernel%deformed(t, w, integrand%slots, integrand%tau, integrand%contour, integrand%mix, &
                                        integrand%contour(integrand%dimension + 1:), integrand%side, f)
      case default
         call run_tape(integrand%cell%tape, integrand%dimension, t, w, f)
      end select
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
