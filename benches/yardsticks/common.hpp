// What the yardsticks share: an engine's dynamics with a count and a time limit, the flux, and placing a level.
//
// An excursion leaves A, and ends in A or in B. Each method gives the rate as a flux of excursions times the chance that
// one ends in B, and spends a budget of legs on that, its pilot included.
#pragma once

#include <limits>
#include <vector>

#include "../baseline.hpp"
#include "../engines.hpp"

inline constexpr double infinity = std::numeric_limits<double>::infinity();
// The last threshold, which only B is above.
inline constexpr double only_b = std::numeric_limits<double>::max();
// The share of excursions that a level keeps. Anything from 0.1 to 0.35 costs about the same.
inline constexpr double keep = 0.25;

struct OutOfTime {};

// Counts legs, and looks at the clock now and then.
struct Meter {
    double deadline;
    uint64_t legs = 0;

    bool is_late() { return ++legs % 32768 == 0 && cpu_seconds() > deadline; }
};

struct Estimate {
    // Minus infinity if the run died out.
    double ln_rate, pilot_legs, legs;
};

template <class Engine> double height(const Engine &state) { return state.in_b() ? infinity : state.score(); }

template <class Engine> class Dynamics {
    Meter meter;
    // Where plain dynamics have got to.
    Engine wanderer;

public:
    Noise noise;

    Dynamics(uint64_t seed, double seconds) : meter{cpu_seconds() + seconds}, noise(seed) {
        for (int leg = 0; leg < 1000 || !wanderer.in_a(); ++leg) advance(wanderer);
    }

    double legs() const { return double(meter.legs); }

    double advance(Engine &state) {
        if (meter.is_late()) throw OutOfTime();
        return state.advance(noise);
    }

    // Runs plain dynamics through one more excursion, shows `visit` each of its states, and returns the time taken.
    template <class Visit> double wander(Visit visit) {
        double time = 0;
        while (wanderer.in_a()) time += advance(wanderer);
        for (; !wanderer.in_a(); time += advance(wanderer)) {
            visit(wanderer);
            if (wanderer.in_b()) return wanderer = Engine(), time;
        }
        return time;
    }

    // The first states above `threshold` of so many excursions. Returns the log of their flux.
    double cross(double threshold, double count, std::vector<Engine> &crossings) {
        double time = 0;
        for (crossings.clear(); double(crossings.size()) < count;) {
            const size_t before = crossings.size();
            time += wander([&](const Engine &state) {
                if (crossings.size() == before && height(state) > threshold) crossings.push_back(state);
            });
        }
        return std::log(double(crossings.size()) / time);
    }

    // A threshold that a share `keep` of excursions pass.
    double first_threshold();
};

// A threshold that about a share `keep` of the peaks are above. Some always are, unless all are equal.
inline double place_threshold(std::vector<double> peaks) {
    std::sort(peaks.begin(), peaks.end());
    const auto rank = [&](double share) { return peaks[size_t((1 - share) * double(peaks.size() - 1))]; };
    if (rank(keep / 2) == infinity) return only_b;
    const auto top = std::lower_bound(peaks.begin(), peaks.end(), peaks.back());
    return top == peaks.begin() ? peaks.back() : std::min(rank(keep), top[-1]);
}

template <class Engine> double Dynamics<Engine>::first_threshold() {
    std::vector<double> peaks(100, -infinity);
    for (double &peak : peaks) wander([&](const Engine &state) { peak = std::max(peak, height(state)); });
    return place_threshold(peaks);
}

// For one try at a level: the relative variance that it gives, and its legs.
struct Level {
    double threshold, variance, cost, tries = 0;
};

// Gives each level tries in proportion to sqrt(variance / cost), which makes the least variance of these legs.
inline void share_out(std::vector<Level> &levels, double legs) {
    double difficulty = 0;
    for (Level &level : levels) {
        level.cost = std::max(level.cost, 1.0), level.variance = std::max(level.variance, 0.1);
        difficulty += std::sqrt(level.variance * level.cost);
    }
    for (Level &level : levels) level.tries = std::ceil(std::max(legs / difficulty * std::sqrt(level.variance / level.cost), 20.0));
}
