//! What every function does on its way in and out.

use super::codes::BMC_OK;
use super::float_environment::Environment;
use super::message::{bmc_message, write_message};
use crate::base::error::Result;

/// Runs `work` in the default floating-point environment, and turns its error into a status and a message.
///
/// # Safety
/// As for [`write_message`].
#[inline(never)]
pub unsafe fn enter(error: *mut bmc_message, work: &mut dyn FnMut(Environment) -> Result<i32>) -> i32 {
    // SAFETY: passed on from the caller.
    Environment::shield(&mut |host| unsafe { code(error, work(host)) })
}

/// [`enter`] for the few calls that are made for every leg, and that never call back.
///
/// # Safety
/// As for [`write_message`].
#[inline(always)]
pub unsafe fn enter_briefly<T: Outcome>(error: *mut bmc_message, mut work: impl FnMut() -> Result<T>) -> i32 {
    // SAFETY: passed on from the caller.
    Environment::shield_briefly(&mut move || unsafe { code(error, work().map(T::code)) })
}

/// # Safety
/// As for [`write_message`].
#[inline(always)]
unsafe fn code(error: *mut bmc_message, outcome: Result<i32>) -> i32 {
    match &outcome {
        Ok(code) => *code,
        Err(failure) => {
            // SAFETY: passed on from the caller.
            unsafe { write_message(error, failure.kind() as i32, failure) };
            failure.kind() as i32
        }
    }
}

/// What a function returns when it does not fail.
pub trait Outcome {
    fn code(self) -> i32;
}

impl Outcome for () {
    fn code(self) -> i32 {
        BMC_OK
    }
}

impl Outcome for crate::Status {
    fn code(self) -> i32 {
        self as i32
    }
}

/// The body of an exported function. The body may use the raw pointers that the host passed, and `?`.
///
/// - `entry!(error, body)` has no run.
/// - `entry!(error, |run| body)` turns `run`, a handle of any kind, into the run behind it.
/// - `entry!(error, |run, host| body)` also has the host's [`Environment`], for calling back.
/// - `entry!(error, @|host| body)` is for a body that must let go of its run at times.
macro_rules! entry {
    ($error:ident, |$run:ident| $body:expr) => {
        entry!($error, |$run, host| $body)
    };
    ($error:ident, |$run:ident, $host:ident| $body:expr) => {
        entry!($error, @|$host| {
            let mut guard = $crate::ffi::handle::Guard::take($run, $host)?;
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
