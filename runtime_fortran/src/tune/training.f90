!> Train a shared contour and the maps of its pieces, by stochastic gradient descent on their roughness.
!>
!> The cost of an integration is about the sum over its pieces of a small power of their roughness. So each step draws a
!> few pieces by their shares in that cost, and follows the logarithm. The shape moves as in Adam (Kingma and Ba). A map
!> is visited only a few times, so all its numbers have one step size. Every lattice has a new shift, and none of its
!> points enters the estimate. The maps of bundles are part of the shape, and their scouts set out afresh in each cell.
module sectorc_tune_training
   use sectorc_base_deadline, only: deadline_t, is_past
   use sectorc_base_kinds, only: dp, i8
   use sectorc_base_random, only: key_of, uniform
   use sectorc_contour_maps, only: map_size, tame_map
   use sectorc_contour_shape, only: form_t, shape_t, shape_of, number_slopes, within_bounds
   use sectorc_model, only: model_t
   use sectorc_parallel_ranks, only: this_rank, rank_count, add_over_ranks
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_integrand, only: scout_count
   use sectorc_tune_gradients, only: gradient_t, find_gradient
   use sectorc_tune_lines, only: smooth_t, find_line_gradient, line_count
   use sectorc_tune_spectrum, only: spectrum_t, new_spectrum
   use sectorc_tune_trial_points, only: trial_t, new_trial
   implicit none(type, external)
   private
   public :: lesson_t, train

   !> The operations of a gradient over those of a value.
   real(dp), parameter, public :: gradient_cost = 6
   integer, parameter, public :: batch = 4

   !> A stretch of training that is lost unless it is finished.
   type :: lesson_t
      !> The steps, the points of each lattice, and the output whose error matters most.
      integer :: steps, points, focus
      !> The size of the first step and of the last, as parts of the largest; and the margin that phases should keep.
      real(dp) :: rates(2), margin
      logical :: moves_maps
      integer(i8) :: key
      type(deadline_t) :: deadline
   end type lesson_t

   !> What has been seen of one piece: how often, its usual roughness, and the means for its map.
   type :: memory_t
      real(dp) :: visits = 0, usual = 0, square = 0
      real(dp), allocatable :: momentum(:)
   end type memory_t

   real(dp), parameter :: shape_step = 0.015_dp, map_step = 0.08_dp
   real(dp), parameter :: golden = (sqrt(5.0_dp) - 1)/2

contains

   !> `chances` add up to 1, and `maps` is (number, piece).
   subroutine train(model, form, pieces, smooth, chances, lesson, numbers, maps, is_finished)
      type(model_t), intent(in) :: model
      type(form_t), intent(in) :: form
      type(piece_t), intent(in) :: pieces(:)
      !> One for each piece if the contour is for product rules, and else none.
      type(smooth_t), intent(in) :: smooth(:)
      real(dp), intent(in) :: chances(:)
      type(lesson_t), intent(in) :: lesson
      real(dp), intent(inout) :: numbers(form%size), maps(:, :)
      logical, intent(out) :: is_finished
      type(spectrum_t) :: spectrum
      type(shape_t) :: shape
      type(gradient_t) :: gradients(batch)
      type(memory_t) :: memories(size(pieces))
      !> (whether it is too late, roughness, slopes by the numbers, slopes by the map, scouts; draw)
      real(dp) :: found(-1:form%size + map_size(size(pieces(1)%rays)) + scout_count*size(pieces(1)%rays), batch)
      real(dp) :: running(size(pieces)), slopes(form%size), mean(form%size), square(form%size), rate, usual_norm
      integer :: drawn(batch), step, k, d, scouts_at

      d = size(pieces(1)%rays)
      scouts_at = form%size + map_size(d)
      if (size(smooth) == 0) call new_spectrum(spectrum, lesson%points, size(pieces(1)%rays))
      mean = 0
      square = 0
      usual_norm = 0
      is_finished = .true.
      do step = 1, lesson%steps
         rate = min(1.0_dp, step/5.0_dp)*(lesson%rates(1) + (lesson%rates(2) - lesson%rates(1))*(step - 1)/lesson%steps)
         shape = shape_of(form, numbers, 1.0_dp)
         if (mod(step, 16) == 1) running = running_chances(chances, memories, pieces%cost)
         drawn = [(1 + count(running(:size(running) - 1) < modulo(uniform(lesson%key, 0_i8) + (step*batch + k)*golden, 1.0_dp)), &
                   k=1, batch)]
         found = 0
         !$omp parallel do default(none) schedule(dynamic) shared(this_rank, rank_count)
         do k = this_rank + 1, batch, rank_count
            call look_at(k)
         end do
         if (is_past(lesson%deadline)) found(-1, 1) = 1
         call add_over_ranks(size(found), found)
         is_finished = found(-1, 1) == 0
         if (.not. is_finished) return
         slopes = 0
         do k = 1, batch
            if (.not. found(0, k) > 0) cycle
            call note_visit(memories(drawn(k)), found(0, k))
            call heed(found(1:form%size, k), (step - 1)*batch + k)
            if (allocated(pieces(1)%bundle)) cycle
            if (lesson%moves_maps) call move_map(memories(drawn(k)), found(form%size + 1:scouts_at, k), rate, maps(:, drawn(k)))
            call tame_map(d, maps(:, drawn(k)))
            maps(map_size(d) + 1:map_size(d) + scout_count*d, drawn(k)) = found(scouts_at + 1:, k)
         end do
         if (form%size == 0) cycle
         mean = 0.8_dp*mean + 0.2_dp*slopes
         square = square + (slopes**2 - square)/min(step, 50)
         numbers = numbers - shape_step*rate*form%paces*mean/sqrt(square + sum(square)/form%size/100 + 1e-12_dp)
         numbers = within_bounds(form, numbers)
      end do

   contains

      subroutine look_at(draw)
         integer, intent(in) :: draw
         type(trial_t) :: trial

         associate (g => gradients(draw), piece => pieces(drawn(draw)), scouts => found(scouts_at + 1:, draw), &
                    key => key_of(lesson%key, [step, draw]))
            if (.not. allocated(piece%bundle)) scouts = maps(map_size(d) + 1:map_size(d) + scout_count*d, drawn(draw))
            if (size(smooth) > 0) then
               call find_line_gradient(smooth(drawn(draw)), piece, shape, scouts, lesson%points/line_count, lesson%margin, key, g)
            else
               call new_trial(trial, model, piece, maps(:, drawn(draw)), shape, lesson%focus, spectrum%points, key)
               call find_gradient(trial, spectrum, lesson%margin, key + 1, scouts, g)
            end if
            if (.not. g%roughness > 1e-280_dp) return
            found(0, draw) = g%roughness
            if (form%bending > 0) found(1:form%bending, draw) = number_slopes(form, numbers, shape, g%by_shape)
            if (size(smooth) == 0) found(form%size + 1:scouts_at, draw) = g%by_map
            if (allocated(piece%bundle)) found(form%bending + trial%integrand%map_places, draw) = g%by_map
         end associate
         if (.not. sum(abs(found(1:, draw))) < 1e100_dp) found(:, draw) = 0
      end subroutine look_at

      !> No gradient counts for much more than is usual.
      subroutine heed(own, count)
         real(dp), intent(in) :: own(:)
         integer, intent(in) :: count
         real(dp) :: norm

         norm = sqrt(sum((own*form%paces)**2))
         usual_norm = usual_norm + (norm - usual_norm)/min(count, 20)
         slopes = slopes + own/max(1.0_dp, norm/(3*usual_norm + tiny(norm)))
      end subroutine heed
   end subroutine train

   !> The sums of the chances of the pieces so far. Half is as given, and half follows what has been seen since.
   pure function running_chances(given, memories, costs) result(running)
      real(dp), intent(in) :: given(:), costs(:)
      type(memory_t), intent(in) :: memories(:)
      real(dp) :: running(size(given))
      integer :: k

      running = (memories%usual*costs**2)**(1/3.0_dp)
      running = merge((given + running*sum(given, mask=running > 0)/(sum(running) + tiny(running)))/2, given, running > 0)
      do k = 2, size(running)
         running(k) = running(k - 1) + running(k)
      end do
   end function running_chances

   !> Its roughness falls fast at first, so the mean forgets.
   pure subroutine note_visit(memory, roughness)
      type(memory_t), intent(inout) :: memory
      real(dp), intent(in) :: roughness

      memory%visits = memory%visits + 1
      memory%usual = memory%usual + (roughness - memory%usual)/min(memory%visits, 3 + memory%visits/10)
   end subroutine note_visit

   pure subroutine move_map(memory, slopes, rate, map)
      type(memory_t), intent(inout) :: memory
      real(dp), intent(in) :: slopes(:), rate
      real(dp), intent(inout) :: map(:)

      if (.not. allocated(memory%momentum)) allocate (memory%momentum(size(slopes)), source=0.0_dp)
      memory%momentum = 0.6_dp*memory%momentum + slopes
      memory%square = memory%square + (sum(slopes**2)/size(slopes) - memory%square)/min(memory%visits, 8.0_dp)
      associate (own => map(:size(slopes)), step => map_step*rate**0.75_dp/sqrt((1 + memory%visits/10)*(memory%square + 1e-3_dp)))
         own = own - step*memory%momentum
      end associate
   end subroutine move_map
end module sectorc_tune_training
