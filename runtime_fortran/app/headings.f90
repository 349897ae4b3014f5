!> Tell a column of remarks from one that was meant for a parameter.
module sectorc_app_headings
   use sectorc_base_text, only: text_t, lower_case
   implicit none(type, external)
   private
   public :: resembled_parameter

contains

   !> The first parameter that the heading is a slip of the pen away from, or has as a word as "Im(s)" has; or 0.
   pure integer function resembled_parameter(heading, parameters) result(k)
      character(*), intent(in) :: heading
      type(text_t), intent(in) :: parameters(:)

      do k = 1, size(parameters)
         if (has_word(lower_case(heading), lower_case(parameters(k)%text))) return
      end do
      do k = 1, size(parameters)
         associate (name => parameters(k)%text)
            if (edit_distance(lower_case(heading), lower_case(name)) <= merge(2, 1, len(name) > 2)) return
         end associate
      end do
      k = 0
   end function resembled_parameter

   pure logical function has_word(text, word)
      character(*), intent(in) :: text, word
      character(*), parameter :: letters = "abcdefghijklmnopqrstuvwxyz"
      character(len(text) + 2) :: padded
      integer :: i

      padded = " "//text
      do i = 2, len(text) - len(word) + 2
         has_word = padded(i:i + len(word) - 1) == word .and. scan(padded(i - 1:i - 1)//padded(i + len(word):i + len(word)), &
                                                                   letters) == 0
         if (has_word) return
      end do
      has_word = .false.
   end function has_word

   !> Levenshtein's.
   pure integer function edit_distance(a, b) result(distance)
      character(*), intent(in) :: a, b
      integer :: row(0:len(b)), before(0:len(b)), i, j

      row = [(j, j=0, len(b))]
      do i = 1, len(a)
         before = row
         row(0) = i
         do j = 1, len(b)
            row(j) = min(before(j) + 1, row(j - 1) + 1, before(j - 1) + merge(0, 1, a(i:i) == b(j:j)))
         end do
      end do
      distance = row(len(b))
   end function edit_distance
end module sectorc_app_headings
