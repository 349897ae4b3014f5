!> Read a model, in the order in which `sectorc/codegen/tables.py` writes it.
module sectorc_store_model_reader
   use sectorc_base_kinds, only: dp
   use sectorc_model, only: model_t, term_t, terms_t, scale_t
   use sectorc_store_model_stream, only: stream_t, stream_of, take
   implicit none(type, external)
   private
   public :: read_model

contains

   subroutine read_model(text, model)
      character(*), intent(in) :: text
      type(model_t), intent(out) :: model
      type(stream_t) :: stream
      integer :: count, k

      stream = stream_of(text)
      call take(stream, model%name)
      call take(stream, model%version)
      call take(stream, model%input_hash)
      call take(stream, model%strategy)
      call take(stream, model%regulator)
      call take(stream, model%layout)
      call take(stream, model%cell_layout)
      call take(stream, model%lowest)
      call take(stream, model%top)
      call take(stream, model%physical)
      call take(stream, model%has_kernels)
      call take(stream, model%has_deformed_kernels)
      call take(stream, model%may_deform)
      call take(stream, model%twins)
      call take(stream, model%parameters)
      call take(stream, model%remedies)
      call take(stream, model%notes)
      call take(stream, model%defaults)
      call take(stream, model%has_default)
      call take(stream, model%fixed)
      call take(stream, count)
      allocate (model%terms(count))
      do k = 1, count
         call read_coefficients(stream, model%terms(k))
         call read_integrand(stream, model%terms(k))
         call read_sectors(stream, model%terms(k))
         call read_kernels(stream, model%terms(k))
      end do
   end subroutine read_model

   subroutine read_coefficients(stream, term)
      type(stream_t), intent(inout) :: stream
      type(term_t), intent(inout) :: term
      integer, allocatable :: uses(:, :)
      integer :: count, k

      call take(stream, term%formula%numbers)
      call take(stream, count)
      allocate (term%formula%steps(count))
      do k = 1, count
         call take(stream, term%formula%steps(k)%name)
         call take(stream, term%formula%steps(k)%operands)
      end do
      call take(stream, term%formula%slots)
      call take(stream, term%formula%prefactor)
      call take(stream, term%formula%branches)
      call take(stream, term%slot_names)
      call take(stream, term%vital)
      call take(stream, uses)
      term%uses = uses > 0
   end subroutine read_coefficients

   subroutine read_integrand(stream, term)
      type(stream_t), intent(inout) :: stream
      type(term_t), intent(inout) :: term
      real(dp), allocatable :: power(:)
      integer :: count, slot, k

      call take(stream, count)
      allocate (term%factors(count))
      do k = 1, count
         call take(stream, term%factors(k)%name)
         call take(stream, power)
         term%factors(k)%a = power(1)
         term%factors(k)%b = power(2)
         call read_terms(stream, term%factors(k)%terms_t)
         call read_terms(stream, term%factors(k)%source_terms)
      end do
      call read_terms(stream, term%numerator)
      call take(stream, count)
      allocate (term%scales(count))
      do k = 1, count
         call take(stream, slot)
         call take(stream, power)
         term%scales(k) = scale_t(slot, power(1), power(2))
      end do
      call take(stream, term%orbits)
      call take(stream, term%pair_orbits)
   end subroutine read_integrand

   subroutine read_terms(stream, terms)
      type(stream_t), intent(inout) :: stream
      type(terms_t), intent(inout) :: terms

      call take(stream, terms%exponents)
      call take(stream, terms%numbers)
      call take(stream, terms%slots)
      call take(stream, terms%eps)
   end subroutine read_terms

   subroutine read_sectors(stream, term)
      type(stream_t), intent(inout) :: stream
      type(term_t), intent(inout) :: term

      call take(stream, term%dimension)
      call take(stream, term%top)
      call take(stream, term%rays)
      call take(stream, term%source_rays)
      call take(stream, term%ray_a)
      call take(stream, term%ray_b)
      call take(stream, term%degrees)
      call take(stream, term%cells)
   end subroutine read_sectors

   !> The generated code then points each kernel to its procedures.
   subroutine read_kernels(stream, term)
      type(stream_t), intent(inout) :: stream
      type(term_t), intent(inout) :: term
      integer :: count, k

      call take(stream, term%slot_lists)
      call take(stream, term%cones)
      call take(stream, count)
      allocate (term%kernels(count))
      do k = 1, count
         call take(stream, term%kernels(k)%lowest)
         call take(stream, term%kernels(k)%cost)
         call take(stream, term%kernels(k)%deformed_cost)
         call take(stream, term%kernels(k)%shared)
      end do
   end subroutine read_kernels
end module sectorc_store_model_reader
