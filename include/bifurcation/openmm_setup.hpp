// What a set-up of OpenMM allows, for openmm.hpp. The Python package judges alike, and one list of set-ups tests both.
#ifndef BIFURCATION_OPENMM_SETUP_HPP
#define BIFURCATION_OPENMM_SETUP_HPP

#include "openmm_fields.hpp"
#include "openmm_integrators.hpp"

namespace bmc::detail {

using Reasons = std::vector<std::string>;

inline std::string joined(const Reasons &reasons) {
    std::string text;
    for (const std::string &reason : reasons) text += (text.empty() ? "" : "; ") + reason;
    return text;
}

class Setup {
public:
    // `kelvin` is the user's, or 0.
    Setup(OpenMM::Context &context, double kelvin) : context_(context), given_kelvin_(kelvin) {}

    std::optional<Scheme> scheme() const { return scheme_of(context_.getIntegrator()); }
    bool has_noise() const { return scheme().value_or(Scheme{}).has_noise || collision_chance() > 0; }
    bool has_barostat() const { return !barostats().empty(); }
    bool has_two_temperatures() const { return given_kelvin_ > 0 && thermostats_kelvin() > 0; }

    // That of the positions' law. Andersen's collisions come before a whole kick, and not in its middle. That is as if the forces
    // were stronger, and so the system colder, by half their chance.
    double kt() const { return GAS_CONSTANT * kelvin() * (1 - collision_chance() / 2); }

    // What rules out any run, and shows without a step.
    Reasons faults() const {
        Reasons found;
        if (has_two_temperatures()) found.push_back("the thermostat has its own temperature: leave out kelvin");
        if (!scheme()) found.push_back(integrator_name() + " has a state that cannot be saved: " + replacement());
        for (const OpenMM::Force *force : forces<OpenMM::Force>()) {
            if (is_openmms_own(*force)) continue;
            found.push_back(force->getName() + " is from a plugin, and may keep a state of its own: write it as a custom force");
        }
        return found;
    }

    // What rules out two-way shots, for an integrator with a scheme.
    Reasons obstacles_to_reversal() const {
        // The correction for Andersen's collisions is of first order in their chance, so the second is then below 1%.
        constexpr double MOST_COLLISION_CHANCE = 0.1;
        const Scheme own = scheme().value();
        const std::string name = integrator_name();
        Reasons found;
        if (own.kicks.empty()) {
            found.push_back(name + " cannot be reversed: use LangevinMiddleIntegrator, with the same friction");
        } else if (kelvin() == 0) {
            found.push_back(name + " has no temperature at which to draw velocities: give a temperature, as the last argument");
        }
        if (collision_chance() > 0 && (own.kelvin > 0 || (!own.kicks.empty() && !own.lags))) {
            found.push_back("AndersenThermostat is reversed only with VerletIntegrator: use that, or one thermostat of " + name + "'s kind");
        } else if (collision_chance() > MOST_COLLISION_CHANCE) {
            found.push_back("AndersenThermostat hits an atom more than once in ten steps: shorten the step");
        }
        if (collision_chance() > 0 && has_barostat()) {
            found.push_back("AndersenThermostat beside a barostat gives shots too low a rate: use LangevinMiddleIntegrator in its place");
        }
        for (const auto &[barostat, its_kelvin] : barostats()) {
            if (kelvin() == 0 || std::abs(its_kelvin / kelvin() - 1) <= 1e-5) continue;
            std::ostringstream text;
            text << barostat << " is at " << its_kelvin << " K, and the dynamics at " << kelvin() << " K: give both one temperature";
            found.push_back(text.str());
        }
        Fields fields(context_);
        if (!forces<OpenMM::CMMotionRemover>().empty() && centre_matters(fields.tied_atoms())) {
            found.push_back("CMMotionRemover cools the centre of mass, which restraints or fixed atoms hold already: leave it out");
        }
        if (fields.drive_a_current()) {
            found.push_back("a force that is not periodic drives a current through the box: restrain what it pulls, or make it periodic");
        }
        return found;
    }

private:
    template <class Kind>
    std::vector<const Kind *> forces() const {
        std::vector<const Kind *> found;
        for (int i = 0; i < context_.getSystem().getNumForces(); ++i) {
            if (const auto *force = dynamic_cast<const Kind *>(&context_.getSystem().getForce(i))) found.push_back(force);
        }
        return found;
    }

    // The name and the temperature of each that acts.
    std::map<std::string, double> barostats() const {
        std::map<std::string, double> found;
        const auto add = [&](const auto &all) {
            for (const auto *it : all) {
                if (it->getFrequency() > 0) found[it->getName()] = context_.getParameter(it->Temperature());
            }
        };
        add(forces<OpenMM::MonteCarloBarostat>()), add(forces<OpenMM::MonteCarloAnisotropicBarostat>());
        add(forces<OpenMM::MonteCarloMembraneBarostat>()), add(forces<OpenMM::MonteCarloFlexibleBarostat>());
        return found;
    }

    double collision_chance() const {
        if (forces<OpenMM::AndersenThermostat>().empty()) return 0;
        const double frequency = context_.getParameter(OpenMM::AndersenThermostat::CollisionFrequency());
        return -std::expm1(-frequency * context_.getIntegrator().getStepSize());
    }

    double thermostats_kelvin() const {
        if (collision_chance() > 0) return context_.getParameter(OpenMM::AndersenThermostat::Temperature());
        return scheme().value_or(Scheme{}).kelvin;
    }

    double kelvin() const { return thermostats_kelvin() > 0 ? thermostats_kelvin() : given_kelvin_; }

    bool centre_matters(const std::vector<bool> &is_tied) const {
        // With so many free molecules around, a system's centre of mass says nothing of where its tied atoms are.
        constexpr size_t LEAST_SOLVENT = 100;
        size_t solvent = 0;
        for (const std::vector<int> &atoms : context_.getMolecules()) {
            solvent += atoms.size() > 1 && std::none_of(atoms.begin(), atoms.end(), [&](int atom) { return is_tied[size_t(atom)]; });
        }
        const bool is_dissolved = context_.getSystem().usesPeriodicBoundaryConditions() && solvent >= LEAST_SOLVENT;
        return !is_dissolved && std::find(is_tied.begin(), is_tied.end(), true) != is_tied.end();
    }

    // The compiler's name for the class, without the namespace that it wraps around OpenMM's own.
    std::string integrator_name() const {
        const OpenMM::Integrator &integrator = context_.getIntegrator();
        const std::string name = typeid(integrator).name(), space = "OpenMM", kind = "Integrator";
        const size_t first = name.find(space), last = name.rfind(kind);
        if (first == std::string::npos || last == std::string::npos) return name;
        const size_t start = name.find_first_not_of(":0123456789", first + space.size());
        return name.substr(start, last + kind.size() - start);
    }

    std::string replacement() const {
        const std::string name = integrator_name();
        if (name == "VariableLangevinIntegrator") return "use LangevinMiddleIntegrator, with a fixed step";
        if (name == "VariableVerletIntegrator") return "use VerletIntegrator, with a fixed step";
        if (name == "CompoundIntegrator") return "make the context with the one integrator that is to run";
        if (name == "NoseHooverIntegrator") return "give it one thermostat, for the whole system";
        return "use LangevinMiddleIntegrator if the physics allows, or else an engine of your own";
    }

    OpenMM::Context &context_;
    double given_kelvin_;
};

}  // namespace bmc::detail

#endif
