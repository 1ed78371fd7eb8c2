#include "board.h"

#include "processor.h"

// From board.ld.
extern uint32_t stack_start[], stack_end[], bss_start[], bss_end[];
extern const char flash_bytes[];

int main(void);

enum { WRITE_TEXT = 0x04, EXIT = 0x18, EXIT_SUCCEEDED = 0x20026, EXIT_FAILED = 0x20023 };

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

void board_print(const char *text) { semihost(WRITE_TEXT, (uintptr_t)text); }

// newlib's printf would bring in malloc.
void board_print_number(double value, int places) {
    char text[24] = {0}, *first = text + sizeof text - 1;
    if (value < 0) board_print("-"), value = -value;
    for (int place = 0; place < places; ++place) value *= 10;
    for (uint64_t rest = (uint64_t)(value + 0.5); rest > 0 || places >= 0; rest /= 10) {
        *--first = (char)('0' + rest % 10);
        if (--places == 0) *--first = '.';
    }
    board_print(first);
}

static void print_bytes(const char *name, uintptr_t bytes) {
    board_print(name), board_print_number(bytes, 0), board_print(" bytes\n");
}

void board_exit(int status) {
    print_bytes("flash, the whole image: ", (uintptr_t)flash_bytes);
    print_bytes("RAM, with the whole stack: ", (uintptr_t)bss_end - (uintptr_t)stack_start);
    print_bytes("stack used: ", stack_used(stack_start, stack_end));
    for (;;) semihost(EXIT, status == 0 && stack_start[0] == PAINT ? EXIT_SUCCEEDED : EXIT_FAILED);
}

void reset(void) {
    enable_fpu();
    for (uint32_t *word = bss_start; word < bss_end; ++word) *word = 0;
    paint_stack(stack_start);
    board_exit(main());
}

static void fault(void) { board_print("fault\n"), board_exit(1); }

// Reset, NMI and hard fault. board.ld puts the initial stack pointer before them.
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {reset, fault, fault};
