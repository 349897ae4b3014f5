!> Evaluate the formula for the coefficients of a term, in quadruple precision.
module sectorc_prepare_formula
   use sectorc_base_exact_zeros, only: total, product_of, power
   use sectorc_base_kinds, only: qp
   use sectorc_base_special_functions, only: polygamma, named_function
   use sectorc_model, only: formula_t
   implicit none(type, external)
   private
   public :: values_at

contains

   pure function values_at(formula, point) result(values)
      type(formula_t), intent(in) :: formula
      complex(qp), intent(in) :: point(:)
      complex(qp), allocatable :: values(:)
      integer :: k

      allocate (values(size(point) + size(formula%steps)))
      values(:size(point)) = point
      do k = 1, size(formula%steps)
         associate (operands => formula%steps(k)%operands, value => values(size(point) + k))
            select case (formula%steps(k)%name)
            case ("number")
               value = formula%numbers(operands(1))
            case ("add")
               value = total(values(operands))
            case ("mul")
               value = product_of(values(operands))
            case ("pow")
               value = power(values(operands(1)), values(operands(2)))
            case ("polygamma")
               value = polygamma(nint(values(operands(1))%re), values(operands(2)))
            case default
               value = named_function(formula%steps(k)%name, values(operands(1)))
            end select
         end associate
      end do
   end function values_at
end module sectorc_prepare_formula
