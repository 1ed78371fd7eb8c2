// Adaptive multilevel splitting. The replicas with the lowest peak, all of them if they tie, are replaced by copies of
// others, which branch off at their first state above that peak. It needs no levels, and its pilot only finds how many
// replicas the budget allows.
#pragma once

#include <queue>

#include "common.hpp"

// Returns the log of the rate.
template <class Engine> double split(Dynamics<Engine> &dynamics, size_t count) {
    // Of each replica: every state since its branching that was higher than all before it.
    std::vector<std::vector<Engine>> records(count);
    using Peak = std::pair<double, size_t>;
    std::priority_queue<Peak, std::vector<Peak>, std::greater<Peak>> lowest_first;
    const auto run_from = [&](size_t replica, Engine state) {
        double peak = height(state);
        for (records[replica].assign(1, state); !state.in_a() && !state.in_b();) {
            dynamics.advance(state);
            if (height(state) > peak) peak = height(state), records[replica].push_back(state);
        }
        lowest_first.push({peak, replica});
    };
    std::vector<Engine> exits;
    double ln_rate = dynamics.cross(-infinity, double(count), exits);
    for (size_t replica = 0; replica < count; ++replica) run_from(replica, exits[replica]);

    std::vector<size_t> killed;
    while (lowest_first.top().first < infinity) {
        const double level = lowest_first.top().first;
        for (killed.clear(); !lowest_first.empty() && lowest_first.top().first == level; lowest_first.pop())
            killed.push_back(lowest_first.top().second);
        if (killed.size() == count) return -infinity;
        ln_rate += std::log1p(-double(killed.size()) / double(count));
        // All branch off before any runs, so that none is copied from a new replica.
        exits.clear();
        while (exits.size() < killed.size()) {
            const std::vector<Engine> &other = records[dynamics.noise.below(count)];
            const auto branch = std::partition_point(other.begin(), other.end(), [&](const Engine &state) { return height(state) <= level; });
            if (branch != other.end()) exits.push_back(*branch);
        }
        for (size_t copy = 0; copy < killed.size(); ++copy) run_from(killed[copy], exits[copy]);
    }
    return ln_rate;
}

template <class Engine> Estimate multilevel_splitting(Dynamics<Engine> &dynamics, double budget) {
    size_t count = 8;
    double began = dynamics.legs();
    while (split(dynamics, count) == -infinity) count *= 2, began = dynamics.legs();
    const double pilot_legs = dynamics.legs(), affordable = double(count) * (budget - pilot_legs) / (pilot_legs - began);
    const double ln_rate = split(dynamics, size_t(std::max(affordable, double(count))));
    return {ln_rate, pilot_legs, dynamics.legs()};
}
