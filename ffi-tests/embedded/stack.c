// The stack that calls take on a Cortex-M: on every way and method, with checkpoints, and with messages.
#include <stdio.h>
#include <stdlib.h>

#include "../../examples-c/embedded/cortex-m/processor.h"
#include "cases.h"

enum { LIMIT = 4096, PAINTED_WORDS = 2 * LIMIT / 4, POINTS = 2 * STEPS + 1 };
enum { STARTING, SAMPLING, READING, CHECKPOINTS, KERNELS, MESSAGES, COMPUTE, GROUPS };

static const char *const names[GROUPS] = {"starting", "sampling", "reading", "checkpoints",
                                          "kernels",  "messages", "bmc_compute"};
static uint32_t deepest[GROUPS];

#define MEASURE(group, statement)                                   \
    do {                                                            \
        uint32_t *const top = stack_pointer();                      \
        paint_stack(top - PAINTED_WORDS);                           \
        statement;                                                  \
        const uint32_t used = stack_used(top - PAINTED_WORDS, top); \
        if (used > deepest[group]) deepest[group] = used;           \
    } while (0)

static bmc_estimate estimate = BMC_INIT(bmc_estimate);
static double values[2 * POINTS], others[2 * POINTS];

static void fails(int32_t status) { require(status < 0, "a bad call", "it fails"); }

static void read_results(const run_case *chosen, bmc_run *run) {
    bmc_info info = BMC_INIT(bmc_info);
    bmc_level level = BMC_INIT(bmc_level);
    bmc_replica replica = BMC_INIT(bmc_replica);
    bmc_rate rate = BMC_INIT(bmc_rate);
    MEASURE(READING, check(bmc_get_info(run, &info, &message)));
    MEASURE(READING, check(bmc_get_estimate(run, &estimate, &message)));
    MEASURE(READING, check(bmc_get_level(run, 1, &level, &message)));
    MEASURE(READING, check(bmc_get_replica(run, 1, 0, &replica, &message)));
    for (size_t index = 0; index < estimate.warnings; ++index) {
        MEASURE(MESSAGES, check(bmc_get_warning(run, index, &message, NULL)));
    }
    if (chosen->problem.way >= BMC_WAY_BLACK_BOX) return;
    const size_t points = info.path_points;
    MEASURE(READING, check(bmc_get_path(run, 0, values, points * info.dim, others, points, &message)));
    MEASURE(READING, check(bmc_get_noise(run, 0, values, (points - 1) * info.dim, &message)));
    MEASURE(SAMPLING, check(bmc_hold(run, level.threshold, NULL, 0, &message)));
    MEASURE(SAMPLING, check(bmc_sample_held(run, 8, NULL, 0, NULL, 0, &message)));
    if (!chosen->options.rate) return;
    MEASURE(READING, check(bmc_get_rate(run, &rate, &message)));
    MEASURE(READING, check(bmc_get_curve(run, BMC_CURVE_RATE, values, points, others, points, &message)));
}

static void use_checkpoints(bmc_run *run) {
    static unsigned char saved[1 << 17];
    MEASURE(CHECKPOINTS, check(bmc_save(run, saved, sizeof saved, &message)));
    MEASURE(CHECKPOINTS, check(bmc_load(run, saved, sizeof saved, &message)));
    MEASURE(MESSAGES, fails(bmc_load(run, saved, 100, &message)));
    MEASURE(CHECKPOINTS, check(bmc_fork(run, saved, sizeof saved, 2, 1, &message)));
    MEASURE(CHECKPOINTS, check(bmc_merge(run, saved, sizeof saved, &message)));
}

static void run_case_through(const run_case *chosen) {
    void *workspace;
    size_t bytes;
    bmc_run *run;
    MEASURE(STARTING, run = begin(chosen, &workspace, &bytes));
    MEASURE(SAMPLING, while (advance(chosen, run)) {});
    read_results(chosen, run);
    use_checkpoints(run);

    const bmc_goal goal = {.size = sizeof goal, .max_repeats = 2};
    const bmc_options *options = &chosen->options;
    bmc_problem problem = chosen->problem;
    if (problem.way < BMC_WAY_BLACK_BOX) {
        MEASURE(COMPUTE, check(bmc_compute(&problem, options, &goal, workspace, bytes, &estimate, &message)));
        problem.time = -1.2345678901234567e-300;
        MEASURE(MESSAGES, fails(bmc_init(&problem, options, workspace, bytes, &run, &message)));
    }
    free(workspace);
}

static void use_kernels(void) {
    static const double well[] = {0, 0, -2, 0, 1};
    static double noise[STEPS], path[STEPS + 1], bridged[STEPS + 1], out[1];
    static bmc_generator generator;
    const bmc_sde sde = {.size = sizeof sde, .potential = well, .potential_count = 5, .eps = 1, .dt = 0.01};
    MEASURE(KERNELS, check(bmc_generator_init(&generator, 1, UINT64_MAX, &message)));
    MEASURE(KERNELS, check(bmc_normals(&generator, BMC_SIMD_AUTO, STEPS, noise, &message)));
    MEASURE(KERNELS, check(bmc_cc_update(BMC_SIMD_AUTO, 0.5, STEPS, noise, values, &message)));
    MEASURE(KERNELS, check(bmc_sde_step(&sde, 1, path, NULL, noise, out, &message)));
    MEASURE(KERNELS, check(bmc_sde_path(&sde, 1, STEPS, noise, path, &message)));
    MEASURE(KERNELS, check(bmc_path_noise(&sde, 1, STEPS, path, noise, &message)));
    MEASURE(KERNELS, check(bmc_path_log_density(&sde, 1, STEPS, path, out, &message)));
    MEASURE(KERNELS, check(bmc_bridge(&sde, 1, STEPS / 2, path, noise, bridged, &message)));
    MEASURE(KERNELS, check(bmc_exchange_log_ratio(&sde, &sde, 1, STEPS, path, path, bridged, out, &message)));
    MEASURE(KERNELS, check(bmc_autocorrelation_time(1, STEPS, path, out, &message)));
    MEASURE(KERNELS, check(bmc_kramers_rate(&cases[0].problem, out, &message)));
}

int main(void) {
    for (size_t index = 0; index < case_count; ++index) run_case_through(&cases[index]);
    use_kernels();
    for (int group = 0; group < GROUPS; ++group) {
        printf("stack, %s: %lu bytes\n", names[group], deepest[group]);
        require(deepest[group] > 0 && deepest[group] <= LIMIT, names[group], "the stack is at most 4 KiB");
    }
    return 0;
}
