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

// The same two for first passage on the host's engine.

static inline bmc_passage *start_passage(const bmc_passage_options *options, const bmc_goal *goal, void **workspace) {
    size_t bytes;
    bmc_passage *passage;
    check(bmc_passage_workspace_size(options, &bytes, &error));
    *workspace = malloc(bytes);
    check(bmc_passage_init(options, *workspace, bytes, &passage, &error));
    check(bmc_passage_set_goal(passage, goal, &error));
    return passage;
}

static inline int print_rate(bmc_passage *passage) {
    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    check(bmc_passage_get_result(passage, &result, &error));
    puts("threshold     ln P  +-      tries  legs a try");
    for (size_t index = 0; index < result.levels; ++index) {
        bmc_passage_level level = BMC_INIT(bmc_passage_level);
        check(bmc_passage_get_level(passage, index, &level, &error));
        printf("%9.4g %8.2f %5.2f %8.0f %11.1f\n", level.threshold, level.ln_p, level.rel_error, (double)level.tries, level.legs);
    }
    printf("rate = %.3e +- %.1f%%, from %.0f repeats and %.3g legs\n", result.rate, 100 * result.rel_error,
           (double)result.repeats, (double)result.legs);
    for (size_t index = 0; index < result.warnings; ++index) {
        bmc_message warning;
        check(bmc_passage_get_warning(passage, index, &warning, &error));
        printf("not reliable: %s\n", warning.text);
    }
    return !result.reliable;
}

#endif
