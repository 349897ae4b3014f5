!> Choose the deformation of a piece for low variance, from points that do not enter the estimate.
!>
!> A common size is found by halving from far too large. Each lambda_k, and the sharpness for each polynomial, is then
!> moved up or down for as long as that lowers the mean square of the integrand and the contour stays valid.
module sectorc_tune_sector_contour
   use sectorc_sample_integrand, only: integrand_t, new_integrand, evaluate_block
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_contour_shape, only: shape_t
   use sectorc_model, only: term_t
   use sectorc_piece_record, only: piece_t
   use sectorc_sample_unit_cube, only: lattice_t, shifted_lattice, lattice_block, periodise, korobov_11
   use sectorc_sample_replica, only: blocks_in
   use sectorc_sample_lane_sums, only: any_positive, sum_of_squares
   implicit none(type, external)
   private
   public :: tune_contour

   real(dp), parameter :: invalid = huge(1.0_dp)
   !> A change must be better by this factor, since small gains are mostly noise.
   real(dp), parameter :: worthwhile = 0.97_dp
   !> A contour must still be valid when it is this much larger, for the sake of the points not yet seen.
   real(dp), parameter :: margin = 1.25_dp
   !> Between two close zeros, a very steep contour packs the whole integral into a layer that no sample sees, and so
   !> would seem best. This bounds the steepness.
   real(dp), parameter :: steepest = 16

contains

   !> `contour` is all zero the first time, and is refined after that. It stays zero if no valid one is found.
   subroutine tune_contour(term, piece, level, key, contour)
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      integer, intent(in) :: level
      integer(i8), intent(in) :: key
      real(dp), intent(inout) :: contour(:)
      type(integrand_t) :: integrand
      real(dp), allocatable :: best(:)
      real(dp) :: least, largest_lambda

      if (all(piece%signs /= 0)) return
      call new_integrand(integrand, term, piece, contour, shape_t(), key)
      best = integrand%contour
      largest_lambda = steepest*maxval(piece%largest/piece%smallest, mask=piece%signs == 0)
      least = invalid
      if (any(best /= 0)) call try([best])
      call scan_sizes()
      if (least == invalid) return
      call sweep(2.0_dp)
      call sweep(1.4_dp)
      contour(:size(best)) = best

   contains

      subroutine try(trial)
         real(dp), intent(in) :: trial(:)
         real(dp) :: found

         if (any(trial(:term%dimension) > largest_lambda)) return
         integrand%contour = trial
         found = mean_square(integrand, level, key)
         if (found >= worthwhile*least) return
         ! A search can hide a peak between the points of one sample, so a second one must agree.
         integrand%contour(:term%dimension) = margin*trial(:term%dimension)
         found = max(found, mean_square(integrand, level, key + 1))
         if (found >= worthwhile*least) return
         least = found
         best = trial
      end subroutine try

      subroutine scan_sizes()
         real(dp) :: lambda, sharpness(size(piece%signs))

         lambda = largest_lambda
         sharpness = 1/(piece%largest*piece%smallest)
         do while (lambda > merge(1e-6_dp, 0.2_dp, least == invalid))
            call try([spread(lambda, 1, term%dimension), sharpness])
            lambda = lambda/2
         end do
      end subroutine scan_sizes

      subroutine sweep(step)
         real(dp), intent(in) :: step
         logical :: is_lambda(size(best))
         integer :: j, k

         is_lambda = [(k <= term%dimension, k=1, size(best))]
         do k = 1, size(best)
            if (is_lambda(k)) then
               call move(merge(step, 1.0_dp, [(j == k, j=1, size(best))]))
            else if (piece%signs(k - term%dimension) == 0) then
               call move(merge(step**3, 1.0_dp, [(j == k, j=1, size(best))]))
            end if
         end do
         call move(merge(step, step**2, is_lambda))
      end subroutine sweep

      subroutine move(factors)
         real(dp), intent(in) :: factors(:)
         logical :: moved

         call follow(factors, moved)
         if (.not. moved) call follow(1/factors, moved)
      end subroutine move

      !> Take the step a few times, for as long as it helps.
      subroutine follow(factors, moved)
         real(dp), intent(in) :: factors(:)
         logical, intent(out) :: moved
         real(dp) :: before
         integer :: repeat

         do repeat = 1, 3
            before = least
            call try(best*factors)
            if (least == before) exit
         end do
         moved = repeat > 1
      end subroutine follow
   end subroutine tune_contour

   real(dp) function mean_square(integrand, level, key) result(total)
      type(integrand_t), intent(in) :: integrand
      integer, intent(in) :: level
      integer(i8), intent(in) :: key
      type(lattice_t) :: lattice
      real(dp) :: t(lanes, integrand%dimension), w(lanes, integrand%dimension), f(lanes, integrand%columns + 1)
      real(dp) :: squares
      integer :: number

      call shifted_lattice(lattice, level, integrand%dimension, key, 0)
      squares = 0
      total = invalid
      do number = 1, blocks_in(level)
         call lattice_block(lattice, t)
         call periodise(korobov_11, integrand%dimension, t, w)
         call evaluate_block(integrand, t, w, f)
         if (any_positive(f(:, integrand%columns + 1))) return
         squares = squares + sum_of_squares(integrand%columns, f)
      end do
      if (squares < invalid) total = squares
   end function mean_square
end module sectorc_tune_sector_contour
