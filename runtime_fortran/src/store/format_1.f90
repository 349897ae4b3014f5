!> Take the estimate out of a checkpoint of format 1 or 1.1. None of the methods that made it is needed.
!>
!> Its doubles are: 6 for the run; 12 arrays with one for each piece; the means, variances, magnitudes and skews of the
!> pieces; their contours and VEGAS grids; any shared contours, with the estimates that stood while those changed; any
!> grids of product rules; and the records of unfinished jobs.
module sectorc_store_format_1
   use sectorc_base_failure, only: failure_t, needs_multiplying, needs_kernels, needs_deformed_kernels
   use sectorc_base_kinds, only: dp
   use sectorc_base_permutations, only: orbits_under, on_pairs
   use sectorc_integrator_estimate, only: estimate_t, sum_of_means, add_estimate
   use sectorc_integrator_interface, only: integrator_t
   use sectorc_integrator_plan, only: on_own_contours, on_axis, on_one_contour
   use sectorc_model, only: model_t
   use sectorc_store_header, only: title, newline, entry_of
   use sectorc_team_planning, only: is_rewritten, lacks
   implicit none(type, external)
   private
   public :: is_format_1, is_unsplit, is_of_this_build, check_build_for, read_estimate

   integer, parameter :: run_words = 6, piece_words = 12, tuning_words = 8, edges = 33, invalid = 3
   integer, parameter :: points = 8, chi2 = 9, freedom = 10, evaluations = 11, operations = 12

contains

   pure logical function is_format_1(header)
      character(*), intent(in) :: header

      is_format_1 = index(header, title//"1"//newline) == 1 .or. index(header, title//"1.1"//newline) == 1
   end function is_format_1

   !> Whether it was made with numerators multiplied out and the domain whole.
   pure logical function is_unsplit(header)
      character(*), intent(in) :: header

      is_unsplit = is_format_1(header) .and. entry_of(header, "method") == ""
   end function is_unsplit

   !> These formats know their input only by a hash that has the sectors in it too.
   pure logical function is_of_this_build(model, header)
      type(model_t), intent(in) :: model
      character(*), intent(in) :: header

      is_of_this_build = entry_of(header, "integral") == " "//model%cell_layout
      if (entry_of(header, "method") /= " tables") is_of_this_build = entry_of(header, "integral") == " "//model%layout
   end function is_of_this_build

   !> Fail if another build of this input may have the hash.
   pure subroutine check_build_for(model, header, failure)
      type(model_t), intent(in) :: model
      character(*), intent(in) :: header
      type(failure_t), allocatable, intent(out) :: failure
      integer :: k

      if (.not. is_format_1(header) .or. entry_of(header, "method") == " tables") return
      if (is_unsplit(header) .and. is_rewritten(model)) then
         call lacks(needs_multiplying, failure)
      else if (is_of_this_build(model, header)) then
         return
      else if (.not. model%has_kernels) then
         call lacks(needs_kernels, failure)
      else if (any([(any(model%terms(k)%kernels%shared), k=1, size(model%terms))])) then
         call lacks(needs_deformed_kernels, failure)
      end if
   end subroutine check_build_for

   !> It is left unallocated if the run had none yet. `rules` has the sectors that had product rules, and no grid done.
   subroutine read_estimate(model, header, numbers, has_pieces, rules, estimate)
      type(model_t), intent(in) :: model
      character(*), intent(in) :: header
      real(dp), intent(in) :: numbers(:)
      logical, intent(in) :: has_pieces
      class(integrator_t), intent(in) :: rules
      type(estimate_t), allocatable, intent(out) :: estimate
      class(integrator_t), allocatable :: loaded
      type(estimate_t) :: found
      real(dp), allocatable :: pieces(:, :)
      integer :: n, block, first, used, contour, k

      n = 0
      if (has_pieces) n = count_of_pieces(numbers)
      if (has_pieces .and. n == 0) return
      pieces = reshape(numbers(run_words + 1:), [n, piece_words])
      block = 2*model%outputs*n
      first = run_words + piece_words*n
      used = first + 4*block + n*maxval([0, (model%terms(k)%dimension + size(model%terms(k)%factors), k=1, size(model%terms))])
      if (used > size(numbers)) return
      contour = merge(on_own_contours, on_axis, any(numbers(first + 4*block + 1:used) /= 0))
      if (entry_of(header, "integrator") == " vegas") used = used + n*edges*maxval([0, model%terms%dimension])
      if (has_shared_contours(numbers(used + 1:))) then
         contour = on_one_contour
         k = used + 1
         used = k + size(model%terms)*(tuning_words + shape_words(model)) + 3*block
         if (numbers(k) > 0) first = used - 3*block
      end if
      found = sum_of_means(array(first), array(first + block), array(first + 2*block))
      found%parts = found%parts(:, :0)
      found%contour = contour
      found%evaluations = sum(pieces(:, evaluations))
      found%chi2 = sum(pieces(:, chi2))
      found%degrees_of_freedom = sum(pieces(:, freedom))
      if (rules%is_busy()) then
         if (.not. has_sectors_of(rules%saved(), numbers(used + 1:))) return
         allocate (loaded, source=rules)
         call loaded%load(numbers(used + 1:))
         if (.not. loaded%has_estimate()) return
         used = used + size(loaded%saved())
         call add_estimate(found, loaded%estimate(model%outputs))
      end if
      if (all_valid(numbers(used + 1:))) estimate = found

   contains

      pure function array(before)
         integer, intent(in) :: before
         real(dp) :: array(2, model%outputs, n)

         array = reshape(numbers(before + 1:before + block), shape(array))
      end function array
   end subroutine read_estimate

   !> It was not stored. Only the right count finds small levels, and growing numbers of points, evaluations and operations.
   pure integer function count_of_pieces(numbers) result(n)
      real(dp), intent(in) :: numbers(:)

      do n = 1, (size(numbers) - run_words)/piece_words
         if (numbers(run_words + n) < 1 .or. numbers(run_words + n) > 99) exit
         associate (p => numbers(run_words + (points - 1)*n + 1:run_words + points*n), &
                    e => numbers(run_words + (evaluations - 1)*n + 1:run_words + evaluations*n), &
                    o => numbers(run_words + (operations - 1)*n + 1:run_words + operations*n))
            if (all(p > 200 .and. e >= p .and. o > e)) return
         end associate
      end do
      n = 0
   end function count_of_pieces

   !> Grids are stored as four numbers, one for each sector, and the sector of each grid; the first grids are in order.
   pure logical function has_sectors_of(fresh, stored)
      real(dp), intent(in) :: fresh(:), stored(:)
      integer :: n

      n = size(fresh) - 4 - 4*nint(fresh(1))
      has_sectors_of = size(stored) >= 4 + 2*n
      if (has_sectors_of) has_sectors_of = all(stored(5 + n:4 + 2*n) == fresh(5 + n:4 + 2*n))
   end function has_sectors_of

   !> They start with a flag and a scale, where grids start with two counts, and a job has at least eight items.
   pure logical function has_shared_contours(rest)
      real(dp), intent(in) :: rest(:)

      has_shared_contours = size(rest) > 1
      if (has_shared_contours) has_shared_contours = rest(1) <= 1 .and. rest(2) < 8
   end function has_shared_contours

   !> Four, and one for each orbit of variables and of unordered pairs.
   pure integer function shape_words(model) result(words)
      type(model_t), intent(in) :: model
      integer :: k, n, i, j

      words = 0
      do k = 1, size(model%terms)
         n = size(model%terms(k)%orbits)
         associate (moves => model%terms(k)%symmetries, swap => reshape([((j + n*(i - 1), i=1, n), j=1, n)], [n*n, 1]))
            words = max(words, 4 + count(orbits_under(moves(:n, :)) == [(i, i=1, n)]) &
                        + count(orbits_under(reshape([on_pairs(moves(:n, :), moves(:n, :)), swap], [n*n, size(moves, 2) + 1])) &
                                == [(i, i=1, n*n)]))
         end associate
      end do
   end function shape_words

   !> Whether no unfinished job has found its contour invalid. Each has its piece, its items, its points and its records,
   !> whose length is the one that makes the jobs end with the file.
   pure logical function all_valid(jobs)
      real(dp), intent(in) :: jobs(:)
      integer :: length, used, items

      all_valid = size(jobs) == 0
      do length = 6, size(jobs), 4
         used = 0
         all_valid = .true.
         do while (used + 3 < size(jobs))
            if (jobs(used + 2) < 1 .or. jobs(used + 2) > (size(jobs) - used)/length) exit
            items = nint(jobs(used + 2))
            all_valid = all_valid .and. all(jobs(used + 4:min(size(jobs), used + 3 + length*items):length) /= invalid)
            used = used + 3 + length*items
         end do
         if (used == size(jobs)) return
         all_valid = .false.
      end do
   end function all_valid
end module sectorc_store_format_1
