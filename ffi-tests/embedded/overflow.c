// Sizes that fit a 64-bit size_t, but wrap a 32-bit one, are refused.
#include <stdio.h>
#include <string.h>

#include "cases.h"

_Static_assert(sizeof(size_t) == 4, "this check is for 32-bit targets");

// The message must name the limit: a size that had wrapped might also be refused, for another reason.
static void refused(const char *name, int32_t status) {
    require(status < 0, name, "it is refused");
    require(status == BMC_ERROR_MEMORY && strstr(message.text, "2147483647"), name, message.text);
}

static void run_is_refused(const char *name, run_case large) {
    static uint64_t workspace[8192];
    size_t bytes;
    bmc_run *run;
    refused(name, bmc_workspace_size(&large.problem, &large.options, &bytes, &message));
    refused(name, bmc_init(&large.problem, &large.options, workspace, sizeof workspace, &run, &message));
}

int main(void) {
    run_case large = cases[0];
    large.options.chains = large.problem.steps = 1 << 16;
    run_is_refused("2^32 values of noise", large);
    large.problem.steps = 1 << 13;
    run_is_refused("2^32 bytes of noise", large);
    large.problem.steps = 1 << 10, large.options.method = BMC_METHOD_PT, large.options.replicas = 8;
    run_is_refused("arrays that each fit, but not together", large);

    large = cases[0];
    large.options.level_capacity = 1 << 24, large.options.method = BMC_METHOD_PT, large.options.replicas = 16;
    run_is_refused("levels x replicas", large);

    large = cases[0];
    large.problem.start_count = 1 << 29;
    run_is_refused("2^32 bytes of starts", large);
    large.problem = (bmc_problem){.size = sizeof large.problem, .way = BMC_WAY_BLACK_BOX, .target = 1,
                                  .dim = 1 << 16, .steps = 1 << 16};
    run_is_refused("a black box of 2^32 normals", large);

    static double in[4], out[4];
    bmc_generator generator;
    const bmc_sde sde = {.size = sizeof sde, .potential = in, .potential_count = 1, .eps = 1, .dt = 1};
    check(bmc_generator_init(&generator, 0, 0, &message));
    refused("normals", bmc_normals(&generator, BMC_SIMD_AUTO, (1 << 29) + 1, out, &message));
    refused("lanes x steps", bmc_sde_path(&sde, 1 << 16, 1 << 16, in, out, &message));
    refused("chains x samples", bmc_autocorrelation_time(1 << 16, (1 << 16) + 1, in, out, &message));
    puts("sizes that overflow 32 bits are refused");
    return 0;
}
