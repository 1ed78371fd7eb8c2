! The module bifurcation_plumed. It runs in this folder.
program plumed_score
    use checks
    use bifurcation_plumed
    implicit none
    real(real64), parameter :: dt = 0.025d0, kt = 0.07d0
    type(bmc_plumed) :: plumed
    type(bmc_umbrella), pointer :: umbrella => null()
    real(real64) :: x = -1, velocity = 0, force = 0, score = 0

    call arguments_reach_plumed()
    call mistakes_are_named()
    call the_rate_under_the_umbrella_is_the_published_one()
    call bmc_plumed_close(plumed)
contains
    subroutine arguments_reach_plumed()
        ! Only the second vector of the cell brings the atoms near each other.
        real(real64), parameter :: box(3, 3) = reshape([20, 0, 0, 5, 20, 0, 0, 0, 20], [3, 3])
        real(real64), parameter :: positions(3, 2) = reshape([0, 0, 0, 8, 24, 0], [3, 2])
        real(real64) :: gradient(3, 2), virial(3, 3), wide(4, 2)
        type(bmc_umbrella) :: steady
        call bmc_plumed_open(plumed, 2, file="included.dat", label="bond", length_unit=0.1d0)
        call bmc_plumed_evaluate(plumed, positions, score, box, gradient, virial)
        call check(abs(score - 0.5d0) < 1d-12, "the distance is to the nearest image, in nanometres")
        call check(all(abs(gradient(:, 2) - [0.06d0, 0.08d0, 0d0]) < 1d-12), "the gradient is by angstroms")
        call check(abs(virial(1, 2) - 0.24d0) < 1d-12, "the virial")
        call check(bmc_plumed_identity(plumed) /= 0, "there is an identity")

        steady = bmc_umbrella(id=1, spacing=1, slopes=3)
        wide = 1
        call bmc_plumed_push(plumed, positions, steady, 2d0, score, wide(:3, :), box, virial)
        call check(all(abs(wide(:, 2) - [1.36d0, 1.48d0, 1d0, 1d0]) < 1d-12), "the force is added to a section")
        call check(abs(virial(1, 2) - 7 * 0.24d0) < 1d-12, "the virial is added")

        call bmc_plumed_open(plumed, 2, "c: COM ATOMS=1,2" // new_line("a") // "d: DISTANCE ATOMS=1,c" // new_line("a") // &
                             "q: DIPOLE GROUP=1,2" // new_line("a") // "score: COMBINE ARG=d,q PERIODIC=NO", &
                             masses=[1d0, 3d0], charges=[2d0, -2d0])
        call bmc_plumed_evaluate(plumed, positions, score)
        call check(abs(score - 2.75d0 * hypot(8d0, 24d0)) < 1d-12, "masses and charges")
    end subroutine

    subroutine mistakes_are_named()
        type(bmc_plumed) :: unopened
        real(real64) :: positions(3, 2) = 0, gradient(3, 2)
        call bmc_plumed_evaluate(unopened, positions, score, error=error)
        call check_refused(BMC_ERROR_ORDER, "bmc_plumed_open")
        call bmc_plumed_open(plumed, 2, "score: DISTANCE ATOMS=1,2", kernel="/absent.so", error=error)
        call check_refused(BMC_ERROR_UNSUPPORTED, "PLUMED_KERNEL")
        call bmc_plumed_open(plumed, 2, "score: DISTANSE ATOMS=1,2", error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "DISTANSE")
        call bmc_plumed_open(plumed, 2, "score: DISTANCE ATOMS=1,2", masses=[1d0], error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "masses has the shape (1): must have (2)")
        call bmc_plumed_evaluate(plumed, transpose(positions), score, error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "positions has the shape (2, 3): must have (3, 2)")
        ! This program traps 0 / 0.
        call bmc_plumed_evaluate(plumed, positions, score, gradient=gradient, error=error)
        call check_refused(BMC_ERROR_NOT_FINITE, "gradient")
    end subroutine

    ! The well of examples-c/plumed_score.c.
    subroutine the_rate_under_the_umbrella_is_the_published_one()
        type(bmc_passage) :: passage
        type(bmc_request) :: request
        type(bmc_passage_result) :: result
        real(real64) :: slots(2, BMC_DEFAULT_SLOTS)
        integer :: status, words
        call random_seed(size=words)
        call random_seed(put=spread(1, 1, words))
        call bmc_plumed_open(plumed, 1, "p: POSITION ATOM=1 NOPBC", label="p.y")
        call bmc_passage_init(passage, bmc_passage_options(reversal=BMC_REVERSAL_VELOCITIES, has_umbrella=1))
        call bmc_passage_set_goal(passage, bmc_goal(rel_error=0.15d0))
        do
            call bmc_passage_ask(passage, 1, request, status)
            if (status /= BMC_OK) exit
            select case (request%command)
            case (BMC_COMMAND_ADVANCE)
                call advance()
            case (BMC_COMMAND_SAVE)
                slots(:, request%slot) = [x, velocity]
            case (BMC_COMMAND_RESTORE)
                x = slots(1, request%slot)
                velocity = slots(2, request%slot)
                umbrella => bmc_request_umbrella(request)
                call find_force(.true.)
            case (BMC_COMMAND_DRAW_VELOCITIES)
                velocity = thermal_velocity()
            case (BMC_COMMAND_REVERSE)
                velocity = -velocity
            end select
            call bmc_passage_tell(passage, 1, bmc_report(score=score, time=4 * dt, in_a=merge(1, 0, x < -0.9d0), &
                                                         in_b=merge(1, 0, x > 1)))
        end do
        call bmc_passage_get_result(passage, result)
        print "('Fortran: rate = ', es9.3, ' +- ', f0.1, '%')", result%rate, 100 * result%rel_error
        call check(result%reliable /= 0 .and. result%shots == BMC_SHOTS_REACTIVE_FLUX, "reactive flux is reliable")
        call check(abs(log(result%rate / 2.56d-7)) < 3 * hypot(result%rel_error, 0.03d0), "the rate")
    end subroutine

    subroutine advance()
        real(real64), parameter :: damping = exp(-0.3d0 * dt)
        real(real64) :: kicked, mixed
        integer :: step
        do step = 1, 4
            kicked = velocity + dt / 2 * force
            mixed = damping * kicked + sqrt(1 - damping**2) * thermal_velocity()
            x = x + dt / 2 * (kicked + mixed)
            call find_force(step == 4)
            velocity = mixed + dt / 2 * force
        end do
    end subroutine

    subroutine find_force(needs_score)
        logical, intent(in) :: needs_score
        real(real64) :: forces(3, 1)
        forces = 4 * x * (1 - x**2)
        if (needs_score .or. associated(umbrella)) then
            call bmc_plumed_push(plumed, reshape([0d0, x, 0d0], [3, 1]), umbrella, kt, score, forces)
        end if
        force = forces(2, 1)
    end subroutine

    real(real64) function thermal_velocity()
        real(real64) :: uniform(2)
        call random_number(uniform)
        thermal_velocity = sqrt(-2 * kt * log(1 - uniform(1))) * cos(8 * atan(1d0) * uniform(2))
    end function
end program
