!> How many threads to use, and when.
module sectorc_parallel_threads
   use omp_lib, only: omp_get_max_threads
   use sectorc_base_kinds, only: dp
   implicit none(type, external)
   private
   public :: default_threads, cpu_quota, worth_sharing

   !> What one step of the code that prepares a point costs, in operations of a vectorised kernel.
   real(dp), parameter, public :: scalar_step = 50

contains

   !> On a busy machine, threads wait for each other's turn at the end of a parallel region. A few milliseconds of
   !> work are done sooner by one.
   elemental logical function worth_sharing(operations)
      real(dp), intent(in) :: operations

      worth_sharing = operations > 3e7_dp
   end function worth_sharing

   !> OMP_NUM_THREADS, or else the cores that the process may use, within any quota that its container has.
   integer function default_threads() result(threads)
      integer :: status

      threads = omp_get_max_threads()
      call get_environment_variable("OMP_NUM_THREADS", status=status)
      if (status /= 0) threads = min(threads, cpu_quota(""))
   end function default_threads

   !> The least quota, in whole cores, of the process's control groups and their parents. `root` goes before each path.
   integer function cpu_quota(root) result(cores)
      character(*), intent(in) :: root
      character(4096) :: line
      character(:), allocatable :: group, controllers
      integer :: unit, status, first, second

      cores = huge(cores)
      open (newunit=unit, file=root//"/proc/self/cgroup", action="read", status="old", iostat=status)
      if (status /= 0) return
      do
         read (unit, "(a)", iostat=status) line
         if (status /= 0) exit
         first = index(line, ":")
         second = first + index(line(first + 1:), ":")
         controllers = ","//line(first + 1:second - 1)//","
         group = trim(line(second + 1:))
         do while (controllers == ",," .or. index(controllers, ",cpu,") > 0)
            if (controllers == ",,") then
               cores = min(cores, whole_cores(first_line(root//"/sys/fs/cgroup"//group//"/cpu.max")))
            else
               cores = min(cores, whole_cores(first_line(root//"/sys/fs/cgroup/cpu"//group//"/cpu.cfs_quota_us") &
                                              //first_line(root//"/sys/fs/cgroup/cpu"//group//"/cpu.cfs_period_us")))
            end if
            if (len(group) <= 1) exit
            group = group(:index(group, "/", back=.true.) - 1)
         end do
      end do
      close (unit)
   end function cpu_quota

   !> From a quota and its period. A quota of "max" or -1 is none.
   pure integer function whole_cores(text) result(cores)
      character(*), intent(in) :: text
      real(dp) :: quota, period
      integer :: status

      cores = huge(cores)
      read (text, *, iostat=status) quota, period
      if (status /= 0) return
      if (min(quota, period) > 0) cores = ceiling(min(quota/period, 1e6_dp))
   end function whole_cores

   character(64) function first_line(path) result(line)
      character(*), intent(in) :: path
      integer :: unit, status

      line = ""
      open (newunit=unit, file=path, action="read", status="old", iostat=status)
      if (status /= 0) return
      read (unit, "(a)", iostat=status) line
      if (status /= 0) line = ""
      close (unit)
   end function first_line
end module sectorc_parallel_threads
