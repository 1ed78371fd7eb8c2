// A variable of a PLUMED input as the score, for C++17. plumed.h is the reference. A failure is thrown as bmc::Error.
#ifndef BIFURCATION_PLUMED_HPP
#define BIFURCATION_PLUMED_HPP

#include "../bifurcation.hpp"
#include "plumed.h"

namespace bmc {

struct PlumedOptions : bmc_plumed_options {
    PlumedOptions() : bmc_plumed_options{} {}
};

class Plumed {
public:
    explicit Plumed(const bmc_plumed_options &options) {
        bmc_plumed *opened = nullptr;
        detail::call(bmc_plumed_open, &options, &opened);
        plumed_.reset(opened);
    }

    double score(const double *positions, const double *box = nullptr, double *gradient = nullptr, double *virial = nullptr) {
        double value = 0;
        detail::call(bmc_plumed_evaluate, plumed_.get(), positions, box, &value, gradient, virial);
        return value;
    }

    // Adds the umbrella's force, if there is one, and returns the score.
    double push(const double *positions, const double *box, const bmc_umbrella *umbrella, double kt, double *forces,
                double *virial = nullptr) {
        double value = 0;
        detail::call(bmc_plumed_push, plumed_.get(), positions, box, umbrella, kt, &value, forces, virial);
        return value;
    }

    uint64_t identity() const { return bmc_plumed_identity(plumed_.get()); }

private:
    struct Close {
        void operator()(bmc_plumed *plumed) const { bmc_plumed_close(plumed); }
    };
    std::unique_ptr<bmc_plumed, Close> plumed_;
};

}  // namespace bmc

#endif
