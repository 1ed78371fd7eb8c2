// What the C++ wrapper adds to the C interface: ownership, exceptions, and the sizes of vectors.
#include <algorithm>
#include <bifurcation.hpp>
#include <cmath>

#include "checks.hpp"

using Vector = std::vector<double>;

static bmc::Problem spring(std::function<void()> on_call = [] {}) {
    bmc::Problem problem;
    problem.way = BMC_WAY_FORCES, problem.dim = 2, problem.starts = {0, 0.25};
    problem.target = 1, problem.eps = 0.5, problem.time = 2, problem.steps = 16;
    problem.forces = [on_call](const bmc::Batch &batch) {
        on_call();
        for (size_t i = 0; i < batch.count * batch.dim; ++i) batch.forces[i] = -batch.positions[i];
        for (size_t i = 0; i < batch.count; ++i) batch.orders[i] = batch.positions[i * batch.dim];
    };
    return problem;
}

static bmc::Options small() {
    bmc::Options options;
    options.chains = 4, options.samples = 100, options.level_capacity = 32, options.repeat_capacity = 64;
    return options;
}

static bmc::Goal three_repeats() {
    bmc::Goal goal;
    goal.min_repeats = goal.max_repeats = 3;
    return goal;
}

static bmc::Run start(const bmc::Problem &problem, const bmc::Options &options = small()) {
    bmc::Run run(problem, options);
    run.set_goal(three_repeats());
    return run;
}

static bool ends_as_if_undisturbed(bmc::Run &run) {
    static const double ln_p = bmc::compute(spring(), small(), three_repeats()).ln_p;
    return run.solve() == BMC_DONE && run.estimate().ln_p == ln_p;
}

static void a_run_goes_on_after_its_forces_throw() {
    int calls = 0;
    bmc::Run run = start(spring([&] {
        if (++calls == 500 || calls == 900) throw Interruption{};
    }));
    CHECK(is_interrupted([&] { run.solve(); }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "1000", run.level(1000));
    CHECK(is_interrupted([&] {
        while (run.sample(1) == BMC_OK || run.close_level() == BMC_OK) continue;
    }));
    CHECK(ends_as_if_undisturbed(run));
}

static void a_run_goes_on_after_its_observer_throws_or_stops() {
    bmc::Run run = start(spring());
    CHECK(is_interrupted([&] { run.solve([](bmc::Run &) -> bool { throw Interruption{}; }); }));
    CHECK(run.solve([](bmc::Run &seen) { return seen.estimate().repeats == 1; }) == BMC_STOPPED);
    CHECK(run.estimate().repeats == 1);
    CHECK(ends_as_if_undisturbed(run));
}

static void a_black_box_goes_on_after_its_score_throws() {
    bmc::Problem problem;
    problem.way = BMC_WAY_BLACK_BOX, problem.dim = 2, problem.steps = 3, problem.target = 2;
    int calls = 0;
    const auto score = [&](const double *noise) { return ++calls == 150 ? throw Interruption{} : noise[5]; };
    bmc::Run run = start(problem), twin = start(problem);
    CHECK(is_interrupted([&] { run.solve_black_box(score); }));
    CHECK(run.solve_black_box(score) == BMC_DONE && twin.solve_black_box(score) == BMC_DONE);
    CHECK(run.estimate().ln_p == twin.estimate().ln_p);
    CHECK(run.noise(3).size() == 6 && run.noise(3)[5] > problem.target);
}

static void routes_have_shares_and_landmarks() {
    bmc::Problem problem;
    problem.way = BMC_WAY_BLACK_BOX, problem.dim = 1, problem.steps = 2, problem.target = 4;
    bmc::Run run(problem);
    run.solve_black_box([](const double *noise) { return std::abs(noise[1]); });
    const std::vector<bmc::Route> routes = run.routes();
    CHECK(routes.size() == 2 && std::abs(routes[1].share - 0.5) < 4 * routes[1].share_error);
    CHECK(run.route_landmark(0).size() == 2 && run.route_landmark(0)[1] * run.route_landmark(1)[1] < -9);
}

static void an_own_sampler_asks_and_tells() {
    bmc::Problem problem;
    problem.way = BMC_WAY_OWN_SAMPLER, problem.target = 2;
    bmc::Run run = start(problem);
    bmc::Task task;
    CHECK(run.ask(task) == BMC_OK && task.action == BMC_ACTION_DRAW && task.chains == 4);
    CHECK_REFUSED(BMC_ERROR_UNSUPPORTED, "own sampler", run.solve_black_box([](auto) { return 0.0; }));
    CHECK(run.tell(bmc::Generator(task.seed).normals(task.chains)) == BMC_OK);
    CHECK(run.estimate().steps == 4);
}

static void forces_that_call_their_own_run_are_refused() {
    bmc::Run *self = nullptr;
    bmc::Run run = start(spring([&] { self ? void(self->info()) : void(); }));
    self = &run;
    CHECK_REFUSED(BMC_ERROR_ORDER, "in use", run.solve());
    self = nullptr;
    CHECK(ends_as_if_undisturbed(run));
}

static void a_run_moves_with_its_workspace_and_forces() {
    static_assert(std::is_nothrow_move_constructible_v<bmc::Run> && !std::is_copy_constructible_v<bmc::Run>);
    bmc::Run last = start(spring([] { throw Interruption{}; }));
    {
        bmc::Run first = start(spring());
        first.sample(3);
        bmc::Run second = std::move(first);
        CHECK_REFUSED(BMC_ERROR_MEMORY, "moved", first.solve());
        last = std::move(second);
    }
    CHECK(ends_as_if_undisturbed(last));
}

static void checkpoints_resume_fork_and_merge() {
    bmc::Run run = start(spring()), resumed = start(spring()), worker = start(spring());
    run.solve([](bmc::Run &seen) { return !seen.info().is_pilot; });
    const bmc::Checkpoint pilot = run.save();
    CHECK(pilot.size() == run.checkpoint_size());
    resumed.load(pilot);
    CHECK(resumed.info().levels == run.info().levels && ends_as_if_undisturbed(resumed));
    worker.fork(pilot, 1, 2);
    worker.solve();
    run.merge(worker.save());
    CHECK(run.estimate().repeats == 2 && ends_as_if_undisturbed(run));
    CHECK_REFUSED(BMC_ERROR_CORRUPT, "checkpoint", run.load({1, 2, 3}));
}

static void results_have_the_runs_sizes() {
    bmc::Options options = small();
    options.rate = 1, options.rate_steps = 32, options.rate_window[0] = 2, options.rate_window[1] = 4;
    options.method = BMC_METHOD_PT, options.ladder = {1, 1.5}, options.r = {0.25, 0.5};
    bmc::Run run = start(spring(), options);
    run.solve();
    const bmc::Path path = run.path(3);
    CHECK(path.positions.size() == 66 && path.positions[1] == 0.25 && path.orders[32] == path.positions[64]);
    CHECK(run.noise(3).size() == 64 && run.curve(BMC_CURVE_RATIO).errors.size() == 33);
    CHECK(run.info().replicas == 2 && run.replica(1, 1).softening == 1.5 && run.replica(1, 1).r == 0.5);
    CHECK(run.level(0).threshold < run.level(1).threshold && run.rate().window[1] == 4);
    CHECK(run.rate_finding().code == BMC_SLOPE_UNRESOLVED);
    const auto warnings = run.warnings();
    CHECK(std::any_of(warnings.begin(), warnings.end(),
                      [](auto &warning) { return warning.code == BMC_WARNING_FEW_REPEATS; }));
    run.hold(0.5, path.positions);
    const bmc::HeldSamples held = run.sample_held(5);
    CHECK(held.ends.size() == 20 && held.peaks.size() == 20 && held.ends != held.peaks);
    for (size_t i = 0; i < 20; ++i) CHECK(held.ends[i] <= held.peaks[i]);
}

static void kernels_match_their_formulas() {
    bmc::Sde sde;
    sde.potential = {0, 0, 0.5}, sde.eps = 2, sde.dt = 0.25;
    CHECK(bmc::sde_step(sde, {4, 8}, {1, 2}) == Vector({4, 8}));
    CHECK(bmc::sde_step(sde, {4, 8}, {1, 2}, {4, 0}) == Vector({6, 10}));
    CHECK(bmc::path_noise(sde, 2, {4, 8, 4, 8}) == Vector({1, 2}));
    CHECK(bmc::exchange_log_ratio(sde, sde, 1, {0, 1}, {0, 2}) == Vector({0}));
    CHECK(bmc::autocorrelation_time(1, {1, -1, 1, -1, 1, -1}) == 1);

    bmc::Problem well = spring();
    well.way = BMC_WAY_DOUBLE_WELL, well.dim = 0, well.starts = {-1}, well.forces = {}, well.target = 0.5;
    const double kramers = std::sqrt(8.0 * 4) / (2 * std::acos(-1.0)) * std::exp(-2 / (well.eps * well.eps));
    CHECK(std::abs(bmc::kramers_rate(well) / kramers - 1) < 1e-6);
    CHECK(bmc::version() / 10000 == BMC_VERSION_MAJOR && bmc::code_name(BMC_DONE) == std::string("done"));
    CHECK(bmc::simd_available(BMC_SIMD_PORTABLE) && bmc::simd_name(BMC_SIMD_AVX2) == std::string("avx2"));
}

static void vectors_of_the_wrong_size_are_refused() {
    const int32_t code = BMC_ERROR_ARGUMENT;
    bmc::Problem odd = spring(), fast = spring();
    odd.starts = {0, 0, 0};
    fast.start_velocities = {1};
    bmc::Options options;
    options.replicas = 3, options.ladder = {1, 2};
    CHECK_REFUSED(code, "starts has 3", bmc::workspace_size(odd));
    CHECK_REFUSED(code, "start_velocities has 1", bmc::Run{fast});
    CHECK_REFUSED(code, "ladder has 2", bmc::compute(spring(), options));
    const bmc::Sde sde;
    CHECK_REFUSED(code, "fresh has 1", bmc::cc_update(0.5, {1, 2}, {1}));
    CHECK_REFUSED(code, "noise has 1", bmc::sde_step(sde, {1, 2}, {1}));
    CHECK_REFUSED(code, "forces has 1", bmc::sde_step(sde, {1, 2}, {1, 2}, {1}));
    CHECK_REFUSED(code, "noise has 3", bmc::sde_path(sde, {1, 2}, {1, 2, 3}));
    CHECK_REFUSED(code, "path has 2", bmc::path_noise(sde, 0, {1, 2}));
    CHECK_REFUSED(code, "path has 0", bmc::path_log_density(sde, 2, {}));
    CHECK_REFUSED(code, "noise has 2", bmc::bridge(sde, 1, {1, 2}, {1, 2}));
    CHECK_REFUSED(code, "upper_path has 2", bmc::exchange_log_ratio(sde, sde, 1, {1, 2, 3}, {1, 2}));
    CHECK_REFUSED(code, "bridged has 1", bmc::exchange_log_ratio(sde, sde, 1, {1, 2, 3}, {1, 2}, {1}));
}

int main() {
    a_run_goes_on_after_its_forces_throw();
    a_run_goes_on_after_its_observer_throws_or_stops();
    a_black_box_goes_on_after_its_score_throws();
    routes_have_shares_and_landmarks();
    an_own_sampler_asks_and_tells();
    forces_that_call_their_own_run_are_refused();
    a_run_moves_with_its_workspace_and_forces();
    checkpoints_resume_fork_and_merge();
    results_have_the_runs_sizes();
    kernels_match_their_formulas();
    vectors_of_the_wrong_size_are_refused();
}
