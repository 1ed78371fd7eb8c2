// The main job from C. Each consumer prints p, its error, and whether it is reliable.
#include <bifurcation.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    const bmc_problem cold = {.size = sizeof cold, .way = BMC_WAY_DOUBLE_WELL, .starts = (double[]){-1},
                              .target = 0.5, .eps = 0.2, .time = 5, .steps = 512};
    bmc_estimate found = BMC_INIT(bmc_estimate);
    size_t bytes;
    if (bmc_workspace_size(&cold, NULL, &bytes, NULL) != BMC_OK) return 1;
    void *workspace = malloc(bytes);
    const int32_t status = bmc_compute(&cold, NULL, NULL, workspace, bytes, &found, NULL);
    printf("%g %g %d\n", found.p, found.rel_error, found.reliable);
    free(workspace);
    return status != BMC_DONE;
}
