// The sampler of paths of a fixed length.
#include "cli.h"

static void *start(const request *asked, void **workspace) {
    bmc_message error;
    bmc_run *run;
    size_t bytes;
    check_flags(asked, bmc_workspace_size(&asked->problem, &asked->options, &bytes, &error), &error);
    *workspace = allocate(bytes);
    check_flags(asked, bmc_init(&asked->problem, &asked->options, *workspace, bytes, &run, &error), &error);
    check_flags(asked, bmc_set_goal(run, &asked->goal, &error), &error);
    return run;
}

static standing stand(void *run) {
    bmc_message error;
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &error), &error);
    return (standing){estimate.status, estimate.repeats, estimate.steps};
}

static int32_t observe(void *user_data, bmc_run *run) {
    const observer *watching = user_data;
    (void)run;
    return watching->stops(watching->user_data);
}

static int32_t solve(void *run, observer watching, bmc_message *error) { return bmc_solve(run, observe, &watching, error); }

static uint64_t finished_passes(bmc_run *run) {
    bmc_message error;
    bmc_info info = BMC_INIT(bmc_info);
    check(bmc_get_info(run, &info, &error), &error);
    return info.is_pilot ? 0 : 1 + stand(run).repeats;
}

typedef struct {
    observer watching;
    uint64_t had_passes;
    bool is_stopped;
} pass_watch;

static int32_t observe_pass(void *user_data, bmc_run *run) {
    pass_watch *watch = user_data;
    watch->is_stopped = observe(&watch->watching, run);
    return watch->is_stopped || finished_passes(run) > watch->had_passes;
}

// The goal `pilot_only` would stop there too, but this way the pilot sees the same goal as with a single thread.
static int32_t finish_pass(const request *asked, void *run, observer watching, bmc_message *error) {
    (void)asked;
    pass_watch watch = {.watching = watching, .had_passes = finished_passes(run)};
    const int32_t status = bmc_solve(run, observe_pass, &watch, error);
    return status == BMC_STOPPED && !watch.is_stopped ? BMC_OK : status;
}

static buffer save(void *run) {
    bmc_message error;
    buffer saved;
    check(bmc_checkpoint_size(run, &saved.size, &error), &error);
    saved.data = allocate(saved.size);
    check(bmc_save(run, saved.data, saved.size, &error), &error);
    return saved;
}

static int32_t load(void *run, buffer saved, bmc_message *error) { return bmc_load(run, saved.data, saved.size, error); }
static int32_t merge(void *run, buffer saved, bmc_message *error) { return bmc_merge(run, saved.data, saved.size, error); }

static int32_t fork_one(void *run, buffer pilot, size_t repeat, bmc_message *error) {
    return bmc_fork(run, pilot.data, pilot.size, repeat, 1, error);
}

const sampler paths = {start, solve, finish_pass, stand, save, load, fork_one, merge,
                       print_paths_progress, print_paths_report, print_paths_json};
