// Small runs of every way and method, which the checks on each target share.
#ifndef CASES_H
#define CASES_H

#include <bifurcation.h>

enum { CHAINS = 4, STEPS = 16 };

typedef struct {
    const char *name;
    bmc_problem problem;
    bmc_options options;
} run_case;

// The first is the double well.
extern const run_case cases[];
extern const size_t case_count;

// Ends the program unless the claim holds.
void require(int holds, const char *name, const char *claim);

// Ends the program with the text of `message` if a status is a failure.
extern bmc_message message;
int32_t check(int32_t status);

// Starts a case, with a goal of two repeats, in a workspace of just its size. The caller frees that.
bmc_run *begin(const run_case *chosen, void **workspace, size_t *bytes);

// Makes one sweep, and closes the level if it is full. Returns 0 once the run needs nothing more.
int advance(const run_case *chosen, bmc_run *run);

#endif
