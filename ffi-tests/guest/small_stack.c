// Paths of a million steps, on a thread whose stack is 64 KiB.
#define _POSIX_C_SOURCE 200809L
#include <bifurcation.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "tour.h"

enum { STEPS = 1 << 20, STACK = 64 * 1024 };

static bmc_message error;

static int32_t check(int32_t status) {
    if (status < 0) fprintf(stderr, "small stack: %s\n", error.text), exit(1);
    return status;
}

// The pre-sampling, a level of moves, a checkpoint and a path.
static void sample_long_paths(int32_t method, size_t replicas) {
    const double start = -1;
    const bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_DOUBLE_WELL, .starts = &start,
                                 .target = 0.5, .eps = 0.3, .time = 10, .steps = STEPS};
    const bmc_options options = {.size = sizeof options, .method = method, .replicas = replicas,
                                 .chains = 2, .samples = 10};
    size_t bytes;
    bmc_run *run;
    check(bmc_workspace_size(&problem, &options, &bytes, &error));
    void *workspace = malloc(bytes);
    check(bmc_init(&problem, &options, workspace, bytes, &run, &error));
    for (int level = 0; level < 2; ++level) {
        check(bmc_sample(run, UINT64_MAX, &error));
        check(bmc_close_level(run, &error));
    }

    check(bmc_checkpoint_size(run, &bytes, &error));
    void *checkpoint = malloc(bytes);
    double *path = malloc((STEPS + 1) * sizeof *path);
    check(bmc_save(run, checkpoint, bytes, &error));
    check(bmc_load(run, checkpoint, bytes, &error));
    check(bmc_get_path(run, 1, path, STEPS + 1, NULL, 0, &error));
    free(path), free(checkpoint), free(workspace);
}

static void *work(void *unused) {
    sample_long_paths(BMC_METHOD_AUTO, 0);
    sample_long_paths(BMC_METHOD_PTM, 2);
    tour(NULL), passage_tour(NULL);
    return unused;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    // On AArch64 no thread may have less than 128 KiB.
    const size_t stack = STACK < PTHREAD_STACK_MIN ? PTHREAD_STACK_MIN : STACK;
    return pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, stack) ||
           pthread_create(&thread, &attributes, work, NULL) || pthread_join(thread, NULL);
}
