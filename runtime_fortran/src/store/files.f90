!> Read a file whole, and replace one atomically, through the C library, which reports a full disk.
module sectorc_store_files
   use, intrinsic :: iso_c_binding, only: c_char, c_int, c_ptr, c_size_t, c_null_char, c_associated
   implicit none(type, external)
   private
   public :: read_file, replace_file

   integer, parameter :: largest_file = 2**30

   interface
      type(c_ptr) function fopen(path, mode) bind(c)
         import :: c_ptr, c_char
         implicit none(type, external)
         ! allow(assumed-size)
         character(kind=c_char), intent(in) :: path(*), mode(*)
      end function fopen

      integer(c_size_t) function fread(buffer, size, count, stream) bind(c)
         import :: c_ptr, c_char, c_size_t
         implicit none(type, external)
         ! allow(assumed-size, assumed-size-character-intent)
         character(kind=c_char), intent(out) :: buffer(*)
         integer(c_size_t), intent(in), value :: size, count
         type(c_ptr), intent(in), value :: stream
      end function fread

      integer(c_size_t) function fwrite(buffer, size, count, stream) bind(c)
         import :: c_ptr, c_char, c_size_t
         implicit none(type, external)
         ! allow(assumed-size)
         character(kind=c_char), intent(in) :: buffer(*)
         integer(c_size_t), intent(in), value :: size, count
         type(c_ptr), intent(in), value :: stream
      end function fwrite

      integer(c_int) function fsync(descriptor) bind(c)
         import :: c_int
         implicit none(type, external)
         integer(c_int), intent(in), value :: descriptor
      end function fsync

      integer(c_int) function c_rename(old, new) bind(c, name="rename")
         import :: c_int, c_char
         implicit none(type, external)
         ! allow(assumed-size)
         character(kind=c_char), intent(in) :: old(*), new(*)
      end function c_rename

      integer(c_int) function remove(path) bind(c)
         import :: c_int, c_char
         implicit none(type, external)
         ! allow(assumed-size)
         character(kind=c_char), intent(in) :: path(*)
      end function remove

      integer(c_int) function fclose(stream) bind(c)
         import :: c_int, c_ptr
         implicit none(type, external)
         type(c_ptr), intent(in), value :: stream
      end function fclose

      integer(c_int) function fflush(stream) bind(c)
         import :: c_int, c_ptr
         implicit none(type, external)
         type(c_ptr), intent(in), value :: stream
      end function fflush

      integer(c_int) function fileno(stream) bind(c)
         import :: c_int, c_ptr
         implicit none(type, external)
         type(c_ptr), intent(in), value :: stream
      end function fileno

      integer(c_int) function ferror(stream) bind(c)
         import :: c_int, c_ptr
         implicit none(type, external)
         type(c_ptr), intent(in), value :: stream
      end function ferror
   end interface

contains

   !> `content` is left unallocated if the file cannot be read. A pipe will do.
   subroutine read_file(path, content)
      character(*), intent(in) :: path
      character(:), allocatable, intent(out) :: content
      character(:), allocatable :: buffer
      type(c_ptr) :: stream
      integer :: used
      logical :: failed

      stream = fopen(path//c_null_char, "rb"//c_null_char)
      if (.not. c_associated(stream)) return
      buffer = repeat(" ", 2**16)
      used = 0
      do
         used = used + int(fread(buffer(used + 1:), 1_c_size_t, int(len(buffer) - used, c_size_t), stream))
         if (used < len(buffer) .or. used >= largest_file) exit
         buffer = buffer//buffer
      end do
      failed = ferror(stream) /= 0
      if (fclose(stream) == 0 .and. .not. failed .and. used < largest_file) content = buffer(:used)
   end subroutine read_file

   !> Whenever the process is killed, the file is either the old one or the new one.
   subroutine replace_file(path, content, done)
      character(*), intent(in) :: path, content
      logical, intent(out) :: done
      character(:), allocatable :: draft
      type(c_ptr) :: stream

      draft = path//".sectorc-draft"//c_null_char
      stream = fopen(draft, "wb"//c_null_char)
      done = c_associated(stream)
      if (.not. done) return
      done = fwrite(content, 1_c_size_t, len(content, c_size_t), stream) == len(content)
      if (done) done = fflush(stream) == 0
      if (done) done = fsync(fileno(stream)) == 0
      if (fclose(stream) /= 0) done = .false.
      if (done) done = c_rename(draft, path//c_null_char) == 0
      if (done) return
      if (remove(draft) /= 0) return
   end subroutine replace_file
end module sectorc_store_files
