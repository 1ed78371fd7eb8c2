//! The floating-point environment at the border.
//!
//! The kernel needs the default one: it relies on quiet infinities and NaNs, and its bits on rounding to
//! nearest. A host may have enabled traps or flush-to-zero, before a call or inside a callback. So a call
//! switches to the default on entry, and to the environment that it came from for each callback and on return.
//!
//! Rust lets the controls change only inside one block of assembly that also restores them (see the docs of
//! `_mm_setcsr`). So each crossing is one such block, with the call inside it.

#[cfg_attr(all(target_arch = "x86_64", target_feature = "sse2", not(windows)), path = "x86_64.rs")]
#[cfg_attr(all(target_arch = "aarch64", target_feature = "neon", not(windows)), path = "aarch64.rs")]
mod border;

use core::ffi::c_void;

/// The controls and flags with which the host entered.
#[derive(Clone, Copy, Default)]
pub struct Environment(border::Registers);

impl Environment {
    /// Runs `work` in the default environment, and tells it the host's.
    pub fn shield(work: &mut impl FnMut(Self) -> i32) -> i32 {
        Self::cross(&mut |host| work(Self(border::complete(host))))
    }

    /// The same for work that calls nothing back, and so need not know all of the host's.
    #[inline(always)]
    pub fn shield_briefly(work: &mut impl FnMut() -> i32) -> i32 {
        Self::cross(&mut |_| work())
    }

    #[inline(always)]
    fn cross<F: FnMut(border::Registers) -> i32>(work: &mut F) -> i32 {
        unsafe extern "C" fn run<F: FnMut(border::Registers) -> i32>(
            work: *mut c_void,
            host: border::Registers,
        ) -> i32 {
            // SAFETY: `work` is the pointer that `cross` made below.
            unsafe { (*work.cast::<F>())(host) }
        }
        // SAFETY: `enter` only hands the pointer on to `run`.
        unsafe { border::enter((&raw mut *work).cast(), run::<F>) }
    }

    /// Calls the host's `callback` with a tuple of arguments, in this environment. Whatever the callback changes
    /// in the environment ends with it.
    ///
    /// # Safety
    /// As for calling `callback` directly.
    #[inline]
    pub unsafe fn call<A>(self, callback: impl Callback<A>, arguments: A) -> i32 {
        // SAFETY: passed on from the caller.
        unsafe { callback.call_in(self, arguments) }
    }
}

/// A C function that takes up to eight [`Word`]s and returns an `i32`. Real numbers go by pointer.
pub trait Callback<Arguments> {
    unsafe fn call_in(self, host: Environment, arguments: Arguments) -> i32;
}

/// An argument that C passes in one integer register, or one slot of the stack, on a 64-bit processor.
pub trait Word: Copy {
    fn bits(self) -> u64;
}

macro_rules! words {
    ($($(<$T:ident>)? for $Type:ty: |$value:ident| $bits:expr;)*) => {$(
        impl$(<$T>)? Word for $Type {
            fn bits(self) -> u64 {
                let $value = self;
                $bits
            }
        }
    )*};
}
words! {
    for i32: |value| value as u64;
    for u64: |value| value;
    for usize: |value| value as u64;
    <T> for *const T: |pointer| pointer.expose_provenance() as u64;
    <T> for *mut T: |pointer| pointer.expose_provenance() as u64;
}

macro_rules! callbacks {
    () => {};
    ($First:ident $first:ident $($Rest:ident $rest:ident)*) => {
        impl<$First: Word, $($Rest: Word),*> Callback<($First, $($Rest),*)>
            for unsafe extern "C" fn($First, $($Rest),*) -> i32
        {
            #[inline]
            unsafe fn call_in(self, host: Environment, ($first, $($rest),*): ($First, $($Rest),*)) -> i32 {
                let (given, mut words) = ([$first.bits(), $($rest.bits()),*], [0; 8]);
                words[..given.len()].copy_from_slice(&given);
                // SAFETY: the caller vouches for the call. C lets a function be passed words that it does not take.
                unsafe {
                    match border::CALL_BACK {
                        Some(call_back) => call_back(&words, self as *const c_void, host.0),
                        None => self($first, $($rest),*),
                    }
                }
            }
        }
        callbacks!($($Rest $rest)*);
    };
}
callbacks!(A a B b C c D d E e F f G g H h);
