// Sends a checkpoint of any size between MPI ranks. MPI counts in `int`, so it goes in pieces.
#ifndef MPI_BYTES_H
#define MPI_BYTES_H

#include <limits.h>
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef LARGEST_PIECE
#define LARGEST_PIECE INT_MAX
#endif

static inline void *allocate(size_t bytes) {
    void *memory = malloc(bytes);
    if (!memory) fprintf(stderr, "cannot allocate %zu bytes\n", bytes), MPI_Abort(MPI_COMM_WORLD, 1);
    return memory;
}

static inline int next_piece(size_t left) { return left < LARGEST_PIECE ? (int)left : LARGEST_PIECE; }

static inline void send_bytes(const void *data, size_t bytes, int rank) {
    const uint64_t announced = bytes;
    MPI_Send(&announced, 1, MPI_UINT64_T, rank, 0, MPI_COMM_WORLD);
    for (size_t done = 0; done < bytes; done += LARGEST_PIECE)
        MPI_Send((const char *)data + done, next_piece(bytes - done), MPI_BYTE, rank, 0, MPI_COMM_WORLD);
}

// The caller frees the result.
static inline void *receive_bytes(size_t *bytes, int rank) {
    uint64_t announced;
    MPI_Recv(&announced, 1, MPI_UINT64_T, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    char *data = allocate(*bytes = (size_t)announced);
    for (size_t done = 0; done < *bytes; done += LARGEST_PIECE)
        MPI_Recv(data + done, next_piece(*bytes - done), MPI_BYTE, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return data;
}

// Gives rank 0's `data` and `bytes` to every rank. The caller frees the result.
static inline void *broadcast_bytes(void *data, size_t *bytes, int rank) {
    uint64_t announced = *bytes;
    MPI_Bcast(&announced, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD);
    if (rank != 0) data = allocate(*bytes = (size_t)announced);
    for (size_t done = 0; done < *bytes; done += LARGEST_PIECE)
        MPI_Bcast((char *)data + done, next_piece(*bytes - done), MPI_BYTE, 0, MPI_COMM_WORLD);
    return data;
}

#endif
