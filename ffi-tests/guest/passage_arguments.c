// Every bmc_passage_ function refuses, by name, an argument that is null, misaligned, of the wrong size or of the other
// sampler. The runs that were so treated end as one that was left alone.
#include <bifurcation.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../examples-c/walk.h"
#include "well_walk.h"

enum { SLOTS = 40, ROOM = 1 << 17, MEMORY = BMC_ERROR_MEMORY, ARGUMENT = BMC_ERROR_ARGUMENT };

static bmc_message error;

static void require(int holds, int line, const char *what) {
    if (!holds) fprintf(stderr, "%s:%d: %s; the last error was: %s\n", __FILE__, line, what, error.text), exit(1);
}

#define CHECK(condition) require(condition, __LINE__, #condition)
#define REFUSED(expected, words, call) \
    (error = (bmc_message){0}, require((call) == (expected) && error.code == (expected) && strstr(error.text, words), __LINE__, #call))

static void *askew(const void *pointer) { return (void *)((uintptr_t)pointer + 1); }

// Each of these makes the call with `bad` in place of the good argument.
#define MISALIGNED(name, good, call) for (void *bad = askew(good); bad; bad = NULL) REFUSED(MEMORY, name " is misaligned", call)
#define MISSING(name, call) for (void *bad = NULL; !bad; bad = &error) REFUSED(MEMORY, name " is null", call)
#define POINTER(name, good, call) do { MISALIGNED(name, good, call); MISSING(name, call); } while (0)

#define OPTIONAL_STRUCT(name, good, call)                 \
    do {                                                  \
        MISALIGNED(name, &good, call);                    \
        void *bad = &good;                                \
        good.size = 0;                                    \
        REFUSED(ARGUMENT, name ".size = 0", call);        \
        good.size = sizeof good - 4;                      \
        REFUSED(ARGUMENT, name ".size", call);            \
        good.size = sizeof good + 8;                      \
        REFUSED(BMC_ERROR_VERSION, name ".size", call);   \
        good.size = sizeof good;                          \
    } while (0)
#define STRUCT(name, good, call) do { OPTIONAL_STRUCT(name, good, call); MISSING(name, call); } while (0)

#define WORKSPACE(needed, call)                           \
    do {                                                  \
        size_t room = needed;                             \
        POINTER("workspace", spare, call);                \
        void *bad = spare;                                \
        room /= 2;                                        \
        REFUSED(MEMORY, "workspace", call);               \
    } while (0)

#define HANDLE(call)                                                  \
    do {                                                              \
        POINTER("passage", hosted, call);                             \
        void *bad = paths;                                            \
        REFUSED(MEMORY, "not a handle from bmc_passage_init", call);  \
    } while (0)

static const double start = -1, home = -0.9;
static bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_DOUBLE_WELL, .starts = &start, .target = 0.5,
                              .eps = 0.8, .time = 1, .steps = 16};
static bmc_passage_options options = {.size = sizeof options, .slots = SLOTS, .level_capacity = 16, .repeat_capacity = 8};
static bmc_goal goal = {.size = sizeof goal, .rel_error = 1, .min_repeats = 2, .max_repeats = 2};
static bmc_passage_result result = BMC_INIT(bmc_passage_result);
static bmc_request request = BMC_INIT(bmc_request);
static bmc_report report = BMC_INIT(bmc_report);

static uint8_t slots[SLOTS], checkpoint[ROOM];
static walk walker = {.top = 5, .slots = slots};
static uint64_t workspaces[3][ROOM / 8], spare[ROOM / 8];
// One on the host's engine, one on a built-in system, and one of the other sampler.
static bmc_passage *hosted, *built_in;
static bmc_run *paths;

static void starting(void) {
    bmc_passage *out;
    size_t bytes;
    OPTIONAL_STRUCT("options", options, bmc_passage_workspace_size(bad, &bytes, &error));
    POINTER("bytes", &bytes, bmc_passage_workspace_size(&options, bad, &error));
    CHECK(bmc_passage_workspace_size(&options, &bytes, &error) == BMC_OK && bytes <= ROOM);

    OPTIONAL_STRUCT("options", options, bmc_passage_init(bad, spare, ROOM, &out, &error));
    WORKSPACE(bytes, bmc_passage_init(&options, bad, room, &out, &error));
    POINTER("passage", &out, bmc_passage_init(&options, spare, ROOM, bad, &error));

    OPTIONAL_STRUCT("options", options, bmc_passage_compute(bad, &goal, obey, &walker, spare, ROOM, &result, &error));
    OPTIONAL_STRUCT("goal", goal, bmc_passage_compute(&options, bad, obey, &walker, spare, ROOM, &result, &error));
    REFUSED(MEMORY, "engine is null", bmc_passage_compute(&options, &goal, NULL, &walker, spare, ROOM, &result, &error));
    WORKSPACE(bytes, bmc_passage_compute(&options, &goal, obey, &walker, bad, room, &result, &error));
    STRUCT("result", result, bmc_passage_compute(&options, &goal, obey, &walker, spare, ROOM, bad, &error));

    STRUCT("problem", problem, bmc_passage_system_workspace_size(bad, &home, &options, &bytes, &error));
    MISALIGNED("home", &home, bmc_passage_system_workspace_size(&problem, bad, &options, &bytes, &error));
    OPTIONAL_STRUCT("options", options, bmc_passage_system_workspace_size(&problem, &home, bad, &bytes, &error));
    POINTER("bytes", &bytes, bmc_passage_system_workspace_size(&problem, &home, &options, bad, &error));
    CHECK(bmc_passage_system_workspace_size(&problem, &home, &options, &bytes, &error) == BMC_OK && bytes <= ROOM);

    STRUCT("problem", problem, bmc_passage_init_system(bad, &home, &options, spare, ROOM, &out, &error));
    MISALIGNED("home", &home, bmc_passage_init_system(&problem, bad, &options, spare, ROOM, &out, &error));
    OPTIONAL_STRUCT("options", options, bmc_passage_init_system(&problem, &home, bad, spare, ROOM, &out, &error));
    WORKSPACE(bytes, bmc_passage_init_system(&problem, &home, &options, bad, room, &out, &error));
    POINTER("passage", &out, bmc_passage_init_system(&problem, &home, &options, spare, ROOM, bad, &error));
}

static void driving(void) {
    HANDLE(bmc_passage_set_goal(bad, &goal, &error));
    STRUCT("goal", goal, bmc_passage_set_goal(hosted, bad, &error));
    HANDLE(bmc_passage_ask(bad, 0, &request, &error));
    STRUCT("request", request, bmc_passage_ask(hosted, 0, bad, &error));
    REFUSED(ARGUMENT, "walker", bmc_passage_ask(hosted, 1, &request, &error));
    REFUSED(BMC_ERROR_ORDER, "uses sample", bmc_passage_ask(built_in, 0, &request, &error));
    HANDLE(bmc_passage_tell(bad, 0, &report, &error));
    STRUCT("report", report, bmc_passage_tell(hosted, 0, bad, &error));
    REFUSED(ARGUMENT, "walker", bmc_passage_tell(hosted, SIZE_MAX, &report, &error));
    HANDLE(bmc_passage_restart(bad, 0, &error));
    REFUSED(ARGUMENT, "walker", bmc_passage_restart(hosted, 1, &error));
    HANDLE(bmc_passage_solve(bad, obey, NULL, &walker, &error));
    REFUSED(MEMORY, "engine is null", bmc_passage_solve(hosted, NULL, NULL, &walker, &error));
    REFUSED(BMC_ERROR_ORDER, "uses sample", bmc_passage_solve(built_in, obey, NULL, &walker, &error));
    HANDLE(bmc_passage_sample(bad, 1, &error));
    REFUSED(BMC_ERROR_ORDER, "not sample", bmc_passage_sample(hosted, 1, &error));
    HANDLE(bmc_passage_trace(bad, &error));
    REFUSED(MEMORY, "not a handle from bmc_init", bmc_sample((bmc_run *)built_in, 1, &error));
}

// With a warning, a level and a path to read.
static void reading(void) {
    bmc_passage_level level = BMC_INIT(bmc_passage_level);
    bmc_message warning;
    size_t found[SLOTS], frames;
    double times[SLOTS];
    HANDLE(bmc_passage_get_result(bad, &result, &error));
    STRUCT("result", result, bmc_passage_get_result(hosted, bad, &error));
    HANDLE(bmc_passage_get_warning(bad, 0, &warning, &error));
    POINTER("warning", &warning, bmc_passage_get_warning(hosted, 0, bad, &error));
    REFUSED(ARGUMENT, "99", bmc_passage_get_warning(hosted, 99, &warning, &error));
    HANDLE(bmc_passage_get_level(bad, 0, &level, &error));
    STRUCT("level", level, bmc_passage_get_level(hosted, 0, bad, &error));
    REFUSED(ARGUMENT, "99", bmc_passage_get_level(hosted, 99, &level, &error));
    bmc_profile_point point = BMC_INIT(bmc_profile_point);
    HANDLE(bmc_passage_get_profile_point(bad, 0, &point, &error));
    STRUCT("point", point, bmc_passage_get_profile_point(hosted, 0, bad, &error));
    REFUSED(BMC_ERROR_UNSUPPORTED, "reactive flux", bmc_passage_get_profile_point(hosted, 0, &point, &error));
    HANDLE(bmc_passage_get_transition_state(bad, 0, found, &error));
    POINTER("state_slot", found, bmc_passage_get_transition_state(hosted, 0, bad, &error));
    REFUSED(BMC_ERROR_UNSUPPORTED, "reactive flux", bmc_passage_get_transition_state(hosted, 0, found, &error));
    const bmc_umbrella umbrella = {.spacing = 1};
    POINTER("umbrella", &umbrella, bmc_umbrella_evaluate(bad, 0, times, times + 1, &error));
    POINTER("slope", times, bmc_umbrella_evaluate(&umbrella, 0, bad, times + 1, &error));
    POINTER("ln_weight", times + 1, bmc_umbrella_evaluate(&umbrella, 0, times, bad, &error));
    HANDLE(bmc_passage_get_path(bad, found, times, SLOTS, &frames, &error));
    POINTER("slots", found, bmc_passage_get_path(hosted, bad, times, SLOTS, &frames, &error));
    POINTER("times", times, bmc_passage_get_path(hosted, found, bad, SLOTS, &frames, &error));
    POINTER("frames", &frames, bmc_passage_get_path(hosted, found, times, SLOTS, bad, &error));
    REFUSED(MEMORY, "room for 1", bmc_passage_get_path(hosted, found, times, 1, &frames, &error));
    REFUSED(MEMORY, "overlaps", bmc_passage_get_path(hosted, (void *)times, times, SLOTS, &frames, &error));
    HANDLE(bmc_passage_get_positions(bad, 0, times, 1, &error));
    POINTER("positions", times, bmc_passage_get_positions(built_in, 0, bad, 1, &error));
    REFUSED(MEMORY, "positions", bmc_passage_get_positions(built_in, 0, times, 2, &error));
    REFUSED(ARGUMENT, "slot", bmc_passage_get_positions(built_in, SLOTS, times, 1, &error));
    REFUSED(BMC_ERROR_UNSUPPORTED, "positions", bmc_passage_get_positions(hosted, 0, times, 1, &error));
}

// The plain walk has no well, and too few slots for labels.
static void scheme(void) {
    bmc_well well = BMC_INIT(bmc_well);
    bmc_product product = BMC_INIT(bmc_product);
    double rate, rel_error;
    HANDLE(bmc_passage_get_well(bad, 0, &well, &error));
    STRUCT("well", well, bmc_passage_get_well(hosted, 0, bad, &error));
    REFUSED(ARGUMENT, "no well", bmc_passage_get_well(hosted, 0, &well, &error));
    HANDLE(bmc_passage_get_well_rate(bad, 0, 1, &rate, &rel_error, &error));
    REFUSED(ARGUMENT, "source", bmc_passage_get_well_rate(hosted, 0, 1, &rate, &rel_error, &error));
    HANDLE(bmc_passage_get_product(bad, 0, &product, &error));
    STRUCT("product", product, bmc_passage_get_product(hosted, 0, bad, &error));
    HANDLE(bmc_passage_trace_product(bad, 0, &error));

    static well_walk other;
    REFUSED(BMC_ERROR_MISMATCH, "slots = 40", bmc_passage_compute(&options, &goal, obey_with_well, &other, spare, ROOM, &result, &error));
    const bmc_passage_options roomy = {.size = sizeof roomy, .slots = WELL_SLOTS};
    bmc_passage *with_well;
    size_t bytes;
    CHECK(bmc_passage_workspace_size(&roomy, &bytes, &error) == BMC_OK);
    void *workspace = malloc(bytes);
    other.height = 0;
    CHECK(bmc_passage_init(&roomy, workspace, bytes, &with_well, &error) == BMC_OK);
    CHECK(bmc_passage_set_goal(with_well, &goal, &error) == BMC_OK);
    CHECK(bmc_passage_solve(with_well, obey_with_well, NULL, &other, &error) >= 0);
    REFUSED(ARGUMENT, "index = 2", bmc_passage_get_well(with_well, 2, &well, &error));
    POINTER("rate", &rate, bmc_passage_get_well_rate(with_well, 0, 1, bad, &rel_error, &error));
    POINTER("rel_error", &rel_error, bmc_passage_get_well_rate(with_well, 0, 1, &rate, bad, &error));
    REFUSED(ARGUMENT, "source = 2", bmc_passage_get_well_rate(with_well, 2, 1, &rate, &rel_error, &error));
    REFUSED(ARGUMENT, "target = 3", bmc_passage_get_well_rate(with_well, 0, 3, &rate, &rel_error, &error));
    CHECK(bmc_passage_get_product(with_well, 0, &product, &error) == BMC_OK && product.label == SHORT_STEP);
    REFUSED(ARGUMENT, "index = 2", bmc_passage_get_product(with_well, 2, &product, &error));
    REFUSED(ARGUMENT, "index = 2", bmc_passage_trace_product(with_well, 2, &error));
    free(workspace);
}

static void without_features(void) {
    bmc_route route = BMC_INIT(bmc_route);
    double value, feature = 0;
    HANDLE(bmc_passage_get_route(bad, 0, &route, &error));
    STRUCT("route", route, bmc_passage_get_route(hosted, 0, bad, &error));
    REFUSED(ARGUMENT, "route = 1", bmc_passage_get_route(hosted, 1, &route, &error));
    CHECK(bmc_passage_get_route(hosted, 0, &route, &error) == BMC_OK && route.share == 1);
    HANDLE(bmc_passage_get_route_landmark(bad, 0, NULL, 0, &error));
    POINTER("features", &feature, bmc_passage_get_route_landmark(hosted, 0, bad, 1, &error));
    REFUSED(MEMORY, "must have 0", bmc_passage_get_route_landmark(hosted, 0, &feature, 1, &error));
    HANDLE(bmc_passage_evaluate(bad, 3, NULL, 0, &value, &error));
    POINTER("value", &value, bmc_passage_evaluate(hosted, 3, NULL, 0, bad, &error));
    POINTER("features", &feature, bmc_passage_evaluate(hosted, 3, bad, 1, &value, &error));
    CHECK(bmc_passage_evaluate(hosted, 3, NULL, 0, &value, &error) == BMC_OK && value == 3);
    HANDLE(bmc_passage_get_importance(bad, NULL, 0, &error));
    POINTER("importance", &feature, bmc_passage_get_importance(hosted, bad, 1, &error));
    HANDLE(bmc_passage_start_from_score(bad, checkpoint, ROOM, &error));
    MISSING("checkpoint", bmc_passage_start_from_score(built_in, bad, ROOM, &error));
    REFUSED(BMC_ERROR_UNSUPPORTED, "no features", bmc_passage_start_from_score(built_in, checkpoint, ROOM, &error));
}

static void refused_checkpoint(int32_t code, const char *words, const void *saved, size_t bytes) {
    REFUSED(code, words, bmc_passage_load(hosted, saved, bytes, &error));
    REFUSED(code, words, bmc_passage_fork(hosted, saved, bytes, 0, 1, &error));
    REFUSED(code, words, bmc_passage_merge(hosted, saved, bytes, &error));
}

static void checkpoints(void) {
    int32_t is_live[SLOTS];
    size_t bytes;
    HANDLE(bmc_passage_get_live_slots(bad, is_live, SLOTS, &error));
    POINTER("is_live", is_live, bmc_passage_get_live_slots(hosted, bad, SLOTS, &error));
    REFUSED(MEMORY, "is_live", bmc_passage_get_live_slots(hosted, is_live, SLOTS - 1, &error));
    HANDLE(bmc_passage_checkpoint_size(bad, &bytes, &error));
    POINTER("bytes", &bytes, bmc_passage_checkpoint_size(hosted, bad, &error));
    CHECK(bmc_passage_checkpoint_size(hosted, &bytes, &error) == BMC_OK);
    HANDLE(bmc_passage_save(bad, checkpoint, bytes, &error));
    MISSING("checkpoint", bmc_passage_save(hosted, bad, bytes, &error));
    REFUSED(MEMORY, "bytes", bmc_passage_save(hosted, checkpoint, bytes - 1, &error));
    CHECK(bmc_passage_save(hosted, checkpoint, bytes, &error) == BMC_OK);

    HANDLE(bmc_passage_load(bad, checkpoint, bytes, &error));
    HANDLE(bmc_passage_fork(bad, checkpoint, bytes, 0, 1, &error));
    HANDLE(bmc_passage_merge(bad, checkpoint, bytes, &error));
    refused_checkpoint(MEMORY, "checkpoint is null", NULL, bytes);
    refused_checkpoint(BMC_ERROR_CORRUPT, "truncated", checkpoint, bytes - 1);
    CHECK(bmc_save(paths, checkpoint, ROOM, &error) == BMC_OK);
    refused_checkpoint(BMC_ERROR_MISMATCH, "first passage", checkpoint, ROOM);
}

int main(void) {
    const bmc_options small = {.size = sizeof small, .chains = 2, .samples = 10, .level_capacity = 4, .repeat_capacity = 8};
    CHECK(bmc_init(&problem, &small, workspaces[0], ROOM, &paths, &error) == BMC_OK);
    CHECK(bmc_passage_init(&options, workspaces[1], ROOM, &hosted, &error) == BMC_OK);
    CHECK(bmc_passage_init_system(&problem, &home, &options, workspaces[2], ROOM, &built_in, &error) == BMC_OK);
    CHECK(bmc_passage_set_goal(hosted, &goal, &error) == BMC_OK);
    starting();

    for (int told = 0; told < 1000; ++told) {
        CHECK(bmc_passage_ask(hosted, 0, &request, &error) == BMC_OK && obey(&walker, &request, &report) == 0);
        CHECK(bmc_passage_tell(hosted, 0, &report, &error) == BMC_OK);
    }
    driving(), checkpoints();
    CHECK(bmc_passage_solve(hosted, obey, NULL, &walker, &error) == BMC_DONE);
    CHECK(bmc_passage_trace(hosted, &error) == BMC_OK && bmc_passage_solve(hosted, obey, NULL, &walker, &error) == BMC_DONE);
    reading(), scheme(), without_features();

    bmc_passage_result alone = BMC_INIT(bmc_passage_result);
    walker.height = 0;
    CHECK(bmc_passage_compute(&options, &goal, obey, &walker, spare, ROOM, &alone, &error) == BMC_DONE);
    CHECK(bmc_passage_get_result(hosted, &result, &error) == BMC_OK);
    CHECK(result.rate > 0 && result.rate == alone.rate && result.rel_error == alone.rel_error);
}
