!> How one integral will be done at a point, and why. `team/planning.f90` decides it.
module sectorc_integrator_plan
   use sectorc_base_kinds, only: dp
   use sectorc_settings, only: by_lattice, integrator_names
   implicit none(type, external)
   private
   public :: plan_t, plan_text

   !> What gives the values of the integrand: polynomials nested over a grid, a tape for each cell, a compiled kernel, or
   !> tapes that bundles of cells share.
   integer, parameter, public :: nested = 1, taped = 2, compiled = 3, bundled = 4
   !> The real axis; one contour for all the sectors; or one for each.
   integer, parameter, public :: on_axis = 1, on_one_contour = 2, on_own_contours = 3
   character(*), parameter, public :: contour_names(3) = [character(6) :: "none", "shared", "sector"]

   type :: plan_t
      !> The polynomials that are taken above the real axis, as " F+i0", or nothing.
      character(:), allocatable :: sheet
      integer :: contour = on_axis
      !> The factor that a shared contour follows, or 0.
      integer :: steering = 0
      !> Its phase for each variable if that is constant, or none.
      real(dp), allocatable :: phases(:)
      integer :: integrand = compiled
      !> The one that its sectors start with.
      integer :: integrator = by_lattice
      character(:), allocatable :: why
      !> Once there are bundles on the real axis, the first sector of that of each sector. It stands for them all in a contest.
      integer, allocatable :: heads(:)
   end type plan_t

contains

   pure function plan_text(plan) result(text)
      type(plan_t), intent(in) :: plan
      character(:), allocatable :: text
      character(*), parameter :: integrands(4) = [character(18) :: "nested polynomials", "tape", "kernel", "shared tapes"]

      text = plan%sheet
      if (text == "") text = " -i0"
      text = "sheet:"//text//"; contour: "//trim(contour_names(plan%contour))//"; integrand: " &
             //trim(integrands(plan%integrand))//"; integrator: "//trim(integrator_names(plan%integrator))//"; why: "//plan%why
   end function plan_text
end module sectorc_integrator_plan
