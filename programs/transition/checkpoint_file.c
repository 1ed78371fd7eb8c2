// A checkpoint in a file that is whole whenever the program is killed or the machine stops.
#define _POSIX_C_SOURCE 200809L
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"

enum { PATH_ROOM = 4096, NAME_ROOM = 256, HOST_ROOM = 128, MAX_LINKS = 40 };

static void require(bool holds, const char *action, const char *path) {
    if (!holds) fail(EXIT_REFUSED, "--checkpoint: cannot %s %s: %s", action, path, strerror(errno));
}

// Puts `name` in place of the last part of `path`, or of all of it if `name` is absolute.
static bool replace_name(char path[PATH_ROOM], const char *name) {
    const char *slash = strrchr(path, '/');
    const size_t kept = slash && name[0] != '/' ? (size_t)(slash + 1 - path) : 0;
    if (kept + strlen(name) >= PATH_ROOM) return errno = ENAMETOOLONG, false;
    strcpy(path + kept, name);
    return true;
}

// The file at the end of any symbolic links. Unlike realpath, this finds one that does not exist yet.
static bool follow_links(const char *path, char file[PATH_ROOM]) {
    char link[PATH_ROOM];
    file[0] = '\0';
    for (int links = 0; links <= MAX_LINKS; ++links) {
        if (!replace_name(file, links ? link : path)) return false;
        const ssize_t length = readlink(file, link, sizeof link - 1);
        if (length < 0) return errno == EINVAL || errno == ENOENT;
        link[length] = '\0';
    }
    return errno = ELOOP, false;
}

static bool path_beside(const char *file, const char *name, char path[PATH_ROOM]) {
    return replace_name(strcpy(path, file), name);
}

// A draft is the next checkpoint while it is being written. Its name tells the machine and the process, so
// that runs never share one, even on a cluster's disk.
static void name_draft(long process, char name[NAME_ROOM]) {
    char host[HOST_ROOM] = "";
    gethostname(host, sizeof host - 1);
    snprintf(name, NAME_ROOM, ".transition-%ld-%s.partial", process, host);
}

static void remove_drafts_of_killed_runs(const char *path) {
    char file[PATH_ROOM], folder[PATH_ROOM], draft[NAME_ROOM];
    DIR *entries = follow_links(path, file) && path_beside(file, ".", folder) ? opendir(folder) : NULL;
    if (!entries) return;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        int process;
        if (sscanf(entry->d_name, ".transition-%9d", &process) != 1 || process <= 0) continue;
        name_draft(process, draft);
        if (strcmp(draft, entry->d_name) == 0 && kill(process, 0) != 0 && errno == ESRCH)
            unlinkat(dirfd(entries), draft, 0);
    }
    closedir(entries);
}

FILE *open_checkpoint_file(const char *path, size_t *size) {
    remove_drafts_of_killed_runs(path);
    // Opening a pipe must not wait for a writer.
    const int descriptor = open(path, O_RDONLY | O_NONBLOCK);
    if (descriptor < 0 && errno == ENOENT) return NULL;
    struct stat about;
    require(descriptor >= 0 && fstat(descriptor, &about) == 0, "read", path);
    if (!S_ISREG(about.st_mode)) fail(EXIT_REFUSED, "--checkpoint: %s is not a regular file", path);
    FILE *file = fdopen(descriptor, "rb");
    require(file, "read", path);
    *size = (size_t)about.st_size;
    return file;
}

buffer read_checkpoint_file(const char *path) {
    size_t size;
    FILE *file = open_checkpoint_file(path, &size);
    if (!file) return (buffer){0};
    buffer content = {.data = allocate(size)};
    content.size = fread(content.data, 1, size, file);
    require(!ferror(file), "read", path);
    fclose(file);
    return content;
}

// The draft gets the permissions of the file that it will replace, where the disk has any.
static bool write_draft(const char *draft, const char *replaced, file_filler fill, const void *source) {
    struct stat about;
    remove(draft);
    FILE *file = fopen(draft, "wbx");
    if (!file) return false;
    if (stat(replaced, &about) == 0) fchmod(fileno(file), about.st_mode & 0777);
    const bool is_written = fill(file, source) && fflush(file) == 0 && fsync(fileno(file)) == 0;
    return fclose(file) == 0 && is_written;
}

// A rename lasts only once its folder is on the disk. Some folders may not be read, and some disks cannot do it.
static bool sync_folder(const char *folder) {
    const int descriptor = open(folder, O_RDONLY | O_DIRECTORY);
    if (descriptor < 0) return errno == EACCES;
    const bool is_synced = fsync(descriptor) == 0 || errno == EINVAL;
    return close(descriptor) == 0 && is_synced;
}

// Writes beside the file, flushes to the disk, and only then renames over it.
void fill_checkpoint_file(const char *path, file_filler fill, const void *source) {
    char file[PATH_ROOM], folder[PATH_ROOM], draft[PATH_ROOM], name[NAME_ROOM];
    name_draft(getpid(), name);
    require(follow_links(path, file) && path_beside(file, name, draft) && path_beside(file, ".", folder), "write", path);
    const bool is_replaced = write_draft(draft, file, fill, source) && rename(draft, file) == 0;
    const int cause = errno;
    if (!is_replaced) remove(draft), errno = cause;
    require(is_replaced && sync_folder(folder), "write", path);
}

static bool write_buffer(FILE *file, const void *source) {
    const buffer *content = source;
    return fwrite(content->data, 1, content->size, file) == content->size;
}

void write_checkpoint_file(const char *path, buffer content) { fill_checkpoint_file(path, write_buffer, &content); }
