// A probability of 1.7e-10 on a microcontroller: a static workspace, no heap, and one sweep at a time.
#include <bifurcation.h>

#include "board.h"
#include "failures.h"

// A particle starts at the bottom of the well U = x^2 / 2. How likely is it to be above 4.5 at time 1?
static const double potential[] = {0, 0, 0.5}, start = 0;
static const bmc_problem problem = {.size = sizeof problem, .way = BMC_WAY_POLYNOMIAL, .target = 4.5,
                                    .potential = potential, .potential_count = 3, .starts = &start,
                                    .eps = 1, .time = 1, .steps = 4};
// So short a path has no transition to move in time, and does best with the end value and CC moves.
static const bmc_options options = {.size = sizeof options, .score = BMC_SCORE_END, .moves = BMC_MOVE_CC,
                                    .chains = 8, .samples = 800, .level_capacity = 24,
                                    .repeat_capacity = 256};
static uint64_t workspace[32 * 1024 / 8];

int main(void) {
    bmc_run *run;
    uint32_t turns = 0;
    check(bmc_init(&problem, &options, workspace, sizeof workspace, &run, &message));
    for (int32_t status = BMC_OK; status == BMC_OK || status == BMC_LEVEL_FULL;) {
        status = check(status == BMC_OK ? bmc_sample(run, 1, &message) : bmc_close_level(run, &message));
        ++turns;  // The rest of the main loop goes here.
    }

    bmc_estimate estimate = BMC_INIT(bmc_estimate);
    check(bmc_get_estimate(run, &estimate, &message));
    board_print("ln p = "), board_print_number(estimate.ln_p, 4);
    board_print(" +- "), board_print_number(estimate.rel_error, 4);
    board_print(estimate.reliable ? " (reliable)" : " (NOT reliable)");
    board_print(" after "), board_print_number(turns, 0), board_print(" turns of the main loop\n");
    return !estimate.reliable;
}
