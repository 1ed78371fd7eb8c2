// First passage with its repeats on MPI ranks: mpirun -n 2 build/mpi_passage [REPEATS].
#include "example.h"
#include "mpi_repeats.h"
#include "walk.h"

static void *save(void *passage, size_t *bytes) {
    check(bmc_passage_checkpoint_size(passage, bytes, &error));
    void *checkpoint = allocate(*bytes);
    check(bmc_passage_save(passage, checkpoint, *bytes, &error));
    return checkpoint;
}

static void merge(void *passage, const void *checkpoint, size_t bytes) {
    check(bmc_passage_merge(passage, checkpoint, bytes, &error));
}

int main(int argc, char **argv) {
    const share mine = start_mpi(argc, argv);
    // The pilot sizes the repeats for the rest of the goal.
    const bmc_goal goal = {.size = sizeof goal, .pilot_only = 1, .min_repeats = mine.repeats};
    uint8_t slots[BMC_DEFAULT_SLOTS];
    walk walker = {.top = 20, .slots = slots};
    void *workspace, *pilot = NULL;
    bmc_passage *passage = start_passage(NULL, &goal, &workspace);

    // Only rank 0 makes the pilot: an engine that cannot be reproduced would give each rank other levels.
    size_t bytes = 0;
    if (mine.rank == 0) {
        check(bmc_passage_solve(passage, obey, NULL, &walker, &error));
        pilot = save(passage, &bytes);
    }
    pilot = broadcast_bytes(pilot, &bytes, mine.rank);
    if (mine.count > 0) {
        check(bmc_passage_fork(passage, pilot, bytes, mine.first, mine.count, &error));
        check(bmc_passage_solve(passage, obey, NULL, &walker, &error));
    } else {
        check(bmc_passage_load(passage, pilot, bytes, &error));  // A rank with no repeats still merges.
    }
    merge_to_rank_0(mine, passage, save, merge);

    const int verdict = mine.rank == 0 ? print_rate(passage) : 0;
    free(pilot), free(workspace);
    MPI_Finalize();
    return verdict;
}
