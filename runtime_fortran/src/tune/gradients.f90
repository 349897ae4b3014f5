!> The roughness of one piece on one small shifted lattice, and its exact gradient by the shape and by the piece's map.
module sectorc_tune_gradients
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_base_width, only: width
   use sectorc_contour_cell, only: shape_slopes
   use sectorc_contour_maps, only: map_at, map_size
   use sectorc_contour_shape, only: shape_t
   use sectorc_tape_adjoint, only: prepare_adjoint, pull_back, constant_slopes
   use sectorc_tune_passes, only: passes_t, forward, backward
   use sectorc_tune_scouts, only: press_peaks
   use sectorc_tune_spectrum, only: spectrum_t, high_part
   use sectorc_tune_trial_points, only: trial_t, try_shape
   implicit none(type, external)
   private
   public :: gradient_t, find_gradient

   !> The slopes are those of half the logarithm of the roughness, and of penalties for high peaks and wide phases.
   type :: gradient_t
      real(dp) :: roughness
      type(shape_t) :: by_shape
      real(dp), allocatable :: by_map(:)
      !> Room, which is kept from one use to the next.
      type(passes_t) :: passes
   end type gradient_t

   real(dp), parameter, public :: phase_penalty = 30
   real(dp), parameter :: too_high = 150

contains

   !> The trial has the points of the spectrum. Phases within `margin` of the widest that is valid are penalised.
   subroutine find_gradient(trial, spectrum, margin, key, scouts, found)
      type(trial_t), intent(inout) :: trial
      type(spectrum_t), intent(in) :: spectrum
      real(dp), intent(in) :: margin
      integer(i8), intent(in) :: key
      real(dp), intent(inout) :: scouts(:)
      type(gradient_t), intent(inout) :: found
      real(dp) :: values(size(spectrum%weights), 2), moduli(size(values, 1)), excess, height, y(width, 2), phases(width)
      real(dp), dimension(width, size(trial%u, 2), 2) :: inputs, mapped, slopes
      integer :: k, first

      call try_shape(trial, values, excess)
      moduli = sqrt(values(:, 1)**2 + values(:, 2)**2)
      call high_part(spectrum, values, found%roughness)
      if (.not. found%roughness > 1e-280_dp) return
      associate (cell => trial%integrand%cell, map => trial%integrand%map, passes => found%passes)
         call prepare_adjoint(passes%of_cell, cell%tape, [cell%places%scalars, cell%places%last])
         call prepare_adjoint(passes%of_map, map, map_at + [0, map_size(size(trial%u, 2))])
         k = maxloc(moduli, 1) - 1
         call press_peaks(passes, trial, trial%u(mod(k, lanes) + 1, :, k/lanes + 1), sum(moduli)/size(moduli), margin, key, &
                          scouts, height)
         ! The roughness of a lattice that misses a high peak is no guide, and would only hide that further.
         values = values/found%roughness/(1 + min(height/too_high, 1e9_dp)**2)
         do k = 0, size(values, 1) - width, width
            first = mod(k, lanes) + 1
            inputs(:, :, 1) = trial%u(first:first + width - 1, :, k/lanes + 1)
            inputs(:, :, 2) = trial%weights(first:first + width - 1, :, k/lanes + 1)
            call forward(passes, trial, inputs, mapped, y, phases)
            call backward(passes, trial, values(k + 1:k + width, :), &
                          phase_penalty/size(values, 1)*max(0.0_dp, phases + margin), slopes)
            call pull_back(passes%of_map, map, slopes, 2*size(inputs, 2), inputs)
         end do
         if (cell%side /= 0) found%by_shape = shape_slopes(cell, constant_slopes(passes%of_cell))
         found%by_map = constant_slopes(passes%of_map)
      end associate
   end subroutine find_gradient
end module sectorc_tune_gradients
