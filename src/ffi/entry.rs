//! What every function does on its way in and out.

use core::ffi::c_char;
use core::fmt::{Display, Write};

use super::float_environment::Environment;
use crate::base::error::Result;

/// The room for a message, with its terminating NUL.
pub const BMC_MESSAGE_LENGTH: usize = 380;

/// An error or a warning. This struct never grows, and has no `size`.
#[repr(C)]
pub struct bmc_message {
    /// A BMC_ERROR_ or BMC_WARNING_ code.
    pub code: i32,
    /// One sentence, ending in NUL.
    pub text: [c_char; BMC_MESSAGE_LENGTH],
}

/// # Safety
/// `out` is null, or points to room for a message, at any alignment.
#[inline(never)]
pub unsafe fn write_message(out: *mut bmc_message, code: i32, text: &dyn Display) {
    if out.is_null() {
        return;
    }
    let mut line = heapless::String::<{ BMC_MESSAGE_LENGTH - 1 }>::new();
    // A sentence that does not fit is cut short.
    let _ = write!(line, "{text}");
    // SAFETY: the caller vouches for `out`; `line` and its NUL fit in `text`.
    unsafe {
        (&raw mut (*out).code).write_unaligned(code);
        let text = (&raw mut (*out).text).cast::<u8>();
        text.write_bytes(0, BMC_MESSAGE_LENGTH);
        text.copy_from(line.as_ptr(), line.len());
    }
}

/// Runs `work` in the default floating-point environment, and turns its error into a status and a message.
///
/// # Safety
/// As for [`write_message`].
#[inline(never)]
pub unsafe fn enter(error: *mut bmc_message, work: &mut dyn FnMut(Environment) -> Result<i32>) -> i32 {
    Environment::shield(&mut |host| {
        work(host).unwrap_or_else(|failure| {
            // SAFETY: passed on from the caller.
            unsafe { write_message(error, failure.kind() as i32, &failure) };
            failure.kind() as i32
        })
    })
}

/// What a function returns when it does not fail.
pub trait Outcome {
    fn code(self) -> i32;
}

impl Outcome for () {
    fn code(self) -> i32 {
        super::BMC_OK
    }
}

impl Outcome for crate::Status {
    fn code(self) -> i32 {
        self as i32
    }
}

/// The body of an exported function. The body may use the raw pointers that the host passed, and `?`.
macro_rules! entry {
    ($error:ident, |$run:ident| $body:expr) => {
        entry!($error, @|host| {
            let mut guard = $crate::ffi::handle::Guard::take($run, host)?;
            let $run = guard.run();
            $body
        })
    };
    ($error:ident, @|$host:pat_param| $body:expr) => {
        // SAFETY: the host keeps to the contract at the top of the header: each pointer is null or points to
        // as much as its count says, for the length of the call. Null and misaligned ones are refused.
        unsafe {
            $crate::ffi::entry::enter($error, &mut |$host| {
                let outcome: $crate::base::error::Result<_> = $body;
                outcome.map($crate::ffi::entry::Outcome::code)
            })
        }
    };
    ($error:ident, $body:expr) => {
        entry!($error, @|_| $body)
    };
}
pub(super) use entry;
