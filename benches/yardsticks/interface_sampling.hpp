// Transition interface sampling, with levels placed by a pilot and effort shared out by cost.
//
// Each level has a Markov chain on the excursions that pass the level below. A shot starts from one of the n states
// above that threshold, with new velocities, and runs both ways in time. It is accepted with min(1, n_old / n_new) if
// its backward half ends in A, and it stops as soon as it is too long. So it needs dynamics in equilibrium.
#pragma once

#include "common.hpp"

// Only the states above the threshold, and outside B, are kept.
template <class Engine> struct Chain {
    double threshold, peak;
    std::vector<Engine> states, proposal;

    void shoot(Dynamics<Engine> &dynamics) {
        const double most = double(states.size()) / dynamics.noise.uniform();
        Engine start = states[dynamics.noise.below(states.size())];
        if constexpr (Engine::reversal == Reversal::velocities) start.draw_velocities(dynamics.noise);
        proposal.assign(1, start);
        double highest = start.score();
        for (bool is_backward : {true, false}) {
            Engine state = start;
            if constexpr (Engine::reversal == Reversal::velocities)
                if (is_backward) state.reverse();
            for (dynamics.advance(state); !state.in_a() && !state.in_b(); dynamics.advance(state)) {
                if (state.score() <= threshold) continue;
                highest = std::max(highest, state.score()), proposal.push_back(state);
                if (double(proposal.size()) > most) return;
            }
            if (state.in_b() && is_backward) return;
            if (state.in_b()) highest = infinity;
        }
        states.swap(proposal), peak = highest;
    }

    // Makes this a chain of the next level. Returns whether it has a state to shoot from there.
    bool raise(double next) {
        const auto is_below = [&](const Engine &state) { return state.score() <= next; };
        states.erase(std::remove_if(states.begin(), states.end(), is_below), states.end());
        threshold = next;
        return !states.empty();
    }
};

template <class Engine> Estimate interface_sampling(Dynamics<Engine> &dynamics, double budget) {
    constexpr size_t pilot_shots = 64;
    const double first = dynamics.first_threshold();
    double began = dynamics.legs();
    std::vector<Engine> crossings;
    dynamics.cross(first, 16, crossings);
    std::vector<Level> levels{{first, 1, (dynamics.legs() - began) / 16}};
    std::vector<Chain<Engine>> chains{{first, crossings[0].score(), {crossings[0]}, {}}};
    while (levels.back().threshold < only_b) {
        std::vector<double> peaks;
        Chain<Engine> &chain = chains.back();
        for (began = dynamics.legs(); peaks.size() < pilot_shots; peaks.push_back(chain.peak)) chain.shoot(dynamics);
        const double threshold = place_threshold(peaks), cost = (dynamics.legs() - began) / pilot_shots;
        const auto hits = std::count_if(peaks.begin(), peaks.end(), [&](double peak) { return peak > threshold; });
        if (hits == 0) continue;
        // The next chain starts from this one's next excursion that passes.
        Chain<Engine> next = chain;
        while (threshold < only_b && !next.raise(threshold)) {
            do chain.shoot(dynamics);
            while (chain.peak <= threshold);
            next = chain;
        }
        levels.push_back({threshold, pilot_shots / double(hits) - 1, cost});
        chains.push_back(next);
    }

    const double pilot_legs = dynamics.legs();
    share_out(levels, budget - pilot_legs);
    double ln_rate = dynamics.cross(first, levels[0].tries, crossings);
    for (size_t level = 1; level < levels.size(); ++level) {
        double hits = 0;
        for (double shot = 0; shot < levels[level].tries; ++shot)
            chains[level - 1].shoot(dynamics), hits += chains[level - 1].peak > levels[level].threshold;
        ln_rate += std::log(hits / levels[level].tries);
    }
    return {ln_rate, pilot_legs, dynamics.legs()};
}
