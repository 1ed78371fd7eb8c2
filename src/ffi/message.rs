//! A sentence for the host.

use core::ffi::c_char;
use core::fmt::{Display, Write};

use super::memory::span;
use crate::Warning;
use crate::base::error::{Result, error};

/// The room for a message, with its terminating NUL.
pub const BMC_MESSAGE_LENGTH: usize = 380;

/// An error, a warning or a finding. This struct never grows, and has no `size`.
#[repr(C)]
pub struct bmc_message {
    /// A BMC_ERROR_, BMC_WARNING_ or BMC_SLOPE_ code.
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

/// Writes the warning with this `index`.
///
/// # Safety
/// `out` is null, misaligned, or points to room for a message.
pub unsafe fn write_warning(
    out: *mut bmc_message,
    index: usize,
    warnings: &mut dyn Iterator<Item = Warning>,
) -> Result<()> {
    span("warning", out, 1)?;
    let mut count = 0usize;
    let found = warnings.inspect(|_| count += 1).nth(index);
    let found = found.ok_or(error!(Argument, "index = {}: must be below {}", index, count))?;
    // SAFETY: passed on from the caller.
    unsafe { write_message(out, found.kind() as i32, &found) };
    Ok(())
}
