integer function solver_version()
    use bifurcation
    implicit none
    solver_version = bmc_version()
end function
