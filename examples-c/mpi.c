// Repeats on MPI ranks: mpirun -n 2 build/mpi [REPEATS]. The result does not depend on the number of ranks.
#include <mpi.h>

#include "example.h"
#include "mpi_bytes.h"

static void *save(bmc_run *run, size_t *bytes) {
    check(bmc_checkpoint_size(run, bytes, &error));
    void *checkpoint = allocate(*bytes);
    check(bmc_save(run, checkpoint, *bytes, &error));
    return checkpoint;
}

// Merges up a binary tree, so that rank 0 waits for only log2(ranks) merges.
static void merge_to_rank_0(bmc_run *run, int rank, int ranks) {
    for (int gap = 1; gap < ranks; gap *= 2) {
        size_t bytes;
        if (rank & gap) {
            void *mine = save(run, &bytes);
            send_bytes(mine, bytes, rank - gap);
            free(mine);
            return;
        }
        if (rank + gap >= ranks) continue;
        void *theirs = receive_bytes(&bytes, rank + gap);
        check(bmc_merge(run, theirs, bytes, &error));
        free(theirs);
    }
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    char *rest = "";
    const long long repeats = argc > 1 ? strtoll(argv[1], &rest, 10) : 40;
    if (*rest || repeats < 1 || repeats > 1 << 20)
        fputs("REPEATS must be a whole number from 1 to 1048576\n", stderr), MPI_Abort(MPI_COMM_WORLD, 2);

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
    const size_t first = (size_t)(repeats * rank / ranks), end = (size_t)(repeats * (rank + 1) / ranks);
    if (first < end) {
        size_t bytes;
        void *pilot = save(run, &bytes);
        check(bmc_fork(run, pilot, bytes, first, end - first, &error));
        check(bmc_solve(run, NULL, NULL, &error));
        free(pilot);
    }
    merge_to_rank_0(run, rank, ranks);

    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &error));
    if (rank == 0)
        printf("ln p = %.17g +- %.17g, %s\n", estimate.ln_p, estimate.rel_error, estimate.reliable ? "reliable" : "NOT reliable");
    free(workspace);
    MPI_Finalize();
}
