// Under each floating-point environment the tours give the same bits, every call leaves the environment as it
// was, and each callback starts in the host's. That holds too when every callback leaves another one behind.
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
    {"other flags", FE_TONEAREST, 0, FE_OVERFLOW | FE_UNDERFLOW | FE_INEXACT, 0},
    {"flush to zero", FE_TONEAREST, 0, 0, 1},
    {"all at once", FE_UPWARD, FE_OVERFLOW | FE_INVALID, FE_DIVBYZERO, 1},
}, *host, *left_by_callbacks;

enum { COUNT = sizeof environments / sizeof *environments };

static unsigned host_settings;
static int host_traps;

static void require(int holds, const char *otherwise) {
    if (holds) return;
    fprintf(stderr, "under %s, with callbacks that set %s, %s\n", host->name, left_by_callbacks->name, otherwise);
    exit(1);
}

static void install(const struct environment *environment) {
    fesetenv(FE_DFL_ENV);
    fesetround(environment->rounding);
    feraiseexcept(environment->flags);
    feenableexcept(environment->traps);
    if (environment->flushes) flush_to_zero();
}

static void watch(enum tour_place place) {
    require(settings() == host_settings, "the settings changed");
    require(fegetround() == host->rounding && fegetexcept() == host_traps, "fenv.h reads other settings");
    require(fetestexcept(FE_ALL_EXCEPT) == host->flags, "the flags changed");
    if (place == IN_CALLBACK && left_by_callbacks != host) install(left_by_callbacks);
}

static uint64_t tour_under(const struct environment *entered, const struct environment *left) {
    host = entered, left_by_callbacks = left;
    install(host);
    // Most AArch64 processors cannot trap.
    host_settings = settings(), host_traps = fegetexcept();
    return tour(watch) ^ passage_tour(watch);
}

int main(void) {
    const struct environment *const usual = environments, *const last = environments + COUNT - 1;
    const uint64_t hash = tour_under(usual, usual);
    for (const struct environment *other = usual + 1; other <= last; ++other) {
        require(tour_under(other, other) == hash, "the bits changed");
        require(tour_under(usual, other) == hash, "the bits changed");
    }
    require(tour_under(last, usual) == hash, "the bits changed");
}
