// Errors, memory and time.
#define _POSIX_C_SOURCE 200809L
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cli.h"

void fail(int exit_status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("transition: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(exit_status);
}

// The library's messages begin with the argument at fault. This is the flag that set it.
static const char *flag_of(const char *message) {
    static const char *const names[][2] = {
        {"eps", "--eps"},           {"kt", "--kt"},
        {"friction", "--friction"}, {"time", "--time"},
        {"steps", "--steps"},       {"starts", "--x0"},
        {"target", "--target"},     {"potential", "--potential"},
        {"keep", "--keep"},         {"samples", "--samples"},
        {"chains x", "--steps"},    {"chains", "--chains"},
        {"simd", "--simd"},         {"ladder", "--ladder"},
        {"replicas", "--ladder"},   {"rel_error", "--rel-error"},
        {"r ", "--r"},              {"rate_steps", "--rate-steps"},
        {"the rate", "--rate"},     {"rate_window", "--rate-window"},
    };
    for (size_t i = 0; i < sizeof names / sizeof *names; ++i)
        if (strncmp(message, names[i][0], strlen(names[i][0])) == 0) return names[i][1];
    return NULL;
}

int32_t check(int32_t status, const bmc_message *error) {
    if (status >= 0) return status;
    const char *flag = flag_of(error->text);
    if (flag) fail(EXIT_REFUSED, "%s: %s", flag, error->text);
    if (status == BMC_ERROR_NOT_FINITE) fail(EXIT_FAILED, "a path blew up: raise --steps, or check --potential");
    fail(EXIT_FAILED, "%s", error->text);
}

void *allocate(size_t bytes) {
    void *memory = malloc(bytes ? bytes : 1);
    if (!memory) fail(EXIT_FAILED, "cannot allocate %zu bytes; lower --steps or --chains", bytes);
    return memory;
}

bmc_run *new_run(const request *asked, void **workspace) {
    bmc_message error;
    bmc_run *run;
    size_t bytes;
    check(bmc_workspace_size(&asked->problem, &asked->options, &bytes, &error), &error);
    *workspace = allocate(bytes);
    check(bmc_init(&asked->problem, &asked->options, *workspace, bytes, &run, &error), &error);
    check(bmc_set_goal(run, &asked->goal, &error), &error);
    return run;
}

buffer save_run(bmc_run *run) {
    bmc_message error;
    buffer saved;
    check(bmc_checkpoint_size(run, &saved.size, &error), &error);
    saved.data = allocate(saved.size);
    check(bmc_save(run, saved.data, saved.size, &error), &error);
    return saved;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
