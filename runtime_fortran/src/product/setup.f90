!> Put the sectors of an integral at a point into the form that product rules take.
module sectorc_product_setup
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_orders, only: orders_t
   use sectorc_model, only: term_t, terms_t, cell_rays, slopes_in, regulators_of, its_sector, its_weight, its_lowest
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_point_coefficients, only: evaluated_t, take_signs_out
   use sectorc_point_own_orders, only: pole_counts, orders_for, own_weights
   use sectorc_polynomial_in_sector, only: exponents_in
   use sectorc_product_nesting, only: nesting_of
   use sectorc_product_scales, only: scale_t, scales_in, nodes_per_level, high_power
   use sectorc_product_sectors, only: sectors_t, sector_t, axis_t, nodes_t
   use sectorc_product_smooth_factor, only: record_smooth_factor
   implicit none(type, external)
   private
   public :: new_sectors, add_sectors

contains

   !> With room for the sectors of the terms that are `chosen`.
   pure subroutine new_sectors(sectors, terms, chosen)
      type(sectors_t), intent(out) :: sectors
      type(term_t), intent(in) :: terms(:)
      logical, intent(in) :: chosen(:)
      integer :: k, count

      allocate (sectors%axes(0), sectors%nodes(0), sectors%integrals(size(terms)))
      count = 0
      do k = 1, size(terms)
         sectors%integrals(k)%first = count + 1
         if (chosen(k)) count = count + size(first_cells(terms(k))) - 1
         sectors%integrals(k)%last = count
      end do
      allocate (sectors%list(count))
   end subroutine new_sectors

   !> Of each sector, and of the one after the last.
   pure function first_cells(term) result(firsts)
      type(term_t), intent(in) :: term
      integer, allocatable :: firsts(:)
      integer :: i

      associate (numbers => term%cells(its_sector, :))
         firsts = [pack([(i, i=1, size(numbers))], numbers /= eoshift(numbers, -1)), size(numbers) + 1]
      end associate
   end function first_cells

   !> Every polynomial must be real and have one sign.
   subroutine add_sectors(sectors, term, number, evaluated, unit)
      type(sectors_t), intent(inout) :: sectors
      type(term_t), intent(in) :: term
      integer, intent(in) :: number
      type(evaluated_t), intent(in) :: evaluated
      real(qp), intent(in) :: unit
      type(orders_t) :: orders
      type(nodes_t), allocatable :: nodes(:, :)
      integer, allocatable :: firsts(:), inputs(:)
      integer :: poles(regulators_of(term)), known, i

      firsts = first_cells(term)
      if (size(firsts) == 1) return
      poles = 0
      do i = 1, size(firsts) - 1
         poles = max(poles, pole_counts(term, cell_rays(term, firsts(i))))
      end do
      orders = orders_for(term, poles)
      call record_smooth_factor(term, evaluated, orders, inputs, sectors%integrals(number)%tapes)
      sectors%integrals(number)%orders = orders
      sectors%integrals(number)%outputs = evaluated%outputs
      sectors%integrals(number)%mix = evaluated%mix
      known = sectors%integrals(number)%first - 1
      allocate (nodes(max(1, term%dimension), size(firsts) - 1))
      !$omp parallel do default(none) schedule(dynamic, 8) shared(sectors, term, evaluated, unit, orders, inputs, nodes, firsts) &
      !$omp shared(known) if (worth_sharing(10*scalar_step*size(firsts)*term%dimension*size(inputs)))
      do i = 1, size(firsts) - 1
         call set_sector(sectors%list(known + i), nodes(:, i), term, evaluated, orders, firsts(i), inputs, &
                         sum(term%cells(its_weight, firsts(i):firsts(i + 1) - 1))/unit)
      end do
      nodes%degree = ubound(orders%through, 1)
      do i = 1, size(nodes, 2)
         call set_axes(sectors, known + i, number, nodes(:, i), slopes_in(term, poles_last(term, firsts(i))))
      end do
   end subroutine add_sectors

   pure function poles_last(term, cell) result(rays)
      type(term_t), intent(in) :: term
      integer, intent(in) :: cell
      integer :: rays(term%dimension)

      rays = cell_rays(term, cell)
      rays = [pack(rays, term%ray_a(rays) /= -1), pack(rays, term%ray_a(rays) == -1)]
   end function poles_last

   subroutine set_sector(sector, nodes, term, evaluated, orders, cell, inputs, weight)
      type(sector_t), intent(out) :: sector
      type(nodes_t), intent(out) :: nodes(:)
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      type(orders_t), intent(in) :: orders
      integer, intent(in) :: cell, inputs(:)
      real(qp), intent(in) :: weight
      integer :: rays(term%dimension), exponents(size(nodes), size(inputs)), poles(regulators_of(term)), used, first, last, k
      real(dp) :: coefficients(size(inputs))
      complex(dp) :: slots(0:ubound(evaluated%slots, 1))
      complex(dp), allocatable :: factor(:)
      type(scale_t) :: scales(term%dimension)
      logical :: negative(size(term%factors))

      rays = poles_last(term, cell)
      sector%number = term%cells(its_sector, cell)
      scales = scales_in(term, evaluated, rays)
      sector%is_peaked = any(term%ray_a(rays) > high_power) .or. any(abs(term%factors%a) > high_power)
      nodes(:size(rays)) = [(nodes_t(term%ray_a(rays(k)), scales(k)%delta, nodes_per_level(scales(k))), k=1, size(rays))]
      negative = negative_factors()
      slots = evaluated%slots
      call take_signs_out(term, evaluated, negative, weight, (0.0_qp, 0.0_qp), (0.0_qp, 0.0_qp), slots(1:), factor)
      exponents = 0
      used = 0
      do k = 1, size(term%factors)
         call put(term%factors(k)%terms_t, k)
         call put(term%factors(k)%auxiliary_terms, k)
      end do
      do k = 1, size(term%arguments)
         call put(term%arguments(k), size(term%factors) + 1 + k)
      end do
      call put(term%numerator, size(term%factors) + 1)
      if (inputs(used) == 0) factor = coefficients(used)*factor
      sector%nesting = nesting_of(exponents, coefficients, inputs)
      poles = pole_counts(term, rays)
      first = orders%through(term%cells(its_lowest, cell) + poles(size(poles)) - 1) + 1
      last = orders%through(term%top + poles(size(poles)))
      allocate (sector%weights(size(evaluated%mix, 2), last), source=(0.0_dp, 0.0_dp))
      sector%weights(:, first:) = own_weights(term, evaluated, negative, factor, rays, orders%exponents(:, first:last))
      sector%sizes = abs(sector%weights)

   contains

      pure function negative_factors() result(found)
         logical :: found(size(term%factors))
         integer :: n

         do n = 1, size(found)
            associate (f => term%factors(n), c => term%factors(n)%numbers*real(evaluated%slots(term%factors(n)%slots)))
               found(n) = all(c <= 0)
               if (any(c < 0) .and. any(c > 0)) found(n) = sum(c, mask=all(exponents_in(term, f%terms_t, n, rays) == 0, dim=1)) < 0
            end associate
         end do
      end function negative_factors

      subroutine put(terms, number)
         type(terms_t), intent(in) :: terms
         integer, intent(in) :: number

         exponents(:size(rays), used + 1:used + size(terms%numbers)) = exponents_in(term, terms, number, rays)
         coefficients(used + 1:used + size(terms%numbers)) = terms%numbers*real(slots(terms%slots))
         used = used + size(terms%numbers)
      end subroutine put
   end subroutine set_sector

   pure subroutine set_axes(sectors, sector, term, nodes, slopes)
      type(sectors_t), intent(inout) :: sectors
      integer, intent(in) :: sector, term
      type(nodes_t), intent(in) :: nodes(:)
      real(dp), intent(in) :: slopes(:, :)
      type(axis_t) :: axis
      integer :: j, k

      sectors%list(sector)%term = term
      allocate (sectors%list(sector)%axes(size(nodes)))
      do j = 1, size(nodes)
         do k = 1, size(sectors%nodes)
            associate (known => sectors%nodes(k), n => nodes(j))
               if (known%a == n%a .and. known%delta == n%delta .and. known%step == n%step .and. known%degree >= n%degree) exit
            end associate
         end do
         if (k > size(sectors%nodes)) sectors%nodes = [sectors%nodes, nodes(j)]
         axis = axis_t(k, term, spread(0.0_dp, 1, size(slopes, 1)))
         if (j <= size(slopes, 2)) axis%slopes = slopes(:, j)
         do k = size(sectors%axes), 1, -1
            if (sectors%axes(k)%term /= term) exit
            if (sectors%axes(k)%nodes == axis%nodes .and. all(sectors%axes(k)%slopes == axis%slopes)) exit
         end do
         if (k > 0) k = merge(k, 0, sectors%axes(k)%term == term)
         if (k == 0) sectors%axes = [sectors%axes, axis]
         sectors%list(sector)%axes(j) = merge(k, size(sectors%axes), k > 0)
      end do
   end subroutine set_axes
end module sectorc_product_setup
