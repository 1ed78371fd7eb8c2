// The FPU and the stack of a Cortex-M.
#ifndef PROCESSOR_H
#define PROCESSOR_H

#include <stdint.h>

// The hard-float ABI passes doubles in the FPU's registers, and the FPU is off after a reset.
static inline void enable_fpu(void) {
    *(volatile uint32_t *)0xe000ed88 |= 0xfu << 20;
    __asm__ volatile("dsb; isb" ::: "memory");
}

// The stack is measured by painting what is free, and seeing later how much of the paint is left. A frame of
// their own would disturb these functions.
#define PAINT 0xc5a3e971u
#define FRAMELESS __attribute__((always_inline)) static inline

FRAMELESS uint32_t *stack_pointer(void) {
    uint32_t *pointer;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

FRAMELESS void paint_stack(volatile uint32_t *bottom) {
    while (bottom < stack_pointer()) *bottom++ = PAINT;
}

FRAMELESS uint32_t stack_used(const volatile uint32_t *bottom, const uint32_t *top) {
    while (bottom < top && *bottom == PAINT) ++bottom;
    return 4 * (uint32_t)(top - bottom);
}

#endif
