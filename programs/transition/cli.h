// The parts of the program `transition`.
#ifndef CLI_H
#define CLI_H

#include <bifurcation.h>
#include <stdbool.h>

enum { EXIT_FAILED = 1, EXIT_REFUSED = 2, MAX_LIST = 32 };

// What the command line asks for. The descriptions point into the arrays, so it must not be moved.
typedef struct {
    bmc_problem problem;
    bmc_options options;
    bmc_goal goal;
    double x0, friction, potential[MAX_LIST], ladder[MAX_LIST], r[MAX_LIST];
    double exact, exact_rate, checkpoint_seconds;
    const char *checkpoint;
    int threads;
    bool json;
} request;

typedef struct {
    void *data;
    size_t size;
} buffer;

// flags.c
void read_flags(int argc, char **argv, request *out);

// support.c. Each ends the program on failure.
_Noreturn void fail(int exit_status, const char *format, ...);
int32_t check(int32_t status, const bmc_message *error);
void *allocate(size_t bytes);
bmc_run *new_run(const request *asked, void **workspace);
buffer save_run(bmc_run *run);
double seconds_now(void);

// checkpoint_file.c. Each ends the program on failure. A file that does not exist gives a buffer with no data.
buffer read_checkpoint_file(const char *path);
void write_checkpoint_file(const char *path, buffer content);

// workers.c: bmc_solve, with the repeats spread over threads.
int32_t solve_in_parallel(const request *asked, bmc_run *run, bmc_observer_callback observer, void *user_data);

// report.c
void print_report(const request *asked, bmc_run *run, int32_t status, double seconds);
void print_json(const request *asked, bmc_run *run, int32_t status, double seconds);

#endif
