// OpenMM as an engine for bmc::EnginePassage. docs/openmm.md says what a System may hold.
#ifndef BIFURCATION_OPENMM_HPP
#define BIFURCATION_OPENMM_HPP

#include "openmm_setup.hpp"
#include "openmm_umbrella.hpp"

namespace bmc {

// For any score. If it can be written as a Force, OpenMMUmbrellaEngine takes a tenth of the legs.
class OpenMMEngine {
public:
    struct Reading {
        double score;
        bool in_a, in_b;
        // Always as many, or none.
        std::vector<double> features = {};
    };
    using Reader = std::function<Reading(const OpenMM::State &)>;

    // The context holds the start, and must outlive the engine. A leg has `steps` steps. After each, `read` gets
    // a State with the data that `types` names. Dynamics without a thermostat need the `kelvin` at which to draw velocities.
    // It throws with all that rules out a run.
    OpenMMEngine(OpenMM::Context &context, int steps, Reader read, int types = OpenMM::State::Positions, double kelvin = 0)
        : context_(context), setup_(context, kelvin), steps_(steps), read_(std::move(read)), types_(types) {
        if (steps < 1) throw Error(BMC_ERROR_ARGUMENT, "steps is " + std::to_string(steps) + ": a leg must have at least 1");
        if (!(kelvin >= 0 && std::isfinite(kelvin))) {
            throw Error(BMC_ERROR_ARGUMENT, "kelvin is " + std::to_string(kelvin) + ": must be above 0, or left out");
        }
        try {
            forces();
        } catch (const OpenMM::OpenMMException &error) {
            throw Error(BMC_ERROR_ARGUMENT, std::string("the context has no start, so call setPositions: ") + error.what());
        }
        detail::Reasons faults = setup_.faults();
        if (setup_.scheme()) {
            why_forward_only_ = detail::joined(setup_.obstacles_to_reversal());
            if (!setup_.has_noise() && !why_forward_only_.empty()) {
                faults.push_back("without noise, copies of a state never part but by two-way shots, and " + why_forward_only_);
            }
            add_faults_in_motion(faults);
        }
        if (faults.empty()) return;
        throw Error(setup_.has_two_temperatures() ? BMC_ERROR_ARGUMENT : BMC_ERROR_UNSUPPORTED,
                    "this context cannot be used as it is: " + detail::joined(faults));
    }

    double advance() {
        const double before = time_;
        moving().getIntegrator().step(steps_), look();
        return time_ - before;
    }

    double score() const { return reading_.score; }
    bool in_a() const { return reading_.in_a; }
    bool in_b() const { return reading_.in_b; }
    const std::vector<double> &features() const { return reading_.features; }

    // It has the box and the time too. Unlike a checkpoint of OpenMM's, a State leaves the noise to run on.
    OpenMM::State save() const {
        if (is_pushed_) pushed_->copy_state_to(context_);
        return context_.getState(WHOLE_STATE);
    }

    void restore(const OpenMM::State &state) {
        is_pushed_ = false;
        if (std::exchange(has_new_seed_, false)) take_seed();
        if (umbrella_) {
            if (!pushed_) pushed_ = std::make_shared<detail::UmbrellaDynamics>(context_, score_->first(), *umbrella_, setup_.kt(), random_);
            pushed_->restore(state, *umbrella_), is_pushed_ = true;
        }
        // Under the umbrella too, since the parameters are saved from here.
        context_.setState(state), look();
    }

    // It takes effect with the next restore. A new seed takes a new context, which is too slow to make for every
    // shot. Each pass needs one, even though a barostat must then tune its moves again: the first seed is the same
    // in all workers, which would otherwise share their noise.
    void reseed(uint64_t seed, bool is_new_pass) {
        random_.seed(seed);
        if (!was_seeded_ || is_new_pass) has_new_seed_ = true;
    }

    int32_t reversal() const { return why_forward_only_.empty() ? BMC_REVERSAL_VELOCITIES : BMC_REVERSAL_NONE; }
    // What rules out two-way shots, or nothing.
    const std::string &why_forward_only() const { return why_forward_only_; }

    // From the integrator's own law, in which stiff modes are colder than by Maxwell's. A thermostat's are drawn too.
    void draw_velocities() { require_two_way(), detail::Velocities(moving()).draw(setup_.kt(), random_), look(); }
    void reverse() { require_two_way(), detail::Velocities(moving()).reverse(), look(); }

    // Runs on until the state is in A. A run for a rate begins with this.
    void enter_a(uint64_t seed) {
        // Many times what a swing takes. Dynamics without a thermostat need draws to reach the temperature.
        constexpr int MOST_LEGS = 4096, LEGS_BETWEEN_DRAWS = 32;
        if (look(), in_a()) return;
        const std::string start_is = "the start, with score " + std::to_string(score()) + ", is ";
        if (in_b()) throw Error(BMC_ERROR_ARGUMENT, start_is + "in B: the score must rise from the start to B");
        const OpenMM::State start = save();
        reseed(seed, true), restore(start);
        for (int leg = 0; leg < MOST_LEGS; ++leg) {
            const bool has_arrived = in_b();
            if (has_arrived) restore(start);
            if (why_forward_only_.empty() && (has_arrived || leg % LEGS_BETWEEN_DRAWS == 0)) draw_velocities();
            if (advance(), in_a()) return;
        }
        restore(start);
        throw Error(BMC_ERROR_ARGUMENT, start_is + "outside A, and so are the " + std::to_string(MOST_LEGS) + " legs after it: widen A");
    }

protected:
    OpenMMEngine(OpenMM::Context &context, int steps, const std::shared_ptr<detail::ForcesAlone> &score,
                 std::function<Reading(const OpenMM::State &, double)> read, int types, double kelvin)
        : OpenMMEngine(context, steps, scored(score, std::move(read)), types | OpenMM::State::Positions, kelvin) {
        // Each molecule that is lost changes the pressure as one particle of an ideal gas would.
        constexpr size_t MOST_JOINS = 3;
        score_ = score;
        if (why_forward_only_.empty() && setup_.has_barostat() && score->joins() > MOST_JOINS) {
            throw Error(BMC_ERROR_UNSUPPORTED,
                        "the score's force joins molecules, which a barostat would move as one: use a CustomCompoundBondForce");
        }
    }

    // Taking it away brings the state back to the user's context.
    void set_umbrella(const Umbrella *umbrella) {
        if (umbrella) require_two_way();
        umbrella_ = umbrella ? std::optional(*umbrella) : std::nullopt;
        if (umbrella || !std::exchange(is_pushed_, false)) return;
        try {
            pushed_->copy_state_to(context_);
        } catch (const OpenMM::OpenMMException &) {
            // OpenMM refuses to read a state that has blown up, and the run has heard of that already.
        }
    }

private:
    static constexpr int WHOLE_STATE = OpenMM::State::Positions | OpenMM::State::Velocities |
                                       OpenMM::State::Parameters | OpenMM::State::IntegratorParameters;

    static Reader scored(std::shared_ptr<detail::ForcesAlone> score, std::function<Reading(const OpenMM::State &, double)> read) {
        return [score, read](const OpenMM::State &state) {
            const double value = score->at(state, state.getPositions(), OpenMM::State::Energy).getPotentialEnergy();
            Reading reading = read(state, value);
            return reading.score = value, reading;
        };
    }

    void require_two_way() const {
        if (!why_forward_only_.empty()) throw Error(BMC_ERROR_UNSUPPORTED, "cannot use two-way shots: " + why_forward_only_);
    }

    void take_seed() {
        const detail::NewSeeds seeds(context_.getSystem(), context_.getIntegrator(), random_);
        pushed_.reset(), context_.reinitialize(), was_seeded_ = true;
    }

    OpenMM::Context &moving() const { return is_pushed_ ? pushed_->context() : context_; }

    void look() {
        // All but the positions would show the umbrella.
        const bool is_copied = is_pushed_ && types_ != OpenMM::State::Positions;
        if (is_copied) pushed_->copy_state_to(context_);
        const OpenMM::State state = (is_copied ? context_ : moving()).getState(types_);
        reading_ = read_(state), time_ = state.getTime();
    }

    detail::Vectors forces() const {
        return context_.getState(OpenMM::State::Forces, false, context_.getIntegrator().getIntegrationForceGroups()).getForces();
    }

    // A state must have the forces that it had, after the engine has been elsewhere. And no parameter may follow a clock.
    void add_faults_in_motion(detail::Reasons &faults) {
        constexpr double TOLERANCE = 1e-3;  // It allows for single precision.
        const OpenMM::State start = save();
        look(), advance();
        const OpenMM::State saved = save();
        const detail::Vectors first = forces();
        advance(), restore(saved);
        const double miss = detail::largest(detail::plus(forces(), -1, first));
        restore(start), advance();
        const OpenMM::State again = save();
        restore(start);
        if (!std::isfinite(miss)) throw Error(BMC_ERROR_NOT_FINITE, "the system blows up within a leg: minimize its energy first");
        if (miss > TOLERANCE * detail::largest(first)) {
            faults.push_back("a restored state has other forces than before: remove the force that depends on the past");
        }
        for (const auto &[name, value] : saved.getParameters()) {
            const bool follows_clock = again.getParameters().at(name) == value && value != start.getParameters().at(name);
            if (!follows_clock || again.getPositions() == saved.getPositions()) continue;
            faults.push_back("the integrator changes " + name + " with the time, so there is no one rate: hold it constant");
        }
    }

    OpenMM::Context &context_;
    detail::Setup setup_;
    int steps_;
    Reader read_;
    int types_;
    std::string why_forward_only_;
    std::mt19937_64 random_;
    Reading reading_{};
    double time_ = 0;
    bool has_new_seed_ = false, was_seeded_ = false;
    std::shared_ptr<detail::ForcesAlone> score_;
    std::optional<Umbrella> umbrella_;
    std::shared_ptr<detail::UmbrellaDynamics> pushed_;
    // Whether the state is in those dynamics, and not in the user's context.
    bool is_pushed_ = false;
};

// For a score that is the energy of a Force. An umbrella then pushes along it, in a copy of the context. The force is
// copied too, and should be in no System.
class OpenMMUmbrellaEngine : public OpenMMEngine {
public:
    // A is where the score is below `a`, and B where it is above `b`.
    OpenMMUmbrellaEngine(OpenMM::Context &context, int steps, const OpenMM::Force &score, double a, double b, double kelvin = 0)
        : OpenMMUmbrellaEngine(context, steps, score, between(a, b), OpenMM::State::Positions, kelvin) {}

    // For other regions, or features. `read` gets the score too, and must read no context itself.
    OpenMMUmbrellaEngine(OpenMM::Context &context, int steps, const OpenMM::Force &score,
                         std::function<Reading(const OpenMM::State &, double)> read,
                         int types = OpenMM::State::Positions, double kelvin = 0)
        : OpenMMEngine(context, steps, std::make_shared<detail::ForcesAlone>(context, std::vector{&score}), std::move(read), types,
                       kelvin) {}

    using OpenMMEngine::set_umbrella;

private:
    static std::function<Reading(const OpenMM::State &, double)> between(double a, double b) {
        if (!(a < b)) throw Error(BMC_ERROR_ARGUMENT, "a is not below b: the score must rise from A to B");
        return [a, b](const OpenMM::State &, double score) { return Reading{score, score < a, score > b}; };
    }
};

}  // namespace bmc

#endif
