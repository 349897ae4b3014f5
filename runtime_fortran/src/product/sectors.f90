!> The sectors that are integrated by product rules, at one point, and the rules that they use.
!>
!> Each variable of a sector has an axis: a power, a map, and a rule for each level. Sectors share their axes.
module sectorc_product_sectors
   use sectorc_base_kinds, only: dp
   use sectorc_product_grid, only: nesting_t, sum_over_grid
   use sectorc_product_rule, only: rule_t, new_rule, nodes_in
   use sectorc_tape_machine, only: tape_t
   implicit none(type, external)
   private
   public :: sectors_t, sector_t, axis_t, need_rules, points_of, can_refine, evaluate_grid

   !> The levels of a grid are kept in five bits each.
   integer, parameter, public :: most_variables = 12, top_level = 31
   integer, parameter :: most_nodes = 110
   !> A grid cannot be interrupted.
   real(dp), parameter, public :: most_points = 1e8_dp

   !> As it stands, this is for a variable that nothing depends on.
   type :: axis_t
      real(dp) :: a = 0, b = 0, delta = 1e3_dp
      !> Each level adds `step` nodes.
      integer :: step = 2, orders = 1
   end type axis_t

   type :: sector_t
      !> `lowest` is the order of eps in its first sum, and `vanishing` is how many of its sums are known to be zero.
      integer :: term, number, lowest, vanishing
      !> The axes of its variables, with the poles last. With no variable it has one that nothing depends on.
      integer, allocatable :: axes(:)
      type(nesting_t) :: nesting
      !> The series that multiplies its own, from the prefactor's lowest order, and the sizes of its terms.
      complex(dp), allocatable :: factor(:)
      real(dp), allocatable :: sizes(:)
   end type sector_t

   !> What the sectors of one term share. Tape k gives k orders of its smooth factor, and eps^top is wanted.
   type :: integral_t
      type(tape_t), allocatable :: tapes(:)
      integer :: top
   end type integral_t

   type :: sectors_t
      type(sector_t), allocatable :: list(:)
      !> For each term that has any.
      type(integral_t), allocatable :: integrals(:)
      type(axis_t), allocatable :: axes(:)
      !> For each axis, one for each level. Each is made when it is first needed.
      type(rule_t), allocatable :: rules(:)
   end type sectors_t

contains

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
            real(dp), dimension(0:sectors%integrals(sector%term)%top - sector%lowest) :: sums, magnified

            last = ubound(sums, 1)
            chosen = (top_level + 1)*(sector%axes - 1) + levels + 1
            call sum_over_grid(sector%nesting, sectors%integrals(sector%term)%tapes, sectors%rules, chosen, sums, operations)
            magnified = [(maxval(abs(sums(:k))), k=0, last)]
            do j = 1, size(chosen)
               if (sectors%axes(sector%axes(j))%a > -1) cycle
               do k = last, 0, -1
                  magnified(k) = norm2(magnified(:k)*sectors%rules(chosen(j))%gain(k:0:-1))
               end do
            end do
            values = 0
            sizes = 0
            do k = sector%vanishing, last
               j = size(values) - last + k
               values(j:) = values(j:) + sums(k)*sector%factor(:last - k + 1)
               sizes(j:) = sizes(j:) + magnified(k)*sector%sizes(:last - k + 1)
            end do
         end block
      end associate
   end subroutine evaluate_grid
end module sectorc_product_sectors
