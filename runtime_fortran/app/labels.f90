!> Which series a result has, and the names of the monomials that they multiply.
module sectorc_app_labels
   use sectorc_base_text, only: text_t, append, joined, to_text
   use sectorc_model, only: model_t
   use sectorc_outputs, only: series_t, a_term
   implicit none(type, external)
   private
   public :: series_of, label_of, has_labels

contains

   !> The places of those of one result that have one role.
   pure function series_of(model, number, role) result(places)
      type(model_t), intent(in) :: model
      integer, intent(in) :: number, role
      integer, allocatable :: places(:)
      integer :: k

      places = pack([(k, k=1, size(model%series))], model%series%result == number .and. model%series%role == role)
   end function series_of

   pure logical function has_labels(model)
      type(model_t), intent(in) :: model

      has_labels = size(model%regulators) > 0 .or. model%small_parameter /= ""
   end function has_labels

   !> Such as "z^(1/2)*log(z)^2*alpha^-1", with `times` between the factors. Empty for a plain series.
   pure function label_of(model, series, times) result(text)
      type(model_t), intent(in) :: model
      type(series_t), intent(in) :: series
      character(*), intent(in) :: times
      character(:), allocatable :: text
      type(text_t), allocatable :: factors(:)
      integer :: r

      allocate (factors(0))
      if (series%role == a_term) then
         if (index(series%power, "/") > 0) then
            call append(factors, model%small_parameter//"^("//series%power//")")
         else
            call append(factors, model%small_parameter//"^"//series%power)
         end if
         call append(factors, "log("//model%small_parameter//")^"//to_text(series%log))
      end if
      do r = 1, size(series%powers)
         call append(factors, model%regulators(r)%text//"^"//to_text(series%powers(r)))
      end do
      text = joined(factors, times)
   end function label_of
end module sectorc_app_labels
