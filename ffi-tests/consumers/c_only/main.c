// Succeeds if a step in the potential x^2 / 2 comes out as it does by hand.
#include <bifurcation.h>

int main(void) {
    const bmc_sde sde = {.size = sizeof sde, .potential = (double[]){0, 0, 0.5}, .potential_count = 3,
                         .eps = 1, .dt = 0.25};
    const double x = 1, noise = 3;
    double next;
    return bmc_sde_step(&sde, 1, &x, NULL, &noise, &next, NULL) != BMC_OK || next != 1 - 0.25 + 0.5 * 3;
}
