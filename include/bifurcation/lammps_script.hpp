// What the fixes of a LAMMPS script allow: whether a state can be saved, and whether time can be turned round.
// This is a part of lammps.hpp, and not of the interface.
#ifndef BIFURCATION_LAMMPS_SCRIPT_HPP
#define BIFURCATION_LAMMPS_SCRIPT_HPP

#include <algorithm>
#include <cstdlib>
#include <iterator>
#include <map>
#include <sstream>

#include "../bifurcation.hpp"

namespace bmc::detail {

using Words = std::vector<std::string>;

inline Words split(const std::string &line) {
    std::istringstream stream(line);
    return {std::istream_iterator<std::string>(stream), {}};
}

inline std::string join(const Words &words) {
    std::string line;
    for (const std::string &word : words) line += (line.empty() ? "" : " ") + word;
    return line;
}

inline bool is_among(const std::string &word, const std::string &list) {
    return (" " + list + " ").find(" " + word + " ") != std::string::npos;
}

// The command `fix ID group style arguments...`, and the fix_modify commands that followed it.
struct Fix {
    // Every thermostat that is allowed has its arguments in these places.
    enum { TEMPERATURE = 4, LAST_TEMPERATURE = 5, DAMPING_TIME = 6, SEED = 7 };
    Words words, changes;

    const std::string &id() const { return words[1]; }
    const std::string &group() const { return words[2]; }
    const std::string &style() const { return words[3]; }
    std::string name() const { return "fix " + id() + " (" + style() + ")"; }
    double number(size_t place) const { return std::strtod(words.at(place).c_str(), nullptr); }

    bool is_thermostat() const { return is_among(style(), "langevin temp/csld temp/csvr"); }
    bool only_watches() const { return style().rfind("ave/", 0) == 0 || is_among(style(), "print vector halt"); }

    bool has_option(const std::string &keyword) const {
        const auto found = std::find(words.begin() + 4, words.end(), keyword);
        return found != words.end() && found + 1 != words.end() && !is_among(found[1], "no off false 0");
    }

    bool has_variable() const {
        return std::any_of(words.begin() + 4, words.end(), [](auto &word) { return word.rfind("v_", 0) == 0; });
    }

    // A force that is the gradient of a potential, or a wall, that cannot move.
    bool is_fixed_potential() const {
        return !has_variable() && is_among(style(), "spring spring/self wall/reflect wall/harmonic wall/lj93 "
                                                    "wall/lj126 wall/lj1043 wall/morse");
    }

    bool keeps_equilibrium() const {
        return is_fixed_potential() || is_among(style(), "nve enforce2d property/atom store/state") ||
               (style() == "langevin" && changes.empty());
    }

    // Why positions, velocities, forces, images and the box are not all that its future depends on; or nothing.
    std::string why_unsaved() const {
        const std::string ramp = "its target must be one number, since a ramp would begin again with every leg";
        if (is_thermostat()) {
            if (has_variable() || number(TEMPERATURE) != number(LAST_TEMPERATURE)) return ramp;
            return has_option("gjf") ? "with gjf it keeps the last step's noise to itself" : "";
        }
        if (style() == "press/berendsen") {
            for (size_t i = 4; i + 2 < words.size(); ++i) {
                if (is_among(words[i], "iso aniso x y z") && number(i + 1) != number(i + 2)) return ramp;
            }
            return "";
        }
        if (style() == "momentum") return number(4) == 1 ? "" : "it counts steps; let it act on every step";
        if (style() == "store/state") return number(4) == 0 ? "" : "it remembers earlier steps; store only once";
        if (is_among(style(), "nvt npt nph")) {
            return "LAMMPS has no call that sets its Nose-Hoover variables. Equilibrate with it, unfix it, and go "
                   "on with fix nve and fix langevin, and for a pressure fix press/berendsen";
        }
        if (keeps_equilibrium() || is_among(style(), "setforce addforce aveforce efield viscous shake")) return "";
        return "it is not among those that are known to keep no state of their own. If it only served to set up "
               "the system, unfix it";
    }
};

// library.h gives a fix's name but not its style or arguments. So they are taken from the log, in which LAMMPS
// echoes each command that it runs, last with its variables filled in.
class ScriptLog {
public:
    static bool wants(const Words &words) {
        if (words.size() < 2) return false;
        if (words[0] == "echo") return is_among(words[1], "none screen");
        return words[0] == "log" || (is_among(words[0], "fix fix_modify") && words.size() >= 4);
    }

    explicit ScriptLog(const std::vector<Words> &commands) {
        for (const Words &words : commands) {
            if (!wants(words)) continue;
            const std::string line = join(words);
            if (words[0] == "fix") {
                fixes_[words[1]] = {words, {}};
            } else if (words[0] != "fix_modify") {
                throw Error(BMC_ERROR_UNSUPPORTED, "remove `" + line + "` from the script: the log must show its fixes");
            } else if (line.find('$') == std::string::npos) {
                fixes_[words[1]].changes.push_back(line);
            }
        }
    }

    // The fixes that have these IDs, without those in which LAMMPS holds constants of its own.
    std::vector<Fix> fixes(const Words &ids) const {
        std::vector<Fix> all;
        for (const std::string &id : ids) {
            const auto found = fixes_.find(id);
            const auto has = [&](const char *part) { return id.find(part) != std::string::npos; };
            if (found != fixes_.end() && !found->second.words.empty()) {
                all.push_back(found->second);
            } else if (!has("_COMPUTE_STORE") && !has("_VARIABLE_STORE") && id != "package_omp") {
                throw Error(BMC_ERROR_UNSUPPORTED, "cannot save fix " + id + ": no fix command of the script made it");
            }
        }
        return all;
    }

private:
    std::map<std::string, Fix> fixes_;
};

}  // namespace bmc::detail

#endif
