! sectorc compile examples/one_loop_box.yaml --library -o box
! gfortran box/include/sc_one_loop_box.f90 examples/library/caller.f90 -Lbox -lsc_one_loop_box -Wl,-rpath,$PWD/box
program caller
   use, intrinsic :: iso_fortran_env, only: dp => real64
   use sc_one_loop_box, only: integrate, options_t, lowest_order, highest_order
   implicit none(type, external)
   complex(dp) :: values(lowest_order:highest_order), errors(lowest_order:highest_order)
   character(:), allocatable :: message
   integer :: status, k

   call integrate([(-3.0_dp, 0.0_dp), (-2.0_dp, 0.0_dp)], options_t(rel=1e-8_dp), values, errors, status, message)
   if (status /= 0) error stop message
   do k = lowest_order, highest_order
      print "(i0, f16.12, es9.1)", k, values(k)%re, errors(k)%re
   end do
end program caller
