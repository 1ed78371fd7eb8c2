// Further contexts beside the user's, for openmm.hpp. With them the user's System never changes.
#ifndef BIFURCATION_OPENMM_CONTEXTS_HPP
#define BIFURCATION_OPENMM_CONTEXTS_HPP

#include <OpenMM.h>

#include <cmath>
#include <random>
#include <set>
#include <typeinfo>

#include "passage.hpp"

namespace bmc::detail {

using Vectors = std::vector<OpenMM::Vec3>;

inline Vectors plus(Vectors sum, double factor, const Vectors &other) {
    for (size_t i = 0; i < sum.size(); ++i) sum[i] += other[i] * factor;
    return sum;
}

// The largest length; not finite if any is not.
inline double largest(const Vectors &vectors) {
    double most = 0;
    for (const OpenMM::Vec3 &vector : vectors) {
        if (!std::isfinite(vector.dot(vector))) return HUGE_VAL;
        most = std::max(most, vector.dot(vector));
    }
    return std::sqrt(most);
}

template <class Kind, class Part>
bool is_a(const Part &part) {
    return dynamic_cast<const Kind *>(&part) != nullptr;
}

inline bool is_openmms_own(const OpenMM::Force &force) { return std::string(typeid(force).name()).find("OpenMM") != std::string::npos; }

inline void share_parameters(const OpenMM::Context &from, OpenMM::Context &to) {
    for (const auto &[name, value] : from.getParameters()) {
        if (to.getParameters().count(name)) to.setParameter(name, value);
    }
}

// On the same platform as `model`, with the same settings.
inline std::unique_ptr<OpenMM::Context> context_like(OpenMM::Context &model, const OpenMM::System &system,
                                                     OpenMM::Integrator &integrator) {
    OpenMM::Platform &platform = model.getPlatform();
    std::map<std::string, std::string> settings;
    for (const std::string &name : platform.getPropertyNames()) settings[name] = platform.getPropertyValue(model, name);
    return std::make_unique<OpenMM::Context>(system, integrator, platform, settings);
}

// Copies of some forces, and no others. By default they are on the platform of `plain`.
class ForcesAlone {
public:
    ForcesAlone(OpenMM::Context &plain, const std::vector<const OpenMM::Force *> &forces, OpenMM::Platform *platform = nullptr)
        : plain_(plain) {
        OpenMM::Vec3 a, b, c;
        plain.getSystem().getDefaultPeriodicBoxVectors(a, b, c), system_.setDefaultPeriodicBoxVectors(a, b, c);
        for (int i = 0; i < plain.getSystem().getNumParticles(); ++i) system_.addParticle(1);
        for (const OpenMM::Force *force : forces) system_.addForce(OpenMM::XmlSerializer::clone(*force));
        context_ = platform ? std::make_unique<OpenMM::Context>(system_, integrator_, *platform)
                            : context_like(plain, system_, integrator_);
    }

    const OpenMM::Force &first() const { return system_.getForce(0); }

    // In the box of `state`.
    OpenMM::State at(const OpenMM::State &state, const Vectors &positions, int types) {
        OpenMM::Vec3 a, b, c;
        state.getPeriodicBoxVectors(a, b, c), context_->setPeriodicBoxVectors(a, b, c);
        share_parameters(plain_, *context_), context_->setPositions(positions);
        return context_->getState(types);
    }

    // By how many the molecules of `plain` become fewer with these forces.
    size_t joins() const {
        std::map<int, const void *> owners;
        for (const std::vector<int> &atoms : plain_.getMolecules()) {
            for (const int atom : atoms) owners[atom] = &atoms;
        }
        size_t count = 0;
        for (const std::vector<int> &atoms : context_->getMolecules()) {
            std::set<const void *> joined;
            for (const int atom : atoms) joined.insert(owners[atom]);
            count += joined.size() - 1;
        }
        return count;
    }

private:
    const OpenMM::Context &plain_;
    OpenMM::System system_;
    OpenMM::VerletIntegrator integrator_{1};
    std::unique_ptr<OpenMM::Context> context_;
};

// Every seed of a System and its integrator. A seed is read only when a context is made, so the old ones are put back when
// this ends.
class NewSeeds {
public:
    NewSeeds(const OpenMM::System &system, OpenMM::Integrator &integrator, std::mt19937_64 &random) {
        using namespace OpenMM;
        const auto draw = [&] { return 1 + int(random() % INT32_MAX); };
        const int first = draw();
        set<LangevinMiddleIntegrator, LangevinIntegrator, BrownianIntegrator, CustomIntegrator>(integrator, [&] { return first; });
        for (int i = 0; i < system.getNumForces(); ++i) {
            // A Context gives its System only to read.
            Force &force = const_cast<Force &>(system.getForce(i));
            // On a GPU it shares the integrator's generator, and must have its seed.
            set<AndersenThermostat>(force, [&] { return first; });
            set<MonteCarloBarostat, MonteCarloAnisotropicBarostat, MonteCarloMembraneBarostat, MonteCarloFlexibleBarostat>(force, draw);
        }
    }
    NewSeeds(const NewSeeds &) = delete;
    NewSeeds &operator=(const NewSeeds &) = delete;

    ~NewSeeds() {
        for (const auto &undo : undoings_) undo();
    }

private:
    template <class Kind, class... Others, class Part, class Draw>
    void set(Part &part, Draw draw) {
        if (Kind *found = dynamic_cast<Kind *>(&part)) {
            undoings_.push_back([found, old = found->getRandomNumberSeed()] { found->setRandomNumberSeed(old); });
            found->setRandomNumberSeed(draw());
        } else if constexpr (sizeof...(Others) > 0) {
            set<Others...>(part, draw);
        }
    }

    std::vector<std::function<void()>> undoings_;
};

}  // namespace bmc::detail

#endif
