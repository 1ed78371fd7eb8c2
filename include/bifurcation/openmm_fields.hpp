// What the forces that act from outside do to a system, for openmm_setup.hpp. The Python package finds the same.
#ifndef BIFURCATION_OPENMM_FIELDS_HPP
#define BIFURCATION_OPENMM_FIELDS_HPP

#include "openmm_contexts.hpp"

namespace bmc::detail {

// Those forces alone, on a platform that never wraps a position.
class Fields {
public:
    explicit Fields(OpenMM::Context &plain)
        : plain_(plain), state_(plain.getState(OpenMM::State::Positions)),
          alone_(plain, may_see_places(plain.getSystem()), &OpenMM::Platform::getPlatformByName("Reference")) {}

    // Whether each atom is fixed, or has a force that depends on where the whole system is.
    std::vector<bool> tied_atoms() {
        // In nanometres: within the reach of a narrow well, and beyond a flat bottom.
        const OpenMM::Vec3 SHIFTS[] = {{0.037, 0.053, 0.071}, {-7.1, -3.7, -5.3}, {5.3, 7.1, 3.7}};
        const Vectors here = forces_at({});
        const double least = TOLERANCE * std::max(largest(here), 1.0);
        std::vector<bool> is_tied(here.size());
        for (const OpenMM::Vec3 &shift : SHIFTS) {
            const Vectors changes = plus(forces_at(shift), -1, here);
            for (size_t i = 0; i < here.size(); ++i) is_tied[i] = is_tied[i] || is_fixed(int(i)) || largest({changes[i]}) > least;
        }
        return is_tied;
    }

    // Whether the energy goes on falling as the molecules that nothing holds pass through the box.
    bool drive_a_current() {
        if (!plain_.getSystem().usesPeriodicBoundaryConditions()) return false;
        OpenMM::Vec3 box[3];
        state_.getPeriodicBoxVectors(box[0], box[1], box[2]);
        for (const OpenMM::Vec3 &step : box) {
            const Vectors shifts = free_shifts(step);
            for (const double sign : {1, -1}) {
                const double far_off = energy_at(sign, shifts), farther = energy_at(2 * sign, shifts);
                if (farther < far_off - TOLERANCE * std::max(std::abs(far_off), 1.0)) return true;
            }
        }
        return false;
    }

private:
    static constexpr int FAR_BOXES = 64;
    static constexpr double TOLERANCE = 1e-4;

    // The others depend only on where atoms are relative to each other.
    static std::vector<const OpenMM::Force *> may_see_places(const OpenMM::System &system) {
        using namespace OpenMM;
        std::vector<const Force *> forces;
        for (int i = 0; i < system.getNumForces(); ++i) {
            const Force &force = system.getForce(i);
            const bool may = is_a<CustomExternalForce>(force) || is_a<CustomCompoundBondForce>(force) ||
                             is_a<CustomCentroidBondForce>(force) || is_a<CustomCVForce>(force);
            if (may && is_openmms_own(force)) forces.push_back(&force);
        }
        return forces;
    }

    bool is_fixed(int atom) const { return plain_.getSystem().getParticleMass(atom) == 0 && !plain_.getSystem().isVirtualSite(atom); }

    Vectors forces_at(const OpenMM::Vec3 &shift) {
        const Vectors &positions = state_.getPositions();
        return alone_.at(state_, plus(positions, 1, Vectors(positions.size(), shift)), OpenMM::State::Forces).getForces();
    }

    double energy_at(double times, const Vectors &shifts) {
        return alone_.at(state_, plus(state_.getPositions(), times, shifts), OpenMM::State::Energy).getPotentialEnergy();
    }

    // Each molecule that nothing holds goes by its own number of steps, or opposite charges would cancel.
    Vectors free_shifts(const OpenMM::Vec3 &step) {
        const Vectors ahead = forces_at(step * FAR_BOXES), behind = forces_at(step * -FAR_BOXES);
        Vectors shifts(ahead.size());
        std::mt19937 dice;
        for (const std::vector<int> &atoms : plain_.getMolecules()) {
            double from_ahead = 0, from_behind = 0;
            bool is_held = false;
            for (const int atom : atoms) {
                from_ahead += ahead[size_t(atom)].dot(step), from_behind += behind[size_t(atom)].dot(step), is_held |= is_fixed(atom);
            }
            const double boxes = is_held || (from_ahead < 0 && from_behind > 0) ? 0 : double(FAR_BOXES + dice() % FAR_BOXES);
            for (const int atom : atoms) shifts[size_t(atom)] = step * boxes;
        }
        return shifts;
    }

    OpenMM::Context &plain_;
    OpenMM::State state_;
    ForcesAlone alone_;
};

}  // namespace bmc::detail

#endif
