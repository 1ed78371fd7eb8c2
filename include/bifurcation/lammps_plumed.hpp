// A variable of a PLUMED input as the score of LAMMPS, which need not have been built with PLUMED. Link with -ldl.
#ifndef BIFURCATION_LAMMPS_PLUMED_HPP
#define BIFURCATION_LAMMPS_PLUMED_HPP

#include "lammps.hpp"
#include "plumed.hpp"

namespace bmc {

// As with LAMMPS's own fix plumed, the input counts atoms by their IDs, and is in nanometres unless its UNITS says
// otherwise. In reduced units it has LAMMPS's lengths.
class LammpsPlumedScore : public LammpsScore {
public:
    explicit LammpsPlumedScore(std::string file, std::string label = "score") : file_(std::move(file)), label_(std::move(label)) {}

    void begin(const std::string &units, const std::vector<double> &masses, const std::vector<double> &charges) override {
        const std::map<std::string, double> nanometres = {{"real", 0.1}, {"metal", 0.1}, {"si", 1e9}, {"cgs", 1e7},
                                                          {"electron", 0.052917721}, {"micro", 1e3}};
        PlumedOptions options;
        options.file = file_.c_str(), options.label = label_.c_str();
        options.atoms = masses.size(), options.masses = masses.data(), options.charges = charges.empty() ? nullptr : charges.data();
        options.length_unit = nanometres.count(units) ? nanometres.at(units) : 1;
        plumed_.emplace(options);
    }

    double evaluate(const double *positions, const double *cell, double *gradient, double *virial) override {
        return plumed_->score(positions, cell, gradient, virial);
    }

    std::string identity() const override { return "PLUMED " + std::to_string(plumed_->identity()); }

private:
    std::string file_, label_;
    std::optional<Plumed> plumed_;
};

}  // namespace bmc

#endif
