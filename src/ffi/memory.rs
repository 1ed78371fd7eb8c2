//! From the host's pointers to references.
//!
//! Each function here is unsafe for the same reason: a pointer that passes the checks must really point to
//! that much memory, which nothing else writes during the call.

use crate::base::error::{Result, ensure, error};

/// A piece of the host's memory that has passed the checks.
#[derive(Clone, Copy)]
pub struct Span {
    name: &'static str,
    start: usize,
    bytes: usize,
}

#[inline(never)]
fn check(name: &'static str, start: usize, count: usize, size: usize, align: usize) -> Result<Span> {
    ensure!(start != 0, Memory, "{} is null: it is required here", name);
    // An alignment is a power of two. A division here would be the dearest part of a short call.
    let excess = start & (align - 1);
    ensure!(
        excess == 0,
        Memory,
        "{} is misaligned by {}: its address must be a multiple of {}",
        name,
        excess,
        align
    );
    let bytes = count
        .checked_mul(size)
        .filter(|&bytes| bytes <= isize::MAX as usize && start.checked_add(bytes).is_some());
    let bytes = bytes.ok_or(error!(
        Memory,
        "{} would hold {} x {} bytes: must be at most {}",
        name,
        count,
        size,
        isize::MAX as usize
    ))?;
    Ok(Span { name, start, bytes })
}

/// Whether [`span`] accepts one value there.
#[inline(always)]
pub fn holds_one<T>(pointer: *const T) -> bool {
    !pointer.is_null() && pointer.is_aligned() && pointer.addr().checked_add(size_of::<T>()).is_some()
}

/// Checks an array. One of no values may be null.
pub fn span<T>(name: &'static str, pointer: *const T, count: usize) -> Result<Span> {
    match count {
        0 => Ok(Span { name, start: 0, bytes: 0 }),
        _ => check(name, pointer.addr(), count, size_of::<T>(), align_of::<T>()),
    }
}

pub unsafe fn input<'a, T>(name: &'static str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    span(name, pointer, count)?;
    // SAFETY: checked above, and vouched for by the caller.
    Ok(if count == 0 { &[] } else { unsafe { core::slice::from_raw_parts(pointer, count) } })
}

/// An input that is absent if null.
pub unsafe fn optional<'a, T>(
    name: &'static str,
    pointer: *const T,
    count: usize,
) -> Result<Option<&'a [T]>> {
    // SAFETY: passed on from the caller.
    (!pointer.is_null()).then(|| unsafe { input(name, pointer, count) }).transpose()
}

/// An array to write, which must overlap none of `others`.
pub unsafe fn output<'a, T>(
    name: &'static str,
    pointer: *mut T,
    count: usize,
    others: &[&[f64]],
) -> Result<&'a mut [T]> {
    let own = span(name, pointer, count)?;
    for other in others {
        let start = other.as_ptr().addr();
        let is_apart = own.bytes == 0
            || other.is_empty()
            || own.start + own.bytes <= start
            || start + size_of_val(*other) <= own.start;
        ensure!(is_apart, Memory, "{} overlaps another array: they must be apart", own.name);
    }
    // SAFETY: checked above, and vouched for by the caller.
    Ok(if count == 0 { &mut [] } else { unsafe { core::slice::from_raw_parts_mut(pointer, count) } })
}

/// One value to write. It may be uninitialised.
pub unsafe fn slot<'a, T>(name: &'static str, pointer: *mut T) -> Result<&'a mut core::mem::MaybeUninit<T>> {
    span(name, pointer, 1)?;
    // SAFETY: checked above, and vouched for by the caller.
    Ok(unsafe { &mut *pointer.cast() })
}

/// The product of sizes, saturating so that [`span`] refuses an overflow.
pub fn area(rows: usize, lanes: usize) -> usize {
    rows.saturating_mul(lanes)
}

/// An array whose absence has a meaning. A pointer without a count is surely a slip.
pub unsafe fn counted<'a>(name: &'static str, pointer: *const f64, count: usize) -> Result<&'a [f64]> {
    ensure!(
        pointer.is_null() || count > 0,
        Argument,
        "{} is given with a count of 0: give the count too, or NULL",
        name
    );
    // SAFETY: passed on from the caller.
    unsafe { input(name, pointer, count) }
}
