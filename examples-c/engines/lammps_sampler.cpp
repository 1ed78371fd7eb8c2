// LAMMPS runs its own Langevin dynamics, this program shoots, and the library keeps the levels.
#include "comparison.hpp"
#include "lammps_cluster.hpp"

constexpr size_t FRAME_STEPS = 5, LAST_FRAME = STEPS / FRAME_STEPS;
static_assert(STEPS % FRAME_STEPS == 0);

// All that a step inherits. `fix langevin` adds its drag and noise to f, and the next step opens with a half
// kick by that same f. A restart that computed f again would draw the noise twice, and cool the cluster.
struct Frame {
    Coordinates x, v, f;
};
using Path = std::array<Frame, LAST_FRAME + 1>;

// The running maximum climbs better than the end value. Capping it keeps the event that of the end value.
static double score(const Path &path) {
    double peak = 0;
    for (const Frame &frame : path) peak = std::max(peak, order_parameter(frame.x));
    return std::max(std::min(peak, TARGET), order_parameter(path.back().x));
}

class Sampler {
  public:
    uint64_t steps = 0;

    Sampler(const Units &units, double energy) : lammps(units), kt(energy), mass(lammps.consistent_mass()) {
        lammps.command("timestep " + std::to_string(DT));
        lammps.command("fix integrator all nve");
        define_thermostat();
        lammps.command("fix plane all enforce2d");
    }

    void reseed(uint64_t seed) {
        random.seed(seed);
        define_thermostat();
        launch(0);  // A new fix needs setting up before any "run pre no".
    }

    Path draw() {
        launch(0);
        return shoot({current_frame()}, 0);
    }

    // Each of the two shots keeps the law of the paths whose score is above the threshold.
    void move(Path &path, double threshold) {
        // Keeping a number of frames that does not depend on the path is a symmetric proposal, so the level
        // is the only test. This renews the early frames.
        const size_t kept = std::uniform_int_distribution<size_t>(0, LAST_FRAME)(random);
        const Path proposal = kept == 0 ? draw() : shoot(path, kept - 1);
        if (score(proposal) > threshold) path = proposal;

        // The first crossing is a stopping time, and any future leaves the path above the threshold.
        size_t crossing = 0;
        while (order_parameter(path[crossing].x) <= threshold) ++crossing;
        path = shoot(path, crossing);
    }

    // Brute force is one unbroken run, so it also checks the restarts.
    bool ends_in_b() {
        launch(STEPS);
        return order_parameter(lammps.get("x")) > TARGET;
    }

    // Given the same noise, a shot must retrace the unbroken run, whatever LAMMPS held before it.
    bool restarts_exactly(uint64_t seed) {
        reseed(seed), launch(STEPS);
        const Frame end = current_frame();
        reseed(seed), launch(0);
        const Path start = {current_frame()};
        lammps.set("x", end.x), lammps.set("v", end.v), lammps.set("f", end.f);
        return shoot(start, 0).back().x == end.x;
    }

  private:
    LammpsCluster lammps;
    Random random;
    double kt, mass;

    void define_thermostat() {
        char line[128];
        const int seed = std::uniform_int_distribution<int>(1, 900000000)(random);  // LAMMPS's range.
        const double temperature = lammps.temperature(kt);
        std::snprintf(line, sizeof line, "fix bath all langevin %.17g %.17g %.17g %d", temperature, temperature,
                      1 / FRICTION, seed);
        lammps.command(line);
    }

    void launch(size_t length) {
        lammps.set("x", hexagon());
        lammps.set("v", maxwell_velocities(kt, mass, random));
        lammps.command("run " + std::to_string(length) + " post no");
    }

    Frame current_frame() { return {lammps.get("x"), lammps.get("v"), lammps.get("f")}; }

    // Keeps the frames up to `from`. The thermostat's generator is not rewound, so the rest are new.
    Path shoot(Path path, size_t from) {
        lammps.set("x", path[from].x), lammps.set("v", path[from].v), lammps.set("f", path[from].f);
        for (size_t frame = from + 1; frame <= LAST_FRAME; ++frame, steps += FRAME_STEPS) {
            lammps.command("run " + std::to_string(FRAME_STEPS) + " pre no post no");
            path[frame] = current_frame();
        }
        return path;
    }
};

static void solve(bmc_run *run, Sampler &sampler) {
    bmc_info info = BMC_INIT(bmc_info);
    check(bmc_get_info(run, &info, &failure));
    std::vector<Path> paths(2 * info.chains);
    std::vector<double> scores(info.chains);

    bmc_task task = BMC_INIT(bmc_task);
    while (check(bmc_ask(run, &task, &failure)) == BMC_OK) {
        for (size_t i = 0; i < task.copy_count; ++i) paths[task.copies[i].to] = paths[task.copies[i].from];
        sampler.reseed(task.seed);
        for (size_t chain = 0; chain < task.chains; ++chain) {
            if (task.action == BMC_ACTION_DRAW) paths[chain] = sampler.draw();
            else sampler.move(paths[chain], task.threshold);
            scores[chain] = score(paths[chain]);
        }
        const int32_t status = check(bmc_tell(run, scores.data(), scores.size(), &failure));
        if (status == BMC_LEVEL_FULL) check(bmc_close_level(run, &failure));
    }
}

int main(int argc, char **argv) try {
    const Units units = take_units(argc, argv);
    const Settings settings = read_settings(argc, argv);
    bmc_problem problem = BMC_INIT(bmc_problem);
    problem.way = BMC_WAY_OWN_SAMPLER;
    problem.target = TARGET;

    std::vector<char> workspace;
    bmc_run *run = start_run(problem, settings, workspace);
    Sampler sampler(units, settings.kt);
    if (!sampler.restarts_exactly(settings.seed)) return std::puts("FAILED: a restart changes the path"), 1;
    solve(run, sampler);
    sampler.reseed(settings.seed);
    return conclude(run, sampler.steps, settings, [&] { return sampler.ends_in_b(); });
} catch (const std::exception &error) {
    return std::fprintf(stderr, "%s\n", error.what()), EXIT_FAILURE;
}
