// What the firmware needs of its board: here, qemu's mps2-an386 with a semihosting console.
#ifndef BOARD_H
#define BOARD_H

void board_print(const char *text);

// Prints a number to so many decimal places.
void board_print_number(double value, int places);

// Prints the flash, RAM and stack that were used, and stops the board.
_Noreturn void board_exit(int status);

#endif
