!> Text as spreadsheets and editors save it, and text made safe for JSON and CSV.
module sectorc_app_encoding
   implicit none(type, external)
   private
   public :: as_utf8, json_string, csv_string

contains

   !> UTF-8 with no byte-order mark, from that or from UTF-16.
   pure function as_utf8(bytes) result(text)
      character(*), intent(in) :: bytes
      character(:), allocatable :: text
      character(*), parameter :: mark = char(239)//char(187)//char(191)
      character(2) :: start

      start = bytes
      if (start == char(255)//char(254) .or. start(2:2) == achar(0)) then
         text = from_utf16(bytes, high=2)
      else if (start == char(254)//char(255) .or. start(1:1) == achar(0)) then
         text = from_utf16(bytes, high=1)
      else
         text = bytes
      end if
      do while (index(text(:min(3, len(text))), mark) == 1)
         text = text(4:)
      end do
   end function as_utf8

   !> `high` is the place of the more significant byte in each pair.
   pure function from_utf16(bytes, high) result(text)
      character(*), intent(in) :: bytes
      integer, intent(in) :: high
      character(:), allocatable :: text
      integer :: i, used, code

      allocate (character(3*(len(bytes)/2)) :: text)
      used = 0
      do i = 0, len(bytes) - 2, 2
         code = 256*ichar(bytes(i + high:i + high)) + ichar(bytes(i + 3 - high:i + 3 - high))
         if (code < 128) then
            text(used + 1:used + 1) = char(code)
         else if (code < 2048) then
            text(used + 1:used + 2) = char(192 + code/64)//char(128 + mod(code, 64))
         else
            text(used + 1:used + 3) = char(224 + code/4096)//char(128 + mod(code/64, 64))//char(128 + mod(code, 64))
         end if
         used = used + 1 + count(code >= [128, 2048])
      end do
      text = text(:used)
   end function from_utf16

   !> The number of bytes in the character that the text starts with, or 0 if that is not valid UTF-8.
   pure integer function character_length(text) result(length)
      character(*), intent(in) :: text
      integer :: lead, i

      lead = ichar(text(1:1))
      length = count(lead >= [0, 194, 224, 240])
      if ((length == 1 .and. lead >= 128) .or. lead > 244 .or. length > len(text)) length = 0
      if (length < 2) return
      if (any([(ichar(text(i:i))/64 /= 2, i=2, length)])) length = 0
      if (any(lead == [224, 240] .and. ichar(text(2:2)) < [160, 144])) length = 0
      if (any(lead == [237, 244] .and. ichar(text(2:2)) >= [160, 144])) length = 0
   end function character_length

   !> In double quotes, with `escape` before each of `special`. Control characters and invalid bytes become "?".
   pure function quoted(text, special, escape) result(string)
      character(*), intent(in) :: text, special
      character, intent(in) :: escape
      character(:), allocatable :: string
      integer :: i, length

      string = '"'
      i = 1
      do while (i <= len(text))
         length = character_length(text(i:))
         if (index(special, text(i:i)) > 0) string = string//escape
         if (length == 0 .or. ichar(text(i:i)) < 32) then
            string = string//"?"
         else
            string = string//text(i:i + length - 1)
         end if
         i = i + max(length, 1)
      end do
      string = string//'"'
   end function quoted

   pure function json_string(text) result(string)
      character(*), intent(in) :: text
      character(:), allocatable :: string

      string = quoted(text, '"\', "\")
   end function json_string

   !> A text that a spreadsheet would take for a formula gets an apostrophe in front.
   pure function csv_string(text) result(string)
      character(*), intent(in) :: text
      character(:), allocatable :: string

      string = quoted(repeat("'", scan(text(:min(1, len(text))), "=+-@"))//text, '"', '"')
   end function csv_string
end module sectorc_app_encoding
