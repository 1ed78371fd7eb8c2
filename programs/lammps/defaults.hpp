// A and the leg, as measured in a short plain run, and the way from the script's last state into A. The Python adapters
// have the same rule.
#pragma once

#include "engine.hpp"

// Plain dynamics that go back to their start from B.
class PlainRun {
public:
    explicit PlainRun(Engine &engine) : engine_(engine), start_(engine.save()) {}

    // Says whether the leg reached B.
    bool advance() {
        // Dynamics without noise need draws to reach the temperature. So few hardly change the autocorrelation.
        constexpr int LEGS_BETWEEN_DRAWS = 32;
        if (!engine_.has_noise() && (has_arrived_ || legs_++ % LEGS_BETWEEN_DRAWS == 0)) engine_.draw_velocities();
        engine_.advance();
        if ((has_arrived_ = engine_.in_b())) engine_.restore(start_);
        return has_arrived_;
    }

private:
    Engine &engine_;
    State start_;
    int legs_ = 0;
    bool has_arrived_ = false;
};

inline void begin_plain_run(Engine &engine, uint64_t seed) {
    engine.reseed(seed, true), engine.restore(engine.save());
    if (engine.in_b() && !engine.in_a()) {
        refuse("the script leaves the system in B, with score " + words::digits(engine.score(), 6) + ": check --b, or equilibrate for less long");
    }
}

// The last state is a random one, and may happen to lie outside a small A, or even on its way to B.
inline State run_into_a(Engine &engine) {
    constexpr int MOST_LEGS = 10000;
    PlainRun plain(engine);
    for (int legs = 0; !engine.in_a(); ++legs, plain.advance()) {
        if (legs < MOST_LEGS) continue;
        refuse("the system has not been in A in " + std::to_string(legs) + " legs, and its score is " +
               std::to_string(engine.score()) + ": check --a");
    }
    return engine.save();
}

inline std::string shortest_digits(double value) {
    int precision = 6;
    while (precision < 17 && words::number_in(words::digits(value, precision)) != value) ++precision;
    return words::digits(value, precision);
}

struct Survey {
    Choices choices;
    double lowest, median, highest;
};

// A is below its edge, and many scores may be equal. So the edge is a short number between the median and the next score.
inline Survey summarize(std::vector<double> scores, int steps) {
    std::sort(scores.begin(), scores.end());
    const double median = scores[(scores.size() - 1) / 2];
    const auto above = std::upper_bound(scores.begin(), scores.end(), median);
    double edge = std::nextafter(median, INFINITY);
    for (int precision = 17; above != scores.end() && precision > 0; --precision) {
        const double rounded = words::number_in(words::digits((median + *above) / 2, precision));
        if (median < rounded && rounded < *above) edge = rounded;
    }
    return {{steps, edge}, scores.front(), median, scores.back()};
}

// Between neighbours. NaN if the score has not moved.
inline double autocorrelation(const std::vector<double> &scores) {
    if (std::count(scores.begin(), scores.end(), scores[0]) == long(scores.size())) return NAN;
    const double mean = std::accumulate(scores.begin(), scores.end(), 0.0) / double(scores.size());
    double squares = 0, products = 0;
    for (size_t i = 0; i < scores.size(); ++i) {
        squares += (scores[i] - mean) * (scores[i] - mean);
        if (i > 0) products += (scores[i] - mean) * (scores[i - 1] - mean);
    }
    return products / squares;
}

// With 0 steps it also finds the leg. Each try lets the system settle for the next.
inline Survey survey(Engine &engine, int given_steps) {
    // Some thirty of the samples are independent, which places the median within a quarter of the score's spread.
    constexpr int SAMPLES = 256, MOST_STEPS = 4096, MOST_STEPS_AT_REST = 16;
    constexpr double CORRELATION = 0.8;
    PlainRun plain(engine);
    const auto sample = [&](int steps) {
        engine.choose({steps, engine.choices().a_edge});
        std::vector<double> scores;
        for (int arrivals = 0; scores.size() < SAMPLES; scores.push_back(engine.score())) {
            if ((arrivals += plain.advance()) <= SAMPLES / 4) continue;
            refuse("plain dynamics reach B within a few legs of " + std::to_string(steps) + " steps: check --b");
        }
        return scores;
    };
    sample(std::max(given_steps, 1));
    if (given_steps > 0) return summarize(sample(given_steps), given_steps);
    for (int steps = 1; steps <= MOST_STEPS; steps *= 2) {
        const std::vector<double> scores = sample(steps);
        const double correlation = autocorrelation(scores);
        if (correlation < CORRELATION) return summarize(scores, steps);
        if (!std::isnan(correlation) || steps < MOST_STEPS_AT_REST) continue;
        refuse("the score stayed at " + words::digits(scores[0], 6) + " for " + std::to_string(SAMPLES * steps) +
               " steps: give --leg, or a score that moves");
    }
    refuse("the score takes more than " + std::to_string(MOST_STEPS) + " steps to forget its value: give --leg");
}

inline void print_survey(const Survey &found, const Flags &flags) {
    std::printf("in a short plain run the score was from %.6g to %.6g, with median %.6g\n", found.lowest, found.highest, found.median);
    words::Words chosen;
    if (flags.a.empty()) chosen.push_back("--a " + shortest_digits(found.choices.a_edge));
    if (flags.leg == 0) chosen.push_back("--leg " + std::to_string(found.choices.steps));
    if (!chosen.empty()) std::printf("measured: %s\n", words::join(chosen).c_str());
    std::fflush(stdout);
}
