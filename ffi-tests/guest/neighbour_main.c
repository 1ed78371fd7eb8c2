// Two Rust static libraries in one program: both work, and each keeps its own panic handler.
#include <stdbool.h>
#include <stddef.h>

#include "tour.h"

bool neighbour_catches_its_panic(void);

int main(void) {
    tour(NULL);
    return !neighbour_catches_its_panic();
}
