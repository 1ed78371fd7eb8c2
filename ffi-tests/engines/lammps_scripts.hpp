// How the LAMMPS adapter reads a script, and what it refuses.
#pragma once

#include "lammps_liquid.hpp"

inline void what_cannot_be_saved_is_refused_by_name() {
    const std::string push = "\nfix push some addforce v_push 0 0", by_push = BATH + "variable push equal ";
    const std::pair<std::string, std::string> cases[] = {
        {"variable style string deform\nif 1 then 'fix hidden all ${style} 1 x erate 0.1'", "fix hidden (deform): it changes"},
        {BATH + "run 2 every 1 'fix late all heat 1 1'", "fix late (heat): it is not among"},
        {BATH + "fix bath all langevin 1 2 1 1", "fix bath (langevin): its target must be one number"},
        {"fix move all npt temp 2 2 1 iso 1 2 5", "fix move (npt): its target must be one number"},
        {BATH + "fix press all press/berendsen iso 1 2 10", "fix press (press/berendsen): its target"},
        {BATH + "fix tie all restrain bond 1 2 0 5 1.2", "fix tie (restrain): its target"},
        {"fix move all rigid/small molecule reinit no", "Leave out `infile` and `reinit no`"},
        {BATH + "run_style respa 2 2", "rRESPA draws its noise twice"},
        {"fix move all nve", "give the temperature"},
        {"fix move all nvt temp 2 2 1\nfix push some addforce 1 0 0", "since fix push (addforce)"},
        {"fix bath all langevin 2 2 1 1", "no atom moves"},
        {BATH + "delete_atoms group some compress no", "without gaps"},
        {BATH + "bond_style quartic", "its bonds break for good"},
        {BATH + "bond_style hybrid quartic", "its bonds break for good"},
        {by_push + "sin(step)" + push, "fix push (addforce) depends on `step` in variable push"},
        {by_push + "swiggle(0,2,50)" + push, "depends on `swiggle`"},
        {by_push + "ramp(0,1)" + push, "depends on `ramp`"},
        {by_push + "1e-4*time" + push, "depends on `time`"},
        {BATH + "variable late atom x*elapsed\ncompute sum all reduce sum v_late\nvariable push equal c_sum" + push, "in variable late"},
        {by_push + "vdisplace(0,1)\nregion ball sphere 0 0 0 1 move v_push NULL NULL", "region ball depends on `vdisplace`"},
        {BATH + "variable in atom step>9\ngroup late dynamic all var in", "group late depends on `step`"},
        {"jump SELF nowhere", "has no label nowhere"},
        {"include test.in", "includes itself"},
        {"quit 3", "has ended with `quit 3`"},
    };
    for (const auto &[fixes, words] : cases) {
        const std::string script = fixes == "include test.in" ? fixes : liquid_with(
            words.find("reinit") == std::string::npos ? fixes : "set atom * mol 1\n" + fixes);
        expect_refusal(words, [&] { bmc::LammpsEngine(open_lammps().get(), settings_for(script, "c_crowding")); });
    }
    expect_refusal("the formula c_crowding+step depends on `step`", [] { Liquid liquid(BATH, "c_crowding+step"); });
    expect_refusal("what fix bath (langevin) adds up", [] { Liquid liquid(BATH, "f_bath"); });
    expect_refusal("exp(1000) is not a finite number", [] { Liquid liquid(BATH, "exp(1000)"); });
    expect_refusal("cannot read the script", [] { bmc::LammpsEngine(open_lammps().get(), {"missing.in", "1", "1", "0"}); });
    expect_refusal("the temperature given is 3", [] { bmc::LammpsEngine(open_lammps().get(), settings_for(liquid_with(BATH), "1", 3)); });
}

inline void all_refusals_come_at_once() {
    const std::string faults = "fix move all nve\nfix pull all deform 1 x erate 0.1\nbond_style quartic\ndelete_atoms group some compress no";
    for (const char *words : {"needs 5 changes", "(deform)", "break for good", "without gaps", "give the temperature", "`time`"}) {
        expect_refusal(words, [&] { Liquid liquid(faults, "time"); });
    }
}

// Each step of the script adds a digit of its own to `trail`.
inline void a_script_runs_as_it_does_in_lammps() {
    std::ofstream("part.in") << "variable trail string ${trail}7\njump rest.in there\nvariable trail string ${never}\n";
    std::ofstream("rest.in") << "variable trail string ${never}\n  label there\nvariable trail string ${trail}8";
    const std::string script = liquid_with(BATH + R"in(
        variable trail string 1
        variable i loop 3
        label outer
        variable j index 4 5
        label inner
        if "$i == 1" then "variable trail string ${trail}$j" &
        elif "$i == 2 && $j == 4" "variable trail string ${trail}$(v_i*(1+2):%.0f)" "jump SELF break" &
        else "if '$j > 4' then 'variable trail string ${trail}9'"  # it's a comment, with a $dollar
        next j
        jump SELF inner
        label break
        variable j delete
        next i
        jump SELF outer
        include part.in
        print "log file is written # $(1+1)"
        print """fix bath all
                 deform "1" x erate 1"""
        print 'fix move all deform 1 x erate 1'
        log other.log
        echo none
        variable name string "a 'b' #c"
        variable keyword string fix
        ${keyword} tether some spring/self 3
    )in");
    const auto plain = open_lammps(), ours = open_lammps();
    bmc::LammpsEngine engine(ours.get(), settings_for(script, "v_trail"));
    lammps_file(plain.get(), "test.in");
    for (const char *name : {"trail", "name"}) {
        const auto text = [&](auto &lammps) { return std::string(static_cast<char *>(lammps_extract_variable(lammps.get(), name, nullptr))); };
        expect(text(ours) == text(plain), text(ours) + " is not " + text(plain));
    }
    expect(engine.score() == 1456978, "every branch was taken");
    expect(engine.dynamics().find("fix tether some spring/self 3") != std::string::npos, "the last fix is known");
}

inline void what_only_served_to_equilibrate_is_changed_with_a_note() {
    const std::array<std::string, 3> cases[] = {
        {"fix move all nvt temp 3 2 1\nrun 1", "has ramped from 3 to 2", "nvt temp 2 2 1"},
        {"fix move all npt temp 2 2 1 iso 1 1 5 drag 2", "without its `drag`", "drag 0"},
        {"fix move all nve\nfix weak all temp/berendsen 2.5 2.5 1", "fix weak (temp/berendsen) is taken out", "at 2.5"},
        {"velocity some set 0 0 0\nfix move all nvt temp 2 2 1\nfix hold some setforce 0 0 0", "temperature is 2.4318", ""},
        // It counts 321, and a wall frees one more.
        {"change_box all z delta -1.5 1.5 boundary p p f units box\nfix move all nvt temp 2 2 1\nfix walls all wall/reflect zlo EDGE zhi EDGE",
         "temperature is 1.9938", ""},
    };
    for (const auto &[fixes, note, dynamics] : cases) {
        Liquid liquid(fixes);
        const std::vector<std::string> &notes = liquid.engine.notes();
        expect(notes.size() == 1 && notes[0].find(note) != std::string::npos, fixes + ": no note says " + note);
        expect(liquid.engine.dynamics().find(dynamics) != std::string::npos, fixes + ": " + liquid.engine.dynamics());
    }
}

// With half the degrees of freedom, the thermostat gives half the kinetic energy.
inline void a_thermostat_that_is_defined_again_keeps_its_compute_modify() {
    std::vector<std::string> cases = {"fix bath all nvt temp 2.1 2 0.05\nrun 1"};
    if (lammps_has_style(open_lammps().get(), "fix", "temp/csvr")) cases.push_back("fix move all nve\nfix bath all temp/csvr 2 2 0.05 1");
    for (const std::string &fixes : cases) {
        Liquid liquid(fixes + "\ncompute_modify bath_temp extra/dof 162\ncompute ke all ke", "c_ke");
        double sum = 0;
        for (int leg = 0; leg < 120; ++leg) liquid.engine.advance(), sum += leg < 20 ? 0 : liquid.engine.score() / 100;
        expect(std::abs(sum / 162 - 1) < 0.1, fixes + ": the kinetic energy is " + std::to_string(sum));
    }
}

inline void check_scripts() {
    what_cannot_be_saved_is_refused_by_name();
    all_refusals_come_at_once();
    a_script_runs_as_it_does_in_lammps();
    what_only_served_to_equilibrate_is_changed_with_a_note();
    a_thermostat_that_is_defined_again_keeps_its_compute_modify();
}
