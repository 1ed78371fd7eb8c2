// The result of paths, for a person or as JSON.
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli.h"
#include "printing.h"

static bmc_message error;

typedef struct {
    bmc_info info;
    bmc_estimate estimate;
    bmc_rate rate;
    // False too before the run has two repeats.
    bool has_curves;
    bmc_message slope;
} findings;

static findings read_run(bmc_run *run) {
    findings found = {BMC_INIT(bmc_info), BMC_INIT(bmc_estimate), BMC_INIT(bmc_rate), false, {0}};
    check(bmc_get_info(run, &found.info, &error), &error);
    check(bmc_get_estimate(run, &found.estimate, &error), &error);
    found.has_curves = bmc_get_rate(run, &found.rate, NULL) == BMC_OK;
    if (found.has_curves) check(bmc_get_rate_finding(run, &found.slope, &error), &error);
    return found;
}

static bmc_message warning(void *run, size_t index) {
    bmc_message message;
    check(bmc_get_warning(run, index, &message, &error), &error);
    return message;
}

static verdict verdict_of(bmc_run *run, const bmc_estimate *estimate, int32_t status) {
    return (verdict){status, estimate->reliable, estimate->warnings, warning, run};
}

void print_paths_progress(void *run) {
    bmc_info info = BMC_INIT(bmc_info);
    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    bmc_get_info(run, &info, NULL);
    bmc_get_estimate(run, &estimate, NULL);
    if (info.is_pilot) fprintf(stderr, "pilot: level %zu", info.level);
    else fprintf(stderr, "%" PRIu64 " repeats: p = %.2e +- %.1f%%", estimate.repeats, estimate.p, 100 * estimate.rel_error);
}

void print_paths_report(const request *asked, void *run, int32_t status, double seconds) {
    const findings found = read_run(run);
    const bmc_estimate *estimate = &found.estimate;
    const bmc_rate *rate = &found.rate;
    printf("P(X(%g) > %g) from X(0) = %g, in %zu steps with %s = %g\n\n", asked->problem.time,
           asked->problem.target, asked->x0, asked->problem.steps, asked->problem.kt > 0 ? "kT" : "eps",
           asked->problem.kt + asked->problem.eps);
    if (isfinite(estimate->ln_p)) print_value("p", estimate->ln_p, estimate->rel_error, estimate->ln_ci95, asked->exact);
    else print_exp("p        below ", estimate->ln_ci95[1], "\n");

    double kramers;
    if (rate->has_plateau) {
        print_value("rate", rate->ln_rate, rate->rel_error, rate->ln_ci95, asked->exact_rate);
        printf("         from t = %.3g to %.3g", rate->window[0], rate->window[1]);
        if (bmc_kramers_rate(&asked->problem, &kramers, NULL) == BMC_OK) printf("; Kramers' formula gives %.3e", kramers);
        putchar('\n');
    } else if (asked->options.rate) {
        printf("rate     none: %s\n", found.has_curves ? found.slope.text : "it needs at least two repeats");
    }

    print_verdict(verdict_of(run, estimate, status));
    printf("work     %zu levels, %" PRIu64 " repeats, %.2e steps in %.1f s (%s)\n", found.info.levels,
           estimate->repeats, (double)estimate->steps, seconds, bmc_simd_name(found.info.simd));
}

static void put_level(bmc_run *run, size_t index, size_t replicas) {
    static const char *const scores[] = {"visits", "end", "max"};
    bmc_level level = BMC_INIT(bmc_level);
    bmc_replica replica = BMC_INIT(bmc_replica);
    double r[MAX_LIST], exchanges[MAX_LIST], ladder[MAX_LIST];
    check(bmc_get_level(run, index, &level, &error), &error);
    for (size_t l = 0; l < replicas; ++l) {
        check(bmc_get_replica(run, index, l, &replica, &error), &error);
        r[l] = replica.r, exchanges[l] = replica.exchange_acceptance, ladder[l] = replica.softening;
    }
    printf("%s{\"score\": \"%s\", \"samples\": %" PRIu64, index ? ", " : "", scores[level.score], level.samples);
    put_field("threshold", level.threshold);
    put_field("sigma", level.sigma);
    put_field("fraction", level.fraction);
    put_field("tau", level.tau > 0 ? level.tau : NAN);
    put_field("acceptance", level.acceptance);
    put_array("r", r, replicas);
    if (replicas > 1) put_array("ladder", ladder, replicas), put_array("exchange_acceptance", exchanges, replicas - 1);
    putchar('}');
}

static void put_rate(const request *asked, bmc_run *run, const findings *found) {
    static const char *const curves[][2] = {{"p_of_t", "p_of_t_error"}, {"h_of_t", "h_of_t_error"},
                                            {"r_of_t", "r_of_t_error"}, {"k_of_t", "k_of_t_error"}};
    const bmc_rate *rate = &found->rate;
    double kramers = NAN;
    bmc_kramers_rate(&asked->problem, &kramers, NULL);
    printf(", \"has_plateau\": %s", rate->has_plateau ? "true" : "false");
    if (found->has_curves)
        printf(", \"rate_finding\": {\"code\": \"%s\", \"text\": \"%s\"}", bmc_code_name(found->slope.code), found->slope.text);
    else printf(", \"rate_finding\": null");
    put_field("rate", rate->has_plateau ? rate->rate : NAN);
    put_field("ln_rate", rate->has_plateau ? rate->ln_rate : NAN);
    put_field("rate_rel_error", rate->has_plateau ? rate->rel_error : NAN);
    put_field("transient_time", rate->has_plateau ? rate->transient_time : NAN);
    put_field("kramers_rate", kramers);
    if (rate->has_plateau) put_array("rate_ln_ci95", rate->ln_ci95, 2), put_array("rate_window", rate->window, 2);

    const size_t points = found->info.path_points;
    double *values = allocate(2 * points * sizeof *values), *errors = values + points;
    for (int32_t curve = BMC_CURVE_PROBABILITY; curve <= BMC_CURVE_RATE; ++curve) {
        if (bmc_get_curve(run, curve, values, points, errors, points, NULL) != BMC_OK) {
            printf(", \"%s\": null, \"%s\": null", curves[curve][0], curves[curve][1]);
            continue;
        }
        put_array(curves[curve][0], values, points);
        put_array(curves[curve][1], errors, points);
    }
    free(values);
}

void print_paths_json(const request *asked, void *run, int32_t status, double seconds) {
    const findings found = read_run(run);
    const bmc_estimate *estimate = &found.estimate;
    open_json(verdict_of(run, estimate, status));
    put_field("p", estimate->p);
    put_field("ln_p", estimate->ln_p);
    put_field("rel_error", estimate->rel_error);
    put_array("ln_ci95", estimate->ln_ci95, 2);
    put_field("paper_rel_error", estimate->paper_rel_error);
    put_field("pilot_ln_p", estimate->pilot_ln_p);
    put_field("pilot_rel_error", estimate->pilot_rel_error);
    put_field("dt", asked->problem.time / (double)asked->problem.steps);
    put_field("seconds", seconds);
    printf(", \"repeats\": %" PRIu64 ", \"sde_steps\": %" PRIu64 ", \"unstable_proposals\": %" PRIu64, estimate->repeats,
           estimate->steps, estimate->unstable_proposals);
    printf(", \"simd\": \"%s\", \"levels\": [", bmc_simd_name(found.info.simd));
    for (size_t index = 0; index < found.info.levels; ++index) put_level(run, index, found.info.replicas);
    putchar(']');
    if (asked->options.rate) put_rate(asked, run, &found);
    puts("}");
}
