/* A Cortex-M4 with 64 KiB of RAM. The link fails if that, or the library's share of flash, is overrun. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 64K
}
ENTRY(reset)

SECTIONS {
    .vectors : { LONG(stack_end) KEEP(*(.vectors)) } > FLASH
    .library : { *libbifurcation.a:*(.text* .rodata*) } > FLASH
    .text : { *(.text* .rodata*) } > FLASH

    /* The stack comes first, so that an overflow leaves RAM and spoils no data. */
    .stack (NOLOAD) : { stack_start = .; . += DEFINED(stack_bytes) ? stack_bytes : 4K; stack_end = .; } > RAM
    .bss (NOLOAD) : { bss_start = .; *(.bss* COMMON) . = ALIGN(4); bss_end = .; } > RAM
    .data : { *(.data*) } > RAM

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

flash_bytes = ADDR(.text) + SIZEOF(.text) - ORIGIN(FLASH);
ASSERT(SIZEOF(.library) <= (DEFINED(library_bytes) ? library_bytes : 120K), "the library takes too much flash")
ASSERT(SIZEOF(.data) == 0, "the start-up code does not initialise .data")
