// Prints the known answers at a SIMD level (default auto), to compare with tests/known_answers.txt.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "known_answers.h"

static void print(const char *name, const char *part, uint64_t bits) { printf("%s_%s %016" PRIx64 "\n", name, part, bits); }

int main(int argc, char **argv) {
    static uint64_t workspace[KNOWN_ANSWERS_WORKSPACE / 8];
    const int32_t status = known_answers(argc > 1 ? atoi(argv[1]) : BMC_SIMD_AUTO, workspace, print);
    if (status < 0) fprintf(stderr, "known answers: %s\n", bmc_code_name(status));
    return status < 0;
}
