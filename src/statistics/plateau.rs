//! Finding where dp/dt has levelled off.
//!
//! p(t) is pooled at a grid of times, with every product of two, so the slope over any window has an exact
//! error bar, and so has the difference of two slopes. That difference is known far better than the rate,
//! since the error of the climb through the levels cancels in it.

use super::exact_sum::ExactSum;
use super::pool::{overlap, standard_error};

const INTERVALS: usize = 16;
pub const NODES: usize = INTERVALS + 1;
/// The nodes' sums, then the products of each pair.
pub const SUMS: usize = NODES + NODES * (NODES + 1) / 2;
/// A plateau spans at least this many intervals.
const SHORTEST: usize = 4;
/// Two slopes agree if they are within this many standard errors. A window that moves on mere noise ends up on
/// a fluctuation, and its error bar is then too small. So the many later windows are tested leniently, and
/// only the first, where the transient is, more strictly.
const STRICT: f64 = 3.0;
const LENIENT: f64 = 4.5;
/// The same for whether there is a plateau at all.
const DECISIVE: f64 = 3.5;

/// In so many intervals before the shortest plateau, the slope must already be within this share of it.
const APPROACH: usize = 2;
const LAST_RISE: f64 = 0.15;

fn product_index(a: usize, b: usize) -> usize {
    NODES + a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// The times at which p is pooled.
#[derive(Clone, Copy, Default)]
pub struct Grid {
    pub first_step: usize,
    pub last_step: usize,
    /// The host chose the window, so the whole grid is the plateau.
    pub fixed: bool,
}

impl Grid {
    fn step(&self, node: usize) -> usize {
        self.first_step
            + ((self.last_step - self.first_step) as u64 * node as u64 / INTERVALS as u64) as usize
    }

    pub fn add_repeat(&self, sums: &mut [ExactSum], ln_p: &dyn Fn(usize) -> f64) {
        for node in 0..NODES {
            let here = ln_p(self.step(node));
            sums[node].add_ln(here);
            (0..=node)
                .for_each(|other| sums[product_index(node, other)].add_ln(here + ln_p(self.step(other))));
        }
    }
}

/// The slope of p(t) over a window of steps.
pub struct Plateau {
    /// The log of the rise in p in one step.
    pub ln_slope: f64,
    pub rel_error: f64,
    pub first_step: usize,
    pub last_step: usize,
    pub transient_step: usize,
    /// How much the slope rises from the first half of the window to the second, relative to the slope.
    pub change: f64,
    pub is_flat: bool,
    /// Whether the slope is a rate: p rises, and evenly unless the host chose the window.
    pub is_rate: bool,
}

pub struct Slopes<'a> {
    pub grid: Grid,
    pub sums: &'a [ExactSum],
    pub repeats: u64,
}

impl Slopes<'_> {
    fn ln_scale(&self) -> f64 {
        self.sums[..NODES].iter().map(ExactSum::ln).fold(f64::MIN, f64::max)
    }

    /// The sum over repeats of a combination of nodes, and its standard error, in units of the scale.
    fn combine(&self, terms: &[(usize, f64)]) -> (f64, f64) {
        let ln_scale = self.ln_scale();
        let value = |&(node, weight): &(usize, f64)| weight * libm::exp(self.sums[node].ln() - ln_scale);
        let total: f64 = terms.iter().map(value).sum();
        let pairs = terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)));
        let product =
            |a: usize, b: usize| overlap(&self.sums[product_index(a, b)], &self.sums[a], &self.sums[b]);
        let squares: f64 = pairs.map(|(a, b)| value(a) * value(b) * product(a.0, b.0)).sum();
        let repeats = self.repeats as f64;
        (total, standard_error((repeats * squares - total * total) / (repeats - 1.0)))
    }

    fn slope_terms(&self, from: usize, to: usize, sign: f64) -> [(usize, f64); 2] {
        let weight = sign / (self.grid.step(to) - self.grid.step(from)).max(1) as f64;
        [(from, -weight), (to, weight)]
    }

    /// The slope from a node to the end.
    fn slope(&self, from: usize) -> (f64, f64) {
        self.combine(&self.slope_terms(from, INTERVALS, 1.0))
    }

    /// The slope over the later half of the window from a node, less that over the earlier half.
    fn change(&self, from: usize) -> (f64, f64) {
        let middle = (from + INTERVALS) / 2;
        let halves = [self.slope_terms(from, middle, -1.0), self.slope_terms(middle, INTERVALS, 1.0)];
        self.combine(halves.as_flattened())
    }

    /// A change that is small beside the rate's own error does not count, however well it is measured.
    fn is_flat(&self, from: usize, errors: f64) -> bool {
        let (change, error) = self.change(from);
        change.abs() <= errors * error + 0.25 * self.slope(from).1
    }

    /// At the top of a mere peak the slope is flat too, but it was much lower just before.
    fn is_approached(&self, from: usize) -> bool {
        let terms = [self.slope_terms(from - APPROACH, from, -1.0), self.slope_terms(from, INTERVALS, 1.0)];
        let (change, error) = self.combine(terms.as_flattened());
        change.abs() <= 2.0 * error + LAST_RISE * self.slope(from).0
    }

    pub fn plateau(&self) -> Plateau {
        let latest = INTERVALS - SHORTEST;
        let (transient, from, tested) = if self.grid.fixed {
            (0, 0, 0)
        } else {
            let settled = (0..latest).rev().take_while(|&from| self.is_flat(from, LENIENT));
            let transient = settled.filter(|&from| self.is_flat(from, STRICT)).last().unwrap_or(latest);
            // What is left of the transient is too small to see there, but not yet too small to matter.
            (transient, (transient + (INTERVALS - transient) / 3).min(latest), latest)
        };
        let (slope, error) = self.slope(from);
        let is_flat = self.is_flat(tested, DECISIVE) && (self.grid.fixed || self.is_approached(tested));
        Plateau {
            ln_slope: libm::log(slope.max(0.0)) + self.ln_scale() - libm::log(self.repeats as f64),
            rel_error: if slope > 0.0 { error / slope } else { f64::INFINITY },
            first_step: self.grid.step(from),
            last_step: self.grid.last_step,
            transient_step: self.grid.step(transient),
            change: if slope > 0.0 { self.change(tested).0 / slope } else { 0.0 },
            is_flat,
            is_rate: slope > DECISIVE * error && (is_flat || self.grid.fixed),
        }
    }
}
