// without_routes write FILE    saves a run that has looked for routes
// without_routes refuse FILE   in a library without routes: must refuse that, say why, and go on with its own run
#include <stdio.h>
#include <string.h>

#include "cases.h"

static const double origin = 0;
static unsigned char checkpoint[1 << 16];

static int32_t pushed(void *user_data, size_t count, size_t dim, const double *positions, const double *velocities,
                      double *forces, double *orders) {
    (void)user_data, (void)dim, (void)velocities;
    for (size_t i = 0; i < count; ++i) forces[i] = -1, orders[i] = positions[i];
    return 0;
}

static const run_case routed = {
    "routed",
    {.size = sizeof(bmc_problem), .way = BMC_WAY_FORCES, .forces = pushed, .dim = 1, .starts = &origin, .target = 1,
     .steps = STEPS, .time = 1, .eps = 1},
    {.size = sizeof(bmc_options), .chains = 8, .samples = 128, .level_capacity = 16, .repeat_capacity = 64}};

int main(int argc, char **argv) {
    require(argc == 3, "usage", "without_routes write|refuse FILE");
    const int writes = strcmp(argv[1], "write") == 0;
    FILE *file = fopen(argv[2], writes ? "wb" : "rb");
    require(file != NULL, argv[2], "the file opens");
    void *workspace;
    size_t bytes;
    bmc_run *run = begin(&routed, &workspace, &bytes);
    advance(&routed, run);
    if (writes) {
        check(bmc_checkpoint_size(run, &bytes, &message));
        check(bmc_save(run, checkpoint, sizeof checkpoint, &message));
        require(fwrite(checkpoint, bytes, 1, file) == 1, routed.name, "its checkpoint is written");
    } else {
        const int32_t status = bmc_load(run, checkpoint, fread(checkpoint, 1, sizeof checkpoint, file), &message);
        require(status == BMC_ERROR_UNSUPPORTED && strstr(message.text, "without-routes"), routed.name, "it is refused");
        while (advance(&routed, run)) {}
        bmc_estimate estimate = BMC_INIT(bmc_estimate);
        check(bmc_get_estimate(run, &estimate, &message));
        require(estimate.repeats == 2 && estimate.p > 0, routed.name, "the run ends with an estimate");
    }
    return fclose(file) != 0;
}
