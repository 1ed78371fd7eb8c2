//! Sums of numbers given by their logarithms, which come out the same in any order.
//!
//! A term is cut into 32-bit digits at fixed binary places, and the digits are added without carries.
//! Only the four highest places in use are kept. Which those are, and what each holds, does not depend on
//! the order, and at least 96 bits below the largest term survive.

use core::f64::consts::{LN_2, LOG2_E};

use crate::base::codec::record;

const PLACES: usize = 4;
/// The place of 2^0. Terms run from 2^-(2^36) to 2^(2^36).
const UNIT_PLACE: i64 = 1 << 32;

record! {
    pub struct ExactSum {
        /// The place of the first digit; 0 while the sum is empty.
        top: u64,
        digits: [u64; PLACES],
    }
}

impl ExactSum {
    /// Adds exp(`ln_term`).
    pub fn add_ln(&mut self, ln_term: f64) {
        let log2 = ln_term * LOG2_E;
        if log2.abs() < (1u64 << 36) as f64 {
            let place = libm::floor(log2 / 32.0);
            let mut rest = libm::exp(LN_2 * (log2 - 32.0 * place));
            let digits = [(); PLACES].map(|()| {
                let digit = rest as u64;
                rest = (rest - digit as f64) * (1u64 << 32) as f64;
                digit
            });
            self.merge(&Self { top: (place as i64 + UNIT_PLACE) as u64, digits });
        }
    }

    pub fn merge(&mut self, other: &Self) {
        let top = self.top.max(other.top);
        let digit = |sum: &Self, place: usize| {
            (place as u64).checked_sub(top - sum.top).map_or(0, |index| sum.digits[index as usize])
        };
        *self = Self {
            top,
            digits: core::array::from_fn(|place| digit(self, place).saturating_add(digit(other, place))),
        };
    }

    /// The log of the sum: minus infinity if it is empty.
    pub fn ln(&self) -> f64 {
        let value =
            self.digits.iter().rev().fold(0.0, |lower, &digit| digit as f64 + lower / (1u64 << 32) as f64);
        let (mantissa, exponent) = libm::frexp(value);
        libm::log(2.0 * mantissa)
            + LN_2 * (32.0 * (self.top as f64 - UNIT_PLACE as f64) + f64::from(exponent - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum_of(terms: impl Iterator<Item = f64>) -> ExactSum {
        terms.fold(ExactSum::default(), |mut sum, term| (sum.add_ln(term), sum).1)
    }

    #[test]
    fn any_order_and_grouping_gives_the_same_bits() {
        let term = |index: i32| -900.0 + f64::from(index * 37 % 211) * 0.731;
        let mut grouped = sum_of((0..200).filter(|index| index % 3 == 0).map(term));
        grouped.merge(&sum_of((0..200).rev().filter(|index| index % 3 != 0).map(term)));
        assert_eq!(grouped, sum_of((0..200).map(term)));
    }

    #[test]
    fn sums_are_right_far_below_the_smallest_float() {
        let sum = sum_of((1..=100).map(|term| libm::log(f64::from(term)) - 2000.0));
        assert!((sum.ln() - (libm::log(5050.0) - 2000.0)).abs() < 1e-11);
        assert_eq!(sum_of([f64::NEG_INFINITY].into_iter()).ln(), f64::NEG_INFINITY);
    }
}
