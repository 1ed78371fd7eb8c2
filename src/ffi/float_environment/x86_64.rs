//! The border on x86-64, with the System V calling convention.
//!
//! MXCSR is read once a call and otherwise just written, since a write is cheaper than a read to compare with.
//! The `.cfi` lines let a debugger see through these frames.

use core::arch::{asm, naked_asm};
use core::ffi::c_void;

/// In the low half MXCSR: six flags, and above them the controls. Then the x87 control and status words.
pub type Registers = u64;

/// Adds the x87 words to what `enter` has read. Only callbacks need them, and they are slow to read.
pub fn complete(host: Registers) -> Registers {
    let mut words = [0u16; 2];
    // SAFETY: the two instructions only write `words`.
    unsafe {
        asm!("fnstcw [{0}]", "fnstsw [{0} + 2]", in(reg) &raw mut words, options(nostack, preserves_flags))
    };
    host | u64::from(words[0]) << 32 | u64::from(words[1]) << 48
}

/// Puts esi's flags with the default controls in ecx and at an address.
/// Keeping the flags spares raising them again.
macro_rules! store_default {
    ($address:literal) => {
        concat!("mov ecx, esi\n and ecx, 0x3f\n or ecx, 0x1f80\n mov ", $address, ", ecx")
    };
}

/// Calls `work(context, the host's registers)` under the default controls, and then restores the registers.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(
    context: *mut c_void,
    work: unsafe extern "C" fn(*mut c_void, Registers) -> i32,
) -> i32 {
    naked_asm!(
        ".cfi_startproc",
        "sub rsp, 8",
        ".cfi_adjust_cfa_offset 8",
        "mov rax, rsi",
        "stmxcsr [rsp]",
        "mov esi, [rsp]",
        store_default!("[rsp + 4]"),
        "cmp ecx, esi",
        "je 2f",
        "ldmxcsr [rsp + 4]",
        "2:",
        "call rax",
        "ldmxcsr [rsp]",
        "add rsp, 8",
        ".cfi_adjust_cfa_offset -8",
        "ret",
        ".cfi_endproc",
    )
}

pub const CALL_BACK: Option<unsafe extern "C" fn(&[u64; 8], *const c_void, Registers) -> i32> =
    Some(call_back);

/// Calls `callback(words...)` with the host's registers, and then restores the default controls.
///
/// The library never uses the x87 unit. But `fenv.h` sets it along with MXCSR and reads the settings from it, so
/// what the callback changed there is undone too.
#[unsafe(naked)]
unsafe extern "C" fn call_back(words: &[u64; 8], callback: *const c_void, host: Registers) -> i32 {
    // The frame: 32 bytes for the last two arguments or for scratch, the x87 control and status words,
    // and the MXCSR to come back to.
    naked_asm!(
        ".cfi_startproc",
        "sub rsp, 40",
        ".cfi_adjust_cfa_offset 40",
        "mov r11, rsi",
        "mov esi, edx",
        "shr rdx, 32",
        "mov [rsp + 32], edx",
        store_default!("[rsp + 36]"),
        "mov [rsp + 16], esi",
        "ldmxcsr [rsp + 16]",
        "mov rax, [rdi + 48]",
        "mov [rsp], rax",
        "mov rax, [rdi + 56]",
        "mov [rsp + 8], rax",
        "mov r9, [rdi + 40]",
        "mov r8, [rdi + 32]",
        "mov rcx, [rdi + 24]",
        "mov rdx, [rdi + 16]",
        "mov rsi, [rdi + 8]",
        "mov rdi, [rdi]",
        "call r11",
        "ldmxcsr [rsp + 36]",
        "fnstcw [rsp]",
        "fnstsw [rsp + 2]",
        "mov cx, [rsp + 32]",
        "mov dx, [rsp + 34]",
        "cmp cx, [rsp]",
        "jne 3f",
        // The flags are the low byte of the status word.
        "cmp dl, [rsp + 2]",
        "je 4f",
        "3:",
        "fnstenv [rsp]",
        "mov [rsp], cx",
        "mov [rsp + 4], dl",
        "fldenv [rsp]",
        "4:",
        "add rsp, 40",
        ".cfi_adjust_cfa_offset -40",
        "ret",
        ".cfi_endproc",
    )
}
