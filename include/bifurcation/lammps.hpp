// LAMMPS as an engine for bmc::EnginePassage, through library.h alone. docs/lammps.md says what a script may hold.
//
// If LAMMPS runs on several ranks, each must make the same calls, and each gets the same answers.
#ifndef BIFURCATION_LAMMPS_HPP
#define BIFURCATION_LAMMPS_HPP

#if __has_include(<lammps/library.h>)
#include <lammps/library.h>
#else
#include <library.h>
#endif

#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <random>

#include "lammps_script.hpp"
#include "passage.hpp"

namespace bmc {

struct LammpsSettings {
    // The input script, which leaves the system at the start, with its integrator and thermostat defined.
    std::string script;
    // Formulas of equal-style variables, such as "c_distance" and "v_angle < 30". True is anything but 0.
    std::string score, in_a, in_b;
    // The steps of a leg.
    int steps = 10;
    // The script's log, of this engine alone. What LAMMPS says later is in recent_log(), which stays short.
    std::string log = "log.lammps";
    // Formulas as for the score, from which a run learns a better one and finds hidden routes.
    std::vector<std::string> features = {};

    std::string recent_log() const { return log + ".recent"; }
};

class LammpsEngine {
public:
    // Atoms are in the order of their IDs. Forces are saved because fix langevin adds its drag and noise to them,
    // and the next step opens with half a kick by the same ones. Drawing them again would cool the system.
    struct State {
        // The lower corner, the upper corner, and the tilts xy, yz and xz.
        std::array<double, 9> box{};
        std::vector<double> positions, velocities, forces;
        std::vector<int> images;
    };

    // The time that LAMMPS has spent on legs, and on neighbour lists and forces after restores.
    struct Seconds {
        double legs = 0, restores = 0;
    };

    // Runs the script in `lammps`, a fresh handle that must outlive the engine, and checks that a restore is faithful.
    LammpsEngine(void *lammps, LammpsSettings settings) : lammps_(lammps), settings_(std::move(settings)) {
        require(settings_.steps > 0, "steps is " + std::to_string(settings_.steps) + ": a leg must have at least 1");
        require(!settings_.score.empty() && !settings_.in_a.empty() && !settings_.in_b.empty(),
                "the score, A and B each need a formula");
        run_script();
        take_over();
        const State start = save();
        // A start at rest would pass any check.
        run(CHECK_STEPS);
        const State stirred = save();
        check_restore(stirred);
        why_forward_only_ = judge_equilibrium();
        if (why_forward_only_.empty() && !retraces(stirred)) why_forward_only_ = "the forces depend on the velocities";
        has_new_seed_ = true, restore(start);
    }

    LammpsEngine(const LammpsEngine &) = delete;
    LammpsEngine &operator=(const LammpsEngine &) = delete;

    double advance() { return run(settings_.steps), settings_.steps * timestep(); }
    double score() const { return score_; }
    bool in_a() const { return in_a_; }
    bool in_b() const { return in_b_; }
    const std::vector<double> &features() const { return features_; }

    State save() const {
        return {box(), gather<double>("x", 3), gather<double>("v", 3), gather<double>("f", 3), gather<int>("image", 1)};
    }

    void restore(const State &state) {
        if (std::exchange(has_new_seed_, false)) define_thermostats(Bath::WHOLE);
        set_up(state, 0);
    }

    // It takes effect with the next restore.
    void reseed(uint64_t seed, bool /* is_new_pass */) { random_.seed(seed), has_new_seed_ = true; }

    int32_t reversal() const { return why_forward_only_.empty() ? BMC_REVERSAL_VELOCITIES : BMC_REVERSAL_NONE; }
    // What rules out two-way shots, or nothing.
    const std::string &why_forward_only() const { return why_forward_only_; }

    // The forces stay. Their thermostat's part is the difference of the velocities half a step either side, and the
    // velocity is their mean: in equilibrium the two are uncorrelated, and only the mean turns round with time.
    void draw_velocities() {
        require_equilibrium();
        std::normal_distribution<double> normal;
        std::vector<double> velocities(3 * atoms_);
        const double kt = thermostats_[0].number(detail::Fix::TEMPERATURE) * global("boltz") / global("mvv2e");
        for (size_t axis = 0, axes = size_t(setting("dimension")); axis < axes; ++axis) {
            double sum = 0;
            for (size_t atom = 0; atom < atoms_; ++atom) {
                const double mass = moving_masses_[atom];
                if (mass > 0) sum += velocities[3 * atom + axis] = normal(random_) * std::sqrt(kt / mass);
            }
            if (!thermostats_[0].has_option("zero")) continue;
            for (size_t atom = 0; atom < atoms_; ++atom) velocities[3 * atom + axis] -= sum / double(atoms_);
        }
        scatter("v", velocities), run(0);
    }

    void reverse() {
        require_equilibrium();
        std::vector<double> velocities = gather<double>("v", 3);
        for (double &velocity : velocities) velocity = -velocity;
        scatter("v", velocities), run(0);
    }

    // Restores the state, and gives its potential energy.
    double energy(const State &state) {
        define_output(" pe"), restore(state);
        const double found = checked(lammps_get_thermo(lammps_, "pe"));
        define_output(""), restore(state);
        return found;
    }

    double timestep() const { return global("dt"); }
    Seconds seconds() const { return seconds_; }
    void reset_seconds() { seconds_ = {}; }

    // The fixes, the time step and the leg, as text that differs if they do.
    std::string dynamics() const {
        std::string text = std::to_string(settings_.steps) + " steps of " + digits(timestep());
        for (const detail::Fix &fix : fixes_) text += '\n' + detail::join(fix.words) + detail::join(fix.changes);
        return text;
    }

    // For output, such as write_dump. Restore a state before the next leg.
    void command(const std::string &line) const { checked(lammps_command(lammps_, line.c_str())); }

private:
    static constexpr char END_OF_SCRIPT[] = "echo none # The script has ended.";
    static constexpr int CHECK_STEPS = 5;

    enum class Bath { WHOLE, NO_NOISE, NO_NOISE_OR_DRAG };

    static void require(bool holds, const std::string &text, int32_t code = BMC_ERROR_ARGUMENT) {
        if (!holds) throw Error(code, text);
    }

    void require_equilibrium() const {
        require(why_forward_only_.empty(), "two-way shots are not valid: " + why_forward_only_, BMC_ERROR_UNSUPPORTED);
    }

    static std::string in_quotes(const std::string &text) { return '"' + text + '"'; }

    static std::string feature_name(size_t index) { return "bmc_feature_" + std::to_string(index); }

    static std::string digits(double value) {
        std::ostringstream text;
        text.imbue(std::locale::classic()), text.precision(17), text << value;
        return text.str();
    }

    // An old LAMMPS exits on an error. A current one returns as if nothing had happened, and must be asked.
    void throw_any_error() const {
        if (!lammps_has_error(lammps_)) return;
        char text[1024] = "";
        lammps_get_last_error_message(lammps_, text, sizeof text);
        throw Error(BMC_ERROR_HOST, std::string("LAMMPS: ") + text);
    }

    template <class Value>
    Value checked(Value value) const {
        return throw_any_error(), value;
    }

    double timed(const std::string &line) const {
        const auto began = std::chrono::steady_clock::now();
        command(line);
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    }

    int setting(const char *name) const { return lammps_extract_setting(lammps_, name); }

    double global(const char *name) const {
        const void *value = checked(lammps_extract_global(lammps_, name));
        if (!value) throw Error(BMC_ERROR_UNSUPPORTED, std::string("this LAMMPS does not give ") + name);
        return *static_cast<const double *>(value);
    }

    detail::Words ids(const char *kind) const {
        detail::Words all;
        char id[256];
        for (int i = 0; i < lammps_id_count(lammps_, kind); ++i) {
            if (lammps_id_name(lammps_, kind, i, id, sizeof id)) all.push_back(id);
        }
        return all;
    }

    double evaluate(const char *variable, const std::string &formula) const {
        void *found = checked(lammps_extract_variable(lammps_, variable, nullptr));
        const double value = found ? *static_cast<double *>(found) : NAN;
        lammps_free(found);
        if (!std::isfinite(value)) throw Error(BMC_ERROR_NOT_FINITE, formula + " is not a finite number");
        return value;
    }

    template <class Value>
    std::vector<Value> gather(std::string name, int width) const {
        std::vector<Value> values(size_t(width) * atoms_);
        lammps_gather_atoms(lammps_, name.data(), std::is_same_v<Value, double>, width, values.data());
        return checked(std::move(values));
    }

    // Unlike lammps_scatter_atoms, this needs no map of the atoms.
    template <class Value>
    void scatter(const char *name, const std::vector<Value> &values) {
        const int *id = static_cast<int *>(checked(lammps_extract_atom(lammps_, "id")));
        void *own = checked(lammps_extract_atom(lammps_, name));
        for (int i = 0, count = setting("nlocal"); i < count; ++i) {
            const size_t atom = size_t(id[i] - 1);
            if constexpr (std::is_same_v<Value, int>) static_cast<int *>(own)[i] = values[atom];
            else std::copy_n(&values[3 * atom], 3, static_cast<double **>(own)[i]);
        }
    }

    std::array<double, 9> box(int *is_periodic = nullptr) const {
        std::array<double, 9> found{};
        int periodic[3], changes;
        lammps_extract_box(lammps_, &found[0], &found[3], &found[6], &found[7], &found[8],
                           is_periodic ? is_periodic : periodic, &changes);
        return checked(found);
    }

    // A side that is not periodic is either fixed, or wrapped anew around the atoms.
    void set_box(const std::array<double, 9> &wanted) {
        int is_periodic[3];
        const std::array<double, 9> now = box(is_periodic);
        std::string changes;
        for (size_t i = 0; i < 3; ++i) {
            if (is_periodic[i] && (now[i] != wanted[i] || now[3 + i] != wanted[3 + i])) {
                changes += std::string(" ") + "xyz"[i] + " final " + digits(wanted[i]) + " " + digits(wanted[3 + i]);
            }
            const std::string tilt = std::array{" xy", " yz", " xz"}[i];
            if (now[6 + i] != wanted[6 + i]) changes += tilt + " final " + digits(wanted[6 + i]);
        }
        if (!changes.empty()) command("change_box all" + changes + " units box");
    }

    // Only the first rank has the log. A file-style variable brings it to the others, a word at a time.
    detail::ScriptLog read_log() {
        const std::string words_file = settings_.log + ".words", line_end = "bmc_line_end", file_end = "bmc_file_end";
        const bool is_first = setting("world_rank") == 0;
        if (is_first) {
            std::ifstream lines(settings_.log);
            std::ofstream words(words_file);
            for (std::string line; std::getline(lines, line) && line != END_OF_SCRIPT;) {
                const detail::Words found = detail::split(line.substr(0, line.find('#')));
                if (!detail::ScriptLog::wants(found)) continue;
                for (const std::string &word : found) words << word << '\n';
                words << line_end << '\n';
            }
            words << file_end << '\n';
        }
        std::vector<detail::Words> commands(1);
        command("variable bmc_word file " + in_quotes(words_file));
        // An old LAMMPS frees such a variable twice if it is read past its end.
        for (;; command("next bmc_word")) {
            const char *word = static_cast<char *>(checked(lammps_extract_variable(lammps_, "bmc_word", nullptr)));
            require(word, "cannot write " + words_file, BMC_ERROR_HOST);
            if (word == file_end) break;
            if (word == line_end) commands.emplace_back();
            else commands.back().push_back(word);
        }
        if (is_first) std::remove(words_file.c_str());
        return detail::ScriptLog(commands);
    }

    void run_script() {
        std::ifstream script(settings_.script);
        require(script.peek() != EOF, "cannot read the script " + settings_.script + ", or it is empty");
        command("echo none"), command("log " + in_quotes(settings_.log)), command("echo log");
        lammps_file(lammps_, settings_.script.c_str()), throw_any_error();
        command(END_OF_SCRIPT), open_recent_log();
        for (const detail::Fix &fix : read_log().fixes(ids("fix"))) {
            if (fix.only_watches()) {
                command("unfix " + fix.id());
                continue;
            }
            const std::string why = fix.why_unsaved();
            require(why.empty(), "cannot save " + fix.name() + ": " + why, BMC_ERROR_UNSUPPORTED);
            fixes_.push_back(fix);
            if (fix.is_thermostat()) thermostats_.push_back(fix);
        }
        const auto integrates = [](const detail::Fix &fix) { return fix.style() == "nve"; };
        require(std::any_of(fixes_.begin(), fixes_.end(), integrates), "no atom moves: the script must leave a fix nve");
        require(!thermostats_.empty(),
                "copies of a state would never part: the script must leave a fix langevin, temp/csld or temp/csvr");
    }

    void take_over() {
        require(setting("tagint") == sizeof(int) && setting("imageint") == sizeof(int),
                "this LAMMPS was built with 64-bit atom IDs", BMC_ERROR_UNSUPPORTED);
        atoms_ = size_t(lammps_get_natoms(lammps_));
        require(atoms_ > 0, "the script makes no atoms");
        for (const std::string &dump : ids("dump")) command("undump " + dump);
        // Neither the neighbours nor the order in which atoms get their noise may depend on earlier trials.
        command("neigh_modify every 1 delay 0 check yes once no"), command("atom_modify sort 0 0");
        command("restart 0"), command("timer timeout off"), command("thermo 0");
        command("variable bmc_largest_id atom id"), command("compute bmc_largest_id all reduce max v_bmc_largest_id");
        command("thermo_style custom c_bmc_largest_id"), command("run 0 post no");
        const void *largest = checked(lammps_extract_compute(lammps_, "bmc_largest_id", LMP_STYLE_GLOBAL, LMP_TYPE_SCALAR));
        require(largest && *static_cast<const double *>(largest) == double(atoms_),
                "atom IDs must run from 1 without gaps: use reset_atoms id, or in older versions reset_atom_ids");
        command("variable bmc_score equal " + in_quotes(settings_.score));
        command("variable bmc_in_a equal " + in_quotes(settings_.in_a));
        command("variable bmc_in_b equal " + in_quotes(settings_.in_b));
        for (const std::string &formula : settings_.features) {
            command("variable " + feature_name(features_.size()) + " equal " + in_quotes(formula)), features_.push_back(0);
        }
        define_output(""), command("uncompute bmc_largest_id"), command("run 0 post no");
    }

    // Between runs, a variable can use only the computes that the last output did.
    void define_output(std::string more) {
        for (size_t i = 0; i < features_.size(); ++i) more += " v_" + feature_name(i);
        command("thermo_style custom step v_bmc_score v_bmc_in_a v_bmc_in_b" + more);
    }

    void open_recent_log() { command("log " + in_quotes(settings_.recent_log())); }

    // Defining a fix again keeps its place among the others.
    void define_thermostats(Bath bath) {
        constexpr uint64_t SEEDS = 800000000;  // LAMMPS adds the rank, and allows 900,000,000.
        for (detail::Fix fix : thermostats_) {
            fix.words[fix.SEED] = std::to_string(1 + random_() % SEEDS);
            if (bath != Bath::WHOLE) fix.words[fix.TEMPERATURE] = fix.words[fix.LAST_TEMPERATURE] = "0";
            if (bath == Bath::NO_NOISE_OR_DRAG) fix.words[fix.DAMPING_TIME] = "1e100";
            command(detail::join(fix.words));
            for (const std::string &change : fix.changes) command(change);
        }
    }

    // The one place that builds neighbour lists and computes forces outside a step.
    void set_up(const State &state, int step) {
        const size_t values = 3 * atoms_;
        require(state.images.size() == atoms_ && state.positions.size() == values &&
                    state.velocities.size() == values && state.forces.size() == values,
                "the state has another number of atoms than the script");
        set_box(state.box);
        scatter("x", state.positions), scatter("v", state.velocities), scatter("image", state.images);
        // A run hands atoms only to the next rank, and this to any.
        if (setting("world_size") > 1) command("displace_atoms all move 0 0 0 units box");
        command("reset_timestep " + std::to_string(step)), seconds_.restores += timed("run 0 post no");
        scatter("f", state.forces), look();
    }

    // With 0 steps, this only brings the computes up to date.
    void run(int steps) {
        constexpr uint64_t RUNS_IN_LOG = 1024;
        if (++runs_ % RUNS_IN_LOG == 0) open_recent_log();
        const double taken = timed("run " + std::to_string(steps) + " pre no post no");
        if (steps > 0) seconds_.legs += taken;
        look();
    }

    void look() {
        score_ = evaluate("bmc_score", settings_.score);
        in_a_ = evaluate("bmc_in_a", settings_.in_a) != 0, in_b_ = evaluate("bmc_in_b", settings_.in_b) != 0;
        for (size_t i = 0; i < features_.size(); ++i) features_[i] = evaluate(feature_name(i).c_str(), settings_.features[i]);
    }

    // The mass of each atom that a fix of this style acts on, and 0 for the others. Velocities carry them out,
    // since no call gathers a variable.
    std::vector<double> masses_under(const std::string &style) {
        command("variable bmc_mass atom mass"), command("velocity all set 0 0 0 units box");
        for (const detail::Fix &fix : fixes_) {
            if (fix.style() == style) command("velocity " + fix.group() + " set v_bmc_mass NULL NULL units box");
        }
        const std::vector<double> carried = gather<double>("v", 3);
        std::vector<double> masses(atoms_);
        for (size_t atom = 0; atom < atoms_; ++atom) masses[atom] = carried[3 * atom];
        return masses;
    }

    // Says why Maxwell's velocities and time reversal may not hold, or nothing.
    std::string judge_equilibrium() {
        moving_masses_ = masses_under("nve");
        const std::vector<double> held = masses_under("setforce");
        const bool holds_moving_atoms = std::inner_product(held.begin(), held.end(), moving_masses_.begin(), 0.0) > 0;
        bool is_free = std::count(moving_masses_.begin(), moving_masses_.end(), moving_masses_[0]) == long(atoms_);
        for (const detail::Fix &fix : fixes_) {
            if (fix.style() == "setforce" ? holds_moving_atoms : !fix.keeps_equilibrium()) {
                return fix.name() + " is not known to keep Maxwell's velocities and detailed balance";
            }
            is_free = is_free && !fix.is_fixed_potential();
        }
        for (const detail::Fix &fix : thermostats_) {
            if (fix.number(fix.TEMPERATURE) != thermostats_[0].number(fix.TEMPERATURE)) {
                return fix.name() + " and " + thermostats_[0].name() + " have different temperatures";
            }
            if (!fix.has_option("zero")) continue;
            if (!is_free || thermostats_.size() > 1 || masses_under("langevin") != moving_masses_) {
                return fix.name() + " has `zero yes`, which keeps equilibrium only if all atoms are free and of one mass";
            }
        }
        return "";
    }

    // The tolerance allows for single precision, and for a mesh of k-space that is chosen anew for the box. Forces
    // that cancel leave only rounding.
    static bool agree(const std::vector<double> &first, const std::vector<double> &second) {
        constexpr double TOLERANCE = 1e-3, ROUNDING = 1e-10;
        double largest = 0, miss = 0;
        for (size_t i = 0; i < first.size(); ++i) {
            require(std::isfinite(first[i] - second[i]), "the system blows up within a few steps", BMC_ERROR_NOT_FINITE);
            largest = std::max(largest, std::abs(first[i])), miss = std::max(miss, std::abs(first[i] - second[i]));
        }
        return miss <= TOLERANCE * largest + ROUNDING;
    }

    // Without noise, a restored state must go on as it did the first time. The first is at a late step and the
    // second at step 0, which exposes forces that depend on time.
    void check_restore(const State &from) {
        constexpr int LATE_STEP = 1000003;
        define_thermostats(Bath::NO_NOISE), set_up(from, LATE_STEP), run(CHECK_STEPS);
        const State saved = save();
        run(CHECK_STEPS);
        const State first = save();
        run(CHECK_STEPS), set_up(saved, 0), run(CHECK_STEPS);
        const State second = save();
        require(agree(first.forces, second.forces) && agree(first.velocities, second.velocities),
                "a restored state does not go on as it did before: the forces must not depend on time, on the past, "
                "or on random numbers other than the thermostat's",
                BMC_ERROR_UNSUPPORTED);
    }

    // Without the thermostat, a reversed path must lead back. A pair style may have a friction of its own.
    bool retraces(const State &from) {
        define_thermostats(Bath::NO_NOISE_OR_DRAG), set_up(from, 0), run(1);
        const std::vector<double> before = save().velocities;
        run(CHECK_STEPS), reverse(), run(CHECK_STEPS), reverse();
        return agree(before, save().velocities);
    }

    void *lammps_;
    LammpsSettings settings_;
    std::vector<detail::Fix> fixes_, thermostats_;
    std::vector<double> moving_masses_, features_;
    std::string why_forward_only_;
    std::mt19937_64 random_;
    Seconds seconds_;
    size_t atoms_ = 0;
    uint64_t runs_ = 0;
    double score_ = 0;
    bool in_a_ = false, in_b_ = false, has_new_seed_ = false;
};

}  // namespace bmc

#endif
