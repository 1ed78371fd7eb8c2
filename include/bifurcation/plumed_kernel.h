// Loads PLUMED's kernel, and turns its exceptions into messages. Part of plumed.h, and no interface of its own.
#ifndef BIFURCATION_PLUMED_KERNEL_H
#define BIFURCATION_PLUMED_KERNEL_H

#include <ctype.h>
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../bifurcation.h"

#ifdef __APPLE__
#define BMC_PLUMED_KERNEL_NAME_ "libplumedKernel.dylib"
#else
#define BMC_PLUMED_KERNEL_NAME_ "libplumedKernel.so"
#endif

// These two have the layout that PLUMED has promised since 2.5, so none of its files is needed to build.
typedef struct {
    void *user_data;
    void (*on_error)(void *user_data, int code, const char *what, const void *details);
} bmc_plumed_handler_;

typedef struct {
    int version;
    void *(*create)(void);
    void (*command_that_throws)(void *instance, const char *key, const void *value);
    void (*destroy)(void *instance);
    void (*command)(void *instance, const char *key, const void *value, bmc_plumed_handler_ handler);
} bmc_plumed_symbols_;

typedef struct {
    const bmc_plumed_symbols_ *symbols;
    void *instance;
    // The first failure. Until its code is cleared, commands do nothing.
    bmc_message failure;
} bmc_plumed_kernel_;

// Adds to the text of a failure. The first code stays.
#ifdef __GNUC__
__attribute__((format(printf, 3, 4)))
#endif
static inline void bmc_plumed_say_(bmc_message *failure, int32_t code, const char *format, ...) {
    if (failure->code == BMC_OK) failure->code = code, failure->text[0] = 0;
    const size_t used = strlen(failure->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure->text + used, sizeof failure->text - used, format, arguments);
    va_end(arguments);
}

// Keeps the lines that are meant for a user, and not those that name a place in PLUMED's source.
static inline void bmc_plumed_on_error_(void *user_data, int code, const char *what, const void *details) {
    bmc_message *failure = (bmc_message *)user_data;
    (void)code, (void)details;
    bmc_plumed_say_(failure, BMC_ERROR_ARGUMENT, "PLUMED says:");
    for (const char *line = what; line && *line; line += strspn(line, " \n")) {
        const size_t length = strcspn(line, "\n");
        if (length > 0 && line[0] != '(') bmc_plumed_say_(failure, BMC_ERROR_ARGUMENT, " %.*s", (int)length, line);
        line += length;
    }
}

static inline void bmc_plumed_command_(bmc_plumed_kernel_ *kernel, const char *key, const void *value) {
    const bmc_plumed_handler_ handler = {&kernel->failure, bmc_plumed_on_error_};
    if (kernel->failure.code == BMC_OK) kernel->symbols->command(kernel->instance, key, value, handler);
}

// The library is never unloaded, since threads of its own may outlive an instance.
static inline void bmc_plumed_start_kernel_(bmc_plumed_kernel_ *kernel, const char *path) {
    if (kernel->failure.code != BMC_OK) return;
    if (!path || !*path) path = getenv("PLUMED_KERNEL");
    if (!path || !*path) path = BMC_PLUMED_KERNEL_NAME_;
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        const char *cause = dlerror(), *advice = "install PLUMED, and set PLUMED_KERNEL to the path of its " BMC_PLUMED_KERNEL_NAME_;
        if (!cause) cause = path;
        if (strstr(cause, "libstdc++")) advice = "set LD_PRELOAD to the newer libstdc++.so.6 that came with it";
        bmc_plumed_say_(&kernel->failure, BMC_ERROR_UNSUPPORTED, "PLUMED's kernel could not be loaded: %s (%s)", advice, cause);
        return;
    }
    const bmc_plumed_symbols_ *symbols = (const bmc_plumed_symbols_ *)dlsym(library, "plumed_symbol_table");
    int version = 0;
    if (symbols && symbols->version >= 2) {
        kernel->symbols = symbols, kernel->instance = symbols->create();
        if (kernel->instance) bmc_plumed_command_(kernel, "getApiVersion", &version);
    }
    if (version < 9 && kernel->failure.code == BMC_OK) {
        bmc_plumed_say_(&kernel->failure, BMC_ERROR_UNSUPPORTED, "%s is not the kernel of PLUMED 2.8 or later", path);
    }
}

static inline void bmc_plumed_stop_kernel_(bmc_plumed_kernel_ *kernel) {
    if (kernel->instance) kernel->symbols->destroy(kernel->instance);
    kernel->instance = NULL;
}

#endif
