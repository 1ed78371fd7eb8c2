// What the tests of the LAMMPS adapter share. They write files in the present folder.
#pragma once

#include <bifurcation/lammps.hpp>

#include "checks.hpp"

using State = bmc::LammpsEngine::State;

// A liquid of 108 atoms of two masses.
inline const std::string LIQUID = R"(
lattice fcc 0.8
region box block 0 3 0 3 0 3
create_box 2 box bond/types 1 extra/bond/per/atom 2 extra/special/per/atom 2
create_atoms 1 box
set atom 1*50 type 2
mass 1 1
mass 2 4
pair_style lj/cut 2.2
pair_coeff * * 1 1
bond_style zero
bond_coeff 1 1.2
group some id 1:20
group others subtract all some
velocity all create 2 1
compute near all coord/atom cutoff 1.3
compute crowding all reduce ave c_near
)";
inline const std::string BATH = "fix move all nve\nfix bath all langevin 2 2 1 1\n";

inline std::unique_ptr<void, void (*)(void *)> open_lammps() {
    const char *arguments[] = {"lammps", "-screen", "none", "-log", "none", "-nocite", nullptr};
    return {lammps_open_no_mpi(6, const_cast<char **>(arguments), nullptr), lammps_close};
}

inline bmc::LammpsSettings settings_for(const std::string &script, const std::string &score, double temperature = 0) {
    std::ofstream("test.in") << script << '\n';
    bmc::LammpsSettings settings{"test.in", score, "1", "0"};
    return settings.temperature = temperature, settings;
}

inline std::string liquid_with(const std::string &fixes, const std::string &units = "lj", const std::string &atoms = "bond") {
    return "atom_style " + atoms + "\nunits " + units + LIQUID + fixes;
}

struct Liquid {
    explicit Liquid(const std::string &fixes, const std::string &score = "c_crowding", const std::string &units = "lj")
        : engine(lammps.get(), settings_for(liquid_with(fixes, units), score)) {}
    decltype(open_lammps()) lammps = open_lammps();
    bmc::LammpsEngine engine;
};

inline double largest_difference(const std::vector<double> &a, const std::vector<double> &b) {
    double largest = 0;
    for (size_t i = 0; i < a.size(); ++i) largest = std::max(largest, std::abs(a[i] - b[i]));
    return largest;
}

inline std::vector<double> unwrapped(const State &state) {
    const std::array<double, 9> &box = state.box;
    std::vector<double> positions = state.positions;
    for (size_t atom = 0; atom < state.images.size(); ++atom) {
        int turns[3];
        lammps_decode_image_flags(state.images[atom], turns);
        positions[3 * atom] += turns[0] * (box[3] - box[0]) + turns[1] * box[6] + turns[2] * box[8];
        positions[3 * atom + 1] += turns[1] * (box[4] - box[1]) + turns[2] * box[7];
        positions[3 * atom + 2] += turns[2] * (box[5] - box[2]);
    }
    return positions;
}
