// The adapter, with what the program sets only once the script has run, and with any escape as B.
#pragma once

#include "bytes.hpp"
#include "flags.hpp"

// What is measured unless it is given. The edge is NaN where A is a formula.
struct Choices {
    int64_t steps;
    double a_edge;
};

struct Minimum {
    // Unwrapped.
    std::vector<double> positions;
    double energy = 0;
};

class Engine : public bmc::LammpsEngine {
public:
    Engine(void *lammps, const Flags &flags)
        : LammpsEngine(lammps, flags.lammps), has_umbrella_(flags.wants_umbrella && can_push()), sources_(hash_sources()),
          escape_(flags.escape), merges_alike_(flags.merges_alike), displacement_(*flags.displacement) {
        if (escape_ == 0) return;
        for (const Fix &fix : dynamics_.fixes) {
            if (!fix.is_constraint() && !fix.is_rigid() && !fix.is_barostat()) continue;
            refuse("--escape: a quench would ignore " + fix.name() + ". Give --score and --b instead");
        }
        const std::vector<double> &inertias = maxwell_->inertias();
        const size_t held = size_t(std::count(inertias.begin(), inertias.end(), 0.0));
        displacement_.removes_drift = held == library_.atoms() * size_t(3 - library_.setting("dimension"));
    }

    // What this rank has seen, or been told of.
    Catalogue catalogue;

    double advance() {
        const double time = LammpsEngine::advance();
        return look_for_escape(), time;
    }

    void restore(const State &state) { LammpsEngine::restore(state), look_for_escape(); }
    bool in_b() const { return product_ || LammpsEngine::in_b(); }
    uint32_t product() const { return product_.value_or(0); }

    // The one that the engine is in, if B is an escape from it.
    Minimum find_minimum() { return escape_ > 0 ? quench() : Minimum{}; }

    void escape_from(const Minimum &minimum) {
        if (minimum.positions.size() != (escape_ > 0 ? 3 * library_.atoms() : 0)) {
            throw bmc::Error(BMC_ERROR_MISMATCH, "it has another B, or other atoms");
        }
        displacement_.minimum = minimum.positions, first_energy_ = minimum.energy;
    }

    Choices choices() const { return {settings_.steps, settings_.a_edge.value_or(NAN)}; }

    void choose(const Choices &choices) {
        if (settings_.a_edge) settings_.a_edge = choices.a_edge;
        if (choices.steps != settings_.steps) set_leg(int(choices.steps));
    }

    bool has_umbrella() const { return has_umbrella_; }

    void take_umbrella(const bmc_umbrella *umbrella) {
        if ((is_pushed_ = umbrella)) static_cast<bmc_umbrella &>(umbrella_) = *umbrella;
        push(is_pushed_ ? &umbrella_ : nullptr);
    }

    const char *method() const {
        return has_umbrella_ ? "in equilibrium and under an umbrella" : why_forward_only().empty() ? "in equilibrium" : "with forward shots";
    }

    bool uses(const std::string &variable) const {
        words::Words formulas = settings_.features;
        formulas.insert(formulas.end(), {settings_.score, settings_.in_a, settings_.in_b});
        const words::Words names = words::names_in(words::join(formulas));
        return script_.uses(variable) || std::count(names.begin(), names.end(), "v_" + variable);
    }

    // A line with a hash and a name for each thing that the system is made from.
    const std::string &sources() const { return sources_; }

private:
    std::vector<double> positions() const {
        return words::unwrapped(library_.gather("x", 3), library_.gather<int>("image", 1), library_.box());
    }

    double kt() const { return maxwell_->temperature() * library_.global("boltz"); }

    // The engine stays in its state. The script's min_style and min_modify hold.
    Minimum quench() {
        const State state = save();
        words::Words moving = {"group", "bmc_held", "subtract", "all"};
        for (const Fix &fix : dynamics_.fixes) {
            if (fix.integrates()) moving.push_back(fix.group());
        }
        push(nullptr), command(words::as_command(moving)), command("fix bmc_hold bmc_held setforce 0 0 0");
        // What is left of the force would do a twentieth of k_B T over the distance.
        command("thermo_style custom step pe"), command("thermo_modify norm no");
        command("minimize 0 " + words::digits(kt() / escape_ / 20) + " 10000 100000");
        const Minimum found = {positions(), library_.checked(lammps_get_thermo(library_.handle(), "pe"))};
        command("thermo_style custom step"), command("unfix bmc_hold"), command("group bmc_held delete");
        push(is_pushed_ ? &umbrella_ : nullptr), LammpsEngine::restore(state);
        return found;
    }

    std::vector<Move> far_moves(const std::vector<double> &positions) const {
        const std::vector<double> all = displacement_.moves(positions.data());
        std::vector<Move> far;
        for (size_t i = 0; i < all.size(); i += 3) {
            if (Displacement::square(&all[i]) > escape_ * escape_) far.push_back({i / 3 + 1, {all[i], all[i + 1], all[i + 2]}});
        }
        return far;
    }

    // A quench costs a hundred steps, so it waits until an atom is far away.
    void look_for_escape() {
        product_.reset();
        if (displacement_.minimum.empty() || far_moves(positions()).empty()) return;
        const Minimum reached = quench();
        const Escape escape = {reached.energy - first_energy_, far_moves(reached.positions)};
        if (escape.moves.empty()) return;
        product_ = escape.label(escape_, kt(), merges_alike_), catalogue.escapes.emplace(*product_, escape);
    }

    // The masses may come from a file that the script also writes.
    std::string hash_sources() const {
        std::string lines;
        for (const std::string &path : script_.files()) {
            if (path == settings_.script) continue;
            std::ifstream file(path, std::ios::binary);
            uint64_t sum = HASH_OF_NOTHING;
            for (char block[4096]; file.read(block, sizeof block) || file.gcount() > 0;) sum = hash(block, size_t(file.gcount()), sum);
            lines += std::to_string(sum) + " the file " + path.substr(path.rfind('/') + 1) + '\n';
        }
        const std::vector<double> masses = library_.masses();
        return lines + std::to_string(hash(masses.data(), masses.size() * sizeof(double))) + " a mass\n";
    }

    bool has_umbrella_, is_pushed_ = false;
    bmc::Umbrella umbrella_{};
    std::string sources_;
    double escape_, first_energy_ = 0;
    bool merges_alike_;
    Displacement &displacement_;
    std::optional<uint32_t> product_;
};
