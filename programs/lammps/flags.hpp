// The command line.
#pragma once

#include <bifurcation/lammps_plumed.hpp>
#include <functional>
#include <map>

#include "escapes.hpp"

namespace words = bmc::detail::lammps;

inline constexpr char USAGE[] = R"(usage: [mpirun -n RANKS] bifurcation-lammps SCRIPT --score F --b F [flags]

Estimates the rate from A to B. SCRIPT is a LAMMPS input script that sets up the system and its dynamics.
Each F is the formula of an equal-style variable, such as c_distance or 'v_angle < 30'.

  --score F                 rises on the way from A to B
  --a F, --b F              not 0 in A, and in B. Or a number: A is where the score is below it, and B above.
                            By default A ends at the score's median in a short plain run
  --escape DISTANCE         in place of --b: an atom is so far from the start's minimum, before and after a quench.
                            Each product gets its rate. The score is by default the atoms' displacement
  --alike                   counts products as one if their energies and the lengths of their moves agree
  --plumed FILE             the score is this PLUMED input's value `score`, or the one that --score names
  --no-umbrella             do not push along it, as where it has no gradient
  --temperature T           at which velocities are drawn, if the script has no thermostat
  --check                   only show any refusals, the score's range, A and the leg
  --feature F               to learn a better score and find hidden routes from; may be repeated
  --score-from FILE         tries first the score that the run with this checkpoint has learned
  --leg STEPS               the steps between two looks at the score (so many that its autocorrelation is below 0.8)
  --var NAME=VALUE          a variable for the script; may be repeated
  -in SCRIPT, -var NAME VALUE ...   as LAMMPS takes them
  --rel-error X             the standard error to reach (0.1)
  --max-legs N              stop after so many legs (no limit)
  --seed N                  (0)
  --shots KIND              auto, reactive-flux, splitting, forward or two-way (auto: reactive flux in equilibrium,
                            if its checks pass; otherwise splitting, which is the cheaper of the last two)
  --rate-back               also the rate from B to A, for more legs
  --least-watched-time T    go on until plain dynamics have watched A for so long
  --slots N                 the most states to hold, at 76 bytes an atom each (1024)
  --ranks-per-walker N      the ranks of one LAMMPS; RANKS / N of them work at once (1)
  --paths N                 transition paths to write (0)
  --output NAME             writes NAME.json, NAME.log and NAME-1.dump and so on (rate)
  --checkpoint FILE         the run resumes from it if it exists (NAME.checkpoint)
  --checkpoint-seconds X    the time between checkpoints (60)

The exit status is 0 if the goal is met and the result is reliable, 2 if the input is refused, and otherwise 1.
On SIGTERM or SIGINT it writes the checkpoint, and the status is 128 + the signal.
)";

struct Flags {
    bmc::LammpsSettings lammps;
    bmc::PassageOptions options;
    bmc::Goal goal;
    // Each is a name and its values.
    std::vector<std::vector<std::string>> variables;
    // As they were given.
    std::string score, a, b, plumed;
    std::string output = "rate", checkpoint, score_from;
    double checkpoint_seconds = 60, escape = 0;
    std::shared_ptr<Displacement> displacement = std::make_shared<Displacement>();
    int ranks_per_walker = 1, paths = 0, leg = 0;
    bool wants_help = false, only_checks = false, wants_umbrella = true, merges_alike = false;
};

[[noreturn]] inline void refuse(const std::string &why) { throw bmc::Error(BMC_ERROR_ARGUMENT, why); }

// As a formula, a plain number would hold everywhere.
inline void set_region(const std::string &given, std::string &formula, std::optional<double> &edge) {
    const double number = words::number_in(given);
    if (std::isnan(number)) formula = given;
    else edge = number;
}

// A and the leg may have yet to be measured.
inline void complete_settings(Flags &flags) {
    bmc::LammpsSettings &settings = flags.lammps;
    if (settings.script.empty() || (flags.escape == 0 && (flags.b.empty() || (flags.score.empty() && flags.plumed.empty())))) {
        refuse("a script is needed, and either --escape, or --b with --score or --plumed; see --help");
    }
    if (flags.escape > 0 && !flags.b.empty()) refuse("--escape and --b each say what B is: give one of them");
    if (flags.escape == 0 && flags.merges_alike) refuse("--alike needs --escape");
    if (!flags.plumed.empty()) settings.own_score = std::make_shared<bmc::LammpsPlumedScore>(flags.plumed, flags.score);
    else if (flags.score.empty()) settings.own_score = flags.displacement;
    else settings.score = flags.score;
    set_region(flags.a.empty() ? "-inf" : flags.a, settings.in_a, settings.a_edge);
    set_region(flags.b.empty() ? "inf" : flags.b, settings.in_b, settings.b_edge);
    if (flags.leg > 0) settings.steps = flags.leg;
    if (flags.checkpoint.empty()) flags.checkpoint = flags.output + ".checkpoint";
}

inline Flags read_flags(int argc, char **argv) {
    Flags flags;
    std::string flag, value;
    const auto positive = [&] {
        char *end;
        const double number = std::strtod(value.c_str(), &end);
        if (*end || !(number > 0) || !std::isfinite(number)) refuse(flag + " is " + value + ": must be a number above 0");
        return number;
    };
    const auto whole = [&](uint64_t least, uint64_t most) {
        char *end;
        const double number = std::strtod(value.c_str(), &end);
        if (*end || !(number >= double(least) && number <= double(most)) || number != std::floor(number)) {
            refuse(flag + " is " + value + ": must be a whole number from " + std::to_string(least) + " to " +
                   std::to_string(most));
        }
        return uint64_t(number);
    };
    const auto variable = [&] {
        const size_t sign = value.find('=');
        if (sign == 0 || sign >= value.size() - 1) refuse("--var is " + value + ": must be NAME=VALUE");
        flags.variables.push_back({value.substr(0, sign), value.substr(sign + 1)});
    };
    const auto script = [&] {
        if (!flags.lammps.script.empty()) refuse("there are two scripts: " + flags.lammps.script + " and " + value);
        flags.lammps.script = value;
    };
    int i = 1;
    // LAMMPS takes the first value whatever it is, and further ones up to the next flag.
    const auto own_variable = [&] {
        if (i + 1 >= argc) refuse(flag + " " + value + " needs a value");
        flags.variables.push_back({value, argv[++i]});
        while (i + 1 < argc && argv[i + 1][0] != '-') flags.variables.back().push_back(argv[++i]);
    };
    const auto shots = [&] {
        if (value == "auto") return BMC_SHOTS_AUTO;
        if (value == "forward") return BMC_SHOTS_FORWARD;
        if (value == "two-way") return BMC_SHOTS_TWO_WAY;
        if (value == "reactive-flux") return BMC_SHOTS_REACTIVE_FLUX;
        if (value == "splitting") return BMC_SHOTS_SPLITTING;
        refuse("--shots is " + value + ": must be auto, reactive-flux, splitting, forward or two-way");
    };
    constexpr uint64_t LARGEST_EXACT = (uint64_t(1) << 53) - 1;
    const std::map<std::string, std::function<void()>> readers = {
        {"--score", [&] { flags.score = value; }},
        {"--a", [&] { flags.a = value; }},
        {"--b", [&] { flags.b = value; }},
        {"--plumed", [&] { flags.plumed = value; }},
        {"--escape", [&] { flags.escape = positive(); }},
        {"--temperature", [&] { flags.lammps.temperature = positive(); }},
        {"--feature", [&] { flags.lammps.features.push_back(value); }},
        {"--score-from", [&] { flags.score_from = value; }},
        {"--leg", [&] { flags.leg = int(whole(1, INT32_MAX)); }},
        {"--var", variable},
        {"-var", own_variable},
        {"-v", own_variable},
        {"-in", script},
        {"-i", script},
        {"--rel-error", [&] { flags.goal.rel_error = positive(); }},
        {"--max-legs", [&] { flags.goal.max_steps = whole(1, LARGEST_EXACT); }},
        {"--seed", [&] { flags.options.seed = whole(0, LARGEST_EXACT); }},
        {"--shots", [&] { flags.options.shots = shots(); }},
        {"--least-watched-time", [&] { flags.options.least_watched_time = positive(); }},
        {"--slots", [&] { flags.options.slots = whole(1, INT32_MAX); }},
        {"--ranks-per-walker", [&] { flags.ranks_per_walker = int(whole(1, INT32_MAX)); }},
        {"--paths", [&] { flags.paths = int(whole(0, INT32_MAX)); }},
        {"--output", [&] { flags.output = value; }},
        {"--checkpoint", [&] { flags.checkpoint = value; }},
        {"--checkpoint-seconds", [&] { flags.checkpoint_seconds = positive(); }},
    };
    const std::map<std::string, std::function<void()>> switches = {
        {"--rate-back", [&] { flags.options.rate_back = 1; }},
        {"--alike", [&] { flags.merges_alike = true; }},
        {"--check", [&] { flags.only_checks = true; }},
        {"--no-umbrella", [&] { flags.wants_umbrella = false; }},
    };
    for (; i < argc; ++i) {
        flag = argv[i];
        if (flag == "--help" || flag == "-h") return flags.wants_help = true, flags;
        if (switches.count(flag)) {
            switches.at(flag)();
            continue;
        }
        if (flag[0] != '-') {
            value = flag, script();
            continue;
        }
        if (!readers.count(flag)) refuse("there is no flag " + flag + "; see --help");
        value = ++i < argc ? argv[i] : "";
        if (value.empty()) refuse(flag + " needs a value");
        readers.at(flag)();
    }
    complete_settings(flags);
    return flags;
}
