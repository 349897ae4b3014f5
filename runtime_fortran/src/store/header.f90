!> The lines of text at the head of a checkpoint, which say what it is of and how that was being integrated.
module sectorc_store_header
   use sectorc_base_kinds, only: dp, qp
   use sectorc_base_text, only: text_t, append, to_text
   use sectorc_model, only: model_t
   use sectorc_parallel_ranks, only: this_rank, add_over_ranks
   use sectorc_prepare_method, only: is_rewritten
   use sectorc_prepare_point, only: prepared_t
   use sectorc_settings, only: settings_t, unspecified, prefer_shared, by_kernels, independent, automatic, by_product, &
                               integrator_names
   use sectorc_store_files, only: read_file
   implicit none(type, external)
   private
   public :: following_checkpoint, checkpoint_header, has_line

   integer, parameter, public :: lines_of_format_1 = 5, integrator_line = 4
   character, parameter, public :: newline = achar(10)
   character(*), parameter :: tables_line = "method: tables", kernels_line = "method: kernels"
   integer, parameter :: longest_header = 200000

contains

   !> The settings, with the contour and the integrator that the checkpoint was made with where they leave those open.
   function following_checkpoint(settings) result(chosen)
      type(settings_t), intent(in) :: settings
      type(settings_t) :: chosen
      character(:), allocatable :: content
      real(dp) :: found(2)
      integer :: k

      found = 0
      if (allocated(settings%checkpoint)) then
         if (this_rank == 0) call read_file(settings%checkpoint, content)
         if (allocated(content)) then
            found(1) = merge(by_kernels, independent, has_line(content, kernels_line))
            if (has_line(content, tables_line)) found(1) = prefer_shared
            do k = 1, size(integrator_names)
               if (has_line(content, "integrator: "//trim(integrator_names(k)))) found(2) = k
            end do
            if (found(2) == 0) found = 0
         end if
         call add_over_ranks(2, found)
      end if
      chosen = settings
      if (settings%contour == unspecified) chosen%contour = max(prefer_shared, nint(found(1)))
      if (settings%integrator == automatic) chosen%integrator = max(automatic, nint(found(2)))
   end function following_checkpoint

   pure logical function has_line(content, line)
      character(*), intent(in) :: content, line

      has_line = index(content(:min(len(content), longest_header)), newline//line//newline) > 0
   end function has_line

   !> The lines that say what is being integrated. The tolerances are not among them, so they may change.
   pure function checkpoint_header(model, point, settings, prepared) result(lines)
      type(model_t), intent(in) :: model
      complex(qp), intent(in) :: point(:)
      type(settings_t), intent(in) :: settings
      type(prepared_t), intent(in) :: prepared
      type(text_t), allocatable :: lines(:)
      character(96) :: buffer
      character(:), allocatable :: values
      integer :: i
      logical :: by_tables

      values = ""
      do i = 1, size(point)
         write (buffer, "(es38.29e4, es39.29e4)") point(i)%re + 0, point(i)%im + 0
         values = values//" "//model%parameters(i)%text//"="//trim(buffer)
      end do
      by_tables = all(prepared%by_tapes .or. prepared%by_rules) .and. (size(model%terms) > 0 .or. prepared%integrator == by_product)
      call append(lines, "integral: "//merge(model%cell_layout, model%layout, by_tables))
      call append(lines, "point:"//values)
      call append(lines, "seed: "//to_text(settings%seed))
      call append(lines, "integrator: "//trim(integrator_names(prepared%integrator)))
      call append(lines, "deformation: "//to_text(settings%deformation))
      if (prepared%sheet /= "") call append(lines, "sheet:"//prepared%sheet)
      if (by_tables) then
         call append(lines, tables_line)
      else if (is_rewritten(model) .or. any(prepared%by_rules .or. prepared%by_tapes)) then
         call append(lines, kernels_line)
      end if
   end function checkpoint_header
end module sectorc_store_header
