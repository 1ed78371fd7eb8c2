// The LAMMPS adapter. The argument is examples-c/engines/cluster.in.
#include "lammps_dynamics.hpp"
#include "lammps_scripts.hpp"
#include "lammps_umbrella.hpp"

static void two_way_shots_are_offered_only_in_equilibrium() {
    const std::string walls = "change_box all z delta -1.5 1.5 boundary p p f units box\n" + BATH + "fix walls all wall/";
    const std::pair<std::string, std::string> cases[] = {
        {walls + "reflect zlo EDGE zhi EDGE", ""},
        {walls + "lj93 zlo EDGE 1 1 2.5 zhi EDGE 1 1 2.5", ""},
        {BATH + "fix still all momentum 1 linear 1 1 1", "fix still (momentum)"},
        {BATH + "fix tether some spring/self 1\nfix means all ave/time 1 1 1 c_crowding", ""},
        {"fix gone all nvt temp 2 2 1\nrun 5\nunfix gone\n" + BATH, ""},
        {"fix move others nve\nfix bath others langevin 2 2 1 1\nfix hold some setforce 0 0 0", ""},
        {BATH + "mass 2 1\nfix bath all langevin 2 2 1 1 zero yes", ""},
        {BATH + "fix bath all langevin 2 2 1 1 zero yes", "zero yes"},
        {BATH + "fix hold some setforce 0 0 0", "fix hold (setforce)"},
        {"velocity some set 0 0 0\n" + BATH + "fix hold some setforce 0 0 0", ""},
        {"fix move all nvt temp 2 2 1\nfix still all momentum 50 linear 1 1 1", ""},
        {"region half block 0 1.5 INF INF INF INF\ngroup left dynamic all region half\n" + BATH + "unfix bath\n"
         "fix bath left langevin 2 2 1 1", ""},
        {"region half block 0 1.5 INF INF INF INF\ngroup left dynamic all region half every 7\n" + BATH + "unfix bath\n"
         "fix bath left langevin 2 2 1 1", "acts on a dynamic group"},
        {BATH + "fix push some addforce 1 0 0", "fix push (addforce)"},
        {BATH + "fix hot some langevin 3 3 1 1", "different temperatures"},
        {BATH + "compute flow all temp/partial 0 1 1\nfix_modify bath temp flow", "fix bath (langevin)"},
        {BATH + "fix press all press/berendsen iso 1 1 10", "fix press (press/berendsen)"},
    };
    for (const auto &[fixes, why] : cases) {
        Liquid liquid(fixes);
        bmc::LammpsEngine &engine = liquid.engine;
        expect((engine.reversal() == BMC_REVERSAL_VELOCITIES) == why.empty(), fixes + ": " + engine.why_forward_only());
        if (!why.empty()) expect_refusal(why, [&] { engine.draw_velocities(); });
    }
}

static void a_pair_style_with_noise_is_refused_and_one_with_friction_shoots_forward() {
    if (!lammps_has_style(open_lammps().get(), "pair", "dpd")) return;  // Debian's LAMMPS has none.
    const auto dpd = [](const std::string &kt) {
        return BATH + "comm_modify vel yes\npair_style dpd " + kt + " 2 1\npair_coeff * * 25 4.5";
    };
    expect_refusal("does not go on as it did", [&] { Liquid liquid(dpd("1")); });
    expect_refusal("depend on the velocities", [&] { Liquid(dpd("0")).engine.reverse(); });
}

static void a_restored_state_is_the_same_and_its_seed_decides_its_future() {
    const std::string barostat = BATH + "fix press all press/berendsen aniso 1 1 5";
    const std::string bond = "create_bonds single/bond 1 1 2\n" + BATH + "fix rigid all shake 1e-10 100 0 b 1\nrun 10";
    std::vector<std::string> cases = {BATH, barostat, bond};
    // Debian's LAMMPS is built without these.
    for (const std::string style : {"temp/csld", "temp/csvr"}) {
        if (!lammps_has_style(open_lammps().get(), "fix", style.c_str())) continue;
        cases.push_back("fix move all nve\nfix bath all " + style + " 2 2 1 1");
    }
    for (const std::string &fixes : cases) {
        Liquid liquid(fixes);
        bmc::LammpsEngine &engine = liquid.engine;
        for (int leg = 0; leg < 5; ++leg) engine.advance();
        const State saved = engine.save();
        const auto future = [&](uint64_t seed) {
            return engine.reseed(seed, false), engine.restore(saved), engine.advance(), unwrapped(engine.save());
        };
        const std::vector<double> first = future(1);
        const double score = (engine.restore(saved), engine.score());
        for (int leg = 0; leg < 30; ++leg) engine.advance();
        const State away = engine.save();
        expect(away.images != saved.images && (away.box != saved.box) == (fixes == barostat), fixes + ": it moved");
        engine.restore(saved);
        const State back = engine.save();
        expect(back.box == saved.box && back.forces == saved.forces && back.velocities == saved.velocities &&
                   largest_difference(unwrapped(back), unwrapped(saved)) < 1e-8 && engine.score() == score,
               fixes + ": the state is back");
        expect(future(1) == first, fixes + ": a seed gives one future");
        expect(largest_difference(future(2), first) > 1e-5, fixes + ": two seeds give two");
    }
}

// A restore that drew the thermostat's noise again would lose half of it here.
static void restoring_after_every_step_does_not_cool() {
    constexpr int STEPS = 600;
    const auto lammps = open_lammps();
    bmc::LammpsSettings settings = settings_for(
        liquid_with("pair_coeff * * 0 1\nfix move all nve\nfix bath all langevin 2 2 0.02 1\ncompute ke all ke"), "c_ke/atoms");
    settings.steps = 1;
    bmc::LammpsEngine engine(lammps.get(), settings);
    double sum = 0;
    for (int step = 0; step < STEPS; ++step) engine.advance(), sum += engine.score(), engine.restore(engine.save());
    // 324 velocities, each of which forgets in 4 steps.
    expect(std::abs(sum / STEPS / 3 - 1) < 4 * std::sqrt(2.0 / 324 / (STEPS / 4)), "the kinetic energy is 3/2 kT");
}

static void drawn_velocities_have_the_temperature_in_any_units() {
    constexpr int DRAWS = 100;
    for (const char *units : {"lj", "metal", "real"}) {
        Liquid liquid("pair_coeff * * 0 1\nfix move others nve\nfix bath others langevin 30 30 100 1\n"
                      "compute heat others temp\ncompute_modify heat extra/dof 0", "c_heat", units);
        double sum = 0;
        for (int draw = 0; draw < DRAWS; ++draw) liquid.engine.draw_velocities(), sum += liquid.engine.score();
        expect(std::abs(sum / DRAWS / 30 - 1) < 4 * std::sqrt(2.0 / (3 * 88) / DRAWS), std::string("the temperature in ") + units);
        expect(liquid.engine.save().velocities[0] == 0, "an atom that does not move gets no velocity");
    }
}

static void reversal_retraces_a_path_without_friction() {
    Liquid liquid("fix move all nve\nfix bath all langevin 2 2 1e30 1");
    const std::vector<double> start = unwrapped(liquid.engine.save());
    liquid.engine.advance(), liquid.engine.reverse(), liquid.engine.advance();
    expect(largest_difference(unwrapped(liquid.engine.save()), start) < 1e-10, "the path is retraced");
}

// At the script's own temperature, a run would only count arrivals.
constexpr char COOL[] = "variable kt index 0.15";

// One unbroken run for each event, without the adapter.
static double brute_force_time(const char *script, int events) {
    const auto lammps = open_lammps();
    lammps_command(lammps.get(), COOL), lammps_file(lammps.get(), script);
    lammps_commands_string(lammps.get(), R"(
        neigh_modify delay 0
        fix start all store/state 0 x y
        variable x atom f_start[1]
        variable y atom f_start[2]
        variable reach equal c_reach
        fix stop all halt 5 v_reach > 1.8 error continue message no)");
    for (int event = 0; event < events; ++event) {
        lammps_commands_string(lammps.get(), "run 10000000 post no\nset group all x v_x y v_y");
        lammps_command(lammps.get(), ("velocity all create ${kt} " + std::to_string(event + 2)).c_str());
    }
    return lammps_get_thermo(lammps.get(), "step") * lammps_get_thermo(lammps.get(), "dt");
}

static void the_cluster_has_the_rate_of_brute_force(const char *script, int events, double rel_error) {
    const double time = brute_force_time(script, events);
    const auto lammps = open_lammps();
    lammps_command(lammps.get(), COOL);
    bmc::LammpsEngine engine(lammps.get(), {script, "c_reach", "c_reach < 1.25", "c_reach > 1.8", /* steps */ 5});
    expect_brute_force_rate(engine, BMC_SHOTS_REACTIVE_FLUX, rel_error, events, time);
}

// Brute force has 400 such atoms at once, which do not feel each other.
static void an_atom_on_a_spring_has_the_rate_of_brute_force_by_splitting(int events, double rel_error) {
    constexpr double B_EDGE = 3.8, LEG_TIME = 0.9;
    const auto springs = [](const std::string &side) {
        return "lattice sc 0.001\nregion box block -0.5 " + side + " -0.5 " + side + " -0.5 0.5\ncreate_box 1 box\ncreate_atoms 1 box\n" R"(
            mass 1 1
            atom_modify sort 0 0
            neighbor 9 nsq
            neigh_modify once yes
            compute moved all displace/atom
            compute x all reduce max c_moved[1]
            fix springs all spring/self 1
            fix move all nve
            fix bath all langevin 1 1 1 1
            timestep 0.15
            run 200)";
    };
    const auto plain = open_lammps(), ours = open_lammps();
    lammps_commands_string(plain.get(), springs("19.5").c_str());
    double **x = static_cast<double **>(lammps_extract_atom(plain.get(), "x")), time = 0;
    // The legs since each was in B. It counts again once it has forgotten that.
    std::vector<int> since(400, 1000);
    for (int seen = 0; seen < events; lammps_command(plain.get(), "run 6 pre no post no")) {
        for (size_t atom = 0; atom < since.size(); ++atom) {
            const bool counts = ++since[atom] > 20, is_in_b = x[atom][0] - 10 * double(atom % 20) > B_EDGE;
            time += counts * LEG_TIME, seen += counts && is_in_b, since[atom] *= !is_in_b;
        }
    }
    bmc::LammpsSettings settings = settings_for(springs("0.5"), "c_x");
    settings.in_a = "c_x < 0", settings.in_b = "c_x > " + std::to_string(B_EDGE), settings.steps = 6;
    bmc::LammpsEngine engine(ours.get(), settings);
    while (!engine.in_a()) engine.advance();
    expect_brute_force_rate(engine, BMC_SHOTS_FORWARD, rel_error, events, time);
}

int main(int argc, char **argv) try {
    if (argc == 3) {
        an_atom_on_a_spring_has_the_rate_of_brute_force_by_splitting(std::stoi(argv[1]), std::stod(argv[2]));
        return lammps_mpi_finalize(), failures > 0;
    }
    if (argc != 4) return std::puts("usage: cluster.in EVENTS REL_ERROR, or only the last two for splitting"), 2;
    check_scripts(), check_dynamics(), check_umbrella();
    two_way_shots_are_offered_only_in_equilibrium();
    a_pair_style_with_noise_is_refused_and_one_with_friction_shoots_forward();
    a_restored_state_is_the_same_and_its_seed_decides_its_future();
    restoring_after_every_step_does_not_cool();
    drawn_velocities_have_the_temperature_in_any_units();
    reversal_retraces_a_path_without_friction();
    the_cluster_has_the_rate_of_brute_force(argv[1], std::stoi(argv[2]), std::stod(argv[3]));
    lammps_mpi_finalize();
    return failures > 0;
} catch (const std::exception &error) {
    return std::printf("FAILED: %s\n", error.what()), 1;
}
