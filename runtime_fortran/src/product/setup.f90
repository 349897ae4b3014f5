!> Put the sectors of an integral at a point into the form that product rules take.
module sectorc_product_setup
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: term_t, cell_rays, row_sector, row_weight, row_lowest
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_coefficients, only: evaluated_t, take_signs_out
   use sectorc_prepare_sector_polynomial, only: exponents_in
   use sectorc_product_nesting, only: nesting_of
   use sectorc_product_rule, only: has_pole
   use sectorc_product_scales, only: scale_t, scales_in, nodes_per_level
   use sectorc_product_sectors, only: sectors_t, sector_t, axis_t
   use sectorc_product_smooth_factor, only: smooth_factor_t, smooth_factor_of
   implicit none(type, external)
   private
   public :: add_sectors

contains

   !> Every polynomial must be real and have one sign.
   subroutine add_sectors(sectors, term, number, evaluated, unit)
      type(sectors_t), intent(inout) :: sectors
      type(term_t), intent(in) :: term
      integer, intent(in) :: number
      type(evaluated_t), intent(in) :: evaluated
      real(qp), intent(in) :: unit
      type(smooth_factor_t) :: factor
      type(sector_t), allocatable :: list(:)
      type(axis_t), allocatable :: axes(:, :)
      integer, allocatable :: firsts(:)
      integer :: orders, known, i, j

      associate (numbers => term%cells(row_sector, :))
         firsts = [pack([(i, i=1, size(numbers))], numbers /= eoshift(numbers, -1)), size(numbers) + 1]
      end associate
      if (size(firsts) == 1) return
      orders = term%top + 1 + maxval([(count(has_pole(term%ray_a(cell_rays(term, firsts(i))))), i=1, size(firsts) - 1)])
      factor = smooth_factor_of(term, orders)
      sectors%integrals(number)%tapes = factor%tapes
      sectors%integrals(number)%top = term%top
      known = size(sectors%list)
      allocate (list(known + size(firsts) - 1), axes(max(1, term%dimension), size(firsts) - 1))
      list(:known) = sectors%list
      !$omp parallel do default(none) schedule(dynamic, 8) shared(factor, term, evaluated, unit, list, axes, firsts, known) &
      !$omp if (worth_sharing(10*scalar_step*size(firsts)*term%dimension*size(factor%inputs)))
      do i = 1, size(firsts) - 1
         call set_sector(list(known + i), axes(:, i), term, evaluated, firsts(i), factor%inputs, &
                         sum(term%cells(row_weight, firsts(i):firsts(i + 1) - 1))/unit)
      end do
      axes%orders = orders
      do i = 1, size(axes, 2)
         list(known + i)%term = number
         list(known + i)%axes = [(axis_for(sectors, axes(j, i)), j=1, size(axes, 1))]
      end do
      call move_alloc(list, sectors%list)
   end subroutine add_sectors

   subroutine set_sector(sector, axes, term, evaluated, cell, inputs, weight)
      type(sector_t), intent(out) :: sector
      type(axis_t), intent(out) :: axes(:)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: cell, inputs(:)
      real(qp), intent(in) :: weight
      integer :: rays(term%dimension), exponents(max(1, term%dimension), size(inputs)), d, used, k
      real(dp) :: coefficients(size(inputs))
      complex(dp) :: slots(0:ubound(evaluated%slots, 1))
      type(scale_t) :: scales(term%dimension)
      logical :: negative(size(term%factors))

      d = term%dimension
      rays = cell_rays(term, cell)
      rays = [pack(rays, term%ray_a(rays) /= -1), pack(rays, term%ray_a(rays) == -1)]
      sector%number = term%cells(row_sector, cell)
      sector%lowest = -count(has_pole(term%ray_a(rays)))
      sector%vanishing = term%cells(row_lowest, cell) - sector%lowest
      scales = scales_in(term, evaluated, rays)
      axes(:d) = [(axis_t(term%ray_a(rays(k)), term%ray_b(rays(k)), scales(k)%delta, nodes_per_level(scales(k))), k=1, d)]
      exponents = 0
      used = 0
      do k = 1, size(term%factors)
         associate (f => term%factors(k), n => size(term%factors(k)%numbers), more => size(term%factors(k)%source_terms%numbers))
            exponents(:d, used + 1:used + n) = exponents_in(term, f%terms_t, k, rays)
            exponents(:d, used + n + 1:used + n + more) = exponents_in(term, f%source_terms, k, rays)
            negative(k) = sum(f%numbers*real(evaluated%slots(f%slots)), mask=all(exponents(:, used + 1:used + n) == 0, dim=1)) < 0
            used = used + n + more
         end associate
      end do
      exponents(:d, used + 1:) = exponents_in(term, term%numerator, size(term%factors) + 1, rays)
      slots = evaluated%slots
      call take_signs_out(term, evaluated, negative, weight, (0.0_qp, 0.0_qp), (0.0_qp, 0.0_qp), slots(1:), sector%factor)
      coefficients = [(term%factors(k)%numbers*real(slots(term%factors(k)%slots)), &
                       term%factors(k)%source_terms%numbers*real(slots(term%factors(k)%source_terms%slots)), &
                       k=1, size(term%factors)), term%numerator%numbers*real(slots(term%numerator%slots))]
      if (inputs(size(inputs)) == 0) sector%factor = coefficients(size(inputs))*sector%factor
      sector%sizes = abs(sector%factor)
      sector%nesting = nesting_of(exponents, coefficients, inputs)
   end subroutine set_sector

   integer function axis_for(sectors, axis) result(k)
      type(sectors_t), intent(inout) :: sectors
      type(axis_t), intent(in) :: axis

      do k = 1, size(sectors%axes)
         associate (known => sectors%axes(k))
            if (known%a == axis%a .and. known%b == axis%b .and. known%delta == axis%delta .and. known%step == axis%step &
                .and. known%orders == axis%orders) return
         end associate
      end do
      sectors%axes = [sectors%axes, axis]
   end function axis_for
end module sectorc_product_setup
