// The host drives the loop: it samples in bounded calls, closes each level, and reads its record.
#include "example.h"

int main(void) {
    const double start = -1;
    bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_DOUBLE_WELL, .starts = &start,
                           .target = 0.5, .eps = 0.4, .time = 10, .steps = 1024};
    void *workspace;
    bmc_run *run = start_run(&problem, NULL, &workspace);

    size_t printed = 0;
    for (int32_t status = BMC_OK; status == BMC_OK;) {
        status = check(bmc_sample(run, 10, &error));  // The host could do other work between calls.
        if (status == BMC_LEVEL_FULL) status = check(bmc_close_level(run, &error));

        bmc_info info = BMC_INIT(bmc_info);
        bmc_level level = BMC_INIT(bmc_level);
        for (check(bmc_get_info(run, &info, &error)); printed < info.levels; ++printed) {
            check(bmc_get_level(run, printed, &level, &error));
            printf("level %zu: %4.1f%% above %+.3f\n", printed, 100 * level.fraction, level.threshold);
        }
    }

    double path[1025];
    check(bmc_get_path(run, 0, path, 1025, NULL, 0, &error));
    printf("one transition path ends at %.3f\n", path[1024]);
    const int verdict = print_result(run);
    free(workspace);
    return verdict;
}
