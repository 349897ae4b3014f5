!> The command line of `integrate`.
module sectorc_app_options
   use sectorc_base_failure, only: failure_t, fail, bad_input
   use sectorc_base_kinds, only: dp, qp, i8
   use sectorc_model, only: model_t
   use sectorc_settings, only: settings_t, prefer_shared, by_kernels, independent, integrator_names, bundling_names, automatic, &
                               by_product, by_lattice
   use sectorc_base_text, only: text_t, append, joined, position_of
   use sectorc_app_number_reader, only: read_value, plain_text
   implicit none(type, external)
   private
   public :: options_t, parse_options, resolve_point, usage, known_parameters

   type :: options_t
      type(settings_t) :: settings
      !> For each parameter, its value as written, if it was given.
      type(text_t), allocatable :: given(:)
      character(:), allocatable :: format, points, details_to
      logical :: by_primary = .false., details = .false., check = .false., help = .false., version = .false.
      !> With `check`, the option that asked.
      character(:), allocatable :: question
      integer :: first_row = 1, last_row = huge(1), lowest = huge(1)
   end type options_t

   character(*), parameter :: formats(*) = [character(11) :: "table", "json", "csv", "mathematica", "sympy", "latex"]
   character(*), parameter :: with_value(*) = [character(13) :: "--rel", "--abs", "--threads", "--seed", "--max-time", &
                                               "--format", "--integrator", "--points", "--checkpoint", "--deformation", &
                                               "--first-row", "--last-row", "--lowest", "--details-to", "--contour", "--bundle"]
   integer, parameter :: most_threads = 4096

contains

   function usage(model) result(text)
      type(model_t), intent(in) :: model
      character(:), allocatable :: text
      character, parameter :: n = achar(10)

      text = "usage: integrate [name=value ...] [options]"//n//n &
             //"Integrates "//model%name//"; "//known_parameters(model)//"."//n//n &
             //"  --rel R, --abs A    stop when each error is at most max(R |value|, A); R is 1e-3 by default,"//n &
             //"                      and A is R times a thousandth of the largest coefficient"//n &
             //"  --max-time SECONDS  then print the best result so far"//n &
             //"  --threads N         the digits do not depend on it"//n &
             //"  --seed N"//n &
             //"  --json              the same as --format json"//n &
             //"  --format F          table, json, csv, mathematica, sympy or latex"//n &
             //"  --points FILE       one result for each row of a table with a header"//n &
             //"  --warm-start        start each row from the contour of the one before; its digits then depend on that"//n &
             //"  --checkpoint FILE   save as it goes, and resume"//n &
             //"  --integrator I      auto, product, lattice or vegas"//n &
             //"  --contour C         shared: one for all sectors where possible; sector: one for each"//n &
             //"  --bundle B          let sectors share tapes and maps: auto (if they are many), always or never"//n &
             //"  --by-primary        list each primary sector (iterative strategy)"//n &
             //"  --deformation X     multiply the chosen deformation by X, as a check"//n &
             //"  --details           add the history and the sectors' errors to the JSON"//n &
             //"  --version"
   end function usage

   pure function known_parameters(model) result(text)
      type(model_t), intent(in) :: model
      character(:), allocatable :: text

      text = "the parameters are: "//joined(model%parameters, ", ")
      if (size(model%parameters) == 0) text = "it has no parameters"
   end function known_parameters

   subroutine parse_options(model, words, options, failure)
      type(model_t), intent(in) :: model
      type(text_t), intent(in) :: words(:)
      type(options_t), intent(out) :: options
      type(failure_t), allocatable, intent(out) :: failure
      integer :: i, equals

      allocate (options%given(size(model%parameters)))
      options%format = "table"
      i = 1
      do while (i <= size(words) .and. .not. allocated(failure))
         associate (word => words(i)%text)
            equals = index(word, "=")
            if (any(word == with_value) .and. i < size(words)) then
               call set_option(word, words(i + 1)%text, options, failure)
               i = i + 1
            else if (index(word, "-") == 1 .and. equals > 0) then
               call set_option(word(:equals - 1), word(equals + 1:), options, failure)
            else if (equals > 0) then
               call set_parameter(model, plain_text(word(:equals - 1)), word(equals + 1:), options, failure)
            else
               call set_flag(word, options, failure)
            end if
         end associate
         i = i + 1
      end do
      ! A primary sector has a value of its own only if the contour ends on its boundary.
      if (options%by_primary .and. options%settings%contour /= independent) options%settings%contour = by_kernels
      if (options%by_primary .and. options%settings%integrator == automatic) options%settings%integrator = by_lattice
      if (.not. allocated(failure)) call check_together(model, options, failure)
   end subroutine parse_options

   pure subroutine check_together(model, options, failure)
      type(model_t), intent(in) :: model
      type(options_t), intent(in) :: options
      type(failure_t), allocatable, intent(out) :: failure

      if (max(options%settings%rel, options%settings%abs) <= 0) then
         call fail(failure, bad_input, "--rel 0 needs a positive --abs")
      else if (options%by_primary .and. options%settings%integrator == by_product) then
         call fail(failure, bad_input, "--by-primary needs --integrator lattice or vegas")
      else if (options%settings%keeps_training .and. .not. allocated(options%points)) then
         call fail(failure, bad_input, "--warm-start needs --points")
      else if (options%by_primary .and. size(model%twins) == 0) then
         call fail(failure, bad_input, "--by-primary needs a single integral, built with --strategy iterative")
      else if (options%by_primary .and. options%format /= "table" .and. options%format /= "json") then
         call fail(failure, bad_input, "--by-primary is shown as a table or as JSON only")
      end if
   end subroutine check_together

   pure subroutine set_flag(word, options, failure)
      character(*), intent(in) :: word
      type(options_t), intent(inout) :: options
      type(failure_t), allocatable, intent(out) :: failure

      select case (word)
      case ("--json")
         options%format = "json"
      case ("--by-primary")
         options%by_primary = .true.
      case ("--warm-start")
         options%settings%keeps_training = .true.
      case ("--details")
         options%details = .true.
      case ("--check", "--check-values", "--plan")
         options%check = .true.
         options%question = word
      case ("--help", "-h")
         options%help = .true.
      case ("--version")
         options%version = .true.
      case default
         call fail(failure, bad_input, "unknown argument '"//word//"'; write name=value, or see --help")
         if (any(word == with_value)) call fail(failure, bad_input, word//" needs a value")
      end select
   end subroutine set_flag

   subroutine set_parameter(model, name, text, options, failure)
      type(model_t), intent(in) :: model
      character(*), intent(in) :: name, text
      type(options_t), intent(inout) :: options
      type(failure_t), allocatable, intent(out) :: failure
      integer :: k

      k = position_of(name, model%parameters)
      if (k == 0) then
         call fail(failure, bad_input, "unknown parameter '"//name//"'; "//known_parameters(model))
      else if (allocated(options%given(k)%text)) then
         call fail(failure, bad_input, "the parameter "//name//" is given twice")
      else
         options%given(k)%text = plain_text(text)
      end if
   end subroutine set_parameter

   subroutine set_option(name, text, options, failure)
      character(*), intent(in) :: name, text
      type(options_t), intent(inout) :: options
      type(failure_t), allocatable, intent(out) :: failure

      associate (settings => options%settings)
         select case (name)
         case ("--rel")
            settings%rel = real_number(0.0_dp, 1e300_dp, "a number that is not negative")
         case ("--abs")
            settings%abs = real_number(0.0_dp, 1e300_dp, "a number that is not negative")
         case ("--max-time")
            settings%max_time = real_number(0.0_dp, 1e300_dp, "a number of seconds")
         case ("--deformation")
            settings%deformation = real_number(1e-3_dp, 1e3_dp, "a number from 0.001 to 1000")
         case ("--threads")
            settings%threads = int(whole_number(1_i8, int(most_threads, i8), "a whole number from 1 to 4096"))
         case ("--seed")
            settings%seed = whole_number(-huge(1_i8), huge(1_i8), "a whole number that fits in 64 bits")
         case ("--first-row")
            options%first_row = int(whole_number(1_i8, int(huge(1), i8), "a row number"))
         case ("--last-row")
            options%last_row = int(whole_number(1_i8, int(huge(1), i8), "a row number"))
         case ("--lowest")
            options%lowest = int(whole_number(-1000_i8, 1000_i8, "a power of eps"))
         case ("--integrator")
            settings%integrator = findloc(integrator_names == text, .true., 1)
            if (settings%integrator == 0) call refuse("auto, product, lattice or vegas")
         case ("--contour")
            settings%contour = merge(independent, prefer_shared, text == "sector")
            if (text /= "sector" .and. text /= "shared") call refuse("shared or sector")
         case ("--bundle")
            settings%bundling = findloc(bundling_names == text, .true., 1)
            if (settings%bundling == 0) call refuse("auto, always or never")
         case ("--format")
            options%format = trim(text)
            if (all(text /= formats)) call refuse("table, json, csv, mathematica, sympy or latex")
         case ("--points")
            options%points = text
         case ("--details-to")
            options%details_to = text
         case ("--checkpoint")
            settings%checkpoint = text
            if (text == "") call refuse("the name of a file")
         case default
            call fail(failure, bad_input, "unknown option '"//name//"=...'; see --help")
         end select
      end associate

   contains

      subroutine refuse(wanted)
         character(*), intent(in) :: wanted

         call fail(failure, bad_input, name//" needs "//wanted//", not '"//text//"'")
      end subroutine refuse

      real(qp) function number_within(low, high, wanted) result(number)
         real(qp), intent(in) :: low, high
         character(*), intent(in) :: wanted
         complex(qp) :: value
         logical :: ok

         call read_value(text, value, ok)
         if (ok) ok = value%im == 0 .and. value%re >= low .and. value%re <= high
         number = merge(value%re, low, ok)
         if (.not. ok) call refuse(wanted)
      end function number_within

      real(dp) function real_number(low, high, wanted)
         real(dp), intent(in) :: low, high
         character(*), intent(in) :: wanted

         real_number = real(number_within(low*(1 - 1e-15_qp), real(high, qp), wanted), dp)
      end function real_number

      integer(i8) function whole_number(low, high, wanted)
         integer(i8), intent(in) :: low, high
         character(*), intent(in) :: wanted
         real(qp) :: number

         number = number_within(real(low, qp), real(high, qp), wanted)
         whole_number = int(number, i8)
         if (number /= whole_number) call refuse(wanted)
      end function whole_number
   end subroutine set_option

   !> The values given, and the defaults for the rest.
   subroutine resolve_point(model, given, point, failure)
      type(model_t), intent(in) :: model
      type(text_t), intent(in) :: given(:)
      complex(qp), allocatable, intent(out) :: point(:)
      type(failure_t), allocatable, intent(out) :: failure
      type(text_t), allocatable :: missing(:)
      character(:), allocatable :: remedies
      integer :: k
      logical :: ok

      point = model%defaults
      remedies = ""
      do k = 1, size(point)
         if (allocated(given(k)%text)) then
            call read_value(given(k)%text, point(k), ok)
            if (ok) cycle
            call fail(failure, bad_input, "the value of "//model%parameters(k)%text//" must be a number such as -1/3, " &
                      //"2.5e-3 or 1-0.1*I, not '"//given(k)%text//"'"//model%remedies(k)%text)
            return
         else if (.not. model%has_default(k)) then
            remedies = remedies//model%remedies(k)%text
            call append(missing, model%parameters(k)%text)
         end if
      end do
      if (allocated(missing)) call fail(failure, bad_input, "no value for "//joined(missing, ", ")//"; give it as " &
                                        //missing(1)%text//"=VALUE, or under 'point' in the input file"//remedies)
   end subroutine resolve_point
end module sectorc_app_options
