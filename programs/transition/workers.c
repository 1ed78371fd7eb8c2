// Repeats on OpenMP threads.
//
// Each worker forks from the pilot, makes one repeat and hands in a checkpoint. These are merged in the order of
// their numbers, and the goal is tested after each. The first repeat that a single thread might not have
// finished, since it fails or reaches the budget, is left to the run itself, which goes on alone from there. So
// the result is that of a single thread to the bit.
#include <stdatomic.h>
#include <stdlib.h>

#include "cli.h"

typedef struct attempt {
    size_t repeat;
    uint64_t steps;
    // No data if the repeat was not finished.
    buffer saved;
    struct attempt *next;
} attempt;

typedef struct {
    const request *asked;
    bmc_run *run;
    bmc_observer_callback observer;
    void *user_data;
    // The run as the serial part found it.
    bool was_pilot;
    uint64_t had_repeats;
    // The number of the next repeat to hand out, and of the next to merge.
    size_t to_start, to_merge;
    // Handed in out of turn, in order.
    attempt *waiting;
    // Whether the observer has asked to stop, and whether the workers have nothing more to do.
    atomic_bool is_stopped, is_closed;
} pool;

static bmc_estimate estimate_of(bmc_run *run) {
    bmc_message error;
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &error), &error);
    return estimate;
}

static bool is_pilot(bmc_run *run) {
    bmc_message error;
    bmc_info info = BMC_INIT(bmc_info);
    check(bmc_get_info(run, &info, &error), &error);
    return info.is_pilot;
}

static void discard(attempt *made) {
    free(made->saved.data);
    free(made);
}

// Returns whether the run took the repeat, and wants another.
static bool merge(pool *shared, const attempt *made) {
    const uint64_t budget = shared->asked->goal.max_steps;
    if (!made->saved.data || (budget && estimate_of(shared->run).steps + made->steps >= budget)) return false;
    bmc_message error;
    check(bmc_merge(shared->run, made->saved.data, made->saved.size, &error), &error);
    return check(bmc_sample(shared->run, 0, &error), &error) == BMC_OK;
}

static void hand_in(pool *shared, attempt *new) {
    attempt **place = &shared->waiting;
    while (*place && (*place)->repeat < new->repeat) place = &(*place)->next;
    new->next = *place;
    *place = new;

    while (!shared->is_closed && shared->waiting && shared->waiting->repeat == shared->to_merge) {
        attempt *first = shared->waiting;
        shared->is_closed = !merge(shared, first);
        shared->waiting = first->next;
        ++shared->to_merge;
        discard(first);
    }
}

// A worker's observer passes the turn to the host's, which sees the merged run.
static int32_t observe_worker(void *user_data, bmc_run *worker) {
    pool *shared = user_data;
    (void)worker;
#pragma omp critical(merged_run)
    if (!shared->is_closed && shared->observer(shared->user_data, shared->run))
        shared->is_stopped = shared->is_closed = true;
    return shared->is_closed;
}

static attempt make_repeat(pool *shared, bmc_run *worker, buffer pilot, size_t repeat) {
    const uint64_t most = shared->asked->goal.max_repeats;
    const attempt unfinished = {.repeat = repeat};
    if ((most && repeat >= most) || bmc_fork(worker, pilot.data, pilot.size, repeat, 1, NULL) < 0) return unfinished;
    const uint64_t steps_before = estimate_of(worker).steps;
    if (bmc_solve(worker, observe_worker, shared, NULL) != BMC_DONE) return unfinished;
    return (attempt){.repeat = repeat, .steps = estimate_of(worker).steps - steps_before, .saved = save_run(worker)};
}

static void work(pool *shared, buffer pilot) {
    void *workspace;
    bmc_run *worker = new_run(shared->asked, &workspace);
    // No repeat after an unfinished one can be merged.
    for (bool is_finished = true; is_finished && !shared->is_closed;) {
        size_t repeat;
#pragma omp atomic capture
        repeat = shared->to_start++;
        attempt *made = allocate(sizeof *made);
        *made = make_repeat(shared, worker, pilot, repeat);
        is_finished = made->saved.data;
#pragma omp critical(merged_run)
        hand_in(shared, made);
    }
    free(workspace);
}

// Stops at the end of the pilot, or of the repeat that a checkpoint was written in. The goal `pilot_only` would
// too, but this way the pilot sees the same goal as with a single thread.
static int32_t observe_first_pass(void *user_data, bmc_run *run) {
    pool *shared = user_data;
    shared->is_stopped = shared->observer(shared->user_data, run);
    return shared->is_stopped || (shared->was_pilot ? !is_pilot(run) : estimate_of(run).repeats > shared->had_repeats);
}

int32_t solve_in_parallel(const request *asked, bmc_run *run, bmc_observer_callback observer, void *user_data) {
    bmc_message error;
    pool shared = {.asked = asked, .run = run, .observer = observer, .user_data = user_data,
                   .was_pilot = is_pilot(run), .had_repeats = estimate_of(run).repeats};
    const int32_t status = check(bmc_solve(run, observe_first_pass, &shared, &error), &error);
    if (status != BMC_STOPPED || shared.is_stopped) return status;

    shared.to_start = shared.to_merge = (size_t)estimate_of(run).repeats;
    const buffer pilot = save_run(run);
#pragma omp parallel num_threads(asked->threads)
    work(&shared, pilot);

    for (attempt *late = shared.waiting, *next; late; late = next) next = late->next, discard(late);
    free(pilot.data);
    return shared.is_stopped ? BMC_STOPPED : check(bmc_solve(run, observer, user_data, &error), &error);
}
