//! Run-time choice of instruction set.
//!
//! Every hot loop is written once, over [`Vector`], and compiled for each level. None uses a fused
//! multiply-add or reorders a sum, so all levels give the same bits.

pub mod native;
mod rows;
pub mod vector;

pub use self::rows::{column, column_mut};
pub use self::vector::Vector;
use super::error::{Result, ensure};

/// An instruction set for the hot loops. It changes the speed and never the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// The best that this processor has.
    #[default]
    Auto = 0,
    /// What the target always has: SSE2 on x86-64, NEON on AArch64, otherwise scalar code.
    Portable = 1,
    /// AVX2.
    Avx2 = 2,
    /// AVX-512 F, DQ and VL.
    Avx512 = 3,
}

impl Simd {
    pub(crate) const fn c_name(self) -> &'static core::ffi::CStr {
        match self {
            Self::Auto => c"auto",
            Self::Portable => c"portable",
            Self::Avx2 => c"avx2",
            Self::Avx512 => c"avx512",
        }
    }

    /// Whether this processor and its operating system can run this level.
    pub fn is_available(self) -> bool {
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        match self {
            Self::Auto | Self::Portable => true,
            Self::Avx2 => has_avx2::get(),
            Self::Avx512 => has_avx512::get(),
        }
        #[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
        matches!(self, Self::Auto | Self::Portable)
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
cpufeatures::new!(has_avx2, "avx2");
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
cpufeatures::new!(has_avx512, "avx512f", "avx512dq", "avx512vl");

/// A level that has been seen to be available.
#[derive(Clone, Copy, Debug)]
pub struct Cpu(Simd);

impl Cpu {
    pub fn new(simd: Simd) -> Result<Self> {
        let best = [Simd::Avx512, Simd::Avx2].into_iter().find(|level| level.is_available());
        let best = best.unwrap_or(Simd::Portable);
        let name = |simd: Simd| simd.c_name().to_str().unwrap_or_default();
        ensure!(
            simd.is_available(),
            Unsupported,
            "simd = {}: this processor has at most {}",
            name(simd),
            name(best)
        );
        Ok(Self(if simd == Simd::Auto { best } else { simd }))
    }

    pub fn level(self) -> Simd {
        self.0
    }
}

/// # Safety
/// The processor has AVX-512 F, DQ and VL.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[allow(unsafe_code)]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
pub unsafe fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// # Safety
/// The processor has AVX2.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[allow(unsafe_code)]
#[target_feature(enable = "avx2")]
pub unsafe fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Makes a closure `FnOnce` only. Otherwise it is called through a shim that is not inlined.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(work: F) -> F {
    work
}

#[inline(never)]
pub fn with_baseline<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Evaluates `$work`, compiled for the level of a [`Cpu`], with `$V` naming that level's [`Vector`].
/// Only what is inlined into `$work` gains. This macro alone may name the types in [`native`].
macro_rules! vectorized {
    ($cpu:expr, $work:expr) => {
        $crate::base::simd::vectorized!($cpu, _V => $work)
    };
    ($cpu:expr, $V:ident => $work:expr) => {{
        use $crate::base::simd as dispatch;
        match dispatch::Cpu::level($cpu) {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            dispatch::Simd::Avx512 => dispatch::vectorized!(@ with_avx512, Avx512, $V => $work),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            dispatch::Simd::Avx2 => dispatch::vectorized!(@ with_avx2, Avx2, $V => $work),
            _ => {
                type $V = dispatch::native::Baseline;
                dispatch::with_baseline(#[inline(always)] || $work)
            }
        }
    }};
    (@ $with:ident, $Native:ident, $V:ident => $work:expr) => {{
        type $V = dispatch::native::$Native;
        let work = dispatch::once(#[inline(always)] || $work);
        #[allow(unsafe_code)]
        // SAFETY: `Cpu::new` is the only constructor, and it saw this level on this processor.
        unsafe { dispatch::$with(work) }
    }};
}

/// Evaluates `$work` for tiles of lanes that cover `0..$lanes`: `$T` is the tile's [`Vector`] type and
/// `$first` its first lane.
///
/// A path is a serial recurrence down the rows of a `[row][lane]` buffer. A tile keeps it in registers,
/// with up to four vectors in flight. Targets without vectors take a lane at a time, in less code.
macro_rules! for_tiles {
    ($cpu:expr, $lanes:expr, $T:ident, $first:ident => $work:expr) => {
        $crate::base::simd::vectorized!($cpu, V => {
            use $crate::base::simd::vector::Tile;
            let (mut $first, lanes): (usize, usize) = (0, $lanes);
            while $first < lanes {
                $first += match if V::LANES == 1 { 0 } else { (lanes - $first) / V::LANES } {
                    0 => { type $T = f64; $work; 1 }
                    1 => { type $T = V; $work; $T::LANES }
                    2 => { type $T = Tile<V, 2>; $work; $T::LANES }
                    3 => { type $T = Tile<V, 3>; $work; $T::LANES }
                    _ => { type $T = Tile<V, 4>; $work; $T::LANES }
                };
            }
        })
    };
}
pub(crate) use {for_tiles, vectorized};
