//! The Box-Muller transform, without branches or tables.
//!
//! With u uniform on (0, 1] and a uniform on [-pi/4, pi/4), the pair
//! sqrt(-ln u) (+-(cos a + sin a), +-(cos a - sin a)) is standard normal. The error is below 1e-11 of
//! the pair's radius all the way out to the largest, 8.49. `tools/fit_normal.py` makes the coefficients.

use core::f64::consts::{FRAC_1_SQRT_2, LN_2};

use crate::base::simd::Vector;

/// ln((1 + s) / (1 - s)) / s in powers of s^2, for |s| <= 0.1716; relative error 4.2e-12.
const LOG: [f64; 5] =
    [2.000000000008361, 0.6666666524727307, 0.4000038470917925, 0.28535049034378157, 0.23616393086480914];
/// sin(t pi/2) / t in powers of t^2, for |t| <= 1/2; relative error 4.8e-12.
const SINE: [f64; 5] = [
    1.5707963267881013,
    -0.6459640961469478,
    0.07969258272856643,
    -0.004681266275295628,
    0.00015820634057567455,
];
/// cos(t pi/2) in powers of t^2, for |t| <= 1/2; relative error 7.7e-14.
const COSINE: [f64; 6] = [
    0.9999999999999462,
    -1.2337005501203397,
    0.25366950715727915,
    -0.02086346802789526,
    0.0009191618088758937,
    -2.485102352996667e-05,
];

const MANTISSA: u64 = (1 << 52) - 1;
const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// -ln u for u = 1 - (the top 52 bits of `word`) / 2^52.
#[inline(always)]
pub fn exponential<V: Vector>(word: V) -> V {
    let (one, root_half) = (V::splat(1.0), FRAC_1_SQRT_2.to_bits());
    let u = V::splat(2.0) - word.shift_right(12).or(one);
    // u = 2^e m with m in [sqrt(1/2), sqrt(2)). The exponent becomes a float by way of the mantissa
    // of 2^52, since AVX2 cannot convert 64-bit integers.
    let split = u.add_bits(V::bits(1f64.to_bits() - root_half));
    let minus_e = V::splat(TWO_TO_52 + 1023.0) - split.shift_right(52).or(V::splat(TWO_TO_52));
    let m = split.and(V::bits(MANTISSA)).add_bits(V::bits(root_half));
    let s = (one - m) / (one + m);
    minus_e * V::splat(LN_2) + s * (s * s).polynomial(&LOG)
}

/// Two independent standard normals from an [`exponential`] and a random word. The weak low bits of
/// xoshiro256+ go unused.
#[inline(always)]
pub fn normal_pair<V: Vector>(exponential: V, word: V) -> (V, V) {
    let radius = exponential.sqrt();
    let t = word.shift_right(10).and(V::bits(MANTISSA)).or(V::splat(1.0)) - V::splat(1.5);
    let (sine, cosine) = (t * (t * t).polynomial(&SINE), (t * t).polynomial(&COSINE));
    ((radius * (cosine + sine)).flip_sign(word), (radius * (cosine - sine)).flip_sign(word.shift_left(1)))
}

#[cfg(test)]
mod tests {
    use core::f64::consts::{FRAC_PI_2, FRAC_PI_4};

    use rand_core::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn pair(radial: u64, angular: u64) -> (f64, f64) {
        normal_pair(exponential(f64::bits(radial)), f64::bits(angular))
    }

    fn assert_accurate(radial: u64, angular: u64) {
        let radius = libm::sqrt(-2.0 * libm::log1p(-((radial >> 12) as f64) / TWO_TO_52));
        let angle = ((angular << 2 >> 12) as f64 / TWO_TO_52 - 0.5) * FRAC_PI_2 + FRAC_PI_4;
        let sign = |bit: u32| if angular >> bit & 1 == 1 { -1.0 } else { 1.0 };
        let (first, second) = pair(radial, angular);
        assert!((first - sign(63) * radius * libm::sin(angle)).abs() <= 1e-11 * radius, "{radial:x}");
        assert!((second - sign(62) * radius * libm::cos(angle)).abs() <= 1e-11 * radius, "{radial:x}");
    }

    #[test]
    fn the_transform_is_accurate_in_every_binade_of_both_ends() {
        let mut words = Xoshiro256PlusPlus::seed_from_u64(1);
        for shift in 0..64 {
            for _ in 0..5000 {
                assert_accurate(words.next_u64() >> shift, words.next_u64());
                assert_accurate(!(words.next_u64() >> shift), words.next_u64());
            }
        }
    }

    #[test]
    fn the_extreme_words_give_zero_and_the_farthest_tail() {
        assert_eq!(pair(0, 0), (0.0, 0.0));
        assert!((pair(u64::MAX, 0).1 - 8.490_424_416_849_5).abs() < 1e-9);
    }
}
