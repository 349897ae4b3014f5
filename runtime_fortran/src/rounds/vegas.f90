!> Random points through a grid that is adapted first. A replica is one iteration.
module sectorc_rounds_vegas
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: term_t
   use sectorc_piece_record, only: piece_t
   use sectorc_rounds_allocation, only: few, level_for
   use sectorc_rounds_sampler, only: sampler_t
   use sectorc_rounds_state, only: progress_t
   use sectorc_sample_replica, only: by_grid
   implicit none(type, external)
   private
   public :: new_vegas

   type, extends(sampler_t) :: vegas_t
   contains
      procedure, nopass :: plan_piece => plan_iterations, transform
   end type vegas_t

contains

   type(vegas_t) function new_vegas() result(self)
      self%fixed_rate = 1
      self%points_per_grid = 4e4_dp
   end function new_vegas

   !> Iterations of any length can be pooled.
   pure subroutine plan_iterations(piece, gain, wanted, rate, keeps)
      type(progress_t), intent(inout) :: piece
      real(dp), intent(in) :: gain, rate
      integer, intent(in) :: wanted
      logical, intent(in) :: keeps

      piece%planned_replicas = max(wanted, 2*few)
      piece%planned_level = level_for(merge(max(gain - 1, 0.5_dp), gain, keeps)*piece%points/piece%planned_replicas/1.15_dp)
      if (.not. keeps) piece%replicas = 0
   end subroutine plan_iterations

   pure integer function transform(term, piece, level)
      type(term_t), intent(in) :: term
      type(piece_t), intent(in) :: piece
      integer, intent(in) :: level

      transform = by_grid
   end function transform
end module sectorc_rounds_vegas
