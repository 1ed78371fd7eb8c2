#include "known_answers.h"

#define TRY(call)                         \
    do {                                  \
        const int32_t tried = (call);     \
        if (tried < 0) return tried;      \
    } while (0)

typedef void (*answer_callback)(const char *name, const char *part, uint64_t bits);

static uint64_t bits(double value) {
    const union { double value; uint64_t bits; } both = {value};
    return both.bits;
}

static int32_t kernels(int32_t simd, answer_callback answer) {
    enum { LANES = 3, STEPS = 8 };
    static const double potential[] = {0, 0.25, -2, 0, 1};
    const bmc_sde fine = {.size = sizeof fine, .simd = simd, .potential = potential, .potential_count = 5, .eps = 0.5, .dt = 0.03125};
    bmc_sde coarse = fine;
    coarse.friction = 1.5, coarse.dt = 0.0625;
    bmc_generator generator;
    double z[60], path[LANES * (STEPS + 1)] = {-1, -1, -1}, upper[LANES * (STEPS / 2 + 1)] = {-1, -1, -1};
    double bridged[LANES * (STEPS + 1)], out[LANES];

    TRY(bmc_generator_init(&generator, 1, 2, NULL));
    TRY(bmc_normals(&generator, simd, 60, z, NULL));
    answer("normals", "first", bits(z[0]));
    answer("normals", "last", bits(z[59]));
    TRY(bmc_sde_path(&fine, LANES, STEPS, z, path, NULL));
    answer("path", "end", bits(path[LANES * (STEPS + 1) - 1]));
    TRY(bmc_path_log_density(&fine, LANES, STEPS, path, out, NULL));
    answer("path", "log_density", bits(out[2]));
    TRY(bmc_sde_path(&coarse, LANES, STEPS / 2, z + 24, upper, NULL));
    TRY(bmc_bridge(&fine, LANES, STEPS / 2, upper, z + 36, bridged, NULL));
    TRY(bmc_exchange_log_ratio(&fine, &coarse, LANES, STEPS, path, upper, bridged, out, NULL));
    answer("exchange", "log_ratio", bits(out[2]));
    TRY(bmc_cc_update(simd, 0.25, 12, z, z + 48, NULL));
    answer("cc", "last", bits(z[59]));
    return BMC_OK;
}

// Two uncoupled springs; the order parameter is the sum of the coordinates.
static int32_t springs(void *user_data, size_t count, size_t dim, const double *positions, const double *velocities,
                       double *forces, double *orders) {
    (void)user_data, (void)dim, (void)velocities;
    for (size_t i = 0; i < count; ++i) {
        forces[2 * i] = -positions[2 * i];
        forces[2 * i + 1] = -2 * positions[2 * i + 1];
        orders[i] = positions[2 * i] + positions[2 * i + 1];
    }
    return 0;
}

// The score is the sum of two normals.
static int32_t solve_black_box(bmc_run *run) {
    for (bmc_task task = BMC_INIT(bmc_task);;) {
        double scores[16];
        const int32_t status = bmc_ask(run, &task, NULL);
        if (status == BMC_LEVEL_FULL) TRY(bmc_close_level(run, NULL));
        else if (status != BMC_OK) return status;
        else {
            for (size_t i = 0; i < 16; ++i) scores[i] = task.noise[2 * i] + task.noise[2 * i + 1];
            TRY(bmc_tell(run, scores, 16, NULL));
        }
    }
}

// Every run has seed 7, 16 chains, 320 samples a level and 3 repeats.
static int32_t estimate(const char *name, const bmc_problem *problem, bmc_options options, void *workspace, answer_callback answer) {
    const bmc_goal goal = {.size = sizeof goal, .min_repeats = 3, .max_repeats = 3};
    bmc_estimate found = BMC_INIT(bmc_estimate);
    bmc_run *run;
    options.seed = 7, options.chains = 16, options.samples = 320, options.level_capacity = 32, options.repeat_capacity = 64;
    TRY(bmc_init(problem, &options, workspace, KNOWN_ANSWERS_WORKSPACE, &run, NULL));
    TRY(bmc_set_goal(run, &goal, NULL));
    TRY(problem->way == BMC_WAY_BLACK_BOX ? solve_black_box(run) : bmc_solve(run, NULL, NULL, NULL));
    TRY(bmc_get_estimate(run, &found, NULL));
    answer(name, "ln_p", bits(found.ln_p));
    answer(name, "rel_error", bits(found.rel_error));
    answer(name, "steps", found.steps);
    if (options.rate) {
        double rate[33];
        TRY(bmc_get_curve(run, BMC_CURVE_RATE, rate, 33, NULL, 0, NULL));
        answer(name, "rate", bits(rate[24]));
    }
    return BMC_OK;
}

// First passage, with seed 7, 128 slots and 3 repeats.
static int32_t rate(const char *name, const bmc_problem *problem, int32_t simd, int32_t shots, void *workspace, answer_callback answer) {
    const bmc_passage_options options = {.size = sizeof options, .seed = 7, .slots = 128, .features = BMC_NO_FEATURES, .shots = shots,
                                         .reversal = shots == BMC_SHOTS_TWO_WAY ? BMC_REVERSAL_VELOCITIES : BMC_REVERSAL_NONE,
                                         .simd = simd, .level_capacity = 32, .repeat_capacity = 64};
    const bmc_goal goal = {.size = sizeof goal, .rel_error = 0.5, .min_repeats = 3, .max_repeats = 3};
    bmc_passage_result found = BMC_INIT(bmc_passage_result);
    bmc_passage *passage;
    TRY(bmc_passage_init_system(problem, NULL, &options, workspace, KNOWN_ANSWERS_WORKSPACE, &passage, NULL));
    TRY(bmc_passage_set_goal(passage, &goal, NULL));
    TRY(bmc_passage_sample(passage, 10000000, NULL));
    TRY(bmc_passage_get_result(passage, &found, NULL));
    answer(name, "ln_rate", bits(found.ln_rate));
    answer(name, "rel_error", bits(found.rel_error));
    answer(name, "legs", found.legs);
    return BMC_OK;
}

int32_t known_answers(int32_t simd, void *workspace, answer_callback answer) {
    static const double left = -1, origin[] = {0, 0}, masses[] = {1, 2}, deepest[] = {-0.5625, 1.4375};
    static const bmc_problem well = {.size = sizeof well, .way = BMC_WAY_DOUBLE_WELL, .target = 0.5, .steps = 32,
                                     .time = 2, .eps = 0.5, .starts = &left};
    static const bmc_problem surface = {.size = sizeof well, .way = BMC_WAY_MUELLER_BROWN, .target = -1, .steps = 32,
                                        .time = 0.00390625, .kt = 16, .starts = deepest};
    static const bmc_problem inertial = {.size = sizeof well, .way = BMC_WAY_FORCES, .target = 3, .dim = 2, .steps = 32,
                                         .time = 4, .kt = 0.5, .starts = origin, .masses = masses, .mass_count = 2,
                                         .forces = springs};
    static const bmc_problem sum = {.size = sizeof well, .way = BMC_WAY_BLACK_BOX, .target = 6, .dim = 2};
    const bmc_options plain = {.size = sizeof plain, .simd = simd};
    bmc_options with_rate = plain, with_ladder = plain;
    with_rate.rate = 1;
    with_ladder.method = BMC_METHOD_PTM, with_ladder.replicas = 2;

    TRY(kernels(simd, answer));
    TRY(estimate("well", &well, with_rate, workspace, answer));
    TRY(estimate("ladder", &well, with_ladder, workspace, answer));
    TRY(estimate("surface", &surface, plain, workspace, answer));
    TRY(estimate("inertial", &inertial, plain, workspace, answer));
    TRY(estimate("black_box", &sum, plain, workspace, answer));
    TRY(rate("forward", &well, simd, BMC_SHOTS_FORWARD, workspace, answer));
    return rate("two_way", &inertial, simd, BMC_SHOTS_TWO_WAY, workspace, answer);
}
