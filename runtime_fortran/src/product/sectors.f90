!> The sectors that are integrated by product rules, at one point, and the rules that they use.
!>
!> Each variable of a sector has an axis: a power, a map, and a rule for each level. Sectors share their axes.
module sectorc_product_sectors
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: term_t, cell_rays, row_sector, row_weight, row_lowest
   use sectorc_parallel_threads, only: worth_sharing, scalar_step
   use sectorc_prepare_coefficients, only: evaluated_t, take_signs_out
   use sectorc_prepare_sector_polynomial, only: exponents_in
   use sectorc_product_grid, only: nesting_t, sum_over_grid
   use sectorc_product_nesting, only: nesting_of
   use sectorc_product_rule, only: rule_t, new_rule, has_pole, nodes_in
   use sectorc_product_scales, only: scale_t, scales_in, nodes_per_level
   use sectorc_product_smooth_factor, only: smooth_factor_t, smooth_factor_of
   implicit none(type, external)
   private
   public :: sectors_t, add_sectors, need_rules, points_of, can_refine, evaluate_grid

   !> The levels of a grid are kept in five bits each.
   integer, parameter, public :: most_variables = 12, top_level = 31
   integer, parameter :: most_nodes = 110
   !> A grid cannot be interrupted.
   real(dp), parameter, public :: most_points = 1e8_dp

   type :: axis_t
      real(dp) :: a, b, delta
      !> Each level adds `step` nodes.
      integer :: step, orders
   end type axis_t

   type :: sector_t
      !> `lowest` is the order of eps in its first sum, and `vanishing` is how many of its sums are known to be zero.
      integer :: term, number, lowest, vanishing
      !> The axes of its variables, with the poles last. With no variable it has one that nothing depends on.
      integer, allocatable :: axes(:)
      type(nesting_t) :: nesting
      !> The series that multiplies its own, from the prefactor's lowest order.
      complex(dp), allocatable :: factor(:)
      real(dp), allocatable :: a(:), b(:)
      type(scale_t), allocatable :: scales(:)
   end type sector_t

   type :: sectors_t
      type(sector_t), allocatable :: list(:)
      !> For each term that has any.
      type(smooth_factor_t), allocatable :: factors(:)
      integer, allocatable :: tops(:)
      type(axis_t), allocatable :: axes(:)
      !> For each axis, one for each level. Each is made when it is first needed.
      type(rule_t), allocatable :: rules(:)
   end type sectors_t

contains

   !> Every polynomial must be real and have one sign.
   subroutine add_sectors(sectors, term, number, evaluated, unit)
      type(sectors_t), intent(inout) :: sectors
      type(term_t), intent(in) :: term
      integer, intent(in) :: number
      type(evaluated_t), intent(in) :: evaluated
      real(qp), intent(in) :: unit
      type(sector_t), allocatable :: list(:)
      integer, allocatable :: firsts(:)
      integer :: orders, known, i, j

      associate (numbers => term%cells(row_sector, :))
         firsts = [pack([(i, i=1, size(numbers))], numbers /= eoshift(numbers, -1)), size(numbers) + 1]
      end associate
      if (size(firsts) == 1) return
      orders = term%top + 1 + maxval([(count(has_pole(term%ray_a(cell_rays(term, firsts(i))))), i=1, size(firsts) - 1)])
      sectors%factors(number) = smooth_factor_of(term, orders)
      sectors%tops(number) = term%top
      known = size(sectors%list)
      allocate (list(known + size(firsts) - 1))
      list(:known) = sectors%list
      !$omp parallel do default(none) schedule(dynamic, 8) shared(sectors, term, number, evaluated, unit, list, firsts, known) &
      !$omp if (worth_sharing(10*scalar_step*size(firsts)*term%dimension*size(sectors%factors(number)%inputs)))
      do i = 1, size(firsts) - 1
         call set_sector(list(known + i), term, evaluated, firsts(i), sectors%factors(number)%inputs, &
                         sum(term%cells(row_weight, firsts(i):firsts(i + 1) - 1))/unit)
      end do
      do i = known + 1, size(list)
         list(i)%term = number
         associate (a => list(i)%a, b => list(i)%b, scales => list(i)%scales)
            list(i)%axes = [(axis_for(sectors, axis_t(a(j), b(j), scales(j)%delta, nodes_per_level(scales(j)), orders)), &
                             j=1, size(a))]
         end associate
      end do
      call move_alloc(list, sectors%list)
   end subroutine add_sectors

   subroutine set_sector(sector, term, evaluated, cell, inputs, weight)
      type(sector_t), intent(out) :: sector
      type(term_t), intent(in) :: term
      type(evaluated_t), intent(in) :: evaluated
      integer, intent(in) :: cell, inputs(:)
      real(qp), intent(in) :: weight
      integer :: rays(term%dimension), exponents(max(1, term%dimension), size(inputs)), d, used, k
      real(dp) :: coefficients(size(inputs))
      complex(dp) :: slots(0:ubound(evaluated%slots, 1))
      logical :: negative(size(term%factors))

      d = term%dimension
      rays = cell_rays(term, cell)
      rays = [pack(rays, term%ray_a(rays) /= -1), pack(rays, term%ray_a(rays) == -1)]
      sector%number = term%cells(row_sector, cell)
      sector%lowest = -count(has_pole(term%ray_a(rays)))
      sector%vanishing = term%cells(row_lowest, cell) - sector%lowest
      sector%a = [term%ray_a(rays), (0.0_dp, k=d + 1, 1)]
      sector%b = [term%ray_b(rays), (0.0_dp, k=d + 1, 1)]
      sector%scales = [scales_in(term, evaluated, rays), (scale_t(delta=1e3_dp), k=d + 1, 1)]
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

   elemental integer function nodes_at(axis, level) result(n)
      type(axis_t), intent(in) :: axis
      integer, intent(in) :: level

      n = axis%step*(level + 1)
   end function nodes_at

   pure real(dp) function points_of(sectors, sector, levels) result(points)
      type(sectors_t), intent(in) :: sectors
      integer, intent(in) :: sector, levels(:)
      integer :: j

      points = 1
      do j = 1, size(levels)
         associate (axis => sectors%axes(sectors%list(sector)%axes(j)))
            points = points*nodes_in(axis%a, nodes_at(axis, levels(j)))
         end associate
      end do
   end function points_of

   pure logical function can_refine(sectors, sector, levels)
      type(sectors_t), intent(in) :: sectors
      integer, intent(in) :: sector, levels(:)

      can_refine = all(levels < top_level .and. nodes_at(sectors%axes(sectors%list(sector)%axes), levels + 1) <= most_nodes) &
                   .and. 2*points_of(sectors, sector, levels) <= most_points
   end function can_refine

   subroutine need_rules(sectors, sector, levels)
      type(sectors_t), intent(inout) :: sectors
      integer, intent(in) :: sector, levels(:)
      integer :: j, k

      if (.not. allocated(sectors%rules)) allocate (sectors%rules((top_level + 1)*size(sectors%axes)))
      do j = 1, size(levels)
         k = (top_level + 1)*(sectors%list(sector)%axes(j) - 1) + levels(j) + 1
         if (allocated(sectors%rules(k)%t)) cycle
         associate (axis => sectors%axes(sectors%list(sector)%axes(j)))
            sectors%rules(k) = new_rule(axis%a, axis%b, axis%delta, nodes_at(axis, levels(j)), axis%orders)
         end associate
      end do
   end subroutine need_rules

   !> The final orders from one grid, and the sizes that their rounding errors go with.
   subroutine evaluate_grid(sectors, number, levels, values, sizes, operations)
      type(sectors_t), intent(in) :: sectors
      integer, intent(in) :: number, levels(:)
      complex(dp), intent(out) :: values(:)
      real(dp), intent(out) :: sizes(:), operations
      integer :: chosen(size(levels)), j, k, last

      associate (sector => sectors%list(number))
         block
            real(dp), dimension(0:sectors%tops(sector%term) - sector%lowest) :: sums, magnified

            last = ubound(sums, 1)
            chosen = (top_level + 1)*(sector%axes - 1) + levels + 1
            call sum_over_grid(sector%nesting, sectors%factors(sector%term)%tapes, sectors%rules, chosen, sums, operations)
            magnified = [(maxval(abs(sums(:k))), k=0, last)]
            do j = 1, size(chosen)
               if (sector%a(j) > -1) cycle
               do k = last, 0, -1
                  magnified(k) = norm2(magnified(:k)*sectors%rules(chosen(j))%gain(k:0:-1))
               end do
            end do
            values = 0
            sizes = 0
            do k = sector%vanishing, last
               j = size(values) - last + k
               values(j:) = values(j:) + sums(k)*sector%factor(:last - k + 1)
               sizes(j:) = sizes(j:) + magnified(k)*abs(sector%factor(:last - k + 1))
            end do
         end block
      end associate
   end subroutine evaluate_grid
end module sectorc_product_sectors
