// A thin C++17 wrapper over bifurcation.h, which is the reference for every field, constant and function.
//
// A failure is thrown as bmc::Error. An exception from a lambda is caught before it reaches the library, and
// thrown again once the library has returned. After either, the run can go on.
#ifndef BIFURCATION_HPP
#define BIFURCATION_HPP

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "bifurcation.h"

namespace bmc {

class Error : public std::runtime_error {
public:
    Error(int32_t code, const std::string &text) : std::runtime_error(text), code_(code) {}
    // A BMC_ERROR_.
    int32_t code() const noexcept { return code_; }

private:
    int32_t code_;
};

// The arguments of a bmc_forces_callback.
struct Batch {
    size_t count, dim;
    const double *positions, *velocities;
    double *forces, *orders;
};

// Not part of the interface.
namespace detail {

struct Lower;

// A C struct that starts as BMC_INIT leaves it.
template <class Struct>
struct Sized : Struct {
    Sized() : Struct{} { this->size = sizeof(Struct); }
};

template <class Function, class... Arguments>
int32_t call(Function function, Arguments... arguments) {
    bmc_message error;
    const int32_t status = function(arguments..., &error);
    if (status < 0) throw Error(status, error.text);
    return status;
}

// Runs a callback's body, which must not unwind through the library.
template <class Body>
int32_t contain(std::exception_ptr &thrown, Body body) noexcept {
    try {
        return body();
    } catch (...) {
        thrown = std::current_exception();
        return 1;
    }
}

inline const double *data(const std::vector<double> &array) { return array.empty() ? nullptr : array.data(); }

inline void require_size(const char *name, const std::vector<double> &array, size_t size) {
    if (array.size() == size) return;
    throw Error(BMC_ERROR_ARGUMENT, name + (" has " + std::to_string(array.size())) + " values: must have " +
                                        std::to_string(size));
}

inline size_t rows(const char *name, const std::vector<double> &array, size_t width) {
    if (width != 0 && !array.empty() && array.size() % width == 0) return array.size() / width;
    throw Error(BMC_ERROR_ARGUMENT, name + (" has " + std::to_string(array.size())) +
                                        " values: must have one or more rows of " + std::to_string(width));
}

}  // namespace detail

using Goal = detail::Sized<bmc_goal>;
using Estimate = detail::Sized<bmc_estimate>;
using Task = detail::Sized<bmc_task>;
using Info = detail::Sized<bmc_info>;
using Level = detail::Sized<bmc_level>;
using Replica = detail::Sized<bmc_replica>;
using Route = detail::Sized<bmc_route>;
using Rate = detail::Sized<bmc_rate>;
using Checkpoint = std::vector<unsigned char>;

// The next three have the fields of their C structs, with a vector for each pointer and its count.
struct Problem : private detail::Sized<bmc_problem> {
    Problem() {}
    using bmc_problem::way, bmc_problem::target, bmc_problem::id, bmc_problem::dim, bmc_problem::steps,
        bmc_problem::time, bmc_problem::eps, bmc_problem::kt;
    std::vector<double> starts, start_velocities, friction, masses, potential;
    // The run keeps a copy. To fail, it throws.
    std::function<void(const Batch &)> forces;
    friend detail::Lower;
};

struct Options : private detail::Sized<bmc_options> {
    Options() {}
    using bmc_options::seed, bmc_options::method, bmc_options::score, bmc_options::moves, bmc_options::simd,
        bmc_options::keep, bmc_options::samples, bmc_options::chains, bmc_options::replicas,
        bmc_options::move_sweeps, bmc_options::exchange_sweeps, bmc_options::reject_nan, bmc_options::rate,
        bmc_options::rate_steps, bmc_options::rate_window, bmc_options::level_capacity,
        bmc_options::repeat_capacity;
    // A ladder also gives `replicas`.
    std::vector<double> r, ladder;
    friend detail::Lower;
};

struct Sde : private detail::Sized<bmc_sde> {
    Sde() {}
    using bmc_sde::simd, bmc_sde::friction, bmc_sde::eps, bmc_sde::dt;
    std::vector<double> potential;
    friend detail::Lower;
};

struct Path {
    std::vector<double> positions, orders;
};

struct Curve {
    std::vector<double> values, errors;
};

struct HeldSamples {
    std::vector<double> ends, peaks;
};

namespace detail {

// The forces of a run, at an address that stays when the run is moved.
struct Host {
    std::function<void(const Batch &)> forces;
    std::exception_ptr thrown;

    static int32_t evaluate(void *user_data, size_t count, size_t dim, const double *positions,
                            const double *velocities, double *forces, double *orders) noexcept {
        Host &host = *static_cast<Host *>(user_data);
        return contain(host.thrown, [&] {
            host.forces(Batch{count, dim, positions, velocities, forces, orders});
            return 0;
        });
    }
};

// A run of any sampler, with the workspace and the forces that its handle points to.
template <class Handle>
class Owner {
protected:
    explicit Owner(std::function<void(const Batch &)> forces = {}) : state_(new State) {
        state_->host.forces = std::move(forces);
    }

    Host *host() const { return &state().host; }

    // `measure` and `init` are the sampler's C functions, which both begin with the description.
    template <class Measure, class Init, class... Description>
    void start(Measure measure, Init init, Description... description) {
        size_t bytes = 0;
        detail::call(measure, description..., &bytes);
        state_->workspace.reset(new unsigned char[bytes]);
        detail::call(init, description..., state_->workspace.get(), bytes, &state_->handle);
    }

    // An exception from a callback takes the place of the error that it caused.
    template <class Function, class... Arguments>
    int32_t call(Function function, Arguments... arguments) const {
        State &own = state();
        try {
            return detail::call(function, own.handle, arguments...);
        } catch (const Error &) {
            if (own.host.thrown) std::rethrow_exception(std::exchange(own.host.thrown, nullptr));
            throw;
        }
    }

    template <class Result, class Function, class... Arguments>
    Result get(Function function, Arguments... arguments) const {
        Result result{};
        call(function, arguments..., &result);
        return result;
    }

private:
    struct State {
        std::unique_ptr<unsigned char[]> workspace;
        Handle *handle = nullptr;
        Host host;
    };

    State &state() const {
        if (!state_) throw Error(BMC_ERROR_MEMORY, "the run was moved from");
        return *state_;
    }

    std::unique_ptr<State> state_;
};

inline size_t coordinates(const Problem &problem) {
    return problem.way == BMC_WAY_MUELLER_BROWN ? 2 : problem.dim != 0 ? problem.dim : 1;
}

// The C structs. They point into their arguments.
struct Lower {
    static bmc_problem problem(const Problem &from, Host *host = nullptr) {
        bmc_problem to = from;
        if (!from.starts.empty()) to.start_count = rows("starts", from.starts, coordinates(from));
        if (!from.start_velocities.empty()) {
            require_size("start_velocities", from.start_velocities, from.starts.size());
        }
        to.starts = data(from.starts), to.start_velocities = data(from.start_velocities);
        to.friction = data(from.friction), to.friction_count = from.friction.size();
        to.masses = data(from.masses), to.mass_count = from.masses.size();
        to.potential = data(from.potential), to.potential_count = from.potential.size();
        if (from.forces) to.forces = Host::evaluate, to.user_data = host;
        return to;
    }

    static bmc_options options(const Options &from) {
        bmc_options to = from;
        to.r = data(from.r), to.r_count = from.r.size(), to.ladder = data(from.ladder);
        if (to.replicas == 0) to.replicas = from.ladder.size();
        if (to.ladder) require_size("ladder", from.ladder, to.replicas);
        return to;
    }

    static bmc_sde sde(const Sde &from) {
        bmc_sde to = from;
        to.potential = data(from.potential), to.potential_count = from.potential.size();
        return to;
    }
};

template <class Function, class... Arguments>
void call_kernel(Function function, const Sde &sde, Arguments... arguments) {
    const bmc_sde lowered = Lower::sde(sde);
    call(function, &lowered, arguments...);
}

}  // namespace detail

inline int32_t version() { return bmc_version(); }
inline const char *code_name(int32_t code) { return bmc_code_name(code); }
inline const char *simd_name(int32_t simd) { return bmc_simd_name(simd); }
inline bool simd_available(int32_t simd) { return bmc_simd_available(simd) != 0; }

inline size_t workspace_size(const Problem &problem, const Options &options = {}) {
    const bmc_problem c_problem = detail::Lower::problem(problem);
    const bmc_options c_options = detail::Lower::options(options);
    size_t bytes = 0;
    detail::call(bmc_workspace_size, &c_problem, &c_options, &bytes);
    return bytes;
}

inline double kramers_rate(const Problem &problem) {
    const bmc_problem c_problem = detail::Lower::problem(problem);
    double rate = 0;
    detail::call(bmc_kramers_rate, &c_problem, &rate);
    return rate;
}

// One estimation, with its workspace. It can be moved, though not from inside one of its own callbacks.
// A run that was moved from throws BMC_ERROR_MEMORY. Every int32_t result is the run's status.
class Run : detail::Owner<bmc_run> {
public:
    explicit Run(const Problem &problem, const Options &options = {}) : Owner(problem.forces) {
        const bmc_problem c_problem = detail::Lower::problem(problem, host());
        const bmc_options c_options = detail::Lower::options(options);
        start(bmc_workspace_size, bmc_init, &c_problem, &c_options);
    }

    void set_goal(const Goal &goal) { call(bmc_set_goal, &goal); }
    int32_t sample(uint64_t max_sweeps) { return call(bmc_sample, max_sweeps); }
    int32_t close_level() { return call(bmc_close_level); }

    // The observer returns true to stop.
    int32_t solve(const std::function<bool(Run &)> &observer = {}) {
        std::exception_ptr thrown;
        auto observe = [&] { return detail::contain(thrown, [&] { return observer && observer(*this); }); };
        const bmc_observer_callback callback = [](void *user_data, bmc_run *) {
            return (*static_cast<decltype(observe) *>(user_data))();
        };
        const int32_t status = call(bmc_solve, callback, &observe);
        if (thrown) std::rethrow_exception(thrown);
        return status;
    }

    int32_t ask(Task &task) { return call(bmc_ask, &task); }
    int32_t tell(const std::vector<double> &scores) { return call(bmc_tell, scores.data(), scores.size()); }

    // Asks, tells and closes levels until the run needs nothing more. `score` gets steps x dim normals.
    int32_t solve_black_box(const std::function<double(const double *noise)> &score) {
        std::vector<double> scores(info().chains);
        for (Task task;;) {
            int32_t status = ask(task);
            if (status == BMC_OK) {
                if (task.action != BMC_ACTION_SCORE) {
                    throw Error(BMC_ERROR_UNSUPPORTED, "an own sampler has no noise: use ask and tell");
                }
                const size_t width = task.noise_count / task.chains;
                for (size_t i = 0; i < task.chains; ++i) scores[i] = score(task.noise + i * width);
                status = tell(scores);
            }
            if (status == BMC_LEVEL_FULL) status = close_level();
            if (status != BMC_OK) return status;
        }
    }

    void hold(double threshold, const std::vector<double> &path = {}) {
        call(bmc_hold, threshold, detail::data(path), path.size());
    }

    HeldSamples sample_held(size_t sweeps) {
        const size_t count = sweeps * info().chains;
        HeldSamples held{std::vector<double>(count), std::vector<double>(count)};
        call(bmc_sample_held, sweeps, held.ends.data(), count, held.peaks.data(), count);
        return held;
    }

    Info info() const { return get<Info>(bmc_get_info); }
    Estimate estimate() const { return get<Estimate>(bmc_get_estimate); }
    Level level(size_t index) const { return get<Level>(bmc_get_level, index); }
    Replica replica(size_t level, size_t index) const { return get<Replica>(bmc_get_replica, level, index); }
    Rate rate() const { return get<Rate>(bmc_get_rate); }
    bmc_message rate_finding() const { return get<bmc_message>(bmc_get_rate_finding); }

    std::vector<bmc_message> warnings() const {
        std::vector<bmc_message> all(estimate().warnings);
        for (size_t i = 0; i < all.size(); ++i) call(bmc_get_warning, i, &all[i]);
        return all;
    }

    std::vector<Route> routes() const {
        std::vector<Route> all(get<size_t>(bmc_get_route_count));
        for (size_t i = 0; i < all.size(); ++i) call(bmc_get_route, i, &all[i]);
        return all;
    }

    std::vector<double> route_landmark(size_t index) const {
        const Info sizes = info();
        std::vector<double> found(sizes.dim * (sizes.path_points > 0 ? 1 : sizes.steps));
        call(bmc_get_route_landmark, index, found.data(), found.size());
        return found;
    }

    Path path(size_t chain) const {
        const size_t points = info().path_points, count = points * info().dim;
        Path found{std::vector<double>(count), std::vector<double>(points)};
        call(bmc_get_path, chain, found.positions.data(), count, found.orders.data(), points);
        return found;
    }

    std::vector<double> noise(size_t chain) const {
        std::vector<double> found(info().steps * info().dim);
        call(bmc_get_noise, chain, found.data(), found.size());
        return found;
    }

    Curve curve(int32_t which) const {
        const size_t points = info().path_points;
        Curve found{std::vector<double>(points), std::vector<double>(points)};
        call(bmc_get_curve, which, found.values.data(), points, found.errors.data(), points);
        return found;
    }

    size_t checkpoint_size() const { return get<size_t>(bmc_checkpoint_size); }

    Checkpoint save() const {
        Checkpoint checkpoint(checkpoint_size());
        call(bmc_save, checkpoint.data(), checkpoint.size());
        return checkpoint;
    }

    void load(const Checkpoint &checkpoint) { call(bmc_load, checkpoint.data(), checkpoint.size()); }
    void merge(const Checkpoint &checkpoint) { call(bmc_merge, checkpoint.data(), checkpoint.size()); }

    void fork(const Checkpoint &checkpoint, size_t first, size_t count) {
        call(bmc_fork, checkpoint.data(), checkpoint.size(), first, count);
    }
};

// As bmc_compute. What that returns is in the estimate's status.
inline Estimate compute(const Problem &problem, const Options &options = {}, const Goal &goal = {}) {
    Run run(problem, options);
    run.set_goal(goal);
    run.solve();
    return run.estimate();
}

struct Generator : bmc_generator {
    explicit Generator(uint64_t seed, uint64_t stream = 0) {
        detail::call(bmc_generator_init, this, seed, stream);
    }

    std::vector<double> normals(size_t count, int32_t simd = BMC_SIMD_AUTO) {
        std::vector<double> drawn(count);
        detail::call(bmc_normals, this, simd, count, drawn.data());
        return drawn;
    }
};

// The stateless kernels. Arrays are [row * lanes + lane], and their sizes give the steps.

inline std::vector<double> cc_update(double r, const std::vector<double> &noise, std::vector<double> fresh,
                                     int32_t simd = BMC_SIMD_AUTO) {
    detail::require_size("fresh", fresh, noise.size());
    detail::call(bmc_cc_update, simd, r, noise.size(), noise.data(), fresh.data());
    return fresh;
}

inline std::vector<double> sde_step(const Sde &sde, const std::vector<double> &x,
                                    const std::vector<double> &noise,
                                    const std::vector<double> &forces = {}) {
    detail::require_size("noise", noise, x.size());
    if (!forces.empty()) detail::require_size("forces", forces, x.size());
    std::vector<double> next(x.size());
    detail::call_kernel(bmc_sde_step, sde, x.size(), x.data(), detail::data(forces), noise.data(),
                        next.data());
    return next;
}

// There is one lane for each start.
inline std::vector<double> sde_path(const Sde &sde, const std::vector<double> &starts,
                                    const std::vector<double> &noise) {
    const size_t steps = detail::rows("noise", noise, starts.size());
    std::vector<double> path = starts;
    path.resize(starts.size() + noise.size());
    detail::call_kernel(bmc_sde_path, sde, starts.size(), steps, noise.data(), path.data());
    return path;
}

inline std::vector<double> path_noise(const Sde &sde, size_t lanes, const std::vector<double> &path) {
    const size_t steps = detail::rows("path", path, lanes) - 1;
    std::vector<double> noise(steps * lanes);
    detail::call_kernel(bmc_path_noise, sde, lanes, steps, path.data(), noise.data());
    return noise;
}

inline std::vector<double> path_log_density(const Sde &sde, size_t lanes, const std::vector<double> &path) {
    const size_t steps = detail::rows("path", path, lanes) - 1;
    std::vector<double> log_density(lanes);
    detail::call_kernel(bmc_path_log_density, sde, lanes, steps, path.data(), log_density.data());
    return log_density;
}

inline std::vector<double> bridge(const Sde &sde, size_t lanes, const std::vector<double> &coarse,
                                  const std::vector<double> &noise) {
    const size_t steps = detail::rows("coarse", coarse, lanes) - 1;
    detail::require_size("noise", noise, steps * lanes);
    std::vector<double> fine(coarse.size() + noise.size());
    detail::call_kernel(bmc_bridge, sde, lanes, steps, coarse.data(), noise.data(), fine.data());
    return fine;
}

inline std::vector<double> exchange_log_ratio(const Sde &lower, const Sde &upper, size_t lanes,
                                              const std::vector<double> &lower_path,
                                              const std::vector<double> &upper_path,
                                              const std::vector<double> &bridged = {}) {
    const size_t steps = detail::rows("lower_path", lower_path, lanes) - 1;
    detail::require_size("upper_path", upper_path, ((bridged.empty() ? steps : steps / 2) + 1) * lanes);
    if (!bridged.empty()) detail::require_size("bridged", bridged, lower_path.size());
    const bmc_sde c_upper = detail::Lower::sde(upper);
    std::vector<double> log_ratio(lanes);
    detail::call_kernel(bmc_exchange_log_ratio, lower, &c_upper, lanes, steps, lower_path.data(),
                        upper_path.data(), detail::data(bridged), log_ratio.data());
    return log_ratio;
}

inline double autocorrelation_time(size_t chains, const std::vector<double> &series) {
    double tau = 0;
    const size_t samples = detail::rows("series", series, chains);
    detail::call(bmc_autocorrelation_time, chains, samples, series.data(), &tau);
    return tau;
}

}  // namespace bmc

#endif  // BIFURCATION_HPP
