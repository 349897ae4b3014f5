!> Evaluate the coefficients with which the integrals enter the results, and the guards of the model.
module sectorc_prepare_mixing
   use sectorc_base_exact_zeros, only: is_finite
   use sectorc_base_failure, only: failure_t, fail, bad_input, singular_point
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: text_t, append_once
   use sectorc_model, only: model_t, term_t
   use sectorc_outputs, only: contribution_t, row_of, be_positive, be_nonzero
   use sectorc_prepare_coefficients, only: evaluated_t, warn_of_branches
   use sectorc_prepare_formula, only: values_at
   implicit none(type, external)
   private
   public :: coefficient_t, evaluate_coefficients, set_mixes

   type :: coefficient_t
      complex(qp), allocatable :: series(:)
   end type coefficient_t

contains

   !> One for each contribution.
   subroutine evaluate_coefficients(model, point, coefficients, warnings, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(coefficient_t), allocatable, intent(out) :: coefficients(:)
      type(text_t), allocatable, intent(inout) :: warnings(:)
      type(failure_t), allocatable, intent(out) :: failure
      complex(qp), allocatable :: values(:)
      integer :: k

      values = values_at(model%formula, point)
      call check_guards(model, values, warnings, failure)
      if (allocated(failure)) return
      call warn_of_branches(values(model%formula%branches), warnings)
      allocate (coefficients(size(model%contributions)))
      do k = 1, size(coefficients)
         coefficients(k)%series = values(model%contributions(k)%coefficient)
         if (all(is_finite(coefficients(k)%series))) cycle
         call fail(failure, singular_point, "a coefficient is infinite at this point, which is more singular than this " &
                   //"build allows; use 'sectorc run', which rebuilds for it, or compile with --fix")
         return
      end do
   end subroutine evaluate_coefficients

   pure subroutine check_guards(model, values, warnings, failure)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: values(:)
      type(text_t), allocatable, intent(inout) :: warnings(:)
      type(failure_t), allocatable, intent(out) :: failure
      integer :: k

      do k = 1, size(model%guards)
         associate (message => model%guards(k)%message, z => values(model%guards(k)%values))
            select case (model%guards(k)%kind)
            case (be_positive)
               if (.not. all(real(z) > 0)) call fail(failure, bad_input, message)
            case (be_nonzero)
               if (any(z == 0 .or. .not. is_finite(z))) call fail(failure, singular_point, message)
            case default
               if (any(real(z) > 0) .and. any(real(z) < 0)) call append_once(warnings, message)
            end select
         end associate
         if (allocated(failure)) return
      end do
   end subroutine check_guards

   !> Give each term its rows and weights, in the unit of the largest coefficient. Those of one term are adjacent.
   pure subroutine set_mixes(model, coefficients, evaluated, unit)
      type(model_t), intent(in) :: model
      type(coefficient_t), intent(in) :: coefficients(:)
      type(evaluated_t), intent(inout) :: evaluated(:)
      real(qp), intent(out) :: unit
      integer :: k, first, last

      unit = maxval([(abs(coefficients(k)%series), k=1, size(coefficients))])
      if (.not. unit > 0) unit = 1
      last = 0
      do k = 1, size(evaluated)
         first = last + 1
         do while (last < size(coefficients))
            if (model%contributions(last + 1)%term /= k) exit
            last = last + 1
         end do
         call set_mix(model, model%terms(k), model%contributions(first:last), coefficients(first:last), unit, evaluated(k))
      end do
   end subroutine set_mixes

   pure subroutine set_mix(model, term, contributions, coefficients, unit, evaluated)
      type(model_t), intent(in) :: model
      type(term_t), intent(in) :: term
      type(contribution_t), intent(in) :: contributions(:)
      type(coefficient_t), intent(in) :: coefficients(:)
      real(qp), intent(in) :: unit
      type(evaluated_t), intent(inout) :: evaluated
      complex(qp), allocatable :: mix(:, :)
      integer :: places(model%rows), n, k, degree, order, own

      places = 0
      do k = 1, size(contributions)
         associate (series => model%series(contributions(k)%series))
            places(series%first:row_of(series, series%top)) = 1
         end associate
      end do
      evaluated%rows = pack([(k, k=1, model%rows)], places > 0)
      places(evaluated%rows) = [(k, k=1, size(evaluated%rows))]
      n = term%top - term%lowest + 1
      allocate (mix(size(evaluated%rows), n*size(term%blocks, 2)), source=(0.0_qp, 0.0_qp))
      do k = 1, size(contributions)
         associate (series => model%series(contributions(k)%series), shift => contributions(k)%shift, c => coefficients(k)%series)
            do degree = term%lowest, term%top
               own = n*(contributions(k)%block - 1) + degree - term%lowest + 1
               do order = max(series%lowest, degree + shift), min(series%top, degree + shift + size(c) - 1)
                  mix(places(row_of(series, order)), own) = mix(places(row_of(series, order)), own) + c(order - degree - shift + 1)
               end do
            end do
         end associate
      end do
      evaluated%mix = cmplx(mix/unit, kind=dp)
   end subroutine set_mix
end module sectorc_prepare_mixing
