// Prints the number of each SIMD level that this processor can run.
#include <bifurcation.h>
#include <stdio.h>

int main(void) {
    for (int simd = BMC_SIMD_AUTO; simd <= BMC_SIMD_AVX512; ++simd) {
        if (bmc_simd_available(simd)) printf("%d\n", simd);
    }
    return !bmc_simd_available(BMC_SIMD_PORTABLE);
}
