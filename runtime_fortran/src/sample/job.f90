!> A job is a number of independent replicas of one rule, applied to one piece.
!>
!> It is cut into items in a way that depends on nothing but the job. Each item leaves a record, and the records are
!> added in order, so the digits do not depend on threads, ranks or interruptions.
module sectorc_sample_job
   use sectorc_base_kinds, only: dp, i8, lanes
   use sectorc_sample_replica, only: blocks_in
   implicit none(type, external)
   private
   public :: job_t, items_in

   !> How an item or a job stands. If the items of a job differ, the largest counts.
   integer, parameter, public :: complete = 0, not_finite = 1, not_done = 2, invalid_contour = 3
   !> Places in an item's record. The magnitudes follow the sums.
   integer, parameter, public :: its_status = 1, its_squares = 2, its_sums = 3

   type :: job_t
      !> `items` is for one replica.
      integer :: piece, level, replicas, items, transform
      integer(i8) :: key
      !> In one replica.
      real(dp) :: points
   end type job_t

contains

   !> An item cannot be interrupted, so it is at most about a tenth of a second of work.
   elemental integer function items_in(level, cost) result(items)
      integer, intent(in) :: level
      real(dp), intent(in) :: cost
      integer, parameter :: blocks_per_item = 256, usual_items = 64
      real(dp), parameter :: operations_per_item = 5e8_dp, most_items = 2048

      items = min(usual_items, (blocks_in(level) + blocks_per_item - 1)/blocks_per_item)
      items = min(max(items, ceiling(min(cost*lanes*blocks_in(level)/operations_per_item, most_items))), blocks_in(level))
   end function items_in
end module sectorc_sample_job
