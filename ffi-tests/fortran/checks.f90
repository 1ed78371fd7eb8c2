! What the tests of the module assert with.
module checks
    use, intrinsic :: iso_fortran_env, only: int64, real64
    use bifurcation
    implicit none
    type(bmc_goal), parameter :: three_repeats = bmc_goal(min_repeats=3, max_repeats=3)
    type(bmc_message) :: error
contains
    subroutine check(holds, what)
        logical, intent(in) :: holds
        character(*), intent(in) :: what
        if (holds) return
        print "(2a)", "does not hold: ", what
        error stop 2
    end subroutine

    subroutine check_refused(code, words)
        integer, intent(in) :: code
        character(*), intent(in) :: words
        call check(error%code == code, "refused: " // words)
        call check(index(error%text, words) > 0, "'" // error%text // "' says " // words)
    end subroutine

    elemental logical function same(a, b)
        real(real64), intent(in) :: a, b
        same = transfer(a, 0_int64) == transfer(b, 0_int64)
    end function
end module
