// bifurcation-lammps: the rate from A to B of the system in a LAMMPS input script. See docs/lammps.md.
#include "checkpoint.hpp"
#include "defaults.hpp"
#include "failure.hpp"
#include "report.hpp"

static void *open_lammps(const Flags &flags, const Team &team) {
    std::vector<std::string> line = {"lammps", "-screen", "none", "-log", "none", "-nocite"};
    std::vector<char *> arguments;
    for (std::string &word : line) arguments.push_back(word.data());
    const int count = int(arguments.size());
    arguments.push_back(nullptr);
    void *lammps = lammps_open_fortran(count, arguments.data(), MPI_Comm_c2f(team.own_ranks()));
    if (!lammps) throw std::runtime_error("LAMMPS did not start");
    for (words::Words variable : flags.variables) {
        const std::string name = variable[0];
        if (words::names_in(name) != words::Words{name}) refuse("--var: the name " + name + " may have only letters, digits and underscores");
        variable.insert(variable.begin() + 1, "index");
        words::Library(lammps).command("variable " + words::as_command(variable));
    }
    return lammps;
}

// Old logs go, so that an error in one is this run's.
static void prepare_logs(Flags &flags, const Team &team) {
    flags.lammps.log = flags.output + ".log" + (team.walker() > 0 ? "." + std::to_string(team.walker()) : "");
    int rank;
    MPI_Comm_rank(team.own_ranks(), &rank);
    lammps_logs = {flags.lammps.log, flags.lammps.recent_log()};
    for (const std::string &log : lammps_logs) {
        if (rank == 0 && !std::ofstream(log)) refuse("--output: cannot write " + log + ": " + std::strerror(errno));
    }
}

// As a formula, which is how the first release knew a threshold.
static std::string region(const std::string &given, const std::string &score, const char *side) {
    return std::isnan(words::number_in(given)) ? given : "(" + score + ")" + side + "(" + given + ")";
}

// A checkpoint of another system must be refused.
static uint64_t identify(const Flags &flags, const Engine &engine) {
    std::ostringstream text;
    text << std::ifstream(flags.lammps.script).rdbuf() << engine.dynamics();
    for (const words::Words &variable : flags.variables) text << '\n' << words::join(variable, "\n");
    const std::string score = flags.lammps.own_score ? flags.lammps.own_score->identity() : flags.score;
    const std::string a = flags.a.empty() ? shortest_digits(engine.choices().a_edge) : flags.a;
    text << '\n' << score << '\n' << region(a, score, "<") << '\n' << region(flags.b, score, ">");
    if (flags.escape > 0) text << "\nescape " << words::digits(flags.escape) << (flags.merges_alike ? " alike" : "");
    for (const std::string &feature : flags.lammps.features) text << '\n' << feature;
    return hash(text.str().data(), text.str().size());
}

static void tell_of_script(const Flags &flags, const Engine &engine) {
    for (const words::Words &variable : flags.variables) {
        if (!engine.uses(variable[0])) std::fprintf(stderr, "warning: the script never uses the variable %s\n", variable[0].c_str());
    }
    for (const std::string &note : engine.notes()) std::fprintf(stderr, "note: %s\n", note.c_str());
    if (!engine.why_forward_only().empty()) std::fprintf(stderr, "forward shots only: %s\n", engine.why_forward_only().c_str());
}

static void check_shots(const bmc::PassageOptions &options, const Engine &engine) {
    const std::string flag = std::string("--shots ") + shots_name(options.shots), &why = engine.why_forward_only();
    if (!why.empty() && (options.shots == BMC_SHOTS_TWO_WAY || options.shots == BMC_SHOTS_REACTIVE_FLUX)) {
        refuse(flag + " is not valid: " + why);
    }
    if (!why.empty() && options.rate_back) refuse("--rate-back is not valid: " + why);
    if (!engine.has_noise() && options.shots != BMC_SHOTS_AUTO && options.shots != BMC_SHOTS_REACTIVE_FLUX) {
        refuse(flag + " needs noise: add a fix langevin to the script");
    }
}

// Measures what has not been given.
static void choose(const Flags &flags, const Team &team, Engine &engine) {
    if (flags.leg > 0 && !flags.a.empty() && !flags.only_checks) return;
    Survey found = survey(engine, flags.leg);
    if (!flags.a.empty()) found.choices.a_edge = engine.choices().a_edge;
    Team::broadcast(MPI_COMM_WORLD, found);
    engine.choose(found.choices);
    if (team.is_first()) print_survey(found, flags);
}

// Says when so many seconds have passed since it last did.
class Alarm {
public:
    explicit Alarm(double seconds) : seconds_(seconds) {}
    void reset() { last_ = MPI_Wtime(); }
    bool rings() { return MPI_Wtime() - last_ >= seconds_ && (reset(), true); }

private:
    double seconds_, last_ = MPI_Wtime();
};

static int32_t explain_lack_of_noise(const Run &run, const Engine &engine, const std::function<int32_t()> &solve) try {
    return solve();
} catch (const bmc::Error &error) {
    if (engine.has_noise() || !words::contains(error.what(), "did not part")) throw;
    const bmc::PassageResult result = run.result();
    print_findings("", &result, profile_of(run).data());
    throw bmc::Error(error.code(), "reactive flux has given way, and the other methods need noise: add a fix langevin, with a long damping time");
}

static bool write_paths(const Flags &flags, Team &team, Run &run, Engine &engine) {
    for (int number = 1; number <= flags.paths; ++number) {
        run.trace();
        const int32_t status = team.solve(run, engine, [] { return false; }, [] {});
        if (status != BMC_DONE) {
            if (team.is_first()) std::printf("path %d was not found: its status is %s\n", number, bmc_code_name(status));
            return false;
        }
        write_frames(flags.output + "-" + std::to_string(number) + ".dump", run.path(), team, run, engine);
    }
    return true;
}

static int estimate(Flags flags) {
    Team team(flags.ranks_per_walker);
    flags.options.walkers = team.walkers();
    prepare_logs(flags, team);
    void *lammps = open_lammps(flags, team);
    Engine engine(lammps, flags);
    check_shots(flags.options, engine);
    if (team.is_first()) tell_of_script(flags, engine);
    flags.options.has_umbrella = engine.has_umbrella();

    std::optional<Run> made;
    const auto new_run = [&] { return Run(engine, flags.options); };
    const auto make_run = [&]() -> Run & {
        flags.options.id = identify(flags, engine);
        made.emplace(new_run()), made->set_goal(flags.goal);
        return *made;
    };
    const auto make_stored_run = [&](const Start &stored) -> Run & {
        engine.choose({flags.leg > 0 ? flags.leg : stored.choices.steps, flags.a.empty() ? stored.choices.a_edge : engine.choices().a_edge});
        return make_run();
    };
    CheckpointFile checkpoint(flags.checkpoint, team);
    const std::optional<Start> resumed = flags.only_checks ? std::nullopt : checkpoint.load(engine, make_stored_run);
    const Minimum minimum = resumed ? resumed->minimum : engine.find_minimum();
    if (!resumed) engine.escape_from(minimum), begin_plain_run(engine, flags.options.seed), choose(flags, team, engine), make_run();
    Run &run = *made;
    if (!resumed && !flags.score_from.empty()) CheckpointFile(flags.score_from, team).lend_score(run);
    Start start = resumed ? *resumed : [&] {
        const State state = run_into_a(engine);
        return Start{state, engine.energy(state), engine.choices(), engine.sources(), minimum};
    }();
    if (flags.only_checks) {
        if (team.is_first()) std::printf("the script can be run, %s\n", engine.method());
        return lammps_close(lammps), EXIT_SUCCESS;
    }
    const double began = MPI_Wtime(), legs_before = double(run.result().legs);
    engine.reset_seconds();
    catch_stop_signals();
    // Writing at once shows a bad path before any work is spent.
    if (!resumed) checkpoint.write(run, start, new_run, true);
    else if (team.is_first()) std::fprintf(stderr, "resuming after %.0f legs of %d steps\n", legs_before, int(engine.choices().steps));

    Alarm progress(std::min(10.0, flags.checkpoint_seconds)), saving(flags.checkpoint_seconds);
    const auto wants_checkpoint = [&] {
        if (progress.rings()) print_progress(run, (double(run.result().legs) - legs_before) / (MPI_Wtime() - began));
        return saving.rings();
    };
    const auto save = [&] {
        team.collect(engine.catalogue), start.catalogue = engine.catalogue.bytes();
        checkpoint.write(run, start, new_run, false), saving.reset();
    };
    const int32_t status = explain_lack_of_noise(run, engine, [&] { return team.solve(run, engine, wants_checkpoint, save); });
    save();
    // mpirun kills all ranks once one has ended, and the first may still be writing.
    MPI_Barrier(MPI_COMM_WORLD);
    if (status == BMC_STOPPED) {
        if (team.is_first()) std::fprintf(stderr, "stopped by a signal after %.0f legs\n", double(run.result().legs));
        lammps_close(lammps);
        return 128 + team.stop_signal();
    }
    release_stop_signals();
    if (team.is_first()) {
        print_result(run, status), print_products(run, engine.catalogue);
        write_json(flags.output + ".json", run, status, MPI_Wtime() - began, engine);
    }
    const bmc::PassageResult result = run.result();
    write_transition_states(flags.output + "-transition-states.dump", team, run, engine);
    const bool has_paths = result.rate > 0 && write_paths(flags, team, run, engine);
    lammps_close(lammps);
    return status == BMC_DONE && result.reliable && has_paths ? EXIT_SUCCESS : EXIT_FAILED;
}

int main(int argc, char **argv) try {
    int rank, exit_status = EXIT_SUCCESS;
    MPI_Init(&argc, &argv), MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    const Flags flags = read_flags(argc, argv);
    if (!flags.wants_help) exit_status = estimate(flags);
    else if (rank == 0) std::fputs(USAGE, stdout);
    PMPI_Finalize();
    return exit_status;
} catch (const bmc::Error &error) {
    const bool is_refusal = error.code() == BMC_ERROR_ARGUMENT || error.code() == BMC_ERROR_UNSUPPORTED;
    end_all_ranks(is_refusal ? EXIT_REFUSED : EXIT_FAILED, error.what());
} catch (const std::bad_alloc &) {
    end_all_ranks(EXIT_FAILED, "out of memory: lower --slots, and the run will go on");
} catch (const std::exception &error) {
    end_all_ranks(EXIT_FAILED, error.what());
}
