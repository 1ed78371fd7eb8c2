// An engine to copy: replace `state`, `advance` and `describe` with your own.
//
// This one is a particle in U = -sin x - sin(2x) / 4, which hops out of its well to the left as often as to the right.
// Its score is the distance, on which the left looks hopeless at first. The feature lets the run find it all the same.
#include <math.h>

#include "example.h"

// All that the future depends on, apart from the random numbers.
typedef struct {
    double x;
} state;

#define BOTTOM 1.196061894086157
static state now = {BOTTOM}, slots[BMC_DEFAULT_SLOTS];
static uint64_t random_state;

static double uniform(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return ((double)(random_state >> 11) + 0.5) * 0x1p-53;
}

// Makes one leg, and returns its time.
static double advance(void) {
    const double dt = 0.05, kt = 0.07, radius = sqrt(-2 * log(uniform())), normal = radius * cos(6.283185307179586 * uniform());
    now.x += (cos(now.x) + cos(2 * now.x) / 2) * dt + sqrt(2 * kt * dt) * normal;
    return dt;
}

static void describe(bmc_report *report) {
    const double distance = fabs(now.x - BOTTOM);
    report->score = distance, report->in_a = distance < 0.15, report->in_b = distance > 5.5;
    report->features[0] = now.x - BOTTOM;
}

static int32_t engine(void *user_data, const bmc_request *request, bmc_report *report) {
    (void)user_data;
    switch (request->command) {
        case BMC_COMMAND_ADVANCE: report->time = advance(); break;
        case BMC_COMMAND_SAVE: slots[request->slot] = now; break;
        case BMC_COMMAND_RESTORE: now = slots[request->slot], random_state = request->seed; break;
        default: return 1;  // The others come only if the options ask for them.
    }
    describe(report);
    return 0;
}

int main(void) {
    const bmc_passage_options options = {.size = sizeof options, .features = 1};
    const bmc_goal goal = {.size = sizeof goal, .rel_error = 0.1};
    void *workspace;
    bmc_passage *passage = start_passage(&options, &goal, &workspace);
    check(bmc_passage_solve(passage, engine, NULL, NULL, &error));
    const int verdict = print_rate(passage);

    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    check(bmc_passage_get_result(passage, &result, &error));
    for (size_t index = 0; index < result.routes; ++index) {
        bmc_route route = BMC_INIT(bmc_route);
        double where;
        check(bmc_passage_get_route(passage, index, &route, &error));
        check(bmc_passage_get_route_landmark(passage, index, &where, 1, &error));
        printf("route through %+.1f: %.0f%% +- %.0f%%\n", where, 100 * route.share, 100 * route.share_error);
    }
    free(workspace);
    return verdict;
}
