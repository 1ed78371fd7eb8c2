! Prints the cases of ../known_answers.c through the module, to compare with tests/known_answers.txt.
module known_cases
    use, intrinsic :: iso_fortran_env, only: int64, real64
    use bifurcation
    implicit none
contains
    subroutine print_bits(name, bits)
        character(*), intent(in) :: name
        integer(int64), intent(in) :: bits
        character(*), parameter :: digits = "0123456789abcdef"
        integer :: i, nibbles(16)
        nibbles = [(int(ibits(bits, i, 4)) + 1, i=60, 0, -4)]
        print "(a, 1x, 16a)", name, (digits(nibbles(i):nibbles(i)), i=1, 16)
    end subroutine

    subroutine answer(name, value)
        character(*), intent(in) :: name
        real(real64), intent(in) :: value
        call print_bits(name, transfer(value, 0_int64))
    end subroutine

    subroutine kernels()
        type(bmc_sde) :: fine, coarse
        type(bmc_generator) :: generator
        real(real64) :: z(3, 20), path(3, 9), upper(3, 5), bridged(3, 9), found(3)
        fine = bmc_sde(potential=[0d0, 0.25d0, -2d0, 0d0, 1d0], eps=0.5d0, dt=0.03125d0)
        coarse = bmc_sde(potential=fine%potential, friction=1.5d0, eps=0.5d0, dt=0.0625d0)
        path(:, 1) = -1
        upper(:, 1) = -1

        call bmc_generator_init(generator, 1_int64, 2_int64)
        call bmc_normals(generator, z)
        call answer("normals_first", z(1, 1))
        call answer("normals_last", z(3, 20))
        call bmc_sde_path(fine, z(:, 1:8), path)
        call answer("path_end", path(3, 9))
        call bmc_path_log_density(fine, path, found)
        call answer("path_log_density", found(3))
        call bmc_sde_path(coarse, z(:, 9:12), upper)
        call bmc_bridge(fine, upper, z(:, 13:16), bridged)
        call bmc_exchange_log_ratio(fine, coarse, path, upper, found, bridged)
        call answer("exchange_log_ratio", found(3))
        call bmc_cc_update(0.25d0, z(:, 1:4), z(:, 17:20))
        call answer("cc_last", z(3, 20))
    end subroutine

    subroutine springs(batch)
        type(bmc_batch), intent(inout) :: batch
        batch%forces(1, :) = -batch%positions(1, :)
        batch%forces(2, :) = -2 * batch%positions(2, :)
        batch%orders = sum(batch%positions, dim=1)
    end subroutine

    subroutine solve_black_box(run, status)
        type(bmc_run), intent(inout) :: run
        integer, intent(out) :: status
        type(bmc_task) :: task
        status = BMC_OK
        do while (status == BMC_OK)
            call bmc_ask(run, task, status)
            if (status == BMC_OK) call bmc_tell(run, sum(task%noise, dim=1), status)
            if (status == BMC_LEVEL_FULL) call bmc_close_level(run, status)
        end do
    end subroutine

    subroutine estimate(name, problem, given)
        character(*), intent(in) :: name
        type(bmc_problem), intent(in) :: problem
        type(bmc_options), intent(in) :: given
        type(bmc_run) :: run
        type(bmc_estimate) :: found
        real(real64) :: rate(0:32)
        integer :: status
        call bmc_init(run, problem, bmc_options(seed=7, chains=16, samples=320, level_capacity=32, &
                                                repeat_capacity=64, rate=given%rate, method=given%method, &
                                                replicas=given%replicas))
        call bmc_set_goal(run, bmc_goal(min_repeats=3, max_repeats=3))
        if (problem%way == BMC_WAY_BLACK_BOX) call solve_black_box(run, status)
        if (problem%way /= BMC_WAY_BLACK_BOX) call bmc_solve(run, status)
        call bmc_get_estimate(run, found)
        call answer(name // "_ln_p", found%ln_p)
        call answer(name // "_rel_error", found%rel_error)
        call print_bits(name // "_steps", found%steps)
        if (given%rate == 0) return
        call bmc_get_curve(run, BMC_CURVE_RATE, rate)
        call answer(name // "_rate", rate(24))
    end subroutine

    subroutine find_rate(name, problem, shots, reversal)
        character(*), intent(in) :: name
        type(bmc_problem), intent(in) :: problem
        integer, intent(in) :: shots, reversal
        type(bmc_passage) :: passage
        type(bmc_passage_result) :: found
        integer :: status
        call bmc_passage_init_system(passage, problem, options=bmc_passage_options( &
                                     seed=7, slots=128, features=BMC_NO_FEATURES, shots=shots, reversal=reversal))
        call bmc_passage_set_goal(passage, bmc_goal(rel_error=0.5d0, min_repeats=3, max_repeats=3))
        call bmc_passage_sample(passage, huge(0), status)
        call bmc_passage_get_result(passage, found)
        call answer(name // "_ln_rate", found%ln_rate)
        call answer(name // "_rel_error", found%rel_error)
        call print_bits(name // "_legs", found%legs)
    end subroutine
end module

program known_answers
    use known_cases
    implicit none
    type(bmc_problem) :: well, surface, inertial
    well = bmc_problem(way=BMC_WAY_DOUBLE_WELL, target=0.5d0, steps=32, time=2, eps=0.5d0, starts=[-1d0])
    surface = bmc_problem(way=BMC_WAY_MUELLER_BROWN, target=-1, steps=32, time=0.00390625d0, kt=16, &
                          starts=[-0.5625d0, 1.4375d0])
    inertial = bmc_problem(way=BMC_WAY_FORCES, target=3, dim=2, steps=32, time=4, kt=0.5d0, &
                           starts=[0d0, 0d0], masses=[1d0, 2d0])
    inertial%forces => springs

    call kernels()
    call estimate("well", well, bmc_options(rate=1))
    call estimate("ladder", well, bmc_options(method=BMC_METHOD_PTM, replicas=2))
    call estimate("surface", surface, bmc_options())
    call estimate("inertial", inertial, bmc_options())
    call estimate("black_box", bmc_problem(way=BMC_WAY_BLACK_BOX, target=6, dim=2), bmc_options())
    call find_rate("forward", well, BMC_SHOTS_FORWARD, BMC_REVERSAL_NONE)
    call find_rate("two_way", inertial, BMC_SHOTS_TWO_WAY, BMC_REVERSAL_VELOCITIES)
end program
