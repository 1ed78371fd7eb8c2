// The cluster inside LAMMPS, with no integrator yet.
#pragma once

#include <lammps/library.h>

#include <cstdlib>
#include <string>

#include "cluster.hpp"

class LammpsCluster {
  public:
    LammpsCluster() {
        // One process needs neither Open MPI's daemon nor its network transports.
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
        const char *arguments[] = {"lammps", "-screen", "none", "-log", "none", "-nocite"};
        handle = lammps_open_no_mpi(std::size(arguments), const_cast<char **>(arguments), nullptr);
        // Configurations jump from call to call, so the neighbour list holds every pair and is never rebuilt.
        lammps_commands_string(handle, R"(
            units lj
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
        command("mass 1 " + std::to_string(MASS));
        for (size_t atom = 0; atom < ATOMS; ++atom) {
            command("create_atoms 1 single " + std::to_string(atom) + " 0 0");
        }
        set("x", hexagon());
    }
    LammpsCluster(const LammpsCluster &) = delete;
    LammpsCluster &operator=(const LammpsCluster &) = delete;
    ~LammpsCluster() { lammps_close(handle), lammps_mpi_finalize(); }

    void command(const std::string &line) { lammps_command(handle, line.c_str()); }

    // `name` is "x", "v" or "f". LAMMPS keeps three coordinates for an atom, even in a plane.
    void set(std::string name, const Coordinates &values) {
        double spatial[ATOMS][3] = {};
        for (size_t j = 0; j < DIM; ++j) spatial[j / 2][j % 2] = values[j];
        lammps_scatter_atoms(handle, name.data(), 1, 3, spatial);
    }

    Coordinates get(std::string name) {
        double spatial[ATOMS][3];
        lammps_gather_atoms(handle, name.data(), 1, 3, spatial);
        Coordinates values;
        for (size_t j = 0; j < DIM; ++j) values[j] = spatial[j / 2][j % 2];
        return values;
    }

  private:
    void *handle;
};
