// Shares out the repeats among MPI ranks, and merges them afterwards. It serves either sampler.
#ifndef MPI_REPEATS_H
#define MPI_REPEATS_H

#include "mpi_bytes.h"

// A rank's part of the work: `count` of the repeats, numbered from `first`.
typedef struct {
    int rank, ranks;
    size_t repeats, first, count;
} share;

// The program's one argument is the number of repeats.
static inline share start_mpi(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    char *rest = "";
    const long long repeats = argc > 1 ? strtoll(argv[1], &rest, 10) : 40;
    if (*rest || repeats < 1 || repeats > 1 << 20)
        fputs("REPEATS must be a whole number from 1 to 1048576\n", stderr), MPI_Abort(MPI_COMM_WORLD, 2);
    const size_t first = (size_t)(repeats * rank / ranks), end = (size_t)(repeats * (rank + 1) / ranks);
    return (share){rank, ranks, (size_t)repeats, first, end - first};
}

// Merges up a binary tree, so that rank 0 waits for only log2(ranks) merges.
static inline void merge_to_rank_0(share mine, void *run, void *(*save)(void *run, size_t *bytes),
                                   void (*merge)(void *run, const void *checkpoint, size_t bytes)) {
    for (int gap = 1; gap < mine.ranks; gap *= 2) {
        size_t bytes;
        if (mine.rank & gap) {
            void *own = save(run, &bytes);
            send_bytes(own, bytes, mine.rank - gap);
            free(own);
            return;
        }
        if (mine.rank + gap >= mine.ranks) continue;
        void *theirs = receive_bytes(&bytes, mine.rank + gap);
        merge(run, theirs, bytes);
        free(theirs);
    }
}

#endif
