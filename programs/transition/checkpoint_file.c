// A checkpoint in a file that is whole whenever the program is killed.
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"

// A file that does not exist is a run that has not begun.
void load_checkpoint(bmc_run *run, const char *path) {
    struct stat about;
    const bool exists = stat(path, &about) == 0;
    if (!exists && errno == ENOENT) return;
    if (exists && !S_ISREG(about.st_mode)) fail(EXIT_REFUSED, "--checkpoint: %s is not a regular file", path);
    FILE *file = exists ? fopen(path, "rb") : NULL;
    if (!file) fail(EXIT_REFUSED, "--checkpoint: cannot read %s: %s", path, strerror(errno));
    void *data = allocate((size_t)about.st_size);
    const size_t size = fread(data, 1, (size_t)about.st_size, file);
    fclose(file);
    bmc_message error;
    if (bmc_load(run, data, size, &error) < 0) fail(EXIT_REFUSED, "--checkpoint: %s: %s", path, error.text);
    free(data);
}

// Writes beside the file, flushes to the disk, and only then renames over it.
void write_checkpoint(bmc_run *run, const char *path) {
    const buffer saved = save_run(run);
    const size_t room = strlen(path) + sizeof ".partial";
    char *partial = allocate(room);
    snprintf(partial, room, "%s.partial", path);
    FILE *file = fopen(partial, "wb");
    bool written = file && fwrite(saved.data, 1, saved.size, file) == saved.size && fflush(file) == 0 &&
                   fsync(fileno(file)) == 0;
    if (file) written = fclose(file) == 0 && written;
    if (!written || rename(partial, path) != 0) {
        const int cause = errno;
        if (file) remove(partial);
        fail(EXIT_REFUSED, "--checkpoint: cannot write %s: %s", path, strerror(cause));
    }
    free(partial);
    free(saved.data);
}
