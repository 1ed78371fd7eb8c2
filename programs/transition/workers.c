// Repeats on OpenMP threads.
//
// Each worker forks from the pilot, makes one repeat and hands in a checkpoint. These are merged in the order of
// their numbers, and the goal is tested after each, so the result is that of a single thread to the bit.
#include <stdatomic.h>
#include <stdlib.h>

#include "cli.h"

typedef struct finished {
    size_t repeat;
    buffer saved;
    struct finished *next;
} finished;

typedef struct {
    bmc_run *run;
    bmc_observer_callback observer;
    void *user_data;
    // The number of the next repeat to hand out, and of the next to merge.
    size_t to_start, to_merge;
    // Finished out of turn, in order.
    finished *waiting;
    atomic_int status;
} pool;

static void hand_in(pool *shared, finished *new) {
    finished **place = &shared->waiting;
    while (*place && (*place)->repeat < new->repeat) place = &(*place)->next;
    new->next = *place;
    *place = new;

    bmc_message error;
    while (shared->status == BMC_OK && shared->waiting && shared->waiting->repeat == shared->to_merge) {
        finished *first = shared->waiting;
        check(bmc_merge(shared->run, first->saved.data, first->saved.size, &error), &error);
        shared->status = check(bmc_sample(shared->run, 0, &error), &error);
        shared->waiting = first->next;
        ++shared->to_merge;
        free(first->saved.data);
        free(first);
    }
}

// A worker's observer passes the turn to the host's, which sees the merged run.
static int32_t observe_worker(void *user_data, bmc_run *worker) {
    pool *shared = user_data;
    (void)worker;
#pragma omp critical(merged_run)
    if (shared->status == BMC_OK && shared->observer(shared->user_data, shared->run)) shared->status = BMC_STOPPED;
    return shared->status != BMC_OK;
}

static void work(const request *asked, pool *shared, buffer pilot) {
    const bmc_goal unlimited = BMC_INIT(bmc_goal);
    bmc_message error;
    void *workspace;
    bmc_run *worker = new_run(asked, &workspace);
    check(bmc_set_goal(worker, &unlimited, &error), &error);
    while (shared->status == BMC_OK) {
        size_t repeat;
#pragma omp atomic capture
        repeat = shared->to_start++;
        if (asked->goal.max_repeats && repeat >= asked->goal.max_repeats) break;
        // Past the run's capacity the fork is refused, and merging the last repeat ends the run.
        if (bmc_fork(worker, pilot.data, pilot.size, repeat, 1, &error) == BMC_ERROR_ARGUMENT) break;
        if (check(bmc_solve(worker, observe_worker, shared, &error), &error) != BMC_DONE) break;
        finished *done = allocate(sizeof *done);
        *done = (finished){.repeat = repeat, .saved = save_run(worker)};
#pragma omp critical(merged_run)
        hand_in(shared, done);
    }
    free(workspace);
}

int32_t solve_in_parallel(const request *asked, bmc_run *run, bmc_observer_callback observer, void *user_data) {
    // The pilot is serial. So is the rest of a repeat that a checkpoint was written in.
    bmc_message error;
    bmc_goal this_pass = asked->goal;
    this_pass.pilot_only = 1;
    check(bmc_set_goal(run, &this_pass, &error), &error);
    const int32_t status = check(bmc_solve(run, observer, user_data, &error), &error);
    check(bmc_set_goal(run, &asked->goal, &error), &error);
    if (status != BMC_DONE) return status;

    bmc_estimate so_far = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &so_far, &error), &error);
    pool shared = {.run = run, .observer = observer, .user_data = user_data, .status = so_far.status,
                   .to_start = (size_t)so_far.repeats, .to_merge = (size_t)so_far.repeats};
    const buffer pilot = save_run(run);
#pragma omp parallel num_threads(asked->threads)
    work(asked, &shared, pilot);

    for (finished *late = shared.waiting, *next; late; late = next) {
        next = late->next;
        free(late->saved.data);
        free(late);
    }
    free(pilot.data);
    return shared.status;
}
