// A black box: the run hands out standard normals, and the host scores them. P(X > 6) is 9.866e-10.
#include "example.h"

enum { DIM = 1, CHAINS = 32 };

static double score(const double *noise) { return noise[0]; }

int main(void) {
    bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_BLACK_BOX, .dim = DIM, .target = 6};
    bmc_options options = {.size = sizeof options, .chains = CHAINS};
    void *workspace;
    bmc_run *run = start_run(&problem, &options, &workspace);

    bmc_task task = BMC_INIT(bmc_task);
    while (check(bmc_ask(run, &task, &error)) == BMC_OK) {
        double scores[CHAINS];
        for (size_t chain = 0; chain < CHAINS; ++chain) scores[chain] = score(task.noise + chain * DIM);
        if (check(bmc_tell(run, scores, CHAINS, &error)) == BMC_LEVEL_FULL) check(bmc_close_level(run, &error));
    }

    const int verdict = print_result(run);
    free(workspace);
    return verdict;
}
