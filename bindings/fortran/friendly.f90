! A Fortran 2008 module over bifurcation.h, which is the reference for every field, constant and procedure.
! Compile it with your program, and link libbifurcation.
!
! Errors   Every subroutine ends with an optional `error`, whose code is 0 or a BMC_ERROR_. Without it, a
!          failure prints its message and stops the program.
! Types    They start with every default. There is no `size` to set, and no count to pass.
! Indices  Chains, an own sampler's states, replicas, routes, walkers, slots and warnings count from 1. Levels
!          and repeats keep the numbers that they have in C, from 0.
! Arrays   Positions are (dim, points), samples (chains, sweeps), and the kernels' arrays (lanes, rows).
!
! Those rules are the friendly layer's. A function that it does not wrap is called as in C.
module bifurcation
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: error_unit
    implicit none
    private

    ! GENERATED DECLARATIONS

    ! The friendly layer

    public :: bmc_text, bmc_version, bmc_code_name, bmc_simd_name, bmc_simd_available
    public :: bmc_workspace_size, bmc_init, bmc_kramers_rate, bmc_forces_callback, bmc_observer_callback
    public :: bmc_set_goal, bmc_sample, bmc_close_level, bmc_solve, bmc_compute, bmc_ask, bmc_tell
    public :: bmc_hold, bmc_sample_held
    public :: bmc_get_info, bmc_get_estimate, bmc_get_warning, bmc_get_level, bmc_get_replica
    public :: bmc_get_route_count, bmc_get_route, bmc_get_route_landmark
    public :: bmc_get_path, bmc_get_noise, bmc_get_rate, bmc_get_rate_finding, bmc_get_curve
    public :: bmc_checkpoint_size, bmc_save, bmc_load, bmc_fork, bmc_merge
    public :: bmc_generator_init, bmc_normals, bmc_cc_update, bmc_sde_step, bmc_sde_path, bmc_path_noise
    public :: bmc_path_log_density, bmc_bridge, bmc_exchange_log_ratio, bmc_autocorrelation_time

    type, public :: bmc_message
        integer :: code = BMC_OK
        character(:), allocatable :: text
    end type

    ! What a force routine is handed. It reads positions(dim, count), and with masses velocities(dim, count).
    ! It writes forces(dim, count) and orders(count). To fail, it sets `code` to anything but 0.
    type, public :: bmc_batch
        real(c_double), pointer, contiguous :: positions(:, :) => null(), velocities(:, :) => null()
        real(c_double), pointer, contiguous :: forces(:, :) => null(), orders(:) => null()
        class(*), pointer :: user_data => null()
        integer :: code = 0
    end type

    abstract interface
        subroutine bmc_forces_callback(batch)
            import
            type(bmc_batch), intent(inout) :: batch
        end subroutine
    end interface

    type, public :: bmc_problem
        integer :: way = 0
        real(c_double) :: target = 0
        integer(c_int64_t) :: id = 0
        integer(c_size_t) :: dim = 0, steps = 0
        real(c_double) :: time = 0, eps = 0, kt = 0
        ! One configuration after another.
        real(c_double), allocatable :: starts(:), start_velocities(:)
        real(c_double), allocatable :: friction(:), masses(:), potential(:)
        procedure(bmc_forces_callback), pointer, nopass :: forces => null()
        class(*), pointer :: user_data => null()
    end type

    type, public :: bmc_options
        integer(c_int64_t) :: seed = 0
        integer :: method = 0, score = 0, moves = 0, simd = 0
        real(c_double) :: keep = 0
        integer(c_int64_t) :: samples = 0
        integer(c_size_t) :: chains = 0
        ! A ladder also gives `replicas`.
        real(c_double), allocatable :: r(:), ladder(:)
        integer(c_size_t) :: replicas = 0, move_sweeps = 0, exchange_sweeps = 0
        integer :: reject_nan = 0, rate = 0
        integer(c_size_t) :: rate_steps = 0
        real(c_double) :: rate_window(2) = 0
        integer(c_size_t) :: level_capacity = 0, repeat_capacity = 0
    end type

    type, public :: bmc_sde
        integer :: simd = 0
        real(c_double), allocatable :: potential(:)
        real(c_double) :: friction = 0, eps = 0, dt = 0
    end type

    type, public :: bmc_task
        integer :: action = 0, is_pilot = 0
        integer(c_size_t) :: chains = 0
        real(c_double) :: threshold = 0
        ! noise(steps * dim, chains). An array that the way does not use is empty.
        real(c_double), allocatable :: noise(:, :)
        type(bmc_state_copy), allocatable :: copies(:)
        integer(c_int64_t) :: seed = 0
    end type

    type :: forces_host
        procedure(bmc_forces_callback), pointer, nopass :: forces => null()
        class(*), pointer :: user_data => null()
    end type

    ! What a run of any sampler owns, and frees. A copy made by assignment is refused: to duplicate a run, save
    ! it and load that.
    type :: owner
        private
        integer(c_int64_t), allocatable :: workspace(:)
        type(forces_host), allocatable :: host
        ! Where those two were when the handle, which points to both, was made.
        type(c_ptr) :: workspace_home = c_null_ptr, host_home = c_null_ptr, handle = c_null_ptr
    end type

    ! One estimation.
    type, extends(owner), public :: bmc_run
    end type

    abstract interface
        ! Returns .true. to stop. `user_data` is what bmc_solve was given, or null.
        logical function bmc_observer_callback(run, user_data)
            import
            type(bmc_run), intent(inout) :: run
            class(*), pointer, intent(in) :: user_data
        end function
    end interface

    type :: observer_host
        procedure(bmc_observer_callback), pointer, nopass :: observer => null()
        type(bmc_run), pointer :: run => null()
        class(*), pointer :: user_data => null()
    end type

    interface bmc_normals
        module procedure normals_vector, normals_matrix
    end interface

    interface bmc_cc_update
        module procedure cc_update_vector, cc_update_matrix
    end interface

contains

    integer function bmc_version()
        bmc_version = c_version()
    end function

    function bmc_code_name(code) result(name)
        integer, intent(in) :: code
        character(:), allocatable :: name
        call read_name(c_code_name(int(code, c_int32_t)), name)
    end function

    function bmc_simd_name(simd) result(name)
        integer, intent(in) :: simd
        character(:), allocatable :: name
        call read_name(c_simd_name(simd_level(simd)), name)
    end function

    logical function bmc_simd_available(simd)
        integer, intent(in) :: simd
        bmc_simd_available = c_simd_available(simd_level(simd)) /= 0
    end function

    ! The sentence in the message of a function that has no wrapper.
    function bmc_text(message) result(text)
        type(bmc_c_message), intent(in) :: message
        character(:), allocatable :: text
        call read_text(message%text, text)
    end function

    ! Describing a run

    subroutine bmc_workspace_size(problem, bytes, options, error)
        type(bmc_problem), intent(in), target :: problem
        integer(c_size_t), intent(out) :: bytes
        type(bmc_options), intent(in), target, optional :: options
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        bytes = 0
        if (is_misshapen(problem, options, error)) return
        call finish(c_workspace_size(lower_problem(problem), lower_options(options), bytes, message), &
                    message, error)
    end subroutine

    subroutine bmc_init(run, problem, options, error)
        type(bmc_run), intent(out), target :: run
        type(bmc_problem), intent(in), target :: problem
        type(bmc_options), intent(in), target, optional :: options
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: bytes
        call bmc_workspace_size(problem, bytes, options, error)
        if (has_no_workspace(run%owner, bytes, error)) return
        call finish(c_init(hosted_problem(run%owner, problem), lower_options(options), run%workspace_home, &
                           bytes, run%handle, message), message, error)
    end subroutine

    subroutine bmc_kramers_rate(problem, rate, error)
        type(bmc_problem), intent(in), target :: problem
        real(c_double), intent(out) :: rate
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (is_misshapen(problem, error=error)) return
        call finish(c_kramers_rate(lower_problem(problem), rate, message), message, error)
    end subroutine

    ! Driving a run. `status` is the run's, or the code of the error.

    subroutine bmc_set_goal(run, goal, error)
        type(bmc_run), intent(inout) :: run
        type(bmc_goal), intent(in) :: goal
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_set_goal(handle(run), goal, message), message, error)
    end subroutine

    recursive subroutine bmc_sample(run, max_sweeps, status, error)
        type(bmc_run), intent(inout) :: run
        integer, intent(in) :: max_sweeps
        integer, intent(out) :: status
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        status = BMC_ERROR_ARGUMENT
        if (is_outside("max_sweeps", max_sweeps, 0, huge(0), error)) return
        call finish(c_sample(handle(run), int(max_sweeps, c_int64_t), message), message, error, status)
    end subroutine

    recursive subroutine bmc_close_level(run, status, error)
        type(bmc_run), intent(inout) :: run
        integer, intent(out) :: status
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_close_level(handle(run), message), message, error, status)
    end subroutine

    recursive subroutine bmc_solve(run, status, observer, user_data, error)
        type(bmc_run), intent(inout), target :: run
        integer, intent(out) :: status
        procedure(bmc_observer_callback), optional :: observer
        class(*), target, optional :: user_data
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(observer_host), target :: host
        host%run => run
        if (present(observer)) host%observer => observer
        if (present(user_data)) host%user_data => user_data
        call finish(c_solve(handle(run), c_funloc(call_observer), c_loc(host), message), message, error, &
                    status)
    end subroutine

    recursive subroutine bmc_compute(problem, estimate, options, goal, error)
        type(bmc_problem), intent(in) :: problem
        type(bmc_estimate), intent(out) :: estimate
        type(bmc_options), intent(in), optional :: options
        type(bmc_goal), intent(in), optional :: goal
        type(bmc_message), intent(out), optional :: error
        type(bmc_run) :: run
        integer :: status
        call bmc_init(run, problem, options, error)
        if (has_failed(error)) return
        if (present(goal)) call bmc_set_goal(run, goal, error)
        if (has_failed(error)) return
        call bmc_solve(run, status, error=error)
        call bmc_get_estimate(run, estimate)
    end subroutine

    ! The task is filled in only if the status is BMC_OK. Its arrays are the host's own copies.
    subroutine bmc_ask(run, task, status, error)
        type(bmc_run), intent(inout) :: run
        type(bmc_task), intent(out) :: task
        integer, intent(out) :: status
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_c_task) :: asked
        real(c_double), pointer :: noise(:, :)
        type(bmc_state_copy), pointer :: copies(:)
        call finish(c_ask(handle(run), asked, message), message, error, status)
        if (status /= BMC_OK) return
        task%action = asked%action
        task%is_pilot = asked%is_pilot
        task%chains = asked%chains
        task%threshold = asked%threshold
        task%seed = asked%seed
        allocate (task%noise(asked%noise_count / asked%chains, asked%chains), task%copies(asked%copy_count))
        if (asked%noise_count > 0) then
            call c_f_pointer(asked%noise, noise, shape(task%noise, c_size_t))
            task%noise(:, :) = noise
        end if
        if (asked%copy_count > 0) then
            call c_f_pointer(asked%copies, copies, [asked%copy_count])
            task%copies%from = copies%from + 1
            task%copies%to = copies%to + 1
        end if
    end subroutine

    subroutine bmc_tell(run, scores, status, error)
        type(bmc_run), intent(inout) :: run
        real(c_double), intent(in) :: scores(:)
        integer, intent(out) :: status
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_tell(handle(run), scores, length(scores), message), message, error, status)
    end subroutine

    ! path(dim, path_points)
    recursive subroutine bmc_hold(run, threshold, path, error)
        type(bmc_run), intent(inout) :: run
        real(c_double), intent(in) :: threshold
        real(c_double), intent(in), contiguous, target, optional :: path(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_info) :: info
        if (has_no_info(run, info, error)) return
        if (matrix_differs("path", path, [info%dim, info%path_points], error)) return
        call finish(c_hold(handle(run), threshold, matrix_address(path), matrix_length(path), message), &
                    message, error)
    end subroutine

    ! ends(chains, sweeps), peaks(chains, sweeps)
    recursive subroutine bmc_sample_held(run, sweeps, ends, peaks, error)
        type(bmc_run), intent(inout) :: run
        integer, intent(in) :: sweeps
        real(c_double), intent(out), contiguous, target, optional :: ends(:, :), peaks(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_info) :: info
        if (has_no_info(run, info, error)) return
        if (is_outside("sweeps", sweeps, 0, huge(0), error)) return
        if (matrix_differs("ends", ends, [info%chains, wide(sweeps)], error)) return
        if (matrix_differs("peaks", peaks, [info%chains, wide(sweeps)], error)) return
        call finish(c_sample_held(handle(run), wide(sweeps), matrix_address(ends), matrix_length(ends), &
                                  matrix_address(peaks), matrix_length(peaks), message), message, error)
    end subroutine

    ! Reading a run

    subroutine bmc_get_info(run, info, error)
        type(bmc_run), intent(in) :: run
        type(bmc_info), intent(out) :: info
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_get_info(handle(run), info, message), message, error)
    end subroutine

    subroutine bmc_get_estimate(run, estimate, error)
        type(bmc_run), intent(in) :: run
        type(bmc_estimate), intent(out) :: estimate
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_get_estimate(handle(run), estimate, message), message, error)
    end subroutine

    ! `index` is from 1 to estimate%warnings.
    subroutine bmc_get_warning(run, index, warning, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: index
        type(bmc_message), intent(out) :: warning
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message, found
        type(bmc_estimate) :: estimate
        call bmc_get_estimate(run, estimate, error)
        if (has_failed(error)) return
        if (is_outside("index", index, 1, int(estimate%warnings), error)) return
        call finish(c_get_warning(handle(run), wide(index - 1), found, message), message, error)
        if (.not. has_failed(error)) call read_message(found, warning)
    end subroutine

    ! `index` is from 0, the pre-sampling, to info%levels - 1.
    subroutine bmc_get_level(run, index, level, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: index
        type(bmc_level), intent(out) :: level
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_get_level(handle(run), wide(index), level, message), message, error)
    end subroutine

    ! `level` is from 0, or BMC_HELD_LEVEL. `index` is from 1 to info%replicas.
    subroutine bmc_get_replica(run, level, index, replica, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: level, index
        type(bmc_replica), intent(out) :: replica
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_info) :: info
        if (has_no_info(run, info, error)) return
        if (is_outside("index", index, 1, int(info%replicas), error)) return
        call finish(c_get_replica(handle(run), wide(level), wide(index - 1), replica, message), message, &
                    error)
    end subroutine

    subroutine bmc_get_route_count(run, count, error)
        type(bmc_run), intent(in) :: run
        integer, intent(out) :: count
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: found
        found = 0
        call finish(c_get_route_count(handle(run), found, message), message, error)
        count = int(found)
    end subroutine

    logical function has_no_route(run, index, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: index
        type(bmc_message), intent(out), optional :: error
        integer :: count
        call bmc_get_route_count(run, count, error)
        has_no_route = has_failed(error)
        if (.not. has_no_route) has_no_route = is_outside("index", index, 1, count, error)
    end function

    ! `index` is from 1 to the count of routes.
    subroutine bmc_get_route(run, index, route, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: index
        type(bmc_route), intent(out) :: route
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_route(run, index, error)) return
        call finish(c_get_route(handle(run), wide(index - 1), route, message), message, error)
    end subroutine

    ! landmark(dim), or for a black box landmark(dim * steps)
    subroutine bmc_get_route_landmark(run, index, landmark, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: index
        real(c_double), intent(out) :: landmark(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_route(run, index, error)) return
        call finish(c_get_route_landmark(handle(run), wide(index - 1), landmark, &
                                         size(landmark, kind=c_size_t), message), message, error)
    end subroutine

    ! positions(dim, path_points), orders(path_points)
    recursive subroutine bmc_get_path(run, chain, positions, orders, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: chain
        real(c_double), intent(out), contiguous, target, optional :: positions(:, :), orders(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_info) :: info
        if (has_no_chain(run, chain, info, error)) return
        if (matrix_differs("positions", positions, [info%dim, info%path_points], error)) return
        call finish(c_get_path(handle(run), wide(chain - 1), matrix_address(positions), &
                               matrix_length(positions), address(orders), length(orders), message), &
                    message, error)
    end subroutine

    ! noise(dim, path_points - 1), or for a black box noise(dim, steps)
    subroutine bmc_get_noise(run, chain, noise, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: chain
        real(c_double), intent(out) :: noise(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_info) :: info
        if (has_no_chain(run, chain, info, error)) return
        if (matrix_differs("noise", noise, [info%dim, size(noise, 2, c_size_t)], error)) return
        call finish(c_get_noise(handle(run), wide(chain - 1), noise, matrix_length(noise), message), &
                    message, error)
    end subroutine

    subroutine bmc_get_rate(run, rate, error)
        type(bmc_run), intent(in) :: run
        type(bmc_rate), intent(out) :: rate
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_get_rate(handle(run), rate, message), message, error)
    end subroutine

    subroutine bmc_get_rate_finding(run, finding, error)
        type(bmc_run), intent(in) :: run
        type(bmc_message), intent(out) :: finding
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message, found
        call finish(c_get_rate_finding(handle(run), found, message), message, error)
        if (.not. has_failed(error)) call read_message(found, finding)
    end subroutine

    ! values(path_points), errors(path_points)
    subroutine bmc_get_curve(run, curve, values, errors, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: curve
        real(c_double), intent(out) :: values(:)
        real(c_double), intent(out), contiguous, target, optional :: errors(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_get_curve(handle(run), int(curve, c_int32_t), values, length(values), address(errors), &
                                length(errors), message), message, error)
    end subroutine

    ! Checkpoints

    subroutine bmc_checkpoint_size(run, bytes, error)
        type(bmc_run), intent(in) :: run
        integer(c_size_t), intent(out) :: bytes
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_checkpoint_size(handle(run), bytes, message), message, error)
    end subroutine

    subroutine bmc_save(run, checkpoint, error)
        type(bmc_run), intent(in) :: run
        integer(c_int8_t), allocatable, intent(out) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: bytes
        call bmc_checkpoint_size(run, bytes, error)
        if (has_no_room(checkpoint, bytes, error)) return
        call finish(c_save(handle(run), checkpoint, bytes, message), message, error)
    end subroutine

    subroutine bmc_load(run, checkpoint, error)
        type(bmc_run), intent(inout) :: run
        integer(c_int8_t), intent(in) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_load(handle(run), checkpoint, size(checkpoint, kind=c_size_t), message), message, error)
    end subroutine

    ! Repeats are numbered from 0.
    subroutine bmc_fork(run, checkpoint, first, count, error)
        type(bmc_run), intent(inout) :: run
        integer(c_int8_t), intent(in) :: checkpoint(:)
        integer, intent(in) :: first, count
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_fork(handle(run), checkpoint, size(checkpoint, kind=c_size_t), wide(first), &
                           wide(count), message), message, error)
    end subroutine

    subroutine bmc_merge(run, checkpoint, error)
        type(bmc_run), intent(inout) :: run
        integer(c_int8_t), intent(in) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_merge(handle(run), checkpoint, size(checkpoint, kind=c_size_t), message), message, &
                    error)
    end subroutine

    ! The stateless kernels. A path is (lanes, steps + 1), and its noise (lanes, steps).

    subroutine bmc_generator_init(generator, seed, stream, error)
        type(bmc_generator), intent(out) :: generator
        integer(c_int64_t), intent(in) :: seed, stream
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_generator_init(generator, seed, stream, message), message, error)
    end subroutine

    subroutine normals_vector(generator, normals, simd, error)
        type(bmc_generator), intent(inout) :: generator
        real(c_double), intent(out) :: normals(:)
        integer, intent(in), optional :: simd
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_normals(generator, simd_level(simd), length(normals), normals, message), message, error)
    end subroutine

    subroutine normals_matrix(generator, normals, simd, error)
        type(bmc_generator), intent(inout) :: generator
        real(c_double), intent(out), contiguous, target :: normals(:, :)
        integer, intent(in), optional :: simd
        type(bmc_message), intent(out), optional :: error
        real(c_double), pointer :: flat(:)
        flat(1:matrix_length(normals)) => normals
        call normals_vector(generator, flat, simd, error)
    end subroutine

    subroutine cc_update_vector(r, noise, proposal, simd, error)
        real(c_double), intent(in) :: r, noise(:)
        real(c_double), intent(inout) :: proposal(:)
        integer, intent(in), optional :: simd
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (vector_differs("proposal", proposal, length(noise), error)) return
        call finish(c_cc_update(simd_level(simd), r, length(noise), noise, proposal, message), message, error)
    end subroutine

    subroutine cc_update_matrix(r, noise, proposal, simd, error)
        real(c_double), intent(in) :: r, noise(:, :)
        real(c_double), intent(inout) :: proposal(:, :)
        integer, intent(in), optional :: simd
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (matrix_differs("proposal", proposal, shape(noise, c_size_t), error)) return
        call finish(c_cc_update(simd_level(simd), r, matrix_length(noise), noise, proposal, message), &
                    message, error)
    end subroutine

    subroutine bmc_sde_step(sde, x, noise, next, forces, error)
        type(bmc_sde), intent(in), target :: sde
        real(c_double), intent(in) :: x(:), noise(:)
        real(c_double), intent(out) :: next(:)
        real(c_double), intent(in), contiguous, target, optional :: forces(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (vector_differs("noise", noise, length(x), error)) return
        if (vector_differs("next", next, length(x), error)) return
        if (vector_differs("forces", forces, length(x), error)) return
        call finish(c_sde_step(lower_sde(sde), length(x), x, address(forces), noise, next, message), &
                    message, error)
    end subroutine

    ! path(:, 1) holds the starts on entry.
    subroutine bmc_sde_path(sde, noise, path, error)
        type(bmc_sde), intent(in), target :: sde
        real(c_double), intent(in) :: noise(:, :)
        real(c_double), intent(inout) :: path(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (matrix_differs("noise", noise, [lanes(path), steps(path)], error)) return
        call finish(c_sde_path(lower_sde(sde), lanes(path), steps(path), noise, path, message), message, &
                    error)
    end subroutine

    subroutine bmc_path_noise(sde, path, noise, error)
        type(bmc_sde), intent(in), target :: sde
        real(c_double), intent(in) :: path(:, :)
        real(c_double), intent(out) :: noise(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (matrix_differs("noise", noise, [lanes(path), steps(path)], error)) return
        call finish(c_path_noise(lower_sde(sde), lanes(path), steps(path), path, noise, message), message, &
                    error)
    end subroutine

    subroutine bmc_path_log_density(sde, path, log_density, error)
        type(bmc_sde), intent(in), target :: sde
        real(c_double), intent(in) :: path(:, :)
        real(c_double), intent(out) :: log_density(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (vector_differs("log_density", log_density, lanes(path), error)) return
        call finish(c_path_log_density(lower_sde(sde), lanes(path), steps(path), path, log_density, &
                                       message), message, error)
    end subroutine

    subroutine bmc_bridge(sde, coarse, noise, fine, error)
        type(bmc_sde), intent(in), target :: sde
        real(c_double), intent(in) :: coarse(:, :), noise(:, :)
        real(c_double), intent(out) :: fine(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (matrix_differs("noise", noise, [lanes(coarse), steps(coarse)], error)) return
        if (matrix_differs("fine", fine, [lanes(coarse), 2 * steps(coarse) + 1], error)) return
        call finish(c_bridge(lower_sde(sde), lanes(coarse), steps(coarse), coarse, noise, fine, message), &
                    message, error)
    end subroutine

    subroutine bmc_exchange_log_ratio(lower, upper, lower_path, upper_path, log_ratio, bridged, error)
        type(bmc_sde), intent(in), target :: lower, upper
        real(c_double), intent(in) :: lower_path(:, :), upper_path(:, :)
        real(c_double), intent(out) :: log_ratio(:)
        real(c_double), intent(in), contiguous, target, optional :: bridged(:, :)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: upper_steps
        upper_steps = steps(lower_path) / merge(2, 1, present(bridged))
        if (matrix_differs("upper_path", upper_path, [lanes(lower_path), upper_steps + 1], error)) return
        if (matrix_differs("bridged", bridged, shape(lower_path, c_size_t), error)) return
        if (vector_differs("log_ratio", log_ratio, lanes(lower_path), error)) return
        call finish(c_exchange_log_ratio(lower_sde(lower), lower_sde(upper), lanes(lower_path), &
                                         steps(lower_path), lower_path, upper_path, matrix_address(bridged), &
                                         log_ratio, message), message, error)
    end subroutine

    ! series(chains, samples)
    subroutine bmc_autocorrelation_time(series, tau, error)
        real(c_double), intent(in) :: series(:, :)
        real(c_double), intent(out) :: tau
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_autocorrelation_time(lanes(series), size(series, 2, c_size_t), series, tau, message), &
                    message, error)
    end subroutine

    ! What the library calls back

    recursive integer(c_int32_t) function call_forces(user_data, count, dim, positions, velocities, forces, &
                                                      orders) bind(c, name="")
        type(c_ptr), value :: user_data, positions, velocities, forces, orders
        integer(c_size_t), value :: count, dim
        type(forces_host), pointer :: host
        type(bmc_batch) :: batch
        call c_f_pointer(user_data, host)
        call c_f_pointer(positions, batch%positions, [dim, count])
        if (c_associated(velocities)) call c_f_pointer(velocities, batch%velocities, [dim, count])
        call c_f_pointer(forces, batch%forces, [dim, count])
        call c_f_pointer(orders, batch%orders, [count])
        batch%user_data => host%user_data
        call host%forces(batch)
        call_forces = int(batch%code, c_int32_t)
    end function

    recursive integer(c_int32_t) function call_observer(user_data, run) bind(c, name="")
        type(c_ptr), value :: user_data, run
        type(observer_host), pointer :: host
        call c_f_pointer(user_data, host)
        call_observer = 0
        if (.not. (associated(host%observer) .and. c_associated(run))) return
        if (host%observer(host%run, host%user_data)) call_observer = 1
    end function

    ! From Fortran's types to C's. The results point into the arguments.

    type(c_ptr) function handle(run)
        class(owner), intent(in), target :: run
        handle = c_null_ptr
        if (.not. (allocated(run%workspace) .and. allocated(run%host))) return
        if (.not. c_associated(run%workspace_home, c_loc(run%workspace))) return
        if (c_associated(run%host_home, c_loc(run%host))) handle = run%handle
    end function

    integer(c_size_t) function coordinates(problem)
        type(bmc_problem), intent(in) :: problem
        coordinates = merge(wide(2), max(problem%dim, wide(1)), problem%way == BMC_WAY_MUELLER_BROWN)
    end function

    type(bmc_c_problem) function lower_problem(from) result(to)
        type(bmc_problem), intent(in), target :: from
        to = bmc_c_problem(way=from%way, target=from%target, id=from%id, dim=from%dim, &
                           steps=from%steps, time=from%time, eps=from%eps, kt=from%kt, &
                           starts=address(from%starts), start_count=length(from%starts) / coordinates(from), &
                           start_velocities=address(from%start_velocities), &
                           friction=address(from%friction), friction_count=length(from%friction), &
                           masses=address(from%masses), mass_count=length(from%masses), &
                           potential=address(from%potential), potential_count=length(from%potential))
        if (associated(from%forces)) to%forces = c_funloc(call_forces)
    end function

    ! The same for a run, which keeps the force routine.
    type(bmc_c_problem) function hosted_problem(run, from) result(to)
        type(owner), intent(inout) :: run
        type(bmc_problem), intent(in), target :: from
        run%host%forces => from%forces
        run%host%user_data => from%user_data
        to = lower_problem(from)
        if (associated(from%forces)) to%user_data = run%host_home
    end function

    type(bmc_c_options) function lower_options(options) result(to)
        type(bmc_options), intent(in), target, optional :: options
        type(bmc_options), target :: defaults
        type(bmc_options), pointer :: from
        from => defaults
        if (present(options)) from => options
        to = bmc_c_options(seed=from%seed, method=from%method, score=from%score, &
                           moves=from%moves, simd=from%simd, keep=from%keep, samples=from%samples, &
                           chains=from%chains, r=address(from%r), r_count=length(from%r), &
                           ladder=address(from%ladder), replicas=from%replicas, &
                           move_sweeps=from%move_sweeps, exchange_sweeps=from%exchange_sweeps, &
                           reject_nan=from%reject_nan, rate=from%rate, &
                           rate_steps=from%rate_steps, rate_window=from%rate_window, &
                           level_capacity=from%level_capacity, repeat_capacity=from%repeat_capacity)
        if (to%replicas == 0) to%replicas = length(from%ladder)
    end function

    type(bmc_c_sde) function lower_sde(from) result(to)
        type(bmc_sde), intent(in), target :: from
        to = bmc_c_sde(simd=from%simd, potential=address(from%potential), &
                       potential_count=length(from%potential), friction=from%friction, eps=from%eps, &
                       dt=from%dt)
    end function

    integer(c_int32_t) function simd_level(simd)
        integer, intent(in), optional :: simd
        simd_level = BMC_SIMD_AUTO
        if (present(simd)) simd_level = int(simd, c_int32_t)
    end function

    integer(c_size_t) function wide(number)
        integer, intent(in) :: number
        wide = int(number, c_size_t)
    end function

    integer(c_size_t) function lanes(path)
        real(c_double), intent(in) :: path(:, :)
        lanes = size(path, 1, c_size_t)
    end function

    integer(c_size_t) function steps(path)
        real(c_double), intent(in) :: path(:, :)
        steps = size(path, 2, c_size_t) - 1
    end function

    ! An array that is absent, or not allocated, has length 0 and a null address.

    integer(c_size_t) function length(array)
        real(c_double), optional :: array(:)
        length = 0
        if (present(array)) length = size(array, kind=c_size_t)
    end function

    integer(c_size_t) function matrix_length(array)
        real(c_double), optional :: array(:, :)
        matrix_length = 0
        if (present(array)) matrix_length = size(array, kind=c_size_t)
    end function

    type(c_ptr) function address(array)
        real(c_double), target, optional :: array(:)
        address = c_null_ptr
        if (length(array) > 0) address = c_loc(array(1))
    end function

    type(c_ptr) function matrix_address(array)
        real(c_double), target, optional :: array(:, :)
        matrix_address = c_null_ptr
        if (matrix_length(array) > 0) matrix_address = c_loc(array(1, 1))
    end function

    subroutine read_text(characters, text)
        character(kind=c_char), intent(in) :: characters(*)
        character(:), allocatable, intent(out) :: text
        integer :: i
        text = ""
        do i = 1, BMC_MESSAGE_LENGTH
            if (characters(i) == c_null_char) exit
            text = text // characters(i)
        end do
    end subroutine

    subroutine read_message(from, to)
        type(bmc_c_message), intent(in) :: from
        type(bmc_message), intent(out) :: to
        to%code = from%code
        call read_text(from%text, to%text)
    end subroutine

    subroutine read_name(string, name)
        type(c_ptr), intent(in) :: string
        character(:), allocatable, intent(out) :: name
        character(kind=c_char), pointer, contiguous :: characters(:)
        call c_f_pointer(string, characters, [BMC_MESSAGE_LENGTH])
        call read_text(characters, name)
    end subroutine

    ! Errors. Each check is true if it has reported one.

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

    subroutine finish(code, message, error, status)
        integer(c_int32_t), intent(in) :: code
        type(bmc_c_message), intent(in) :: message
        type(bmc_message), intent(inout), optional :: error
        integer, intent(out), optional :: status
        character(:), allocatable :: text
        if (present(status)) status = code
        if (present(error)) error%text = ""
        if (code >= 0) return
        call read_text(message%text, text)
        call fail(int(code), text, error)
    end subroutine

    pure logical function has_failed(error)
        type(bmc_message), intent(in), optional :: error
        has_failed = .false.
        if (present(error)) has_failed = error%code < 0
    end function

    ! These two allocate, unless the call that measured the bytes has failed.

    logical function has_no_workspace(run, bytes, error)
        type(owner), intent(inout), target :: run
        integer(c_size_t), intent(in) :: bytes
        type(bmc_message), intent(inout), optional :: error
        integer :: stat
        stat = 0
        if (.not. has_failed(error)) allocate (run%workspace(bytes / 8 + 1), run%host, stat=stat)
        if (stat /= 0) call fail(BMC_ERROR_MEMORY, "the workspace could not be allocated", error)
        has_no_workspace = has_failed(error)
        if (has_no_workspace) return
        run%workspace_home = c_loc(run%workspace)
        run%host_home = c_loc(run%host)
    end function

    logical function has_no_room(checkpoint, bytes, error)
        integer(c_int8_t), allocatable, intent(inout) :: checkpoint(:)
        integer(c_size_t), intent(in) :: bytes
        type(bmc_message), intent(inout), optional :: error
        integer :: stat
        stat = 0
        if (.not. has_failed(error)) allocate (checkpoint(bytes), stat=stat)
        if (stat /= 0) call fail(BMC_ERROR_MEMORY, "the checkpoint could not be allocated", error)
        has_no_room = has_failed(error)
    end function

    logical function has_no_info(run, info, error)
        type(bmc_run), intent(in) :: run
        type(bmc_info), intent(out) :: info
        type(bmc_message), intent(inout), optional :: error
        call bmc_get_info(run, info, error)
        has_no_info = has_failed(error)
    end function

    logical function has_no_chain(run, chain, info, error)
        type(bmc_run), intent(in) :: run
        integer, intent(in) :: chain
        type(bmc_info), intent(out) :: info
        type(bmc_message), intent(inout), optional :: error
        has_no_chain = has_no_info(run, info, error)
        if (.not. has_no_chain) has_no_chain = is_outside("chain", chain, 1, int(info%chains), error)
    end function

    logical function is_outside(name, number, least, most, error)
        character(*), intent(in) :: name
        integer, intent(in) :: number, least, most
        type(bmc_message), intent(inout), optional :: error
        character(BMC_MESSAGE_LENGTH) :: text
        is_outside = number < least .or. number > most
        if (.not. is_outside) return
        write (text, "(a, 3(a, i0))") name, " = ", number, ": must be from ", least, " to ", most
        call fail(BMC_ERROR_ARGUMENT, trim(text), error)
    end function

    logical function vector_differs(name, array, expected, error)
        character(*), intent(in) :: name
        real(c_double), optional :: array(:)
        integer(c_size_t), intent(in) :: expected
        type(bmc_message), intent(inout), optional :: error
        character(BMC_MESSAGE_LENGTH) :: text
        vector_differs = .false.
        if (present(array)) vector_differs = length(array) /= expected
        if (.not. vector_differs) return
        write (text, "(a, 2(a, i0))") name, " has ", length(array), " values: must have ", expected
        call fail(BMC_ERROR_ARGUMENT, trim(text), error)
    end function

    logical function matrix_differs(name, array, expected, error)
        character(*), intent(in) :: name
        real(c_double), optional :: array(:, :)
        integer(c_size_t), intent(in) :: expected(2)
        type(bmc_message), intent(inout), optional :: error
        character(BMC_MESSAGE_LENGTH) :: text
        matrix_differs = .false.
        if (present(array)) matrix_differs = any(shape(array, c_size_t) /= expected)
        if (.not. matrix_differs) return
        write (text, "(a, 2(a, i0, ' x ', i0))") name, " is ", shape(array, c_size_t), ": must be ", expected
        call fail(BMC_ERROR_ARGUMENT, trim(text), error)
    end function

    ! The arrays whose lengths the library is not told.
    logical function is_misshapen(problem, options, error)
        type(bmc_problem), intent(in) :: problem
        type(bmc_options), intent(in), optional :: options
        type(bmc_message), intent(inout), optional :: error
        integer(c_size_t) :: values
        values = max(length(problem%starts) / coordinates(problem), wide(1)) * coordinates(problem)
        is_misshapen = .true.
        if (vector_differs("starts", problem%starts, values, error)) return
        if (vector_differs("start_velocities", problem%start_velocities, values, error)) return
        is_misshapen = .false.
        if (.not. present(options)) return
        if (options%replicas == 0) return
        is_misshapen = vector_differs("ladder", options%ladder, options%replicas, error)
    end function

end module bifurcation
