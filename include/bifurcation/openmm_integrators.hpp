// What openmm.hpp knows of an integrator, and how it draws and reverses velocities. The Python package does the same.
#ifndef BIFURCATION_OPENMM_INTEGRATORS_HPP
#define BIFURCATION_OPENMM_INTEGRATORS_HPP

#include <cstdio>
#include <locale>
#include <sstream>

#include "openmm_contexts.hpp"

namespace bmc::detail {

constexpr double GAS_CONSTANT = 0.0083144626;  // kJ/mol/K

// The forces of some groups, as a mask, and the time for which they act on either side of a position.
struct Kick {
    int groups;
    double time;
};

struct Scheme {
    bool has_noise = false;
    // That of its thermostat, or 0.
    double kelvin = 0;
    // The shortest is last. There are none unless it can be reversed.
    std::vector<Kick> kicks = {};
    // Whether its velocities are a kick behind its positions.
    bool lags = false;
};

// The assignments of its program, as "variable=expression".
inline std::vector<std::string> lines_of(const OpenMM::CustomIntegrator &integrator) {
    using Custom = OpenMM::CustomIntegrator;
    std::vector<std::string> lines;
    for (int i = 0; i < integrator.getNumComputations(); ++i) {
        Custom::ComputationType kind;
        std::string variable, expression;
        integrator.getComputationStep(i, kind, variable, expression);
        const bool is_idle = kind == Custom::UpdateContextState || kind == Custom::ConstrainPositions || kind == Custom::ConstrainVelocities;
        if (!is_idle) lines.push_back(variable + "=" + expression);
    }
    return lines;
}

// The program of Python's MTSIntegrator or MTSLangevinIntegrator, which C++ gets from their XML.
inline std::optional<Scheme> multiple_time_steps(const OpenMM::CustomIntegrator &integrator) {
    std::vector<std::string> mirrored;
    std::set<std::pair<int, int>> kicks;
    bool has_thermostat = false;
    for (const std::string &line : lines_of(integrator)) {
        int substeps = 0, group = 0, end = 0;
        const auto is_whole = [&](int) { return size_t(std::exchange(end, 0)) == line.size(); };
        // Those that keep the constraints have no mirror image.
        if (line == "x1=x" || is_whole(std::sscanf(line.c_str(), "v=v+(x-x1)/(dt/%9d)%n", &substeps, &end))) continue;
        if (is_whole(std::sscanf(line.c_str(), "v=v+0.5*(dt/%9d)*f%2d/m%n", &substeps, &group, &end))) {
            kicks.emplace(substeps, group);
        } else if (line == "v=a*v + b*sqrt(kT/m)*gaussian") {
            has_thermostat = true;
        } else if (!is_whole(std::sscanf(line.c_str(), "x=x+(dt/%9d)*v%n", &substeps, &end))) {
            return std::nullopt;
        }
        mirrored.push_back(line);
    }
    if (kicks.empty() || !std::equal(mirrored.begin(), mirrored.end(), mirrored.rbegin())) return std::nullopt;
    Scheme scheme;
    for (const auto &[substeps, group] : kicks) scheme.kicks.push_back({int(1u << group), integrator.getStepSize() / substeps / 2});
    if (has_thermostat) {
        const double kept = integrator.getGlobalVariableByName("a"), fresh = integrator.getGlobalVariableByName("b");
        // A user may have changed one of the two factors alone.
        scheme.kelvin = integrator.getGlobalVariableByName("kT") / GAS_CONSTANT * (kept < 1 ? fresh * fresh / (1 - kept * kept) : 1);
        scheme.has_noise = fresh > 0;
    }
    return scheme;
}

inline const OpenMM::NoseHooverIntegrator *with_one_chain(const OpenMM::Integrator &integrator) {
    const auto *found = dynamic_cast<const OpenMM::NoseHooverIntegrator *>(&integrator);
    const bool is_plain = typeid(integrator) == typeid(OpenMM::NoseHooverIntegrator);
    return is_plain && found->getNumThermostats() == 1 && !found->hasSubsystemThermostats() ? found : nullptr;
}

// Nothing if its state cannot be saved.
inline std::optional<Scheme> scheme_of(const OpenMM::Integrator &integrator) {
    using namespace OpenMM;
    const std::vector<Kick> leap = {{integrator.getIntegrationForceGroups(), integrator.getStepSize() / 2}};
    if (const auto *it = dynamic_cast<const LangevinMiddleIntegrator *>(&integrator)) {
        return Scheme{it->getFriction() > 0, it->getTemperature(), leap, true};
    }
    if (is_a<VerletIntegrator>(integrator)) return Scheme{false, 0, leap, true};
    if (const auto *it = with_one_chain(integrator)) return Scheme{false, it->getTemperature(), leap, true};
    // In later releases it is a LangevinMiddleIntegrator.
    if (const auto *it = dynamic_cast<const LangevinIntegrator *>(&integrator)) return Scheme{it->getFriction() > 0, it->getTemperature()};
    if (const auto *it = dynamic_cast<const BrownianIntegrator *>(&integrator)) return Scheme{true, it->getTemperature()};
    const auto *custom = dynamic_cast<const CustomIntegrator *>(&integrator);
    if (!custom) return std::nullopt;
    Scheme unknown;
    for (const std::string &line : lines_of(*custom)) {
        unknown.has_noise |= line.find("gaussian") != line.npos || line.find("uniform") != line.npos;
    }
    return multiple_time_steps(*custom).value_or(unknown);
}

// Those of a context whose integrator can be reversed.
class Velocities {
public:
    explicit Velocities(OpenMM::Context &context) : context_(context), scheme_(scheme_of(context.getIntegrator()).value()) {}

    // By how much those groups' forces leave them behind the positions.
    Vectors lag(int groups = ~0) const {
        if (!scheme_.lags) return Vectors(size_t(context_.getSystem().getNumParticles()));
        return gain({groups & scheme_.kicks[0].groups, scheme_.kicks[0].time});
    }

    void reverse() {
        const Vectors ahead = plus(get(), 2, lag());
        constrain(plus(Vectors(ahead.size()), -1, ahead));
        change_chain([](int, double velocity) { return -velocity; });
    }

    // From the integrator's own law, in which a mode of frequency w is colder than k_B T by (w h)^2 at a step. Maxwell's would
    // heat the stiff modes. So a draw of that is multiplied by sqrt(1 - the sum of h^2 H / m), where h is the time of a kick, and
    // H is the Hessian of its forces' energy.
    void draw(double kt, std::mt19937_64 &random) {
        // The share of h over which forces are differenced. Less would show their rounding, and more their curvature.
        constexpr double PROBE = 0.1, ROOT_SERIES[] = {-1. / 2, -1. / 8};
        const Vectors positions = context_.getState(OpenMM::State::Positions).getPositions();
        const double probe = PROBE * scheme_.kicks.back().time;
        std::vector<Vectors> gains;
        for (const Kick &kick : scheme_.kicks) gains.push_back(gain(kick));
        Vectors term = maxwell(kt, random), drawn = plus(term, scheme_.lags ? -1 : 0, gains[0]);
        for (const double coefficient : ROOT_SERIES) {
            constrain(term), context_.setPositions(plus(positions, probe, get())), context_.computeVirtualSites();
            term = Vectors(term.size());
            for (size_t i = 0; i < gains.size(); ++i) {
                term = plus(term, scheme_.kicks[i].time / probe, plus(gains[i], -1, gain(scheme_.kicks[i])));
            }
            context_.setPositions(positions), drawn = plus(drawn, coefficient, term);
        }
        constrain(drawn);
        // A bead's mass is k_B T / frequency^2 for each degree of freedom that it acts on.
        change_chain([&](int bead, double) {
            const OpenMM::NoseHooverChain &chain = with_one_chain(context_.getIntegrator())->getThermostat();
            const double freedom = bead == 0 ? chain.getNumDegreesOfFreedom() : 1;
            return std::normal_distribution<double>()(random) * chain.getCollisionFrequency() / std::sqrt(freedom);
        });
    }

private:
    Vectors get() const { return context_.getState(OpenMM::State::Velocities).getVelocities(); }

    void constrain(const Vectors &velocities) {
        context_.setVelocities(velocities), context_.applyVelocityConstraints(context_.getIntegrator().getConstraintTolerance());
    }

    double inverse_mass(size_t atom) const {
        const double mass = context_.getSystem().getParticleMass(int(atom));
        return mass > 0 ? 1 / mass : 0;
    }

    Vectors gain(const Kick &kick) const {
        Vectors gains = context_.getState(OpenMM::State::Forces, false, kick.groups).getForces();
        for (size_t i = 0; i < gains.size(); ++i) gains[i] *= kick.time * inverse_mass(i);
        return gains;
    }

    Vectors maxwell(double kt, std::mt19937_64 &random) const {
        std::normal_distribution<double> normal;
        Vectors velocities(size_t(context_.getSystem().getNumParticles()));
        for (size_t i = 0; i < velocities.size(); ++i) {
            velocities[i] = OpenMM::Vec3{normal(random), normal(random), normal(random)} * std::sqrt(kt * inverse_mass(i));
        }
        return velocities;
    }

    // OpenMM shows the velocities of a Nose-Hoover chain only in XML, and none before the first step. Its positions move nothing.
    void change_chain(const std::function<double(int, double)> &change) {
        const auto *integrator = with_one_chain(context_.getIntegrator());
        if (!integrator) return;
        const OpenMM::State state = context_.getState(OpenMM::State::IntegratorParameters);
        std::stringstream old, changed;
        old.imbue(std::locale::classic()), changed.imbue(std::locale::classic()), changed.precision(17);
        OpenMM::XmlSerializer::serialize(&state, "State", old);
        const std::string text = old.str(), key = "velocity=\"";
        changed << text.substr(0, text.find("<IntegratorParameters")) << "<IntegratorParameters version=\"1\"><Chain>";
        size_t at = text.find(key);
        for (int bead = 0; bead < integrator->getThermostat().getChainLength(); ++bead) {
            double velocity = 0;
            if (at != text.npos) old.seekg(std::streamoff(at + key.size())) >> velocity, at = text.find(key, at + 1);
            changed << "<Bead position=\"0\" velocity=\"" << change(bead, velocity) << "\"/>";
        }
        changed << "</Chain></IntegratorParameters></State>";
        context_.setState(*std::unique_ptr<OpenMM::State>(OpenMM::XmlSerializer::deserialize<OpenMM::State>(changed)));
    }

    OpenMM::Context &context_;
    Scheme scheme_;
};

}  // namespace bmc::detail

#endif
