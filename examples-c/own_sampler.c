// The host's own states and moves: the chance that ten unit exponentials sum to more than 60 is 2.852e-16.
#include <math.h>

#include "example.h"

enum { TERMS = 10, CHAINS = 32 };

typedef struct {
    double terms[TERMS];
} state;

static double sum(const state *x) {
    double total = 0;
    for (size_t i = 0; i < TERMS; ++i) total += x->terms[i];
    return total;
}

// Gibbs sampling above a threshold: given the others, a term is the least that it may be plus an exponential.
// With a threshold of minus infinity that is an independent draw, so it serves for both actions.
static void move(state *x, double threshold, bmc_generator *generator) {
    double z[2 * TERMS];
    check(bmc_normals(generator, BMC_SIMD_AUTO, 2 * TERMS, z, &error));
    for (size_t i = 0; i < TERMS; ++i) {
        x->terms[i] = 0;
        x->terms[i] = fmax(threshold - sum(x), 0) + (z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1]) / 2;
    }
}

int main(void) {
    bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_OWN_SAMPLER, .target = 60};
    bmc_options options = {.size = sizeof options, .chains = CHAINS};
    void *workspace;
    bmc_run *run = start_run(&problem, &options, &workspace);

    static state states[2 * CHAINS];
    bmc_task task = BMC_INIT(bmc_task);
    while (check(bmc_ask(run, &task, &error)) == BMC_OK) {
        for (size_t i = 0; i < task.copy_count; ++i) states[task.copies[i].to] = states[task.copies[i].from];
        bmc_generator generator;
        check(bmc_generator_init(&generator, task.seed, 0, &error));
        double scores[CHAINS];
        for (size_t chain = 0; chain < CHAINS; ++chain) {
            move(&states[chain], task.threshold, &generator);
            scores[chain] = sum(&states[chain]);
        }
        if (check(bmc_tell(run, scores, CHAINS, &error)) == BMC_LEVEL_FULL) check(bmc_close_level(run, &error));
    }

    const int verdict = print_result(run);
    free(workspace);
    return verdict;
}
