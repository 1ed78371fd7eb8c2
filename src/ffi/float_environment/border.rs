//! The border on any other target. The host must keep to the default environment, if there is any other.

use core::ffi::c_void;

pub type Registers = u32;

/// `enter` has read all that there is.
pub fn complete(host: Registers) -> Registers {
    host
}

pub unsafe fn enter(context: *mut c_void, work: unsafe extern "C" fn(*mut c_void, Registers) -> i32) -> i32 {
    // SAFETY: passed on from the caller.
    unsafe { work(context, 0) }
}

/// Callbacks are called directly.
pub const CALL_BACK: Option<unsafe extern "C" fn(&[u64; 8], *const c_void, Registers) -> i32> = None;
