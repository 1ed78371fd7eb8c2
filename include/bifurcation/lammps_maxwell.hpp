// Whether a script is in equilibrium, and the law of its velocities if it is. This is a part of lammps.hpp, and not of
// the interface.
#ifndef BIFURCATION_LAMMPS_MAXWELL_HPP
#define BIFURCATION_LAMMPS_MAXWELL_HPP

#include <random>

#include "lammps_dynamics.hpp"

namespace bmc::detail::lammps {

// Constraints are left to LAMMPS, which projects drawn velocities onto them.
class Maxwell {
public:
    // The system has been run for some steps, so an atom that is still at rest is held.
    Maxwell(const Library &library, const Dynamics &dynamics)
        : library_(library), axes_(size_t(library.setting("dimension"))), masses_(library.masses()),
          inertias_(3 * masses_.size()), temperature_(dynamics.temperature) {
        for (const Fix &fix : dynamics.fixes) {
            if (fix.integrates()) set_moving(fix);
        }
        for (const Fix &fix : dynamics.fixes) {
            if (fix.is("setforce") && !hold(fix)) rule_out(fix);
        }
        judge_momentum(dynamics), judge_fixes(dynamics);
        if (why_not_.empty() && !dynamics.has(&Fix::noise)) allow_for_degrees_of_freedom(dynamics);
    }

    // Why Maxwell's velocities and time reversal may not hold, or nothing.
    const std::string &why_not() const { return why_not_; }
    double temperature() const { return temperature_; }
    // The mass of each coordinate that moves, and 0 for the others.
    const std::vector<double> &inertias() const { return inertias_; }
    bool has_spins() const { return !spin_inertias_.empty(); }

    std::vector<double> velocities(std::mt19937_64 &random) const {
        std::vector<double> drawn = draw(inertias_, random);
        for (size_t axis = 0; axis < axes_; ++axis) {
            if (!is_at_rest_[axis]) continue;
            double momentum = 0, mass = 0;
            for (size_t i = axis; i < drawn.size(); i += 3) momentum += inertias_[i] * drawn[i], mass += inertias_[i];
            for (size_t i = axis; i < drawn.size(); i += 3) drawn[i] -= momentum / mass;
        }
        return drawn;
    }

    std::vector<double> spins(std::mt19937_64 &random) const { return draw(spin_inertias_, random); }

private:
    std::vector<double> draw(const std::vector<double> &inertias, std::mt19937_64 &random) const {
        const double kt = temperature_ * library_.global("boltz") / library_.global("mvv2e");
        std::normal_distribution<double> normal;
        std::vector<double> drawn(inertias.size());
        for (size_t i = 0; i < drawn.size(); ++i) drawn[i] = inertias[i] > 0 ? normal(random) * std::sqrt(kt / inertias[i]) : 0;
        return drawn;
    }

    void rule_out(const std::string &why) { why_not_ = why_not_.empty() ? why : why_not_; }
    void rule_out(const Fix &fix) { rule_out(fix.name() + " is not known to keep Maxwell's velocities and detailed balance"); }

    void set_moving(const Fix &fix) {
        const std::vector<bool> is_member = library_.members(fix.group());
        const bool turns = fix.turns_spheres() && library_.setting("omega_flag") == 1;
        const std::vector<double> radii = turns ? library_.gather("radius", 1) : std::vector<double>();
        if (turns) spin_inertias_.resize(inertias_.size());
        for (size_t atom = 0; atom < masses_.size(); ++atom) {
            if (!is_member[atom]) continue;
            std::fill_n(&inertias_[3 * atom], axes_, masses_[atom]);
            // In a plane, spheres turn only about its normal.
            for (size_t axis = axes_ == 2 ? 2 : 0; turns && axis < 3; ++axis) {
                spin_inertias_[3 * atom + axis] = (fix.after("disc") ? 0.5 : 0.4) * masses_[atom] * radii[atom] * radii[atom];
            }
        }
    }

    // Says whether all that the fix acts on stands still.
    bool hold(const Fix &fix) {
        const std::vector<bool> is_member = library_.members(fix.group());
        const std::vector<double> now = library_.gather("v", 3);
        for (size_t i = 0; i < inertias_.size(); ++i) {
            if (!is_member[i / 3] || inertias_[i] == 0 || fix.word(Fix::FIRST_ARGUMENT + i % 3) == "NULL") continue;
            if (now[i] != 0 || fix.after("region")) return false;
            inertias_[i] = 0;
        }
        return true;
    }

    bool acts_on_all(const Fix &fix) const {
        const std::vector<bool> is_member = library_.members(fix.group());
        return std::find(is_member.begin(), is_member.end(), false) == is_member.end();
    }

    // Where nothing pushes the system as a whole, LAMMPS's thermostats count on its standing still.
    void judge_momentum(const Dynamics &dynamics) {
        const auto pushes = [&](const Fix &fix) {
            if (fix.is_rigid_nose_hoover() || (fix.noise() && !fix.has_option("zero"))) return true;
            return (fix.temperature() || fix.is_barostat()) && !acts_on_all(fix);
        };
        const bool is_pushed = dynamics.has(pushes);
        for (size_t axis = 0; axis < axes_; ++axis) {
            is_at_rest_[axis] = !is_pushed && !dynamics.has([&](const Fix &fix) { return fix.anchors(axis); });
            for (size_t i = axis; i < inertias_.size(); i += 3) is_at_rest_[axis] = is_at_rest_[axis] && inertias_[i] > 0;
        }
    }

    size_t axes_at_rest() const { return size_t(std::count(is_at_rest_.begin(), is_at_rest_.end(), true)); }

    void judge_fixes(const Dynamics &dynamics) {
        const Fix *first_thermostat = nullptr;
        const bool is_at_rest = axes_at_rest() == axes_;
        for (const Fix &fix : dynamics.fixes) {
            const bool is_idle = fix.is("setforce") || (fix.is("momentum") && is_at_rest && !fix.after("angular") && acts_on_all(fix));
            if (!is_idle && !(fix.keeps_equilibrium() && dynamics.has_plain_thermometer(fix))) rule_out(fix);
            // A friction may depend on the place.
            if (const int64_t steps = dynamics.group_period(fix.group()); steps > (fix.is("langevin") ? 1 : 0)) {
                rule_out(fix.name() + " acts on a dynamic group, which keeps equilibrium only for fix langevin, with `every 1`");
            }
            if (fix.is("shake") && dynamics.is_respa) rule_out(fix.name() + " leaves drawn velocities along the bonds under rRESPA, as fix rattle would not");
            if (!fix.temperature()) continue;
            first_thermostat = first_thermostat ? first_thermostat : &fix;
            if (fix.number(fix.temperature()) != temperature_) {
                rule_out(fix.name() + " and " + first_thermostat->name() + " have different temperatures");
            }
            const bool has_one_mass = std::count(masses_.begin(), masses_.end(), masses_[0]) == long(masses_.size());
            if (fix.has_option("zero") && !(is_at_rest && has_one_mass)) {
                rule_out(fix.name() + " has `zero yes`, which keeps equilibrium only if all atoms are free and of one mass");
            }
        }
        if (dynamics.definitions().has_style("pair_style", "/cs")) {
            rule_out("drawing would heat the shells of a core-shell model, whose thermostat needs a fix_modify with compute temp/cs");
        }
    }

    // Of a compute of the temperature: the trace of its tensor is twice the kinetic energy.
    double degrees_of_freedom(const std::string &compute) const {
        const double *tensor = library_.computed(compute, LMP_TYPE_VECTOR), trace = tensor[0] + tensor[1] + tensor[2];
        return trace / (library_.global("boltz") * *library_.computed(compute));
    }

    // A Nose-Hoover thermostat holds the kinetic energy that its compute expects. If that counts atoms that are held, or
    // leaves out a momentum that is free, the system is warmer or cooler than the target.
    void allow_for_degrees_of_freedom(const Dynamics &dynamics) {
        double counted = 0, moving = -double(axes_at_rest());
        for (const Fix &fix : dynamics.fixes) {
            if (!fix.is_plain_nose_hoover() || !fix.temperature()) continue;
            const std::string chosen = fix.chosen_thermometer(), id = chosen.empty() ? fix.id() + "_temp" : chosen;
            const auto &computes = dynamics.definitions().computes;
            const std::string group = computes.count(id) ? computes.at(id)[2] : fix.is_barostat() || id == "thermo_temp" ? "all" : fix.group();
            const std::string style = computes.count(id) ? computes.at(id)[3] : chosen.empty() && fix.turns_spheres() ? "temp/sphere" : "temp";
            library_.command(as_command({"compute", "bmc_heat", group, style})), library_.command("compute_modify bmc_heat extra/dof 0");
            library_.command("run 0 post no");
            counted += degrees_of_freedom(id), moving += degrees_of_freedom("bmc_heat");
            library_.command("uncompute bmc_heat");
            const std::vector<bool> is_member = library_.members(group);
            for (size_t i = 0; i < inertias_.size(); ++i) moving -= i % 3 < axes_ && is_member[i / 3] && inertias_[i] == 0;
        }
        if (counted > 0 && std::abs(counted - moving) > 0.5) temperature_ *= counted / moving;
    }

    Library library_;
    size_t axes_;
    std::vector<double> masses_, inertias_, spin_inertias_;
    double temperature_;
    std::array<bool, 3> is_at_rest_{};
    std::string why_not_;
};

}  // namespace bmc::detail::lammps

#endif
