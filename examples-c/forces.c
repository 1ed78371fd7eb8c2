// The host's forces: a double well along the diagonal of ten dimensions, and a spring across it.
// The exact answer is that of one dimension, 1.300e-7.
#include <math.h>

#include "example.h"

enum { DIM = 10 };

static int32_t evaluate(void *user_data, size_t count, size_t dim, const double *positions,
                        const double *velocities, double *forces, double *orders) {
    const double stiffness = *(const double *)user_data, component = 1 / sqrt((double)dim);
    (void)velocities;
    for (size_t i = 0; i < count; ++i, positions += dim, forces += dim) {
        double along = 0;
        for (size_t j = 0; j < dim; ++j) along += component * positions[j];
        for (size_t j = 0; j < dim; ++j)
            forces[j] = 4 * along * (1 - along * along) * component - stiffness * (positions[j] - along * component);
        orders[i] = along;
    }
    return 0;
}

int main(void) {
    double start[DIM], stiffness = 2;
    for (size_t j = 0; j < DIM; ++j) start[j] = -1 / sqrt(DIM);
    bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_FORCES, .forces = evaluate,
                           .user_data = &stiffness, .dim = DIM, .starts = start,
                           .target = 0.5, .eps = 0.35, .time = 3, .steps = 96};
    void *workspace;
    bmc_run *run = start_run(&problem, NULL, &workspace);
    check(bmc_solve(run, NULL, NULL, &error));
    const int verdict = print_result(run);
    free(workspace);
    return verdict;
}
