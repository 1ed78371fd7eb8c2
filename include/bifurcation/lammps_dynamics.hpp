// The dynamics that a script leaves: what is kept, what is changed, and what is refused. This is a part of lammps.hpp, and
// not of the interface.
#ifndef BIFURCATION_LAMMPS_DYNAMICS_HPP
#define BIFURCATION_LAMMPS_DYNAMICS_HPP

#include <functional>
#include <numeric>

#include "lammps_chains.hpp"
#include "lammps_formulas.hpp"

namespace bmc::detail::lammps {

class Dynamics {
public:
    // The fixes that stay, in LAMMPS's order.
    std::vector<Fix> fixes;
    // What has been changed, and what cannot be run.
    Words notes, refusals;
    // That of the first thermostat, or else the one given, or 0.
    double temperature = 0;
    bool is_respa;

    Dynamics(const Library &library, const Script &script, double given_temperature)
        : notes(script.notes()), is_respa(script.definitions().has_style("run_style", "respa")), library_(library),
          definitions_(script.definitions()) {
        for (const std::string &id : library.ids("fix")) {
            const auto found = definitions_.fixes.find(id);
            if (found != definitions_.fixes.end()) review(found->second);
            else if (library.has("fix", id) && !is_harmless(id)) refuse_hidden(id);
        }
        review_force_field(), review_ids();
        choose_temperature(given_temperature);
        if (!has(&Fix::integrates) && refusals.empty()) refusals.push_back("no atom moves: the script must leave a fix nve, or another integrator");
    }

    const Definitions &definitions() const { return definitions_; }

    template <class Test>
    bool has(Test test) const {
        return std::any_of(fixes.begin(), fixes.end(), [&](const Fix &fix) { return bool(std::invoke(test, fix)); });
    }

    bool has_style(const std::string &styles) const {
        return has([&](const Fix &fix) { return fix.is(styles); });
    }

    // All that counts steps begins again after so many.
    int64_t period() const {
        int64_t steps = 1;
        for (const Fix &fix : fixes) steps = std::lcm(steps, fix.period());
        for (const auto &[name, words] : definitions_.dynamic_groups) steps = std::lcm(steps, group_period(name));
        return steps;
    }

    // The steps between two assignments of a dynamic group, or 0 for any other.
    int64_t group_period(const std::string &group) const {
        const auto found = definitions_.dynamic_groups.find(group);
        if (found == definitions_.dynamic_groups.end()) return 0;
        const auto every = std::find(found->second.begin() + 3, found->second.end(), "every");
        return every == found->second.end() ? 1 : int64_t(number_in(every[1]));
    }

    // Whether a thermostat measures and acts on all motion.
    bool has_plain_thermometer(const Fix &fix) const {
        const std::string id = fix.chosen_thermometer();
        const auto found = definitions_.computes.find(id);
        return id.empty() || id == "thermo_temp" || (found != definitions_.computes.end() && is_among(found->second[3], "temp temp/sphere"));
    }

    // Whether anything holds more of the velocities than the atoms do, so that new ones need a new set-up.
    bool remembers_velocities() const {
        return has([](const Fix &fix) { return fix.is_nose_hoover() || fix.is_rigid() || fix.is_constraint() || fix.is_gjf(); });
    }

    // Whether setting up a run changes a little what a formula reads. It iterates constraints and charges, assigns groups,
    // and chooses a mesh for the box. And some fixes move the atoms after the step's forces, and after their copies in other boxes.
    bool has_inexact_set_up() const {
        const auto is_inexact = [&](const Fix &fix) {
            return fix.is_constraint() || fix.is_rigid() || fix.moves_charges() || fix.is_gjf() || fix.is("press/berendsen recenter") ||
                   (fix.is_barostat() && definitions_.styles.count("kspace_style"));
        };
        return has(is_inexact) || !definitions_.dynamic_groups.empty();
    }

    // For the fixes that must see a force that has been added since the script ended.
    void move_behind_all_forces() const {
        for (const Fix &fix : fixes) {
            if (fix.is_constraint() || fix.is_gjf() || fix.integrates()) library_.command("unfix " + fix.id()), define(fix);
        }
    }

    // A fix that is defined again keeps its place among the others.
    void define(const Fix &fix) const {
        library_.command(as_command(fix.words));
        for (const Words &change : fix.changes) library_.command(as_command(change));
    }

    void refuse_if_outside_state(const std::string &what, const Dependence &dependence) {
        if (dependence.outside_state().empty()) return;
        refusals.push_back(what + " depends on " + dependence.outside_state() + ", which no state holds. Put a number in its "
                           "place, for the rate at that value");
    }

    void throw_refusals() const {
        if (refusals.size() == 1) throw Error(BMC_ERROR_UNSUPPORTED, refusals[0]);
        require(refusals.empty(), "the script needs " + std::to_string(refusals.size()) + " changes:\n- " + join(refusals, "\n- "),
                BMC_ERROR_UNSUPPORTED);
    }

private:
    // LAMMPS makes these for constants of its own, for dynamic groups, and for room that ReaxFF fills at each step.
    static bool is_harmless(const std::string &id) {
        return contains(id, "_COMPUTE_STORE") || contains(id, "_VARIABLE_STORE") || begins_with(id, "GROUP_") ||
               begins_with(id, "REAX") || id == "package_omp";
    }

    void refuse_hidden(const std::string &id) {
        refusals.push_back("cannot save fix " + id + ": no fix command of the script made it. " +
                           (contains(id, "NEIGH_HISTORY") ? "Use the pair style's form without history"
                                                          : "Do without the style or the command that did"));
    }

    void review(Fix fix) {
        if (fix.leaves_dynamics_alone()) return library_.command("unfix " + fix.id());
        if (fix.is("hyper/global hyper/local")) return take_out(fix, "the run makes its own way over the barrier");
        const Words given = fix.words;
        adjust(fix);
        if (const std::string why = why_unsaved(fix); !why.empty()) return refusals.push_back("cannot save " + fix.name() + ": " + why);
        refuse_if_outside_state(fix.name(), Dependence(definitions_).of_command(fix.words));
        if (fix.rescales_velocities()) {
            rescalers_.push_back(fix);
            return take_out(fix, "it samples no known ensemble. Velocities are drawn at its temperature instead");
        }
        if (fix.words != given) define(fix);
        fixes.push_back(fix);
    }

    void take_out(const Fix &fix, const std::string &why) {
        library_.command("unfix " + fix.id()), notes.push_back(fix.name() + " is taken out, since " + why);
    }

    // What only served to equilibrate, or only changes the output.
    void adjust(Fix &fix) {
        for (const size_t place : fix.has_run ? fix.ramps() : std::vector<size_t>()) {
            notes.push_back(fix.name() + " has ramped from " + fix.words[place] + " to " + fix.words[place + 1] + ", and stays there");
            fix.words[place] = fix.words[place + 1];
        }
        if (fix.is_plain_nose_hoover() && fix.has_option("drag")) {
            notes.push_back(fix.name() + " goes on without its `drag`, which distorts the ensemble");
            fix.words[fix.after("drag")] = "0";
        }
        // The positions are the same with either, and only this velocity is enough to go on from.
        if (fix.is_gjf()) fix.words[fix.after("gjf")] = "vfull";
    }

    std::string why_unsaved(const Fix &fix) const {
        if (fix.is_nose_hoover() && !Chains::CAN_BE_SAVED) {
            return "its variables need LAMMPS's C++ headers. Compile again with those, MPI's and fmt's (libfmt-dev on Debian)";
        }
        if (fix.noise() && is_respa) {
            return "rRESPA draws its noise twice between two legs, which cools the system. Use fix nvt in its place, or run_style verlet";
        }
        if (fix.rescales_velocities() && !has_plain_thermometer(fix)) {
            return "it has no noise, and leaves some motion alone. Use fix langevin in its place, with the same fix_modify";
        }
        if (fix.is_rigid() && definitions_.styles.count("atom_style")) {
            for (const std::string &word : definitions_.styles.at("atom_style")) {
                if (is_among(word, "ellipsoid line tri body")) return "LAMMPS has no call that sets orientations. Build the bodies from spheres";
            }
        }
        return fix.why_unsaved();
    }

    void review_force_field() {
        if (definitions_.has_style("bond_style", "quartic") || definitions_.has_style("bond_style", "bpm/")) {
            refusals.push_back("cannot save the bond_style: its bonds break for good, and no state holds them. Give the same "
                               "curve as bond_style table or morse, and let B begin where a bond would break");
        }
        for (const auto &[name, words] : definitions_.styles) refuse_if_outside_state(name, Dependence(definitions_).of_command(words));
        for (const auto &[id, words] : definitions_.regions) refuse_if_outside_state("region " + id, Dependence(definitions_).of_command(words));
        for (const auto &[id, words] : definitions_.dynamic_groups) {
            refuse_if_outside_state("group " + id, Dependence(definitions_).of_command(words));
        }
    }

    void review_ids() {
        library_.command("group bmc_beyond id > " + std::to_string(library_.atoms()));
        library_.command("variable bmc_beyond equal count(bmc_beyond)");
        if (library_.number("bmc_beyond") > 0) {
            refusals.push_back("atom IDs must run from 1 without gaps: use reset_atoms id, or in older versions reset_atom_ids");
        }
        library_.command("group bmc_beyond delete");
    }

    void choose_temperature(double given) {
        for (const std::vector<Fix> *some : {&fixes, &rescalers_}) {
            for (const Fix &fix : *some) {
                if (!fix.temperature()) continue;
                const double own = fix.number(fix.temperature());
                if (temperature == 0) temperature = own;
                if (given != 0 && own != given) {
                    refusals.push_back(fix.name() + " is at " + fix.word(fix.temperature()) + ", and the temperature given is " +
                                       digits(given, 6) + ": leave that out");
                } else if (fix.rescales_velocities() && own != temperature) {
                    refusals.push_back(fix.name() + " has no noise, and another temperature than the rest. Use fix langevin in its place");
                }
            }
        }
        if (temperature == 0) temperature = given;
        const auto is_thermostat = [](auto &entry) { return entry.second.temperature() || contains(entry.second.style(), "nvt"); };
        if (temperature == 0 && std::none_of(definitions_.fixes.begin(), definitions_.fixes.end(), is_thermostat)) {
            refusals.push_back("copies of a state would never part, since the script has no thermostat: give the temperature "
                               "(--temperature), or add a fix langevin");
        }
    }

    Library library_;
    Definitions definitions_;
    std::vector<Fix> rescalers_;
};

}  // namespace bmc::detail::lammps

#endif
