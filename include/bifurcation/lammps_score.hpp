// A score that is worked out beside LAMMPS and has a gradient, so that an umbrella can push along it. This is a part of
// lammps.hpp.
#ifndef BIFURCATION_LAMMPS_SCORE_HPP
#define BIFURCATION_LAMMPS_SCORE_HPP

#include <exception>
#include <optional>

#include "lammps_library.hpp"
#include "passage.hpp"

namespace bmc {

// Atoms are in the order of their IDs, and all numbers are in the script's units. Every rank has all atoms.
class LammpsScore {
public:
    virtual ~LammpsScore() = default;

    // Called once, when the script has run. `units` is as in the command, and there may be no charges.
    virtual void begin(const std::string &units, const std::vector<double> &masses, const std::vector<double> &charges) = 0;

    // The positions are unwrapped. The other arguments are those of bmc_plumed_evaluate, and may be null as there.
    virtual double evaluate(const double *positions, const double *cell, double *gradient, double *virial) = 0;

    // Text that differs if the score does.
    virtual std::string identity() const = 0;
};

namespace detail::lammps {

// The three vectors of the box.
inline std::array<double, 9> cell_of(const Box &box) {
    return {box[3] - box[0], 0, 0, box[6], box[4] - box[1], 0, box[8], box[7], box[5] - box[2]};
}

inline std::vector<double> unwrapped(std::vector<double> positions, const std::vector<int> &images, const Box &box) {
    const std::array<double, 9> cell = cell_of(box);
    for (size_t atom = 0; atom < images.size(); ++atom) {
        int turns[3];
        lammps_decode_image_flags(images[atom], turns);
        for (size_t i = 0; i < 3; ++i) positions[3 * atom + i] += turns[0] * cell[i] + turns[1] * cell[3 + i] + turns[2] * cell[6 + i];
    }
    return positions;
}

// Evaluates such a score, and at every step adds the umbrella's force through a fix external.
class Pusher {
public:
    Pusher(const Library &library, LammpsScore &score) : library_(library), score_(score), forces_(3 * library.atoms()) {
        const char *units = static_cast<char *>(library.checked(lammps_extract_global(library.handle(), "units")));
        score.begin(units, library.masses(), library.setting("q_flag") == 1 ? library.gather("q", 1) : std::vector<double>());
    }

    Pusher(const Pusher &) = delete;

    void add_fix() {
        library_.command("fix bmc_push all external pf/callback 1 1");
        lammps_set_fix_external_callback(library_.handle(), "bmc_push", at_step, this), library_.throw_any_error();
    }

    // Coordinates with no inertia are held, and get no force.
    void prepare(double kt, std::vector<double> inertias) { kt_ = kt, inertias_ = std::move(inertias); }
    void set_umbrella(const Umbrella *umbrella) { umbrella_ = umbrella ? std::optional(*umbrella) : std::nullopt; }

    double score() { return evaluate(nullptr, nullptr); }
    // The umbrella's part of the present forces.
    const std::vector<double> &forces() const { return forces_; }

    void throw_any_error() {
        if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
    }

private:
    double evaluate(double *gradient, double *virial) {
        int is_periodic[3];
        const Box box = library_.box(is_periodic);
        std::array<double, 9> cell = cell_of(box);
        // Far enough for no image to be the nearest.
        for (size_t i = 0; i < 9; ++i) cell[i] *= is_periodic[i / 3] ? 1 : 4;
        const std::vector<double> positions = unwrapped(library_.gather("x", 3), library_.gather<int>("image", 1), box);
        return score_.evaluate(positions.data(), is_periodic[0] || is_periodic[1] || is_periodic[2] ? cell.data() : nullptr, gradient, virial);
    }

    void push() {
        double virial[9] = {}, strength = 0;
        if (umbrella_) strength = kt_ * umbrella_->slope(evaluate(forces_.data(), virial));
        for (size_t i = 0; i < forces_.size(); ++i) forces_[i] = umbrella_ && inertias_[i] > 0 ? strength * forces_[i] : 0;
        double pressing[6] = {virial[0], virial[4], virial[8], virial[1], virial[2], virial[5]};
        for (double &part : pressing) part *= strength;
        lammps_fix_external_set_virial_global(library_.handle(), "bmc_push", pressing);
    }

    // No exception may pass through LAMMPS.
    static void at_step(void *pusher, int64_t, int count, int *ids, double **, double **forces) {
        Pusher &own = *static_cast<Pusher *>(pusher);
        try {
            own.push();
        } catch (...) {
            own.thrown_ = std::current_exception(), std::fill(own.forces_.begin(), own.forces_.end(), 0.0);
        }
        for (int i = 0; i < count; ++i) std::copy_n(&own.forces_[3 * size_t(ids[i] - 1)], 3, forces[i]);
    }

    Library library_;
    LammpsScore &score_;
    std::optional<Umbrella> umbrella_;
    std::vector<double> forces_, inertias_;
    double kt_ = 0;
    std::exception_ptr thrown_;
};

}  // namespace detail::lammps
}  // namespace bmc

#endif
