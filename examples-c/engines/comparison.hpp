// The command line of the engine examples, and the comparison of their estimate with brute force.
#pragma once

#include <bifurcation.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

inline bmc_message failure;

inline int32_t check(int32_t status) {
    if (status < 0) std::fprintf(stderr, "%s\n", failure.text), std::exit(1);
    return status;
}

struct Settings {
    double kt;
    uint64_t chains, samples, repeats, brute_force_paths, seed;
};

inline Settings read_settings(int argc, char **argv) {
    const auto refuse = [&] {
        std::fprintf(stderr, "usage: %s KT CHAINS SAMPLES REPEATS BRUTE_FORCE_PATHS SEED\n", argv[0]);
        std::fprintf(stderr, "KT is an energy above 0, and the others are whole. 0 paths skip the brute force.\n");
        std::fprintf(stderr, "For LAMMPS, UNITS and MASS may follow, as in: metal 39.95\n");
        std::exit(2);
    };
    const auto number = [&](int index) {
        char *end;
        const double value = std::strtod(argv[index], &end);
        if (end == argv[index] || *end || !(value >= 0 && value < 1e15)) refuse();
        return value;
    };
    const auto whole = [&](int index) {
        if (number(index) != std::floor(number(index))) refuse();
        return static_cast<uint64_t>(number(index));
    };
    if (argc != 7 || number(1) == 0) refuse();
    return {number(1), whole(2), whole(3), whole(4), whole(5), whole(6)};
}

// A run of the size that the settings ask for. It lives in `workspace`.
inline bmc_run *start_run(const bmc_problem &problem, const Settings &settings,
                          std::vector<char> &workspace) {
    bmc_options options = BMC_INIT(bmc_options);
    options.chains = settings.chains;
    options.samples = settings.samples;
    options.seed = settings.seed;
    options.keep = 0.1;  // Fewer levels leave more sweeps for each.
    bmc_goal goal = BMC_INIT(bmc_goal);
    goal.min_repeats = goal.max_repeats = settings.repeats;

    size_t bytes;
    bmc_run *run;
    check(bmc_workspace_size(&problem, &options, &bytes, &failure));
    workspace.resize(bytes);
    check(bmc_init(&problem, &options, workspace.data(), bytes, &run, &failure));
    check(bmc_set_goal(run, &goal, &failure));
    return run;
}

inline bmc_estimate report(bmc_run *run, uint64_t engine_steps) {
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &failure));
    std::printf("bifurcation  p = %.3e +- %.1f%%, %s, from %.2e steps of the engine\n", estimate.p,
                100 * estimate.rel_error, estimate.reliable ? "reliable" : "NOT RELIABLE",
                static_cast<double>(engine_steps));
    for (size_t index = 0; index < estimate.warnings; ++index) {
        bmc_message warning;
        check(bmc_get_warning(run, index, &warning, &failure));
        std::printf("warning: %s\n", warning.text);
    }
    return estimate;
}

// `ends_in_b` simulates one independent path. Agreement within a wide error would show nothing, so it fails.
template <class Trial>
bool agrees_with_brute_force(const bmc_estimate &estimate, uint64_t paths, Trial ends_in_b) {
    constexpr double MOST_ERRORS = 4, WIDEST_ERROR = 0.15;
    double hits = 0;
    for (uint64_t path = 0; path < paths; ++path) hits += ends_in_b();
    if (hits == 0) return std::puts("brute force  FAILED: no path ended in B"), false;

    const double p = hits / paths, rel_error = std::sqrt((1 - p) / hits);
    const double combined = std::hypot(rel_error, estimate.rel_error);
    const double errors = (estimate.ln_p - std::log(p)) / combined;
    const bool is_close = std::abs(errors) <= MOST_ERRORS, is_sharp = combined <= WIDEST_ERROR;
    std::printf("brute force  p = %.3e +- %.1f%%, from %.0f hits\n", p, 100 * rel_error, hits);
    std::printf("difference   %+.1f standard errors of %.1f%%: %s\n", errors, 100 * combined,
                !is_close ? "FAILED, they disagree" : is_sharp ? "they agree" : "FAILED, too rough to tell");
    return is_close && is_sharp;
}

// Reports a finished run, and returns the program's exit status.
template <class Trial>
int conclude(bmc_run *run, uint64_t engine_steps, const Settings &settings, Trial ends_in_b) {
    const bmc_estimate estimate = report(run, engine_steps);
    const uint64_t paths = settings.brute_force_paths;
    const bool agrees = paths == 0 || agrees_with_brute_force(estimate, paths, ends_in_b);
    return agrees && estimate.reliable ? EXIT_SUCCESS : EXIT_FAILURE;
}
