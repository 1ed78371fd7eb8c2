// LAMMPS gives the forces, and the library integrates.
#include "force_engine.hpp"
#include "lammps_cluster.hpp"

int main(int argc, char **argv) try {
    const Units units = take_units(argc, argv);
    const Settings settings = read_settings(argc, argv);
    LammpsCluster lammps(units);
    lammps.command("run 0 post no");
    return estimate_with_forces(settings, lammps.consistent_mass(), [&](const Coordinates &positions) {
        lammps.set("x", positions);
        // With no integrator a step moves nothing. "run 0 pre no" would leave the forces stale.
        lammps.command("run 1 pre no post no");
        return lammps.get("f");
    });
} catch (const std::exception &error) {
    return std::fprintf(stderr, "%s\n", error.what()), EXIT_FAILURE;
}
