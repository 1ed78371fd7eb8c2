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
//     void reseed(uint64_t seed, bool is_new_pass);   called before a restore, for runs that can be reproduced
//     void draw_velocities();  void reverse();        for two-way shots, which these allow
//     int32_t reversal();                             to say otherwise: a BMC_REVERSAL_
//     void draw_start();                              for the probability of B before A, from many starts
#ifndef BIFURCATION_PASSAGE_HPP
#define BIFURCATION_PASSAGE_HPP

#include <optional>
#include <type_traits>

#include "../bifurcation.hpp"

namespace bmc {

using PassageOptions = detail::Sized<bmc_passage_options>;
using PassageResult = detail::Sized<bmc_passage_result>;
using PassageLevel = detail::Sized<bmc_passage_level>;
using Request = detail::Sized<bmc_request>;
using Report = detail::Sized<bmc_report>;

struct Frame {
    size_t slot;
    double time;
};

// A first-passage run with its workspace, whose host keeps the slots. It can be moved, though not from inside one
// of its own callbacks. Every int32_t result is the run's status.
class Passage {
public:
    // On the host's engine.
    explicit Passage(const PassageOptions &options = {}) : state_(new State{options}) {
        size_t bytes = 0;
        detail::call(bmc_passage_workspace_size, &options, &bytes);
        state_->workspace.reset(new unsigned char[bytes]);
        detail::call(bmc_passage_init, &options, state_->workspace.get(), bytes, &state_->handle);
    }

    // On a built-in system or forces, which the run integrates itself: see sample().
    Passage(const Problem &problem, std::optional<double> home, const PassageOptions &options = {})
        : state_(new State{options}) {
        const bmc_problem c_problem = detail::Lower::problem(problem, &state_->host);
        const double *c_home = home ? &*home : nullptr;
        size_t bytes = 0;
        state_->host.forces = problem.forces;
        state_->dim = problem.way == BMC_WAY_MUELLER_BROWN ? 2 : problem.dim != 0 ? problem.dim : 1;
        detail::call(bmc_passage_system_workspace_size, &c_problem, c_home, &options, &bytes);
        state_->workspace.reset(new unsigned char[bytes]);
        detail::call(bmc_passage_init_system, &c_problem, c_home, &options, state_->workspace.get(), bytes,
                     &state_->handle);
    }

    void set_goal(const Goal &goal) { call(bmc_passage_set_goal, &goal); }
    int32_t ask(size_t walker, Request &request) { return call(bmc_passage_ask, walker, &request); }
    void tell(size_t walker, const bmc_report &report) { call(bmc_passage_tell, walker, &report); }
    void restart(size_t walker) { call(bmc_passage_restart, walker); }
    int32_t sample(uint64_t max_steps = UINT64_MAX) { return call(bmc_passage_sample, max_steps); }
    void trace() { call(bmc_passage_trace); }

    // `obey` turns a bmc_request into a bmc_report. The observer returns true to stop.
    template <class Obey>
    int32_t solve(Obey obey, const std::function<bool()> &observer = {}) {
        struct Calls {
            Obey &obey;
            const std::function<bool()> &observer;
            std::exception_ptr &thrown;
        } calls{obey, observer, state().host.thrown};
        const bmc_engine_callback engine = [](void *user_data, const bmc_request *request, bmc_report *report) {
            Calls &host = *static_cast<Calls *>(user_data);
            return detail::contain(host.thrown, [&] { return *report = host.obey(*request), 0; });
        };
        const bmc_passage_observer_callback observe = [](void *user_data, bmc_passage *) {
            Calls &host = *static_cast<Calls *>(user_data);
            return detail::contain(host.thrown, host.observer);
        };
        return call(bmc_passage_solve, engine, observer ? observe : nullptr, &calls);
    }

    PassageResult result() const { return get<PassageResult>(bmc_passage_get_result); }
    PassageLevel level(size_t index) const { return get<PassageLevel>(bmc_passage_get_level, index); }

    std::vector<bmc_message> warnings() const {
        std::vector<bmc_message> all(result().warnings);
        for (size_t i = 0; i < all.size(); ++i) call(bmc_passage_get_warning, i, &all[i]);
        return all;
    }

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
        std::vector<double> found(state().dim);
        call(bmc_passage_get_positions, slot, found.data(), found.size());
        return found;
    }

    size_t slot_count() const { return state().options.slots != 0 ? state().options.slots : BMC_DEFAULT_SLOTS; }

    std::vector<size_t> live_slots() const {
        std::vector<int32_t> is_live(slot_count());
        call(bmc_passage_get_live_slots, is_live.data(), is_live.size());
        std::vector<size_t> live;
        for (size_t slot = 0; slot < is_live.size(); ++slot) {
            if (is_live[slot]) live.push_back(slot);
        }
        return live;
    }

    Checkpoint save() const {
        size_t bytes = 0;
        call(bmc_passage_checkpoint_size, &bytes);
        Checkpoint saved(bytes);
        call(bmc_passage_save, saved.data(), bytes);
        return saved;
    }

    void load(const Checkpoint &saved) { call(bmc_passage_load, saved.data(), saved.size()); }
    void merge(const Checkpoint &saved) { call(bmc_passage_merge, saved.data(), saved.size()); }

    void fork(const Checkpoint &saved, size_t first, size_t count) {
        call(bmc_passage_fork, saved.data(), saved.size(), first, count);
    }

private:
    struct State {
        PassageOptions options;
        std::unique_ptr<unsigned char[]> workspace{};
        bmc_passage *handle = nullptr;
        detail::Host host{};
        size_t dim = 0;
    };

    State &state() const {
        if (!state_) throw Error(BMC_ERROR_MEMORY, "the run was moved from");
        return *state_;
    }

    // An exception from a callback comes before the error that it caused.
    template <class Function, class... Arguments>
    int32_t call(Function function, Arguments... arguments) const {
        bmc_message error;
        const int32_t status = function(state().handle, arguments..., &error);
        if (state_->host.thrown) std::rethrow_exception(std::exchange(state_->host.thrown, nullptr));
        if (status < 0) throw Error(status, error.text);
        return status;
    }

    template <class Result, class Function, class... Arguments>
    Result get(Function function, Arguments... arguments) const {
        Result result;
        call(function, arguments..., &result);
        return result;
    }

    std::unique_ptr<State> state_;
};

namespace detail {

// Calls `member` on the engine if that compiles, and says whether it did.
template <class Engine, class Member>
constexpr bool if_present(Engine &engine, Member member) {
    if constexpr (std::is_invocable_v<Member, Engine &>) member(engine);
    return std::is_invocable_v<Member, Engine &>;
}

inline constexpr auto reverse = [](auto &engine) -> decltype(engine.reverse()) { engine.reverse(); };
inline constexpr auto draw_start = [](auto &engine) -> decltype(engine.draw_start()) { engine.draw_start(); };

// The options, with what the engine's members say of it where they are left at zero.
template <class Engine>
PassageOptions options_for(Engine &engine, PassageOptions options) {
    if (options.reversal == BMC_REVERSAL_NONE) {
        if (std::is_invocable_v<decltype(reverse), Engine &>) options.reversal = BMC_REVERSAL_VELOCITIES;
        if_present(engine, [&](auto &it) -> decltype(it.reversal()) { return options.reversal = it.reversal(); });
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
    using State = decltype(std::declval<Engine &>().save());

    explicit EnginePassage(Engine &engine, const PassageOptions &options = {})
        : Passage(detail::options_for(engine, options)), engine_(&engine), slots_(slot_count()) {}

    // The observer returns true to stop.
    int32_t solve(const std::function<bool()> &observer = {}) {
        return Passage::solve([&](const bmc_request &request) { return obey(*engine_, request); }, observer);
    }

    // Finds one more transition path, whose states are in the slots of its frames.
    std::vector<Frame> find_path() {
        trace();
        solve();
        return path();
    }

    // For ask and tell, with this engine or another like it. Different walkers may be obeyed at once.
    Report obey(Engine &engine, const bmc_request &request) {
        Report report;
        const auto reseed = [&](auto &it) -> decltype(it.reseed(0, true)) {
            it.reseed(request.seed, request.is_new_pass != 0);
        };
        const auto draw = [](auto &it) -> decltype(it.draw_velocities()) { it.draw_velocities(); };
        bool is_able = true;
        switch (request.command) {
            case BMC_COMMAND_ADVANCE: report.time = engine.advance(); break;
            case BMC_COMMAND_SAVE: slots_.at(request.slot) = engine.save(); return report;
            case BMC_COMMAND_RESTORE: detail::if_present(engine, reseed), engine.restore(state(request.slot)); break;
            case BMC_COMMAND_DRAW_VELOCITIES: is_able = detail::if_present(engine, draw); break;
            case BMC_COMMAND_REVERSE: is_able = detail::if_present(engine, detail::reverse); break;
            case BMC_COMMAND_DRAW_START:
                detail::if_present(engine, reseed);
                is_able = detail::if_present(engine, detail::draw_start);
                break;
            default: return report;
        }
        if (!is_able) {
            throw Error(BMC_ERROR_UNSUPPORTED,
                        "the options need a member that the engine lacks: draw_velocities, reverse or draw_start");
        }
        report.score = engine.score(), report.in_a = engine.in_a(), report.in_b = engine.in_b();
        return report;
    }

    const State &state(size_t slot) const {
        if (slot < slots_.size() && slots_[slot]) return *slots_[slot];
        throw Error(BMC_ERROR_HOST, "slot " + std::to_string(slot) + " is empty: after a load, set the live slots");
    }

    void set_state(size_t slot, State state) { slots_.at(slot) = std::move(state); }

private:
    Engine *engine_;
    std::vector<std::optional<State>> slots_;
};

}  // namespace bmc

#endif
