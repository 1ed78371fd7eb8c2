// The umbrella's force and virial in LAMMPS.
#pragma once

#include "lammps_dynamics.hpp"

// The distance along x from atom 1 to atom 4.
struct Gap : bmc::LammpsScore {
    bool fails = false;

    void begin(const std::string &, const std::vector<double> &masses, const std::vector<double> &) override { size = 3 * masses.size(); }
    std::string identity() const override { return "gap"; }

    double evaluate(const double *positions, const double *, double *gradient, double *virial) override {
        if (fails && gradient) throw bmc::Error(BMC_ERROR_HOST, "the score has failed");
        const double gap = positions[9] - positions[0];
        if (gradient) std::fill_n(gradient, size, 0), gradient[0] = -1, gradient[9] = 1;
        if (virial) std::fill_n(virial, 9, 0), virial[0] = gap;
        return gap;
    }

    size_t size = 0;
};

// An even slope is a constant force, which LAMMPS can also add by itself.
inline void an_umbrella_pushes_as_lammps_would(const std::string &before, const std::string &after) {
    const auto pushed = open_lammps(), forced = open_lammps();
    const auto gap = std::make_shared<Gap>();
    bmc::LammpsSettings settings = settings_for(liquid_with(before + after), "");
    settings.own_score = gap;
    bmc::LammpsUmbrellaEngine engine(pushed.get(), settings);
    bmc::Umbrella umbrella{};
    umbrella.spacing = 1, std::fill(std::begin(umbrella.slopes), std::end(umbrella.slopes), 15);
    const State start = engine.save();
    const auto future = [&] { return engine.restore(start), engine.advance(), engine.advance(), unwrapped(engine.save()); };
    const std::vector<double> plain = future(), under = (engine.set_umbrella(&umbrella), future());

    // k_B T is 2. Both atoms lie inside the box, so the virial of fix addforce is the score's.
    settings_for(liquid_with(before + "group one id 1\ngroup four id 4\nfix one one addforce -30 0 0\nfix four four addforce 30 0 0\n"
                             "fix_modify one virial yes\nfix_modify four virial yes\n" + after + "\nneigh_modify delay 0\nrun 20"), "");
    lammps_file(forced.get(), "test.in");
    const bmc::detail::lammps::Library library(forced.get());
    const std::vector<double> expected = unwrapped({library.box(), library.gather("x", 3), {}, {}, library.gather<int>("image", 1)});
    const double miss = largest_difference(under, expected) / largest_difference(plain, expected);
    expect(miss < 1e-6, after + ": the umbrella misses fix addforce by " + bmc::detail::lammps::digits(miss, 2));

    engine.restore(start);
    const State saved = engine.save();
    engine.set_umbrella(nullptr), engine.restore(saved), engine.advance(), engine.advance();
    expect(largest_difference(unwrapped(engine.save()), plain) < 1e-8, after + ": a state brings no umbrella with it");
    engine.set_umbrella(&umbrella), engine.restore(start), gap->fails = true;
    expect_refusal("the score has failed", [&] { engine.advance(); });
}

inline void check_umbrella() {
    const std::string nvt = "fix move all nvt temp 2 2 0.2";
    an_umbrella_pushes_as_lammps_would("", nvt);
    an_umbrella_pushes_as_lammps_would("", "fix move all npt temp 2 2 0.2 aniso 3 3 0.5");
    an_umbrella_pushes_as_lammps_would(BONDED, "fix bonds all shake 1e-12 200 0 b 1\n" + nvt);
    an_umbrella_pushes_as_lammps_would(RIGID, "fix move all rigid/nvt/small molecule temp 2 2 0.5");
    expect_refusal("an umbrella needs own_score", [] { bmc::LammpsUmbrellaEngine(open_lammps().get(), settings_for(liquid_with(BATH), "1")); });
}
