// The rate at which alanine dipeptide in vacuum turns phi from about -80 to +60 degrees, in OpenMM.
//
//     alanine SYSTEM.xml START.pdb KELVIN rate REL_ERROR SEED
//     alanine SYSTEM.xml START.pdb KELVIN brute EVENTS SEED
#include <OpenMM.h>

#include <bifurcation/passage.hpp>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <random>

using OpenMM::Vec3;

class Alanine {
public:
    Alanine(const OpenMM::System &system, const std::vector<Vec3> &positions, double kelvin)
        : kelvin_(kelvin), integrator_(kelvin, /* friction */ 1, DT),
          context_(system, integrator_, OpenMM::Platform::getPlatformByName("Reference")) {
        context_.setPositions(positions);
        context_.applyConstraints(1e-8);
        draw_velocities();
        look();
    }

    double advance() { return integrator_.step(LEG), look(), LEG * DT; }
    double score() const { return -distance_; }
    bool in_a() const { return distance_ > (is_hot() ? 120 : 125); }
    bool in_b() const { return distance_ < (is_hot() ? 20 : 10); }
    // Unlike a checkpoint of OpenMM's, a State leaves the noise to run on.
    OpenMM::State save() const { return context_.getState(OpenMM::State::Positions | OpenMM::State::Velocities); }
    void restore(const OpenMM::State &state) { context_.setState(state), look(); }

    // A new seed takes a new context, which is too slow to make for every shot.
    void reseed(uint64_t seed, bool is_new_pass) {
        random_.seed(seed);
        if (is_new_pass) integrator_.setRandomNumberSeed(1 + int(seed % INT32_MAX)), context_.reinitialize();
    }

    void draw_velocities() {
        const double kt = 0.0083144626 * kelvin_;
        std::normal_distribution<double> normal;
        set_velocities([&](Vec3, double mass) {
            return Vec3{normal(random_), normal(random_), normal(random_)} * std::sqrt(kt / mass);
        });
    }

    void reverse() { set_velocities([](Vec3 velocity, double) { return -velocity; }); }

private:
    static constexpr double DT = 0.002;
    static constexpr int LEG = 10;

    bool is_hot() const { return kelvin_ > 500; }

    // The wrapped distance of phi from 60 degrees.
    void look() {
        const OpenMM::State state = context_.getState(OpenMM::State::Positions);
        const std::vector<Vec3> &x = state.getPositions();
        const Vec3 a = x[6] - x[4], b = x[8] - x[6], c = x[14] - x[8];
        const double phi = std::atan2(std::sqrt(b.dot(b)) * a.dot(b.cross(c)), a.cross(b).dot(b.cross(c)));
        distance_ = std::abs(std::remainder(phi * 180 / M_PI - 60, 360));
    }

    // This integrator keeps its velocities half a kick behind the positions.
    template <class Change>
    void set_velocities(Change change) {
        const OpenMM::State state = context_.getState(OpenMM::State::Velocities | OpenMM::State::Forces);
        std::vector<Vec3> velocities = state.getVelocities();
        for (size_t i = 0; i < velocities.size(); ++i) {
            const double mass = context_.getSystem().getParticleMass(int(i));
            const Vec3 half_kick = state.getForces()[i] * (0.5 * DT / mass);
            velocities[i] = change(velocities[i] + half_kick, mass) - half_kick;
        }
        context_.setVelocities(velocities);
        context_.applyVelocityConstraints(1e-8);
    }

    double kelvin_, distance_ = 0;
    OpenMM::LangevinMiddleIntegrator integrator_;
    OpenMM::Context context_;
    std::mt19937_64 random_;
};

std::vector<Vec3> read_pdb(const char *path) {
    std::ifstream file(path);
    std::vector<Vec3> positions;
    for (std::string line; std::getline(file, line);) {
        const auto nanometres = [&](size_t column) { return std::stod(line.substr(column, 8)) / 10; };
        if (line.rfind("ATOM", 0) == 0) positions.emplace_back(nanometres(30), nanometres(38), nanometres(46));
    }
    return positions;
}

void brute_force(Alanine &engine, double events, uint64_t seed) {
    const OpenMM::State start = engine.save();
    double time = 0;
    engine.reseed(seed, true);
    for (int event = 0; event < events; ++event) {
        for (engine.restore(start); !engine.in_b();) time += engine.advance();
    }
    std::printf("rate %.3e /ps +- %.1f%%, by brute force\n", events / time, 100 / std::sqrt(events));
}

bool first_passage(Alanine &engine, double rel_error, uint64_t seed) {
    bmc::PassageOptions options;
    bmc::Goal goal;
    options.seed = seed, goal.rel_error = rel_error;
    bmc::EnginePassage passage(engine, options);
    passage.set_goal(goal);
    passage.solve();
    const bmc::PassageResult result = passage.result();
    std::puts("score    ln P  tries   legs   tau  accepted");
    for (size_t index = 0; index < result.levels; ++index) {
        const bmc::PassageLevel level = passage.level(index);
        std::printf("%6.1f %6.2f %6.0f %6.1f %5.1f %9.2f\n", level.threshold, level.ln_p, double(level.tries),
                    level.legs, level.tau, level.acceptance);
    }
    std::printf("rate %.3e /ps +- %.1f%%, from %.0f repeats and %.2e legs; a transition takes %.2f ps\n",
                result.rate, 100 * result.rel_error, double(result.repeats), double(result.legs), result.duration);
    for (const bmc_message &warning : passage.warnings()) std::printf("not reliable: %s\n", warning.text);
    return result.reliable;
}

int main(int argc, char **argv) try {
    std::ifstream xml(argc == 7 ? argv[1] : "");
    if (!xml) throw std::invalid_argument("usage: SYSTEM.xml START.pdb KELVIN rate|brute REL_ERROR|EVENTS SEED");
    const std::unique_ptr<OpenMM::System> system(OpenMM::XmlSerializer::deserialize<OpenMM::System>(xml));
    Alanine engine(*system, read_pdb(argv[2]), std::stod(argv[3]));
    if (argv[4] != std::string("brute")) return !first_passage(engine, std::stod(argv[5]), std::stoull(argv[6]));
    brute_force(engine, std::stod(argv[5]), std::stoull(argv[6]));
} catch (const std::exception &error) {
    return std::fprintf(stderr, "alanine: %s\n", error.what()), 2;
}
