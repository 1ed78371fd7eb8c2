// A complete program on the C interface: flags, progress, checkpoints, threads and a report. See --help.
#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli.h"

static atomic_int caught_signal;

static void catch_signal(int number) { caught_signal = number; }

typedef struct {
    const request *asked;
    bool shows_progress;
    double shown, saved;
} watcher;

static void show_progress(bmc_run *run) {
    bmc_info info = BMC_INIT(bmc_info);
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    bmc_get_info(run, &info, NULL);
    bmc_get_estimate(run, &estimate, NULL);
    if (info.is_pilot) fprintf(stderr, "\r\033[Kpilot: level %zu", info.level);
    else fprintf(stderr, "\r\033[K%" PRIu64 " repeats: p = %.2e +- %.1f%%", estimate.repeats, estimate.p, 100 * estimate.rel_error);
}

// A file that does not exist is a run that has not begun.
static void load_checkpoint(bmc_run *run, const char *path) {
    bmc_message error;
    const buffer saved = read_checkpoint_file(path);
    if (saved.data && bmc_load(run, saved.data, saved.size, &error) < 0)
        fail(EXIT_REFUSED, "--checkpoint: %s: %s", path, error.text);
    free(saved.data);
}

static void write_checkpoint(bmc_run *run, const char *path) {
    const buffer saved = save_run(run);
    write_checkpoint_file(path, saved);
    free(saved.data);
}

static int32_t observe(void *user_data, bmc_run *run) {
    watcher *watch = user_data;
    const double now = seconds_now();
    if (watch->shows_progress && now - watch->shown > 0.1) show_progress(run), watch->shown = now;
    if (watch->asked->checkpoint && now - watch->saved > watch->asked->checkpoint_seconds) {
        write_checkpoint(run, watch->asked->checkpoint);
        watch->saved = seconds_now();
    }
    return caught_signal;
}

int main(int argc, char **argv) {
    request asked;
    read_flags(argc, argv, &asked);
    const struct sigaction stop = {.sa_handler = catch_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &stop, NULL);
    sigaction(SIGTERM, &stop, NULL);

    void *workspace;
    bmc_run *run = new_run(&asked, &workspace);
    // Writing at once shows a bad path before any work is spent.
    if (asked.checkpoint) load_checkpoint(run, asked.checkpoint), write_checkpoint(run, asked.checkpoint);

    bmc_message error;
    const double began = seconds_now();
    watcher watch = {.asked = &asked, .shows_progress = isatty(STDERR_FILENO), .saved = began};
    const int32_t status = asked.threads > 1 ? solve_in_parallel(&asked, run, observe, &watch)
                                             : check(bmc_solve(run, observe, &watch, &error), &error);
    const double seconds = seconds_now() - began;
    if (watch.shows_progress) fputs("\r\033[K", stderr);
    if (asked.checkpoint) write_checkpoint(run, asked.checkpoint);

    (asked.json ? print_json : print_report)(&asked, run, status, seconds);
    free(workspace);
    if (fflush(stdout) != 0) fail(EXIT_FAILED, "cannot write the report");
    return status == BMC_STOPPED ? 128 + caught_signal : 0;
}
