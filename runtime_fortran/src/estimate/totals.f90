!> Add up the estimates of the pieces, and compare the errors with what was asked for.
module sectorc_estimate_totals
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: model_t
   use sectorc_outputs, only: rows_in, a_value, a_term, a_check
   use sectorc_prepare_piece, only: deformed_kernel, shared_contour
   use sectorc_product_estimate, only: estimate_t
   use sectorc_settings, only: settings_t, result_t, share_t, converged, rounding_limit, stalled, uncancelled
   use sectorc_store_state, only: state_t, estimates_t, operations_in
   use sectorc_prepare_point, only: prepared_t
   implicit none(type, external)
   private
   public :: summary_t, summarise, as_result

   !> What should cancel is taken not to beyond so many errors, and this fraction of the terms that were added up.
   real(dp), parameter :: allowed_deviation = 7, allowed_remainder = 1e-9_dp
   real(dp), parameter :: no_limit = 1e300_dp
   !> The least error, as a fraction of the size of the terms that were added up.
   real(dp), parameter :: rounding = 4*epsilon(1.0_dp)
   !> What is left of them below this fraction may be all rounding: constants in a sector err alike in every shift.
   real(dp), parameter :: only_rounding = 256*epsilon(1.0_dp)

   !> Arrays are (real or imaginary part, row) or (row), in the prepared point's unit.
   type :: summary_t
      real(dp), allocatable :: mean(:, :), variance(:, :), floor(:, :)
      !> The square of the error asked for.
      real(dp), allocatable :: tolerance(:)
      !> (row, piece): the variance of each piece.
      real(dp), allocatable :: parts(:, :)
      !> The variance that sampling should get down to: what the tolerance leaves, but not far below the floor.
      real(dp), allocatable :: target(:)
      !> For product rules: the square of their error; what they should get down to; and (row, sector) their parts.
      real(dp), allocatable :: truncation(:, :), ruled_target(:), ruled_parts(:, :)
      !> For each result, how it would end if the run ended now.
      integer, allocatable :: endings(:)
      !> Whether any result is still worth more work.
      logical :: has_hope
   end type summary_t

contains

   pure function summarise(model, prepared, found, ruled, settings, is_weary) result(summary)
      type(model_t), intent(in) :: model
      type(prepared_t), intent(in) :: prepared
      !> From sampling, and from product rules.
      type(estimates_t), intent(in) :: found
      type(estimate_t), intent(in) :: ruled
      type(settings_t), intent(in) :: settings
      !> Whether a fair effort has been made. Terms of an expansion, and results that cannot converge, then get no more.
      logical, intent(in) :: is_weary
      type(summary_t) :: summary
      real(qp) :: total(2, model%rows)
      real(dp) :: magnitudes(2, model%rows)
      logical :: is_rounding(2, model%rows)
      integer :: i

      total(1, :) = ruled%values%re
      total(2, :) = ruled%values%im
      do i = 1, size(found%means, 3)
         total = total + found%means(:, :, i)
      end do
      summary%mean = real(total, dp)
      summary%variance = sum(found%variances, dim=3)
      magnitudes = max(sum(found%magnitudes, dim=3), sum(abs(found%means), dim=3)) + ruled%magnitudes
      summary%floor = magnitudes
      do i = 1, size(model%series)
         associate (rows => rows_in(model%series(i:i)))
            summary%floor(:, rows) = rounding_errors(magnitudes(:, rows))**2 &
                                     + spread(maxval(prepared%losses(rows))*maxval(magnitudes(:, rows), dim=2), 2, size(rows))**2
            ! Terms that cancel inside a sector are not among the sizes of their order, but they are among those of the next.
            is_rounding(:, rows) = abs(summary%mean(:, rows)) &
                                   < only_rounding*max(magnitudes(:, rows), eoshift(magnitudes(:, rows), 1, dim=2))
         end associate
      end do
      summary%floor = summary%floor + merge(spread(ruled%noises**2, 1, 2), 0.0_dp, ruled%magnitudes > 0)
      summary%floor = summary%floor + spread(prepared%slack**2, 1, 2)
      summary%truncation = merge(spread(ruled%errors**2, 1, 2), 0.0_dp, ruled%magnitudes > 0)
      where (is_rounding) summary%floor = max(summary%floor, summary%mean**2 - summary%variance - summary%truncation)
      summary%parts = sum(found%variances, dim=1)
      call set_targets(model, settings, real(min(settings%abs/prepared%unit, 1e150_qp), dp), &
                       sum(sum(abs(found%means), dim=3), dim=1) + ruled%bulk, is_weary, summary)
      ! In a sum that has both, product rules get a small part, as digits are cheap for them.
      summary%ruled_target = merge(0.1_dp, 1.0_dp, size(found%means, 3) > 0)*summary%target
      if (size(ruled%parts, 2) > 0) summary%target = 0.9_dp*summary%target
      summary%ruled_parts = ruled%parts
   end function summarise

   !> `bulk` is, for each row, the sum of the sizes of its parts. Each group is of one result and has one role.
   pure subroutine set_targets(model, settings, absolute, bulk, is_weary, summary)
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      real(dp), intent(in) :: absolute, bulk(:)
      logical, intent(in) :: is_weary
      type(summary_t), intent(inout) :: summary
      real(dp), dimension(model%rows) :: sizes, squares, floor
      integer, allocatable :: rows(:)
      logical :: cancels(size(model%results)), is_hopeless
      integer :: first, last

      sizes = norm2(summary%mean, dim=1)
      floor = sum(summary%floor, dim=1)
      squares = sum(summary%variance + summary%truncation, dim=1) + floor
      allocate (summary%tolerance(model%rows), summary%target(model%rows), source=no_limit)
      allocate (summary%endings(size(model%results)), source=converged)
      summary%has_hope = .false.
      cancels = .true.
      last = 0
      do while (last < size(model%series))
         first = last + 1
         last = findloc(model%series%group, model%series(first)%group, 1, back=.true.)
         rows = rows_in(model%series(first:last))
         associate (largest => maxval(sizes(rows)), result => model%series(first)%result)
            select case (model%series(first)%role)
            case (a_check)
               cancels(result) = all(sizes(rows) <= allowed_deviation*sqrt(squares(rows)) + allowed_remainder*maxval(bulk(rows)))
            case (a_term)
               where (summary%floor(:, rows) > 0) summary%floor(:, rows) = max(summary%floor(:, rows), (rounding*largest)**2)
               if (is_weary) cycle
               summary%tolerance(rows) = min(settings%rel*max(largest, maxval(bulk(rows))/1000), 1e150_dp)**2
               if (settings%rel > 0) summary%target(rows) = max(summary%tolerance(rows), 4*floor(rows))
            case default
               summary%tolerance(rows) = min(max(settings%rel*sizes(rows), merge(absolute, settings%rel*largest/1000, &
                                                                                  settings%abs >= 0)), 1e150_dp)**2
               summary%target(rows) = summary%tolerance(rows) - floor(rows)
               if (any(squares(rows) > max(summary%tolerance(rows), 1e-290_dp))) summary%endings(result) = stalled
               if (any(summary%target(rows) < 0)) summary%endings(result) = rounding_limit
               ! Either rounding is the limit, or the parts cancel in every order to within a very small error.
               is_hopeless = any(summary%target(rows) < 0) .or. (settings%abs < 0 .and. all(sizes(rows)**2 <= 25*squares(rows)) &
                                                                 .and. largest < 1e-6_dp*sum(bulk(rows)))
               summary%target(rows) = merge(floor(rows), summary%target(rows), summary%target(rows) < 0)
               if (is_weary .and. is_hopeless) summary%target(rows) = no_limit
               summary%has_hope = summary%has_hope .or. .not. (is_weary .and. is_hopeless)
            end select
         end associate
      end do
      where (.not. cancels) summary%endings = uncancelled
      summary%target = max(summary%target, 1e-290_dp)
   end subroutine set_targets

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
      result%values = cmplx(prepared%unit*summary%mean(1, :), prepared%unit*summary%mean(2, :), dp)
      result%errors = cmplx(prepared%unit*errors(1, :), prepared%unit*errors(2, :), dp)
      ratios = norm2(errors, dim=1)/sqrt(max(summary%tolerance, 1e-290_dp))
      do i = 1, size(model%series)
         if (model%series(i)%role /= a_value) ratios(rows_in(model%series(i:i))) = -1
      end do
      worst = maxloc(ratios, 1)
      result%shortfall = ratios(worst)
      result%endings = summary%endings
      result%evaluations = sum(state%pieces%evaluations) + sum(state%unfinished%points) + sum(state%ledger%points)
      result%operations = operations_in(state)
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
