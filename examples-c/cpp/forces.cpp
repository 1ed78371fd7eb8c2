// A particle with inertia in two dimensions crosses a barrier. Its forces come from a lambda.
#include <bifurcation.hpp>
#include <cstdio>

int main() try {
    const double stiffness = 3;  // U = x^4 - 2 x^2 + stiffness (y - x^2)^2 / 2

    bmc::Problem problem;
    problem.way = BMC_WAY_FORCES;
    problem.dim = 2, problem.starts = {-1, 1}, problem.masses = {1};
    problem.kt = 0.06, problem.time = 10, problem.steps = 200, problem.target = 0.5;
    problem.forces = [stiffness](const bmc::Batch &batch) {
        for (size_t i = 0; i < batch.count; ++i) {
            const double x = batch.positions[2 * i], y = batch.positions[2 * i + 1];
            const double pull = stiffness * (y - x * x);
            batch.forces[2 * i] = 4 * x * (1 - x * x) + 2 * x * pull;
            batch.forces[2 * i + 1] = -pull;
            batch.orders[i] = x;
        }
    };

    bmc::Run run(problem);
    run.solve();
    const bmc::Estimate estimate = run.estimate();
    std::printf("p = %.2e +- %.0f%%\n", estimate.p, 100 * estimate.rel_error);
    for (const bmc_message &warning : run.warnings()) std::printf("warning: %s\n", warning.text);
    std::printf("one transition path ends at x = %.2f\n", run.path(0).orders.back());
    return !estimate.reliable;
} catch (const bmc::Error &error) {
    std::fprintf(stderr, "%s: %s\n", bmc::code_name(error.code()), error.what());
    return 1;
}
