!> Add up the estimates of the pieces, and compare the errors with what was asked for.
module sectorc_estimate_totals
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: model_t
   use sectorc_prepare_piece, only: deformed_kernel, shared_contour
   use sectorc_product_differences, only: estimate_t
   use sectorc_settings, only: settings_t, result_t, share_t
   use sectorc_store_state, only: state_t, estimates_t
   use sectorc_prepare_point, only: prepared_t
   implicit none(type, external)
   private
   public :: summary_t, summarise, as_result

   !> The least error, as a fraction of the size of the terms that were added up.
   real(dp), parameter :: rounding = 4*epsilon(1.0_dp)

   !> Arrays are (real or imaginary part, order) or (order), in the prepared point's unit.
   type :: summary_t
      real(dp), allocatable :: mean(:, :), variance(:, :), floor(:, :)
      !> The square of the error asked for.
      real(dp), allocatable :: tolerance(:)
      !> (order, piece): the variance of each piece.
      real(dp), allocatable :: parts(:, :)
      !> The variance that sampling should get down to: what the tolerance leaves, but not far below the floor.
      real(dp), allocatable :: target(:)
      !> For product rules: the square of their error; what they should get down to; and (order, sector) their parts.
      real(dp), allocatable :: truncation(:, :), ruled_target(:), ruled_parts(:, :)
      !> Whether rounding alone puts some tolerance out of reach.
      logical :: out_of_reach
      !> Whether no absolute tolerance is given, and the pieces cancel in every order to within a very small error.
      logical :: seems_zero
   end type summary_t

contains

   pure function summarise(found, ruled, settings, unit) result(summary)
      !> From sampling, and from product rules.
      type(estimates_t), intent(in) :: found
      type(estimate_t), intent(in) :: ruled
      type(settings_t), intent(in) :: settings
      real(qp), intent(in) :: unit
      type(summary_t) :: summary
      real(qp) :: total(2, size(found%means, 2))
      real(dp) :: sizes(size(found%means, 2)), absolute
      integer :: i

      total(1, :) = ruled%values%re
      total(2, :) = ruled%values%im
      do i = 1, size(found%means, 3)
         total = total + found%means(:, :, i)
      end do
      summary%mean = real(total, dp)
      summary%variance = sum(found%variances, dim=3)
      summary%floor = rounding_errors(max(sum(found%magnitudes, dim=3), sum(abs(found%means), dim=3)) + ruled%magnitudes)**2
      summary%floor = summary%floor + merge(spread(ruled%noises**2, 1, 2), 0.0_dp, ruled%magnitudes > 0)
      summary%truncation = merge(spread(ruled%errors**2, 1, 2), 0.0_dp, ruled%magnitudes > 0)
      summary%parts = sum(found%variances, dim=1)
      sizes = norm2(summary%mean, dim=1)
      absolute = settings%rel*maxval(sizes)/1000
      if (settings%abs >= 0) absolute = real(min(settings%abs/unit, 1e150_qp), dp)
      summary%tolerance = min(max(settings%rel*sizes, absolute), 1e150_dp)**2
      summary%target = summary%tolerance - sum(summary%floor, dim=1)
      summary%out_of_reach = any(summary%target < 0)
      summary%seems_zero = settings%abs < 0 &
                           .and. all(sizes**2 <= 25*sum(summary%variance + summary%truncation + summary%floor, dim=1)) &
                           .and. maxval(sizes) < 1e-6_dp*(sum(abs(found%means)) + ruled%bulk)
      where (summary%target < 0) summary%target = sum(summary%floor, dim=1)
      summary%target = max(summary%target, 1e-290_dp)
      ! In a sum that has both, product rules get a small part, as digits are cheap for them.
      summary%ruled_target = merge(0.1_dp, 1.0_dp, size(found%means, 3) > 0)*summary%target
      if (size(ruled%parts, 2) > 0) summary%target = 0.9_dp*summary%target
      summary%ruled_parts = ruled%parts
   end function summarise

   !> From the sizes of the terms that were added up. A phase moves rounding errors from one part to the other, and the
   !> prefactor's series moves them to higher orders. Only a part to which nothing was added at all is exact.
   pure function rounding_errors(sizes) result(errors)
      real(dp), intent(in) :: sizes(:, :)
      real(dp) :: errors(2, size(sizes, 2))
      integer :: k

      do k = 1, size(sizes, 2)
         errors(:, k) = rounding*max(sizes(:, k), sizes(2:1:-1, k)/4, 1e-15_dp*maxval(sizes(:, :k)))
      end do
      where (sizes == 0) errors = 0
   end function rounding_errors

   pure function as_result(model, prepared, state, summary) result(result)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      type(state_t), intent(in) :: state
      type(summary_t), intent(in) :: summary
      type(result_t) :: result
      real(dp) :: errors(2, size(summary%tolerance)), ratios(size(summary%tolerance)), whole
      integer :: worst, i

      errors = sqrt(summary%variance + summary%floor + summary%truncation)
      allocate (result%values(model%lowest:model%top), result%errors(model%lowest:model%top))
      result%values(:) = cmplx(prepared%unit*summary%mean(1, :), prepared%unit*summary%mean(2, :), dp)
      result%errors(:) = cmplx(prepared%unit*errors(1, :), prepared%unit*errors(2, :), dp)
      ratios = norm2(errors, dim=1)/sqrt(max(summary%tolerance, 1e-290_dp))
      worst = maxloc(ratios, 1)
      result%shortfall = ratios(worst)
      result%evaluations = sum(state%pieces%evaluations) + sum(state%unfinished%points) + sum(state%ledger%points)
      result%operations = sum(state%pieces%operations) + sum(state%tunings%spent) + state%ledger%operations
      result%integrator = prepared%integrator
      result%chi2 = sum(state%pieces%chi2)
      result%degrees_of_freedom = sum(state%pieces%degrees_of_freedom)
      if (any(prepared%pieces%method == shared_contour)) result%contour = "shared"
      if (any(prepared%pieces%method == deformed_kernel)) result%contour = "sector"
      result%warnings = prepared%warnings
      whole = max(sum(summary%variance(:, worst) + summary%truncation(:, worst)), tiny(whole))
      allocate (result%shares(size(prepared%pieces) + size(prepared%ruled%list)))
      do i = 1, size(prepared%pieces)
         associate (piece => prepared%pieces(i))
            result%shares(i) = share_t(piece%term, piece%sector, &
                                       summary%parts(worst, i)/whole, &
                                       state%pieces(i)%points, any(piece%method == [deformed_kernel, shared_contour]))
         end associate
      end do
      whole = sum(summary%truncation(:, worst))/whole/max(sum(summary%ruled_parts(worst, :)), tiny(whole))
      do i = 1, size(prepared%ruled%list)
         result%shares(size(prepared%pieces) + i) = share_t(prepared%ruled%list(i)%term, prepared%ruled%list(i)%number, &
                                                            whole*summary%ruled_parts(worst, i), state%ledger%points(i), .false.)
      end do
   end function as_result
end module sectorc_estimate_totals
