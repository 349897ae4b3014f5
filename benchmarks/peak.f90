!> Rates of one core: fused multiply-adds, the runtime's logarithm, and the C library's vector logarithm.
program peak
   use sectorc_base_vector_math, only: block_log
   use sectorc_base_kinds, only: dp, lanes
   use sectorc_base_width, only: width
   implicit none(type, external)
   integer, parameter :: chains = 3*width/2, repeats = 50000000, columns = 12, passes = 100000
   real(dp) :: x(chains), y(lanes*columns), start, finish
   integer :: k

   call random_number(x)
   call cpu_time(start)
   do k = 1, repeats
      x = x*0.999_dp + 0.001_dp
   end do
   call cpu_time(finish)
   print *, "peak", 2.0_dp*chains*repeats/(finish - start), sum(x)

   call random_number(y)
   call cpu_time(start)
   do k = 1, passes
      y = y + 2
      call block_log(columns, y)
   end do
   call cpu_time(finish)
   print *, "own_log", real(size(y), dp)*passes/(finish - start), sum(y)

   call cpu_time(start)
   do k = 1, passes
      y = log(y + 2)
   end do
   call cpu_time(finish)
   print *, "library_log", real(size(y), dp)*passes/(finish - start), sum(y)
end program peak
