// Direct forward flux sampling, with levels placed by a pilot's scouts and effort shared out by cost.
#pragma once

#include "common.hpp"

// Each level sends scouts on until they are in A or B, and takes its threshold from their peaks.
template <class Engine> std::vector<Level> place_levels(Dynamics<Engine> &dynamics, size_t scouts) {
    struct Record {
        Engine state;
        double legs;
    };
    std::vector<Engine> parents, hits;
    const double first = dynamics.first_threshold(), began = dynamics.legs();
    dynamics.cross(first, keep * double(scouts), parents);
    std::vector<Level> levels{{first, 1, (dynamics.legs() - began) / double(parents.size())}};
    // Of each scout: every state that was higher than all before it.
    std::vector<std::vector<Record>> records(scouts);
    std::vector<double> peaks(scouts), lengths(scouts);
    while (levels.back().threshold < only_b) {
        for (size_t scout = 0; scout < scouts; ++scout) {
            Engine state = parents[scout % parents.size()];
            records[scout].assign(1, {state, 0});
            for (peaks[scout] = height(state), lengths[scout] = 0; !state.in_a() && !state.in_b();) {
                dynamics.advance(state), ++lengths[scout];
                if (height(state) > peaks[scout]) peaks[scout] = height(state), records[scout].push_back({state, lengths[scout]});
            }
        }
        const double threshold = place_threshold(peaks);
        double legs = 0;
        hits.clear();
        for (size_t scout = 0; scout < scouts; ++scout) {
            const auto hit = std::find_if(records[scout].begin(), records[scout].end(),
                                          [&](const Record &record) { return height(record.state) > threshold; });
            if (hit == records[scout].end()) legs += lengths[scout];
            else legs += hit->legs, hits.push_back(hit->state);
        }
        if (hits.empty()) continue;
        levels.push_back({threshold, double(scouts) / double(hits.size()) - 1, legs / double(scouts)});
        parents.swap(hits);
    }
    return levels;
}

template <class Engine> Estimate forward_flux(Dynamics<Engine> &dynamics, double budget) {
    std::vector<Level> levels = place_levels(dynamics, size_t(std::clamp(budget / 4e4, 48.0, 400.0)));
    const double pilot_legs = dynamics.legs();
    share_out(levels, budget - pilot_legs);
    std::vector<Engine> parents, hits;
    double ln_rate = dynamics.cross(levels[0].threshold, levels[0].tries, parents);
    for (auto level = levels.begin() + 1; level != levels.end() && !parents.empty(); ++level) {
        // Every parent gets its share of the trials, to within one.
        const double spacing = double(parents.size()) / level->tries, offset = dynamics.noise.uniform();
        hits.clear();
        for (double trial = 0; trial < level->tries; ++trial) {
            Engine state = parents[std::min(size_t((trial + offset) * spacing), parents.size() - 1)];
            while (!state.in_a() && height(state) <= level->threshold) dynamics.advance(state);
            if (!state.in_a()) hits.push_back(state);
        }
        ln_rate += std::log(double(hits.size()) / level->tries);
        parents.swap(hits);
    }
    return {ln_rate, pilot_legs, dynamics.legs()};
}
