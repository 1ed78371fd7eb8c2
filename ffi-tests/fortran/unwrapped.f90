! Every function and struct must be usable before anyone has wrapped it. So this is built against a module made with
! no friendly layer, and solves a problem as C would.
module host
    use, intrinsic :: iso_c_binding
    implicit none
contains
    ! The order parameter is the position, and the force is that of a spring.
    integer(c_int32_t) function spring(user_data, count, dim, positions, velocities, forces, orders) bind(c)
        type(c_ptr), value :: user_data
        integer(c_size_t), value :: count, dim
        real(c_double), intent(in) :: positions(*), velocities(*)
        real(c_double), intent(inout) :: forces(*), orders(*)
        real(c_double), pointer :: stiffness
        call c_f_pointer(user_data, stiffness)
        forces(:count) = -stiffness * positions(:count)
        orders(:count) = positions(:count)
        spring = 0
        if (dim /= 1) spring = size(velocities(:dim))
    end function
end module

program unwrapped
    use, intrinsic :: iso_c_binding
    use bifurcation
    use host
    implicit none
    ! Two steps from 0 with dt = 1/2 end in a normal of variance dt (1 + (1 - dt)^2).
    real(c_double), parameter :: exact = erfc(3 / sqrt(2 * 0.625d0)) / 2
    real(c_double), target :: start = 0, stiffness = 1
    integer(c_int64_t), allocatable, target :: workspace(:)
    integer(c_int8_t), allocatable :: checkpoint(:)
    procedure(bmc_forces_callback), pointer :: forces
    type(bmc_problem) :: problem
    type(bmc_estimate) :: estimate
    type(bmc_message) :: error
    type(c_ptr) :: run = c_null_ptr
    integer(c_size_t) :: bytes = 0

    forces => spring
    problem = bmc_problem(way=BMC_WAY_FORCES, dim=1, steps=2, time=1, eps=1, target=3)
    if (bmc_workspace_size(problem, bmc_options(), bytes, error) /= BMC_ERROR_ARGUMENT) error stop "no forces"
    if (error%code /= BMC_ERROR_ARGUMENT .or. error%text(1) /= "f") error stop "the message"
    problem%starts = c_loc(start)
    problem%forces = c_funloc(forces)
    problem%user_data = c_loc(stiffness)

    call check(bmc_workspace_size(problem, bmc_options(seed=1), bytes, error))
    allocate (workspace(bytes / 8 + 1))
    call check(bmc_init(problem, bmc_options(seed=1), c_loc(workspace), bytes, run, error))
    call check(bmc_set_goal(run, bmc_goal(rel_error=0.05d0), error))
    call check(bmc_solve(run, c_null_funptr, c_null_ptr, error))
    call check(bmc_checkpoint_size(run, bytes, error))
    allocate (checkpoint(bytes))
    call check(bmc_save(run, checkpoint, bytes, error))
    call check(bmc_load(run, checkpoint, bytes, error))
    call check(bmc_get_estimate(run, estimate, error))
    if (estimate%status /= BMC_DONE .or. estimate%rel_error > 0.05d0) error stop "the goal"
    if (abs(log(estimate%p / exact)) > 4 * estimate%rel_error) error stop "the estimate"

contains

    subroutine check(status)
        integer(c_int32_t), intent(in) :: status
        if (status >= 0) return
        print *, error%text
        error stop
    end subroutine

end program
