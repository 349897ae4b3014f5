program test_polynomials
   use checks, only: check, check_close
   use sectorc_base_kinds, only: dp
   use sectorc_base_linear_algebra, only: solution, matrix_rank
   use sectorc_polynomial_pinch_search, only: pinch_codimension, no_pinch
   use sectorc_polynomial_in_sector, only: polynomial_t
   use sectorc_polynomial_sign_proof, only: proven_sign
   implicit none(type, external)
   real(dp), parameter :: regular(2) = 0

   call check(proven_sign(parabola(1e-8_dp)) == 1, "just above zero")
   call check(proven_sign(parabola(0.0_dp)) == 0, "touching zero")
   call check(proven_sign(parabola(-1e-8_dp)) == 0, "just crossing zero")
   call check(proven_sign(bilinear([-1.0_dp, 0.5_dp, 0.6_dp, -0.2_dp])) == -1, "negative with mixed terms")
   call check(proven_sign(bilinear([1.0_dp, -0.5_dp, -0.5_dp, 0.0_dp])) == 0, "zero in a corner")

   call check(pinch_codimension(parabola(0.0_dp), regular, .true.) == 0.5_dp, "a double zero")
   call check(pinch_codimension(parabola(-1e-6_dp), regular, .true.) == no_pinch, "two simple zeros")
   call check(pinch_codimension(bilinear([0.12_dp, -0.4_dp, -0.3_dp, 1.0_dp]), regular, .true.) == 1, "a saddle")
   call check(pinch_codimension(bilinear([1.0_dp, -0.5_dp, -0.5_dp, 0.0_dp]), regular, .true.) == 2, "a corner")

   call check(pinch_codimension(bilinear([1.0_dp, -0.5_dp, -0.5_dp, 0.0_dp]), regular, .false.) == no_pinch, "a free corner")
   call check(pinch_codimension(parabola(0.0_dp), regular, .false.) == 0.5_dp, "a double zero with free ends")

   call check_close(solution(reshape([0.0_dp, 2.0_dp, 1.0_dp, 1.0_dp], [2, 2]), [3.0_dp, 7.0_dp]), [2.0_dp, 3.0_dp], &
                    1e-15_dp, "a system that needs pivoting")
   call check(matrix_rank(reshape([1.0_dp, 2.0_dp, 2.0_dp, 4.0_dp], [2, 2]), 1e-9_dp) == 1, "rank")

contains

   !> (t1 - 0.3)^2 + lift
   type(polynomial_t) function parabola(lift)
      real(dp), intent(in) :: lift

      parabola = polynomial_t(reshape([0, 0, 1, 0, 2, 0], [2, 3]), cmplx([0.09_dp + lift, -0.6_dp, 1.0_dp], kind=dp))
   end function parabola

   type(polynomial_t) function bilinear(c)
      real(dp), intent(in) :: c(4)

      bilinear = polynomial_t(reshape([0, 0, 1, 0, 0, 1, 1, 1], [2, 4]), cmplx(c, kind=dp))
   end function bilinear
end program test_polynomials
