// The cases of tests/known_answers.txt. The code needs no C library, so it also runs on bare metal.
#ifndef KNOWN_ANSWERS_H
#define KNOWN_ANSWERS_H

#include <bifurcation.h>

enum { KNOWN_ANSWERS_WORKSPACE = 256 * 1024 };

// Calls `answer` with each line of the file, in order: "<name>_<part> <16 hex digits of bits>".
// Returns a failing status, or 0. Compile with -ffp-contract=off.
int32_t known_answers(int32_t simd, void *workspace, void (*answer)(const char *name, const char *part, uint64_t bits));

#endif
