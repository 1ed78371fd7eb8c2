// Preloaded into a program, this prints the calls that make a file last, in their order.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

int fsync(int descriptor) {
    struct stat about;
    int (*real)(int);
    *(void **)&real = dlsym(RTLD_NEXT, "fsync");
    if (fstat(descriptor, &about) == 0) fprintf(stderr, "sync %llu\n", (unsigned long long)about.st_ino);
    return real(descriptor);
}

int rename(const char *from, const char *to) {
    int (*real)(const char *, const char *);
    *(void **)&real = dlsym(RTLD_NEXT, "rename");
    fputs("rename\n", stderr);
    return real(from, to);
}
