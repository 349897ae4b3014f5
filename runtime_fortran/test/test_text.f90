program test_text
   use checks, only: check
   use sectorc_app_encoding, only: as_utf8, json_string, csv_string
   use sectorc_base_kinds, only: dp, qp, i8
   use sectorc_base_random, only: uniform
   use sectorc_base_text, only: to_text, rounded_text
   use sectorc_app_number_reader, only: read_value
   implicit none(type, external)
   character(:), allocatable :: text
   complex(qp) :: value
   real(dp) :: x, again
   logical :: ok
   integer :: i

   do i = 1, 2000
      x = (uniform(1_i8, int(i, i8)) - 0.5_dp)*10**(60*uniform(2_i8, int(i, i8)) - 30)
      text = to_text(x)
      read (text, *) again
      call check(again == x, "the text of a number reads back: "//text)
   end do
   call check(to_text(-2.0_dp) == "-2.0" .and. to_text(0.001_dp) == "0.001" .and. to_text(1e-9_dp) == "1e-9", "short forms")
   call check(rounded_text(9.96_dp, 2) == "10" .and. rounded_text(123456.0_dp, 2) == "1.2e5", "rounding")

   call read_value("1 - 0.1*I", value, ok)
   call check(ok .and. value == (1.0_qp, -0.1_qp), "a complex value")
   call read_value("-2^2/1d1", value, ok)
   call check(ok .and. value == -0.4_qp, "a sign binds less tightly than a power")
   call read_value("1,5", value, ok)
   call check(.not. ok, "a decimal comma is refused")

   call check(json_string('a"\'//achar(10)//char(200)) == '"a\"\\??"', "JSON")
   call check(csv_string('=a"b') == '"''=a""b"', "CSV")
   call check(as_utf8(char(255)//char(254)//"s"//achar(0)//char(181)//achar(3)) == "s"//char(206)//char(181), "UTF-16")
end program test_text
