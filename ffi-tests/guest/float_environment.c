// Under each floating-point environment the tour gives the same bits, every call leaves the environment as it
// was, and callbacks run under the host's settings.
#define _GNU_SOURCE
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

#include "tour.h"

// fenv.h cannot flush to zero, and on x86-64 it reads the x87 unit's settings, so this reads the register.
#if defined(__x86_64__)
#include <xmmintrin.h>
static const unsigned FLUSH_TO_ZERO = 0x8040, FLAGS = 0x3f;
static unsigned settings(void) { return _mm_getcsr() & ~FLAGS; }
static void flush_to_zero(void) { _mm_setcsr(_mm_getcsr() | FLUSH_TO_ZERO); }
#elif defined(__aarch64__)
static unsigned settings(void) { return __builtin_aarch64_get_fpcr(); }
static void flush_to_zero(void) { __builtin_aarch64_set_fpcr(settings() | 1u << 24); }
#else
#error "the library shields its floating-point environment only on x86-64 and AArch64"
#endif

static const struct environment {
    const char *name;
    int rounding, traps, flags, flushes;
} environments[] = {
    {"the default", FE_TONEAREST, 0, 0, 0},
    {"rounding up", FE_UPWARD, 0, 0, 0},
    {"rounding down", FE_DOWNWARD, 0, 0, 0},
    {"rounding to zero", FE_TOWARDZERO, 0, 0, 0},
    {"every trap", FE_TONEAREST, FE_ALL_EXCEPT, 0, 0},
    {"raised flags", FE_TONEAREST, 0, FE_INVALID | FE_DIVBYZERO, 0},
    {"flush to zero", FE_TONEAREST, 0, 0, 1},
    {"all at once", FE_UPWARD, FE_OVERFLOW | FE_INVALID, FE_DIVBYZERO, 1},
}, *current;

static unsigned host_settings;

static void require(int holds, const char *otherwise) {
    if (!holds) fprintf(stderr, "under %s, %s\n", current->name, otherwise), exit(1);
}

static void watch(enum tour_place place) {
    require(settings() == host_settings, "the settings changed");
    if (place == AFTER_CALL) require(fetestexcept(FE_ALL_EXCEPT) == current->flags, "the flags changed");
}

int main(void) {
    uint64_t first = 0;
    for (current = environments; current < environments + sizeof environments / sizeof *current; ++current) {
        fesetenv(FE_DFL_ENV);
        fesetround(current->rounding);
        feraiseexcept(current->flags);
        feenableexcept(current->traps);
        if (current->flushes) flush_to_zero();
        host_settings = settings();
        const uint64_t hash = tour(watch);
        if (current == environments) first = hash;
        require(hash == first, "the bits changed");
    }
}
