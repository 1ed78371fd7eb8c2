// An engine whose score is a PLUMED input, and which runs under the umbrella. It needs PLUMED: see docs/plumed.md.
//
// The second atom moves along x in U = (u^2 - 1)^2, where u = x - 3, by BAOAB. The first rests at the origin. This is
// the double well of the PyRETIS manual, whose rate is 2.56e-7.
#include <bifurcation/plumed.h>

#include "example.h"

static const double dt = 0.025, kt = 0.07, friction = 0.3;
enum { STEPS = 4, MOVING = 3 };

typedef struct {
    double positions[6], velocity;
} state;

static state now = {{0, 0, 0, 2, 0, 0}, 0}, slots[BMC_DEFAULT_SLOTS];
static double forces[6], score;
static bmc_plumed *plumed;
static const bmc_umbrella *umbrella;
static uint64_t random_state;

static double uniform(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return ((double)(random_state >> 11) + 0.5) * 0x1p-53;
}

static double thermal_velocity(void) {
    const double radius = sqrt(-2 * kt * log(uniform()));
    return radius * cos(6.283185307179586 * uniform());
}

// Without an umbrella, only the end of a leg needs PLUMED.
static void find_forces(int needs_score) {
    const double u = now.positions[MOVING] - 3;
    memset(forces, 0, sizeof forces);
    forces[MOVING] = 4 * u * (1 - u * u);
    if (umbrella || needs_score) check(bmc_plumed_push(plumed, now.positions, NULL, umbrella, kt, &score, forces, NULL, &error));
}

static double advance(void) {
    const double damping = exp(-friction * dt);
    for (int step = 1; step <= STEPS; ++step) {
        const double kicked = now.velocity + dt / 2 * forces[MOVING];
        const double mixed = damping * kicked + sqrt(1 - damping * damping) * thermal_velocity();
        now.positions[MOVING] += dt / 2 * (kicked + mixed);
        find_forces(step == STEPS);
        now.velocity = mixed + dt / 2 * forces[MOVING];
    }
    return STEPS * dt;
}

static int32_t engine(void *user_data, const bmc_request *request, bmc_report *report) {
    (void)user_data;
    switch (request->command) {
        case BMC_COMMAND_ADVANCE: report->time = advance(); break;
        case BMC_COMMAND_SAVE: slots[request->slot] = now; break;
        case BMC_COMMAND_RESTORE:
            now = slots[request->slot], random_state = request->seed, umbrella = request->umbrella;
            find_forces(1);
            break;
        case BMC_COMMAND_DRAW_VELOCITIES: now.velocity = thermal_velocity(); break;
        case BMC_COMMAND_REVERSE: now.velocity = -now.velocity; break;
        default: return 1;
    }
    report->score = score, report->in_a = score < 2.1, report->in_b = score > 4;
    return 0;
}

int main(void) {
    const bmc_plumed_options input = {
        .input = "UNITS LENGTH=A\n"
                 "bond: DISTANCE ATOMS=1,2\n",
        .label = "bond",
        .atoms = 2,
        .length_unit = 0.1,
    };
    check(bmc_plumed_open(&input, &plumed, &error));

    const bmc_passage_options options = {.size = sizeof options, .reversal = BMC_REVERSAL_VELOCITIES, .has_umbrella = 1};
    const bmc_goal goal = {.size = sizeof goal, .rel_error = 0.15};
    void *workspace;
    bmc_passage *passage = start_passage(&options, &goal, &workspace);
    check(bmc_passage_solve(passage, engine, NULL, NULL, &error));
    const int verdict = print_rate(passage);
    free(workspace);
    bmc_plumed_close(plumed);
    return verdict;
}
