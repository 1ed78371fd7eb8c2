/* Seven Lennard-Jones atoms in a plane, in reduced units, for seven_atoms.py. */
#include <math.h>
#include <stdint.h>

enum { ATOMS = 7, SIZE = 2 * ATOMS, MINIMA = 4, STEPS = 10 };
static const double DT = 0.01, FRICTION = 1, WALL = 4, TWO_PI = 6.283185307179586;

typedef struct {
    double x[SIZE], v[SIZE];
    /* From each minimum: the distance between the sorted coordinations, which ignores turns and swaps of atoms. */
    double gaps[MINIMA];
} State;

/* SplitMix64, in (0, 1]. */
static double uniform(uint64_t *seed) {
    uint64_t z = *seed += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return (double)(((z ^ z >> 31) >> 11) + 1) * 0x1p-53;
}

/* Keeps a share of each velocity, and draws the rest. A share of -1 reverses them. */
void thermalise(State *s, uint64_t *seed, double kt, double kept) {
    for (int i = 0; i < SIZE; i += 2) {
        const double size = sqrt(-2 * kt * (1 - kept * kept) * log(uniform(seed))), turn = TWO_PI * uniform(seed);
        s->v[i] = kept * s->v[i] + size * cos(turn);
        s->v[i + 1] = kept * s->v[i + 1] + size * sin(turn);
    }
}

/* A wall between atoms that are far apart brings back one that has evaporated. No minimum touches it. */
static void kick(State *s, double time) {
    for (int i = 0; i < SIZE; i += 2) {
        for (int j = 0; j < i; j += 2) {
            const double dx = s->x[i] - s->x[j], dy = s->x[i + 1] - s->x[j + 1], square = dx * dx + dy * dy;
            const double inverse = 1 / square, sixth = inverse * inverse * inverse;
            const double wall = square > WALL * WALL ? square - WALL * WALL : 0;
            const double push = time * (24 * sixth * (2 * sixth - 1) * inverse - wall);
            s->v[i] += push * dx, s->v[i + 1] += push * dy;
            s->v[j] -= push * dx, s->v[j + 1] -= push * dy;
        }
    }
}

/* The atoms' numbers of neighbours, in rising order. A pair at the distance 1.5 counts a half. */
void coordinations(const double *x, double *sorted) {
    double counts[ATOMS] = {0};
    for (int i = 0; i < ATOMS; ++i) {
        for (int j = 0; j < i; ++j) {
            const double dx = x[2 * i] - x[2 * j], dy = x[2 * i + 1] - x[2 * j + 1];
            const double square = (dx * dx + dy * dy) / 2.25, fourth = square * square;
            const double bond = 1 / (1 + fourth * fourth);
            counts[i] += bond, counts[j] += bond;
        }
    }
    for (int i = 0; i < ATOMS; ++i) {
        int place = i;
        for (; place > 0 && sorted[place - 1] > counts[i]; --place) sorted[place] = sorted[place - 1];
        sorted[place] = counts[i];
    }
}

/* `minima` has the coordinations of each. */
void measure(State *s, const double *minima) {
    double own[ATOMS];
    coordinations(s->x, own);
    for (int m = 0; m < MINIMA; ++m) {
        double sum = 0;
        for (int i = 0; i < ATOMS; ++i) sum += pow(own[i] - minima[m * ATOMS + i], 2);
        s->gaps[m] = sqrt(sum);
    }
}

/* Velocity Verlet between two halves of the friction, so that a leg is the same backward. Returns its time. */
double leg(State *s, uint64_t *seed, double kt, const double *minima) {
    const double kept = exp(-FRICTION * STEPS * DT / 2);
    thermalise(s, seed, kt, kept);
    kick(s, DT / 2);
    for (int step = 1; step <= STEPS; ++step) {
        for (int i = 0; i < SIZE; ++i) s->x[i] += DT * s->v[i];
        kick(s, step < STEPS ? DT : DT / 2);
    }
    thermalise(s, seed, kt, kept);
    measure(s, minima);
    return STEPS * DT;
}
