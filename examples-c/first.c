// The chance that a particle in a double well has crossed to the other side by time 5.
#include <bifurcation.h>
#include <stdio.h>

int main(void) {
    static double workspace[1 << 19];  // bmc_workspace_size gives the exact need.
    const double start = -1;
    bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_DOUBLE_WELL, .starts = &start,
                           .target = 0.5, .eps = 0.2, .time = 5, .steps = 512};
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    bmc_message error;
    if (bmc_compute(&problem, NULL, NULL, workspace, sizeof workspace, &estimate, &error) < 0)
        return fprintf(stderr, "%s\n", error.text), 1;
    printf("p = %.2e +- %.0f%%, %s\n", estimate.p, 100 * estimate.rel_error,
           estimate.reliable ? "reliable" : "NOT reliable");
}
