! What the Fortran module adds to the C interface: ownership, errors, indices and the shapes of arrays.
! With any argument, it makes a mistake without asking for the error, which must stop it.
module module_tests
    use, intrinsic :: iso_fortran_env, only: int8, int64, real64
    use bifurcation
    use checks
    implicit none
contains
    subroutine a_c_message_reads_as_text()
        type(bmc_c_message) :: message
        message%text(1:2) = ["n", "o"]
        call check(bmc_text(message) // "." == "no.", "a C message reads as its text")
    end subroutine

    ! Its user data, if it has any, counts down to one failure.
    subroutine spring_forces(batch)
        type(bmc_batch), intent(inout) :: batch
        batch%forces = -batch%positions
        batch%orders = batch%positions(1, :)
        if (associated(batch%velocities)) batch%orders = batch%velocities(2, :)
        if (.not. associated(batch%user_data)) return
        select type (calls_left => batch%user_data)
        type is (integer)
            calls_left = calls_left - 1
            if (calls_left == 0) batch%code = 42
        end select
    end subroutine

    logical function has_enough_repeats(run, user_data)
        type(bmc_run), intent(inout) :: run
        class(*), pointer, intent(in) :: user_data
        type(bmc_estimate) :: estimate
        call bmc_get_estimate(run, estimate)
        has_enough_repeats = .false.
        select type (enough => user_data)
        type is (integer)
            has_enough_repeats = estimate%repeats >= enough
        end select
    end function

    type(bmc_problem) function spring()
        spring = bmc_problem(way=BMC_WAY_FORCES, dim=2, starts=[0d0, 0.25d0], target=1, eps=0.5d0, time=2, &
                             steps=16)
        spring%forces => spring_forces
    end function

    type(bmc_options) function small()
        small = bmc_options(chains=4, samples=100, level_capacity=32, repeat_capacity=64)
    end function

    subroutine check_ends_as_if_undisturbed(run, what)
        type(bmc_run), intent(inout) :: run
        character(*), intent(in) :: what
        type(bmc_estimate) :: found, expected
        integer :: status
        call bmc_set_goal(run, three_repeats)
        call bmc_solve(run, status, error=error)
        call check(status == BMC_DONE .and. error%code == BMC_OK .and. error%text == "", what // " is done")
        call bmc_get_estimate(run, found)
        call bmc_compute(spring(), expected, small(), three_repeats)
        call check(same(found%ln_p, expected%ln_p), what // " has the same bits")
    end subroutine

    subroutine a_run_goes_on_after_its_forces_fail_or_its_observer_stops()
        type(bmc_problem) :: problem
        type(bmc_run) :: run
        integer, target :: calls_left, enough
        integer :: status
        calls_left = 500
        enough = 1
        problem = spring()
        problem%user_data => calls_left
        call bmc_init(run, problem, small())
        call bmc_solve(run, status, error=error)
        call check_refused(BMC_ERROR_HOST, "42")
        call check(status == BMC_ERROR_HOST, "the status is the error's code")
        call bmc_solve(run, status, has_enough_repeats, enough)
        call check(status == BMC_STOPPED, "the observer stops the run")
        call check_ends_as_if_undisturbed(run, "a run that failed")
    end subroutine

    subroutine a_run_that_is_new_or_a_copy_is_refused()
        type(bmc_run) :: run, copy
        integer :: status
        call bmc_sample(run, 1, status, error)
        call check_refused(BMC_ERROR_MEMORY, "run")
        call bmc_init(run, spring(), small())
        copy = run
        call bmc_get_path(copy, 1, error=error)
        call check_refused(BMC_ERROR_MEMORY, "run")
        call check_ends_as_if_undisturbed(run, "a run that was copied")
    end subroutine

    subroutine checkpoints_resume_fork_and_merge()
        type(bmc_run) :: run, worker
        type(bmc_estimate) :: estimate
        integer(int8), allocatable :: pilot(:), repeats(:)
        integer :: status
        call bmc_init(run, spring(), small())
        call bmc_set_goal(run, bmc_goal(pilot_only=1))
        call bmc_solve(run, status)
        call bmc_save(run, pilot)
        call bmc_init(worker, spring(), small())
        call bmc_fork(worker, pilot, first=1, count=2)
        call bmc_solve(worker, status)
        call bmc_save(worker, repeats)
        call bmc_init(run, spring(), small())
        call bmc_load(run, pilot)
        call bmc_merge(run, repeats)
        call bmc_get_estimate(run, estimate)
        call check(estimate%repeats == 2, "a merge brings the worker's repeats")
        call check_ends_as_if_undisturbed(run, "a merged run")
    end subroutine

    ! X > 3 for a standard normal, whose tail is erfc(3 / sqrt 2) / 2.
    subroutine an_own_sampler_counts_its_states_from_one()
        type(bmc_run) :: run
        type(bmc_task) :: task
        type(bmc_generator) :: generator
        type(bmc_estimate) :: estimate
        real(real64) :: states(16), proposals(8)
        integer :: status, i
        states = 0
        call bmc_init(run, bmc_problem(way=BMC_WAY_OWN_SAMPLER, target=3), bmc_options(chains=8, samples=800))
        status = BMC_OK
        do while (status == BMC_OK)
            call bmc_ask(run, task, status)
            do i = 1, size(task%copies)
                states(task%copies(i)%to) = states(task%copies(i)%from)
            end do
            call bmc_generator_init(generator, task%seed, 0_int64)
            call bmc_normals(generator, proposals)
            if (task%action == BMC_ACTION_MOVE) call bmc_cc_update(0.5d0, states(:8), proposals)
            where (proposals > task%threshold) states(:8) = proposals
            call bmc_tell(run, states(:8), status)
            if (status == BMC_LEVEL_FULL) call bmc_close_level(run, status)
        end do
        call bmc_get_estimate(run, estimate)
        call check(status == BMC_DONE, "the own sampler is done")
        call check(abs(estimate%ln_p - log(erfc(3 / sqrt(2d0)) / 2)) < 4 * estimate%rel_error, "X > 3")
    end subroutine

    subroutine a_black_box_gives_back_its_noise()
        type(bmc_run) :: run
        type(bmc_task) :: task
        real(real64) :: noise(2, 3)
        integer :: status
        call bmc_init(run, bmc_problem(way=BMC_WAY_BLACK_BOX, dim=2, steps=3, target=2), small())
        call bmc_ask(run, task, status)
        call bmc_tell(run, task%noise(6, :), status)
        call bmc_get_noise(run, 4, noise)
        call check(all(same(noise, reshape(task%noise(:, 4), [2, 3]))), "chain 4 holds column 4")
    end subroutine

    subroutine routes_count_from_one()
        type(bmc_run) :: run
        type(bmc_task) :: task
        type(bmc_route) :: route
        real(real64) :: landmarks(2, 2)
        integer :: status, count
        call bmc_init(run, bmc_problem(way=BMC_WAY_BLACK_BOX, dim=2, steps=1, target=4), bmc_options())
        status = BMC_OK
        do while (status == BMC_OK)
            call bmc_ask(run, task, status)
            call bmc_tell(run, abs(task%noise(2, :)), status)
            if (status == BMC_LEVEL_FULL) call bmc_close_level(run, status)
        end do
        call bmc_get_route_count(run, count)
        call bmc_get_route(run, 2, route)
        call check(count == 2 .and. abs(route%share - 0.5d0) < 4 * route%share_error, "two equal routes")
        call bmc_get_route_landmark(run, 1, landmarks(1, :))
        call bmc_get_route_landmark(run, 2, landmarks(2, :))
        call check(product(landmarks(:, 2)) < -9, "one route on either side")
        call bmc_get_route(run, 0, route, error)
        call check_refused(BMC_ERROR_ARGUMENT, "index = 0")
    end subroutine

    subroutine inertial_forces_see_velocities()
        type(bmc_problem) :: problem
        type(bmc_run) :: run
        real(real64) :: orders(17)
        integer :: status
        problem = bmc_problem(way=BMC_WAY_FORCES, dim=2, starts=[0d0, 0d0], start_velocities=[1d0, 0.75d0], &
                              masses=[1d0], friction=[1d0, 2d0], target=2, kt=0.5d0, time=2, steps=16)
        problem%forces => spring_forces
        call bmc_init(run, problem, small())
        call bmc_sample(run, 1, status)
        call bmc_get_path(run, 1, orders=orders)
        call check(same(orders(1), 0.75d0), "the first order parameter is the start's velocity")
    end subroutine

    subroutine results_are_read_by_index_and_shape()
        type(bmc_run) :: run
        type(bmc_replica) :: replica
        type(bmc_rate) :: rate
        type(bmc_message) :: warning
        real(real64) :: positions(2, 33), orders(33), errors(33), ends(4, 5), peaks(4, 5)
        integer :: status
        call bmc_init(run, spring(), bmc_options(chains=4, samples=100, method=BMC_METHOD_PT, rate=1, &
                                                 ladder=[1d0, 1.5d0], r=[0.25d0, 0.5d0], rate_steps=32, &
                                                 rate_window=[2d0, 4d0]))
        call bmc_set_goal(run, three_repeats)
        call bmc_solve(run, status)
        call bmc_get_path(run, 4, positions, orders)
        call check(same(positions(2, 1), 0.25d0) .and. all(same(orders, positions(1, :))), "a path")
        call bmc_get_replica(run, 1, 2, replica)
        call check(same(replica%softening, 1.5d0) .and. same(replica%r, 0.5d0), "the second replica")
        call bmc_get_rate(run, rate)
        call check(same(rate%window(2), 4d0), "the rate's window")
        call bmc_get_rate_finding(run, warning)
        call check(warning%code == BMC_SLOPE_UNRESOLVED .and. index(warning%text, "3 repeats") > 0, &
                   "three repeats show no plateau")
        call bmc_get_curve(run, BMC_CURVE_RATIO, orders, errors)
        call check(abs(orders(17) - 1) < 1d-12 .and. errors(17) < 1d-12 .and. any(errors > 0), &
                   "R(t', t') is 1, with no error")
        call bmc_get_warning(run, 1, warning)
        call check(warning%code == BMC_WARNING_FEW_REPEATS .and. index(warning%text, "repeats") > 0, &
                   "the first warning")
        call bmc_hold(run, 0.5d0, positions)
        call bmc_sample_held(run, 5, ends, peaks)
        call check(all(ends <= peaks) .and. any(ends < peaks), "held samples")
        call bmc_get_replica(run, BMC_HELD_LEVEL, 1, replica)
        call check(same(replica%r, 0.25d0), "the held level's first replica")

        call bmc_get_path(run, 0, positions, error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "chain = 0: must be from 1 to 4")
        call bmc_get_replica(run, 1, 3, replica, error)
        call check_refused(BMC_ERROR_ARGUMENT, "index = 3: must be from 1 to 2")
        call bmc_sample(run, -1, status, error)
        call check_refused(BMC_ERROR_ARGUMENT, "max_sweeps = -1")
        call bmc_hold(run, 0.5d0, transpose(positions), error)
        call check_refused(BMC_ERROR_ARGUMENT, "path is 33 x 2: must be 2 x 33")
        call bmc_sample_held(run, 4, peaks=peaks, error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "peaks is 4 x 5: must be 4 x 4")
    end subroutine

    subroutine kernels_match_their_formulas_on_array_sections()
        type(bmc_sde) :: sde
        real(real64) :: path(2, 2), table(3, 2), tau, rate
        sde = bmc_sde(potential=[0d0, 0d0, 0.5d0], eps=2, dt=0.25d0)
        table = reshape([4, 1, 4, 8, 2, 0], [3, 2])
        path(:, 1) = table(1, :)
        call bmc_sde_step(sde, table(1, :), table(2, :), path(:, 2))
        call check(all(same(path(:, 2), [4d0, 8d0])), "a step")
        call bmc_sde_step(sde, table(1, :), table(2, :), path(:, 2), forces=table(3, :))
        call check(all(same(path(:, 2), [6d0, 10d0])), "a step with the host's forces")
        call bmc_path_noise(sde, path, table(1:3:2, 1:1))
        call check(all(same(table(:, 1), [3d0, 1d0, 4d0])), "the noise of a path")
        call bmc_exchange_log_ratio(sde, sde, path, path + 1, table(2, :))
        call check(all(abs(table(2, :)) < 1d-12), "an exchange between equal replicas")
        call bmc_autocorrelation_time(reshape([1d0, -1d0, 1d0, -1d0], [1, 4]), tau)
        call check(same(tau, 1d0), "the autocorrelation time of an alternating series")
        call bmc_kramers_rate(bmc_problem(way=BMC_WAY_POLYNOMIAL, potential=[0d0, 0d0, -2d0, 0d0, 1d0], &
                                          starts=[-1d0], target=0.5d0, eps=0.5d0, time=1, steps=8), rate)
        call check(abs(rate / (sqrt(32d0) / (2 * acos(-1d0)) * exp(-8d0)) - 1) < 1d-6, "Kramers' rate")
        call check(bmc_code_name(BMC_DONE) // bmc_simd_name(BMC_SIMD_AVX2) // "." == "doneavx2.", "names")
        call check(bmc_version() / 10000 == BMC_VERSION_MAJOR, "the version")
        call check(bmc_simd_available(BMC_SIMD_PORTABLE), "portable code is available")
    end subroutine

    subroutine arrays_of_the_wrong_shape_are_refused()
        type(bmc_sde) :: sde
        type(bmc_run) :: run
        real(real64) :: wide(2, 3), tall(3, 2), out(2, 3), three(3)
        wide = 0
        tall = 0
        call bmc_init(run, bmc_problem(way=BMC_WAY_MUELLER_BROWN, starts=tall(:, 1)), error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "starts has 3 values")
        call bmc_init(run, bmc_problem(starts=[0d0], start_velocities=[0d0, 0d0]), error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "start_velocities has 2 values: must have 1")
        call bmc_init(run, spring(), bmc_options(replicas=3, ladder=[1d0, 2d0]), error)
        call check_refused(BMC_ERROR_ARGUMENT, "ladder has 2 values: must have 3")
        call bmc_cc_update(0.5d0, wide, tall, error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "proposal is 3 x 2: must be 2 x 3")
        call bmc_sde_step(sde, wide(:, 1), wide(:, 2), three, error=error)
        call check_refused(BMC_ERROR_ARGUMENT, "next has 3 values: must have 2")
        call bmc_sde_path(sde, wide, out, error)
        call check_refused(BMC_ERROR_ARGUMENT, "noise is 2 x 3: must be 2 x 2")
        call bmc_path_noise(sde, tall, out, error)
        call check_refused(BMC_ERROR_ARGUMENT, "noise is 2 x 3: must be 3 x 1")
        call bmc_path_log_density(sde, wide, three, error)
        call check_refused(BMC_ERROR_ARGUMENT, "log_density has 3 values: must have 2")
        call bmc_bridge(sde, wide, wide(:, :2), out, error)
        call check_refused(BMC_ERROR_ARGUMENT, "fine is 2 x 3: must be 2 x 5")
        call bmc_exchange_log_ratio(sde, sde, wide, wide, three(:2), wide, error)
        call check_refused(BMC_ERROR_ARGUMENT, "upper_path is 2 x 3: must be 2 x 2")
    end subroutine
end module

program module_test
    use module_tests
    implicit none
    type(bmc_run) :: run
    if (command_argument_count() > 0) call bmc_init(run, spring(), bmc_options(keep=2))
    call a_run_goes_on_after_its_forces_fail_or_its_observer_stops()
    call a_run_that_is_new_or_a_copy_is_refused()
    call checkpoints_resume_fork_and_merge()
    call an_own_sampler_counts_its_states_from_one()
    call a_black_box_gives_back_its_noise()
    call routes_count_from_one()
    call inertial_forces_see_velocities()
    call results_are_read_by_index_and_shape()
    call kernels_match_their_formulas_on_array_sections()
    call arrays_of_the_wrong_shape_are_refused()
    call a_c_message_reads_as_text()
end program
