// The dynamics of bmc::OpenMMUmbrellaEngine under an umbrella: see openmm.hpp.
#ifndef BIFURCATION_OPENMM_UMBRELLA_HPP
#define BIFURCATION_OPENMM_UMBRELLA_HPP

#include "openmm_integrators.hpp"

namespace bmc::detail {

// A copy of the plain dynamics, with the umbrella's force. It takes and gives their states, whose velocities lag by a kick of
// the plain forces alone.
class UmbrellaDynamics {
public:
    UmbrellaDynamics(OpenMM::Context &plain, const OpenMM::Force &score, const Umbrella &umbrella, double kt, std::mt19937_64 &random)
        : system_(OpenMM::XmlSerializer::clone(plain.getSystem())),
          integrator_(OpenMM::XmlSerializer::clone(plain.getIntegrator())), kt_(kt), id_(umbrella.id) {
        const int group = own_group(*system_, scheme_of(*integrator_).value());
        // OpenMM's splines would not be the energy that the run counts with.
        force_ = new OpenMM::CustomCVForce(
            "table(row) + part * (table(row + 1) + part * table(row + 2)); row = 5 + 3 * knot; part = place - knot;"
            " knot = max(-1, min(floor(place), " + std::to_string(BMC_UMBRELLA_KNOTS - 1) + "));"
            " place = (score - table(0)) / table(1)");
        system_->addForce(force_), force_->setForceGroup(group), groups_ = int(1u << group);
        force_->addCollectiveVariable("score", OpenMM::XmlSerializer::clone(score));
        force_->addTabulatedFunction("table", table_ = new OpenMM::Discrete1DFunction(table_of(umbrella)));
        integrator_->setIntegrationForceGroups(plain.getIntegrator().getIntegrationForceGroups() | groups_);
        const NewSeeds seeds(*system_, *integrator_, random);
        context_ = context_like(plain, *system_, *integrator_);
    }

    OpenMM::Context &context() { return *context_; }

    void restore(const OpenMM::State &state, const Umbrella &umbrella) {
        if (umbrella.id != id_) {
            table_->setFunctionParameters(table_of(umbrella)), force_->updateParametersInContext(*context_);
            id_ = umbrella.id;
        }
        context_->setState(state);
        context_->setVelocities(plus(state.getVelocities(), -1, Velocities(*context_).lag(groups_)));
    }

    void copy_state_to(OpenMM::Context &plain) const {
        using OpenMM::State;
        const State state = context_->getState(State::Positions | State::Velocities | State::IntegratorParameters);
        plain.setState(state), plain.setVelocities(plus(state.getVelocities(), 1, Velocities(*context_).lag(groups_)));
    }

private:
    // The first knot, the spacing, and then a parabola for each piece: the one below the first knot, and the one above each.
    std::vector<double> table_of(const Umbrella &umbrella) const {
        const double *slopes = umbrella.slopes, *weights = umbrella.ln_weights, unit = -kt_ * umbrella.spacing;
        std::vector<double> table = {umbrella.low, umbrella.spacing, -kt_ * weights[0] - unit * slopes[0], unit * slopes[0], 0};
        for (size_t knot = 0; knot < BMC_UMBRELLA_KNOTS; ++knot) {
            const double next = slopes[std::min<size_t>(knot + 1, BMC_UMBRELLA_KNOTS - 1)];
            table.insert(table.end(), {-kt_ * weights[knot], unit * slopes[knot], unit * (next - slopes[knot]) / 2});
        }
        return table;
    }

    // A free one, for its share of the lag. But multiple time steps know only theirs, and have no lag.
    static int own_group(const OpenMM::System &system, const Scheme &scheme) {
        if (!scheme.lags) return std::ilogb(unsigned(scheme.kicks.back().groups));
        // The last group is the sign bit of a mask.
        for (int group = 30; group >= 0; --group) {
            bool is_used = false;
            for (int i = 0; i < system.getNumForces(); ++i) {
                const auto *nonbonded = dynamic_cast<const OpenMM::NonbondedForce *>(&system.getForce(i));
                is_used |= system.getForce(i).getForceGroup() == group;
                is_used |= nonbonded && nonbonded->getReciprocalSpaceForceGroup() == group;
            }
            if (!is_used) return group;
        }
        throw Error(BMC_ERROR_UNSUPPORTED, "the system uses every force group below 31, and the umbrella needs one");
    }

    std::unique_ptr<OpenMM::System> system_;
    std::unique_ptr<OpenMM::Integrator> integrator_;
    std::unique_ptr<OpenMM::Context> context_;
    // The system owns these.
    OpenMM::CustomCVForce *force_;
    OpenMM::Discrete1DFunction *table_;
    double kt_;
    uint64_t id_;
    int groups_;
};

}  // namespace bmc::detail

#endif
