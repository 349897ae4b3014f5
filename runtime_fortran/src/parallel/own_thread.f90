!> Run a procedure on a new thread, one caller at a time.
!>
!> OpenMP keeps a pool of threads for each thread that has used it. In a forked child the pool is gone, but is still
!> waited for. A new thread has a new pool, which ends with it.
module sectorc_parallel_own_thread
   use, intrinsic :: iso_c_binding, only: c_funptr, c_int, c_int64_t, c_intptr_t, c_null_ptr, c_ptr, c_size_t
   implicit none(type, external)
   private
   public :: run_on_own_thread

   integer(c_size_t), parameter :: stack_bytes = 64*2**20
   !> The process in which a caller is at work, or 0. Unlike a lock, it means nothing to a child that inherits it.
   integer(c_int) :: holder = 0

   interface
      integer(c_int) function pthread_attr_init(attributes) bind(c)
         import :: c_int, c_int64_t
         implicit none(type, external)
         integer(c_int64_t), intent(out) :: attributes(16)
      end function pthread_attr_init

      integer(c_int) function pthread_attr_setstacksize(attributes, bytes) bind(c)
         import :: c_int, c_int64_t, c_size_t
         implicit none(type, external)
         integer(c_int64_t), intent(inout) :: attributes(16)
         integer(c_size_t), intent(in), value :: bytes
      end function pthread_attr_setstacksize

      integer(c_int) function pthread_create(thread, attributes, start, argument) bind(c)
         import :: c_funptr, c_int, c_int64_t, c_intptr_t, c_ptr
         implicit none(type, external)
         integer(c_intptr_t), intent(out) :: thread
         integer(c_int64_t), intent(in) :: attributes(16)
         type(c_funptr), intent(in), value :: start
         type(c_ptr), intent(in), value :: argument
      end function pthread_create

      integer(c_int) function pthread_join(thread, result) bind(c)
         import :: c_int, c_intptr_t, c_ptr
         implicit none(type, external)
         integer(c_intptr_t), intent(in), value :: thread
         type(c_ptr), intent(in), value :: result
      end function pthread_join

      integer(c_int) function process_id() bind(c, name="getpid")
         import :: c_int
         implicit none(type, external)
      end function process_id

      subroutine usleep(microseconds) bind(c)
         import :: c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: microseconds
      end subroutine usleep
   end interface

contains

   !> Gives whether a thread could be had. Callers take turns, as gfortran keeps the lengths of some strings in static variables.
   logical function run_on_own_thread(start, argument) result(done)
      type(c_funptr), intent(in) :: start
      type(c_ptr), intent(in) :: argument
      integer(c_int64_t) :: attributes(16)
      integer(c_intptr_t) :: thread
      integer(c_int) :: process, before

      process = process_id()
      do
         !$omp atomic capture seq_cst
         before = holder
         holder = process
         !$omp end atomic
         if (before /= process) exit
         call usleep(200)
      end do
      done = pthread_attr_init(attributes) == 0
      if (done) done = pthread_attr_setstacksize(attributes, stack_bytes) == 0
      if (done) done = pthread_create(thread, attributes, start, argument) == 0
      if (done) done = pthread_join(thread, c_null_ptr) == 0
      !$omp atomic write seq_cst
      holder = 0
   end function run_on_own_thread
end module sectorc_parallel_own_thread
