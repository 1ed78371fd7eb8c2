// Preloaded, this makes any LAMMPS fail as a current one does: the call does nothing, returns, and leaves an error to
// ask for. FAILING names the function, and FAILING_CALL says which call of it, counting from 1.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *failed;

static bool fails(const char *function) {
    static long calls;
    // Its error must be asked for before any other call. LAMMPS would otherwise go on from a broken state.
    if (failed) abort();
    if (strcmp(function, getenv("FAILING")) == 0 && ++calls == atol(getenv("FAILING_CALL"))) failed = function;
    return failed;
}

#define PASS_ON(function, parameters, arguments)       \
    void function parameters {                         \
        void(*real) parameters;                        \
        *(void **)&real = dlsym(RTLD_NEXT, #function); \
        if (!fails(#function)) real arguments;         \
    }

PASS_ON(lammps_command, (void *handle, const char *line), (handle, line))
PASS_ON(lammps_commands_string, (void *handle, const char *lines), (handle, lines))
PASS_ON(lammps_scatter_atoms, (void *handle, char *name, int type, int count, void *data), (handle, name, type, count, data))
PASS_ON(lammps_gather_atoms, (void *handle, char *name, int type, int count, void *data), (handle, name, type, count, data))

int lammps_has_error(void *handle) {
    (void)handle;
    return failed != NULL;
}

int lammps_get_last_error_message(void *handle, char *text, int room) {
    (void)handle;
    snprintf(text, (size_t)room, "ERROR: %s failed", failed);
    failed = NULL;
    return 1;
}
