// What passage.hpp adds to the C interface: engines as classes, their slots, and exceptions.
// With any argument it runs the cases instead that are too slow for Valgrind.
#include <bifurcation/passage.hpp>
#include <cmath>
#include <random>

#include "checks.hpp"

using Random = std::linear_congruential_engine<uint64_t, 6364136223846793005u, 1442695040888963407u, 0>;

// Only what an engine must have, with scores and times that are not doubles and a state that can only be moved.
// It steps up one time in four, from A at 0 to B at TOP.
struct BareWalk {
    static constexpr size_t TOP = 6;
    static constexpr double RATE = 1.0 / (2187 - 2 * TOP - 3);
    size_t height = 0;
    Random random;
    std::function<void()> on_leg = [] {};

    int advance() { return on_leg(), height = random() >> 62 == 0 ? height + 1 : height - (height > 0), 1; }
    size_t score() const { return height; }
    bool in_a() const { return height == 0; }
    bool in_b() const { return height == TOP; }
    std::unique_ptr<size_t> save() const { return std::make_unique<size_t>(height); }
    void restore(const std::unique_ptr<size_t> &saved) { height = *saved; }
};

// Its optional members return what nobody needs, and its state is a reference.
struct Walk : BareWalk {
    int new_passes = 0;

    int reseed(uint64_t seed, bool is_new_pass) { return random.seed(seed), new_passes += is_new_pass; }
    const size_t &save() const { return height; }
    void restore(size_t saved) { height = saved; }
};

struct ReversibleWalk : Walk {
    int32_t reversal() const { return BMC_REVERSAL_DETAILED_BALANCE; }
};

struct WalkWithStarts : Walk {
    size_t draw_start() { return height = 1 + (random() >> 63); }
};

// Mass 1 in U = x^4 - 2x^2 with k_B T = 0.07 and friction 0.3, by BAOAB.
struct Inertial {
    static constexpr double KT = 0.07, DT = 0.025;
    double x = -1, v = 0;
    const double damping = std::exp(-0.3 * DT);
    Random random;
    std::normal_distribution<double> normal;
    const bmc::Umbrella *umbrella = nullptr;

    double force() const { return 4 * x * (1 - x * x) + (umbrella ? KT * umbrella->slope(x) : 0); }

    double advance() {
        const double kicked = v + DT / 2 * force();
        const double mixed = damping * kicked + std::sqrt((1 - damping * damping) * KT) * normal(random);
        x += DT / 2 * (kicked + mixed), v = mixed + DT / 2 * force();
        return DT;
    }

    double score() const { return x; }
    bool in_a() const { return x < -0.9; }
    bool in_b() const { return x > 1; }
    std::pair<double, double> save() const { return {x, v}; }
    void restore(std::pair<double, double> saved) { x = saved.first, v = saved.second; }
    void draw_velocities() { v = std::sqrt(KT) * normal(random); }
    void reverse() { v = -v; }
};

struct PushedInertial : Inertial {
    uint64_t changes = 0;
    std::function<void()> on_push = [] {};

    double advance() { return umbrella ? on_push() : void(), Inertial::advance(); }
    void set_umbrella(const bmc::Umbrella *given) { umbrella = given, ++changes; }
};

static bmc::PassageOptions small() {
    bmc::PassageOptions options;
    options.slots = 64, options.level_capacity = 32, options.repeat_capacity = 256;
    return options;
}

static bmc::Goal three_repeats() {
    bmc::Goal goal;
    goal.rel_error = 0.5, goal.min_repeats = goal.max_repeats = 3;
    return goal;
}

static bool is_near(double ln_value, double rel_error, double exact) {
    return rel_error <= 0.1 && std::abs(ln_value - std::log(exact)) < 4 * rel_error;
}

static bool are_same(const bmc::PassageResult &a, const bmc::PassageResult &b) {
    return a.rate > 0 && a.rate == b.rate && a.rel_error == b.rel_error && a.repeats == b.repeats;
}

// A walk, and a run of three repeats on it.
struct Job {
    Walk walk;
    bmc::EnginePassage<Walk> passage;

    explicit Job(const bmc::PassageOptions &options = small()) : passage(walk, options) {
        passage.set_goal(three_repeats());
    }

    bmc::PassageResult finish() { return CHECK(passage.solve() == BMC_DONE), passage.result(); }
};

static void an_engine_needs_no_optional_member() {
    BareWalk walk;
    bmc::EnginePassage passage(walk, small());
    CHECK(passage.warnings().at(0).code == BMC_WARNING_NOT_REACHED && passage.feature_count() == 0);
    CHECK(passage.solve() == BMC_DONE && passage.warnings().empty());
    const bmc::PassageResult result = passage.result();
    CHECK(result.shots == BMC_SHOTS_FORWARD && is_near(result.ln_rate, result.rel_error, BareWalk::RATE));
    CHECK(std::isinf(passage.level(result.levels - 1).threshold));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "level", passage.level(result.levels));
}

static void a_reseed_of_one_argument_gets_the_same_seeds() {
    struct SeededWalk : BareWalk {
        void reseed(uint64_t seed) { random.seed(seed); }
    } walk;
    Walk twin;
    bmc::EnginePassage passage(walk, small());
    bmc::EnginePassage twins(twin, small());
    CHECK(passage.solve() == BMC_DONE && twins.solve() == BMC_DONE && passage.result().rate == twins.result().rate);
}

static void optional_members_are_found_and_missing_ones_named() {
    bmc::PassageOptions options = small();
    options.shots = BMC_SHOTS_TWO_WAY;
    ReversibleWalk reversible;
    bmc::EnginePassage two_way(reversible, options);
    CHECK(two_way.solve() == BMC_DONE && uint64_t(reversible.new_passes) > two_way.result().repeats);
    CHECK(is_near(two_way.result().ln_rate, two_way.result().rel_error, Walk::RATE));

    CHECK_REFUSED(BMC_ERROR_UNSUPPORTED, "need a reversal", Job{options});
    options.reversal = BMC_REVERSAL_VELOCITIES;
    CHECK_REFUSED(BMC_ERROR_UNSUPPORTED, "engine lacks", Job(options).finish());

    // The gambler's ruin: from height h, B comes first with probability (3^h - 1) / (3^TOP - 1).
    options = small(), options.quantity = BMC_QUANTITY_PROBABILITY;
    WalkWithStarts drawing;
    bmc::EnginePassage ruin(drawing, options);
    CHECK(ruin.solve() == BMC_DONE && is_near(ruin.result().ln_p, ruin.result().rel_error, (2 + 8) / 2.0 / 728));
}

static void a_run_goes_on_after_its_engine_or_its_observer_throws() {
    Job job;
    int legs = 0, looks = 0;
    job.walk.on_leg = [&] {
        if (++legs == 500 || legs == 1000) throw Interruption();
        if (legs == 1500) job.passage.result();
    };
    CHECK(is_interrupted([&] { job.passage.solve(); }));
    CHECK(is_interrupted([&] { job.passage.solve(); }));
    CHECK_REFUSED(BMC_ERROR_ORDER, "in use", job.passage.solve());
    CHECK(is_interrupted([&] { job.passage.solve([]() -> bool { throw Interruption(); }); }));
    CHECK(job.passage.solve([&] { return job.passage.result().legs > 0 && ++looks == 5; }) == BMC_STOPPED);
    CHECK(looks == 5 && are_same(job.finish(), Job().finish()));
}

static void walkers_may_answer_in_any_order() {
    bmc::PassageOptions options = small();
    options.walkers = 3;
    Job job(options);
    Walk walks[3];
    Random order;
    for (bool is_done[3] = {}; !(is_done[0] && is_done[1] && is_done[2]);) {
        const size_t walker = (order() >> 32) % 3;
        bmc::Request request;
        is_done[walker] = job.passage.ask(walker, request) != BMC_OK;
        if (is_done[walker] || request.command == BMC_COMMAND_WAIT) continue;
        if (order() >> 54 == 0) job.passage.restart(walker);
        else job.passage.tell(walker, job.passage.obey(walks[walker], request));
    }
    CHECK(job.passage.result().restarts > 0 && are_same(job.passage.result(), Job(options).finish()));
}

static void a_path_leads_from_a_to_b() {
    Job job;
    CHECK_REFUSED(BMC_ERROR_ORDER, "pilot", job.passage.find_path());
    const bmc::PassageResult before = job.finish();
    const std::vector<bmc::Frame> path = job.passage.find_path();
    CHECK(job.passage.state(path.front().slot) == 0 && job.passage.state(path.back().slot) == Walk::TOP);
    for (size_t i = 1; i < path.size(); ++i) {
        const double rise = double(job.passage.state(path[i].slot)) - double(job.passage.state(path[i - 1].slot));
        CHECK(path[i].time > path[i - 1].time && std::abs(rise) <= path[i].time - path[i - 1].time);
    }
    CHECK(are_same(job.passage.result(), before));
}

static void a_checkpoint_resumes_with_its_live_slots_and_forks_without() {
    Job first, resumed, worker;
    CHECK(first.passage.solve([&] { return first.passage.result().repeats == 1; }) == BMC_STOPPED);
    const bmc::Checkpoint saved = first.passage.save();
    resumed.passage.load(saved);
    CHECK_REFUSED(BMC_ERROR_HOST, "set the live slots", resumed.passage.solve());
    CHECK(first.passage.live_slots().size() < first.passage.slot_count());
    for (size_t slot : first.passage.live_slots()) resumed.passage.set_state(slot, first.passage.state(slot));
    CHECK(are_same(resumed.finish(), Job().finish()));

    worker.passage.fork(saved, 2, 1);
    CHECK(worker.finish().repeats == 1);
    first.passage.merge(worker.passage.save());
    CHECK(first.passage.result().repeats == 2 && first.finish().repeats == 3);
}

static void a_is_watched_for_as_long_as_is_asked() {
    Walk walk;
    bmc::PassageOptions options = small();
    options.least_watched_time = 3e5;
    bmc::EnginePassage passage(walk, options);
    CHECK(passage.solve() == BMC_DONE && passage.result().reliable);
    CHECK(passage.result().watched_time >= 3e5 && Job().finish().watched_time < 3e5);
}

static void a_system_moves_with_its_forces_and_goes_on_after_they_throw() {
    int calls = 0;
    bmc::Problem problem;
    problem.way = BMC_WAY_FORCES, problem.dim = 2, problem.starts = {0, 0};
    problem.target = 2, problem.eps = 1, problem.time = 0.25, problem.steps = 1;
    problem.forces = [&calls](const bmc::Batch &batch) {
        if (++calls == 1000) throw Interruption();
        for (size_t i = 0; i < 2 * batch.count; ++i) batch.forces[i] = -batch.positions[i];
        for (size_t i = 0; i < batch.count; ++i) batch.orders[i] = batch.positions[2 * i + 1];
    };
    bmc::Passage first(problem, 0.125, small()), alone(problem, 0.125, small());
    first.set_goal(three_repeats()), alone.set_goal(three_repeats());
    CHECK(first.sample(10) == BMC_OK && is_interrupted([&] { first.sample(); }));
    bmc::Passage moved = std::move(first);
    CHECK_REFUSED(BMC_ERROR_MEMORY, "moved from", first.result());
    CHECK(moved.sample() == BMC_DONE && alone.sample() == BMC_DONE && are_same(moved.result(), alone.result()));

    moved.trace();
    CHECK(moved.sample() == BMC_DONE);
    CHECK(moved.positions(moved.path().front().slot).at(1) <= 0.125 && moved.positions(moved.path().back().slot).at(1) > 2);
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "home = 3", bmc::Passage(problem, 3));
    CHECK(bmc::Passage(problem, std::nullopt).slot_count() == BMC_DEFAULT_SLOTS);
}

// The PyRETIS manual gives 2.56e-7 +- 3%.
static void the_inertial_well_comes_out_right_by_two_way_shots() {
    Inertial engine;
    bmc::Goal goal;
    goal.rel_error = 0.15;
    bmc::PassageOptions options;
    options.shots = BMC_SHOTS_SPLITTING;
    bmc::EnginePassage passage(engine, options);
    passage.set_goal(goal);
    CHECK(passage.solve() == BMC_DONE);
    const bmc::PassageResult result = passage.result();
    std::printf("inertial well: %.3e +- %.1f%% in %.2e legs\n", result.rate, 100 * result.rel_error, double(result.legs));
    CHECK(result.reliable && result.shots == BMC_SHOTS_TWO_WAY && result.rel_error <= 0.15);
    CHECK(std::abs(std::log(result.rate / 2.56e-7)) < 4 * std::hypot(result.rel_error, 0.03));
}

struct Swinging : Inertial {
    std::vector<float> given = std::vector<float>(2);
    const std::vector<float> &features() { return given.front() = float(x), given.back() = float(v), given; }
};

static void features_are_counted_and_learned_from() {
    Swinging engine;
    bmc::PassageOptions options;
    bmc::Goal goal;
    options.shots = BMC_SHOTS_FORWARD, goal.pilot_only = 1;
    bmc::EnginePassage passage(engine, options);
    passage.set_goal(goal);
    engine.given.resize(3);
    CHECK_REFUSED(BMC_ERROR_HOST, "gave 3 features: the run has 2", passage.solve());
    engine.given.resize(2);
    CHECK(passage.solve() == BMC_DONE && passage.result().is_learned && passage.importance().at(1) > 0.1);
    CHECK(passage.evaluate(-1, {-1, 1}) > passage.evaluate(-1, {-1, 0}) + 3);
    CHECK(passage.routes().at(0).share > 0 && passage.route_landmark(0).at(1) > 0);
    bmc::EnginePassage(engine, options).start_from_score(passage.save());
    CHECK_REFUSED(BMC_ERROR_ORDER, "has begun", passage.start_from_score(passage.save()));
}

static void an_engine_is_told_when_its_umbrella_changes_and_is_left_without() {
    PushedInertial engine;
    bmc::PassageOptions options;
    options.shots = BMC_SHOTS_REACTIVE_FLUX;
    bmc::EnginePassage passage(engine, options);
    int pushes = 0;
    engine.on_push = [&] {
        const bmc::Umbrella &umbrella = *engine.umbrella;
        const double slope = (umbrella.ln_weight(engine.x + 1e-6) - umbrella.ln_weight(engine.x - 1e-6)) / 2e-6;
        CHECK(std::abs(slope - umbrella.slope(engine.x)) < 1e-2);
        if (++pushes == 20000) throw Interruption{};
    };
    CHECK(is_interrupted([&] { passage.solve(); }) && !engine.umbrella);
    engine.on_push = [] {};
    CHECK(passage.solve() == BMC_DONE && !engine.umbrella);
    const bmc::PassageResult result = passage.result();
    CHECK(result.shots == BMC_SHOTS_REACTIVE_FLUX && result.fallback == BMC_FALLBACK_NONE && result.reliable);
    CHECK(is_near(result.ln_rate, result.rel_error, 2.56e-7) && engine.changes < result.legs / 1000);
    const std::vector<bmc::ProfilePoint> profile = passage.profile();
    const auto by_energy = [](const auto &a, const auto &b) { return a.free_energy < b.free_energy; };
    const bmc::ProfilePoint bottom = *std::min_element(profile.begin(), profile.end(), by_energy);
    CHECK(std::abs(bottom.score + 1) < 0.1 && std::abs(profile.back().free_energy - bottom.free_energy - 14) < 1.5);

    Inertial unable;
    options.has_umbrella = 1;
    CHECK_REFUSED(BMC_ERROR_UNSUPPORTED, "set_umbrella", bmc::EnginePassage(unable, options).solve());
}

// The walk runs downhill from BARRIER to BOTTOM. Its last step is a long one, one time in four.
struct WalkWithWell : Walk {
    static constexpr size_t BARRIER = 7, BOTTOM = 14, END = 23;
    enum class Step : uint8_t { SHORT = 7, LONG = 9 };

    static double chance_up(size_t from) { return from >= BARRIER && from < BOTTOM ? 0.75 : 0.25; }
    static double mean_time(size_t end) {
        double step = 0, sum = 0;
        for (size_t from = 0; from < end; ++from) sum += step = (1 + (1 - chance_up(from)) * step) / chance_up(from);
        return sum;
    }

    int advance() {
        height = static_cast<double>(random() >> 62) < 4 * chance_up(height) ? height + 1 : height - (height > 0);
        return height += height == END && random() >> 62 == 0, 1;
    }
    bool in_b() const { return height >= END; }
    Step product() const { return CHECK(in_b()), height > END ? Step::LONG : Step::SHORT; }
};

static void a_well_and_each_product_have_their_rates_and_states() {
    WalkWithWell walk;
    bmc::EnginePassage passage(walk);
    CHECK(passage.wells().empty() && passage.products().empty());
    bmc::Goal goal;
    goal.rel_error = 0.05;
    passage.set_goal(goal);
    CHECK(passage.solve() == BMC_DONE && passage.result().reliable && passage.result().limiting_well == 1);
    const std::vector<bmc::Well> wells = passage.wells();
    CHECK(wells.size() == 2 && wells[1].has_state && passage.state(wells[1].slot) > walk.BARRIER);
    const bmc::WellRate in = passage.well_rate(0, 1);
    CHECK(is_near(std::log(in.rate), in.rel_error, 1 / walk.mean_time(walk.BOTTOM)));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "target = 3", passage.well_rate(0, 3));

    const std::vector<bmc::Product> products = passage.products();
    CHECK(products.size() == 2 && products[0].label == 7 && products[1].label == 9);
    for (size_t index : {1u, 0u}) {
        const double exact = (index ? 0.25 : 0.75) / walk.mean_time(walk.END);
        CHECK(is_near(std::log(products[index].rate), products[index].rel_error, exact));
        const std::vector<bmc::Frame> path = passage.find_path(index);
        CHECK(passage.state(path.front().slot) == 0 && passage.state(path.back().slot) == walk.END + index);
    }
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "index = 2", passage.find_path(2));
}

int main(int argc, char **) {
    if (argc > 1) {
        the_inertial_well_comes_out_right_by_two_way_shots();
        an_engine_is_told_when_its_umbrella_changes_and_is_left_without();
        features_are_counted_and_learned_from();
        a_well_and_each_product_have_their_rates_and_states();
        return 0;
    }
    an_engine_needs_no_optional_member();
    a_reseed_of_one_argument_gets_the_same_seeds();
    optional_members_are_found_and_missing_ones_named();
    a_run_goes_on_after_its_engine_or_its_observer_throws();
    walkers_may_answer_in_any_order();
    a_path_leads_from_a_to_b();
    a_checkpoint_resumes_with_its_live_slots_and_forks_without();
    a_is_watched_for_as_long_as_is_asked();
    a_system_moves_with_its_forces_and_goes_on_after_they_throw();
}
