!> The processes that share an integration: in this build, only one. ranks_mpi.f90 has the same symbols, so it
!> can be linked in this one's place with nothing else compiled again.
module sectorc_parallel_ranks
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: start_ranks, stop_ranks, add_over_ranks

   logical, protected, public :: has_mpi = .false.
   integer, protected, public :: this_rank = 0, rank_count = 1

contains

   subroutine start_ranks()
   end subroutine start_ranks

   subroutine stop_ranks()
   end subroutine stop_ranks

   subroutine add_over_ranks(n, values)
      integer, intent(in) :: n
      real(dp), intent(inout) :: values(n)
   end subroutine add_over_ranks
end module sectorc_parallel_ranks
