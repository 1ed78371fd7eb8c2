! A variable of a PLUMED input as the score. Compile it after bifurcation.f90, and link with plumed.c and -ldl.
! plumed.h is the reference. As in the module bifurcation, a failure stops the program unless `error` is given.
module bifurcation_plumed
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: error_unit
    use bifurcation, only: bmc_c_message, bmc_message, bmc_umbrella, BMC_ERROR_ARGUMENT, BMC_ERROR_ORDER
    implicit none
    private
    public :: bmc_plumed_open, bmc_plumed_close, bmc_plumed_evaluate, bmc_plumed_push, bmc_plumed_identity

    ! A handle, which a copy shares. Close it once.
    type, public :: bmc_plumed
        private
        type(c_ptr) :: handle = c_null_ptr
        integer :: atoms = 0
    end type

    type, bind(c) :: c_options
        type(c_ptr) :: input = c_null_ptr, file = c_null_ptr, label = c_null_ptr
        integer(c_size_t) :: atoms = 0
        type(c_ptr) :: masses = c_null_ptr, charges = c_null_ptr
        real(c_double) :: length_unit = 0
        type(c_ptr) :: kernel = c_null_ptr
    end type

    interface
        integer(c_int32_t) function c_open(options, handle, message) bind(c, name="bmc_plumed_open")
            import
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: handle
            type(bmc_c_message), intent(inout) :: message
        end function

        subroutine c_close(handle) bind(c, name="bmc_plumed_close")
            import
            type(c_ptr), value :: handle
        end subroutine

        integer(c_int32_t) function c_evaluate(handle, positions, box, score, gradient, virial, message) &
            bind(c, name="bmc_plumed_evaluate")
            import
            type(c_ptr), value :: handle, box, gradient, virial
            real(c_double), intent(in) :: positions(*)
            real(c_double), intent(inout) :: score
            type(bmc_c_message), intent(inout) :: message
        end function

        integer(c_int32_t) function c_push(handle, positions, box, umbrella, kt, score, forces, virial, message) &
            bind(c, name="bmc_plumed_push")
            import
            type(c_ptr), value :: handle, box, umbrella, virial
            real(c_double), intent(in) :: positions(*)
            real(c_double), value :: kt
            real(c_double), intent(inout) :: score, forces(*)
            type(bmc_c_message), intent(inout) :: message
        end function

        integer(c_int64_t) function c_identity(handle) bind(c, name="bmc_plumed_identity")
            import
            type(c_ptr), value :: handle
        end function
    end interface

contains

    ! Lines of `input` are parted by new_line("a"). Whatever `plumed` held is closed, once the new input has been read.
    subroutine bmc_plumed_open(plumed, atoms, input, file, label, masses, charges, length_unit, kernel, error)
        type(bmc_plumed), intent(inout) :: plumed
        integer, intent(in) :: atoms
        character(*), intent(in), optional :: input, file, label, kernel
        real(c_double), intent(in), optional :: masses(:), charges(:), length_unit
        type(bmc_message), intent(out), optional :: error
        character(kind=c_char), allocatable, target :: c_input(:), c_file(:), c_label(:), c_kernel(:)
        real(c_double), allocatable, target :: c_masses(:), c_charges(:)
        type(c_options) :: options
        type(bmc_c_message) :: message
        type(c_ptr) :: handle
        options%atoms = int(max(atoms, 0), c_size_t)
        if (present(input)) call lower_text(input, c_input, options%input)
        if (present(file)) call lower_text(file, c_file, options%file)
        if (present(label)) call lower_text(label, c_label, options%label)
        if (present(kernel)) call lower_text(kernel, c_kernel, options%kernel)
        if (present(length_unit)) options%length_unit = length_unit
        if (present(masses)) then
            if (is_misshapen("masses", shape(masses), [atoms], error)) return
            c_masses = [masses, 0.0_c_double]
            options%masses = c_loc(c_masses)
        end if
        if (present(charges)) then
            if (is_misshapen("charges", shape(charges), [atoms], error)) return
            c_charges = [charges, 0.0_c_double]
            options%charges = c_loc(c_charges)
        end if
        call finish(c_open(options, handle, message), message, error)
        if (.not. c_associated(handle)) return
        call bmc_plumed_close(plumed)
        plumed = bmc_plumed(handle, atoms)
    end subroutine

    subroutine bmc_plumed_close(plumed)
        type(bmc_plumed), intent(inout) :: plumed
        call c_close(plumed%handle)
        plumed = bmc_plumed()
    end subroutine

    ! positions and gradient are (3, atoms). box(:, i) is a vector of the cell.
    subroutine bmc_plumed_evaluate(plumed, positions, score, box, gradient, virial, error)
        type(bmc_plumed), intent(in) :: plumed
        real(c_double), intent(in) :: positions(:, :)
        real(c_double), intent(out) :: score
        real(c_double), intent(in), optional :: box(3, 3)
        real(c_double), intent(out), optional, contiguous :: gradient(:, :)
        real(c_double), intent(out), optional :: virial(3, 3)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        target :: box, gradient, virial
        type(c_ptr) :: c_box, c_gradient, c_virial
        score = 0
        if (is_unfit(plumed, "positions", shape(positions), error)) return
        c_box = c_null_ptr
        c_gradient = c_null_ptr
        c_virial = c_null_ptr
        if (present(box)) c_box = c_loc(box)
        if (present(virial)) c_virial = c_loc(virial)
        if (present(gradient)) then
            if (is_unfit(plumed, "gradient", shape(gradient), error)) return
            c_gradient = c_loc(gradient)
        end if
        call finish(c_evaluate(plumed%handle, positions, c_box, score, c_gradient, c_virial, message), message, error)
    end subroutine

    ! Adds to forces(3, atoms), and to the virial. `umbrella` may be the null pointer of bmc_request_umbrella.
    subroutine bmc_plumed_push(plumed, positions, umbrella, kt, score, forces, box, virial, error)
        type(bmc_plumed), intent(in) :: plumed
        real(c_double), intent(in) :: positions(:, :), kt
        type(bmc_umbrella), intent(in), optional :: umbrella
        real(c_double), intent(out) :: score
        real(c_double), intent(inout) :: forces(:, :)
        real(c_double), intent(in), optional :: box(3, 3)
        real(c_double), intent(inout), optional :: virial(3, 3)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        target :: umbrella, box, virial
        type(c_ptr) :: c_umbrella, c_box, c_virial
        score = 0
        if (is_unfit(plumed, "positions", shape(positions), error)) return
        if (is_unfit(plumed, "forces", shape(forces), error)) return
        c_umbrella = c_null_ptr
        c_box = c_null_ptr
        c_virial = c_null_ptr
        if (present(umbrella)) c_umbrella = c_loc(umbrella)
        if (present(box)) c_box = c_loc(box)
        if (present(virial)) c_virial = c_loc(virial)
        call finish(c_push(plumed%handle, positions, c_box, c_umbrella, kt, score, forces, c_virial, message), message, error)
    end subroutine

    integer(c_int64_t) function bmc_plumed_identity(plumed)
        type(bmc_plumed), intent(in) :: plumed
        bmc_plumed_identity = c_identity(plumed%handle)
    end function

    subroutine lower_text(text, characters, address)
        character(*), intent(in) :: text
        character(kind=c_char), allocatable, target, intent(out) :: characters(:)
        type(c_ptr), intent(out) :: address
        characters = transfer(trim(text) // c_null_char, c_null_char, len_trim(text) + 1)
        address = c_loc(characters)
    end subroutine

    logical function is_unfit(plumed, name, extents, error)
        type(bmc_plumed), intent(in) :: plumed
        character(*), intent(in) :: name
        integer, intent(in) :: extents(2)
        type(bmc_message), intent(inout), optional :: error
        is_unfit = .not. c_associated(plumed%handle)
        if (is_unfit) call fail(BMC_ERROR_ORDER, "call bmc_plumed_open first", error)
        if (.not. is_unfit) is_unfit = is_misshapen(name, extents, [3, plumed%atoms], error)
    end function

    logical function is_misshapen(name, extents, wanted, error)
        character(*), intent(in) :: name
        integer, intent(in) :: extents(:), wanted(:)
        type(bmc_message), intent(inout), optional :: error
        character(32) :: has, must_have
        is_misshapen = any(extents /= wanted)
        if (.not. is_misshapen) return
        write (has, "(*(i0, :, ', '))") extents
        write (must_have, "(*(i0, :, ', '))") wanted
        call fail(BMC_ERROR_ARGUMENT, name // " has the shape (" // trim(has) // "): must have (" // trim(must_have) // ")", error)
    end function

    subroutine finish(code, message, error)
        integer(c_int32_t), intent(in) :: code
        type(bmc_c_message), intent(in) :: message
        type(bmc_message), intent(inout), optional :: error
        character(size(message%text)) :: text
        if (present(error)) error%text = ""
        if (code >= 0) return
        text = transfer(message%text, text)
        call fail(int(code), text(:index(text, c_null_char) - 1), error)
    end subroutine

    subroutine fail(code, text, error)
        integer, intent(in) :: code
        character(*), intent(in) :: text
        type(bmc_message), intent(inout), optional :: error
        if (.not. present(error)) then
            write (error_unit, "(2a)") "bifurcation: ", text
            flush (error_unit)
            error stop 1
        end if
        error%code = code
        error%text = text
    end subroutine
end module
