// Seven Lennard-Jones atoms in a plane, in reduced units. They start as a hexagon around atom 0, and the
// event is that at the end of the path it has lost a neighbour, and so is on the rim.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

constexpr size_t ATOMS = 7, DIM = 2 * ATOMS, STEPS = 50;
constexpr double DT = 0.03, MASS = 1, FRICTION = 5, TARGET = 1.8;

// x and y of each atom in turn: positions, velocities or forces.
using Coordinates = std::array<double, DIM>;
using Random = std::mt19937_64;

// The minimum of the energy, which has 12 pairs at distance r, 6 at sqrt(3) r and 3 at 2 r.
inline Coordinates hexagon() {
    const double repulsion = 12 + 6 / 729.0 + 3 / 4096.0, attraction = 12 + 6 / 27.0 + 3 / 64.0;
    const double r = std::pow(2 * repulsion / attraction, 1 / 6.0);
    Coordinates x{};
    for (size_t atom = 1; atom < ATOMS; ++atom) {
        x[2 * atom] = r * std::cos(atom * M_PI / 3);
        x[2 * atom + 1] = r * std::sin(atom * M_PI / 3);
    }
    return x;
}

// The distance from atom 0 to the farthest atom: 1.12 in the hexagon, and 1.9 or more in every other
// minimum. Unlike a count of neighbours, it rises steadily all the way.
inline double order_parameter(const Coordinates &x) {
    double farthest = 0;
    for (size_t atom = 1; atom < ATOMS; ++atom) {
        const double dx = x[2 * atom] - x[0], dy = x[2 * atom + 1] - x[1];
        farthest = std::max(farthest, dx * dx + dy * dy);
    }
    return std::sqrt(farthest);
}

inline Coordinates maxwell_velocities(double kt, double mass, Random &random) {
    std::normal_distribution<double> normal(0, std::sqrt(kt / mass));
    Coordinates v;
    for (double &component : v) component = normal(random);
    return v;
}
