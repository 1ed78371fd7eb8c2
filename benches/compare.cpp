// The end-to-end benchmarks, through the C interface, on one core. Arguments choose among the parts
// speed, scaling, cost and rivals; the default is all.
//
// A shared machine changes speed from second to second, so each ratio is the median over rounds in which its two
// sides run back to back.
#include <algorithm>
#include <functional>
#include <string>

#include "host.hpp"

using Timing = std::function<double()>;

static void compare(const std::string &name, const Timing &numerator, const Timing &denominator, int rounds = 15) {
    std::vector<double> ratios, tops, bottoms;
    for (int round = 0; round < rounds; ++round) {
        tops.push_back(numerator()), bottoms.push_back(denominator());
        ratios.push_back(tops.back() / bottoms.back());
    }
    for (auto *values : {&ratios, &tops, &bottoms}) std::sort(values->begin(), values->end());
    std::printf("| %s | %.2f | %.2f to %.2f | %.2f / %.2f |\n", name.c_str(), ratios[rounds / 2], ratios[rounds / 4],
                ratios[rounds - 1 - rounds / 4], tops[rounds / 2], bottoms[rounds / 2]);
    std::fflush(stdout);
}

// Nanoseconds a step, over a pilot and `repeats` repeats.
static Timing whole_run(bmc_problem problem, bmc_options options, uint64_t repeats) {
    return [=] {
        Run run(problem, options);
        const double steps = double(run.solve(0, 0, repeats).steps);
        return 1e9 * run.seconds / steps;
    };
}

// Nanoseconds for a run of a fixed number of samples, over that number. A host's shots compute fewer steps.
static Timing whole_sample(bmc_problem problem) {
    return [=] {
        bmc_options options = method(BMC_METHOD_AUTO);
        options.samples = 3200;
        Run run(problem, options);
        run.solve(0, 0, 3);
        bmc_info info = BMC_INIT(bmc_info);
        check(bmc_get_info(run.handle, &info, &message));
        return 1e9 * run.seconds / (4.0 * double(options.samples * info.levels));
    };
}

// Nanoseconds a sweep, for each step of each chain.
static Timing held_sweep(int32_t name) {
    return [=] {
        Run run(cold, papers(name, 0.2));
        run.hold(-0.15, 512);
        run.sweep(300);
        return 1e9 * run.sweep(3000) / (3000.0 * 32 * 512);
    };
}

static void heading(const char *title) { std::printf("\n| %s | Ratio | Quartiles | ns |\n|---|---|---|---|\n", title); }

static void speed() {
    heading("Time a step, cold case");
    const Timing baseline = [] { return baseline_ns(15000); }, best = whole_run(cold, method(BMC_METHOD_AUTO), 4);
    for (int32_t simd : {BMC_SIMD_AVX512, BMC_SIMD_AVX2, BMC_SIMD_PORTABLE})
        if (bmc_simd_available(simd))
            compare(std::string("Baseline / whole run, ") + bmc_simd_name(simd), baseline, whole_run(cold, method(BMC_METHOD_AUTO, simd), 4));
    compare("Baseline / CC sweep", baseline, held_sweep(BMC_METHOD_CC));
    compare("Whole run / floor", best, [] { return floor_ns(400000000); });
    compare("PTM sweep / CC sweep", held_sweep(BMC_METHOD_PTM), held_sweep(BMC_METHOD_CC));
    compare("Host forces / built-in, a step", whole_run(hosted(cold, 1), method(BMC_METHOD_AUTO), 4), best);
    compare("Host forces / built-in, a sample", whole_sample(hosted(cold, 1)), whole_sample(cold));
}

// Nanoseconds a step and coordinate, over a run's first 2e8 of those.
static Timing early_run(bmc_problem problem) {
    return [=] {
        const size_t dim = std::max<size_t>(problem.dim, 1);
        Run run(problem, method(BMC_METHOD_AUTO));
        const double steps = double(run.solve(0, 200000000 / dim).steps);
        return 1e9 * run.seconds / steps / double(dim);
    };
}

static void scaling() {
    heading("Time a step and coordinate");
    const bmc_problem longer = double_well(0.2, 50, 5120);
    compare("5120 steps / 512, built-in", early_run(longer), early_run(cold), 7);
    compare("5120 steps / 512, host forces", early_run(hosted(longer, 1)), early_run(hosted(cold, 1)), 7);
    compare("10 dimensions / 1", early_run(hosted(cold, 10)), early_run(hosted(cold, 1)), 7);
    compare("100 dimensions / 10", early_run(hosted(cold, 100)), early_run(hosted(cold, 10)), 7);
    bmc_options small = method(BMC_METHOD_AUTO);
    small.samples = 640, small.chains = 32, small.level_capacity = 100, small.repeat_capacity = 1024;
    std::printf("\n| Steps | Dimensions | Workspace of 32 chains, bytes |\n|---|---|---|\n");
    for (const bmc_problem &problem : {hosted(cold, 1), hosted(longer, 1), hosted(cold, 10), hosted(cold, 100)})
        std::printf("| %zu | %zu | %zu |\n", problem.steps, problem.dim, Run(problem, small).bytes);
}

static void cost_heading() {
    std::printf("\n| Case and method | Seeds | Mean ln(p / exact) | MSE x paths | Reported variance x paths | MSE x CPU seconds |\n"
                "|---|---|---|---|---|---|\n");
}

// A path is `steps` steps, whether or not they were of one path.
static void measure_cost(const char *name, const bmc_problem &problem, bmc_options options, double exact, double rel_error, int seeds, uint64_t repeats = 0) {
    double bias = 0, squares = 0, variance = 0, paths = 0, seconds = 0;
    for (int seed = 1; seed <= seeds; ++seed) {
        options.seed = uint64_t(seed);
        Run run(problem, options);
        const bmc_estimate estimate = run.solve(rel_error, 0, repeats);
        const double miss = estimate.ln_p - std::log(exact);
        bias += miss / seeds, squares += miss * miss / seeds, variance += estimate.rel_error * estimate.rel_error / seeds;
        paths += double(estimate.steps) / double(problem.steps) / seeds, seconds += run.seconds / seeds;
    }
    std::printf("| %s | %d | %+.3f | %.2e | %.2e | %.2e |\n", name, seeds, bias, squares * paths, variance * paths, squares * seconds);
    std::fflush(stdout);
}

static void cost() {
    cost_heading();
    measure_cost("Cold, default, to 5%", cold, method(BMC_METHOD_AUTO), 5.924248e-22, 0.05, 50);
    measure_cost("Frozen, default, to 10%", frozen, method(BMC_METHOD_AUTO), 3.791181e-87, 0.1, 6);
}

// Independent paths on the stateless kernels. The variance of ln p after n paths is (1 - p) / (p n).
static void brute_force(double exact) {
    constexpr size_t lanes = 32, steps = 16, paths = 320000;
    const double potential[] = {0, 0, -2, 0, 1};
    bmc_sde sde = BMC_INIT(bmc_sde);
    sde.potential = potential, sde.potential_count = 5, sde.eps = warm.eps, sde.dt = warm.time / double(warm.steps);
    bmc_generator generator;
    alignas(64) double noise[steps * lanes], path[(steps + 1) * lanes];
    check(bmc_generator_init(&generator, 1, 0, &message));
    const double began = cpu_seconds();
    for (size_t batch = 0; batch < paths / lanes; ++batch) {
        std::fill_n(path, lanes, -1.0);
        for (size_t step = 0; step < warm.steps; step += steps) {
            check(bmc_normals(&generator, BMC_SIMD_AUTO, steps * lanes, noise, &message));
            check(bmc_sde_path(&sde, lanes, steps, noise, path, &message));
            std::copy_n(path + steps * lanes, lanes, path);
        }
    }
    const double cost = (1 - exact) / exact;
    std::printf("| Warm, brute force (variance by formula) | | | %.2e | | %.2e |\n", cost, cost * (cpu_seconds() - began) / paths);
}

static void rivals() {
    constexpr double exact = 2.898597e-5, r = 0.4;
    cost_heading();
    measure_cost("Warm, default", warm, method(BMC_METHOD_AUTO), exact, 0.05, 100);
    bmc_options paper = papers(BMC_METHOD_PTM, r);
    paper.samples = 32000;
    measure_cost("Warm, the paper's scheme, 2 repeats", warm, paper, exact, 0, 8, 2);
    brute_force(exact);
}

int main(int argc, char **argv) {
    const std::pair<std::string, void (*)()> parts[] = {{"speed", speed}, {"scaling", scaling}, {"cost", cost}, {"rivals", rivals}};
    for (const auto &[name, part] : parts)
        if (argc == 1 || std::count(argv + 1, argv + argc, name)) part();
}
