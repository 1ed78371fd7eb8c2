//! Structs that begin with their own `size`, so that a host built against an earlier header keeps working.

use core::mem::MaybeUninit;

use super::memory::{holds_one, span};
use crate::base::error::{Result, ensure};

/// # Safety
/// The struct is `repr(C)` and begins with `size: usize`, and zero is a value of every field. Each earlier size
/// is the offset of one of its later fields.
pub unsafe trait Growing {
    /// The sizes that earlier releases gave it.
    const EARLIER_SIZES: &[usize];
}

/// The size of the host's struct, if some release had it.
///
/// # Safety
/// `pointer` is null, misaligned, or points to a struct with its `size` set.
unsafe fn size_at<T: Growing>(name: &'static str, pointer: *const T) -> Result<usize> {
    span(name, pointer, 1)?;
    // SAFETY: the struct begins with a `usize`.
    let given = unsafe { pointer.cast::<usize>().read() };
    if given != size_of::<T>() {
        check_earlier(name, given, size_of::<T>(), T::EARLIER_SIZES)?;
    }
    Ok(given)
}

#[inline(never)]
fn check_earlier(name: &'static str, given: usize, own: usize, earlier: &[usize]) -> Result<()> {
    ensure!(
        given <= own,
        Version,
        "{}.size = {}: this release knows {}; use BMC_INIT, and a library as new as the header",
        name,
        given,
        own
    );
    ensure!(
        earlier.contains(&given),
        Argument,
        "{}.size = {}: must be {}; initialise it with BMC_INIT",
        name,
        given,
        own
    );
    Ok(())
}

/// A copy of the host's struct, with zero in the fields that its release lacked.
///
/// # Safety
/// `pointer` is null, misaligned, or points to as many bytes as its `size` says.
pub unsafe fn read<T: Growing>(name: &'static str, pointer: *const T) -> Result<T> {
    let mut copy = MaybeUninit::<T>::zeroed();
    // SAFETY: the size is that of whole fields of a `T`, and zero is a value of the others.
    unsafe {
        let size = size_at(name, pointer)?;
        copy.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(pointer.cast(), size);
        Ok(copy.assume_init())
    }
}

/// Whether the host's struct is of this release, so that it can be used where it is.
///
/// # Safety
/// As for [`read`].
#[inline(always)]
pub unsafe fn is_current<T: Growing>(pointer: *const T) -> bool {
    // SAFETY: the struct begins with a `usize`.
    holds_one(pointer) && unsafe { pointer.cast::<usize>().read() } == size_of::<T>()
}

/// A struct of the host's to fill in. It is checked first, so that a refusal comes before any work.
pub struct Output<T> {
    pointer: *mut T,
    size: usize,
}

impl<T: Growing> Output<T> {
    /// # Safety
    /// As for [`read`], and the memory stays free to write while the output lives.
    pub unsafe fn new(name: &'static str, pointer: *mut T) -> Result<Self> {
        // SAFETY: passed on from the caller.
        Ok(Self { pointer, size: unsafe { size_at(name, pointer) }? })
    }

    /// Writes the fields that the host's release had. Its `size` stays as it was.
    pub fn write(&self, value: T) {
        // SAFETY: `new` found `size` bytes there, which is at most a `T` and at least its first field.
        unsafe {
            // A copy of a length known here is a few moves, where the other is a call.
            if T::EARLIER_SIZES.is_empty() || self.size == size_of::<T>() {
                self.pointer.write(value);
            } else {
                self.pointer.cast::<u8>().copy_from_nonoverlapping((&raw const value).cast(), self.size);
            }
            self.pointer.cast::<usize>().write(self.size);
        }
    }
}

/// Fills an [`Output`] from a Rust struct: the named fields as they are, and then those given.
macro_rules! fill {
    ($out:ident: $Struct:ident from $source:expr; $($same:ident)*; $($field:ident: $value:expr),*) => {{
        let source = $source;
        $out.write($Struct { size: 0, $($same: source.$same,)* $($field: $value),* });
        Ok(())
    }};
}

/// Implements [`Growing`]. After each struct come the first fields that later releases added, one for each.
macro_rules! growing {
    ($($Struct:ident $(grew at $($first:ident),+)?;)*) => {$(
        // SAFETY: these are plain C structs, and the assertion shows where `size` is.
        unsafe impl $crate::ffi::growth::Growing for $Struct {
            const EARLIER_SIZES: &[usize] = &[$($(core::mem::offset_of!($Struct, $first)),+)?];
        }
        const _: () = {
            assert!(core::mem::offset_of!($Struct, size) == 0);
            $($(assert!(
                core::mem::offset_of!($Struct, $first).is_multiple_of(align_of::<$Struct>()),
                "a new field lies in the padding of an earlier release: begin with a u64 or an f64"
            );)+)?
        };
    )*};
}
pub(super) use {fill, growing};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[repr(C)]
    #[derive(Clone, Copy, Debug, PartialEq)]
    struct Grown {
        size: usize,
        original: [u64; 2],
        second: u64,
        third: u64,
    }
    growing! { Grown grew at second, third; }

    /// The size of each release, and which of the two added fields it has.
    const RELEASES: [(usize, [bool; 2]); 3] = [(24, [false, false]), (32, [true, false]), (40, [true, true])];

    fn host(size: usize) -> Grown {
        Grown { size, original: [1, 2], second: 3, third: 4 }
    }

    #[test]
    fn fields_that_the_host_lacks_are_read_as_zero() {
        for (size, has) in RELEASES {
            // SAFETY: the whole struct is there.
            let copy = unsafe { read("grown", &host(size)) }.unwrap();
            let (second, third) = (if has[0] { 3 } else { 0 }, if has[1] { 4 } else { 0 });
            assert_eq!(copy, Grown { second, third, ..host(size) });
        }
    }

    #[test]
    fn fields_that_the_host_lacks_are_not_written() {
        for (size, has) in RELEASES {
            let mut out = host(size);
            // SAFETY: the whole struct is there.
            let output = unsafe { Output::new("grown", &raw mut out) }.unwrap();
            output.write(Grown { size: 0, original: [5, 6], second: 7, third: 8 });
            let (second, third) = (if has[0] { 7 } else { 3 }, if has[1] { 8 } else { 4 });
            assert_eq!(out, Grown { size, original: [5, 6], second, third });
        }
    }

    #[test]
    fn a_size_that_no_release_had_is_refused() {
        for size in (0..64).filter(|&size| RELEASES.iter().all(|release| release.0 != size)) {
            let kind = Some(if size > 40 { ErrorKind::Version } else { ErrorKind::Argument });
            // SAFETY: the whole struct is there.
            let errors =
                unsafe { [read("grown", &host(size)).err(), Output::new("grown", &mut host(size)).err()] };
            assert_eq!(errors.map(|error| error.map(|error| error.kind())), [kind; 2], "size {size}");
        }
    }
}
