// What a formula or a command depends on, through any number of variables and computes. This is a part of lammps.hpp,
// and not of the interface.
#ifndef BIFURCATION_LAMMPS_FORMULAS_HPP
#define BIFURCATION_LAMMPS_FORMULAS_HPP

#include "lammps_script.hpp"

namespace bmc::detail::lammps {

class Dependence {
public:
    explicit Dependence(const Definitions &definitions) : definitions_(definitions) {}

    Dependence &of_formula(const std::string &formula, const std::string &where = "") {
        for (const std::string &name : names_in(formula)) {
            if (is_among(name, CLOCKS)) outside_state_ = "`" + name + "`" + where;
            if (is_among(name, "vx vy vz fx fy fz vcm fcm angmom omega torque ke temp press etotal enthalpy fmax fnorm "
                               "pxx pyy pzz pxy pxz pyz")) {
                may_read_velocities_ = true;
            }
            if (is_among(name, "pe epair evdwl ecoul elong etail emol ebond eangle edihed eimp") || begins_with(name, "f_")) {
                may_read_energies_ = true;
            }
            follow(name);
        }
        return *this;
    }

    Dependence &of_command(const Words &words) {
        for (size_t i = 2; i < words.size(); ++i) {
            for (const std::string &name : names_in(words[i - 1] == "var" ? "v_" + words[i] : words[i])) follow(name);
        }
        return *this;
    }

    // Something that no state holds, such as the time; or nothing.
    const std::string &outside_state() const { return outside_state_; }
    // Forces count, since a thermostat's are among them.
    bool may_read_velocities() const { return may_read_velocities_; }
    // Energies and virials are added up only in the steps for which they are asked beforehand.
    bool may_read_energies() const { return may_read_energies_ || may_read_velocities_; }

private:
    static constexpr char CLOCKS[] = "step time elapsed elaplong ramp swiggle cwiggle vdisplace stagger stride stride2 logfreq "
                                     "logfreq2 logfreq3 random normal next cpu tpcpu spcpu cpuremain timeremain ecouple econserve";
    static constexpr char OF_POSITIONS[] = "aggregate/atom angle bond centro/atom chunk/atom chunk/spread/atom cluster/atom "
                                           "cna/atom com com/chunk coord/atom dihedral dipole displace/atom entropy/atom "
                                           "fragment/atom global/atom group/group gyration gyration/chunk hexorder/atom msd "
                                           "orientorder/atom pair pe pe/atom property/atom property/chunk reduce reduce/chunk "
                                           "reduce/region slice voronoi/atom";

    void follow(const std::string &name) {
        if (name.size() < 3 || name[1] != '_' || !seen_.insert(name).second) return;
        const std::string id = name.substr(2);
        if (name[0] == 'v') {
            const auto found = definitions_.variables.find(id);
            if (found != definitions_.variables.end()) of_formula(found->second.back(), " in variable " + id);
        } else if (name[0] == 'c') {
            const auto found = definitions_.computes.find(id);
            if (found != definitions_.computes.end()) follow_compute(found->second);
            else (id == "thermo_pe" ? may_read_energies_ : may_read_velocities_) = true;
        } else if (name[0] == 'f' && definitions_.fixes.count(id)) {
            const Fix &fix = definitions_.fixes.at(id);
            if (fix.leaves_dynamics_alone() || fix.temperature() || fix.is_barostat()) outside_state_ = "what " + fix.name() + " adds up";
            may_read_velocities_ = may_read_velocities_ || !(fix.is("store/state cmap restrain") || fix.is_fixed_potential());
        }
    }

    void follow_compute(const Words &words) {
        const auto has = [&](const std::string &list) {
            return std::any_of(words.begin() + 4, words.end(), [&](const std::string &word) { return is_among(word, list); });
        };
        if (!is_among(words[3], OF_POSITIONS) || has("vx vy vz fx fy fz omegax omegay omegaz")) may_read_velocities_ = true;
        if (is_among(words[3], "pe pe/atom pair bond angle dihedral")) may_read_energies_ = true;
        if (words[3] == "msd" && contains(join(words), "average yes")) outside_state_ = "the running average of compute " + words[1];
        of_command(words);
    }

    const Definitions &definitions_;
    std::set<std::string> seen_;
    std::string outside_state_;
    bool may_read_velocities_ = false, may_read_energies_ = false;
};

}  // namespace bmc::detail::lammps

#endif
