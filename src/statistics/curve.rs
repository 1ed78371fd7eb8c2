//! p(t) at every step, and the quantities derived from it, pooled over the repeats.

use super::exact_sum::ExactSum;
use super::pool::{Moments, overlap, standard_error};
use crate::base::codec::record;

/// A function of time that a run with the rate can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curve {
    /// p(t), the probability of being in B.
    Probability = 0,
    /// <h_B(t)>*, the same among the paths that visit B at some time.
    Visiting = 1,
    /// R(t, t') = p(t) / p(t'), where t' is the time of the dynamics.
    Ratio = 2,
    /// k(t) = dp/dt, as a difference over a thirty-second of the whole time.
    Rate = 3,
}

record! {
    /// The sums over repeats at one step.
    pub struct Point {
        p: Moments,
        /// Products with the probability of a visit, with p(t'), and across the difference for k(t).
        with_visit: ExactSum,
        with_reference: ExactSum,
        across: ExactSum,
    }
}

impl Point {
    pub fn p(&self) -> &Moments {
        &self.p
    }

    pub fn merge(&mut self, other: &Self) {
        self.p.merge(&other.p);
        self.with_visit.merge(&other.with_visit);
        self.with_reference.merge(&other.with_reference);
        self.across.merge(&other.across);
    }
}

/// The steps between which k(t) is taken.
fn difference(step: usize, points: usize) -> (usize, usize) {
    let reach = (points / 64).max(1);
    (step.saturating_sub(reach), (step + reach).min(points - 1))
}

/// Adds one repeat, given ln p(t), the log of its probability of a visit, and the step of t'.
pub fn add_repeat(points: &mut [Point], ln_p: &dyn Fn(usize) -> f64, ln_visit: f64, reference: usize) {
    let (count, ln_reference) = (points.len(), ln_p(reference));
    for (step, point) in points.iter_mut().enumerate() {
        let (here, (before, after)) = (ln_p(step), difference(step, count));
        point.p.add_ln(here);
        point.with_visit.add_ln(here + ln_visit);
        point.with_reference.add_ln(here + ln_reference);
        point.across.add_ln(ln_p(before) + ln_p(after));
    }
}

pub struct Curves<'a> {
    pub points: &'a [Point],
    pub visit: &'a Moments,
    pub reference: usize,
    pub repeats: u64,
    pub dt: f64,
}

impl Curves<'_> {
    /// The value and its standard error. Where no sampled path was in B, both are 0.
    pub fn at(&self, curve: Curve, step: usize) -> (f64, f64) {
        let Point { p, with_visit, with_reference, .. } = &self.points[step];
        let ratio = |other: &Moments, product| {
            (p.sum.ln() - other.sum.ln(), p.ratio_variance(other, product, self.repeats))
        };
        let (ln_value, variance) = match curve {
            Curve::Probability => (p.ln_mean(self.repeats), p.relative_variance(self.repeats)),
            Curve::Visiting => ratio(self.visit, with_visit),
            Curve::Ratio => ratio(&self.points[self.reference].p, with_reference),
            Curve::Rate => return self.slope(step),
        };
        let value = libm::exp(ln_value);
        if value > 0.0 { (value, value * standard_error(variance)) } else { (0.0, 0.0) }
    }

    fn slope(&self, step: usize) -> (f64, f64) {
        let (before, after) = difference(step, self.points.len());
        let (a, b) = (&self.points[before].p, &self.points[after].p);
        let ln_scale = a.sum.ln().max(b.sum.ln());
        let scale = libm::exp(ln_scale) / (self.repeats as f64 * (after - before) as f64 * self.dt);
        if !(scale > 0.0 && scale.is_finite()) {
            return (0.0, 0.0);
        }
        let (x, y) = (libm::exp(a.sum.ln() - ln_scale), libm::exp(b.sum.ln() - ln_scale));
        let squares = x * x * overlap(&a.squares, &a.sum, &a.sum)
            + y * y * overlap(&b.squares, &b.sum, &b.sum)
            - 2.0 * x * y * overlap(&self.points[step].across, &a.sum, &b.sum);
        let repeats = self.repeats as f64;
        ((y - x) * scale, scale * standard_error((repeats * squares - (y - x) * (y - x)) / (repeats - 1.0)))
    }
}
