!> Its argument is a folder that stands for the root of a machine, and the next the quota that is set there.
program test_threads
   use checks, only: check
   use sectorc_base_text, only: to_text
   use sectorc_parallel_threads, only: cpu_quota
   implicit none(type, external)
   character(4096) :: root, expected

   call get_command_argument(1, root)
   call get_command_argument(2, expected)
   call check(to_text(cpu_quota(trim(root))) == expected, "the quota")
   call check(cpu_quota(trim(root)//"/nowhere") == huge(1), "no control groups")
end program test_threads
