!> Kinds and constants that every part of the runtime shares.
module sectorc_base_kinds
   use, intrinsic :: iso_fortran_env, only: int64, real64, real128
   implicit none(type, external)
   private

   integer, parameter, public :: dp = real64
   !> Parameters and prefactors are kept in quadruple precision, so that cancellations between invariants are seen.
   integer, parameter, public :: qp = real128
   integer, parameter, public :: i8 = int64
   !> The number of points that a kernel evaluates in one call.
   integer, parameter, public :: lanes = 64
   real(dp), parameter, public :: pi = acos(-1.0_dp)
end module sectorc_base_kinds
