! Wells and products through the Fortran module, on a walk whose mean times are known.
module well_tests
    use, intrinsic :: iso_fortran_env, only: int64, real64
    use bifurcation
    use checks
    implicit none
    integer, parameter :: barrier = 7, bottom = 14, top = 23, short_step = 7, long_step = 9

    ! Its last step is a long one, one time in four.
    type :: walk
        integer :: height = 0, slots(BMC_DEFAULT_SLOTS) = -1
        integer(int64) :: random = 1
    end type
contains
    real(real64) function chance_up(height)
        integer, intent(in) :: height
        chance_up = merge(0.75d0, 0.25d0, height >= barrier .and. height < bottom)
    end function

    real(real64) function mean_time(from, to)
        integer, intent(in) :: from, to
        real(real64) :: step
        integer :: height
        step = 0
        mean_time = 0
        do height = 0, to - 1
            step = (1 + (1 - chance_up(height)) * step) / chance_up(height)
            if (height >= from) mean_time = mean_time + step
        end do
    end function

    real(real64) function uniform(walker)
        type(walk), intent(inout) :: walker
        walker%random = ieor(walker%random, ishft(walker%random, 13))
        walker%random = ieor(walker%random, ishft(walker%random, -7))
        walker%random = ieor(walker%random, ishft(walker%random, 17))
        uniform = real(ishft(walker%random, -11), real64) / 2d0**53
    end function

    integer function engine(request, report, user_data)
        type(bmc_request), intent(in) :: request
        type(bmc_report), intent(inout) :: report
        class(*), pointer, intent(in) :: user_data
        engine = 0
        select type (walker => user_data)
        type is (walk)
            select case (request%command)
            case (BMC_COMMAND_ADVANCE)
                walker%height = max(walker%height + merge(1, -1, uniform(walker) < chance_up(walker%height)), 0)
                if (walker%height == top) walker%height = top + merge(1, 0, uniform(walker) < 0.25d0)
            case (BMC_COMMAND_SAVE)
                walker%slots(request%slot) = walker%height
            case (BMC_COMMAND_RESTORE)
                walker%height = walker%slots(request%slot)
                walker%random = request%seed
            end select
            report = bmc_report(score=walker%height, time=1, in_a=merge(1, 0, walker%height == 0), &
                                in_b=merge(1, 0, walker%height >= top), &
                                product=merge(long_step, short_step, walker%height > top))
        end select
    end function

    logical function is_near(value, rel_error, exact)
        real(real64), intent(in) :: value, rel_error, exact
        is_near = rel_error < 0.2d0 .and. abs(log(value / exact)) < 4 * rel_error
    end function

    subroutine wells_count_from_one_and_have_the_exact_rates(passage, walker)
        type(bmc_passage), intent(in) :: passage
        type(walk), intent(in) :: walker
        type(bmc_passage_result) :: result
        type(bmc_well) :: well
        real(real64) :: rate, rel_error
        integer :: number
        call bmc_passage_get_result(passage, result)
        call check(result%reliable == 1 .and. result%wells == 2, "A and one well")
        call check(is_near(result%rate, result%rel_error, 1 / mean_time(0, top)), "the whole rate")
        call check(result%limiting_well == 2, "the step from the well limits it")
        do number = 1, 2
            call bmc_passage_get_well(passage, number, well)
            call check(well%has_state == 1 .and. abs(well%score - (number - 1) * bottom) < 2, "a well's place")
            call check(abs(walker%slots(well%slot) - well%score) < 6, "its state")
        end do
        call bmc_passage_get_well_rate(passage, 1, 2, rate, rel_error)
        call check(is_near(rate, rel_error, 1 / mean_time(0, bottom)), "the rate into the well")
        ! The walk falls back into A many times, and only the time in the well counts for the well's own rate.
        call bmc_passage_get_well_rate(passage, 2, 3, rate, rel_error)
        call check(is_near(rate, rel_error, 1 / (share_of_well() * mean_time(bottom, top))), "the rate on to B")
        call bmc_passage_get_well(passage, 0, well, error)
        call check_refused(BMC_ERROR_ARGUMENT, "index = 0")
        call bmc_passage_get_well_rate(passage, 3, 1, rate, rel_error, error)
        call check_refused(BMC_ERROR_ARGUMENT, "source = 3")
        call bmc_passage_get_well_rate(passage, 1, 4, rate, rel_error, error)
        call check_refused(BMC_ERROR_ARGUMENT, "target = 4")
    end subroutine

    ! In equilibrium.
    real(real64) function share_of_well()
        real(real64) :: weights(0:top - 1)
        integer :: height
        weights(0) = 1
        do height = 1, top - 1
            weights(height) = weights(height - 1) * chance_up(height - 1) / (1 - chance_up(height))
        end do
        share_of_well = sum(weights(barrier:)) / sum(weights)
    end function

    subroutine each_product_has_its_rate_and_a_path(passage, walker)
        type(bmc_passage), intent(inout) :: passage
        type(walk), intent(inout) :: walker
        real(real64), parameter :: shares(2) = [0.75d0, 0.25d0]
        integer, parameter :: labels(2) = [short_step, long_step]
        type(bmc_product) :: found
        integer, allocatable :: slots(:)
        real(real64), allocatable :: times(:)
        integer :: number, status
        do number = 1, 2
            call bmc_passage_get_product(passage, number, found)
            call check(found%label == labels(number), "a label")
            call check(abs(found%share - shares(number)) < 4 * found%share_error, "its share")
            call check(is_near(found%rate, found%rel_error, shares(number) / mean_time(0, top)), "its rate")
            call bmc_passage_trace_product(passage, number)
            call bmc_passage_solve(passage, engine, status, user_data=walker)
            call bmc_passage_get_path(passage, slots, times)
            call check(walker%slots(slots(1)) == 0 .and. walker%slots(slots(size(slots))) == top + number - 1, "its path")
        end do
        call bmc_passage_get_product(passage, 3, found, error)
        call check_refused(BMC_ERROR_ARGUMENT, "index = 3")
        call bmc_passage_trace_product(passage, 0, error)
        call check_refused(BMC_ERROR_ARGUMENT, "index = 0")
    end subroutine
end module

program wells_test
    use well_tests
    implicit none
    type(bmc_passage) :: passage
    type(walk) :: walker
    integer :: status
    call bmc_passage_init(passage)
    call bmc_passage_solve(passage, engine, status, user_data=walker)
    call wells_count_from_one_and_have_the_exact_rates(passage, walker)
    call each_product_has_its_rate_and_a_path(passage, walker)
end program
