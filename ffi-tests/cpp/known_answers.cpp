// Prints the cases of ../known_answers.c through the C++ wrapper, to compare with tests/known_answers.txt.
#include <bifurcation/passage.hpp>
#include <cinttypes>
#include <cstdio>
#include <cstring>

static void answer(const char *name, const char *part, uint64_t bits) {
    std::printf("%s_%s %016" PRIx64 "\n", name, part, bits);
}

static void answer(const char *name, const char *part, double value) {
    uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    answer(name, part, bits);
}

static void kernels() {
    bmc::Sde fine;
    fine.potential = {0, 0.25, -2, 0, 1}, fine.eps = 0.5, fine.dt = 0.03125;
    bmc::Sde coarse = fine;
    coarse.friction = 1.5, coarse.dt = 0.0625;
    const std::vector<double> z = bmc::Generator(1, 2).normals(60), starts(3, -1.0);
    const auto part = [&](int from, int to) { return std::vector<double>(z.begin() + from, z.begin() + to); };
    const auto path = bmc::sde_path(fine, starts, part(0, 24));
    const auto upper = bmc::sde_path(coarse, starts, part(24, 36));
    const auto bridged = bmc::bridge(fine, 3, upper, part(36, 48));

    answer("normals", "first", z.front());
    answer("normals", "last", z.back());
    answer("path", "end", path.back());
    answer("path", "log_density", bmc::path_log_density(fine, 3, path).back());
    answer("exchange", "log_ratio", bmc::exchange_log_ratio(fine, coarse, 3, path, upper, bridged).back());
    answer("cc", "last", bmc::cc_update(0.25, part(0, 12), part(48, 60)).back());
}

static void estimate(const char *name, const bmc::Problem &problem, bmc::Options options = {}) {
    options.seed = 7, options.chains = 16, options.samples = 320;
    options.level_capacity = 32, options.repeat_capacity = 64;
    bmc::Goal goal;
    goal.min_repeats = goal.max_repeats = 3;
    bmc::Run run(problem, options);
    run.set_goal(goal);
    if (problem.way == BMC_WAY_BLACK_BOX) run.solve_black_box([](const double *z) { return z[0] + z[1]; });
    else run.solve();
    answer(name, "ln_p", run.estimate().ln_p);
    answer(name, "rel_error", run.estimate().rel_error);
    answer(name, "steps", run.estimate().steps);
    if (options.rate) answer(name, "rate", run.curve(BMC_CURVE_RATE).values.at(24));
}

static void rate(const char *name, const bmc::Problem &problem, int32_t shots) {
    bmc::PassageOptions options;
    options.seed = 7, options.slots = 128, options.features = BMC_NO_FEATURES, options.shots = shots;
    if (shots == BMC_SHOTS_TWO_WAY) options.reversal = BMC_REVERSAL_VELOCITIES;
    bmc::Goal goal;
    goal.rel_error = 0.5, goal.min_repeats = goal.max_repeats = 3;
    bmc::Passage passage(problem, std::nullopt, options);
    passage.set_goal(goal);
    passage.sample();
    answer(name, "ln_rate", passage.result().ln_rate);
    answer(name, "rel_error", passage.result().rel_error);
    answer(name, "legs", passage.result().legs);
}

int main() {
    bmc::Problem well, surface, inertial, sum;
    well.way = BMC_WAY_DOUBLE_WELL, well.target = 0.5, well.steps = 32, well.time = 2, well.eps = 0.5;
    well.starts = {-1};
    surface.way = BMC_WAY_MUELLER_BROWN, surface.target = -1, surface.steps = 32, surface.time = 0.00390625;
    surface.kt = 16, surface.starts = {-0.5625, 1.4375};
    inertial.way = BMC_WAY_FORCES, inertial.target = 3, inertial.dim = 2, inertial.steps = 32;
    inertial.time = 4, inertial.kt = 0.5, inertial.starts = {0, 0}, inertial.masses = {1, 2};
    inertial.forces = [](const bmc::Batch &batch) {
        for (size_t i = 0; i < batch.count; ++i) {
            const double x = batch.positions[2 * i], y = batch.positions[2 * i + 1];
            batch.forces[2 * i] = -x, batch.forces[2 * i + 1] = -2 * y, batch.orders[i] = x + y;
        }
    };
    sum.way = BMC_WAY_BLACK_BOX, sum.target = 6, sum.dim = 2;
    bmc::Options with_rate, with_ladder;
    with_rate.rate = 1;
    with_ladder.method = BMC_METHOD_PTM, with_ladder.replicas = 2;

    kernels();
    estimate("well", well, with_rate);
    estimate("ladder", well, with_ladder);
    estimate("surface", surface);
    estimate("inertial", inertial);
    estimate("black_box", sum);
    rate("forward", well, BMC_SHOTS_FORWARD);
    rate("two_way", inertial, BMC_SHOTS_TWO_WAY);
}
