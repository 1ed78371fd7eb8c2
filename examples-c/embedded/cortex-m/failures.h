// What a firmware does when the library fails.
#ifndef FAILURES_H
#define FAILURES_H

#include <bifurcation.h>

#include "board.h"

static bmc_message message;

// The library calls this if it panics, which no input should make it do. It must not return.
void bmc_on_panic(void) {
    board_print("panic in the library\n");
    board_exit(1);
}

static int32_t check(int32_t status) {
    if (status < 0) board_print(message.text), board_print("\n"), board_exit(1);
    return status;
}

#endif
