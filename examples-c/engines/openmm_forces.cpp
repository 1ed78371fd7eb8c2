// OpenMM gives the forces, and the library integrates. OpenMM's units are consistent, and with sigma = 1 nm and
// epsilon = 1 kJ/mol its numbers are those of reduced units.
#include <OpenMM.h>

#include "force_engine.hpp"

int main(int argc, char **argv) {
    const Settings settings = read_settings(argc, argv);
    OpenMM::System system;
    auto *pairs = new OpenMM::NonbondedForce;
    system.addForce(pairs);  // The system owns it.
    for (size_t atom = 0; atom < ATOMS; ++atom) {
        system.addParticle(MASS);
        pairs->addParticle(/* charge */ 0, /* sigma */ 1, /* epsilon */ 1);
    }
    OpenMM::VerletIntegrator unused(DT);  // A context must have one.
    OpenMM::Context context(system, unused, OpenMM::Platform::getPlatformByName("Reference"));

    std::vector<OpenMM::Vec3> spatial(ATOMS);
    return estimate_with_forces(settings, MASS, [&](const Coordinates &positions) {
        for (size_t j = 0; j < DIM; ++j) spatial[j / 2][j % 2] = positions[j];
        context.setPositions(spatial);
        const OpenMM::State state = context.getState(OpenMM::State::Forces);
        Coordinates forces;
        for (size_t j = 0; j < DIM; ++j) forces[j] = state.getForces()[j / 2][j % 2];
        return forces;
    });
}
