// The chance that a particle in a double well has crossed to the other side by time 5.
#include <bifurcation.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    const double start = -1;
    bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_DOUBLE_WELL, .starts = &start,
                           .target = 0.5, .eps = 0.2, .time = 5, .steps = 512};
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    bmc_message error;
    size_t bytes = 0;

    if (bmc_workspace_size(&problem, NULL, &bytes, &error) < 0) return puts(error.text), 1;
    void *workspace = malloc(bytes);
    if (bmc_compute(&problem, NULL, NULL, workspace, bytes, &estimate, &error) < 0) return puts(error.text), 1;
    printf("p = %.2e +- %.0f%%, %s\n", estimate.p, 100 * estimate.rel_error,
           estimate.reliable ? "reliable" : "NOT reliable");
    free(workspace);
}
