// The yardstick: Crooks-Chandler moves on the cold double well in plain scalar C++, with the standard library's
// generator. Prints nanoseconds a step.
#include "baseline.hpp"

#include <cstdio>
#include <cstdlib>

int main(int argc, char **argv) { std::printf("%.4f\n", baseline_ns(argc > 1 ? std::atol(argv[1]) : 50000)); }
