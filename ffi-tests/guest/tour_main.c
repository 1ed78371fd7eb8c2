// Prints the tour's hash. Valgrind objects to that if any result depends on uninitialised memory.
#include <inttypes.h>
#include <stdio.h>

#include "tour.h"

int main(void) { printf("%016" PRIx64 "\n", tour(NULL)); }
