// A walk with a well on its way from A to B, and two products. Its last step is a long one, one time in four.
#ifndef WELL_WALK_H
#define WELL_WALK_H

#include <bifurcation.h>

enum { WELL_SLOTS = 112, BARRIER = 4, WELL = 9, WELL_END = 15, SHORT_STEP = 7, LONG_STEP = 9 };

typedef struct {
    int height, slots[WELL_SLOTS];
    uint64_t random;
} well_walk;

// A bmc_engine_callback.
static inline int32_t obey_with_well(void *user_data, const bmc_request *request, bmc_report *report) {
    well_walk *walker = user_data;
    switch (request->command) {
        case BMC_COMMAND_ADVANCE: {
            walker->random = walker->random * 6364136223846793005u + 1442695040888963407u;
            const int is_downhill = walker->height >= BARRIER && walker->height < WELL;
            if ((walker->random >> 62 == 0) != is_downhill) ++walker->height;
            else if (walker->height > 0) --walker->height;
            if (walker->height == WELL_END && (walker->random >> 60 & 3) == 0) ++walker->height;
            break;
        }
        case BMC_COMMAND_SAVE: walker->slots[request->slot] = walker->height; break;
        case BMC_COMMAND_RESTORE: walker->height = walker->slots[request->slot], walker->random = request->seed; break;
        default: return 1;
    }
    report->score = walker->height, report->time = 1;
    report->in_a = walker->height == 0, report->in_b = walker->height >= WELL_END;
    report->product = walker->height > WELL_END ? LONG_STEP : SHORT_STEP;
    return 0;
}

#endif
