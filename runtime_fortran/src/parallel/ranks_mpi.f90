!> The processes that share an integration, through MPI. Until `start_ranks` is called, a process works alone.
module sectorc_parallel_ranks
   use mpi_f08, only: MPI_Init_thread, MPI_Finalize, MPI_Comm_rank, MPI_Comm_size, MPI_Allreduce, MPI_COMM_WORLD, &
                      MPI_THREAD_FUNNELED, MPI_IN_PLACE, MPI_DOUBLE_PRECISION, MPI_SUM
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: start_ranks, stop_ranks, add_over_ranks

   logical, protected, public :: has_mpi = .true.
   integer, protected, public :: this_rank = 0, rank_count = 1

contains

   subroutine start_ranks()
      integer :: provided

      call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
      call MPI_Comm_rank(MPI_COMM_WORLD, this_rank)
      call MPI_Comm_size(MPI_COMM_WORLD, rank_count)
   end subroutine start_ranks

   subroutine stop_ranks()
      call MPI_Finalize()
   end subroutine stop_ranks

   !> Each entry is computed by one rank and is zero on the others, so the sum is exact and its order does not matter.
   subroutine add_over_ranks(n, values)
      integer, intent(in) :: n
      real(dp), intent(inout) :: values(n)

      if (rank_count > 1) call MPI_Allreduce(MPI_IN_PLACE, values, n, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD)
   end subroutine add_over_ranks
end module sectorc_parallel_ranks
