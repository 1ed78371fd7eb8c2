// The engines on which the library and the yardsticks are compared. Each is a state that knows its own dynamics.
//
// advance makes one leg and returns its time. The rates are exact for the discretised chains, unless said otherwise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <random>

inline constexpr uint64_t golden = 0x9e3779b97f4a7c15u;

// SplitMix64's word for a value of its counter.
inline uint64_t scramble(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u, bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
    return bits ^ bits >> 31;
}

// SplitMix64, which is quicker than the Mersenne twister and costs nothing to seed.
struct Noise {
    using result_type = uint64_t;
    uint64_t counter;
    std::normal_distribution<double> gaussian;

    explicit Noise(uint64_t seed) : counter(scramble(seed)) {}
    static constexpr uint64_t min() { return 0; }
    static constexpr uint64_t max() { return UINT64_MAX; }
    uint64_t operator()() { return scramble(counter += golden); }
    double uniform() { return (double((*this)() >> 11) + 0.5) * 0x1p-53; }
    size_t below(size_t count) { return size_t(uniform() * double(count)); }
    double normal() { return gaussian(*this); }
};

// How time can be turned round. An Euler-Maruyama chain has detailed balance only as dt goes to 0.
enum class Reversal { none, velocities, detailed_balance };

// Overdamped in U = x^4 - 2x^2. With eps^2 and the step both divided by `depth`, there are that many times the levels,
// and each is as many legs wide as before.
template <int depth> struct Well {
    static constexpr double dt = 5.0 / 512 / depth, eps_squared = 0.04 / depth;
    static constexpr Reversal reversal = Reversal::detailed_balance;
    double x = -1;

    double advance(Noise &noise) {
        x += 4 * x * (1 - x * x) * dt + std::sqrt(eps_squared * dt) * noise.normal();
        return dt;
    }
    double score() const { return x; }
    bool in_a() const { return x <= -1; }
    bool in_b() const { return x > 0.5; }
};

struct ColdWell : Well<1> {
    static constexpr double rate = 1.752779e-22;
};

// Mass 1 in the same well, with k_B T = 0.07 and friction 0.3, by BAOAB. The rate is the PyRETIS manual's, good to 3%.
struct InertialWell {
    static constexpr double dt = 0.025, kt = 0.07, rate = 2.56e-7;
    static constexpr Reversal reversal = Reversal::velocities;
    double x = -1, v = 0;

    double advance(Noise &noise) {
        static const double damping = std::exp(-0.3 * dt), kick = std::sqrt((1 - damping * damping) * kt);
        const double kicked = v + 2 * dt * x * (1 - x * x), mixed = damping * kicked + kick * noise.normal();
        x += 0.5 * dt * (kicked + mixed);
        v = mixed + 2 * dt * x * (1 - x * x);
        return dt;
    }
    void draw_velocities(Noise &noise) { v = std::sqrt(kt) * noise.normal(); }
    void reverse() { v = -v; }
    double score() const { return x; }
    bool in_a() const { return x < -0.9; }
    bool in_b() const { return x > 1; }
};

// Arrivals at rate 1, and two servers of 4.5 in series, from empty until they hold 30 jobs. A leg is one event.
struct TandemQueue {
    static constexpr double rate = 1.593562e-18;
    static constexpr Reversal reversal = Reversal::none;
    int first = 0, second = 0;

    double advance(Noise &noise) {
        const double serving = first > 0 ? 4.5 : 0, total = 1 + serving + (second > 0 ? 4.5 : 0), event = total * noise.uniform();
        if (event < 1) ++first;
        else if (event < 1 + serving) --first, ++second;
        else --second;
        return -std::log(noise.uniform()) / total;
    }
    double score() const { return first + second; }
    bool in_a() const { return first + second == 0; }
    bool in_b() const { return first + second >= 30; }
};

// Two deep wells joined by two channels, one of them through a shallow well. The score is the distance from the start.
struct ThreeHoles {
    static constexpr double dt = 0.02, rate = 1.994088e-7;
    static constexpr Reversal reversal = Reversal::detailed_balance;
    double x = -1, y = 0;

    double advance(Noise &noise) {
        constexpr double holes[][3] = {{3, 0, 1.0 / 3}, {-3, 0, 5.0 / 3}, {-5, 1, 0}, {-5, -1, 0}};
        const double above = y - 1.0 / 3, kick = std::sqrt(2 / 6.67 * dt);
        double force_x = -0.8 * x * x * x, force_y = -0.8 * above * above * above;
        for (const auto &[height, x0, y0] : holes) {
            const double push = 2 * height * std::exp(-(x - x0) * (x - x0) - (y - y0) * (y - y0));
            force_x += push * (x - x0), force_y += push * (y - y0);
        }
        x += force_x * dt + kick * noise.normal();
        y += force_y * dt + kick * noise.normal();
        return dt;
    }
    double score() const { return std::sqrt((x + 1) * (x + 1) + y * y); }
    bool in_a() const { return score() < 0.2; }
    bool in_b() const { return (x - 1) * (x - 1) + y * y < 0.09; }
};

// 45 x 45 periodic spins with J = 0.65 and h = 0.05 in k_B T. A leg is one sweep of random-site Metropolis, and the
// score is the number of up spins. The rate, for a sweep and a site, is from two forward-flux programs and good to 5%.
class Ising {
public:
    static constexpr int side = 45, sites = side * side;

    static std::array<int, 4> neighbours(int site) {
        const int column = site % side;
        return {site < side ? site + sites - side : site - side, site >= sites - side ? column : site + side,
                column == 0 ? site + side - 1 : site - 1, column == side - 1 ? site - column : site + 1};
    }

private:
    // A site holds 1 if its spin is up, plus 2 for each up neighbour: all that its chance of flipping depends on.
    uint8_t kinds[sites] = {};
    int up = 0;

    struct Chances {
        uint32_t flips_below[10];
        Chances() {
            for (int kind = 0; kind < 10; ++kind) {
                const double cost = (kind & 1 ? 2 : -2) * (0.65 * (kind / 2 * 2 - 4) + 0.05);
                flips_below[kind] = uint32_t(0x1p31 * std::min(1.0, std::exp(-cost)));
            }
        }
    };

    void flip(int site) {
        const int change = kinds[site] & 1 ? -1 : 1;
        for (int neighbour : neighbours(site)) kinds[neighbour] = uint8_t(kinds[neighbour] + 2 * change);
        kinds[site] ^= 1, up += change;
    }

public:
    static constexpr double rate = 3.0e-13;
    static constexpr Reversal reversal = Reversal::detailed_balance;

    double advance(Noise &noise) {
        static const Chances chances;
        // The random numbers have a loop of their own, which vectorises.
        uint32_t picks[sites], lots[sites];
        for (int attempt = 0; attempt < sites; ++attempt) {
            const uint64_t bits = scramble(noise.counter + uint64_t(attempt + 1) * golden);
            picks[attempt] = uint32_t((bits >> 32) * sites >> 32), lots[attempt] = uint32_t(bits) >> 1;
        }
        noise.counter += sites * golden;
        for (int attempt = 0; attempt < sites; ++attempt)
            if (__builtin_expect(lots[attempt] < chances.flips_below[kinds[picks[attempt]]], 0)) flip(int(picks[attempt]));
        return sites;
    }
    bool is_up(int site) const { return kinds[site] & 1; }
    double score() const { return up; }
    bool in_a() const { return up < 24; }
    bool in_b() const { return up >= 700; }
};
