//! The border on x86-64, with the System V calling convention.
//!
//! MXCSR is written only if it has to change, which is rare, since a write is slow. The `.cfi` lines let a
//! debugger see through these frames.

use core::arch::naked_asm;
use core::ffi::c_void;

/// MXCSR: six flags, and above them the controls.
pub type Registers = u32;

/// Loads MXCSR with the value in edx, unless it holds that. Clobbers `[rsp]`.
macro_rules! install_edx {
    () => {
        "stmxcsr [rsp]
         cmp edx, [rsp]
         je 2f
         mov [rsp], edx
         ldmxcsr [rsp]
         2:"
    };
}

/// Loads MXCSR with the default controls, and leaves its earlier value in esi. Clobbers edx and `[rsp]`.
macro_rules! install_default {
    () => {
        "stmxcsr [rsp]
         mov esi, [rsp]
         mov edx, esi
         and edx, 0x3f
         or edx, 0x1f80
         cmp edx, esi
         je 2f
         mov [rsp], edx
         ldmxcsr [rsp]
         2:"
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
        install_default!(),
        "mov [rsp + 4], esi",
        "call rax",
        "mov edx, [rsp + 4]",
        install_edx!(),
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
    // The frame: 32 bytes for the last two arguments or for scratch, then the x87 control and status words.
    naked_asm!(
        ".cfi_startproc",
        "sub rsp, 40",
        ".cfi_adjust_cfa_offset 40",
        "fnstcw [rsp + 32]",
        "fnstsw [rsp + 34]",
        install_edx!(),
        "mov r11, rsi",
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
        install_default!(),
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
