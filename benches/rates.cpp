// The cost of a rate by the library, with its defaults, and by three yardsticks on the same engines and scores.
//
//   rates [CASE...] [METHOD...] [seeds=50] [seconds=20] [effort=1]
//
// Cases are cold, inertial, ising, queue and holes. Methods are flux, splitting, interfaces, library and built-in. The
// default is all. A run is given up after so many CPU seconds, and `effort` multiplies the legs of every run.
#include <functional>
#include <set>
#include <string>

#include "passage_host.hpp"
#include "yardsticks/forward_flux.hpp"
#include "yardsticks/interface_sampling.hpp"
#include "yardsticks/multilevel_splitting.hpp"

static const std::set<std::string> cases = {"cold", "inertial", "ising", "queue", "holes"};
static const std::set<std::string> methods = {"flux", "splitting", "interfaces", "library", "built-in"};

static struct {
    std::set<std::string> cases, methods;
    double seeds = 50, seconds = 20, effort = 1;
} asked;

// Each is large enough that a pilot is under a fifth of the legs.
struct Efforts {
    double flux_legs, splitting_legs, interface_legs, library_error;
};

// `drive` makes the run go until it stops.
static Estimate by_library(Passage &passage, double rel_error, const std::function<void()> &drive) {
    bmc_goal goal = BMC_INIT(bmc_goal);
    goal.rel_error = rel_error / std::sqrt(asked.effort), goal.pilot_only = 1;
    check(bmc_passage_set_goal(passage.handle, &goal, &message));
    drive();
    const double pilot_legs = double(passage.result().legs);
    passage.aim(goal.rel_error);
    drive();
    const bmc_passage_result result = passage.result();
    return {result.repeats > 1 ? result.ln_rate : -infinity, pilot_legs, double(result.legs)};
}

template <class Engine> static Estimate on_engine(uint64_t seed, double rel_error) {
    struct Timed : Hosted<Engine> {
        Meter meter{cpu_seconds() + asked.seconds};
    } engine;
    const auto obey = [](void *user_data, const bmc_request *request, bmc_report *report) {
        Timed &timed = *static_cast<Timed *>(user_data);
        return timed.meter.is_late() ? 1 : Hosted<Engine>::obey(static_cast<Hosted<Engine> *>(&timed), request, report);
    };
    bmc_passage_options options = seeded(seed);
    if (Engine::reversal == Reversal::velocities) options.reversal = BMC_REVERSAL_VELOCITIES;
    Passage passage(options);
    return by_library(passage, rel_error, [&] {
        if (bmc_passage_solve(passage.handle, obey, nullptr, &engine, &message) < 0) throw OutOfTime();
    });
}

static Estimate built_in(uint64_t seed, double rel_error) {
    const double deadline = cpu_seconds() + asked.seconds;
    Passage passage(seeded(seed), &cold);
    return by_library(passage, rel_error, [&] {
        while (check(bmc_passage_sample(passage.handle, 1000000, &message)) == BMC_OK)
            if (cpu_seconds() > deadline) throw OutOfTime();
    });
}

struct Row {
    std::string method;
    std::function<Estimate(uint64_t)> run;
    double answers = 0, misses = 0, squares = 0, pilot_legs = 0, legs = 0, seconds = 0;
};

// The methods take turns, so that a machine whose speed drifts treats them alike. A run that dies out or is given up has
// no answer, and its work is left out too.
static void measure(const char *name, double exact, std::vector<Row> rows) {
    rows.erase(std::remove_if(rows.begin(), rows.end(), [](const Row &row) { return !asked.methods.count(row.method); }), rows.end());
    for (uint64_t seed = 1; double(seed) <= asked.seeds; ++seed)
        for (Row &row : rows) try {
            const double began = cpu_seconds();
            const Estimate estimate = row.run(seed);
            const double miss = estimate.ln_rate - std::log(exact);
            if (!std::isfinite(miss)) continue;
            ++row.answers, row.misses += miss, row.squares += miss * miss, row.seconds += cpu_seconds() - began;
            row.pilot_legs += estimate.pilot_legs, row.legs += estimate.legs;
        } catch (const OutOfTime &) {
        }
    for (const Row &row : rows) {
        std::printf("| %s | %s | %.0f of %.0f |", name, row.method.c_str(), row.answers, asked.seeds);
        const double mse = row.squares / row.answers;
        if (row.answers == 0) std::puts(" | | | | | |");
        else
            std::printf(" %.1e | %.0f%% | %+.2f | %.1e | %.1e | %.1f |\n", row.legs / row.answers, 100 * row.pilot_legs / row.legs,
                        row.misses / row.answers, mse * row.legs / row.answers, mse * row.seconds / row.answers, 1e9 * row.seconds / row.legs);
    }
    std::fflush(stdout);
}

template <class Engine> static void compare(const char *name, Efforts efforts) {
    if (!asked.cases.count(name)) return;
    const auto yardstick = [](Estimate (*method)(Dynamics<Engine> &, double), double legs) {
        return [=](uint64_t seed) {
            Dynamics<Engine> dynamics(seed, asked.seconds);
            return method(dynamics, asked.effort * legs);
        };
    };
    std::vector<Row> rows{{"flux", yardstick(forward_flux, efforts.flux_legs)},
                          {"splitting", yardstick(multilevel_splitting, efforts.splitting_legs)}};
    if (Engine::reversal != Reversal::none) rows.push_back({"interfaces", yardstick(interface_sampling, efforts.interface_legs)});
    rows.push_back({"library", [=](uint64_t seed) { return on_engine<Engine>(seed, efforts.library_error); }});
    if (std::is_same_v<Engine, ColdWell>) rows.push_back({"built-in", [](uint64_t seed) { return built_in(seed, 0.08); }});
    measure(name, Engine::rate, rows);
}

static bool take(const std::string &word) {
    for (const auto &[key, value] : {std::pair{"seeds=", &asked.seeds}, {"seconds=", &asked.seconds}, {"effort=", &asked.effort}})
        if (word.rfind(key, 0) == 0) return (*value = std::atof(word.c_str() + word.find('=') + 1)) > 0;
    if (!cases.count(word) && !methods.count(word)) return false;
    (cases.count(word) ? asked.cases : asked.methods).insert(word);
    return true;
}

int main(int argc, char **argv) {
    for (int index = 1; index < argc; ++index)
        if (!take(argv[index])) return std::fprintf(stderr, "%s: see the top of benches/rates.cpp for the arguments\n", argv[index]), 2;
    if (asked.cases.empty()) asked.cases = cases;
    if (asked.methods.empty()) asked.methods = methods;
    std::puts("| Case | Method | Answers | Legs | Pilot | Mean ln(k / exact) | MSE x legs | MSE x CPU seconds | ns a leg |\n"
              "|---|---|---|---|---|---|---|---|---|");
    compare<ColdWell>("cold", {8e6, 3e6, 1e7, 0.12});
    compare<InertialWell>("inertial", {5e6, 5e6, 2e6, 0.15});
    compare<Ising>("ising", {2.5e5, 2.5e5, 5e5, 0.2});
    compare<TandemQueue>("queue", {2e6, 2e6, 0, 0.12});
    compare<ThreeHoles>("holes", {1e6, 1e6, 1.5e6, 0.12});
}
