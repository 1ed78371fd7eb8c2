// What the library is measured against: plain C++, and the floor.
#pragma once

#include <cmath>
#include <cstdint>
#include <ctime>
#include <random>
#include <vector>

inline double cpu_seconds() {
    timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return double(now.tv_sec) + 1e-9 * double(now.tv_nsec);
}

// Results go here, so that the compiler must compute them.
inline volatile double sink;

// Nanoseconds a step of scalar CC moves above X(T) = -0.9.
inline double baseline_ns(long moves) {
    constexpr int steps = 512;
    const double dt = 5.0 / steps, kick = 0.2 * std::sqrt(dt), r = 0.2, retained = std::sqrt(1 - r * r);
    std::mt19937_64 generator(1);
    std::normal_distribution<double> gaussian;
    std::vector<double> held(steps, 0.3), offered(steps);
    const double began = cpu_seconds();
    for (long move = 0; move < moves; ++move) {
        double x = -1;
        for (int step = 0; step < steps; ++step) {
            offered[step] = retained * held[step] + r * gaussian(generator);
            x += 4 * x * (1 - x * x) * dt + kick * offered[step];
        }
        if (x > -0.9) held.swap(offered);
    }
    sink = held[0];
    return 1e9 * (cpu_seconds() - began) / double(moves) / steps;
}

// A vector that is wider than the registers goes through memory, and would be no floor.
#if defined(__AVX512F__)
constexpr int vector_lanes = 8;
#elif defined(__AVX2__)
constexpr int vector_lanes = 4;
#else
constexpr int vector_lanes = 2;
#endif

// Nanoseconds a step of the floor: one raw xoshiro256+ word and the bare recurrence, in four registers of lanes.
inline double floor_ns(long steps) {
    using Words = std::uint64_t __attribute__((vector_size(8 * vector_lanes)));
    using Reals = double __attribute__((vector_size(8 * vector_lanes)));
    Words first = {};
    for (int lane = 0; lane < vector_lanes; ++lane) first[lane] = std::uint64_t(lane + 1);
    Words a = first, b = a * 0x9e3779b97f4a7c15u, c = b * b, d = c * b;
    Reals lanes[4] = {};
    const double began = cpu_seconds();
    for (long step = 0; step < steps; step += 4 * vector_lanes) {
        for (Reals &x : lanes) {
            const Words word = a + d, shifted = b << 17;
            c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted, d = d << 45 | d >> 19;
            const Reals uniform = reinterpret_cast<Reals>(word >> 12 | 0x3ff0000000000000u);
            x = (0.06 * uniform - 0.09) + x * (1.04 - 0.04 * x * x);
        }
    }
    sink = (lanes[0] + lanes[1] + lanes[2] + lanes[3])[0];
    return 1e9 * (cpu_seconds() - began) / double(steps);
}
