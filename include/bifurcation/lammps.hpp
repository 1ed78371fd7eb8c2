// LAMMPS as an engine for bmc::EnginePassage. docs/lammps.md says what a script may hold.
//
// If LAMMPS runs on several ranks, each must make the same calls, and each gets the same answers.
#ifndef BIFURCATION_LAMMPS_HPP
#define BIFURCATION_LAMMPS_HPP

#include <chrono>

#include "lammps_maxwell.hpp"
#include "lammps_score.hpp"
#include "lammps_state.hpp"

namespace bmc {

struct LammpsSettings {
    // The input script, which leaves the system at the start, with its integrator and any thermostat defined.
    std::string script;
    // Formulas of equal-style variables, such as "c_distance" and "v_angle < 30". True is anything but 0.
    std::string score, in_a, in_b;
    // The steps of a leg.
    int steps = 10;
    // The script's log, of this engine alone. What LAMMPS says later is in recent_log(), which stays short.
    std::string log = "log.lammps";
    // Formulas as for the score, from which a run learns a better one and finds hidden routes.
    std::vector<std::string> features = {};
    // For a script with no thermostat: the one at which velocities are drawn.
    double temperature = 0;
    // In place of the formula for the score. Unlike that, it can have an umbrella.
    std::shared_ptr<LammpsScore> own_score = nullptr;
    // In place of the formulas for A and B: A is where the score is below the first, and B where it is above the second.
    std::optional<double> a_edge = {}, b_edge = {};

    std::string recent_log() const { return log + ".recent"; }
};

class LammpsEngine {
public:
    using State = LammpsState;

    // The time that LAMMPS has spent on legs, and on neighbour lists and forces after restores.
    struct Seconds {
        double legs = 0, restores = 0;
    };

    // Runs the script in `lammps`, a fresh handle that must outlive the engine, and checks that a restore is faithful.
    LammpsEngine(void *lammps, LammpsSettings settings)
        : library_(lammps), settings_(validated(std::move(settings))), script_(run_script()),
          dynamics_(library_, script_, settings_.temperature) {
        const int steps = settings_.steps;
        review_formulas(), take_over();
        const State start = save();
        // A start at rest would pass any check.
        run(CHECK_STEPS);
        const State stirred = save();
        maxwell_.emplace(library_, dynamics_), why_forward_only_ = maxwell_->why_not();
        check_restore(stirred);
        if (why_forward_only_.empty() && !retraces(stirred)) why_forward_only_ = "the forces depend on the velocities";
        require(why_forward_only_.empty() || has_noise(),
                "copies of a state would never part: the script has no noise, and velocities cannot be drawn, since " +
                    why_forward_only_ + ". Add a fix langevin, with a long damping time", BMC_ERROR_UNSUPPORTED);
        note_temperature();
        if (pusher_) pusher_->prepare(maxwell_->temperature() * library_.global("boltz"), maxwell_->inertias());
        has_bath_ = has_new_seed_ = true, define_leg(steps), restore(start);
    }

    LammpsEngine(const LammpsEngine &) = delete;
    LammpsEngine &operator=(const LammpsEngine &) = delete;

    double advance() { return run(settings_.steps), settings_.steps * timestep(); }
    double score() const { return readings_[SCORE]; }
    bool in_a() const { return settings_.a_edge ? score() < *settings_.a_edge : readings_[IN_A] != 0; }
    bool in_b() const { return settings_.b_edge ? score() > *settings_.b_edge : readings_[IN_B] != 0; }
    const std::vector<double> &features() const { return features_; }

    // The umbrella's force is not in it.
    State save() const {
        State state{library_.box(), library_.gather("x", 3), library_.gather("v", 3), library_.gather("f", 3),
                    library_.gather<int>("image", 1), extras_->save()};
        for (size_t i = 0; pusher_ && i < state.forces.size(); ++i) state.forces[i] -= pusher_->forces()[i];
        if (keeps_readings_) state.readings = readings_;
        state.step = period_ > 1 ? step_ % std::lcm<int64_t>(period_, settings_.steps) : 0;
        return state;
    }

    void restore(const State &state) {
        if (std::exchange(has_new_seed_, false)) define_thermostats();
        set_up(state);
        if (keeps_readings_ && state.readings.size() == readings_.size()) show(state.readings);
    }

    // It takes effect with the next restore.
    void reseed(uint64_t seed, bool /* is_new_pass */) { random_.seed(seed), has_new_seed_ = true; }

    int32_t reversal() const { return why_forward_only_.empty() ? BMC_REVERSAL_VELOCITIES : BMC_REVERSAL_NONE; }
    // What rules out two-way shots, or nothing.
    const std::string &why_forward_only() const { return why_forward_only_; }
    // Without it, copies of a state part only by drawn velocities, and so only reactive flux can give a rate.
    bool has_noise() const { return dynamics_.has(&Fix::noise); }
    // What has been changed in the script's dynamics, in a sentence each.
    const std::vector<std::string> &notes() const { return dynamics_.notes; }

    // The forces stay. Their thermostat's part is the difference of the velocities half a step either side, and the
    // velocity is their mean: in equilibrium the two are uncorrelated, and only the mean turns round with time. So do
    // the variables of Nose-Hoover chains, which are as independent of the velocities.
    void draw_velocities() {
        require_equilibrium();
        State state = save();
        state.velocities = maxwell_->velocities(random_);
        if (maxwell_->has_spins()) Extras::set_spins(state.more, maxwell_->spins(random_));
        if (dynamics_.has_style("shake") && dynamics_.has(&Fix::is_nose_hoover) && !has_noise()) project_onto_bonds(state);
        change_velocities(state, !dynamics_.has(&Fix::is_constraint));
    }

    void reverse() {
        require_equilibrium();
        State state = save();
        for (double &velocity : state.velocities) velocity = -velocity;
        extras_->reverse(state.more), change_velocities(state, true);
    }

    // Restores the state, and gives its potential energy.
    double energy(const State &state) {
        command("thermo_style custom step pe"), restore(state);
        const double found = library_.checked(lammps_get_thermo(library_.handle(), "pe"));
        command("thermo_style custom step"), restore(state);
        return found;
    }

    double timestep() const { return library_.global("dt"); }
    Seconds seconds() const { return seconds_; }
    void reset_seconds() { seconds_ = {}; }

    // The fixes, the time step and the leg, as text that differs if they do.
    std::string dynamics() const {
        using namespace detail::lammps;
        std::string text = std::to_string(settings_.steps) + " steps of " + digits(timestep());
        for (const Fix &fix : dynamics_.fixes) {
            Words changes;
            for (const Words &change : fix.changes) {
                if (change[0] == "fix_modify") changes.push_back(join(change));
            }
            text += '\n' + join(fix.words) + join(changes);
        }
        return has_noise() ? text : text + "\nat " + digits(dynamics_.temperature);
    }

    // For output, such as write_dump. Restore a state before the next leg.
    void command(const std::string &line) const { library_.command(line); }

protected:
    using Fix = detail::lammps::Fix;

    // The engine stays in its state.
    void set_leg(int steps) {
        const State state = save();
        define_leg(steps), restore(state);
    }

    bool can_push() const { return pusher_ && !dynamics_.is_respa && why_forward_only_.empty(); }

    // It takes effect with the next restore.
    void push(const Umbrella *umbrella) {
        require(!umbrella || can_push(), "an umbrella needs own_score, equilibrium and run_style verlet", BMC_ERROR_UNSUPPORTED);
        if (pusher_) pusher_->set_umbrella(umbrella);
    }

    detail::lammps::Library library_;
    LammpsSettings settings_;
    detail::lammps::Script script_;
    detail::lammps::Dynamics dynamics_;
    std::optional<detail::lammps::Maxwell> maxwell_;

private:
    using Extras = detail::lammps::Extras;

    static void require(bool holds, const std::string &text, int32_t code = BMC_ERROR_ARGUMENT) {
        detail::lammps::require(holds, text, code);
    }

    static constexpr int CHECK_STEPS = 5;
    enum { SCORE, IN_A, IN_B, FIRST_FEATURE };

    static LammpsSettings validated(LammpsSettings settings) {
        require(settings.steps > 0, "steps is " + std::to_string(settings.steps) + ": a leg must have at least 1");
        require(settings.temperature >= 0 && std::isfinite(settings.temperature), "the temperature must be a number above 0");
        require(settings.score.empty() == bool(settings.own_score) && settings.in_a.empty() == settings.a_edge.has_value() &&
                    settings.in_b.empty() == settings.b_edge.has_value(),
                "the score, A and B each need a formula, or else own_score, a_edge and b_edge");
        return settings;
    }

    static std::string variable(size_t reading) { return "bmc_reading_" + std::to_string(reading); }

    void require_equilibrium() const {
        require(why_forward_only_.empty(), "two-way shots are not valid: " + why_forward_only_, BMC_ERROR_UNSUPPORTED);
    }

    void open_log(const std::string &path) { command("log " + detail::lammps::as_word(path)); }

    detail::lammps::Script run_script() {
        command("echo none"), open_log(settings_.log);
        detail::lammps::Script script(library_, settings_.script);
        open_log(settings_.recent_log());
        require(library_.setting("tagint") == sizeof(int) && library_.setting("imageint") == sizeof(int),
                "this LAMMPS was built with 64-bit atom IDs", BMC_ERROR_UNSUPPORTED);
        require(library_.atoms() > 0, "the script makes no atoms");
        for (const std::string &dump : library_.ids("dump")) command("undump " + dump);
        command("thermo_style custom step");
        return script;
    }

    // This ends the review of the script, so that all its faults are named at once.
    void review_formulas() {
        formulas_ = {settings_.score, settings_.in_a, settings_.in_b};
        formulas_.insert(formulas_.end(), settings_.features.begin(), settings_.features.end());
        for (const std::string &formula : formulas_) {
            const auto dependence = detail::lammps::Dependence(dynamics_.definitions()).of_formula(formula);
            dynamics_.refuse_if_outside_state("the formula " + formula, dependence);
            may_read_velocities_ = may_read_velocities_ || dependence.may_read_velocities();
            may_read_energies_ = may_read_energies_ || dependence.may_read_energies();
        }
        dynamics_.throw_refusals();
    }

    void take_over() {
        // Neither the neighbours nor the order in which atoms get their noise may depend on earlier trials.
        command("neigh_modify every 1 delay 0 check yes once no"), command("atom_modify sort 0 0");
        command("restart 0"), command("timer timeout off"), command("thermo 0");
        if (settings_.own_score) pusher_.emplace(library_, *settings_.own_score);
        if (pusher_ && !dynamics_.is_respa) pusher_->add_fix(), dynamics_.move_behind_all_forces();
        for (size_t i = 0; i < formulas_.size(); ++i) {
            if (!formulas_[i].empty()) command("variable " + variable(i) + " equal " + detail::lammps::as_word(formulas_[i]));
        }
        period_ = dynamics_.period(), keeps_readings_ = dynamics_.has_inexact_set_up();
        define_leg(1), run_no_steps(library_.gather("v", 3));
        extras_.emplace(library_, dynamics_);
    }

    // Between runs, a variable can use only the computes that the last step has used. The thermodynamic output would
    // use them at the first step of each run as well. A current LAMMPS computes them when asked, but for energies.
    void define_leg(int steps) {
        constexpr int COMPUTES_BETWEEN_RUNS = 20230802;
        settings_.steps = steps;
        if (lammps_version(library_.handle()) >= COMPUTES_BETWEEN_RUNS && !may_read_energies_) return;
        std::string all = "step";
        for (size_t i = 0; i < formulas_.size(); ++i) all += formulas_[i].empty() ? "" : " ${" + variable(i) + "}";
        command("fix bmc_look all print " + std::to_string(steps) + " '" + all + "' screen no");
    }

    void note_temperature() {
        using detail::lammps::digits;
        if (std::abs(maxwell_->temperature() - dynamics_.temperature) <= 1e-3 * dynamics_.temperature) return;
        dynamics_.notes.push_back("the thermostat counts other degrees of freedom than those that move, so their temperature is " +
                                  digits(maxwell_->temperature(), 5) + ", and not " + digits(dynamics_.temperature, 5));
    }

    // With no bath, they have neither noise nor drag.
    void define_thermostats() {
        constexpr uint64_t SEEDS = 800000000;  // LAMMPS adds the rank, and allows 900,000,000.
        for (Fix fix : dynamics_.fixes) {
            if (!fix.noise()) continue;
            std::string *arguments = &fix.words[fix.noise()];
            arguments[3] = std::to_string(1 + random_() % SEEDS);
            if (!has_bath_) arguments[0] = arguments[1] = "0", arguments[2] = "1e100";
            dynamics_.define(fix);
        }
    }

    double timed(const std::string &line) {
        const auto began = std::chrono::steady_clock::now();
        command(line);
        if (pusher_) pusher_->throw_any_error();
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    }

    // The one place that builds neighbour lists and computes forces outside a step.
    void set_up(const State &state, bool keeps_forces = true) {
        const size_t atoms = library_.atoms();
        require(state.images.size() == atoms && state.positions.size() == 3 * atoms && state.velocities.size() == 3 * atoms &&
                    state.forces.size() == 3 * atoms, "the state has another number of atoms than the script");
        require(state.more.size() == extras_->size() && state.step >= 0 && state.step < int64_t(1) << 62,
                "the state is of other fixes than the script's");
        // GJF goes on from positions and velocities alone, once it has forgotten its last noise. And the forces of
        // constraints answer all others, the umbrella's among them.
        const bool is_gjf = dynamics_.has(&Fix::is_gjf);
        if (is_gjf) define_thermostats();
        keeps_forces = keeps_forces && !is_gjf && !(pusher_ && dynamics_.has(&Fix::is_constraint));
        library_.set_box(state.box), extras_->put_back(state.more);
        library_.scatter("x", 3, state.positions.data()), library_.scatter("v", 3, state.velocities.data());
        library_.scatter("image", 1, state.images.data());
        // A run hands atoms only to the next rank, and this to any.
        if (library_.setting("world_size") > 1) command("displace_atoms all move 0 0 0 units box");
        step_ = state.step - state.step % settings_.steps;
        run_no_steps(state.velocities), extras_->put_back_atoms(state.more);
        if (!keeps_forces) return;
        std::vector<double> forces = state.forces;
        for (size_t i = 0; pusher_ && i < forces.size(); ++i) forces[i] += pusher_->forces()[i];
        library_.scatter("f", 3, forces.data());
    }

    // GJF leaves velocities of its own with the atoms, and does not read them again.
    void run_no_steps(const std::vector<double> &velocities) {
        command("reset_timestep " + std::to_string(step_)), seconds_.restores += timed("run 0 post no"), look();
        if (dynamics_.has(&Fix::is_gjf)) library_.scatter("v", 3, velocities.data());
    }

    void change_velocities(const State &state, bool keeps_forces) {
        if (!may_read_velocities_ && !dynamics_.remembers_velocities()) {
            return library_.scatter("v", 3, state.velocities.data()), void(extras_->put_back_atoms(state.more));
        }
        const std::vector<double> before = readings_;
        set_up(state, keeps_forces);
        if (!may_read_velocities_) show(before);
    }

    // SHAKE removes the velocities along bonds only in the first step, by when a Nose-Hoover thermostat has taken them
    // for heat. The part of its force that is odd in the velocities does so in half a step.
    void project_onto_bonds(State &state) {
        const std::vector<double> before = readings_;
        std::vector<double> forces[2];
        for (std::vector<double> &found : forces) {
            for (double &velocity : state.velocities) velocity = -velocity;
            set_up(state, false), found = library_.gather("f", 3);
        }
        const double kick = timestep() * library_.global("ftm2v") / 4;
        for (size_t i = 0; i < state.velocities.size(); ++i) {
            if (const double mass = maxwell_->inertias()[i]; mass > 0) state.velocities[i] += kick * (forces[1][i] - forces[0][i]) / mass;
        }
        show(before);
    }

    // rRESPA drops its forces at the end of a run.
    void run(int steps) {
        constexpr uint64_t RUNS_IN_LOG = 1024;
        if (++runs_ % RUNS_IN_LOG == 0) open_log(settings_.recent_log());
        seconds_.legs += timed("run " + std::to_string(steps) + (dynamics_.is_respa ? " post no" : " pre no post no"));
        step_ += steps, look();
    }

    void look() {
        std::vector<double> found(formulas_.size());
        for (size_t i = 0; i < found.size(); ++i) {
            if (!formulas_[i].empty()) found[i] = library_.number(variable(i));
            if (!std::isfinite(found[i])) throw Error(BMC_ERROR_NOT_FINITE, formulas_[i] + " is not a finite number");
        }
        if (pusher_) found[SCORE] = pusher_->score();
        show(found);
    }

    void show(const std::vector<double> &readings) {
        readings_ = readings, features_.assign(readings.begin() + FIRST_FEATURE, readings.end());
    }

    // The tolerance allows for single precision, and for a mesh of k-space that is chosen anew for the box. Forces
    // that cancel leave only rounding.
    static bool agree(const std::vector<double> &first, const std::vector<double> &second) {
        constexpr double TOLERANCE = 1e-3, ROUNDING = 1e-10;
        double largest = 0, miss = 0;
        for (size_t i = 0; i < first.size(); ++i) {
            require(std::isfinite(first[i] - second[i]), "the system blows up within a few steps", BMC_ERROR_NOT_FINITE);
            largest = std::max(largest, std::abs(first[i])), miss = std::max(miss, std::abs(first[i] - second[i]));
        }
        return miss <= TOLERANCE * largest + ROUNDING;
    }

    // Without the bath, a restored state must go on as it did the first time. The first is at a late step and the
    // second at an early one, which exposes forces that depend on the step in ways that the script does not show.
    void check_restore(State from) {
        constexpr int64_t LATE_STEP = 1000003;
        from.step += LATE_STEP * period_;
        has_bath_ = false, define_thermostats(), set_up(from), run(CHECK_STEPS);
        const State saved = save();
        run(CHECK_STEPS);
        const State first = save();
        run(CHECK_STEPS), set_up(saved), run(CHECK_STEPS);
        const State second = save();
        require(agree(first.forces, second.forces) && agree(first.velocities, second.velocities),
                "a restored state does not go on as it did before: the forces must not depend on time, on the past, or on "
                "random numbers other than the thermostat's. If charges or constraints are iterated, tighten their tolerance",
                BMC_ERROR_UNSUPPORTED);
    }

    // Without the bath, a reversed path must lead back. A pair style may have a friction of its own.
    bool retraces(const State &from) {
        set_up(from), run(CHECK_STEPS);
        const std::vector<double> before = save().velocities;
        run(CHECK_STEPS), reverse(), run(CHECK_STEPS), reverse();
        return agree(before, save().velocities);
    }

    std::optional<Extras> extras_;
    std::optional<detail::lammps::Pusher> pusher_;
    // Of the score, A, B and the features. Those that need none are empty.
    std::vector<std::string> formulas_;
    std::vector<double> readings_, features_;
    std::string why_forward_only_;
    std::mt19937_64 random_;
    Seconds seconds_;
    uint64_t runs_ = 0;
    int64_t step_ = 0, period_ = 1;
    bool has_bath_ = true, has_new_seed_ = false, keeps_readings_ = false, may_read_velocities_ = false, may_read_energies_ = false;
};

// With `own_score`, reactive flux pushes along it, for a tenth of the legs or less.
class LammpsUmbrellaEngine : public LammpsEngine {
public:
    LammpsUmbrellaEngine(void *lammps, LammpsSettings settings) : LammpsEngine(lammps, std::move(settings)) {
        detail::lammps::require(can_push(), "an umbrella needs own_score, equilibrium and run_style verlet" +
                                (why_forward_only().empty() ? "" : ", but " + why_forward_only()), BMC_ERROR_UNSUPPORTED);
    }

    void set_umbrella(const Umbrella *umbrella) { push(umbrella); }
};

}  // namespace bmc

#endif
