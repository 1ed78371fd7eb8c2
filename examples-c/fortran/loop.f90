! The host drives the loop, with forces from a Fortran routine: a double well in x, and a spring in y.
module well
    use bifurcation, only: bmc_batch
    implicit none
contains
    subroutine well_forces(batch)
        type(bmc_batch), intent(inout) :: batch
        associate (x => batch%positions(1, :), y => batch%positions(2, :))
            batch%forces(1, :) = 4 * x * (1 - x**2)
            batch%forces(2, :) = -y
            batch%orders = x
        end associate
    end subroutine
end module

program loop
    use bifurcation
    use well
    implicit none
    type(bmc_problem) :: problem
    type(bmc_run) :: run
    type(bmc_info) :: info
    type(bmc_level) :: level
    type(bmc_estimate) :: estimate
    type(bmc_message) :: warning
    integer :: status, i

    problem = bmc_problem(way=BMC_WAY_FORCES, dim=2, starts=[-1d0, 0d0], target=0.5d0, &
                          eps=0.4d0, time=10, steps=1024)
    problem%forces => well_forces
    call bmc_init(run, problem)

    status = BMC_OK
    do while (status == BMC_OK)
        call bmc_sample(run, 10, status)  ! The host could do other work between calls.
        if (status == BMC_LEVEL_FULL) call bmc_close_level(run, status)
    end do

    call bmc_get_info(run, info)
    do i = 0, int(info%levels) - 1
        call bmc_get_level(run, i, level)
        print "('level ', i0, ': ', f4.1, '% above ', sp, f6.3)", i, 100 * level%fraction, level%threshold
    end do

    call bmc_get_estimate(run, estimate)
    print "('p = ', es9.3, ' +- ', f0.1, '%')", estimate%p, 100 * estimate%rel_error
    do i = 1, int(estimate%warnings)
        call bmc_get_warning(run, i, warning)
        print "('warning: ', a)", warning%text
    end do
    if (estimate%reliable == 0) error stop 1
end program
