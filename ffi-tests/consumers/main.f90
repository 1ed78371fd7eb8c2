! The main job from Fortran.
program main
    use bifurcation
    implicit none
    type(bmc_estimate) :: estimate
    call bmc_compute(bmc_problem(way=BMC_WAY_DOUBLE_WELL, starts=[-1d0], target=0.5d0, &
                                 eps=0.2d0, time=5, steps=512), estimate)
    print *, estimate%p, estimate%rel_error, estimate%reliable
end program
