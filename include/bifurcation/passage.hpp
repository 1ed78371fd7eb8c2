// First passage for C++17: rates from any engine. bifurcation.h is the reference for every field and function.
//
// An engine is a class with these members, where State is any movable type:
//
//     double advance();                 one leg, with fresh randomness; returns the time that passed
//     double score();  bool in_a();  bool in_b();
//     State save();    void restore(const State &);
//
// It may also have:
//
//     void reseed(uint64_t seed);                     called before a restore; needed for checkpoints and workers
//     void reseed(uint64_t seed, bool is_new_pass);   or this, to take only the first seed of a pass if seeding is slow
//     void draw_velocities();  void reverse();        for two-way shots, which these allow
//     int32_t reversal();                             to say otherwise: a BMC_REVERSAL_
//     void set_umbrella(const bmc::Umbrella *);       for reactive flux: until the next call, add at every step the force
//                                                     k_B T x umbrella->slope(score) x the score's gradient; none if null.
//                                                     A restore follows, and must not bring back the forces of before
//     void enter_a(uint64_t seed);                    called before a rate's start is saved, to run on from there into A
//     uint32_t product();                             a label for the product that a state in B is
//     Range features();                               some numbers to learn a score and find routes from; always as many
//     void draw_start();                              for the probability of B before A, from many starts
#ifndef BIFURCATION_PASSAGE_HPP
#define BIFURCATION_PASSAGE_HPP

#include <algorithm>
#include <iterator>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <type_traits>
#include <utility>

#include "../bifurcation.hpp"

namespace bmc {

using PassageOptions = detail::Sized<bmc_passage_options>;
using PassageResult = detail::Sized<bmc_passage_result>;
using PassageLevel = detail::Sized<bmc_passage_level>;
using ProfilePoint = detail::Sized<bmc_profile_point>;
using Well = detail::Sized<bmc_well>;
using Product = detail::Sized<bmc_product>;
using Request = detail::Sized<bmc_request>;
using Report = detail::Sized<bmc_report>;

// Its fields are the table, for an engine that needs one.
struct Umbrella : bmc_umbrella {
    // Inline, since it is wanted at every step.
    double slope(double score) const {
        const double place = std::min(std::max(0.0, (score - low) / spacing), BMC_UMBRELLA_KNOTS - 1.0);
        const size_t knot = std::min<size_t>(static_cast<size_t>(place), BMC_UMBRELLA_KNOTS - 2);
        return slopes[knot] + (place - static_cast<double>(knot)) * (slopes[knot + 1] - slopes[knot]);
    }

    // The potential is -k_B T times this.
    double ln_weight(double score) const {
        double slope_there = 0, value = 0;
        bmc_message error{};
        if (bmc_umbrella_evaluate(this, score, &slope_there, &value, &error) < 0) throw Error(error.code, error.text);
        return value;
    }
};

struct WellRate {
    double rate, rel_error;
};

struct Frame {
    size_t slot;
    double time;
};

// A first-passage run with its workspace, whose host keeps the slots. It can be moved, though not from inside one
// of its own callbacks. Every int32_t result is the run's status.
class Passage : detail::Owner<bmc_passage> {
public:
    // On the host's engine.
    explicit Passage(const PassageOptions &options = {}) : given_slots_(options.slots) {
        start(bmc_passage_workspace_size, bmc_passage_init, &options);
        features_ = result().features;
    }

    // On a built-in system or forces, which the run integrates itself: see sample().
    Passage(const Problem &problem, std::optional<double> home, const PassageOptions &options = {})
        : Owner(problem.forces), given_slots_(options.slots), dim_(detail::coordinates(problem)) {
        const bmc_problem c_problem = detail::Lower::problem(problem, host());
        start(bmc_passage_system_workspace_size, bmc_passage_init_system, &c_problem, home ? &*home : nullptr,
              &options);
        features_ = result().features;
    }

    void set_goal(const Goal &goal) { call(bmc_passage_set_goal, &goal); }
    int32_t ask(size_t walker, Request &request) { return call(bmc_passage_ask, walker, &request); }
    void tell(size_t walker, const bmc_report &report) { call(bmc_passage_tell, walker, &report); }
    void restart(size_t walker) { call(bmc_passage_restart, walker); }
    int32_t sample(uint64_t max_steps = UINT64_MAX) { return call(bmc_passage_sample, max_steps); }
    void trace() { call(bmc_passage_trace); }
    void trace_product(size_t index) { call(bmc_passage_trace_product, index); }

    // `obey` turns a bmc_request into a bmc_report. The observer returns true to stop.
    template <class Obey>
    int32_t solve(Obey obey, const std::function<bool()> &observer = {}) {
        struct Calls {
            Obey &obey;
            const std::function<bool()> &observer;
            std::exception_ptr &from_engine, from_observer;
        } calls{obey, observer, host()->thrown, nullptr};
        const bmc_engine_callback engine = [](void *user_data, const bmc_request *request, bmc_report *report) {
            Calls &own = *static_cast<Calls *>(user_data);
            return detail::contain(own.from_engine, [&] { return *report = own.obey(*request), 0; });
        };
        const bmc_passage_observer_callback observe = [](void *user_data, bmc_passage *) {
            Calls &own = *static_cast<Calls *>(user_data);
            return detail::contain(own.from_observer, std::cref(own.observer));
        };
        const int32_t status = call(bmc_passage_solve, engine, observer ? observe : nullptr, &calls);
        if (calls.from_observer) std::rethrow_exception(calls.from_observer);
        return status;
    }

    PassageResult result() const { return get<PassageResult>(bmc_passage_get_result); }
    PassageLevel level(size_t index) const { return get<PassageLevel>(bmc_passage_get_level, index); }

    // The free energy and the committor along the score, from reactive flux.
    std::vector<ProfilePoint> profile() const {
        std::vector<ProfilePoint> all(static_cast<size_t>(result().profile_points));
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_profile_point, i, &all[i]);
        return all;
    }

    // The slots of the transition states that reactive flux has kept.
    std::vector<size_t> transition_states() const {
        std::vector<size_t> all(static_cast<size_t>(result().transition_states));
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_transition_state, i, &all[i]);
        return all;
    }

    // A and the wells between A and B; none if there is none between.
    std::vector<Well> wells() const {
        std::vector<Well> all(result().wells);
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_well, i, &all[i]);
        return all;
    }

    // With the number of wells as the target, the rate to B.
    WellRate well_rate(size_t source, size_t target) const {
        WellRate found{};
        call(bmc_passage_get_well_rate, source, target, &found.rate, &found.rel_error);
        return found;
    }

    std::vector<Product> products() const {
        std::vector<Product> all(result().products);
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_product, i, &all[i]);
        return all;
    }

    std::vector<bmc_message> warnings() const {
        std::vector<bmc_message> all(result().warnings);
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_warning, i, &all[i]);
        return all;
    }

    std::vector<Route> routes() const {
        std::vector<Route> all(result().routes);
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_route, i, &all[i]);
        return all;
    }

    std::vector<double> route_landmark(size_t route) const {
        std::vector<double> features(features_);
        call(bmc_passage_get_route_landmark, route, features.data(), features.size());
        return features;
    }

    std::vector<double> importance() const {
        std::vector<double> shares(features_);
        call(bmc_passage_get_importance, shares.data(), shares.size());
        return shares;
    }

    double evaluate(double score, const std::vector<double> &features) const {
        return get<double>(bmc_passage_evaluate, score, features.data(), features.size());
    }

    void start_from_score(const Checkpoint &saved) { call(bmc_passage_start_from_score, saved.data(), saved.size()); }
    size_t feature_count() const { return features_; }

    std::vector<Frame> path() const {
        std::vector<size_t> slots(slot_count());
        std::vector<double> times(slots.size());
        size_t count = 0;
        call(bmc_passage_get_path, slots.data(), times.data(), slots.size(), &count);
        std::vector<Frame> frames(count);
        for (size_t i = 0; i < count; ++i) frames[i] = {slots[i], times[i]};
        return frames;
    }

    std::vector<double> positions(size_t slot) const {
        std::vector<double> found(dim_);
        call(bmc_passage_get_positions, slot, found.data(), found.size());
        return found;
    }

    size_t slot_count() const { return given_slots_ != 0 ? given_slots_ : BMC_DEFAULT_SLOTS; }

    std::vector<size_t> live_slots() const {
        std::vector<int32_t> is_live(slot_count());
        call(bmc_passage_get_live_slots, is_live.data(), is_live.size());
        std::vector<size_t> live;
        for (size_t slot = 0; slot < is_live.size(); ++slot) {
            if (is_live[slot]) live.push_back(slot);
        }
        return live;
    }

    size_t checkpoint_size() const { return get<size_t>(bmc_passage_checkpoint_size); }

    Checkpoint save() const {
        Checkpoint saved(checkpoint_size());
        call(bmc_passage_save, saved.data(), saved.size());
        return saved;
    }

    void load(const Checkpoint &saved) { call(bmc_passage_load, saved.data(), saved.size()); }
    void merge(const Checkpoint &saved) { call(bmc_passage_merge, saved.data(), saved.size()); }

    void fork(const Checkpoint &saved, size_t first, size_t count) {
        call(bmc_passage_fork, saved.data(), saved.size(), first, count);
    }

private:
    size_t given_slots_, features_ = 0, dim_ = 0;
};

namespace detail {

// Calls `member` on the engine if that compiles, and says whether it did.
template <class Engine, class Member>
constexpr bool if_present(Engine &engine, Member member) {
    if constexpr (std::is_invocable_v<Member, Engine &>) static_cast<void>(member(engine));
    return std::is_invocable_v<Member, Engine &>;
}

inline constexpr auto reverse = [](auto &engine) -> decltype(engine.reverse()) { return engine.reverse(); };
inline constexpr auto draw_start = [](auto &engine) -> decltype(engine.draw_start()) { return engine.draw_start(); };

inline constexpr auto clear_umbrella = [](auto &engine) -> decltype(engine.set_umbrella(std::declval<const Umbrella *>())) {
    return engine.set_umbrella(static_cast<const Umbrella *>(nullptr));
};

// The umbrella that each engine has been given, so that it is told only of a change.
class Umbrellas {
public:
    template <class Engine>
    void give(Engine &engine, const bmc_umbrella *wanted, bool is_new_pass = false) {
        if constexpr (std::is_invocable_v<decltype(clear_umbrella), Engine &>) {
            std::unique_lock<std::mutex> lock(mutex_);
            if (!wanted && given_.count(&engine) == 0) return;
            Umbrella &own = given_[&engine];
            lock.unlock();
            // By a new pass, another engine may have come to have this one's address.
            if (own.id == (wanted ? wanted->id : 0) && !(wanted && is_new_pass)) return;
            if (wanted) static_cast<bmc_umbrella &>(own) = *wanted;
            try {
                engine.set_umbrella(wanted ? &std::as_const(own) : nullptr);
            } catch (...) {
                // What it has is now unknown, so it will be told again.
                own.id = ~own.id;
                throw;
            }
            if (!wanted) own.id = 0;
        } else if (wanted) {
            throw Error(BMC_ERROR_UNSUPPORTED, "has_umbrella is set, and the engine lacks the member set_umbrella");
        }
    }

private:
    std::mutex mutex_;
    std::map<const void *, Umbrella> given_;
};

template <class Engine>
void reseed(Engine &engine, const bmc_request &request) {
    const auto with_pass = [&](auto &it) -> decltype(it.reseed(request.seed, true)) {
        return it.reseed(request.seed, request.is_new_pass != 0);
    };
    if (if_present(engine, with_pass)) return;
    if_present(engine, [&](auto &it) -> decltype(it.reseed(request.seed)) { return it.reseed(request.seed); });
}

// The options, with what the engine's members say of it where they are left at zero.
template <class Engine>
PassageOptions options_for(Engine &engine, PassageOptions options) {
    if (options.reversal == BMC_REVERSAL_NONE) {
        if (std::is_invocable_v<decltype(reverse), Engine &>) options.reversal = BMC_REVERSAL_VELOCITIES;
        if_present(engine, [&](auto &it) -> decltype(it.reversal()) { return options.reversal = it.reversal(); });
    }
    if (std::is_invocable_v<decltype(clear_umbrella), Engine &>) options.has_umbrella = 1;
    if (options.features == 0) {
        if_present(engine, [&](auto &it) -> decltype(void(it.features())) { options.features = std::size(it.features()); });
    }
    if (options.quantity == BMC_QUANTITY_PROBABILITY && std::is_invocable_v<decltype(draw_start), Engine &>) {
        options.draws_starts = 1;
    }
    return options;
}

}  // namespace detail

// A Passage that also keeps an engine's slots. The engine must outlive it, and be at the start when it first runs.
template <class Engine>
class EnginePassage : public Passage {
public:
    using State = std::decay_t<decltype(std::declval<Engine &>().save())>;

    explicit EnginePassage(Engine &engine, const PassageOptions &options = {})
        : Passage(detail::options_for(engine, options)), engine_(&engine), slots_(slot_count()), seed_(options.seed),
          is_rate_(options.quantity != BMC_QUANTITY_PROBABILITY) {}

    // The observer returns true to stop. The engine is left with no umbrella.
    int32_t solve(const std::function<bool()> &observer = {}) {
        int32_t status = BMC_OK;
        try {
            status = Passage::solve([&](const bmc_request &request) { return obey(*engine_, request); }, observer);
        } catch (...) {
            remove_umbrella(*engine_);
            throw;
        }
        remove_umbrella(*engine_);
        return status;
    }

    // After ask and tell, for an engine that is to be used for something else. Its umbrella ends with the run.
    void remove_umbrella(Engine &engine) { umbrellas_->give(engine, nullptr); }

    // Finds one more transition path, whose states are in the slots of its frames.
    std::vector<Frame> find_path() {
        trace();
        solve();
        return path();
    }

    // The same, to the product with this index.
    std::vector<Frame> find_path(size_t product) {
        trace_product(product);
        solve();
        return path();
    }

    // For ask and tell, with this engine or another like it. Different walkers may be obeyed at once.
    Report obey(Engine &engine, const bmc_request &request) {
        Report report;
        const auto draw = [](auto &it) -> decltype(it.draw_velocities()) { return it.draw_velocities(); };
        const auto enter_a = [&](auto &it) -> decltype(it.enter_a(seed_)) { return it.enter_a(seed_); };
        if (request.command == BMC_COMMAND_SAVE && is_rate_ && is_start(request.slot)) detail::if_present(engine, enter_a);
        bool is_able = true;
        switch (request.command) {
            case BMC_COMMAND_ADVANCE: report.time = static_cast<double>(engine.advance()); break;
            case BMC_COMMAND_SAVE: slots_.at(request.slot).emplace(engine.save()); return report;
            case BMC_COMMAND_RESTORE:
                umbrellas_->give(engine, request.umbrella, request.is_new_pass != 0);
                detail::reseed(engine, request), engine.restore(state(request.slot));
                break;
            case BMC_COMMAND_DRAW_VELOCITIES: is_able = detail::if_present(engine, draw); break;
            case BMC_COMMAND_REVERSE: is_able = detail::if_present(engine, detail::reverse); break;
            case BMC_COMMAND_DRAW_START:
                detail::reseed(engine, request);
                is_able = detail::if_present(engine, detail::draw_start);
                break;
            default: return report;
        }
        if (!is_able) {
            throw Error(BMC_ERROR_UNSUPPORTED,
                        "the options need a member that the engine lacks: draw_velocities, reverse or draw_start");
        }
        report.score = static_cast<double>(engine.score());
        report.in_a = static_cast<bool>(engine.in_a()), report.in_b = static_cast<bool>(engine.in_b());
        if (report.in_b) {
            detail::if_present(engine, [&](auto &it) -> decltype(void(it.product())) { report.product = static_cast<uint32_t>(it.product()); });
        }
        size_t count = 0;
        detail::if_present(engine, [&](auto &it) -> decltype(void(it.features())) {
            for (const auto feature : it.features()) {
                if (count++ < feature_count()) report.features[count - 1] = static_cast<double>(feature);
            }
        });
        if (count != feature_count() && feature_count() > 0) {
            throw Error(BMC_ERROR_HOST, "the engine gave " + std::to_string(count) + " features: the run has " +
                                            std::to_string(feature_count()));
        }
        return report;
    }

    const State &state(size_t slot) const {
        if (slot < slots_.size() && slots_[slot]) return *slots_[slot];
        throw Error(BMC_ERROR_HOST, "slot " + std::to_string(slot) + " is empty: after a load, set the live slots");
    }

    void set_state(size_t slot, State state) { slots_.at(slot).emplace(std::move(state)); }

private:
    // Any later save follows a restore.
    bool is_start(size_t slot) const {
        return slot == 0 && std::none_of(slots_.begin(), slots_.end(), [](const auto &state) { return state.has_value(); });
    }

    Engine *engine_;
    std::vector<std::optional<State>> slots_;
    uint64_t seed_;
    bool is_rate_;
    std::unique_ptr<detail::Umbrellas> umbrellas_ = std::make_unique<detail::Umbrellas>();
};

}  // namespace bmc

#endif
