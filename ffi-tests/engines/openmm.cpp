// The OpenMM adapter. openmm_setups.cpp has what it takes and refuses.
#include <bifurcation/openmm.hpp>
#include <sstream>

#include "checks.hpp"

using namespace OpenMM;
using Reading = bmc::OpenMMEngine::Reading;

constexpr int LEG = 10;
constexpr double KELVIN = 300, DT = 0.004;
constexpr char BOND[] = "height * (((r - 0.4) / 0.1)^2 - 1)^2";

// Two atoms in a periodic box, with a bond that has wells at 0.3 and 0.5 nm and 4 kT between them.
struct Dimer {
    explicit Dimer(Integrator *owned, Force *extra = nullptr, size_t ideal_gas = 0) : integrator(owned) {
        system.addParticle(12), system.addParticle(16);
        for (size_t i = 0; i < ideal_gas; ++i) system.addParticle(40);
        system.setDefaultPeriodicBoxVectors({3, 0, 0}, {0, 3, 0}, {0, 0, 3});
        bond->addGlobalParameter("height", 10), bond->addBond(0, 1), bond->setUsesPeriodicBoundaryConditions(true);
        system.addForce(bond);
        if (extra) system.addForce(extra);
        context = std::make_unique<Context>(system, *integrator, Platform::getPlatformByName("Reference"));
        std::vector<Vec3> positions(2 + ideal_gas);
        positions[1][0] = 0.3, context->setPositions(positions);
    }

    static Reading read(const State &state) {
        const Vec3 apart = state.getPositions()[1] - state.getPositions()[0];
        const double length = std::sqrt(apart.dot(apart));
        return {length, length < 0.31, length > 0.49};
    }

    bmc::OpenMMEngine engine() { return {*context, LEG, read}; }

    bmc::OpenMMUmbrellaEngine umbrella_engine() {
        CustomBondForce length("r");
        length.addBond(0, 1), length.setUsesPeriodicBoundaryConditions(true);
        return {*context, LEG, length, 0.31, 0.49};
    }

    System system;
    CustomBondForce *bond = new CustomBondForce(BOND);
    std::unique_ptr<Integrator> integrator;
    std::unique_ptr<Context> context;
};

// The friction is so low that a bond which has come from one well may swing back.
static Integrator *langevin(double friction = 5) {
    auto *integrator = new LangevinMiddleIntegrator(KELVIN, friction, DT);
    return integrator->setRandomNumberSeed(1), integrator;
}

static Force *barostat(double bar = 1) {
    auto *force = new MonteCarloBarostat(bar, KELVIN, 5);
    return force->setRandomNumberSeed(1), force;
}

struct PluginForce : HarmonicBondForce {};

static void what_cannot_be_saved_is_refused_by_name() {
    expect_refusal("from a plugin", [] { Dimer(langevin(), new PluginForce).engine(); });
    expect_refusal("other forces than before", [] {
        auto *bias = new HarmonicBondForce;
        bias->addBond(0, 1, 0.4, 0);
        Dimer dimer(langevin(), bias);
        double stiffness = 0;
        bmc::OpenMMEngine(*dimer.context, LEG, [&](const State &state) {
            bias->setBondParameters(0, 0, 1, 0.4, stiffness += 100), bias->updateParametersInContext(*dimer.context);
            return Dimer::read(state);
        });
    });
}

static void a_start_outside_a_runs_on_into_it() {
    Dimer dimer(langevin());
    bmc::OpenMMEngine engine = dimer.engine();
    const auto start_from = [&](double length) {
        dimer.context->setPositions({{0, 0, 0}, {length, 0, 0}});
        bmc::EnginePassage passage(engine);
        int looks = 0;
        passage.solve([&] { return ++looks > 3; });
        return Dimer::read(passage.state(0));
    };
    expect(start_from(0.33).in_a && start_from(0.305).score == 0.305, "the start is in A, and stays if it was there");
    expect_refusal("is in B", [&] { start_from(0.5); });
    bmc::OpenMMEngine lost(*dimer.context, 1, [](const State &) { return Reading{0, false, false}; });
    expect_refusal("widen A", [&] { lost.enter_a(1); });
}

static void a_score_may_not_join_the_molecules_that_a_barostat_moves() {
    Dimer dimer(langevin(), barostat(48), 30);
    CustomBondForce lengths("r");
    for (int atom = 1; atom < 10; ++atom) lengths.addBond(0, atom);
    expect_refusal("joins molecules", [&] { bmc::OpenMMUmbrellaEngine(*dimer.context, LEG, lengths, 1, 2); });
}

static void a_restore_brings_back_the_box_the_parameters_and_the_integrators_variables() {
    auto *counting = new CustomIntegrator(DT);
    counting->addGlobalVariable("count", 0), counting->addUpdateContextState();
    counting->addComputeGlobal("count", "count + 1"), counting->addComputeGlobal("height", "10 + uniform");
    counting->addComputePerDof("v", "0.9 * v + dt * f / m + 0.2 * gaussian"), counting->addComputePerDof("x", "x + dt * v");
    counting->setRandomNumberSeed(1);
    Dimer dimer(counting, barostat());
    bmc::OpenMMEngine engine = dimer.engine();
    const auto whole = [&] {
        const State state = dimer.context->getState(State::Velocities | State::Energy);
        return std::vector{state.getPeriodicBoxVolume(), state.getPotentialEnergy(), state.getVelocities()[0][0],
                           engine.score(), dimer.context->getParameter("height"), counting->getGlobalVariable(0)};
    };
    engine.advance();
    const State saved = engine.save();
    const std::vector<double> before = whole();
    for (int leg = 0; leg < 10; ++leg) engine.advance();
    for (size_t i = 0; i < before.size(); ++i) expect(whole()[i] != before[i], "part " + std::to_string(i) + " moved");
    engine.reseed(1, true), engine.restore(saved);
    expect(whole() == before, "the state is back");
}

static void a_seed_decides_the_future_and_copies_part_without_one(Force *extra) {
    Dimer dimer(langevin(), extra);
    bmc::OpenMMEngine engine = dimer.engine();
    const State start = engine.save();
    const auto future = [&](uint64_t seed, bool is_new_pass) {
        return engine.reseed(seed, is_new_pass), engine.restore(start), engine.advance(), engine.score();
    };
    const double first = future(1, true);
    expect(future(1, false) != first && future(2, true) != first && future(1, true) == first, "seeds");
}

// If a worker kept its first seed, which all share, all would make the same repeats.
static void forked_workers_under_a_barostat_have_their_own_noise() {
    const auto work = [](const std::function<void(bmc::Passage &)> &prepare) {
        // So much gas keeps the box near its size.
        Dimer dimer(langevin(), barostat(48), 30);
        bmc::OpenMMEngine engine = dimer.engine();
        bmc::EnginePassage passage(engine);
        bmc::Goal goal;
        goal.rel_error = 0.3, goal.pilot_only = 1;
        passage.set_goal(goal), prepare(passage), passage.solve();
        return std::pair{passage.save(), passage.result()};
    };
    const bmc::Checkpoint pilot = work([](bmc::Passage &) {}).first;
    const auto worker = [&](size_t first, size_t count) {
        return work([&](bmc::Passage &run) { run.fork(pilot, first, count); });
    };
    const bmc::PassageResult first = worker(0, 2).second, again = worker(0, 2).second, second = worker(2, 2).second;
    expect(first.repeats == 2 && first.rate == again.rate && first.legs == again.legs, "a worker's repeats are fixed by their numbers");
    expect(second.rate != first.rate || second.flux != first.flux, "another worker has other noise");
}

static void reversal_retraces_a_path_without_friction() {
    Dimer dimer(langevin(0));
    bmc::OpenMMEngine engine = dimer.engine();
    engine.draw_velocities(), engine.advance();
    const double start = engine.score(), time = engine.advance();
    expect(std::abs(engine.score() - start) > 1e-4 && std::abs(time - LEG * DT) < 1e-12, "a leg moves, for its time");
    engine.reverse(), engine.advance();
    expect(std::abs(engine.score() - start) < 1e-12, "the path is retraced");
}

static void a_nose_hoover_chain_is_drawn_from_its_own_law() {
    constexpr int DRAWS = 1000;
    Dimer dimer(new NoseHooverIntegrator(KELVIN, 50, DT), nullptr, 3);
    bmc::OpenMMEngine engine = dimer.engine();
    double mean = 0;
    for (int draw = 0; draw < DRAWS; ++draw) {
        engine.draw_velocities();
        mean += static_cast<NoseHooverIntegrator &>(*dimer.integrator).computeHeatBathEnergy() / (0.0083144626 * KELVIN * DRAWS);
    }
    expect(std::abs(mean - 1.5) < 4 * std::sqrt(1.5 / DRAWS), "three beads have " + std::to_string(mean) + " kT");
}

// Its table ends within the bond's range on both sides.
static bmc::Umbrella wavy_umbrella(uint64_t id) {
    bmc::Umbrella umbrella{};
    umbrella.id = id, umbrella.low = 0.3 + 0.01 * double(id), umbrella.spacing = 0.001;
    for (size_t knot = 0; knot < BMC_UMBRELLA_KNOTS; ++knot) {
        umbrella.slopes[knot] = 50 * std::cos(double(knot * id));
        const double rise = knot ? umbrella.spacing * (umbrella.slopes[knot - 1] + umbrella.slopes[knot]) / 2 : 0;
        umbrella.ln_weights[knot] = knot ? umbrella.ln_weights[knot - 1] + rise : 0;
    }
    return umbrella;
}

// From rest, Verlet's first step moves an atom by dt^2 / 2m times its force. The bond reaches across the box.
static void the_umbrella_pushes_with_its_own_slope_and_from_the_same_velocities() {
    Dimer dimer(new VerletIntegrator(DT));
    dimer.context->setParameter("height", 0);
    CustomBondForce length("r");
    length.addBond(0, 1), length.setUsesPeriodicBoundaryConditions(true);
    bmc::OpenMMUmbrellaEngine engine(*dimer.context, 1, length, 0.31, 0.49, KELVIN);
    for (const uint64_t id : {1, 2}) {
        const bmc::Umbrella umbrella = wavy_umbrella(id);
        for (double r = 0.29; r < 0.5; r += 0.0137) {
            dimer.context->setPositions({{0, 0, 0}, {r - 3, 0, 0}}), dimer.context->setVelocities({{}, {}});
            const State start = engine.save();
            engine.set_umbrella(&umbrella), engine.restore(start), engine.advance(), engine.set_umbrella(nullptr);
            const double moved = dimer.context->getState(State::Positions).getPositions()[0][0];
            const double force = -2 * 12 * moved / (DT * DT), wanted = 0.0083144626 * KELVIN * umbrella.slope(r);
            expect(std::abs(force - wanted) < 1e-6, "the force at " + std::to_string(r));
        }
    }
}

// A stiff spring has kT / 2 of potential energy at any time step. With Maxwell's velocities it would have a third more.
static void drawn_velocities_do_not_heat_a_stiff_mode() {
    constexpr int SPRINGS = 200, DRAWS = 100;
    System system;
    auto *springs = new CustomExternalForce("(x^2 + y^2 + z^2) / 2 / " + std::to_string(DT) + "^2");
    for (int i = 0; i < SPRINGS; ++i) springs->addParticle(system.addParticle(1));
    system.addForce(springs);
    VerletIntegrator integrator(DT);
    Context context(system, integrator, Platform::getPlatformByName("Reference"));
    context.setPositions(std::vector<Vec3>(SPRINGS));
    const auto energy = [](const State &state) { return Reading{state.getPotentialEnergy(), true, false}; };
    bmc::OpenMMEngine engine(context, 1, energy, State::Energy, KELVIN);
    double mean = 0;
    for (int draw = -5; draw < DRAWS; ++draw) {
        engine.draw_velocities(), engine.advance();
        if (draw >= 0) mean += engine.score() / (1.5 * SPRINGS * DRAWS * 0.0083144626 * KELVIN);
    }
    expect(std::abs(mean - 1) < 4 * std::sqrt(2.3 / (3 * SPRINGS * DRAWS)), "the energy is " + std::to_string(mean) + " of kT / 2");
}

// Of many dimers at once, without the adapter. One that has arrived begins again.
static double brute_force_time(int events, double height) {
    constexpr int DIMERS = 50;
    System system;
    std::vector<Vec3> start;
    auto *bonds = new CustomBondForce(BOND);
    bonds->addGlobalParameter("height", height), system.addForce(bonds);
    for (int i = 0; i < DIMERS; ++i) {
        system.addParticle(12), system.addParticle(16), bonds->addBond(2 * i, 2 * i + 1);
        start.insert(start.end(), {Vec3{}, Vec3{0.3, 0, 0}});
    }
    const std::unique_ptr<Integrator> integrator(langevin());
    Context context(system, *integrator, Platform::getPlatformByName("Reference"));
    context.setPositions(start);
    double time = 0;
    for (int arrivals = 0; arrivals < events; time += DIMERS * LEG * DT) {
        integrator->step(LEG);
        std::vector<Vec3> positions = context.getState(State::Positions).getPositions();
        for (size_t i = 0; i < positions.size(); i += 2) {
            const Vec3 apart = positions[i + 1] - positions[i];
            if (apart.dot(apart) <= 0.49 * 0.49) continue;
            std::vector<Vec3> velocities = context.getState(State::Velocities).getVelocities();
            positions[i] = start[i], positions[i + 1] = start[i + 1], velocities[i] = velocities[i + 1] = Vec3{};
            context.setPositions(positions), context.setVelocities(velocities), ++arrivals;
        }
    }
    return time;
}

// Over a lower barrier, a run would only count arrivals.
static void reactive_flux_with_an_umbrella_and_without_has_the_rate_of_brute_force(int events, double rel_error) {
    const double height = 15, time = brute_force_time(events, height);
    Dimer dimer(langevin());
    dimer.context->setParameter("height", height);
    bmc::OpenMMEngine engine = dimer.engine();
    expect_brute_force_rate(engine, BMC_SHOTS_REACTIVE_FLUX, rel_error, events, time);
    const auto text = [&] {
        std::ostringstream xml;
        XmlSerializer::serialize(&dimer.system, "System", xml), XmlSerializer::serialize(dimer.integrator.get(), "Integrator", xml);
        return xml.str();
    };
    const std::string before = text();
    bmc::OpenMMUmbrellaEngine pushed = dimer.umbrella_engine();
    expect_brute_force_rate(pushed, BMC_SHOTS_REACTIVE_FLUX, rel_error, events, time);
    expect(text() == before && dimer.context->getParameters().size() == 1, "the user's system is as it was");
}

int main(int argc, char **argv) try {
    if (argc != 3) return std::puts("usage: EVENTS REL_ERROR"), 2;
    what_cannot_be_saved_is_refused_by_name();
    a_start_outside_a_runs_on_into_it();
    a_score_may_not_join_the_molecules_that_a_barostat_moves();
    a_restore_brings_back_the_box_the_parameters_and_the_integrators_variables();
    a_seed_decides_the_future_and_copies_part_without_one(nullptr);
    a_seed_decides_the_future_and_copies_part_without_one(barostat());
    forked_workers_under_a_barostat_have_their_own_noise();
    reversal_retraces_a_path_without_friction();
    a_nose_hoover_chain_is_drawn_from_its_own_law();
    the_umbrella_pushes_with_its_own_slope_and_from_the_same_velocities();
    drawn_velocities_do_not_heat_a_stiff_mode();
    reactive_flux_with_an_umbrella_and_without_has_the_rate_of_brute_force(std::stoi(argv[1]), std::stod(argv[2]));
    return failures > 0;
} catch (const std::exception &error) {
    return std::printf("FAILED: %s\n", error.what()), 1;
}
