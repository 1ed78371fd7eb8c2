// bifurcation-lammps: the rate from A to B of the system in a LAMMPS input script. See docs/lammps.md.
#include "checkpoint.hpp"
#include "failure.hpp"
#include "report.hpp"

static void *open_lammps(const Flags &flags, const Team &team) {
    std::vector<std::string> words = {"lammps", "-screen", "none", "-log", "none", "-nocite"};
    std::vector<char *> arguments;
    for (std::string &word : words) arguments.push_back(word.data());
    const int count = int(arguments.size());
    arguments.push_back(nullptr);
    void *lammps = lammps_open_fortran(count, arguments.data(), MPI_Comm_c2f(team.own_ranks()));
    if (!lammps) throw std::runtime_error("LAMMPS did not start");
    for (size_t i = 0; i < flags.variables.size(); i += 2) {
        lammps_command(lammps, ("variable " + flags.variables[i] + " index \"" + flags.variables[i + 1] + '"').c_str());
        if (lammps_has_error(lammps)) refuse("--var: LAMMPS does not take the name or the value of " + flags.variables[i]);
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

// A checkpoint of another system must be refused.
static uint64_t identify(const Flags &flags, const bmc::LammpsEngine &engine) {
    std::ostringstream text;
    text << std::ifstream(flags.lammps.script).rdbuf() << engine.dynamics();
    for (const std::string &part : flags.variables) text << '\n' << part;
    text << '\n' << flags.lammps.score << '\n' << flags.lammps.in_a << '\n' << flags.lammps.in_b;
    for (const std::string &feature : flags.lammps.features) text << '\n' << feature;
    return hash(text.str().data(), text.str().size());
}

// A script's last state is a random one, and may happen to lie outside a small A, or even on its way to B.
static Start find_start(bmc::LammpsEngine &engine, uint64_t seed) {
    constexpr int MOST_LEGS = 10000;
    const State last = engine.save();
    engine.reseed(seed, true), engine.restore(last);
    if (engine.in_b() && !engine.in_a()) refuse("the script leaves the system in B: check --b, or equilibrate for less long");
    for (int legs = 0; !engine.in_a(); ++legs) {
        if (legs == MOST_LEGS) {
            refuse("the system has not been in A in " + std::to_string(legs) + " legs, and its score is " +
                   std::to_string(engine.score()) + ": check --a");
        }
        engine.advance();
        if (engine.in_b()) engine.restore(last);
    }
    const State state = engine.save();
    return {state, engine.energy(state)};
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

static bool write_paths(const Flags &flags, Team &team, Run &run, bmc::LammpsEngine &engine) {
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
    bmc::LammpsEngine engine(lammps, flags.lammps);
    if (const std::string &why = engine.why_forward_only(); !why.empty()) {
        const int32_t shots = flags.options.shots;
        if (shots == BMC_SHOTS_TWO_WAY || shots == BMC_SHOTS_REACTIVE_FLUX) {
            refuse(std::string("--shots ") + shots_name(shots) + " is not valid: " + why);
        }
        if (flags.options.rate_back) refuse("--rate-back is not valid: " + why);
        if (team.is_first()) std::fprintf(stderr, "forward shots only: %s\n", why.c_str());
    }
    flags.options.id = identify(flags, engine);
    Run run(engine, flags.options);
    run.set_goal(flags.goal);

    CheckpointFile checkpoint(flags.checkpoint, team);
    const auto new_run = [&] { return Run(engine, flags.options); };
    const std::optional<Start> resumed = checkpoint.load(run, engine);
    if (!resumed && !flags.score_from.empty()) CheckpointFile(flags.score_from, team).lend_score(run);
    const Start start = resumed ? *resumed : find_start(engine, flags.options.seed);
    const double began = MPI_Wtime(), legs_before = double(run.result().legs);
    engine.reset_seconds();
    catch_stop_signals();
    // Writing at once shows a bad path before any work is spent.
    if (!resumed) checkpoint.write(run, start, new_run, true);
    else if (team.is_first()) std::fprintf(stderr, "resuming after %.0f legs\n", legs_before);

    Alarm progress(std::min(10.0, flags.checkpoint_seconds)), saving(flags.checkpoint_seconds);
    const auto wants_checkpoint = [&] {
        if (progress.rings()) print_progress(run, (double(run.result().legs) - legs_before) / (MPI_Wtime() - began));
        return saving.rings();
    };
    const auto save = [&] { checkpoint.write(run, start, new_run, false), saving.reset(); };
    const int32_t status = team.solve(run, engine, wants_checkpoint, save);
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
        print_result(run, status);
        write_json(flags.output + ".json", run, status, MPI_Wtime() - began, engine.seconds());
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
