! How often do two queues in series overflow? Jobs arrive at rate 1 and each server works at 4.5. A is the empty
! system, B has 30 jobs in all, and a leg is one event. The host keeps its own loop, and asks what to do next.
program queues
    use, intrinsic :: iso_fortran_env, only: real64
    use bifurcation
    implicit none
    type(bmc_passage) :: passage
    type(bmc_request) :: request
    type(bmc_passage_result) :: result
    type(bmc_message) :: warning
    integer :: jobs(2) = 0, slots(2, BMC_DEFAULT_SLOTS), status, i
    real(real64) :: time = 0

    ! Seeded once, so that the run can be repeated. The generator is not part of a state.
    call random_seed(size=i)
    call random_seed(put=spread(1, 1, i))

    call bmc_passage_init(passage)
    do
        call bmc_passage_ask(passage, 1, request, status)
        if (status /= BMC_OK) exit
        select case (request%command)
        case (BMC_COMMAND_ADVANCE)
            call next_event(jobs, time)
        case (BMC_COMMAND_SAVE)
            slots(:, request%slot) = jobs
        case (BMC_COMMAND_RESTORE)
            jobs = slots(:, request%slot)
        end select
        call bmc_passage_tell(passage, 1, bmc_report(score=sum(jobs), time=time, in_a=merge(1, 0, sum(jobs) == 0), &
                                                     in_b=merge(1, 0, sum(jobs) >= 30)))
    end do

    call bmc_passage_get_result(passage, result)
    print "('rate = ', es9.3, ' +- ', f0.1, '%, from ', i0, ' events')", result%rate, 100 * result%rel_error, result%legs
    print "('a busy period overflows with probability ', es9.3)", result%p
    do i = 1, int(result%warnings)
        call bmc_passage_get_warning(passage, i, warning)
        print "('warning: ', a)", warning%text
    end do
    if (result%reliable == 0) error stop 1
contains
    subroutine next_event(jobs, time)
        integer, intent(inout) :: jobs(2)
        real(real64), intent(out) :: time
        real(real64) :: service(2), total, uniform(2)
        service = merge(4.5d0, 0d0, jobs > 0)
        total = 1 + sum(service)
        call random_number(uniform)
        time = -log(1 - uniform(1)) / total
        if (total * uniform(2) < 1) then
            jobs = jobs + [1, 0]
        else if (total * uniform(2) < 1 + service(1)) then
            jobs = jobs + [-1, 1]
        else
            jobs = jobs + [0, -1]
        end if
    end subroutine
end program
