// Each kind of dynamics that the LAMMPS adapter takes, against LAMMPS alone and against closed forms.
#pragma once

#include "lammps_liquid.hpp"

// 36 molecules of three atoms, and the same with two bonds each.
inline const std::string TRIPLES = R"(
lattice none 1
delete_atoms group all
change_box all x final 0 9 y final 0 6 z final 0 6 units box
variable m loop 36
label molecule
variable x equal (v_m%4)*2.25+0.1
variable y equal (floor(v_m/4)%3)*2+0.1
variable z equal (floor(v_m/12)%3)*2+0.1
create_atoms 1 single $x $y $z
create_atoms 2 single $(v_x+0.9) $y $z
create_atoms 2 single $x $(v_y+0.9) $z
set atom $(3*v_m-2)*$(3*v_m) mol $m
next m
jump SELF molecule
velocity all create 2 1
)";
inline const std::string RIGID = TRIPLES + "neigh_modify exclude molecule/intra all\n";
inline const std::string BONDED = TRIPLES + "bond_coeff 1 0.9\ncreate_bonds many all all 1 0.85 0.95\n";
inline const std::string DIPOLES = R"(
atom_style hybrid sphere dipole
lattice fcc 0.7
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1
set group all mass 2 dipole/random 1 1.2
pair_style lj/cut/dipole/cut 2.2
pair_coeff * * 1 1
velocity all create 2 1
)";
inline const std::string CHARGES = R"(
units metal
atom_style charge
lattice diamond 5.43
region box block 0 2 0 2 0 2
create_box 2 box
create_atoms 1 box
set atom 1*8 type 2
mass * 28
pair_style hybrid/overlay coul/cut 5 lj/cut 5
pair_coeff * * coul/cut
pair_coeff * * lj/cut 0.3 2.1
velocity all create 900 1
print """1 4.1 30 0.5 0 0
2 8.5 30 0.5 0 0""" file charges.qeq screen no
fix charges all qeq/point 1 5 1e-12 200 charges.qeq
)";
inline const std::string CMAP = R"(
units real
atom_style full
bond_style harmonic
angle_style charmm
dihedral_style charmmfsw
improper_style harmonic
pair_style lj/charmmfsw/coul/charmmfsh 8 12
pair_modify mix arithmetic
fix cmap all cmap /usr/share/lammps/examples/cmap/charmm22.cmap
read_data /usr/share/lammps/examples/cmap/gagg.data fix cmap crossterm CMAP
special_bonds charmm
velocity all create 300 1
)";

// A temperature of 0 leaves a thermostat its drag and no noise.
inline std::vector<std::pair<std::string, double>> deterministic_scripts() {
    const std::string nve = "fix move all nve\n", nvt = "fix move all nvt temp 2 2 0.2\n", cold = nve + "fix bath all langevin 0 0 1 1\n";
    const std::string shake = BONDED + "fix bonds all shake 1e-12 200 0 b 1\n";
    return {
        {liquid_with(nve), 2},
        {liquid_with(nvt), 0},
        {liquid_with("fix move all npt temp 2 2 0.2 iso 3 3 1"), 0},
        {liquid_with("change_box all triclinic\nfix move all npt temp 2 2 0.2 x 3 3 1 y 2 2 1 z 4 4 1 xy 0 0 1 tchain 5"), 0},
        {liquid_with("fix move all nph aniso 3 3 1"), 2},
        {liquid_with("fix hot some nvt temp 2 2 0.2\nfix move others nvt temp 2 2 0.1"), 0},
        {liquid_with(RIGID + "fix move all rigid molecule"), 2},
        {liquid_with(RIGID + "fix move all rigid/small molecule"), 2},
        {liquid_with(RIGID + "fix move all rigid/nvt/small molecule temp 2 2 0.5"), 0},
        {liquid_with(RIGID + "fix move all rigid/npt molecule temp 2 2 0.5 iso 1 1 5"), 0},
        {liquid_with(shake + nvt), 0},
        {liquid_with(shake + "fix move all npt temp 2 2 0.2 iso 1 1 5"), 0},
        {liquid_with(BONDED + nvt + "fix bonds all rattle 1e-12 200 0 b 1\nrun 0"), 0},
        {liquid_with(BONDED + "bond_style harmonic\nbond_coeff 1 500 0.9\nrun_style respa 2 4\n" + nvt), 0},
        {liquid_with(nvt + "fix even all balance 7 1.0 shift x 5 1.0"), 0},
        {DIPOLES + "fix move all nve/sphere update dipole", 2},
        {DIPOLES + "fix move all nvt/sphere temp 2 2 0.2 update dipole", 0},
        {CHARGES + nve, 900},
        {CMAP + nve, 300},
        {liquid_with(cold + "fix push some addforce 1 0 0\nfix still all momentum 7 linear 1 1 1"), 0},
        {liquid_with(cold + "region half block 0 1.5 INF INF INF INF\ngroup left dynamic all region half every 7\nfix drag left viscous 5"), 0},
        {liquid_with("fix bath all langevin 0 0 0.1 1 gjf vhalf\n" + nve), 0},
    };
}

inline std::string ending(const std::string &script) { return "..." + script.substr(script.size() - 90); }

// Between any two legs the engine runs on and is brought back.
inline void restores_follow_the_unbroken_run_and_a_reversal_leads_back() {
    constexpr int LEGS = 4;
    for (const auto &[dynamics, temperature] : deterministic_scripts()) try {
        const auto plain = open_lammps(), ours = open_lammps();
        bmc::LammpsEngine engine(ours.get(), settings_for(dynamics + "\nneigh_modify delay 0", "c_thermo_pe", temperature));
        const std::vector<double> start = unwrapped(engine.save());
        for (int leg = 0; leg < LEGS; ++leg) {
            engine.advance();
            const State saved = engine.save();
            engine.advance(), engine.restore(saved);
        }
        lammps_file(plain.get(), "test.in"), lammps_command(plain.get(), ("run " + std::to_string(10 * LEGS)).c_str());
        const bmc::detail::lammps::Library library(plain.get());
        const std::vector<double> end = unwrapped({library.box(), library.gather("x", 3), {}, {}, library.gather<int>("image", 1)});
        const double way = largest_difference(end, start), miss = largest_difference(unwrapped(engine.save()), end) / way;
        // So far does LAMMPS itself stray if it sets up a run under both constraints and a barostat.
        const bool is_rough = dynamics.find("iso 1 1 5") != std::string::npos;
        expect(miss < (is_rough ? 1e-3 : 1e-6), ending(dynamics) + ": restores miss the unbroken run by " + bmc::detail::lammps::digits(miss, 2));
        if (engine.has_noise()) continue;
        engine.reverse();
        for (int leg = 0; leg < LEGS; ++leg) engine.advance();
        const double back = largest_difference(unwrapped(engine.save()), start) / way;
        expect(back < (is_rough ? 1e-3 : 1e-4), ending(dynamics) + ": a reversal misses the start by " + bmc::detail::lammps::digits(back, 2));
    } catch (const bmc::Error &error) {
        expect(false, ending(dynamics) + ": " + error.what());
    }
}

inline void drawn_velocities_give_each_degree_of_freedom_its_share() {
    constexpr int DRAWS = 60;
    const std::string nve = "fix move all nve\n", ke = "\ncompute ke all ke\n";
    const std::tuple<std::string, std::string, double> cases[] = {
        {liquid_with(nve), "c_ke", 321},
        {liquid_with(RIGID + "fix move all rigid/small molecule"), "c_ke", 213},
        {liquid_with(BONDED + "fix bonds all shake 1e-8 200 0 b 1\nfix move all nvt temp 2 2 1"), "c_ke", 249},
        {liquid_with(BONDED + nve + "fix bonds all rattle 1e-8 200 0 b 1"), "c_ke", 249},
        {liquid_with("velocity others set 0 NULL 0\n" + nve + "fix hold others setforce 0 NULL 0"), "c_ke", 148},
        {DIPOLES + "compute spin all erotate/sphere\nfix move all nve/sphere", "c_spin", 324},
    };
    for (const auto &[script, energy, degrees] : cases) {
        const auto lammps = open_lammps();
        bmc::LammpsEngine engine(lammps.get(), settings_for(script + ke, energy, 2));
        double mean = 0;
        for (int draw = 0; draw < DRAWS; ++draw) engine.draw_velocities(), mean += engine.score() / DRAWS;
        expect(std::abs(mean / degrees - 1) < 4 * std::sqrt(2 / degrees / DRAWS), ending(script) + ": its energy is " + std::to_string(mean));
    }
}

// On springs GJF has the exact mean potential energy at any step. Here the friction takes half the velocity in each.
inline void gjf_keeps_its_law_across_restores_and_reversals() {
    constexpr int STEPS = 400, SETTLING = 40;
    const auto lammps = open_lammps();
    bmc::LammpsSettings settings = settings_for(liquid_with("pair_coeff * * 0 1\nmass * 1\nfix springs all spring/self 20000\n"
                                                            "fix bath all langevin 2 2 0.01 1 gjf vhalf\nfix move all nve"), "f_springs");
    settings.steps = 1;
    bmc::LammpsEngine engine(lammps.get(), settings);
    double mean = 0;
    for (int step = -SETTLING; step < STEPS; ++step) {
        engine.advance(), mean += step < 0 ? 0 : engine.score() / STEPS, engine.restore(engine.save());
        if (step % 8 == 0) engine.reverse();
    }
    expect(std::abs(mean / 324 - 1) < 4 * std::sqrt(2.0 / 324 / (STEPS / 4)), "GJF's potential energy is " + std::to_string(mean));
}

// The barostat moves the atoms after their forces, and after their copies in the next boxes.
inline void a_restore_brings_back_the_score_under_press_berendsen() {
    for (const char *score : {"c_thermo_pe", "c_crowding"}) {
        Liquid liquid(BATH + "fix press all press/berendsen iso 1 1 0.5", score);
        for (int leg = 0; leg < 10; ++leg) {
            const double saved = (liquid.engine.advance(), liquid.engine.score());
            liquid.engine.restore(liquid.engine.save());
            expect(liquid.engine.score() == saved, std::string(score) + " is as it was saved");
        }
    }
}

// The compute counts its own uses, since each takes the next line of a file.
inline void the_score_is_computed_once_a_leg() {
    std::ofstream lines("uses.txt");
    for (int line = 1; line < 1000; ++line) lines << line << '\n';
    lines.close();
    const auto lammps = open_lammps();
    bmc::LammpsEngine engine(lammps.get(), settings_for(liquid_with(BATH + "variable uses file uses.txt\nvariable each atom 0\n"
                                                                           "compute dear all reduce max v_each"), "c_dear"));
    engine.command("variable each atom next(uses)"), engine.restore(engine.save());
    const double before = (engine.advance(), engine.score());
    engine.advance();
    expect(engine.score() == before + 1, "a leg computes the score " + std::to_string(engine.score() - before) + " times");
}

inline void check_dynamics() {
    restores_follow_the_unbroken_run_and_a_reversal_leads_back();
    drawn_velocities_give_each_degree_of_freedom_its_share();
    gjf_keeps_its_law_across_restores_and_reversals();
    a_restore_brings_back_the_score_under_press_berendsen();
    the_score_is_computed_once_a_leg();
}
