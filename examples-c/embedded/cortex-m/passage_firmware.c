// A rate of 5.6e-6 on a microcontroller: first passage with 64 slots of one byte, and one request at a time.
#include <bifurcation.h>

#include "../../walk.h"
#include "board.h"
#include "failures.h"

enum { SLOTS = 64 };

static const bmc_passage_options options = {.size = sizeof options, .slots = SLOTS, .level_capacity = 24,
                                            .repeat_capacity = 1024};
static uint64_t workspace[48 * 1024 / 8];
static uint8_t slots[SLOTS];

int main(void) {
    walk walker = {.top = 10, .slots = slots};
    bmc_request request = BMC_INIT(bmc_request);
    bmc_report report = BMC_INIT(bmc_report);
    bmc_passage *passage;
    check(bmc_passage_init(&options, workspace, sizeof workspace, &passage, &message));
    while (check(bmc_passage_ask(passage, 0, &request, &message)) == BMC_OK) {
        obey(&walker, &request, &report);  // The rest of the main loop goes here.
        check(bmc_passage_tell(passage, 0, &report, &message));
    }

    bmc_passage_result result = BMC_INIT(bmc_passage_result);
    check(bmc_passage_get_result(passage, &result, &message));
    board_print("ln rate = "), board_print_number(result.ln_rate, 4);
    board_print(" +- "), board_print_number(result.rel_error, 4);
    board_print(result.reliable ? " (reliable)" : " (NOT reliable)");
    board_print(" after "), board_print_number((double)result.legs, 0), board_print(" legs\n");
    return !result.reliable;
}
