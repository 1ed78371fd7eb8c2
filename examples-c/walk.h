// The smallest engine for first passage: a walk that steps up one time in four, and otherwise down unless it is at 0.
// A is 0 and B is `top`. The mean time from one to the other is 3^(top + 1) - 2 top - 3 steps.
#ifndef WALK_H
#define WALK_H

#include <bifurcation.h>

typedef struct {
    uint8_t top, height, *slots;
    // Not part of a state, or every copy would take the same steps.
    uint64_t random;
} walk;

// A bmc_engine_callback.
static inline int32_t obey(void *user_data, const bmc_request *request, bmc_report *report) {
    walk *walker = user_data;
    switch (request->command) {
        case BMC_COMMAND_ADVANCE:
            walker->random = walker->random * 6364136223846793005u + 1442695040888963407u;
            if (walker->random >> 62 == 0) ++walker->height;
            else if (walker->height > 0) --walker->height;
            break;
        case BMC_COMMAND_SAVE: walker->slots[request->slot] = walker->height; break;
        case BMC_COMMAND_RESTORE: walker->height = walker->slots[request->slot], walker->random = request->seed; break;
        default: return 1;
    }
    report->score = walker->height, report->time = 1;
    report->in_a = walker->height == 0, report->in_b = walker->height >= walker->top;
    return 0;
}

#endif
