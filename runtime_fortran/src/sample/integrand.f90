!> Evaluate a piece on a block of points, by whichever method it has.
module sectorc_sample_integrand
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_model, only: term_t, kernel_t
   use sectorc_contour_cell, only: cell_t, set_coefficients, set_shape
   use sectorc_contour_shape, only: shape_t
   use sectorc_tape_machine, only: tape_t, run_tape, set_constants
   use sectorc_contour_maps, only: map_at, map_size, plain_map, tame_map, recorded_map, ray_map_places
   use sectorc_contour_sharing, only: set_cell
   use sectorc_piece_bundles, only: member_rays, tape_of
   use sectorc_piece_record, only: piece_t, cell_of, roughness_of, finest_in, real_kernel, deformed_kernel, shared_contour
   use sectorc_sample_unit_cube, only: stretch, monomial_inputs
   use sectorc_base_random, only: uniform
   implicit none(type, external)
   private
   public :: integrand_t, new_integrand, enter_member, evaluate_block, contour_size

   !> On a shared contour, the numbers of a piece's map are followed by the places of so many of its peaks.
   integer, parameter, public :: scout_count = 8

   type :: integrand_t
      type(kernel_t) :: kernel
      type(cell_t) :: cell
      !> It has no code if there is no map.
      type(tape_t) :: map
      integer :: method
      logical :: is_complex
      !> `columns` are the orders, twice over if complex. The block f has one more, for the check of the contour.
      integer :: dimension, columns
      !> That of its piece, on a shared contour.
      integer, allocatable :: roughness(:)
      real(dp), allocatable :: finest(:), real_slots(:), tau(:), mix(:), side(:)
      complex(dp), allocatable :: slots(:)
      !> For a deformed kernel, lambda for each variable and the sharpness for each polynomial.
      real(dp), allocatable :: contour(:)
      !> For a shared kernel: which variables are singular, and (variable, column) the powers that make its other inputs.
      integer, allocatable :: singular(:), regular(:)
      real(dp), allocatable :: powers(:, :)
      !> For a bundle: the place of the tape that it has, the variables that this subtracts, and where its map comes from.
      integer :: tape_number = 0, subtracted = -1
      integer, allocatable :: map_places(:)
   end type integrand_t

contains

   !> How many numbers are tuned for each piece. `steering` is 0 unless each has a map of its own on a shared contour.
   pure integer function contour_size(term, steering)
      type(term_t), intent(in) :: term
      integer, intent(in) :: steering

      contour_size = term%dimension + size(term%factors)
      if (steering > 0) contour_size = map_size(term%dimension) + scout_count*term%dimension
   end function contour_size

   !> The slots are moved by a rounding error or two, at random, so that the spread over shifts shows what that does.
   !> That of a bundle must then enter a member.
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
      if (allocated(piece%roughness)) integrand%roughness = piece%roughness
      integrand%slots = piece%slots*[(1 + epsilon(1.0_dp)*(2*uniform(key, -int(k, i8)) - 1), k=1, size(piece%slots))]
      if (allocated(piece%bundle)) return
      if (piece%kernel > 0) integrand%kernel = term%kernels(piece%kernel)
      select case (piece%method)
      case (real_kernel)
         integrand%real_slots = real(integrand%slots)
         if (integrand%kernel%shared) call set_monomial_map(integrand, term, piece%rays)
      case (deformed_kernel)
         integrand%contour = contour(:contour_size(term, 0))
         integrand%tau = piece%tau
         integrand%side = -piece%sides
         integrand%mix = merge(integrand%side/piece%largest, 0.0_dp, piece%signs == 0)
      case default
         if (allocated(piece%cell)) then
            integrand%cell = piece%cell
         else
            integrand%cell = cell_of(term, piece)
         end if
         call set_coefficients(integrand%cell, [(1.0_dp, 0.0_dp), integrand%slots])
         if (piece%method == shared_contour) call set_shape(integrand%cell, shape)
         if (piece%method == shared_contour .and. size(contour) > 0) then
            integrand%map = piece%map
            call set_constants(integrand%map, map_at, contour(:map_size(term%dimension)))
         end if
      end select
   end subroutine new_integrand

   subroutine enter_member(integrand, term, piece, shape, member)
      type(integrand_t), intent(inout) :: integrand
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      type(shape_t), intent(in) :: shape
      integer, intent(in) :: member
      real(dp) :: map(map_size(term%dimension))
      integer :: rays(term%dimension), singular

      rays = member_rays(term, piece%bundle%cells(member))
      singular = count(term%ray_a(rays) < 0)
      if (integrand%tape_number /= piece%bundle%tape_numbers(member)) then
         integrand%tape_number = piece%bundle%tape_numbers(member)
         integrand%cell = tape_of(term, piece, member)
         call set_coefficients(integrand%cell, [(1.0_dp, 0.0_dp), integrand%slots])
         call set_shape(integrand%cell, shape)
      end if
      if (integrand%subtracted /= singular) then
         integrand%subtracted = singular
         integrand%map = piece%map
         if (singular /= count(term%ray_a(piece%rays) < 0)) integrand%map = recorded_map(term%ray_a(rays) < 0)
      end if
      call set_cell(integrand%cell, term, rays(singular + 1:), piece%bundle%weights(member))
      integrand%roughness = roughness_of(term, rays, piece%lowest)
      integrand%map_places = ray_map_places(rays, size(term%ray_a))
      map = plain_map(integrand%roughness == 0) + shape%ray_maps(integrand%map_places)
      call tame_map(term%dimension, map)
      call set_constants(integrand%map, map_at, map)
      if (.not. allocated(piece%bundle%finest)) return
      integrand%finest = min(piece%bundle%finest(rays), finest_in(term, [(1.0_dp, 0.0_dp), piece%slots], rays))
   end subroutine enter_member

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
      real(dp) :: mapped(lanes, integrand%dimension, 2)

      if (allocated(integrand%map%code)) then
         call run_tape(integrand%map, integrand%dimension, t, w, mapped)
         t = mapped(:, :, 1)
         w = mapped(:, :, 2)
      end if
      call stretch(lanes, integrand%finest, t, w)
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
