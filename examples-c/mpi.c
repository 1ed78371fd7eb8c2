// Repeats on MPI ranks: mpirun -n 2 build/mpi [REPEATS]. The result does not depend on the number of ranks.
#include "example.h"
#include "mpi_repeats.h"

static void *save(void *run, size_t *bytes) {
    check(bmc_checkpoint_size(run, bytes, &error));
    void *checkpoint = allocate(*bytes);
    check(bmc_save(run, checkpoint, *bytes, &error));
    return checkpoint;
}

static void merge(void *run, const void *checkpoint, size_t bytes) { check(bmc_merge(run, checkpoint, bytes, &error)); }

int main(int argc, char **argv) {
    const share mine = start_mpi(argc, argv);
    const double start = -1;
    const bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_DOUBLE_WELL, .starts = &start,
                                 .target = 0.5, .eps = 0.2, .time = 5, .steps = 512};
    const bmc_options options = {.size = sizeof options, .seed = 1};
    const bmc_goal pilot_only = {.size = sizeof pilot_only, .pilot_only = 1};
    void *workspace;
    bmc_run *run = start_run(&problem, &options, &workspace);

    // Every rank makes the same pilot, which takes no longer than waiting for one rank's.
    check(bmc_set_goal(run, &pilot_only, &error));
    check(bmc_solve(run, NULL, NULL, &error));
    if (mine.count > 0) {
        size_t bytes;
        void *pilot = save(run, &bytes);
        check(bmc_fork(run, pilot, bytes, mine.first, mine.count, &error));
        check(bmc_solve(run, NULL, NULL, &error));
        free(pilot);
    }
    merge_to_rank_0(mine, run, save, merge);

    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &error));
    if (mine.rank == 0)
        printf("ln p = %.17g +- %.17g, %s\n", estimate.ln_p, estimate.rel_error, estimate.reliable ? "reliable" : "NOT reliable");
    free(workspace);
    MPI_Finalize();
}
