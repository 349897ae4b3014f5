!> Record the tape of one cell from the tables of its integral.
module sectorc_contour_recording
   use sectorc_base_kinds, only: dp, pi
   use sectorc_base_orders, only: orders_t
   use sectorc_base_linear_algebra, only: solution
   use sectorc_contour_cell, only: cell_t
   use sectorc_contour_face, only: sector_t, sector_terms_t
   use sectorc_contour_subtraction, only: record_subtracted
   use sectorc_model, only: term_t, terms_t, slopes_in
   use sectorc_polynomial_in_sector, only: exponents_in
   use sectorc_tape_jets, only: jets_with
   use sectorc_tape_layout, only: laid_out
   use sectorc_tape_recorder, only: recorder_t, value_t, zero, one, start_recording, reserve, literal, add, closed, column_of
   implicit none(type, external)
   private
   public :: recorded_cell, derivatives_for, auxiliary_orders

   !> No phase may come within an eighth of a turn of its branch cut, which leaves a forbidden quadrant.
   real(dp), parameter :: widest_phase = 0.75_dp*pi

contains

   elemental integer function derivatives_for(a)
      real(dp), intent(in) :: a

      derivatives_for = max(0, ceiling(-1 - a))
   end function derivatives_for

   !> The outputs are the terms from `first` on: real parts, and if `is_complex` imaginary parts and the check of the contour.
   function recorded_cell(term, rays, slots, steering, side, orders, first, is_complex, is_steep) result(cell)
      type(term_t), intent(in) :: term
      integer, intent(in) :: rays(:)
      complex(dp), intent(in) :: slots(0:)
      !> The factor that the contour follows, or 0; and -1 if the contour is mirrored.
      integer, intent(in) :: steering, side
      type(orders_t), intent(in) :: orders
      integer, intent(in) :: first
      logical, intent(in) :: is_complex, is_steep
      type(cell_t) :: cell
      type(recorder_t) :: rec
      type(sector_t) :: sector
      type(value_t) :: terms(size(orders%degrees)), check
      integer, allocatable :: auxiliaries(:, :), parts(:)
      integer :: k

      call start_recording(rec, 2*size(rays))
      sector%a = term%ray_a(rays)
      sector%b = slopes_in(term, rays)
      sector%orders = orders
      sector%function = term%function
      sector%is_steep = is_steep
      sector%slots = slots(1:)
      sector%steering = steering
      sector%reach = zero
      auxiliaries = auxiliary_orders(term)
      call set_jets(sector, auxiliaries)
      cell%numbers = [(term%factors(k)%numbers, term%factors(k)%auxiliary_terms%numbers, k=1, size(term%factors)), &
                      term%numerator%numbers, (term%arguments(k)%numbers, k=1, size(term%arguments))]
      cell%coefficients_at = reserve(rec, 2*size(cell%numbers))
      allocate (cell%slots(0), sector%factors(size(term%factors)), sector%arguments(size(term%arguments)))
      do k = 1, size(term%factors)
         call append_terms(sector%factors(k), term%factors(k)%terms_t, k)
         call append_terms(sector%factors(k), term%factors(k)%auxiliary_terms, k)
         sector%factors(k)%a = term%factors(k)%a
         sector%factors(k)%b = [term%factors(k)%c, term%factors(k)%b]
      end do
      call append_terms(sector%numerator, term%numerator, size(term%factors) + 1)
      do k = 1, size(term%arguments)
         call append_terms(sector%arguments(k), term%arguments(k), size(term%factors) + 1 + k)
      end do
      if (steering > 0) call prepare_contour(rec, term, rays, slots, side, sector, cell)

      terms = record_subtracted(rec, sector, cell)
      call add(rec, 1.0_dp, sector%reach)
      call add(rec, -widest_phase, one)
      check = closed(rec)
      parts = terms(first:)%re
      if (is_complex) parts = [parts, terms(first:)%im, check%re]
      do k = 1, size(parts)
         parts(k) = column_of(rec, parts(k))
      end do
      cell%tape = laid_out(rec, parts)

   contains

      subroutine append_terms(p, terms, number)
         type(sector_terms_t), intent(inout) :: p
         type(terms_t), intent(in) :: terms
         integer, intent(in) :: number
         integer :: exponents(size(rays), size(terms%numbers)), places(2, size(terms%numbers)), components(size(terms%numbers))
         integer :: n, a

         n = size(term%rays, 1)
         exponents = exponents_in(term, terms, number, rays)
         components = 1
         do a = 1, size(components)
            places(:, a) = cell%coefficients_at + 2*(size(cell%slots) + a) - [1, 0]
            if (terms%slots(a) == 0) places(1, a) = literal(rec, terms%numbers(a))
            if (aimag(slots(terms%slots(a))) == 0) places(2, a) = 0
            if (size(terms%exponents, 1) == n) cycle
            components(a) = findloc(all(auxiliaries == spread(abs(terms%exponents(n + 1:, a)), 2, size(auxiliaries, 2)), dim=1), &
                                    .true., 1)
         end do
         cell%slots = [cell%slots, terms%slots]
         if (.not. allocated(p%eps)) allocate (p%exponents(size(rays), 0), p%places(2, 0), p%eps(0), p%components(0))
         p%eps = [p%eps, terms%eps]
         p%components = [p%components, components]
         p%exponents = reshape([p%exponents, exponents], [size(rays), size(p%eps)])
         p%places = reshape([p%places, places], [2, size(p%eps)])
      end subroutine append_terms
   end function recorded_cell

   !> (auxiliary, component): all the orders up to those of each term of the numerator, lowest first.
   pure function auxiliary_orders(term) result(orders)
      type(term_t), intent(in) :: term
      integer, allocatable :: orders(:, :)
      integer :: raised(size(term%auxiliary_rays, 1)), k, i, c

      allocate (orders(size(raised), 1), source=0)
      k = 1
      associate (wanted => -term%numerator%exponents(size(term%rays, 1) + 1:, :))
         do while (k <= size(orders, 2))
            do i = 1, size(raised)
               raised = orders(:, k)
               raised(i) = raised(i) + 1
               if (.not. any([(all(raised <= wanted(:, c)), c=1, size(wanted, 2))])) cycle
               if (any([(all(raised == orders(:, c)), c=1, size(orders, 2))])) cycle
               orders = reshape([orders, raised], shape(orders) + [0, 1])
            end do
            k = k + 1
         end do
      end associate
   end function auxiliary_orders

   pure subroutine set_jets(sector, auxiliaries)
      type(sector_t), intent(inout) :: sector
      integer, intent(in) :: auxiliaries(:, :)
      integer, allocatable :: box(:, :)
      integer :: d, j, k

      d = size(sector%a)
      sector%derivatives = derivatives_for(sector%a)
      sector%strides = [(product(sector%derivatives(:j - 1) + 1), j=1, d)]
      box = reshape([(mod(k/sector%strides, sector%derivatives + 1), k=0, product(sector%derivatives + 1) - 1)], &
                    [d, product(sector%derivatives + 1)])
      sector%jets = jets_with(box)
      sector%full = jets_with(all_pairs(box, auxiliaries))
      if (size(sector%function) > 0) sector%wide = jets_with(all_pairs(box, sector%orders%exponents))
   end subroutine set_jets

   pure function all_pairs(fast, slow) result(pairs)
      integer, intent(in) :: fast(:, :), slow(:, :)
      integer :: pairs(size(fast, 1) + size(slow, 1), size(fast, 2)*size(slow, 2)), k, c

      pairs = reshape([((fast(:, k), slow(:, c), k=1, size(fast, 2)), c=1, size(slow, 2))], shape(pairs))
   end function all_pairs

   subroutine prepare_contour(rec, term, rays, slots, side, sector, cell)
      type(recorder_t), intent(inout) :: rec
      type(term_t), intent(in) :: term
      integer, intent(in) :: rays(:), side
      complex(dp), intent(in) :: slots(0:)
      type(sector_t), intent(inout) :: sector
      type(cell_t), intent(inout) :: cell
      real(dp) :: matrix(size(term%rays, 1), size(term%rays, 1))
      integer, allocatable :: firsts(:)
      integer :: a, j, d

      d = size(rays)
      cell%side = side
      ! In a projective integral the overall scale completes the rays.
      matrix = 1
      matrix(:d, :) = transpose(term%rays(:, rays))
      allocate (cell%coordinates(d, size(matrix, 1)), cell%subsets(0), cell%inverses_at(0), firsts(0))
      do j = 1, d
         cell%coordinates(j, :) = solution(matrix, [(merge(1.0_dp, 0.0_dp, a == j), a=1, size(matrix, 1))])
      end do
      associate (f => term%factors(sector%steering))
         allocate (sector%classes(size(f%numbers)))
         do a = 1, size(f%numbers)
            sector%classes(a) = findloc(f%slots(firsts) == f%slots(a) .and. f%numbers(firsts) == f%numbers(a), .true., 1)
            if (sector%classes(a) > 0) cycle
            firsts = [firsts, a]
            sector%classes(a) = size(firsts)
         end do
         cell%sizes = abs(f%numbers(firsts)*slots(f%slots(firsts)))
         cell%degree = max(1, maxval(sector%factors(sector%steering)%exponents(:, :size(f%numbers))))
      end associate
      cell%scalars_at = reserve(rec, 4)
      cell%shift_at = reserve(rec, d)
      cell%metric_at = reserve(rec, d*d)
      cell%weights_at = reserve(rec, cell%degree*size(firsts))
   end subroutine prepare_contour
end module sectorc_contour_recording
