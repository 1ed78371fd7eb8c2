// Nucleation in the Ising model: build/ising FIELD REL_ERROR. The lattice is 45 x 45 and periodic, with J = 0.65 and
// the field in units of k_B T. A leg is one sweep of random-site Metropolis, and the score is the number of up spins.
#include <math.h>

#include "example.h"

enum { SIDE = 45, SITES = SIDE * SIDE };

// A site holds 1 if its spin is up, plus 2 for each up neighbour: all that its chance of flipping depends on.
typedef struct {
    uint8_t sites[SITES];
    int up;
} lattice;

static lattice now, slots[BMC_DEFAULT_SLOTS];
static uint64_t flips_below[10], random_state;

static void flip(int site) {
    const int row = site / SIDE, column = site % SIDE, change = now.sites[site] & 1 ? -1 : 1;
    const int neighbours[] = {(site + SIDE) % SITES, (site + SITES - SIDE) % SITES, row * SIDE + (column + 1) % SIDE,
                              row * SIDE + (column + SIDE - 1) % SIDE};
    for (int i = 0; i < 4; ++i) now.sites[neighbours[i]] += (uint8_t)(2 * change);
    now.sites[site] ^= 1, now.up += change;
}

// One number from SplitMix64 for each attempt: its high half picks the site, and its low half decides.
static void sweep(void) {
    uint64_t counter = random_state;
    for (int attempt = 0; attempt < SITES; ++attempt) {
        uint64_t bits = counter += 0x9e3779b97f4a7c15;
        bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9, bits = (bits ^ bits >> 27) * 0x94d049bb133111eb, bits ^= bits >> 31;
        const int site = (int)((bits >> 32) * SITES >> 32);
        if ((uint32_t)bits < flips_below[now.sites[site]]) flip(site);
    }
    random_state = counter;
}

static int32_t engine(void *user_data, const bmc_request *request, bmc_report *report) {
    (void)user_data;
    if (request->command == BMC_COMMAND_ADVANCE) sweep();
    if (request->command == BMC_COMMAND_SAVE) slots[request->slot] = now;
    if (request->command == BMC_COMMAND_RESTORE) now = slots[request->slot], random_state = request->seed;
    report->score = now.up, report->in_a = now.up < 24, report->in_b = now.up >= 700;
    report->time = SITES;  // So that the rate is for one sweep and one site.
    return 0;
}

int main(int argc, char **argv) {
    char *rest[2] = {"", ""};
    const double field = argc == 3 ? strtod(argv[1], &rest[0]) : 0, rel_error = argc == 3 ? strtod(argv[2], &rest[1]) : 0;
    if (*rest[0] || *rest[1] || !(field > 0 && rel_error > 0))
        return fputs("usage: ising FIELD REL_ERROR, both above 0, such as 0.1 0.15\n", stderr), 2;
    for (int site = 0; site < 10; ++site) {
        const double cost = (site & 1 ? 2 : -2) * (0.65 * (site / 2 * 2 - 4) + field);
        flips_below[site] = (uint64_t)(0x1p32 * fmin(1, exp(-cost)));
    }

    void *workspace;
    bmc_passage *passage = start_passage(NULL, &(bmc_goal){.size = sizeof(bmc_goal), .rel_error = rel_error}, &workspace);
    check(bmc_passage_solve(passage, engine, NULL, NULL, &error));
    const int verdict = print_rate(passage);
    free(workspace);
    return verdict;
}
