//! [`Vector`] on each instruction set's registers.
//!
//! A value of one of these types must exist only where its instructions can run. `vectorized!` is the
//! one place that names them, under a `Cpu` that has checked.
#![allow(unsafe_code)]

#[cfg(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon")
))]
pub use registers::Baseline;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub use registers::{Avx2, Avx512};

#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon")
)))]
pub type Baseline = f64;

#[cfg(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon")
))]
// Both ends of each transmute are named by the macro's arguments.
#[allow(clippy::missing_transmute_annotations, clippy::useless_transmute)]
mod registers {
    use core::mem::transmute;

    use super::super::vector::Vector;

    macro_rules! binary {
        ($($method:ident $intrinsic:expr),*) => {$(
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: the instruction can run, since `self` exists; any bits are a valid register.
                unsafe { Self(transmute($intrinsic(transmute(self.0), transmute(other.0)))) }
            }
        )*};
    }

    macro_rules! shifts {
        ($($method:ident $intrinsic:ident $count:expr),*) => {$(
            #[inline(always)]
            fn $method(self, bits: u32) -> Self {
                // SAFETY: as for `binary`.
                unsafe { Self(transmute($intrinsic(transmute(self.0), $count(i64::from(bits))))) }
            }
        )*};
    }

    macro_rules! vector {
        ($Name:ident($register:ty; $lanes:literal), $splat:ident $sqrt:ident, |$a:ident, $b:ident| $above:expr,
         $($Trait:ident $operator:ident $arithmetic:ident),*; $($method:ident $intrinsic:expr),*; $($shifts:tt)*) => {
            #[derive(Clone, Copy)]
            pub struct $Name($register);

            $(impl core::ops::$Trait for $Name {
                type Output = Self;
                binary!($operator $arithmetic);
            })*

            impl Vector for $Name {
                const LANES: usize = $lanes;

                binary!($($method $intrinsic),*);
                shifts!($($shifts)*);

                #[inline(always)]
                fn splat(value: f64) -> Self {
                    // SAFETY: the instruction can run wherever this type is named.
                    unsafe { Self($splat(value)) }
                }

                #[inline(always)]
                fn load(values: &[f64], at: usize) -> Self {
                    // SAFETY: the slice is as long as the register, and the read needs no alignment.
                    unsafe { Self(values[at..][..$lanes].as_ptr().cast::<$register>().read_unaligned()) }
                }

                #[inline(always)]
                fn store(self, values: &mut [f64], at: usize) {
                    // SAFETY: as for `load`.
                    unsafe { values[at..][..$lanes].as_mut_ptr().cast::<$register>().write_unaligned(self.0) }
                }

                #[inline(always)]
                fn from_lanes(mut lane: impl FnMut(usize) -> f64) -> Self {
                    let mut values = [0.0; $lanes];
                    for (index, value) in values.iter_mut().enumerate() {
                        *value = lane(index);
                    }
                    Self::load(&values, 0)
                }

                #[inline(always)]
                fn map(self, function: impl Fn(f64) -> f64) -> Self {
                    let mut values = [0.0; $lanes];
                    self.store(&mut values, 0);
                    for value in &mut values {
                        *value = function(*value);
                    }
                    Self::load(&values, 0)
                }

                #[inline(always)]
                fn above(self, other: Self) -> u64 {
                    let ($a, $b) = (self.0, other.0);
                    // SAFETY: the instructions can run, since `self` exists.
                    unsafe { $above }
                }

                #[inline(always)]
                fn sqrt(self) -> Self {
                    // SAFETY: the instruction can run, since `self` exists.
                    unsafe { Self($sqrt(self.0)) }
                }
            }
        };
    }

    #[cfg(target_arch = "x86_64")]
    use core::arch::x86_64::*;

    #[cfg(target_arch = "x86_64")]
    #[inline]
    #[target_feature(enable = "avx512f,avx512dq")]
    fn greater_512(a: __m512d, b: __m512d) -> __m512i {
        _mm512_movm_epi64(_mm512_cmp_pd_mask::<_CMP_GT_OQ>(a, b))
    }

    #[cfg(target_arch = "x86_64")]
    vector!(Avx512(__m512d; 8), _mm512_set1_pd _mm512_sqrt_pd,
        |a, b| _mm512_cmp_pd_mask::<_CMP_GT_OQ>(a, b).into(),
        Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd;
        larger _mm512_max_pd, where_above greater_512,
        and _mm512_and_si512, or _mm512_or_si512, xor _mm512_xor_si512,
        add_bits _mm512_add_epi64;
        shift_left _mm512_sll_epi64 _mm_cvtsi64_si128, shift_right _mm512_srl_epi64 _mm_cvtsi64_si128);

    #[cfg(target_arch = "x86_64")]
    vector!(Avx2(__m256d; 4), _mm256_set1_pd _mm256_sqrt_pd,
        |a, b| _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_GT_OQ>(a, b)) as u64,
        Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd;
        larger _mm256_max_pd, where_above _mm256_cmp_pd::<_CMP_GT_OQ>,
        and _mm256_and_si256, or _mm256_or_si256, xor _mm256_xor_si256,
        add_bits _mm256_add_epi64;
        shift_left _mm256_sll_epi64 _mm_cvtsi64_si128, shift_right _mm256_srl_epi64 _mm_cvtsi64_si128);

    #[cfg(target_arch = "x86_64")]
    vector!(Baseline(__m128d; 2), _mm_set1_pd _mm_sqrt_pd,
        |a, b| _mm_movemask_pd(_mm_cmpgt_pd(a, b)) as u64,
        Add add _mm_add_pd, Sub sub _mm_sub_pd, Mul mul _mm_mul_pd, Div div _mm_div_pd;
        larger _mm_max_pd, where_above _mm_cmpgt_pd,
        and _mm_and_si128, or _mm_or_si128, xor _mm_xor_si128, add_bits _mm_add_epi64;
        shift_left _mm_sll_epi64 _mm_cvtsi64_si128, shift_right _mm_srl_epi64 _mm_cvtsi64_si128);

    #[cfg(target_arch = "aarch64")]
    use core::arch::aarch64::*;

    #[cfg(target_arch = "aarch64")]
    vector!(Baseline(float64x2_t; 2), vdupq_n_f64 vsqrtq_f64,
        |a, b| vgetq_lane_u64::<0>(vcgtq_f64(a, b)) & 1 | vgetq_lane_u64::<1>(vcgtq_f64(a, b)) & 2,
        Add add vaddq_f64, Sub sub vsubq_f64, Mul mul vmulq_f64, Div div vdivq_f64;
        larger vmaxq_f64, where_above vcgtq_f64,
        and vandq_u64, or vorrq_u64, xor veorq_u64, add_bits vaddq_u64;
        shift_left vshlq_u64 vdupq_n_s64, shift_right vshlq_u64 |bits: i64| vdupq_n_s64(-bits));
}
