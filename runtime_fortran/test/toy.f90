!> A model made by hand: (1/eps) times the integral of 1/(1 + c t1 t2), which is -Li2(-c)/c.
module toy
   use sectorc_base_kinds, only: dp, qp, lanes
   use sectorc_model, only: model_t, kernel_t
   use sectorc_base_text, only: append
   implicit none(type, external)
   private
   public :: toy_model

contains

   subroutine kernel(t, w, c, f)
      ! allow(assumed-size)
      real(dp), intent(in) :: t(lanes, *), w(lanes, *), c(*)
      ! allow(assumed-size)
      real(dp), intent(out) :: f(lanes, *)

      f(:, 1) = w(:, 1)*w(:, 2)/(1 + c(1)*t(:, 1)*t(:, 2))
      ! A negative c stands for a kernel that breaks down at a few points.
      if (c(1) < 0) f(:, 1) = merge(transfer([-1, -1], 1.0_dp), f(:, 1), t(:, 1) < 1e-3_dp)
   end subroutine kernel

   pure subroutine evaluate(p, slots, prefactor, branches)
      complex(qp), intent(in) :: p(:)
      complex(qp), allocatable, intent(out) :: slots(:), prefactor(:), branches(:)

      slots = p
      prefactor = [(1.0_qp, 0.0_qp)]
      allocate (branches(0))
   end subroutine evaluate

   subroutine toy_model(model)
      type(model_t), intent(out) :: model

      model%layout = "toy"
      model%regulator = "eps"
      model%lowest = -1
      model%top = -1
      model%physical = .false.
      call append(model%parameters, "c")
      model%defaults = [(1.0_qp, 0.0_qp)]
      model%fixed = [.false.]
      allocate (model%notes(0), model%terms(1))
      associate (term => model%terms(1))
         term%evaluate => evaluate
         term%dimension = 2
         term%top = 0
         term%orbits = [0, 0]
         term%rays = reshape([1, 0, 0, 1], [2, 2])
         term%ray_a = [0, 0]
         term%ray_b = [0, 0]
         term%cones = reshape([1, 1, 1, 0, 1, 1, 2], [7, 1])
         term%slot_lists = [1, 1]
         term%vital = [.true.]
         term%uses = reshape([.true., .false.], [1, 2])
         call append(term%slot_names, "c")
         allocate (term%factors(0), term%scales(0))
         term%kernels = [kernel_t(kernel, null(), 0, 10, 0, .false.)]
      end associate
   end subroutine toy_model
end module toy
