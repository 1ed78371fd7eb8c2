// What is known of each style of fix. This is a part of lammps.hpp, and not of the interface.
#ifndef BIFURCATION_LAMMPS_FIX_HPP
#define BIFURCATION_LAMMPS_FIX_HPP

#include "lammps_words.hpp"

namespace bmc::detail::lammps {

// The command `fix ID group style arguments...`.
struct Fix {
    static constexpr size_t FIRST_ARGUMENT = 4;

    Words words;
    // The commands that followed it and would be lost with it: its fix_modify, and the compute_modify of its own computes.
    std::vector<Words> changes = {};
    bool has_run = false;

    const std::string &id() const { return words[1]; }
    const std::string &group() const { return words[2]; }
    std::string style() const { return words[3].substr(0, words[3].find("/omp")); }
    std::string name() const { return "fix " + id() + " (" + style() + ")"; }
    bool is(const std::string &styles) const { return is_among(style(), styles); }
    std::string word(size_t place) const { return place < words.size() ? words[place] : ""; }
    double number(size_t place) const { return number_in(word(place)); }

    // The place of a keyword's first value, or 0.
    size_t after(const std::string &keyword) const {
        const auto found = std::find(words.begin() + FIRST_ARGUMENT, words.end(), keyword);
        return found == words.end() ? 0 : size_t(found - words.begin()) + 1;
    }

    bool has_option(const std::string &keyword) const {
        return after(keyword) && !is_among(word(after(keyword)), "no off false") && number(after(keyword)) != 0;
    }

    bool has_variable() const {
        return std::any_of(words.begin() + FIRST_ARGUMENT, words.end(), [](auto &it) { return begins_with(it, "v_"); });
    }

    // The compute that fix_modify has given it for its temperature, or nothing.
    std::string chosen_thermometer() const {
        std::string found;
        for (const Words &change : changes) {
            const auto keyword = std::find(change.begin() + 2, change.end(), "temp");
            if (change[0] == "fix_modify" && change.end() - keyword > 1) found = keyword[1];
        }
        return found;
    }

    bool is_plain_nose_hoover() const { return is("nvt npt nph nvt/sphere npt/sphere nph/sphere"); }
    bool is_rigid_nose_hoover() const { return is("rigid/nvt rigid/npt rigid/nph rigid/nvt/small rigid/npt/small rigid/nph/small"); }
    bool is_nose_hoover() const { return is_plain_nose_hoover() || is_rigid_nose_hoover(); }
    bool is_rigid() const { return is("rigid rigid/small rigid/nve rigid/nve/small") || is_rigid_nose_hoover(); }
    bool is_constraint() const { return is("shake rattle"); }
    bool is_barostat() const { return contains(style(), "npt") || contains(style(), "nph") || is("press/berendsen"); }
    bool is_gjf() const { return is("langevin") && has_option("gjf"); }
    bool integrates() const { return is("nve nve/sphere nve/limit") || is_nose_hoover() || is_rigid(); }
    bool turns_spheres() const { return is("nve/sphere nvt/sphere npt/sphere nph/sphere") || is_rigid(); }
    bool moves_charges() const { return is("qeq/comb qeq/point qeq/shielded qeq/slater qeq/dynamic qeq/fire qeq/reax qeq/reaxff"); }
    bool rescales_velocities() const { return is("temp/rescale temp/berendsen"); }

    bool leaves_dynamics_alone() const {
        return begins_with(style(), "ave/") || is("print vector halt box/relax reax/c/bonds reax/c/species reaxff/bonds reaxff/species");
    }

    // The force is the gradient of a potential, or a wall, that stands still in space.
    bool is_fixed_potential() const {
        return !has_variable() && is("spring spring/self indent wall/reflect wall/region wall/harmonic wall/lj93 wall/lj126 "
                                     "wall/lj1043 wall/morse");
    }

    // Whether such a force changes the total momentum along this axis.
    bool anchors(size_t axis) const {
        if (!is_fixed_potential() || (is("spring") && after("couple"))) return false;
        const std::string letter(1, "xyz"[axis]);
        return !begins_with(style(), "wall/") || is("wall/region") || after(letter + "lo") || after(letter + "hi");
    }

    // Where a thermostat with noise has its first and last temperature, damping time and seed, in a row; or 0.
    size_t noise() const { return is("langevin temp/csld temp/csvr") ? FIRST_ARGUMENT : is_rigid() ? after("langevin") : 0; }

    // Where a thermostat has its first and last temperature, or 0.
    size_t temperature() const {
        if (rescales_velocities()) return FIRST_ARGUMENT + is("temp/rescale");
        return noise() ? noise() : is_nose_hoover() ? after("temp") : 0;
    }

    // The places of values that go over into the next word's in the course of each run.
    std::vector<size_t> ramps() const {
        std::vector<size_t> places = {temperature(), noise() && is_nose_hoover() ? after("temp") : 0};
        for (size_t i = FIRST_ARGUMENT; i < words.size(); ++i) {
            if (is_barostat() && is_among(words[i], "iso aniso tri x y z xy xz yz")) places.push_back(i + 1);
            if (!is("restrain")) continue;
            if (is_among(words[i], "bond lbound")) places.insert(places.end(), {i + 3, i + 5});
            if (is_among(words[i], "angle dihedral")) places.push_back(i + (words[i] == "angle" ? 4 : 5));
        }
        const auto is_level = [&](size_t place) { return place == 0 || !(std::abs(number(place) - number(place + 1)) > 0); };
        places.erase(std::remove_if(places.begin(), places.end(), is_level), places.end());
        return places;
    }

    // It acts on the steps that this divides.
    int64_t period() const {
        const double steps = is("momentum store/state") || moves_charges() ? number(FIRST_ARGUMENT)
                             : is_nose_hoover() && after("nreset")         ? number(after("nreset"))
                                                                           : 1;
        return steps > 1 ? int64_t(steps) : 1;
    }

    // Whether Maxwell's velocities and detailed balance hold under it, if its temperature is the system's.
    bool keeps_equilibrium() const {
        if (is_rigid()) return std::find(words.begin(), words.end(), "off") == words.end();
        if (is("langevin")) return chosen_thermometer().empty();
        if (moves_charges()) return period() == 1;
        return is_fixed_potential() || is_constraint() || is_nose_hoover() ||
               is("nve nve/sphere enforce2d property/atom store/state store/force cmap restrain balance");
    }

    // Why a state cannot hold all that its future depends on, and what to do; or nothing.
    std::string why_unsaved() const {
        if (temperature() && std::isnan(number(temperature()))) {
            return "its target must be one number. If the variable is a constant, write ${name} in place of v_name";
        }
        if (!ramps().empty()) {
            return "its target must be one number, since a ramp would begin again with every leg. Give the same value twice";
        }
        if (is("store/state") && number(FIRST_ARGUMENT) != 0) return "it remembers earlier steps. Store only once, with 0";
        if (is_rigid() && (after("infile") || (after("reinit") && !has_option("reinit")))) {
            return "its bodies must be worked out from the atoms after a restore. Leave out `infile` and `reinit no`";
        }
        if (keeps_equilibrium() || integrates() || noise() || moves_charges() || rescales_velocities() ||
            is("press/berendsen momentum recenter setforce addforce aveforce efield gravity viscous lineforce planeforce")) {
            return "";
        }
        if (is("deform move smd msst nphug wall/piston accelerate/cos adapt")) {
            return "it changes the system as time passes, so there is no steady rate. Unfix it, for the rate at the point "
                   "that it has reached";
        }
        if (is("nvt/sllod")) return "it belongs to a box that is deformed as time passes. For a box at rest, use fix nvt";
        if (is("deposit evaporate pour append/atoms gcmc charge/regulation")) {
            return "a state has a fixed number of atoms. Unfix it once the atoms are there";
        }
        if (begins_with(style(), "bond/") || is("atom/swap mol/swap")) {
            return "a state holds no bonds or types. Unfix it, for the rate with those that there are now";
        }
        if (contains(style(), "/asphere") || is("nve/body nvt/body npt/body nph/body nve/line nve/tri")) {
            return "LAMMPS has no call that sets orientations. Build each particle from atoms, under fix rigid/small";
        }
        if (is("plumed colvars")) return "its bias may remember the past. Unfix it: the run makes an umbrella of its own";
        if (has_variable() && (is("spring spring/self indent") || begins_with(style(), "wall/"))) {
            return "it may move. If the variable is a constant, write ${name} in place of v_name";
        }
        return "it is not among those that are known to keep no state of their own. If it only served to set up the "
               "system, unfix it";
    }
};

}  // namespace bmc::detail::lammps

#endif
