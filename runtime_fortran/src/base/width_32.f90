!> The number of points that one instruction of a tape works on. A sum of that many must fit into half the vector registers.
module sectorc_base_width
   implicit none(type, external)
   private

   integer, parameter, public :: width = 32
end module sectorc_base_width
