!> Notice when mpirun or srun has started the program in a way that wastes the machine or mixes up results.
module sectorc_app_launch
   use omp_lib, only: omp_get_num_procs, omp_get_max_threads
   use sectorc_app_options, only: options_t
   use sectorc_app_system, only: tell
   use sectorc_base_failure, only: failure_t, fail, run_failed
   use sectorc_base_text, only: to_text
   use sectorc_parallel_ranks, only: has_mpi, rank_count
   implicit none(type, external)
   private
   public :: check_launch

   !> Where Open MPI, MPICH and its relatives, and Slurm say how many processes they have started.
   character(*), parameter :: size_variables(*) = [character(20) :: "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", &
                                                   "SLURM_STEP_NUM_TASKS"]

contains

   subroutine check_launch(options, failure)
      type(options_t), intent(in) :: options
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: finding
      integer :: copies, threads

      if (options%check .or. options%help .or. options%version) return
      copies = launched_copies()
      if (copies > 1 .and. rank_count == 1) then
         finding = "this is one of "//to_text(copies)//" copies that each work alone, as "
         if (has_mpi) then
            call fail(failure, run_failed, finding//"it was built with another MPI than the one that started it; use " &
                      //"that MPI's own mpirun, or the right srun --mpi, or compile again with MPIFC set")
         else
            call tell("warning: "//finding//"it was built without MPI; to share one integral, compile with --mpi")
         end if
      end if
      threads = merge(options%settings%threads, omp_get_max_threads(), options%settings%threads > 0)
      if (copies > 0 .and. threads > omp_get_num_procs()) then
         call tell("warning: the launcher has pinned the "//to_text(threads)//" threads of a rank to " &
                   //to_text(omp_get_num_procs())//" of the cores; add --bind-to none to mpirun, or --cpus-per-task to srun")
      end if
   end subroutine check_launch

   !> 0 if no launcher is seen. The innermost launcher counts, and Slurm is the outermost.
   integer function launched_copies() result(copies)
      character(12) :: text
      integer :: k, status

      do k = 1, size(size_variables)
         call get_environment_variable(trim(size_variables(k)), text, status=status)
         if (status == 0) read (text, *, iostat=status) copies
         if (status == 0) return
      end do
      copies = 0
   end function launched_copies
end module sectorc_app_launch
