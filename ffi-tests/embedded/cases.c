#include "cases.h"

#include <stdio.h>
#include <stdlib.h>

static int32_t spring(void *user_data, size_t count, size_t dim, const double *positions,
                      const double *velocities, double *forces, double *orders) {
    (void)user_data, (void)dim, (void)velocities;
    for (size_t i = 0; i < count; ++i) forces[i] = -positions[i], orders[i] = positions[i];
    return 0;
}

static const double left = -1, mass = 1, deepest[] = {-0.5625, 1.4375}, quintic[] = {0, 0, 1, 0, 0, 0.01};

#define PROBLEM(...) {.size = sizeof(bmc_problem), __VA_ARGS__}
#define PATHS(...) PROBLEM(.steps = STEPS, .starts = &left, .time = 1, __VA_ARGS__)
#define WELL PATHS(.way = BMC_WAY_DOUBLE_WELL, .target = 0, .eps = 0.75)
#define ROOM_FOR(...) {.size = sizeof(bmc_options), .level_capacity = 16, .repeat_capacity = 64, __VA_ARGS__}
#define OPTIONS(...) ROOM_FOR(.chains = CHAINS, .samples = 64, __VA_ARGS__)

const run_case cases[] = {
    {"well", WELL, OPTIONS()},
    {"window", WELL, OPTIONS(.rate = 1, .rate_window = {0.5, 1})},
    {"plateau", WELL, OPTIONS(.rate = 1, .rate_steps = 2 * STEPS)},
    {"tempering", WELL, OPTIONS(.method = BMC_METHOD_PT, .replicas = 3)},
    {"marginalization", WELL, OPTIONS(.method = BMC_METHOD_PTM, .replicas = 2)},
    {"polynomial",
     PATHS(.way = BMC_WAY_POLYNOMIAL, .target = 1, .eps = 1, .potential = quintic, .potential_count = 6),
     OPTIONS(.method = BMC_METHOD_CC)},
    {"surface",
     PROBLEM(.way = BMC_WAY_MUELLER_BROWN, .target = -1.125, .steps = STEPS, .time = 0.002, .kt = 16,
             .starts = deepest),
     OPTIONS()},
    {"inertial",
     PATHS(.way = BMC_WAY_FORCES, .target = 1.5, .kt = 1, .dim = 1, .forces = spring, .masses = &mass,
           .mass_count = 1),
     OPTIONS()},
    // Its state is mostly counts and indices, which a checkpoint widens to 64 bits.
    {"wide", PROBLEM(.way = BMC_WAY_DOUBLE_WELL, .steps = 1, .starts = &left, .time = 0.125, .eps = 1),
     ROOM_FOR(.chains = 256, .samples = 2048)},
    {"black_box", PROBLEM(.way = BMC_WAY_BLACK_BOX, .target = 3, .dim = 1), OPTIONS()},
    {"own_sampler", PROBLEM(.way = BMC_WAY_OWN_SAMPLER, .target = 0.999), OPTIONS()},
};
const size_t case_count = sizeof cases / sizeof *cases;

bmc_message message;

void require(int holds, const char *name, const char *claim) {
    if (!holds) fprintf(stderr, "FAILED %s: %s\n", name, claim), exit(1);
}

int32_t check(int32_t status) {
    require(status >= 0, bmc_code_name(status), message.text);
    return status;
}

bmc_run *begin(const run_case *chosen, void **workspace, size_t *bytes) {
    static const bmc_goal goal = {.size = sizeof goal, .min_repeats = 2, .max_repeats = 2};
    bmc_run *run;
    check(bmc_workspace_size(&chosen->problem, &chosen->options, bytes, &message));
    *workspace = malloc(*bytes);
    check(bmc_init(&chosen->problem, &chosen->options, *workspace, *bytes, &run, &message));
    check(bmc_set_goal(run, &goal, &message));
    return run;
}

// A black box scores its one normal. An own sampler draws uniformly from the threshold to 1, and so has no
// states to keep.
static int32_t answer_task(bmc_run *run) {
    static bmc_task task = BMC_INIT(bmc_task);
    static double scores[CHAINS];
    check(bmc_ask(run, &task, &message));
    const double low = task.threshold > 0 ? task.threshold : 0;
    for (size_t i = 0; i < CHAINS; ++i) {
        const double uniform = ((double)(task.seed >> 16 * i & 0xffff) + 0.5) / 65536;
        scores[i] = task.noise ? task.noise[i] : low + (1 - low) * uniform;
    }
    return bmc_tell(run, scores, CHAINS, &message);
}

int advance(const run_case *chosen, bmc_run *run) {
    const int is_asked = chosen->problem.way >= BMC_WAY_BLACK_BOX;
    int32_t status = is_asked ? answer_task(run) : bmc_sample(run, 1, &message);
    if (status == BMC_LEVEL_FULL) status = bmc_close_level(run, &message);
    return check(status) == BMC_OK;
}
