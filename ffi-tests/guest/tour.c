#include "tour.h"

#include <bifurcation.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHAINS = 5, STEPS = 16, POINTS = STEPS + 1, LANES = 3 };

static const double left = -1, origin[] = {0, 0}, masses[] = {1, 2}, tilted[] = {0, 0.25, -2, 0, 1};
static void (*watcher)(enum tour_place);
static uint64_t hash;
static bmc_message error;

static int32_t check(int32_t status) {
    if (watcher) watcher(AFTER_CALL);
    if (status < 0) fprintf(stderr, "tour: %s\n", error.text), exit(1);
    return status;
}

// FNV-1a.
static void note(const void *result, size_t bytes) {
    for (size_t i = 0; i < bytes; ++i) hash = (hash ^ ((const unsigned char *)result)[i]) * 0x100000001b3;
}

#define NOTE(result) note(&(result), sizeof(result))

static int32_t springs(void *user_data, size_t count, size_t dim, const double *positions,
                       const double *velocities, double *forces, double *orders) {
    (void)user_data, (void)velocities;
    if (watcher) watcher(IN_CALLBACK);
    for (size_t i = 0; i < count * dim; ++i) forces[i] = -positions[i];
    for (size_t i = 0; i < count; ++i) orders[i] = positions[i * dim];
    return 0;
}

static int32_t observe(void *user_data, bmc_run *run) {
    (void)user_data;
    bmc_info info = BMC_INIT(bmc_info);
    if (watcher) watcher(IN_CALLBACK);
    const int32_t status = bmc_get_info(run, &info, &error);
    NOTE(info.level);
    return status;
}

// An own sampler of integers below 1024, by independent proposals. Its states are their own scores.
static void move_own_states(const bmc_task *task, int states[2 * CHAINS], double scores[CHAINS]) {
    for (size_t i = 0; i < task->copy_count; ++i) states[task->copies[i].to] = states[task->copies[i].from];
    for (size_t i = 0; i < CHAINS; ++i) {
        const int proposal = (int)(task->seed >> 10 * i & 1023);
        if (proposal > task->threshold) states[i] = proposal;
        scores[i] = states[i];
    }
}

static void solve(bmc_run *run, const bmc_problem *problem) {
    if (problem->way != BMC_WAY_BLACK_BOX && problem->way != BMC_WAY_OWN_SAMPLER) {
        check(bmc_solve(run, observe, NULL, &error));
        return;
    }
    int states[2 * CHAINS];
    double scores[CHAINS];
    bmc_task task = BMC_INIT(bmc_task);
    while (check(bmc_ask(run, &task, &error)) == BMC_OK) {
        if (task.action != BMC_ACTION_SCORE) move_own_states(&task, states, scores);
        else for (size_t i = 0; i < CHAINS; ++i) scores[i] = task.noise[i * problem->dim];
        const int32_t status = check(bmc_tell(run, scores, CHAINS, &error));
        if (status == BMC_LEVEL_FULL) check(bmc_close_level(run, &error));
    }
}

static void *save(bmc_run *run, size_t *bytes) {
    check(bmc_checkpoint_size(run, bytes, &error));
    void *checkpoint = malloc(*bytes);
    check(bmc_save(run, checkpoint, *bytes, &error));
    note(checkpoint, *bytes);
    return checkpoint;
}

static void read_estimate(bmc_run *run) {
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    bmc_level level = BMC_INIT(bmc_level);
    bmc_message warning;
    check(bmc_get_estimate(run, &estimate, &error));
    if (estimate.repeats != 3) fputs("tour: a run did not make its repeats\n", stderr), exit(1);
    NOTE(estimate.p), NOTE(estimate.ln_ci95), NOTE(estimate.paper_rel_error), NOTE(estimate.steps);
    for (size_t i = 0; i < estimate.warnings; ++i) {
        check(bmc_get_warning(run, i, &warning, &error)), NOTE(warning);
    }
    check(bmc_get_level(run, 0, &level, &error));
    NOTE(level.threshold), NOTE(level.sigma), NOTE(level.fraction), NOTE(level.tau);
}

static void read_paths(bmc_run *run) {
    bmc_info info = BMC_INIT(bmc_info);
    bmc_replica replica = BMC_INIT(bmc_replica);
    double positions[2 * POINTS], orders[POINTS], ends[2 * CHAINS], peaks[2 * CHAINS];
    check(bmc_get_info(run, &info, &error));
    check(bmc_get_path(run, CHAINS - 1, positions, POINTS * info.dim, orders, POINTS, &error));
    note(positions, POINTS * info.dim * sizeof(double)), NOTE(orders);
    check(bmc_get_noise(run, CHAINS - 1, positions, STEPS * info.dim, &error));
    note(positions, STEPS * info.dim * sizeof(double));
    check(bmc_hold(run, -4, NULL, 0, &error));
    check(bmc_sample_held(run, 2, ends, 2 * CHAINS, peaks, 2 * CHAINS, &error));
    check(bmc_get_replica(run, BMC_HELD_LEVEL, info.replicas - 1, &replica, &error));
    NOTE(ends), NOTE(peaks), NOTE(replica.r), NOTE(replica.acceptance);
}

static void read_rate(bmc_run *run) {
    bmc_rate rate = BMC_INIT(bmc_rate);
    double values[POINTS], errors[POINTS];
    check(bmc_get_rate(run, &rate, &error));
    NOTE(rate.rate), NOTE(rate.ln_ci95), NOTE(rate.window);
    for (int32_t curve = BMC_CURVE_PROBABILITY; curve <= BMC_CURVE_RATE; ++curve) {
        check(bmc_get_curve(run, curve, values, POINTS, errors, POINTS, &error));
        NOTE(values), NOTE(errors);
    }
}

// One run makes the pilot, and a second two repeats. A third merges these and makes the last.
static void visit(const bmc_problem *problem, bmc_options options) {
    const bmc_goal pilot_only = {.size = sizeof(bmc_goal), .pilot_only = 1};
    const bmc_goal three_repeats = {.size = sizeof(bmc_goal), .min_repeats = 3, .max_repeats = 3};
    options.size = sizeof options, options.chains = CHAINS, options.samples = 200;
    size_t bytes, pilot_bytes, repeat_bytes;
    bmc_run *runs[3];
    void *workspaces[3];
    check(bmc_workspace_size(problem, &options, &bytes, &error));
    for (int i = 0; i < 3; ++i) {
        check(bmc_init(problem, &options, workspaces[i] = malloc(bytes), bytes, &runs[i], &error));
    }

    check(bmc_set_goal(runs[0], &pilot_only, &error));
    solve(runs[0], problem);
    void *pilot = save(runs[0], &pilot_bytes);
    check(bmc_fork(runs[1], pilot, pilot_bytes, 1, 2, &error));
    solve(runs[1], problem);
    void *repeats = save(runs[1], &repeat_bytes);
    check(bmc_load(runs[2], pilot, pilot_bytes, &error));
    check(bmc_merge(runs[2], repeats, repeat_bytes, &error));
    check(bmc_set_goal(runs[2], &three_repeats, &error));
    solve(runs[2], problem);

    read_estimate(runs[2]);
    if (options.rate) read_rate(runs[2]);
    if (problem->starts) read_paths(runs[2]);
    for (int i = 0; i < 3; ++i) free(workspaces[i]);
    free(pilot), free(repeats);
}

static void visit_kernels(void) {
    const bmc_sde fine = {.size = sizeof fine, .potential = tilted, .potential_count = 5,
                          .eps = 0.3, .dt = 0.01};
    bmc_sde coarse = fine;
    coarse.dt = 0.02;
    bmc_generator generator;
    double z[2][LANES * STEPS], path[LANES * POINTS], upper[LANES * POINTS], bridged[LANES * POINTS];
    double out[LANES], tau;
    for (int lane = 0; lane < LANES; ++lane) path[lane] = upper[lane] = left;

    check(bmc_generator_init(&generator, 1, 2, &error));
    for (int i = 0; i < 2; ++i) check(bmc_normals(&generator, BMC_SIMD_AUTO, LANES * STEPS, z[i], &error));
    check(bmc_cc_update(BMC_SIMD_AUTO, 0.3, LANES * STEPS, z[0], z[1], &error));
    check(bmc_sde_step(&fine, LANES, path, NULL, z[0], out, &error)), NOTE(out);
    check(bmc_sde_path(&fine, LANES, STEPS, z[0], path, &error));
    check(bmc_sde_path(&coarse, LANES, STEPS / 2, z[1], upper, &error));
    check(bmc_bridge(&fine, LANES, STEPS / 2, upper, z[0], bridged, &error));
    check(bmc_exchange_log_ratio(&fine, &coarse, LANES, STEPS, path, upper, bridged, out, &error)), NOTE(out);
    check(bmc_path_log_density(&fine, LANES, STEPS, path, out, &error)), NOTE(out);
    check(bmc_path_noise(&fine, LANES, STEPS, bridged, z[0], &error)), NOTE(z);
    check(bmc_autocorrelation_time(LANES, POINTS, path, &tau, &error)), NOTE(tau);

    // Flushing would lose the first result, and a trap would fire on the second and on its refusal.
    const double tiny[LANES] = {1e-310, -1e-310, 3e-308}, huge[LANES] = {1e300, -1e300, 0};
    memset(out, 0, sizeof out);
    check(bmc_cc_update(BMC_SIMD_AUTO, 0.9, LANES, tiny, out, &error)), NOTE(out);
    check(bmc_sde_step(&fine, LANES, huge, NULL, z[0], out, &error) == BMC_ERROR_NOT_FINITE ? 0 : -1);
    NOTE(error);
}

uint64_t tour(void (*watch)(enum tour_place)) {
    static const double deepest[] = {-0.5625, 1.4375};
    const bmc_problem well = {.size = sizeof well, .way = BMC_WAY_DOUBLE_WELL, .target = 0.5, .steps = STEPS,
                              .time = 1.5, .eps = 0.6, .starts = &left};
    bmc_problem polynomial = well, surface = well, overdamped = well;
    polynomial.way = BMC_WAY_POLYNOMIAL, polynomial.potential = tilted, polynomial.potential_count = 5;
    surface.way = BMC_WAY_MUELLER_BROWN, surface.starts = deepest, surface.target = -1.1;
    surface.time = 0.002, surface.eps = 6;
    overdamped.way = BMC_WAY_FORCES, overdamped.forces = springs, overdamped.dim = 2;
    overdamped.starts = origin, overdamped.target = 1;
    bmc_problem inertial = overdamped;
    inertial.masses = masses, inertial.mass_count = 2, inertial.eps = 0, inertial.kt = 0.2;
    const bmc_problem black_box = {.size = sizeof well, .way = BMC_WAY_BLACK_BOX, .dim = 3, .target = 3};
    const bmc_problem own_sampler = {.size = sizeof well, .way = BMC_WAY_OWN_SAMPLER, .target = 950};
    watcher = watch, hash = 0xcbf29ce484222325;

    visit(&well, (bmc_options){.rate = 1});
    visit(&well, (bmc_options){.method = BMC_METHOD_PTM, .replicas = 2, .simd = BMC_SIMD_PORTABLE});
    visit(&polynomial, (bmc_options){.method = BMC_METHOD_CC});
    visit(&surface, (bmc_options){0});
    visit(&overdamped, (bmc_options){.method = BMC_METHOD_PT, .replicas = 3});
    visit(&inertial, (bmc_options){.rate = 1});
    visit(&black_box, (bmc_options){0});
    visit(&own_sampler, (bmc_options){0});
    visit_kernels();

    double rate;
    check(bmc_kramers_rate(&polynomial, &rate, &error)), NOTE(rate);
    return hash;
}
