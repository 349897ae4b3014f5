!> The table of points for a scan: a header with the names of parameters, then one point a row.
!>
!> Columns are split by commas, semicolons, tabs, bars or blanks, as the header is. Blank lines, comments from "#",
!> a title above the header, and columns of remarks or with no heading are passed over.
module sectorc_app_points_file
   use sectorc_app_encoding, only: as_utf8
   use sectorc_base_failure, only: failure_t, fail, bad_input
   use sectorc_store_files, only: read_file
   use sectorc_model, only: model_t
   use sectorc_app_headings, only: resembled_parameter
   use sectorc_app_options, only: known_parameters
   use sectorc_base_text, only: text_t, append, position_of, replaced, to_text
   use sectorc_app_number_reader, only: plain_text
   implicit none(type, external)
   private
   public :: table_t, open_table, next_row

   character, parameter :: tab = achar(9), line_feed = achar(10), carriage_return = achar(13)
   character(*), parameter :: separators = ";"//tab//",| "
   !> How the cells start that a spreadsheet could not compute. They are bad values, and no comments.
   character(4), parameter :: spreadsheet_errors(*) = ["#N/A", "#NUM", "#REF", "#DIV", "#VAL", "#NAM", "#NUL", "#SPI", "#CAL"]
   integer, parameter :: longest_line = 100000, latest_header = 1000

   type :: table_t
      character(:), allocatable :: path, content
      !> The place of the next line in `content`, and the number of the line last read.
      integer :: at = 1, line = 0
      character :: separator
      !> For each column, its parameter, or 0.
      integer, allocatable :: parameters(:)
      !> Whether the last column is for remarks, which may have the separator in them.
      logical :: ends_in_remarks = .false.
      type(text_t), allocatable :: warnings(:)
   end type table_t

contains

   subroutine open_table(path, model, given, table, failure)
      character(*), intent(in) :: path
      type(model_t), intent(in) :: model
      !> The values on the command line, which a column may not repeat.
      type(text_t), intent(in) :: given(:)
      type(table_t), intent(out) :: table
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: bytes
      type(text_t), allocatable :: headings(:)

      table%path = path
      call read_file(path, bytes)
      if (.not. allocated(bytes)) then
         call fail(failure, bad_input, "cannot read the points file "//path)
         return
      end if
      table%content = as_utf8(bytes)
      allocate (table%warnings(0))
      call find_header(table, model, .false., .true., headings)
      if (.not. allocated(headings)) call find_header(table, model, .true., .true., headings)
      if (.not. allocated(headings)) call find_header(table, model, .false., .false., headings)
      if (allocated(headings)) then
         call check_header(table, model, given, headings, failure)
      else
         call fail(failure, bad_input, path//":1: no header was found; the first row must name the columns, in the right " &
                   //"case, and "//known_parameters(model))
      end if
   end subroutine open_table

   !> A title may mention a parameter, but a header is made of them. NumPy writes its header as a comment.
   pure subroutine find_header(table, model, in_comment, is_wary, headings)
      type(table_t), intent(inout) :: table
      type(model_t), intent(in) :: model
      !> Whether to pass over a line that may be a title.
      logical, intent(in) :: in_comment, is_wary
      type(text_t), allocatable, intent(out) :: headings(:)
      character(:), allocatable :: line
      integer :: k, i, named

      table%at = 1
      table%line = 0
      do while (table%line < latest_header)
         call next_line(table, line, in_comment)
         if (.not. allocated(line)) return
         k = findloc([(index(line, separators(i:i)) > 0, i=1, len(separators) - 1), .true.], .true., 1)
         table%separator = separators(k:k)
         headings = cells_of(line, table%separator)
         table%parameters = [(position_of(headings(i)%text, model%parameters), i=1, size(headings))]
         named = count([(headings(i)%text /= "", i=1, size(headings))])
         if (any(table%parameters > 0) .and. .not. is_wary) return
         if (any(table%parameters > 0) .and. (table%separator /= " " .or. named <= count(table%parameters > 0) + 1)) then
            if (.not. starts_like_a_title(headings, table%parameters)) return
         end if
         deallocate (headings)
      end do
   end subroutine find_header

   !> Such as "Scan in s, t".
   pure logical function starts_like_a_title(headings, parameters)
      type(text_t), intent(in) :: headings(:)
      integer, intent(in) :: parameters(:)

      starts_like_a_title = parameters(1) == 0 .and. index(headings(1)%text, " ") > 0
   end function starts_like_a_title

   subroutine check_header(table, model, given, headings, failure)
      type(table_t), intent(inout) :: table
      type(model_t), intent(in) :: model
      type(text_t), intent(in) :: given(:), headings(:)
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: line
      integer :: i, at, number

      do i = 1, size(headings)
         associate (name => headings(i)%text, k => table%parameters(i))
            if (name == "") cycle
            table%ends_in_remarks = k == 0 .and. i == size(headings)
            if (k == 0 .and. resembled_parameter(name, model%parameters) == 0) then
               call append(table%warnings, table%path//":"//to_text(table%line)//": the column '"//name//"' is passed over, as " &
                           //known_parameters(model))
            else if (k == 0) then
               call refuse(table, "unknown parameter '"//name//"' in the header; "//known_parameters(model)//". Correct it, " &
                           //"or head the column 'remarks' if it is to be passed over", failure)
            else if (count(table%parameters == k) > 1) then
               call refuse(table, "there are two columns for "//name//"; remove one", failure)
            else if (allocated(given(k)%text)) then
               call refuse(table, name//" is given on the command line too; remove one", failure)
            end if
         end associate
         if (allocated(failure)) return
      end do
      at = table%at
      number = table%line
      call next_line(table, line, .false.)
      if (.not. allocated(line)) call refuse(table, "there are no points below the header", failure)
      table%at = at
      table%line = number
   end subroutine check_header

   !> Put the cells of the next row into `given`. A bad row gives a failure, and the table goes on after it.
   subroutine next_row(table, given, found, failure)
      type(table_t), intent(inout) :: table
      type(text_t), intent(inout) :: given(:)
      logical, intent(out) :: found
      type(failure_t), allocatable, intent(out) :: failure
      character(:), allocatable :: line
      type(text_t), allocatable :: cells(:)
      integer :: i, filled

      call next_line(table, line, .false.)
      found = allocated(line)
      if (.not. found) return
      cells = cells_of(line, table%separator)
      filled = findloc([(cells(i)%text /= "", i=1, size(cells))], .true., 1, back=.true.)
      if (table%ends_in_remarks .and. filled > size(table%parameters)) then
         ! A number in that place may be the second half of a value with a decimal comma.
         if (scan(cells(size(table%parameters))%text, "0123456789+-.") /= 1) filled = size(table%parameters)
      end if
      if (filled > size(table%parameters) .or. any(table%parameters(size(cells) + 1:) > 0) .or. len(line) >= longest_line) then
         call fail(failure, bad_input, "the row has "//to_text(filled)//" values, but the header has " &
                   //to_text(size(table%parameters))//" columns")
         return
      end if
      do i = 1, min(size(cells), size(table%parameters))
         if (table%parameters(i) == 0) cycle
         given(table%parameters(i))%text = cells(i)%text
         if (is_in_brackets(cells(i)%text)) call fail(failure, bad_input, "'"//cells(i)%text//"' is ambiguous, as a " &
                                                      //"spreadsheet writes negative numbers so; give its sign instead")
         if (index(cells(i)%text, ",") == 0 .or. index(cells(i)%text, ".") > 0) cycle
         given(table%parameters(i))%text = replaced(cells(i)%text, ",", ".")
         if (table%separator /= ";" .and. could_be_thousands(cells(i)%text)) then
           call fail(failure, bad_input, "'"//cells(i)%text//"' is ambiguous; write decimals with a point, and no " &
                      //"separator between thousands")
         end if
      end do
   end subroutine next_row

   pure logical function is_in_brackets(cell)
      character(*), intent(in) :: cell

      is_in_brackets = index(cell, "(") == 1 .and. verify(cell(2:), "0123456789.,eE+- ") == len(cell) - 1 &
                       .and. scan(cell, "+-") /= 2
   end function is_in_brackets

   !> Semicolons between columns mean that commas are decimal commas. Otherwise 1,234 may be either.
   pure logical function could_be_thousands(cell)
      character(*), intent(in) :: cell

      could_be_thousands = len(cell) - index(cell, ",") == 3 .and. all(index(cell, ["0,", "-0"]) /= 1)
   end function could_be_thousands

   pure subroutine refuse(table, problem, failure)
      type(table_t), intent(in) :: table
      character(*), intent(in) :: problem
      type(failure_t), allocatable, intent(out) :: failure

      call fail(failure, bad_input, table%path//":"//to_text(table%line)//": "//problem)
   end subroutine refuse

   !> The next line that has something in it, without its comment; unallocated at the end.
   pure subroutine next_line(table, line, in_comment)
      type(table_t), intent(inout) :: table
      character(:), allocatable, intent(out) :: line
      !> Whether to read a line that starts with "#" as if it did not.
      logical, intent(in) :: in_comment
      integer :: length, hash

      do while (table%at <= len(table%content))
         length = scan(table%content(table%at:), line_feed//carriage_return) - 1
         if (length < 0) length = len(table%content) - table%at + 1
         line = table%content(table%at:table%at + min(length, longest_line) - 1)
         table%at = table%at + length + 1
         if (table%content(table%at - 1:min(table%at, len(table%content))) == carriage_return//line_feed) table%at = table%at + 1
         table%line = table%line + 1
         if (in_comment .and. index(line, "#") == 1) line = line(2:)
         hash = index(" "//line, " #")
         if (any(index(line(max(hash, 1):), spreadsheet_errors) == 1)) hash = 0
         if (index(line, "```") == 1) hash = 1
         if (hash > 0) line = line(:hash - 1)
         if (verify(plain_text(line), separators//'"'//achar(26)) > 0) return
         deallocate (line)
      end do
   end subroutine next_line

   pure function cells_of(line, separator) result(cells)
      character(*), intent(in) :: line
      character, intent(in) :: separator
      type(text_t), allocatable :: cells(:)
      character(:), allocatable :: text, cell
      integer :: i, start
      logical :: in_quotes

      text = line//separator
      if (separator == " ") text = plain_text(line)//separator
      allocate (cells(0))
      in_quotes = .false.
      start = 1
      do i = 1, len(text)
         if (text(i:i) == '"') in_quotes = .not. in_quotes
         if (text(i:i) /= separator .or. (in_quotes .and. i < len(text))) cycle
         cell = plain_text(replaced(text(start:i - 1), '"', ""))
         if (index(cell, "'") == 1) cell = replaced(cell, "'", "")
         if (separator /= " " .or. i > start) call append(cells, cell)
         if (size(cells) > 1000) return
         start = i + 1
      end do
   end function cells_of
end module sectorc_app_points_file
