// The adapter, with what the program sets only once the script has run.
#pragma once

#include "bytes.hpp"
#include "flags.hpp"

// What is measured unless it is given. The edge is NaN where A is a formula.
struct Choices {
    int64_t steps;
    double a_edge;
};

class Engine : public bmc::LammpsEngine {
public:
    Engine(void *lammps, const Flags &flags)
        : LammpsEngine(lammps, flags.lammps), has_umbrella_(flags.wants_umbrella && can_push()), sources_(hash_sources()) {}

    Choices choices() const { return {settings_.steps, settings_.a_edge.value_or(NAN)}; }

    void choose(const Choices &choices) {
        if (settings_.a_edge) settings_.a_edge = choices.a_edge;
        if (choices.steps != settings_.steps) set_leg(int(choices.steps));
    }

    bool has_umbrella() const { return has_umbrella_; }

    void take_umbrella(const bmc_umbrella *umbrella) {
        if (umbrella) static_cast<bmc_umbrella &>(umbrella_) = *umbrella;
        push(umbrella ? &umbrella_ : nullptr);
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

    bool has_umbrella_;
    bmc::Umbrella umbrella_{};
    std::string sources_;
};
