#include <bifurcation.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../examples-c/walk.h"
#include "tour.h"
#include "well_walk.h"

enum { SLOTS = 40 };

static const bmc_passage_options options = {.size = sizeof options, .slots = SLOTS, .features = BMC_NO_FEATURES,
                                            .level_capacity = 16, .repeat_capacity = 8};
static const bmc_goal goal = {.size = sizeof goal, .rel_error = 1, .min_repeats = 2, .max_repeats = 2};
static void (*watcher)(enum tour_place);
static bmc_message error;

static int32_t check(int32_t status) {
    if (watcher) watcher(AFTER_CALL);
    if (status < 0) fprintf(stderr, "passage tour: %s\n", error.text), exit(1);
    return status;
}

static int32_t engine(void *walker, const bmc_request *request, bmc_report *report) {
    if (watcher) watcher(IN_CALLBACK);
    return obey(walker, request, report);
}

static int32_t observe(void *walker, bmc_passage *passage) {
    (void)walker;
    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    if (watcher) watcher(IN_CALLBACK);
    return bmc_passage_get_result(passage, &result, &error);
}

static int32_t spring(void *user_data, size_t count, size_t dim, const double *positions, const double *velocities,
                      double *forces, double *orders) {
    (void)user_data, (void)dim, (void)velocities;
    if (watcher) watcher(IN_CALLBACK);
    for (size_t i = 0; i < count; ++i) forces[i] = -positions[i], orders[i] = positions[i];
    return 0;
}

static uint64_t bits_of(const bmc_passage_result *result) {
    if (result->repeats != 2) fputs("passage tour: a run did not make its repeats\n", stderr), exit(1);
    uint64_t bits[2];
    memcpy(&bits[0], &result->rate, 8), memcpy(&bits[1], &result->rel_error, 8);
    return bits[0] + 3 * bits[1] + result->legs;
}

// The three ways of driving an engine are one, so they give the same bits.
static uint64_t visit_engine(void) {
    uint8_t slots[SLOTS];
    const walk start = {.top = 4, .slots = slots};
    walk walker = start;
    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    size_t bytes;
    check(bmc_passage_workspace_size(&options, &bytes, &error));
    void *workspace = malloc(bytes);
    check(bmc_passage_compute(&options, &goal, engine, &walker, workspace, bytes, &result, &error));
    const uint64_t bits = bits_of(&result);

    for (int has_callbacks = 0; has_callbacks < 2; ++has_callbacks) {
        bmc_passage *passage;
        bmc_request request = BMC_INIT(bmc_request);
        bmc_report report = BMC_INIT(bmc_report);
        walker = start;
        check(bmc_passage_init(&options, workspace, bytes, &passage, &error));
        check(bmc_passage_set_goal(passage, &goal, &error));
        if (has_callbacks) check(bmc_passage_solve(passage, engine, observe, &walker, &error));
        while (check(bmc_passage_ask(passage, 0, &request, &error)) == BMC_OK) {
            obey(&walker, &request, &report);
            check(bmc_passage_tell(passage, 0, &report, &error));
        }
        check(bmc_passage_get_result(passage, &result, &error));
        if (bits_of(&result) != bits) fputs("passage tour: the ways of driving differ\n", stderr), exit(1);
    }
    free(workspace);
    return bits;
}

static uint64_t visit_well(void) {
    bmc_passage_options roomy = options;
    roomy.slots = WELL_SLOTS, roomy.level_capacity = 64;
    well_walk walker = {0};
    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    bmc_well well = BMC_INIT(bmc_well);
    bmc_product product = BMC_INIT(bmc_product);
    bmc_passage *passage;
    size_t bytes, slots[WELL_SLOTS], frames;
    double rate, rel_error, times[WELL_SLOTS];
    check(bmc_passage_workspace_size(&roomy, &bytes, &error));
    void *workspace = malloc(bytes);
    check(bmc_passage_init(&roomy, workspace, bytes, &passage, &error));
    check(bmc_passage_set_goal(passage, &goal, &error));
    check(bmc_passage_solve(passage, obey_with_well, NULL, &walker, &error));
    check(bmc_passage_get_result(passage, &result, &error));
    check(bmc_passage_get_well(passage, 1, &well, &error));
    check(bmc_passage_get_well_rate(passage, 1, result.wells, &rate, &rel_error, &error));
    check(bmc_passage_get_product(passage, 1, &product, &error));
    check(bmc_passage_trace_product(passage, 1, &error));
    check(bmc_passage_solve(passage, obey_with_well, NULL, &walker, &error));
    check(bmc_passage_get_path(passage, slots, times, WELL_SLOTS, &frames, &error));
    if (!(well.score > BARRIER && rate > 0 && product.label == LONG_STEP && walker.slots[slots[frames - 1]] > WELL_END))
        fputs("passage tour: the well or the product is amiss\n", stderr), exit(1);
    free(workspace);
    return bits_of(&result);
}

static uint64_t visit_forces(void) {
    const double origin = 0;
    const bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_FORCES, .forces = spring, .dim = 1,
                                 .starts = &origin, .target = 2, .eps = 1, .time = 0.25, .steps = 1};
    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    bmc_passage *passage;
    size_t bytes;
    check(bmc_passage_system_workspace_size(&problem, NULL, &options, &bytes, &error));
    void *workspace = malloc(bytes);
    check(bmc_passage_init_system(&problem, NULL, &options, workspace, bytes, &passage, &error));
    check(bmc_passage_set_goal(passage, &goal, &error));
    while (check(bmc_passage_sample(passage, 1000, &error)) == BMC_OK) {}
    check(bmc_passage_get_result(passage, &result, &error));
    free(workspace);
    return bits_of(&result);
}

uint64_t passage_tour(void (*watch)(enum tour_place)) {
    watcher = watch;
    return visit_engine() + visit_well() + visit_forces();
}
