//! Two estimates of one quantity from each repeat, which should agree in the mean.

use super::exact_sum::ExactSum;
use super::student::{NORMAL_95, student_95};
use crate::base::codec::record;

/// A difference counts from so many standard errors, of which there are few enough to happen once in 10^4 runs.
const ERRORS: f64 = 4.0;

record! {
    pub struct Contrast {
        first: ExactSum,
        second: ExactSum,
        squared_differences: ExactSum,
    }
}

impl Contrast {
    pub fn add_ln(&mut self, first: f64, second: f64) {
        self.first.add_ln(first);
        self.second.add_ln(second);
        let ln_difference = first.max(second) + libm::log(-libm::expm1(-(first - second).abs()));
        self.squared_differences.add_ln(2.0 * ln_difference);
    }

    pub fn merge(&mut self, other: &Self) {
        self.first.merge(&other.first);
        self.second.merge(&other.second);
        self.squared_differences.merge(&other.squared_differences);
    }

    /// The second mean over the first, if they differ beyond doubt and by more than a factor of 1 + `share`.
    pub fn ratio_if_apart(&self, repeats: u64, share: f64) -> Option<f64> {
        let (count, ln_scale) = (repeats as f64, self.first.ln().max(self.second.ln()));
        let (first, second) = (libm::exp(self.first.ln() - ln_scale), libm::exp(self.second.ln() - ln_scale));
        let squares = libm::exp(self.squared_differences.ln() - 2.0 * ln_scale);
        let variance = (count * squares - (second - first) * (second - first)) / (count - 1.0);
        // So far out, Student's t exceeds the normal by about the cube of what it does at 95%.
        let widening = student_95(repeats.saturating_sub(1)) / NORMAL_95;
        let is_sure =
            (second - first).abs() > ERRORS * widening * widening * widening * libm::sqrt(variance.max(0.0));
        (is_sure && first.min(second) * (1.0 + share) < 1.0).then_some(second / first)
    }
}
