// plumed.h and plumed.hpp. It runs in this folder, and its argument is one in which it may write.
#include <array>
#include <bifurcation/passage.hpp>
#include <bifurcation/plumed.hpp>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <random>

#include "../cpp/checks.hpp"

using Positions = std::array<double, 12>;
using Matrix = std::array<double, 9>;

static const Positions positions = {1, 1, 1, 4, 5, 1, 4, 5, 3, 19, 1, 1};
static const Matrix cube = {20, 0, 0, 0, 20, 0, 0, 0, 20};
static const double masses[] = {1, 3, 2, 2}, charges[] = {1, -1, 0, 0};

static bmc::PlumedOptions options_for(const char *input) {
    bmc::PlumedOptions options;
    options.input = input, options.atoms = 4, options.masses = masses, options.charges = charges, options.length_unit = 0.1;
    return options;
}

static void check_input(const std::string &expected, const std::string &input) {
    const std::string refused = "refused: ";
    const bool must_fail = expected.rfind(refused, 0) == 0;
    std::string found;
    bool holds = false;
    try {
        const double score = bmc::Plumed(options_for(input.c_str())).score(positions.data(), cube.data());
        found = std::to_string(score), holds = !must_fail && std::abs(score - std::stod(expected)) < 1e-12;
    } catch (const bmc::Error &error) {
        found = error.what(), holds = must_fail;
        for (size_t at = refused.size(); holds && at < expected.size();) {
            const size_t end = std::min(expected.find(" | ", at), expected.size());
            holds = found.find(expected.substr(at, end - at)) != std::string::npos, at = end + 3;
        }
    }
    if (!holds) std::fprintf(stderr, "%sgives: %s\nand not: %s\n", input.c_str(), found.c_str(), expected.c_str());
    CHECK(holds);
}

static void each_listed_input_gives_its_score_or_is_refused_and_writes_no_file() {
    const auto count_files = [] { return std::distance(std::filesystem::directory_iterator("."), {}); };
    const auto files = count_files();
    std::ifstream list("inputs.txt");
    std::vector<std::pair<std::string, std::string>> cases;
    for (std::string line; std::getline(list, line);) {
        if (line.rfind("=== ", 0) == 0) cases.emplace_back(line.substr(4), "");
        else if (!cases.empty()) cases.back().second += line + "\n";
    }
    CHECK(cases.size() > 10);
    for (const auto &[expected, input] : cases) check_input(expected, input);
    CHECK(count_files() == files);
}

static void gradient_and_virial_are_those_of_differences(const std::string &units) {
    const std::string input = units + "c: COM ATOMS=1,2\nd: DISTANCE ATOMS=c,4\nt: TORSION ATOMS=1,2,3,4\nv: VOLUME\n"
                                      "score: CUSTOM ARG=d,t,v FUNC=x*cos(y)+log(z) PERIODIC=NO";
    bmc::Plumed plumed(options_for(input.c_str()));
    const Matrix box = {20, 0, 0, 3, 18, 0, -2, 1, 19};
    Positions gradient, forces;
    Matrix virial, pushed_virial;
    const double score = plumed.score(positions.data(), box.data(), gradient.data(), virial.data()), step = 1e-6;
    for (size_t i = 0; i < 12; ++i) {
        Positions moved = positions;
        moved[i] += step;
        CHECK(std::abs((plumed.score(moved.data(), box.data()) - score) / step - gradient[i]) < 1e-5);
    }
    for (size_t i = 0; i < 9; ++i) {
        const auto strained = [&](auto vectors) {
            for (size_t row = 0; row < vectors.size(); row += 3) vectors[row + i % 3] += step * vectors[row + i / 3];
            return vectors;
        };
        CHECK(std::abs((plumed.score(strained(positions).data(), strained(box).data()) - score) / step - virial[i]) < 1e-4);
    }

    bmc_umbrella umbrella{1, 0, 1, {}, {}};
    std::fill(std::begin(umbrella.slopes), std::end(umbrella.slopes), 3);
    forces.fill(1), pushed_virial.fill(1);
    CHECK(plumed.push(positions.data(), box.data(), nullptr, 0.5, forces.data(), pushed_virial.data()) == score);
    CHECK(plumed.push(positions.data(), box.data(), &umbrella, 0.5, forces.data(), pushed_virial.data()) == score);
    for (size_t i = 0; i < 12; ++i) CHECK(std::abs(forces[i] - 1 - 1.5 * gradient[i]) < 1e-12);
    for (size_t i = 0; i < 9; ++i) CHECK(std::abs(pushed_virial[i] - 1 - 1.5 * virial[i]) < 1e-12);
}

static void the_score_forgets_earlier_calls() {
    bmc::Plumed plumed(options_for("score: COORDINATION GROUPA=1 GROUPB=4 R_0=0.2 NLIST NL_CUTOFF=0.4 NL_STRIDE=100"));
    Positions lost = positions;
    lost[0] = std::nan("");
    const double near = plumed.score(positions.data(), cube.data());
    CHECK(near > 0.4 && plumed.score(positions.data()) == 0);
    CHECK_REFUSED(BMC_ERROR_NOT_FINITE, "position", plumed.score(lost.data()));
    CHECK(plumed.score(positions.data(), cube.data()) == near);
}

static void mistakes_are_named() {
    const auto try_with = [](const char *input, auto change) {
        auto options = options_for(input);
        change(options);
        bmc::Plumed(options).score(positions.data());
    };
    const char *bond = "score: DISTANCE ATOMS=1,2";
    CHECK_REFUSED(BMC_ERROR_UNSUPPORTED, "PLUMED_KERNEL", try_with(bond, [](auto &it) { it.kernel = "/absent.so"; }));
    CHECK_REFUSED(BMC_ERROR_UNSUPPORTED, "not the kernel", try_with(bond, [](auto &it) { it.kernel = "libm.so.6"; }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "either", try_with(bond, [](auto &it) { it.file = "included.dat"; }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "atoms", try_with(bond, [](auto &it) { it.atoms = 0; }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "length_unit", try_with(bond, [](auto &it) { it.length_unit = -1; }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "label", try_with(bond, [](auto &it) { it.label = "score STRIDE=2"; }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "harges", try_with("score: DIPOLE GROUP=1,2", [](auto &it) { it.charges = nullptr; }));
    CHECK_REFUSED(BMC_ERROR_ARGUMENT, "masses",
                  try_with("c: COM ATOMS=1,2\nscore: DISTANCE ATOMS=c,3", [](auto &it) { it.masses = nullptr; }));

    Positions together{}, gradient{};
    CHECK_REFUSED(BMC_ERROR_NOT_FINITE, "gradient", bmc::Plumed(options_for(bond)).score(together.data(), nullptr, gradient.data()));
}

static void the_identity_follows_the_files_and_not_the_comments(const std::string &folder) {
    const std::string pdb = folder + "/reference.pdb", file = folder + "/plumed input.dat";
    const auto identity = [&](const char *x, const char *comment) {
        std::ofstream(pdb) << "ATOM      1  C   MOL     1       " << x << "   0.000   0.000  1.00  1.00\nEND\n";
        std::ofstream(file) << "score: RMSD TYPE=SIMPLE REFERENCE={" << pdb << "}" << comment;
        auto options = options_for(nullptr);
        options.file = file.c_str();
        return bmc::Plumed(options).identity();
    };
    CHECK(identity("1.000", "") == identity("1.000", " # to the reference\n"));
    CHECK(identity("1.000", "") != identity("2.000", ""));
}

// The well of examples-c/plumed_score.c, with the score in nanometres and no box.
class Well {
public:
    struct State {
        double x, velocity;
    };

    double advance() {
        const double damping = std::exp(-0.3 * dt);
        for (int step = 0; step < 4; ++step) {
            const double kicked = now_.velocity + dt / 2 * force_;
            const double mixed = damping * kicked + std::sqrt(1 - damping * damping) * thermal_(random_);
            now_.x += dt / 2 * (kicked + mixed);
            find_force(step == 3);
            now_.velocity = mixed + dt / 2 * force_;
        }
        return 4 * dt;
    }
    double score() const { return score_; }
    bool in_a() const { return now_.x < -0.9; }
    bool in_b() const { return now_.x > 1; }
    State save() const { return now_; }
    void restore(const State &state) { now_ = state, find_force(true); }
    void draw_velocities() { now_.velocity = thermal_(random_); }
    void reverse() { now_.velocity = -now_.velocity; }
    void set_umbrella(const bmc::Umbrella *umbrella) { umbrella_ = umbrella; }

private:
    void find_force(bool needs_score) {
        Positions atoms = {now_.x}, forces = {4 * now_.x * (1 - now_.x * now_.x)};
        if (umbrella_ || needs_score) score_ = plumed_.push(atoms.data(), nullptr, umbrella_, kt, forces.data());
        force_ = forces[0];
    }

    static constexpr double dt = 0.025, kt = 0.07;
    bmc::Plumed plumed_{options_for("p: POSITION ATOM=1 NOPBC\nscore: COMBINE ARG=p.x PERIODIC=NO")};
    const bmc::Umbrella *umbrella_ = nullptr;
    State now_{-1, 0};
    double force_ = 0, score_ = 0;
    std::mt19937_64 random_;
    std::normal_distribution<double> thermal_{0, std::sqrt(kt)};
};

static void the_rate_under_the_umbrella_is_the_published_one() {
    Well well;
    bmc::EnginePassage passage(well);
    bmc::Goal goal;
    goal.rel_error = 0.15;
    passage.set_goal(goal);
    passage.solve();
    const auto result = passage.result();
    std::printf("C++: rate = %.3e +- %.1f%%\n", result.rate, 100 * result.rel_error);
    CHECK(result.reliable && result.shots == BMC_SHOTS_REACTIVE_FLUX);
    CHECK(std::abs(std::log(result.rate / 2.56e-7)) < 3 * std::hypot(result.rel_error, 0.03));
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    each_listed_input_gives_its_score_or_is_refused_and_writes_no_file();
    gradient_and_virial_are_those_of_differences("");
    gradient_and_virial_are_those_of_differences("UNITS LENGTH=A ENERGY=eV\n");
    the_score_forgets_earlier_calls();
    mistakes_are_named();
    the_identity_follows_the_files_and_not_the_comments(arguments[1]);
    the_rate_under_the_umbrella_is_the_published_one();
}
