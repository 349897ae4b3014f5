!> The roughness of one piece as product rules feel it, and its exact gradient by the shape.
!>
!> Rules converge as fast as the Chebyshev coefficients of the smooth factor fall along each axis. So the roughness is the
!> sum of the squares of the last few, on lines through random points. Some lines go through the peaks that the scouts
!> have found, since a thin region where F changes sign would be missed, and the contour would then shrink there.
module sectorc_tune_lines
   use sectorc_base_kinds, only: dp, i8, pi
   use sectorc_base_random, only: uniform
   use sectorc_base_width, only: width
   use sectorc_contour_cell, only: cell_t, set_shape, shape_slopes
   use sectorc_contour_shape, only: shape_t
   use sectorc_model, only: term_t
   use sectorc_piece_record, only: piece_t, face_of
   use sectorc_point_coefficients, only: evaluated_t
   use sectorc_product_scales, only: scale_t, scales_in
   use sectorc_sample_integrand, only: scout_count
   use sectorc_sample_unit_cube, only: stretch
   use sectorc_tape_adjoint, only: prepare_adjoint, keep_values, pull_back, constant_slopes
   use sectorc_tune_gradients, only: gradient_t, phase_penalty
   implicit none(type, external)
   private
   public :: smooth_t, smooth_of, find_line_gradient

   !> The smooth factor of a piece, as the rules have it.
   type :: smooth_t
      !> Its outputs are the two parts of its first term, and the check of the contour.
      type(cell_t) :: cell
      !> For each variable, the delta of its rules and its power of t.
      real(dp), allocatable :: deltas(:), powers(:)
   end type smooth_t

   integer, parameter, public :: line_count = 32
   integer, parameter :: last_few = 3

contains

   type(smooth_t) function smooth_of(term, evaluated, piece) result(smooth)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      type(piece_t), intent(in) :: piece
      type(scale_t) :: scales(size(piece%rays))

      smooth%cell = face_of(term, piece)
      scales = scales_in(term, evaluated, piece%rays)
      ! To `stretch`, 1 means no map at all.
      smooth%deltas = merge(1.01_dp, scales%delta, abs(scales%delta - 1) < 0.01_dp)
      smooth%powers = term%ray_a(piece%rays)
   end function smooth_of

   !> `nodes` is even.
   subroutine find_line_gradient(smooth, piece, shape, scouts, nodes, margin, key, found)
      type(smooth_t), intent(in) :: smooth
      type(piece_t), intent(in) :: piece
      type(shape_t), intent(in) :: shape
      real(dp), intent(in) :: scouts(size(piece%rays), scout_count), margin
      integer, intent(in) :: nodes
      integer(i8), intent(in) :: key
      type(gradient_t), intent(inout) :: found
      type(cell_t) :: cell
      !> The points go through the lines first, and then through the nodes.
      real(dp) :: t(line_count*nodes, size(piece%rays)), weights(size(t, 1)), f(size(t, 1), 3), seeds(size(t, 1), 3)
      real(dp) :: tail(nodes, last_few), coefficients(line_count, last_few), unused(width, max(3, size(piece%rays)))
      integer :: k, n, part

      call place_lines(smooth, piece, scouts, nodes, key, t, weights)
      tail = reshape([((cos(pi*(nodes - n)*(k - 0.5_dp)/nodes)/nodes, k=1, nodes), n=1, last_few)], [nodes, last_few])
      cell = smooth%cell
      call set_shape(cell, shape)
      associate (adjoint => found%passes%of_cell)
         call prepare_adjoint(adjoint, cell%tape, [cell%places%scalars, cell%places%last])
         do k = 0, size(weights) - width, width
            call keep_values(adjoint, size(t, 2), t(k + 1:k + width, :), f(k + 1:k + width, :))
         end do
         found%roughness = 0
         do part = 1, 2
            coefficients = matmul(reshape(weights*f(:, part), [line_count, nodes]), tail)
            found%roughness = found%roughness + sum(coefficients**2)
            seeds(:, part) = weights*[matmul(coefficients, transpose(tail))]
         end do
         if (.not. found%roughness > 1e-280_dp) return
         seeds(:, :2) = seeds(:, :2)/found%roughness
         seeds(:, 3) = phase_penalty/size(weights)*max(0.0_dp, f(:, 3) + margin)
         do k = 0, size(weights) - width, width
            call keep_values(adjoint, size(t, 2), t(k + 1:k + width, :), unused)
            call pull_back(adjoint, cell%tape, seeds(k + 1:k + width, :), size(t, 2), unused)
         end do
         found%by_shape = shape_slopes(cell, constant_slopes(adjoint))
      end associate
      found%roughness = found%roughness*maxval(abs(piece%weights))**2
   end subroutine find_line_gradient

   pure subroutine place_lines(smooth, piece, scouts, nodes, key, t, weights)
      type(smooth_t), intent(in) :: smooth
      type(piece_t), intent(in) :: piece
      real(dp), intent(in) :: scouts(:, :)
      integer, intent(in) :: nodes
      integer(i8), intent(in) :: key
      real(dp), intent(out) :: t(line_count, nodes, size(scouts, 1)), weights(line_count, nodes)
      real(dp) :: w(line_count, nodes, size(scouts, 1)), place(size(scouts, 1)), along(nodes)
      integer :: line, axis, j

      along = (1 - cos(pi*([(j, j=1, nodes)] - 0.5_dp)/nodes))/2
      do line = 1, line_count
         place = uniform(key, int(line*size(place) + [(j, j=1, size(place))], i8))
         if (line <= scout_count/2) then
            ! From the piece's own stretched variables to those of the rules.
            place = 1/(1 + exp(-scouts(:, 2*line - 1)))
            where (piece%finest < 1) place = piece%finest*((1 + 1/piece%finest)**place - 1)
            place = log(1 + place/smooth%deltas)/log(1 + 1/smooth%deltas)
         end if
         axis = 1 + mod(line + int(size(place)*uniform(key, 0_i8)), size(place))
         do j = 1, size(place)
            t(line, :, j) = merge(along, spread(place(j), 1, nodes), j == axis)
         end do
      end do
      w = 1
      call stretch(line_count*nodes, smooth%deltas, t, w)
      weights = 1
      do j = 1, size(place)
         if (smooth%powers(j) >= 0) weights = weights*w(:, :, j)*t(:, :, j)**nint(smooth%powers(j))
      end do
   end subroutine place_lines
end module sectorc_tune_lines
