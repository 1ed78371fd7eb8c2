// Prints the nanoseconds a step of `baseline MOVES`, which makes Crooks-Chandler moves on the cold double well in plain
// scalar C++ with the standard library's generator; or of `baseline STEPS floor`.
#include "baseline.hpp"

#include <cstdio>
#include <cstdlib>

int main(int argc, char **argv) {
    const long count = argc > 1 ? std::atol(argv[1]) : 50000;
    std::printf("%.4f\n", argc > 2 ? floor_ns(count) : baseline_ns(count));
}
