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
    void *run;
    observer watching;
    // The number of the next repeat to hand out, and of the next to merge.
    size_t to_start, to_merge;
    // Handed in out of turn, in order.
    attempt *waiting;
    // Whether the observer has asked to stop, and whether the workers have nothing more to do.
    atomic_bool is_stopped, is_closed;
} pool;

static void discard(attempt *made) {
    free(made->saved.data);
    free(made);
}

// Returns whether the run took the repeat, and wants another.
static bool merge(pool *shared, const attempt *made) {
    const sampler *used = shared->asked->sampler;
    const uint64_t budget = shared->asked->goal.max_steps;
    if (!made->saved.data || (budget && used->stand(shared->run).steps + made->steps >= budget)) return false;
    bmc_message error;
    check(used->merge(shared->run, made->saved, &error), &error);
    return used->stand(shared->run).status == BMC_OK;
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
static bool observe_worker(void *user_data) {
    pool *shared = user_data;
#pragma omp critical(merged_run)
    if (!shared->is_closed && shared->watching.stops(shared->watching.user_data))
        shared->is_stopped = shared->is_closed = true;
    return shared->is_closed;
}

static attempt make_repeat(pool *shared, void *worker, buffer pilot, size_t repeat) {
    const sampler *used = shared->asked->sampler;
    const uint64_t most = shared->asked->goal.max_repeats;
    const attempt unfinished = {.repeat = repeat};
    if ((most && repeat >= most) || observe_worker(shared) || used->fork(worker, pilot, repeat, NULL) < 0) return unfinished;
    const uint64_t steps_before = used->stand(worker).steps;
    if (used->solve(worker, (observer){observe_worker, shared}, NULL) != BMC_DONE) return unfinished;
    return (attempt){.repeat = repeat, .steps = used->stand(worker).steps - steps_before, .saved = used->save(worker)};
}

static void work(pool *shared, buffer pilot) {
    void *workspace;
    void *worker = shared->asked->sampler->start(shared->asked, &workspace);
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

int32_t solve_in_parallel(const request *asked, void *run, observer watching, bmc_message *error) {
    const sampler *used = asked->sampler;
    // The pilot, or the repeat that a checkpoint was written in.
    const int32_t status = used->finish_pass(asked, run, watching, error);
    if (status != BMC_OK) return status;

    const size_t next_repeat = (size_t)used->stand(run).repeats;
    pool shared = {.asked = asked, .run = run, .watching = watching, .to_start = next_repeat, .to_merge = next_repeat};
    const buffer pilot = used->save(run);
#pragma omp parallel num_threads(asked->threads)
    work(&shared, pilot);

    for (attempt *late = shared.waiting, *next; late; late = next) next = late->next, discard(late);
    free(pilot.data);
    return shared.is_stopped ? BMC_STOPPED : used->solve(run, watching, error);
}
