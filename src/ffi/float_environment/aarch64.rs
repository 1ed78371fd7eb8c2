//! The border on AArch64.
//!
//! A register is written only if it has to change, which is rare, since a write is slow. The `.cfi` lines let a
//! debugger see through these frames.

use core::arch::naked_asm;
use core::ffi::c_void;

/// FPCR, the controls, in the low half; and FPSR, the flags, in the high one. The default controls are 0.
pub type Registers = u64;

/// `enter` has read all that there is.
pub fn complete(host: Registers) -> Registers {
    host
}

/// Loads both registers from x2. Clobbers x9 and x10.
macro_rules! install_x2 {
    () => {
        "mov w9, w2
         mrs x10, fpcr
         cmp x9, x10
         b.eq 2f
         msr fpcr, x9
         2:
         lsr x9, x2, #32
         mrs x10, fpsr
         cmp x9, x10
         b.eq 2f
         msr fpsr, x9
         2:"
    };
}

/// Loads the default controls, and leaves the earlier ones in x9.
macro_rules! install_default {
    () => {
        "mrs x9, fpcr
         cbz x9, 2f
         msr fpcr, xzr
         2:"
    };
}

/// The body of a function, with `[sp, #16]` free to use.
macro_rules! with_frame {
    ($($line:expr),* $(,)?) => {
        naked_asm!(
            ".cfi_startproc",
            "stp x29, x30, [sp, #-32]!",
            ".cfi_def_cfa_offset 32",
            ".cfi_offset x29, -32",
            ".cfi_offset x30, -24",
            "mov x29, sp",
            $($line,)*
            "ldp x29, x30, [sp], #32",
            ".cfi_def_cfa_offset 0",
            ".cfi_restore x29",
            ".cfi_restore x30",
            "ret",
            ".cfi_endproc",
        )
    };
}

/// Calls `work(context, the host's registers)` under the default controls, and then restores the registers.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(
    context: *mut c_void,
    work: unsafe extern "C" fn(*mut c_void, Registers) -> i32,
) -> i32 {
    with_frame!(
        "mov x11, x1",
        install_default!(),
        "mrs x10, fpsr",
        "orr x1, x9, x10, lsl #32",
        "str x1, [sp, #16]",
        "blr x11",
        "ldr x2, [sp, #16]",
        install_x2!(),
    )
}

pub const CALL_BACK: Option<unsafe extern "C" fn(&[u64; 8], *const c_void, Registers) -> i32> =
    Some(call_back);

/// Calls `callback(words...)` with the host's registers, and then restores the default controls.
#[unsafe(naked)]
unsafe extern "C" fn call_back(words: &[u64; 8], callback: *const c_void, host: Registers) -> i32 {
    with_frame!(
        install_x2!(),
        "mov x11, x1",
        "ldp x6, x7, [x0, #48]",
        "ldp x4, x5, [x0, #32]",
        "ldp x2, x3, [x0, #16]",
        "ldp x0, x1, [x0]",
        "blr x11",
        install_default!(),
    )
}
