    ! First passage

    public :: bmc_passage_workspace_size, bmc_passage_init, bmc_passage_system_workspace_size
    public :: bmc_passage_init_system, bmc_passage_set_goal, bmc_passage_ask, bmc_passage_tell
    public :: bmc_passage_restart, bmc_passage_solve, bmc_passage_compute, bmc_passage_sample, bmc_passage_trace
    public :: bmc_passage_get_result, bmc_passage_get_warning, bmc_passage_get_level, bmc_passage_get_path
    public :: bmc_passage_get_positions, bmc_passage_get_live_slots, bmc_passage_checkpoint_size
    public :: bmc_passage_save, bmc_passage_load, bmc_passage_fork, bmc_passage_merge
    public :: bmc_passage_get_route, bmc_passage_get_route_landmark, bmc_passage_evaluate
    public :: bmc_passage_get_importance, bmc_passage_start_from_score
    public :: bmc_passage_get_profile_point, bmc_passage_get_transition_state, bmc_request_umbrella, bmc_umbrella_evaluate
    public :: bmc_passage_get_well, bmc_passage_get_well_rate, bmc_passage_get_product, bmc_passage_trace_product
    public :: bmc_engine_callback, bmc_passage_observer_callback

    type, extends(owner), public :: bmc_passage
        private
        type(bmc_passage_options) :: options
    end type

    ! In both, `user_data` is what bmc_passage_solve was given, or null.
    abstract interface
        ! Does what the request says, and fills in the report. Returns 0, or anything else to fail.
        integer function bmc_engine_callback(request, report, user_data)
            import
            type(bmc_request), intent(in) :: request
            type(bmc_report), intent(inout) :: report
            class(*), pointer, intent(in) :: user_data
        end function

        ! Returns .true. to stop.
        logical function bmc_passage_observer_callback(passage, user_data)
            import
            type(bmc_passage), intent(inout) :: passage
            class(*), pointer, intent(in) :: user_data
        end function
    end interface

    type :: engine_host
        procedure(bmc_engine_callback), pointer, nopass :: engine => null()
        procedure(bmc_passage_observer_callback), pointer, nopass :: observer => null()
        type(bmc_passage), pointer :: passage => null()
        class(*), pointer :: user_data => null()
    end type

contains

    ! Starting first passage

    subroutine bmc_passage_workspace_size(bytes, options, error)
        integer(c_size_t), intent(out) :: bytes
        type(bmc_passage_options), intent(in), optional :: options
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        bytes = 0
        call finish(c_passage_workspace_size(or_defaults(options), bytes, message), message, error)
    end subroutine

    subroutine bmc_passage_init(passage, options, error)
        type(bmc_passage), intent(out), target :: passage
        type(bmc_passage_options), intent(in), optional :: options
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: bytes
        call bmc_passage_workspace_size(bytes, options, error)
        if (has_no_workspace(passage%owner, bytes, error)) return
        passage%options = or_defaults(options)
        call finish(c_passage_init(passage%options, passage%workspace_home, bytes, passage%handle, message), &
                    message, error)
    end subroutine

    subroutine bmc_passage_system_workspace_size(problem, bytes, home, options, error)
        type(bmc_problem), intent(in), target :: problem
        integer(c_size_t), intent(out) :: bytes
        real(c_double), intent(in), target, optional :: home
        type(bmc_passage_options), intent(in), optional :: options
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        bytes = 0
        if (is_misshapen(problem, error=error)) return
        call finish(c_passage_system_workspace_size(lower_problem(problem), scalar_address(home), &
                                                    or_defaults(options), bytes, message), message, error)
    end subroutine

    subroutine bmc_passage_init_system(passage, problem, home, options, error)
        type(bmc_passage), intent(out), target :: passage
        type(bmc_problem), intent(in), target :: problem
        real(c_double), intent(in), target, optional :: home
        type(bmc_passage_options), intent(in), optional :: options
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: bytes
        call bmc_passage_system_workspace_size(problem, bytes, home, options, error)
        if (has_no_workspace(passage%owner, bytes, error)) return
        passage%options = or_defaults(options)
        call finish(c_passage_init_system(hosted_problem(passage%owner, problem), scalar_address(home), &
                                          passage%options, passage%workspace_home, bytes, passage%handle, &
                                          message), message, error)
    end subroutine

    ! Driving first passage. `status` is the run's, or the code of the error.

    subroutine bmc_passage_set_goal(passage, goal, error)
        type(bmc_passage), intent(inout) :: passage
        type(bmc_goal), intent(in) :: goal
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_set_goal(handle(passage), goal, message), message, error)
    end subroutine

    ! The request is filled in only if the status is BMC_OK.
    subroutine bmc_passage_ask(passage, walker, request, status, error)
        type(bmc_passage), intent(inout) :: passage
        integer, intent(in) :: walker
        type(bmc_request), intent(out) :: request
        integer, intent(out) :: status
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        status = BMC_ERROR_ARGUMENT
        if (has_no_walker(passage, walker, error)) return
        call finish(c_passage_ask(handle(passage), wide(walker - 1), request, message), message, error, status)
        request%slot = request%slot + 1
    end subroutine

    subroutine bmc_passage_tell(passage, walker, report, error)
        type(bmc_passage), intent(inout) :: passage
        integer, intent(in) :: walker
        type(bmc_report), intent(in) :: report
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_walker(passage, walker, error)) return
        call finish(c_passage_tell(handle(passage), wide(walker - 1), report, message), message, error)
    end subroutine

    subroutine bmc_passage_restart(passage, walker, error)
        type(bmc_passage), intent(inout) :: passage
        integer, intent(in) :: walker
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_walker(passage, walker, error)) return
        call finish(c_passage_restart(handle(passage), wide(walker - 1), message), message, error)
    end subroutine

    recursive subroutine bmc_passage_solve(passage, engine, status, observer, user_data, error)
        type(bmc_passage), intent(inout), target :: passage
        procedure(bmc_engine_callback) :: engine
        integer, intent(out) :: status
        procedure(bmc_passage_observer_callback), optional :: observer
        class(*), target, optional :: user_data
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(engine_host), target :: host
        host%passage => passage
        host%engine => engine
        if (present(observer)) host%observer => observer
        if (present(user_data)) host%user_data => user_data
        call finish(c_passage_solve(handle(passage), c_funloc(call_engine), c_funloc(call_passage_observer), &
                                    c_loc(host), message), message, error, status)
    end subroutine

    recursive subroutine bmc_passage_compute(engine, result, options, goal, user_data, error)
        procedure(bmc_engine_callback) :: engine
        type(bmc_passage_result), intent(out) :: result
        type(bmc_passage_options), intent(in), optional :: options
        type(bmc_goal), intent(in), optional :: goal
        class(*), target, optional :: user_data
        type(bmc_message), intent(out), optional :: error
        type(bmc_passage) :: passage
        integer :: status
        call bmc_passage_init(passage, options, error)
        if (has_failed(error)) return
        if (present(goal)) call bmc_passage_set_goal(passage, goal, error)
        if (has_failed(error)) return
        call bmc_passage_solve(passage, engine, status, user_data=user_data, error=error)
        call bmc_passage_get_result(passage, result)
    end subroutine

    recursive subroutine bmc_passage_sample(passage, max_steps, status, error)
        type(bmc_passage), intent(inout) :: passage
        integer, intent(in) :: max_steps
        integer, intent(out) :: status
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        status = BMC_ERROR_ARGUMENT
        if (is_outside("max_steps", max_steps, 0, huge(0), error)) return
        call finish(c_passage_sample(handle(passage), int(max_steps, c_int64_t), message), message, error, status)
    end subroutine

    subroutine bmc_passage_trace(passage, error)
        type(bmc_passage), intent(inout) :: passage
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_trace(handle(passage), message), message, error)
    end subroutine

    ! With a restore: the umbrella under which to make the legs until the next restore, or null for none.
    function bmc_request_umbrella(request) result(umbrella)
        type(bmc_request), intent(in) :: request
        type(bmc_umbrella), pointer :: umbrella
        umbrella => null()
        if (c_associated(request%umbrella)) call c_f_pointer(request%umbrella, umbrella)
    end function

    subroutine bmc_umbrella_evaluate(umbrella, score, slope, ln_weight, error)
        type(bmc_umbrella), intent(in) :: umbrella
        real(c_double), intent(in) :: score
        real(c_double), intent(out) :: slope
        real(c_double), intent(out), optional :: ln_weight
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        real(c_double) :: found
        slope = 0
        found = 0
        call finish(c_umbrella_evaluate(umbrella, score, slope, found, message), message, error)
        if (present(ln_weight)) ln_weight = found
    end subroutine

    ! Reading first passage

    subroutine bmc_passage_get_result(passage, result, error)
        type(bmc_passage), intent(in) :: passage
        type(bmc_passage_result), intent(out) :: result
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_get_result(handle(passage), result, message), message, error)
        if (result%wells > 0) result%limiting_well = result%limiting_well + 1
    end subroutine

    ! `index` is from 1 to result%warnings.
    subroutine bmc_passage_get_warning(passage, index, warning, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_message), intent(out) :: warning
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message, found
        type(bmc_passage_result) :: result
        call bmc_passage_get_result(passage, result, error)
        if (has_failed(error)) return
        if (is_outside("index", index, 1, int(result%warnings), error)) return
        call finish(c_passage_get_warning(handle(passage), wide(index - 1), found, message), message, error)
        if (.not. has_failed(error)) call read_message(found, warning)
    end subroutine

    ! `index` is from 0 to result%levels - 1.
    subroutine bmc_passage_get_level(passage, index, level, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_passage_level), intent(out) :: level
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_get_level(handle(passage), wide(index), level, message), message, error)
    end subroutine

    ! `index` is from 1 to result%profile_points.
    subroutine bmc_passage_get_profile_point(passage, index, point, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_profile_point), intent(out) :: point
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_passage_result) :: result
        call bmc_passage_get_result(passage, result, error)
        if (has_failed(error)) return
        if (is_outside("index", index, 1, int(result%profile_points), error)) return
        call finish(c_passage_get_profile_point(handle(passage), wide(index - 1), point, message), message, error)
    end subroutine

    ! `index` is from 1 to result%transition_states.
    subroutine bmc_passage_get_transition_state(passage, index, slot, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        integer, intent(out) :: slot
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_passage_result) :: result
        integer(c_size_t) :: found
        slot = 0
        found = 0
        call bmc_passage_get_result(passage, result, error)
        if (has_failed(error)) return
        if (is_outside("index", index, 1, int(result%transition_states), error)) return
        call finish(c_passage_get_transition_state(handle(passage), wide(index - 1), found, message), message, error)
        slot = int(found) + 1
    end subroutine

    ! slots(frames), times(frames)
    subroutine bmc_passage_get_path(passage, slots, times, error)
        type(bmc_passage), intent(in) :: passage
        integer, allocatable, intent(out) :: slots(:)
        real(c_double), allocatable, intent(out) :: times(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t), allocatable :: found(:)
        integer(c_size_t) :: frames
        frames = 0
        allocate (found(slot_count(passage)), times(slot_count(passage)))
        call finish(c_passage_get_path(handle(passage), found, times, length(times), frames, message), message, &
                    error)
        slots = int(found(:frames)) + 1
        times = times(:frames)
    end subroutine

    ! positions(dim)
    subroutine bmc_passage_get_positions(passage, slot, positions, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: slot
        real(c_double), intent(out) :: positions(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (is_outside("slot", slot, 1, slot_count(passage), error)) return
        call finish(c_passage_get_positions(handle(passage), wide(slot - 1), positions, length(positions), &
                                            message), message, error)
    end subroutine

    ! The wells and the products of first passage

    ! `index` is from 1, which is A, to result%wells.
    subroutine bmc_passage_get_well(passage, index, well, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_well), intent(out) :: well
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_passage_result) :: result
        call bmc_passage_get_result(passage, result, error)
        if (has_failed(error)) return
        if (is_outside("index", index, 1, int(result%wells), error)) return
        call finish(c_passage_get_well(handle(passage), wide(index - 1), well, message), message, error)
        if (well%has_state /= 0) well%slot = well%slot + 1
    end subroutine

    ! The target result%wells + 1 is B.
    subroutine bmc_passage_get_well_rate(passage, source, target, rate, rel_error, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: source, target
        real(c_double), intent(out) :: rate, rel_error
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        type(bmc_passage_result) :: result
        rate = 0
        rel_error = 0
        call bmc_passage_get_result(passage, result, error)
        if (has_failed(error)) return
        if (is_outside("source", source, 1, int(result%wells), error)) return
        if (is_outside("target", target, 1, int(result%wells) + 1, error)) return
        call finish(c_passage_get_well_rate(handle(passage), wide(source - 1), wide(target - 1), rate, rel_error, &
                                            message), message, error)
    end subroutine

    ! `index` is from 1 to result%products.
    subroutine bmc_passage_get_product(passage, index, product, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_product), intent(out) :: product
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_product(passage, index, error)) return
        call finish(c_passage_get_product(handle(passage), wide(index - 1), product, message), message, error)
    end subroutine

    subroutine bmc_passage_trace_product(passage, index, error)
        type(bmc_passage), intent(inout) :: passage
        integer, intent(in) :: index
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_product(passage, index, error)) return
        call finish(c_passage_trace_product(handle(passage), wide(index - 1), message), message, error)
    end subroutine

    ! What first passage makes of features

    ! `index` is from 1 to result%routes.
    subroutine bmc_passage_get_route(passage, index, route, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_route), intent(out) :: route
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_passage_route(passage, index, error)) return
        call finish(c_passage_get_route(handle(passage), wide(index - 1), route, message), message, error)
    end subroutine

    ! features(result%features)
    subroutine bmc_passage_get_route_landmark(passage, index, landmark, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        real(c_double), intent(out) :: landmark(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        if (has_no_passage_route(passage, index, error)) return
        call finish(c_passage_get_route_landmark(handle(passage), wide(index - 1), landmark, length(landmark), &
                                                 message), message, error)
    end subroutine

    subroutine bmc_passage_evaluate(passage, score, features, value, error)
        type(bmc_passage), intent(in) :: passage
        real(c_double), intent(in) :: score, features(:)
        real(c_double), intent(out) :: value
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        value = 0
        call finish(c_passage_evaluate(handle(passage), score, features, length(features), value, message), &
                    message, error)
    end subroutine

    ! importance(result%features)
    subroutine bmc_passage_get_importance(passage, importance, error)
        type(bmc_passage), intent(in) :: passage
        real(c_double), intent(out) :: importance(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_get_importance(handle(passage), importance, length(importance), message), message, &
                    error)
    end subroutine

    subroutine bmc_passage_start_from_score(passage, checkpoint, error)
        type(bmc_passage), intent(inout) :: passage
        integer(c_int8_t), intent(in) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_start_from_score(handle(passage), checkpoint, size(checkpoint, kind=c_size_t), &
                                               message), message, error)
    end subroutine

    ! Checkpoints of first passage

    ! The numbers of the slots to store beside a checkpoint.
    subroutine bmc_passage_get_live_slots(passage, slots, error)
        type(bmc_passage), intent(in) :: passage
        integer, allocatable, intent(out) :: slots(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_int32_t), allocatable :: is_live(:)
        integer :: slot
        allocate (is_live(slot_count(passage)), source=0_c_int32_t)
        call finish(c_passage_get_live_slots(handle(passage), is_live, wide(size(is_live)), message), message, &
                    error)
        slots = pack([(slot, slot=1, size(is_live))], is_live /= 0)
    end subroutine

    subroutine bmc_passage_checkpoint_size(passage, bytes, error)
        type(bmc_passage), intent(in) :: passage
        integer(c_size_t), intent(out) :: bytes
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_checkpoint_size(handle(passage), bytes, message), message, error)
    end subroutine

    subroutine bmc_passage_save(passage, checkpoint, error)
        type(bmc_passage), intent(in) :: passage
        integer(c_int8_t), allocatable, intent(out) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        integer(c_size_t) :: bytes
        call bmc_passage_checkpoint_size(passage, bytes, error)
        if (has_no_room(checkpoint, bytes, error)) return
        call finish(c_passage_save(handle(passage), checkpoint, bytes, message), message, error)
    end subroutine

    subroutine bmc_passage_load(passage, checkpoint, error)
        type(bmc_passage), intent(inout) :: passage
        integer(c_int8_t), intent(in) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_load(handle(passage), checkpoint, size(checkpoint, kind=c_size_t), message), &
                    message, error)
    end subroutine

    ! Repeats are numbered from 0.
    subroutine bmc_passage_fork(passage, checkpoint, first, count, error)
        type(bmc_passage), intent(inout) :: passage
        integer(c_int8_t), intent(in) :: checkpoint(:)
        integer, intent(in) :: first, count
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_fork(handle(passage), checkpoint, size(checkpoint, kind=c_size_t), wide(first), &
                                   wide(count), message), message, error)
    end subroutine

    subroutine bmc_passage_merge(passage, checkpoint, error)
        type(bmc_passage), intent(inout) :: passage
        integer(c_int8_t), intent(in) :: checkpoint(:)
        type(bmc_message), intent(out), optional :: error
        type(bmc_c_message) :: message
        call finish(c_passage_merge(handle(passage), checkpoint, size(checkpoint, kind=c_size_t), message), &
                    message, error)
    end subroutine

    ! What first passage calls back

    recursive integer(c_int32_t) function call_engine(user_data, asked, report) bind(c, name="")
        type(c_ptr), value :: user_data
        type(bmc_request), intent(in) :: asked
        type(bmc_report), intent(inout) :: report
        type(engine_host), pointer :: host
        type(bmc_request) :: request
        call c_f_pointer(user_data, host)
        request = asked
        request%slot = asked%slot + 1
        call_engine = int(host%engine(request, report, host%user_data), c_int32_t)
    end function

    recursive integer(c_int32_t) function call_passage_observer(user_data, passage) bind(c, name="")
        type(c_ptr), value :: user_data, passage
        type(engine_host), pointer :: host
        call c_f_pointer(user_data, host)
        call_passage_observer = 0
        if (.not. (associated(host%observer) .and. c_associated(passage))) return
        if (host%observer(host%passage, host%user_data)) call_passage_observer = 1
    end function

    ! The arguments of first passage

    type(bmc_passage_options) function or_defaults(options)
        type(bmc_passage_options), intent(in), optional :: options
        or_defaults = bmc_passage_options()
        if (present(options)) or_defaults = options
    end function

    type(c_ptr) function scalar_address(number)
        real(c_double), target, optional :: number
        scalar_address = c_null_ptr
        if (present(number)) scalar_address = c_loc(number)
    end function

    integer function slot_count(passage)
        type(bmc_passage), intent(in) :: passage
        slot_count = merge(int(passage%options%slots), BMC_DEFAULT_SLOTS, passage%options%slots /= 0)
    end function

    logical function has_no_walker(passage, walker, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: walker
        type(bmc_message), intent(inout), optional :: error
        has_no_walker = is_outside("walker", walker, 1, max(int(passage%options%walkers), 1), error)
    end function

    logical function has_no_product(passage, index, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_message), intent(out), optional :: error
        type(bmc_passage_result) :: result
        call bmc_passage_get_result(passage, result, error)
        has_no_product = has_failed(error)
        if (has_no_product) return
        has_no_product = is_outside("index", index, 1, int(result%products), error)
    end function

    logical function has_no_passage_route(passage, index, error)
        type(bmc_passage), intent(in) :: passage
        integer, intent(in) :: index
        type(bmc_message), intent(out), optional :: error
        type(bmc_passage_result) :: result
        call bmc_passage_get_result(passage, result, error)
        has_no_passage_route = has_failed(error)
        if (has_no_passage_route) return
        has_no_passage_route = is_outside("index", index, 1, int(result%routes), error)
    end function
