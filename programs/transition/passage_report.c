// The result of first passage, for a person or as JSON.
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/findings.h"
#include "cli.h"
#include "printing.h"

static bmc_message error;

static bmc_passage_result result_of(bmc_passage *run) {
    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    check(bmc_passage_get_result(run, &result, &error), &error);
    return result;
}

// The caller frees it.
static bmc_profile_point *profile_of(bmc_passage *run, const bmc_passage_result *result) {
    const size_t count = (size_t)result->profile_points;
    bmc_profile_point *profile = allocate((count + 1) * sizeof *profile);
    for (size_t index = 0; index < count; ++index) {
        profile[index] = (bmc_profile_point)BMC_INIT(bmc_profile_point);
        check(bmc_passage_get_profile_point(run, index, &profile[index], &error), &error);
    }
    return profile;
}

static bmc_message warning(void *run, size_t index) {
    bmc_message message;
    check(bmc_passage_get_warning(run, index, &message, &error), &error);
    return message;
}

static verdict verdict_of(bmc_passage *run, const bmc_passage_result *result, int32_t status) {
    return (verdict){status, result->reliable, result->warnings, warning, run};
}

void print_passage_progress(void *run) {
    const bmc_passage_result result = result_of(run);
    if (result.is_pilot) fprintf(stderr, "pilot: level %zu", result.levels);
    else fprintf(stderr, "%" PRIu64 " repeats: rate = %.2e +- %.1f%%, %.1e steps of a forecast %.1e", result.repeats,
                 result.rate, 100 * result.rel_error, (double)result.legs, (double)result.forecast_legs);
}

void print_passage_report(const request *asked, void *run, int32_t status, double seconds) {
    const bmc_passage_result result = result_of(run);
    printf("First passage to X > %g from X(0) = %g, with dt = %g and %s = %g\n\n", asked->problem.target, asked->x0,
           asked->problem.time, asked->problem.kt > 0 ? "kT" : "eps", asked->problem.kt + asked->problem.eps);
    double kramers;
    if (isfinite(result.ln_rate)) {
        print_value("rate", result.ln_rate, result.rel_error, result.ln_ci95, asked->exact_rate);
        printf("         a flux of %.3g", result.flux);
        print_exp(" times a probability of ", result.ln_p, "");
        if (bmc_kramers_rate(&asked->problem, &kramers, NULL) == BMC_OK) printf("; Kramers' formula gives %.3e", kramers);
        print_exp("\ntime     ", -result.ln_rate, " on average");
        if (result.duration > 0) printf("; the transition itself takes %.3g +- %.2g", result.duration, result.duration_error);
        putchar('\n');
    } else {
        puts("rate     none");
    }
    bmc_profile_point *profile = profile_of(run, &result);
    print_findings("         ", &result, profile), free(profile);
    print_scheme(run, &result);

    print_verdict(verdict_of(run, &result, status));
    printf("work     %zu levels, %" PRIu64 " repeats, %.2e steps in %.1f s\n", result.levels, result.repeats,
           (double)result.legs, seconds);
    if (result.forecast_legs) printf("forecast %.2e steps in all to meet --rel-error\n", (double)result.forecast_legs);
}

static void put_level(json_writer *json, bmc_passage *run, size_t index) {
    bmc_passage_level level = BMC_INIT(bmc_passage_level);
    check(bmc_passage_get_level(run, index, &level, &error), &error);
    json_open_object(json, NULL);
    json_count(json, "samples", level.tries);
    json_number(json, "threshold", level.threshold);
    json_number(json, "fraction", level.fraction);
    json_number(json, "tau", level.tau > 0 ? level.tau : NAN);
    json_number(json, "ln_p", level.ln_p);
    json_number(json, "rel_error", level.rel_error);
    json_number(json, "mean_steps", level.legs);
    json_number(json, "carried", level.carried);
    json_close_object(json);
}

void print_passage_json(const request *asked, void *run, int32_t status, double seconds) {
    const bmc_passage_result result = result_of(run);
    const bool has_rate = isfinite(result.ln_rate), has_duration = result.duration > 0;
    double kramers = NAN;
    bmc_kramers_rate(&asked->problem, &kramers, NULL);
    json_writer writer = open_json(verdict_of(run, &result, status)), *json = &writer;
    json_number(json, "rate", has_rate ? result.rate : NAN);
    json_number(json, "ln_rate", result.ln_rate);
    json_number(json, "rate_rel_error", result.rel_error);
    json_numbers(json, "rate_ln_ci95", result.ln_ci95, 2);
    json_number(json, "mean_time", result.mean_time);
    json_number(json, "flux", result.flux > 0 ? result.flux : NAN);
    json_number(json, "p", has_rate ? result.p : NAN);
    json_number(json, "ln_p", result.ln_p);
    json_number(json, "duration", has_duration ? result.duration : NAN);
    json_number(json, "duration_error", has_duration ? result.duration_error : NAN);
    json_number(json, "kramers_rate", kramers);
    json_number(json, "dt", asked->problem.time);
    json_number(json, "seconds", seconds);
    json_number(json, "forecast_steps", result.forecast_legs ? (double)result.forecast_legs : NAN);
    json_count(json, "repeats", result.repeats);
    json_count(json, "sde_steps", result.legs);
    json_count(json, "restarts", result.restarts);
    bmc_profile_point *profile = profile_of(run, &result);
    put_findings(json, &result, profile), free(profile);
    put_scheme(json, run, &result);
    json_open_list(json, "levels");
    for (size_t index = 0; index < result.levels; ++index) put_level(json, run, index);
    json_close_list(json);
    json_end(json);
}
