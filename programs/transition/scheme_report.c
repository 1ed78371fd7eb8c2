// The wells and the products of first passage, for a person or as JSON.
#include <math.h>
#include <stdio.h>

#include "cli.h"
#include "printing.h"

static bmc_message error;

static bmc_well well_of(bmc_passage *run, size_t index) {
    bmc_well well = BMC_INIT(bmc_well);
    check(bmc_passage_get_well(run, index, &well, &error), &error);
    return well;
}

static void print_place(const char *before, size_t index, size_t wells) {
    if (index == 0 || index == wells) printf("%s%s", before, index ? "B" : "A");
    else printf("%swell %zu", before, index);
}

static void print_step(bmc_passage *run, size_t source, size_t target, size_t wells) {
    double rate, rel_error;
    check(bmc_passage_get_well_rate(run, source, target, &rate, &rel_error, &error), &error);
    if (rate > 0) print_place("; to ", target, wells), printf(" %.3e +- %.1f%%", rate, 100 * rel_error);
}

void print_scheme(bmc_passage *run, const bmc_passage_result *result) {
    const size_t wells = result->wells;
    for (size_t index = 0; index < wells; ++index) {
        const bmc_well well = well_of(run, index);
        print_place(index ? "         " : "wells    ", index, wells);
        printf(" at %.3g: lifetime %.3g", well.score, well.lifetime);
        if (well.population > 0) printf(", population %.3g", well.population);
        if (index > 0) print_step(run, index, index - 1, wells);
        print_step(run, index, index + 1, wells);
        putchar('\n');
    }
    if (wells == 0) return;
    print_place("         the step from ", result->limiting_well, wells);
    print_place(" to ", result->limiting_well + 1, wells);
    printf(" limits the rate, with a control of %.2f\n", well_of(run, result->limiting_well).control);
}

static void put_well(json_writer *json, bmc_passage *run, size_t index, size_t wells) {
    const bmc_well well = well_of(run, index);
    double rates[BMC_MOST_WELLS + 2], rel_errors[BMC_MOST_WELLS + 2];
    for (size_t target = 0; target <= wells; ++target) {
        rates[target] = 0;
        if (target != index) check(bmc_passage_get_well_rate(run, index, target, &rates[target], &rel_errors[target], &error), &error);
        if (rates[target] == 0) rel_errors[target] = NAN;
    }
    json_open_object(json, NULL);
    json_number(json, "score", well.score);
    json_number(json, "lifetime", well.lifetime);
    json_number(json, "lifetime_rel_error", well.lifetime_rel_error);
    json_number(json, "population", well.population > 0 ? well.population : NAN);
    json_number(json, "population_rel_error", well.population_rel_error);
    json_number(json, "time_share", well.time_share);
    json_number(json, "control", well.control);
    json_numbers(json, "rates", rates, wells + 1);
    json_numbers(json, "rate_rel_errors", rel_errors, wells + 1);
    json_close_object(json);
}

static void put_product(json_writer *json, bmc_passage *run, size_t index) {
    bmc_product product = BMC_INIT(bmc_product);
    check(bmc_passage_get_product(run, index, &product, &error), &error);
    json_open_object(json, NULL);
    json_count(json, "label", product.label);
    json_number(json, "share", product.share);
    json_number(json, "share_error", product.share_error);
    json_number(json, "rate", product.rate);
    json_number(json, "rel_error", product.rel_error);
    json_close_object(json);
}

void put_scheme(json_writer *json, bmc_passage *run, const bmc_passage_result *result) {
    json_open_list(json, "wells");
    for (size_t index = 0; index < result->wells; ++index) put_well(json, run, index, result->wells);
    json_close_list(json);
    if (result->wells > 0) json_count(json, "limiting_well", result->limiting_well);
    else json_null(json, "limiting_well");
    json_open_list(json, "products");
    for (size_t index = 0; index < result->products; ++index) put_product(json, run, index);
    json_close_list(json);
}
