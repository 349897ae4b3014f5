!> As in width_32.f90, for processors with AVX-512. Eight registers hide the latency of a sum there.
module sectorc_base_width
   implicit none(type, external)
   private

   integer, parameter, public :: width = 64
end module sectorc_base_width
