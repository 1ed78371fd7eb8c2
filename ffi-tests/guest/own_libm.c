// With the library linked before libm, the host's mathematical functions still come from libm.
#define _GNU_SOURCE
#include <bifurcation.h>
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static int is_from_libm(const char *name, uintptr_t function) {
    Dl_info found = {.dli_fname = "nowhere"};
    if (dladdr((void *)function, &found) && strstr(found.dli_fname, "/libm.so")) return 1;
    fprintf(stderr, "%s comes from %s\n", name, found.dli_fname);
    return 0;
}

#define IS_FROM_LIBM(function) is_from_libm(#function, (uintptr_t)function)

int main(void) {
    const int from_libm = IS_FROM_LIBM(sqrt) + IS_FROM_LIBM(floor) + IS_FROM_LIBM(fmod) + IS_FROM_LIBM(cbrt);
    return from_libm != 4 || bmc_version() / 10000 != BMC_VERSION_MAJOR;
}
