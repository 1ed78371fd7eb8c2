// A small run of every way, with checkpoints and every kernel.
#ifndef TOUR_H
#define TOUR_H

#include <stdint.h>

enum tour_place { AFTER_CALL, IN_CALLBACK };

// Returns a hash of all results, or exits on a failure. Its memory is from malloc, and not initialised.
// It calls `watch`, unless that is NULL, after each call into the library and in each callback. Its own
// arithmetic is exact, so it raises no floating-point flag and no rounding mode changes it.
uint64_t tour(void (*watch)(enum tour_place));

// The same for first passage, which the first release of the header lacks.
uint64_t passage_tour(void (*watch)(enum tour_place));

#endif
