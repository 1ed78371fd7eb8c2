//! The operations that the hot loops are written in.

use core::ops::{Add, Div, Mul, Sub};

/// Some lanes of `f64`, whose bits can also be worked on as 64-bit words.
pub trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;

    fn splat(value: f64) -> Self;
    fn load(values: &[f64], at: usize) -> Self;
    fn store(self, values: &mut [f64], at: usize);
    fn from_lanes(lane: impl FnMut(usize) -> f64) -> Self;
    /// Applies scalar code to each lane. The compiler makes vector code of plain arithmetic.
    fn map(self, function: impl Fn(f64) -> f64) -> Self;
    fn sqrt(self) -> Self;
    /// Unspecified, and different between targets, where a lane is NaN.
    fn larger(self, other: Self) -> Self;
    /// A bit for each lane that is greater than in `other`.
    fn above(self, other: Self) -> u64;
    /// The same as a mask: all bits set in those lanes, and none in the others.
    fn where_above(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn add_bits(self, other: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;

    #[inline(always)]
    fn bits(word: u64) -> Self {
        Self::splat(f64::from_bits(word))
    }

    /// Negates the lanes where the top bit of `word` is set.
    #[inline(always)]
    fn flip_sign(self, word: Self) -> Self {
        self.xor(word.and(Self::bits(1 << 63)))
    }

    /// `chosen` in the lanes where this mask is set.
    #[inline(always)]
    fn select(self, chosen: Self, other: Self) -> Self {
        other.xor(other.xor(chosen).and(self))
    }

    /// Horner's rule, constant first.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn polynomial(self, coefficients: &[f64]) -> Self {
        let Some((&last, rest)) = coefficients.split_last() else { return Self::splat(0.0) };
        let mut sum = Self::splat(last);
        for &coefficient in rest.iter().rev() {
            sum = sum * self + Self::splat(coefficient);
        }
        sum
    }
}

/// `N` vectors worked on as one, so that each hides the latency of the others.
#[derive(Clone, Copy)]
pub struct Tile<V, const N: usize>([V; N]);

/// Builds a tile part by part. Unlike `core::array::from_fn`, this is always inlined.
macro_rules! parts {
    (|$part:ident| $value:expr) => {{
        let mut parts = [V::splat(0.0); N];
        #[allow(clippy::needless_range_loop)]
        for $part in 0..N {
            parts[$part] = $value;
        }
        Tile(parts)
    }};
}

macro_rules! partwise {
    ($($method:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            parts!(|part| self.0[part].$method(other.0[part]))
        }
    )*};
}

macro_rules! operators {
    ($($Trait:ident $method:ident),*) => {$(
        impl<V: Vector, const N: usize> $Trait for Tile<V, N> {
            type Output = Self;
            partwise!($method);
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<V: Vector, const N: usize> Vector for Tile<V, N> {
    const LANES: usize = N * V::LANES;

    partwise!(larger, where_above, and, or, xor, add_bits);

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([V::splat(value); N])
    }

    #[inline(always)]
    fn load(values: &[f64], at: usize) -> Self {
        let values = &values[at..][..Self::LANES];
        parts!(|part| V::load(values, part * V::LANES))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64], at: usize) {
        let values = &mut values[at..][..Self::LANES];
        for part in 0..N {
            self.0[part].store(values, part * V::LANES);
        }
    }

    #[inline(always)]
    fn from_lanes(mut lane: impl FnMut(usize) -> f64) -> Self {
        parts!(|part| V::from_lanes(|index| lane(part * V::LANES + index)))
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        parts!(|part| self.0[part].map(&function))
    }

    #[inline(always)]
    fn above(self, other: Self) -> u64 {
        let mut bits = 0;
        for part in 0..N {
            bits |= self.0[part].above(other.0[part]) << (part * V::LANES);
        }
        bits
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        parts!(|part| self.0[part].sqrt())
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        parts!(|part| self.0[part].shift_left(bits))
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        parts!(|part| self.0[part].shift_right(bits))
    }
}

macro_rules! on_bits {
    ($($method:ident($name:ident: $type:ty) = |$word:ident| $value:expr;)*) => {$(
        #[inline(always)]
        fn $method(self, $name: $type) -> Self {
            let $word = self.to_bits();
            Self::from_bits($value)
        }
    )*};
}

impl Vector for f64 {
    const LANES: usize = 1;

    on_bits! {
        and(other: Self) = |word| word & other.to_bits();
        or(other: Self) = |word| word | other.to_bits();
        xor(other: Self) = |word| word ^ other.to_bits();
        add_bits(other: Self) = |word| word.wrapping_add(other.to_bits());
        shift_left(bits: u32) = |word| word << bits;
        shift_right(bits: u32) = |word| word >> bits;
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load(values: &[f64], at: usize) -> Self {
        values[at]
    }

    #[inline(always)]
    fn store(self, values: &mut [f64], at: usize) {
        values[at] = self;
    }

    #[inline(always)]
    fn from_lanes(mut lane: impl FnMut(usize) -> f64) -> Self {
        lane(0)
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        function(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        libm::sqrt(self)
    }

    #[inline(always)]
    fn above(self, other: Self) -> u64 {
        (self > other).into()
    }

    #[inline(always)]
    fn where_above(self, other: Self) -> Self {
        Self::bits(self.above(other).wrapping_neg())
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
}
