// What the small examples share: stopping on an error, starting a run, and printing its result.
#ifndef EXAMPLE_H
#define EXAMPLE_H

#include <bifurcation.h>
#include <stdio.h>
#include <stdlib.h>

static bmc_message error;

static inline int32_t check(int32_t status) {
    if (status < 0) fprintf(stderr, "%s\n", error.text), exit(1);
    return status;
}

// The caller frees the workspace when it has finished with the run.
static inline bmc_run *start_run(const bmc_problem *problem, const bmc_options *options, void **workspace) {
    size_t bytes;
    bmc_run *run;
    check(bmc_workspace_size(problem, options, &bytes, &error));
    *workspace = malloc(bytes);
    check(bmc_init(problem, options, *workspace, bytes, &run, &error));
    return run;
}

// Returns 0 if the estimate is reliable.
static inline int print_result(bmc_run *run) {
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &error));
    printf("p = %.3e +- %.1f%%\n", estimate.p, 100 * estimate.rel_error);
    for (size_t index = 0; index < estimate.warnings; ++index) {
        bmc_message warning;
        check(bmc_get_warning(run, index, &warning, &error));
        printf("not reliable: %s\n", warning.text);
    }
    return !estimate.reliable;
}

#endif
