// The cluster inside LAMMPS, with no integrator yet.
#pragma once

#include <lammps/library.h>

#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>

#include "cluster.hpp"

// LAMMPS's style of units, and an atom's mass in them. Sigma, epsilon, DT, FRICTION and KT keep their numbers, and
// are read in that style's units of length, energy and time.
struct Units {
    std::string style = "lj", mass = std::to_string(MASS);
};

// Takes the optional UNITS and MASS off the end of the command line.
inline Units take_units(int &argc, char **argv) {
    if (argc != 9) return {};
    argc -= 2;
    return {argv[argc], argv[argc + 1]};
}

class LammpsCluster {
  public:
    explicit LammpsCluster(const Units &units) {
        // One process needs neither Open MPI's daemon nor its network transports.
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
        const char *arguments[] = {"lammps", "-screen", "none", "-log", "none", "-nocite"};
        lammps.reset(lammps_open_no_mpi(std::size(arguments), const_cast<char **>(arguments), nullptr));
        if (!lammps) throw std::runtime_error("LAMMPS did not start");
        command("units " + units.style);
        // Configurations jump from call to call, so the neighbour list holds every pair and is never rebuilt.
        lammps_commands_string(lammps.get(), R"(
            dimension 2
            boundary f f p
            atom_modify map array sort 0 0.0
            region box block -100 100 -100 100 -0.5 0.5
            create_box 1 box
            pair_style lj/cut 100
            pair_coeff 1 1 1.0 1.0
            neighbor 0 nsq
            neigh_modify once yes
            thermo_style custom step
        )");
        throw_any_error();
        command("mass 1 " + units.mass);
        for (size_t atom = 0; atom < ATOMS; ++atom) {
            command("create_atoms 1 single " + std::to_string(atom) + " 0 0");
        }
        set("x", hexagon());
    }

    // The mass for which force / mass is an acceleration and m v^2 / 2 an energy. LAMMPS's own is that only in
    // some styles: in `metal` it is 9648.5 times as large, and in `real` 4.184e-4 times.
    double consistent_mass() {
        const double *masses = static_cast<double *>(lammps_extract_atom(lammps.get(), "mass"));
        throw_any_error();
        return masses[1] * constant("mvv2e");
    }

    void command(const std::string &line) {
        lammps_command(lammps.get(), line.c_str());
        throw_any_error();
    }

    // `name` is "x", "v" or "f". LAMMPS keeps three coordinates for an atom, even in a plane.
    void set(std::string name, const Coordinates &values) {
        double spatial[ATOMS][3] = {};
        for (size_t j = 0; j < DIM; ++j) spatial[j / 2][j % 2] = values[j];
        lammps_scatter_atoms(lammps.get(), name.data(), 1, 3, spatial);
        throw_any_error();
    }

    Coordinates get(std::string name) {
        double spatial[ATOMS][3];
        lammps_gather_atoms(lammps.get(), name.data(), 1, 3, spatial);
        throw_any_error();
        Coordinates values;
        for (size_t j = 0; j < DIM; ++j) values[j] = spatial[j / 2][j % 2];
        return values;
    }

  private:
    static void close(void *handle) { lammps_close(handle), lammps_mpi_finalize(); }
    std::unique_ptr<void, void (*)(void *)> lammps{nullptr, close};

    // An old LAMMPS exits on an error. A current one returns as if nothing had happened, and must be asked.
    void throw_any_error() {
        if (!lammps_has_error(lammps.get())) return;
        char text[512] = "";
        lammps_get_last_error_message(lammps.get(), text, sizeof text);
        throw std::runtime_error(std::string("LAMMPS: ") + text);
    }

    double constant(const std::string &name) {
        const double *value = static_cast<double *>(lammps_extract_global(lammps.get(), name.c_str()));
        throw_any_error();
        if (!value) throw std::runtime_error("this LAMMPS does not give " + name + ", so its units are unknown");
        return *value;
    }
};
