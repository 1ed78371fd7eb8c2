// The set-ups of openmm_setups.txt. bindings/python/tests/openmm_setups.py builds the same.
#pragma once

#include <bifurcation/openmm.hpp>
#include <fstream>

struct Row {
    std::string parts, shots;
    // The reasons, or the rate.
    std::vector<std::string> notes;
};

inline std::vector<std::string> split(const std::string &text, char mark) {
    std::vector<std::string> fields;
    std::istringstream stream(text);
    for (std::string field; std::getline(stream >> std::ws, field, mark);) fields.push_back(field.erase(field.find_last_not_of(' ') + 1));
    return fields;
}

inline std::vector<Row> read_rows(const char *path) {
    std::ifstream file(path);
    std::vector<Row> rows;
    for (std::string line; std::getline(file, line);) {
        if (line.empty() || line[0] == '#') continue;
        const std::vector<std::string> fields = split(line, '|');
        rows.push_back({fields.at(0), fields.at(1), split(fields.size() > 2 ? fields[2] : "", ',')});
    }
    if (rows.empty()) throw std::runtime_error(std::string("there are no set-ups in ") + path);
    return rows;
}

// The bond between the atoms 0 and 1 has wells at 0.3 and 0.5 nm, and 6 kT between them. It does not make them one molecule,
// so a barostat's moves stretch it.
class SetUp {
public:
    static constexpr int LEG = 10;
    static constexpr double KELVIN = 300, DT = 0.004, A = 0.31, B = 0.49;

    explicit SetUp(const std::string &names) : parts_(split(names, ' ')) {
        using namespace OpenMM;
        system.setDefaultPeriodicBoxVectors({3, 0, 0}, {0, 3, 0}, {0, 0, 3});
        add_atom(has("fixed") ? 0 : 12, {0, 0, 0}), add_atom(has("site") ? 0 : 16, {0.3, 0, 0});
        auto *bond = new CustomCompoundBondForce(2, "height * (((distance(p1, p2) - 0.4) / 0.1)^2 - 1)^2");
        bond->addGlobalParameter("height", 15), bond->addBond({0, 1}), bond->setUsesPeriodicBoundaryConditions(true);
        system.addForce(bond);
        add_atoms(), add_fields(), add_baths();
        integrator.reset(make_integrator());
        context = std::make_unique<Context>(system, *integrator, Platform::getPlatformByName("Reference"));
        if (!has("unplaced")) context->setPositions(start_);
    }

    bool has(const char *part) const { return std::count(parts_.begin(), parts_.end(), part) > 0; }

    bmc::OpenMMUmbrellaEngine engine() {
        OpenMM::CustomCompoundBondForce length(2, "distance(p1, p2)");
        length.addBond({0, 1}), length.setUsesPeriodicBoundaryConditions(true);
        return {*context, LEG, length, A, B, has("temperature") ? KELVIN : 0};
    }

    OpenMM::System system;
    std::unique_ptr<OpenMM::Integrator> integrator;
    std::unique_ptr<OpenMM::Context> context;

private:
    int add_atom(double mass, OpenMM::Vec3 place) { return start_.push_back(place), system.addParticle(mass); }

    void add_atoms() {
        if (has("site")) {
            const int first = add_atom(8, {0.3, 0.03, 0}), second = add_atom(8, {0.3, -0.07, 0});
            system.addConstraint(first, second, 0.1), system.setVirtualSite(1, new OpenMM::TwoParticleAverageSite(first, second, 0.7, 0.3));
        }
        auto *springs = new OpenMM::HarmonicBondForce;
        springs->setForceGroup(has("mts") || has("mts-langevin")), system.addForce(springs);
        // Three atoms on each end take up energy and give it back, as a thermostat would.
        for (int i = 0; i < 6 * has("bath"); ++i) {
            OpenMM::Vec3 place = start_[size_t(i / 3)];
            place[i % 3] -= 0.1, springs->addBond(i / 3, add_atom(8 + i, place), 0.1, 10000);
        }
        for (int i = 0; i < 100 * has("solvent"); ++i) {
            const int first = add_atom(10, {0, 0, 0});
            springs->addBond(first, add_atom(10, {0.1, 0, 0}), 0.1, 10000);
        }
        // So much gas keeps the box near its size.
        for (int i = 0; i < 30 * (has("barostat") || has("hot-barostat")); ++i) add_atom(40, {0, 0, 0});
    }

    // Each atom has its own q.
    static OpenMM::Force *field(const char *energy, const std::map<int, double> &atoms) {
        auto *force = new OpenMM::CustomExternalForce(energy);
        force->addPerParticleParameter("q");
        for (const auto &[atom, q] : atoms) force->addParticle(atom, {q});
        return force;
    }

    void add_fields() {
        const char *restraint = "q * periodicdistance(x, y, z, 0, 0, 0)^2";
        if (has("restraint")) system.addForce(field(restraint, {{0, 2000}}));
        if (has("tether")) system.addForce(field("q * (x^2 + y^2 + z^2)", {{0, 2000}}));
        // They spoil the conservation of momenta, with which a Nose-Hoover chain would not reach all states.
        if (has("anchors")) system.addForce(field("q * (x^2 + 2 * y^2 + 3 * z^2)", {{2, 300}, {3, 600}}));
        if (has("nested-restraint")) {
            auto *outer = new OpenMM::CustomCVForce("inner");
            outer->addCollectiveVariable("inner", field(restraint, {{0, 2000}})), system.addForce(outer);
        }
        if (has("pull") || has("dipole-field")) {
            auto *joint = new OpenMM::HarmonicBondForce;
            joint->addBond(0, 1, 0, 0), system.addForce(joint);
            system.addForce(field("q * x", {{0, has("pull") ? 0 : 10}, {1, -10}}));
        }
        if (has("ion-field")) system.addForce(field("q * y", {{add_atom(20, {1, 0, 0}), 1}, {add_atom(20, {2, 0, 0}), -1}}));
    }

    template <class Part>
    static Part *seeded(Part *part) {
        return part->setRandomNumberSeed(1), part;
    }

    void add_baths() {
        if (has("remover")) system.addForce(new OpenMM::CMMotionRemover);
        if (has("andersen")) system.addForce(seeded(new OpenMM::AndersenThermostat(KELVIN, 20)));
        if (has("frequent-andersen")) system.addForce(seeded(new OpenMM::AndersenThermostat(KELVIN, 100)));
        if (has("barostat")) system.addForce(seeded(new OpenMM::MonteCarloBarostat(48, KELVIN)));
        if (has("hot-barostat")) system.addForce(seeded(new OpenMM::MonteCarloBarostat(48, 350)));
    }

    // As Python's MTSIntegrator and MTSLangevinIntegrator write it, for the groups [(0, 1), (1, 2)].
    OpenMM::Integrator *multiple_time_steps() const {
        auto *it = seeded(new OpenMM::CustomIntegrator(DT));
        const double kept = std::exp(-5 * DT / 2);
        it->addGlobalVariable("a", kept), it->addGlobalVariable("b", std::sqrt(1 - kept * kept));
        it->addGlobalVariable("kT", 0.0083144626 * KELVIN), it->addPerDofVariable("x1", 0), it->addUpdateContextState();
        it->addComputePerDof("v", "v+0.5*(dt/1)*f0/m");
        for (int substep = 0; substep < 2; ++substep) {
            it->addComputePerDof("v", "v+0.5*(dt/2)*f1/m"), it->addComputePerDof("x", has("mts") ? "x+(dt/2)*v" : "x+(dt/4)*v");
            if (!has("mts")) it->addComputePerDof("v", "a*v + b*sqrt(kT/m)*gaussian"), it->addComputePerDof("x", "x+(dt/4)*v");
            it->addComputePerDof("x1", "x"), it->addConstrainPositions(), it->addComputePerDof("v", "v+(x-x1)/(dt/2)");
            it->addConstrainVelocities(), it->addComputePerDof("v", "v+0.5*(dt/2)*f1/m");
        }
        return it->addComputePerDof("v", "v+0.5*(dt/1)*f0/m"), it->addConstrainVelocities(), it;
    }

    OpenMM::Integrator *make_integrator() const {
        using namespace OpenMM;
        if (has("langevin") || has("frictionless")) return seeded(new LangevinMiddleIntegrator(KELVIN, 5 * has("langevin"), DT));
        if (has("verlet")) return new VerletIntegrator(DT);
        if (has("nose-hoover")) return new NoseHooverIntegrator(KELVIN, 10, DT);
        if (has("mts") || has("mts-langevin")) return multiple_time_steps();
        if (has("brownian")) return seeded(new BrownianIntegrator(KELVIN, 500, DT));
        if (has("variable")) return new VariableLangevinIntegrator(KELVIN, 5, 1e-3);
        if (has("two-chains")) {
            auto *it = new NoseHooverIntegrator(DT);
            for (const int atom : {0, 1}) it->addSubsystemThermostat({atom}, {}, KELVIN, 10, KELVIN, 10);
            return it;
        }
        if (has("compound")) {
            auto *it = new CompoundIntegrator;
            return it->addIntegrator(new VerletIntegrator(DT)), it;
        }
        auto *it = seeded(new CustomIntegrator(DT));
        it->addUpdateContextState(), it->addComputeGlobal("height", has("schedule") ? "height - 0.001" : "15 + uniform");
        it->addComputePerDof("v", "0.9 * v + dt * f / m + 0.2 * gaussian"), it->addComputePerDof("x", "x + dt * v");
        return it;
    }

    std::vector<std::string> parts_;
    std::vector<OpenMM::Vec3> start_;
};
