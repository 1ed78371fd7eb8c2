// The C++ adapter on each set-up of openmm_setups.txt, and the brute force behind that list's rates.
#include "openmm_setups.hpp"

#include "checks.hpp"

using namespace OpenMM;

// Of each rate in the list.
constexpr int EVENTS = 1000;

// Without the adapter. Dynamics that have no thermostat get new velocities every 2 ps, for the rate at a temperature.
static double brute_force_rate(const Row &row) {
    SetUp setup(row.parts);
    Context &context = *setup.context;
    const State start = context.getState(State::Positions);
    int draws = 0, legs = 0;
    const auto is_in_b_after_leg = [&](bool is_drawn) {
        if (is_drawn) context.setVelocitiesToTemperature(SetUp::KELVIN, ++draws);
        setup.integrator->step(SetUp::LEG);
        const State state = context.getState(State::Positions);
        Vec3 box[3], apart = state.getPositions()[1] - state.getPositions()[0];
        state.getPeriodicBoxVectors(box[0], box[1], box[2]);
        for (int axis = 0; axis < 3; ++axis) apart[axis] = std::remainder(apart[axis], box[axis][axis]);
        return apart.dot(apart) > SetUp::B * SetUp::B;
    };
    for (int event = 0; event < EVENTS; ++event) {
        // It settles in A off the clock.
        for (int leg = 0; leg < 50; ++leg) {
            if (leg == 0) context.setState(start);
            if (is_in_b_after_leg(leg % 3 == 0)) leg = -1;
        }
        while (!is_in_b_after_leg(++legs % 50 == 0 && setup.has("temperature"))) continue;
    }
    return EVENTS / (legs * SetUp::LEG * SetUp::DT);
}

static void reversal_retraces_a_path(bmc::OpenMMEngine &engine, const Row &row) {
    engine.draw_velocities(), engine.advance();
    const double start = engine.score();
    engine.advance();
    const double turn = engine.score();
    engine.reverse(), engine.advance();
    expect(std::abs(turn - start) > 1e-6 && std::abs(engine.score() - start) < 1e-9, row.parts + " is retraced");
}

// At a barrier that brute force can climb, one run in ten sees an arrival by chance, and gives reactive flux up.
static void has_the_rate(bmc::OpenMMUmbrellaEngine &engine, const Row &row, double rel_error) {
    const State start = engine.save();
    bmc::PassageResult result;
    bmc::Goal goal;
    goal.rel_error = rel_error;
    for (bmc::PassageOptions options; options.seed == 0 || (result.fallback == BMC_FALLBACK_NOT_RARE && options.seed < 4); ++options.seed) {
        engine.restore(start);
        bmc::EnginePassage passage(engine, options);
        passage.set_goal(goal), passage.solve([&] { return passage.result().fallback != BMC_FALLBACK_NONE; });
        result = passage.result();
    }
    const double expected = std::stod(row.notes[0]), error = std::hypot(result.rel_error, 1 / std::sqrt(EVENTS));
    const double errors = std::log(result.rate / expected) / error;
    std::printf("%-36s%.3g +- %.1f%%, %+.1f errors from brute force\n", row.parts.c_str(), result.rate, 100 * result.rel_error, errors);
    expect(result.reliable && result.shots == BMC_SHOTS_REACTIVE_FLUX, row.parts + " has a reliable rate by reactive flux");
    expect(std::abs(errors) < 4 && error < 0.15, row.parts + " agrees with brute force");
}

static void check(const Row &row, bool has_all_rates, double rel_error) {
    SetUp setup(row.parts);
    if (row.shots == "none") {
        for (const std::string &words : row.notes) expect_refusal(words, [&] { setup.engine(); });
        return;
    }
    bmc::OpenMMUmbrellaEngine engine = setup.engine();
    expect(engine.why_forward_only().empty() == (row.shots == "two-way"), row.parts + ": " + engine.why_forward_only());
    if (row.shots == "forward") {
        expect(engine.reversal() == BMC_REVERSAL_NONE, row.parts + " has no reversal");
        for (const std::string &words : row.notes) expect_refusal(words, [&] { engine.reverse(); });
        return;
    }
    if (setup.has("bath")) reversal_retraces_a_path(engine, row);
    if (!row.notes.empty() && (has_all_rates || row.notes[0].back() == '*')) has_the_rate(engine, row, rel_error);
}

int main(int argc, char **argv) try {
    if (argc < 3) return std::puts("usage: LIST brute | LIST starred|all REL_ERROR"), 2;
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    const std::string task = argv[2];
    for (const Row &row : read_rows(argv[1])) {
        if (task != "brute") check(row, task == "all", argc > 3 ? std::stod(argv[3]) : 0.1);
        else if (row.shots == "two-way" && !row.notes.empty()) std::printf("%-40s| two-way | %.3g\n", row.parts.c_str(), brute_force_rate(row));
    }
    return failures > 0;
} catch (const std::exception &error) {
    return std::printf("FAILED: %s\n", error.what()), 1;
}
