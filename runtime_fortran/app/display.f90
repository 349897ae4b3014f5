!> Results for people and for computer algebra: a table, or a series in Mathematica, SymPy or LaTeX syntax.
module sectorc_app_display
   use sectorc_base_kinds, only: dp, qp
   use sectorc_model, only: model_t
   use sectorc_app_records, only: options_text
   use sectorc_settings, only: settings_t, result_t, reason_name
   use sectorc_base_text, only: text_t, append, joined, replaced, rounded_text, to_text
   implicit none(type, external)
   private
   public :: table_text, coefficient_rows, series_text

   character, parameter :: newline = achar(10)

contains

   pure function table_text(model, point, settings, result) result(text)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      character(:), allocatable :: text

      text = model%name//point_text(model, point)//newline//coefficient_rows(model, result)//newline &
             //reason_name(result%reason)//" after "//rounded_text(result%evaluations, 2)//" evaluations"
      if (result%degrees_of_freedom > 0) text = text//"; chi^2 per degree of freedom " &
                                                //rounded_text(result%chi2/result%degrees_of_freedom, 3)
      text = text//newline//provenance(model, settings)
   end function table_text

   pure function point_text(model, point) result(text)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      character(:), allocatable :: text
      type(text_t), allocatable :: values(:)
      integer :: k

      do k = 1, size(point)
         call append(values, model%parameters(k)%text//" = "//to_text(cmplx(point(k), kind=dp)))
      end do
      text = ""
      if (allocated(values)) text = " at "//joined(values, ", ")
   end function point_text

   pure function provenance(model, settings) result(text)
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      character(:), allocatable :: text

      text = "sectorc "//model%version//", input "//model%input_hash(:12)//", --seed "//to_text(settings%seed)//" " &
             //options_text(model, settings)
   end function provenance

   pure function coefficient_rows(model, result) result(text)
      type(model_t), intent(in) :: model
      type(result_t), intent(in) :: result
      character(:), allocatable :: text
      type(text_t), allocatable :: rows(:)
      character(75) :: row
      integer :: k

      do k = lbound(result%values, 1), ubound(result%values, 1)
         row = "^"//to_text(k)
         row(6:) = with_error(result%values(k)%re, result%errors(k)%re)
         if (any(aimag(result%values) /= 0)) row(39:) = "+ i ("//trim(with_error(result%values(k)%im, result%errors(k)%im))//")"
         call append(rows, "  "//model%regulator//trim(row))
      end do
      text = joined(rows, newline)
   end function coefficient_rows

   pure function with_error(value, error) result(text)
      real(dp), intent(in) :: value, error
      character(:), allocatable :: text

      text = repeat(" ", merge(0, 1, value < 0))//known_digits(value, error)
      text = text//repeat(" ", max(1, 20 - len(text)))//"+- "//rounded_text(error, 2)
   end function with_error

   !> The value as far as the second digit of its error.
   pure function known_digits(value, error) result(text)
      real(dp), intent(in) :: value, error
      character(:), allocatable :: text

      if (value == 0 .or. error == 0) then
         text = to_text(value)
      else
         text = rounded_text(value, min(16, max(1, floor(log10(abs(value))) - floor(log10(error)) + 2)))
      end if
   end function known_digits

   !> The series on one line, which the system in question can read. The errors and the provenance follow as comments.
   pure function series_text(syntax, model, point, settings, result) result(text)
      character(*), intent(in) :: syntax
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      character(:), allocatable :: text, note, beyond, name

      note = reason_name(result%reason)//point_text(model, point)//"; "//provenance(model, settings)
      name = model%regulator
      if (syntax == "mathematica") name = replaced(name, "_", "$")
      beyond = to_text(model%top + 1)
      select case (syntax)
      case ("mathematica")
         text = polynomial(result%values)//" + O["//name//"]^("//beyond//")"//newline &
                //"(* errors: "//polynomial(result%errors)//" *)"//newline//"(* "//note//" *)"
      case ("sympy")
         text = replaced(polynomial(result%values)//" + O("//name//"^("//beyond//"))"//newline &
                         //"# errors: "//polynomial(result%errors), "^", "**")//newline//"# "//note
      case default
         text = latex(result)//" + \mathcal{O}(\epsilon^{"//beyond//"})"//newline//"% "//note
      end select

   contains

      pure function polynomial(coefficients) result(sum)
         complex(dp), intent(in) :: coefficients(model%lowest:)
         character(:), allocatable :: sum, number
         type(text_t), allocatable :: terms(:)
         integer :: k

         do k = model%lowest, model%top
            number = to_text(coefficients(k))
            if (syntax == "mathematica") number = replaced(number, "e", "*^")
            call append(terms, "("//number//")*"//name//"^("//to_text(k)//")")
         end do
         sum = joined(terms, " + ")
      end function polynomial
   end function series_text

   pure function latex(result) result(text)
      type(result_t), intent(in) :: result
      character(:), allocatable :: text, term
      type(text_t), allocatable :: terms(:)
      integer :: k

      do k = lbound(result%values, 1), ubound(result%values, 1)
         term = measured(result%values(k)%re, result%errors(k)%re)
         if (result%values(k)%im /= 0) term = "\left["//term//" + "//measured(result%values(k)%im, result%errors(k)%im) &
                                              //"\,i\right]"
         if (k /= 0) term = term//"\,\epsilon^{"//to_text(k)//"}"
         call append(terms, term)
      end do
      text = joined(terms, " + ")
   end function latex

   pure function measured(value, error) result(text)
      real(dp), intent(in) :: value, error
      character(:), allocatable :: text

      text = "("//power_of_ten(known_digits(value, error))//" \pm "//power_of_ten(rounded_text(error, 2))//")"
   end function measured

   pure function power_of_ten(number) result(text)
      character(*), intent(in) :: number
      character(:), allocatable :: text

      text = number
      if (index(number, "e") > 0) text = replaced(number, "e", " \times 10^{")//"}"
   end function power_of_ten
end module sectorc_app_display
