// A state of LAMMPS, and how it is taken out and put back. This is a part of lammps.hpp.
#ifndef BIFURCATION_LAMMPS_STATE_HPP
#define BIFURCATION_LAMMPS_STATE_HPP

#include "lammps_dynamics.hpp"

namespace bmc {

// Atoms are in the order of their IDs. Forces are saved because fix langevin adds its drag and noise to them, and the
// next step opens with half a kick by the same ones. Drawing them again would cool the system.
struct LammpsState {
    // The lower corner, the upper corner, and the tilts xy, yz and xz.
    std::array<double, 9> box{};
    std::vector<double> positions, velocities, forces;
    std::vector<int> images;
    // What only some scripts need: spins, dipoles, charges, groups and the variables of thermostats.
    std::vector<double> more = {};
    // The score and the other formulas, where a restore would change them a little.
    std::vector<double> readings = {};
    // For fixes that count steps.
    int64_t step = 0;
};

namespace detail::lammps {

// The layout of a state's `more`: some columns of numbers for each atom, and then the chains.
class Extras {
public:
    Extras(const Library &library, const Dynamics &dynamics) : library_(library), atoms_(library.atoms()) {
        const bool turns = dynamics.has(&Fix::turns_spheres);
        if (turns && library.setting("omega_flag") == 1) columns_ = {{"omega", 3}, {"torque", 3}};
        if (turns && library.setting("mu_flag") == 1) columns_.push_back({"mu", 3});
        if (dynamics.has(&Fix::moves_charges)) columns_.push_back({"q", 1});
        has_groups_ = !dynamics.definitions().dynamic_groups.empty();
        for (const Fix &fix : dynamics.fixes) {
            if (fix.is_nose_hoover()) chains_.emplace_back(library, fix);
        }
        size_ = save().size();
    }

    size_t size() const { return size_; }

    std::vector<double> save() const {
        std::vector<double> more;
        const auto append = [&](const auto &values) { more.insert(more.end(), values.begin(), values.end()); };
        for (const Column &column : columns_) append(library_.gather(column.name, column.width));
        if (has_groups_) append(library_.gather<int>("mask", 1));
        for (const Chains &chains : chains_) chains.append_to(more);
        return more;
    }

    void put_back(const std::vector<double> &more) {
        const double *next = put_back_atoms(more);
        for (Chains &chains : chains_) chains.set(next), next += chains.size();
    }

    // Setting up a run works out torques, charges and groups anew, and so this must follow it too. Gives the rest.
    const double *put_back_atoms(const std::vector<double> &more) const {
        const double *next = more.data();
        for (const Column &column : columns_) library_.scatter(column.name.c_str(), column.width, next), next += column.width * atoms_;
        if (!has_groups_) return next;
        std::vector<int> masks(atoms_);
        for (int &mask : masks) mask = int(std::fmin(std::fmax(*next++, INT32_MIN), INT32_MAX));
        return library_.scatter("mask", 1, masks.data()), next;
    }

    // They are the first column.
    static void set_spins(std::vector<double> &more, const std::vector<double> &spins) { std::copy(spins.begin(), spins.end(), more.begin()); }

    void reverse(std::vector<double> &more) const {
        const bool has_spins = !columns_.empty() && columns_[0].name == "omega";
        for (size_t i = 0; has_spins && i < 3 * atoms_; ++i) more[i] = -more[i];
        size_t place = size_;
        for (const Chains &chains : chains_) place -= chains.size();
        for (const Chains &chains : chains_) {
            for (size_t i = 0; i < chains.size(); ++i, ++place) more[place] *= chains.is_velocity(i) ? -1 : 1;
        }
    }

private:
    struct Column {
        std::string name;
        size_t width;
    };

    Library library_;
    size_t atoms_, size_ = 0;
    std::vector<Column> columns_;
    std::vector<Chains> chains_;
    bool has_groups_ = false;
};

}  // namespace detail::lammps
}  // namespace bmc

#endif
