// The problems of the end-to-end benchmarks, and a run through the C interface.
#pragma once

#include <bifurcation.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "baseline.hpp"

inline bmc_message message;

inline int32_t check(int32_t status) {
    if (status < 0) std::fprintf(stderr, "%s\n", message.text), std::exit(1);
    return status;
}

inline bmc_problem double_well(double eps, double time, size_t steps) {
    static const double left = -1;
    bmc_problem problem = BMC_INIT(bmc_problem);
    problem.way = BMC_WAY_DOUBLE_WELL, problem.starts = &left, problem.target = 0.5;
    problem.eps = eps, problem.time = time, problem.steps = steps;
    return problem;
}

inline const bmc_problem cold = double_well(0.2, 5, 512), warm = double_well(0.4, 10, 1024), frozen = double_well(0.1, 5, 512);

// The double well in the first coordinate, and a spring in each of the others.
inline int32_t well_forces(void *, size_t count, size_t dim, const double *x, const double *, double *forces, double *orders) {
    if (dim == 1) {
        for (size_t i = 0; i < count; ++i) forces[i] = 4 * x[i] * (1 - x[i] * x[i]), orders[i] = x[i];
        return 0;
    }
    for (size_t i = 0; i < count * dim; ++i) forces[i] = -2 * x[i];
    for (size_t i = 0; i < count; ++i) orders[i] = x[i * dim], forces[i * dim] = 4 * orders[i] * (1 - orders[i] * orders[i]);
    return 0;
}

// The same problem with its forces from the host, in at most 1000 dimensions.
inline bmc_problem hosted(bmc_problem problem, size_t dim) {
    static const double start[1000] = {-1};
    problem.way = BMC_WAY_FORCES, problem.forces = well_forces, problem.dim = dim, problem.starts = start;
    return problem;
}

inline bmc_options method(int32_t method, int32_t simd = BMC_SIMD_AUTO) {
    bmc_options options = BMC_INIT(bmc_options);
    options.method = method, options.simd = simd, options.seed = 1;
    return options;
}

// The paper's settings for tempering at eps = 0.4, and for marginalization.
inline bmc_options papers(int32_t name, const double &r) {
    static const double tempering[] = {1, 1.2, 1.5, 2, 3}, marginalization[] = {1, 1.4, 1.8, 2.2, 2.6, 3};
    bmc_options options = method(name);
    options.r = &r, options.r_count = 1;
    if (name == BMC_METHOD_PT) options.ladder = tempering, options.replicas = 5;
    if (name == BMC_METHOD_PTM) options.ladder = marginalization, options.replicas = 6;
    return options;
}

struct Run {
    std::vector<uint64_t> workspace;
    bmc_run *handle;
    size_t bytes;
    double seconds = 0;

    Run(const bmc_problem &problem, const bmc_options &options) {
        check(bmc_workspace_size(&problem, &options, &bytes, &message));
        workspace.resize(bytes / 8 + 1);
        check(bmc_init(&problem, &options, workspace.data(), bytes, &handle, &message));
    }

    bmc_estimate solve(double rel_error, uint64_t max_steps = 0, uint64_t repeats = 0) {
        bmc_goal goal = BMC_INIT(bmc_goal);
        goal.rel_error = rel_error, goal.max_steps = max_steps, goal.min_repeats = goal.max_repeats = repeats;
        check(bmc_set_goal(handle, &goal, &message));
        const double began = cpu_seconds();
        check(bmc_solve(handle, nullptr, nullptr, &message));
        seconds += cpu_seconds() - began;
        bmc_estimate estimate = BMC_INIT(bmc_estimate);
        check(bmc_get_estimate(handle, &estimate, &message));
        return estimate;
    }

    // Holds a level, from a path that runs straight from the left well to the right.
    void hold(double threshold, size_t steps) {
        std::vector<double> path(steps + 1);
        for (size_t step = 0; step <= steps; ++step) path[step] = 2.0 * double(step) / double(steps) - 1;
        check(bmc_hold(handle, threshold, path.data(), path.size(), &message));
    }

    // Returns the CPU seconds that it took.
    double sweep(size_t sweeps, double *ends = nullptr) {
        const double began = cpu_seconds();
        check(bmc_sample_held(handle, sweeps, ends, ends ? 32 * sweeps : 0, nullptr, 0, &message));
        return cpu_seconds() - began;
    }
};
