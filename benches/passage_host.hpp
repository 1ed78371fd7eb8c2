// First passage through the C interface.
#pragma once

#include "engines.hpp"
#include "host.hpp"

// An engine with its slots.
template <class Engine> struct Hosted {
    Engine now;
    Noise noise{0};
    std::vector<Engine> slots;

    explicit Hosted(size_t count = BMC_DEFAULT_SLOTS) : slots(count) {}

    static int32_t obey(void *user_data, const bmc_request *request, bmc_report *report) {
        auto &[now, noise, slots] = *static_cast<Hosted *>(user_data);
        if (request->command == BMC_COMMAND_ADVANCE) report->time = now.advance(noise);
        else if (request->command == BMC_COMMAND_SAVE) slots[request->slot] = now;
        else if (request->command == BMC_COMMAND_RESTORE) now = slots[request->slot], noise = Noise(request->seed);
        else if constexpr (Engine::reversal == Reversal::velocities)
            request->command == BMC_COMMAND_REVERSE ? now.reverse() : now.draw_velocities(noise);
        report->score = now.score(), report->in_a = now.in_a(), report->in_b = now.in_b();
        return 0;
    }
};

inline bmc_passage_options seeded(uint64_t seed) {
    bmc_passage_options options = BMC_INIT(bmc_passage_options);
    options.seed = seed;
    return options;
}

struct Passage {
    std::vector<uint64_t> workspace;
    bmc_passage *handle;

    // On the host's engine, or on a system that the library integrates.
    explicit Passage(const bmc_passage_options &options, const bmc_problem *system = nullptr) {
        size_t bytes;
        check(system ? bmc_passage_system_workspace_size(system, nullptr, &options, &bytes, &message)
                     : bmc_passage_workspace_size(&options, &bytes, &message));
        workspace.resize(bytes / 8 + 1);
        check(system ? bmc_passage_init_system(system, nullptr, &options, workspace.data(), bytes, &handle, &message)
                     : bmc_passage_init(&options, workspace.data(), bytes, &handle, &message));
    }

    void aim(double rel_error, uint64_t max_steps = 0, uint64_t repeats = 0) {
        bmc_goal goal = BMC_INIT(bmc_goal);
        goal.rel_error = rel_error, goal.max_steps = max_steps, goal.min_repeats = goal.max_repeats = repeats;
        check(bmc_passage_set_goal(handle, &goal, &message));
    }

    bmc_passage_result result() {
        bmc_passage_result result = BMC_INIT(bmc_passage_result);
        check(bmc_passage_get_result(handle, &result, &message));
        return result;
    }
};
