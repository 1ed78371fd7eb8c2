//! Pooling independent repeats. Each is an unbiased estimate of p, so p is averaged and not ln p.

use super::exact_sum::ExactSum;
use crate::base::codec::record;

/// Repeats with a larger relative variance than this have a heavy tail, which no practical number of them cures.
pub const HEAVY_VARIANCE: f64 = 1.5;

record! {
    /// The sums of a quantity and of its square over the repeats.
    pub struct Moments {
        pub sum: ExactSum,
        pub squares: ExactSum,
    }
}

/// sum(a b) / (sum(a) sum(b)), which is 1 / repeats where neither varies; 0 if either is always zero.
pub fn overlap(product: &ExactSum, a: &ExactSum, b: &ExactSum) -> f64 {
    let ln_overlap = product.ln() - a.ln() - b.ln();
    if ln_overlap.is_finite() { libm::exp(ln_overlap.min(0.0)) } else { 0.0 }
}

/// The covariance of the means of two quantities, relative to the product of those means.
pub fn relative_covariance(overlap: f64, repeats: u64) -> f64 {
    (overlap * repeats as f64 - 1.0) / (repeats as f64 - 1.0)
}

/// A standard error from a variance that rounding may have left below zero. NaN means that it is unknown.
pub fn standard_error(variance: f64) -> f64 {
    if variance.is_nan() { f64::INFINITY } else { libm::sqrt(variance.max(0.0)) }
}

impl Moments {
    pub fn add_ln(&mut self, ln_value: f64) {
        self.sum.add_ln(ln_value);
        self.squares.add_ln(2.0 * ln_value);
    }

    pub fn merge(&mut self, other: &Self) {
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
    }

    pub fn is_zero(&self) -> bool {
        self.sum.ln() == f64::NEG_INFINITY
    }

    pub fn ln_mean(&self, repeats: u64) -> f64 {
        self.sum.ln() - libm::log(repeats.max(1) as f64)
    }

    /// (sum p)^2 / sum p^2: how many repeats carry the sum.
    pub fn effective_repeats(&self) -> f64 {
        let overlap = overlap(&self.squares, &self.sum, &self.sum);
        if overlap > 0.0 { 1.0 / overlap } else { 0.0 }
    }

    /// The variance of the mean over its square.
    pub fn relative_variance(&self, repeats: u64) -> f64 {
        if repeats < 2 || self.is_zero() {
            return f64::INFINITY;
        }
        relative_covariance(overlap(&self.squares, &self.sum, &self.sum), repeats).max(0.0)
    }

    /// The relative variance of the ratio of this mean to another, to first order.
    pub fn ratio_variance(&self, other: &Self, product: &ExactSum, repeats: u64) -> f64 {
        let covariance = relative_covariance(overlap(product, &self.sum, &other.sum), repeats);
        self.relative_variance(repeats) + other.relative_variance(repeats) - 2.0 * covariance
    }
}
