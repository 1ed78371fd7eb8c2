//! The one error type.

use core::fmt;

use super::message::Message;

/// What kind of thing went wrong. The numbers are the C status codes, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value is outside its allowed range.
    Argument = -1,
    /// Memory is null, too short, misaligned or overlapping, or a size overflows.
    Memory = -2,
    /// The call does not fit the state that the run is in.
    Order = -3,
    /// The processor, or this way of bringing a system, cannot do what was asked.
    Unsupported = -4,
    /// The host's system or engine reported a failure, or did not do as it was asked.
    Host = -5,
    /// A score was NaN, or a path blew up.
    NotFinite = -6,
    /// A checkpoint is truncated or damaged.
    Corrupt = -7,
    /// A checkpoint or struct comes from a newer release.
    Version = -8,
    /// A checkpoint belongs to another problem, or to other options.
    Mismatch = -9,
    /// A merge would count a repeat twice.
    Duplicate = -10,
}

/// A failed call. It displays as a sentence that names the cause. The run is as it was before the
/// sweep or call that failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    message: Message,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: Message) -> Self {
        Self { kind, message }
    }

    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(out)
    }
}

impl core::error::Error for Error {}

pub type Result<T> = core::result::Result<T, Error>;

macro_rules! error {
    ($kind:ident, $($message:tt)*) => {
        $crate::base::error::Error::new(
            $crate::base::error::ErrorKind::$kind,
            $crate::base::message::message!($($message)*),
        )
    };
}

/// Keeps the branch that calls it out of the way of the usual one.
#[cold]
#[inline]
pub fn unlikely() {}

/// Returns an error unless the condition holds. A comparison with NaN does not hold.
macro_rules! ensure {
    ($condition:expr, $($error:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            $crate::base::error::unlikely();
            return Err($crate::base::error::error!($($error)*));
        }
    };
}
pub(crate) use {ensure, error};
