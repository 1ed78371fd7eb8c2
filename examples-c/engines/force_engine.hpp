// The cluster by BMC_WAY_FORCES, for any engine that turns positions into forces, and its plain twin.
#pragma once

#include <functional>

#include "cluster.hpp"
#include "comparison.hpp"

using Engine = std::function<Coordinates(const Coordinates &positions)>;

inline int32_t evaluate(void *user_data, size_t count, size_t, const double *positions, const double *,
                        double *forces, double *orders) try {
    const Engine &engine = *static_cast<const Engine *>(user_data);
    for (size_t lane = 0; lane < count; ++lane) {
        Coordinates x;
        std::copy_n(positions + lane * DIM, DIM, x.begin());
        // An engine may fail on a path that has blown up, so it never sees one.
        if (std::all_of(x.begin(), x.end(), [](double value) { return std::isfinite(value); })) {
            std::copy_n(engine(x).begin(), DIM, forces + lane * DIM);
            orders[lane] = order_parameter(x);
        } else {
            std::fill_n(forces + lane * DIM, DIM, NAN);
            orders[lane] = NAN;
        }
    }
    return 0;
} catch (const std::exception &error) {  // No exception may pass through the library.
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}

// From U = sum over pairs of 4 (r^-12 - r^-6).
inline Coordinates plain_forces(const Coordinates &x) {
    Coordinates f{};
    for (size_t i = 0; i < DIM; i += 2) {
        for (size_t j = 0; j < i; j += 2) {
            const double dx = x[i] - x[j], dy = x[i + 1] - x[j + 1];
            const double inverse2 = 1 / (dx * dx + dy * dy), inverse6 = inverse2 * inverse2 * inverse2;
            const double push = 24 * inverse2 * inverse6 * (2 * inverse6 - 1);
            f[i] += push * dx, f[i + 1] += push * dy;
            f[j] -= push * dx, f[j + 1] -= push * dy;
        }
    }
    return f;
}

// The end of one BAOAB path. It shares no integrator, force or random number with the run that it checks.
inline Coordinates plain_path_end(double kt, double mass, Random &random) {
    const double decay = std::exp(-FRICTION * DT);
    std::normal_distribution<double> kick(0, std::sqrt((1 - decay * decay) * kt / mass));
    Coordinates x = hexagon(), v = maxwell_velocities(kt, mass, random), f = plain_forces(x);
    for (size_t step = 0; step < STEPS; ++step) {
        for (size_t j = 0; j < DIM; ++j) {
            v[j] += DT / 2 * f[j] / mass;
            x[j] += DT / 2 * v[j];
            v[j] = decay * v[j] + kick(random);
            x[j] += DT / 2 * v[j];
        }
        f = plain_forces(x);
        for (size_t j = 0; j < DIM; ++j) v[j] += DT / 2 * f[j] / mass;
    }
    return x;
}

// The configurations are hot and unrelated, as consecutive lanes are, which exposes anything left stale.
inline bool matches_plain_forces(const Engine &engine, Random &random) {
    constexpr double HOT = 0.4, TOLERANCE = 1e-9;
    for (int trial = 0; trial < 1000; ++trial) {
        const Coordinates x = plain_path_end(HOT, MASS, random), found = engine(x), expected = plain_forces(x);
        for (size_t j = 0; j < DIM; ++j) {
            if (std::abs(found[j] - expected[j]) <= TOLERANCE) continue;
            std::printf("FAILED: the engine gives a force of %.12g for %.12g\n", found[j], expected[j]);
            return false;
        }
    }
    return true;
}

// Returns the program's exit status. The library has no units, so force / `mass` must be an acceleration.
inline int estimate_with_forces(const Settings &settings, double mass, const Engine &engine) {
    Random random(settings.seed);
    if (!matches_plain_forces(engine, random)) return EXIT_FAILURE;

    uint64_t calls = 0;
    Engine counted = [&](const Coordinates &x) { return ++calls, engine(x); };
    const Coordinates start = hexagon();
    bmc_problem problem = BMC_INIT(bmc_problem);
    problem.way = BMC_WAY_FORCES;
    problem.forces = evaluate, problem.user_data = &counted;
    problem.dim = DIM, problem.starts = start.data(), problem.target = TARGET;
    problem.steps = STEPS, problem.time = STEPS * DT, problem.kt = settings.kt;
    problem.masses = &mass, problem.mass_count = 1;
    problem.friction = &FRICTION, problem.friction_count = 1;

    std::vector<char> workspace;
    bmc_run *run = start_run(problem, settings, workspace);
    check(bmc_solve(run, nullptr, nullptr, &failure));
    return conclude(run, calls, settings,
                    [&] { return order_parameter(plain_path_end(settings.kt, mass, random)) > TARGET; });
}
