//! Finding where dp/dt has levelled off.
//!
//! p(t) is pooled at a grid of times, with every product of two, so the slope over any window has an exact
//! error bar, and so has the difference of two slopes. That difference is known far better than the rate,
//! since the error of the climb through the levels cancels in it.
//!
//! A change that is not seen may only be hidden by noise. So a plateau needs a bound on the change, and until there
//! is one, or the change is seen, the question is open.

use super::exact_sum::ExactSum;
use super::pool::{Moments, overlap, standard_error};
use super::student::{NORMAL_95, student_95};

const INTERVALS: usize = 16;
pub const NODES: usize = INTERVALS + 1;
/// The nodes' sums, then the products of each pair.
pub const SUMS: usize = NODES + NODES * (NODES + 1) / 2;
/// A plateau spans at least this many intervals.
const SHORTEST: usize = 4;
/// On a plateau dp/dt is shown to change by less than this share of itself in half of the time.
const TOLERANCE: f64 = 0.1;
/// A change is seen if it exceeds so many times its 95% margin. A window that moves on mere noise ends up on a
/// fluctuation, and its error bar is then too small. So the many later windows are tested leniently, and only
/// the first, where the transient is, more strictly.
const STRICT: f64 = 1.5;
const LENIENT: f64 = 2.25;
/// The same for a change that refutes the plateau, and for a rise of p. A run asks after every repeat.
const DECISIVE: f64 = 2.0;
/// In so many intervals before the shortest plateau, the slope must already be within this share of it.
const APPROACH: usize = 2;
const LAST_RISE: f64 = 0.15;
/// A run does not stop on a refutation by fewer repeats. Their scatter can be far too small, and going on is cheap
/// beside losing the rate.
const FEWEST_TO_REFUTE: u64 = 20;
/// A run leaves the question open after so many repeats, once they give the probability of a visit to a quarter
/// of the tolerance. That is some twenty times the work of the default goal.
const PATIENCE: u64 = 400;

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

/// What the repeats say of dp/dt. The numbers are the C codes, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slope {
    /// It is shown to change by less than 10% in half of the time.
    Level = 201,
    /// It is shown to change.
    Changing = 202,
    /// Neither is shown yet.
    Unresolved = 203,
    /// p(t) has stopped rising, or falls.
    NotRising = 204,
    /// Paths start in B, so p(t) tells how long they stay there.
    StartsInB = 205,
}

/// The slope of p(t) over a window of steps.
pub struct Plateau {
    pub slope: Slope,
    /// Whether the slope is a rate: p rises, and evenly unless the host chose the window.
    pub is_rate: bool,
    /// The log of the rise in p in one step.
    pub ln_slope: f64,
    pub rel_error: f64,
    pub first_step: usize,
    pub last_step: usize,
    pub transient_step: usize,
    /// The change that decides, relative to the slope, and its 95% margin. It is infinite if p is not seen to rise.
    pub change: f64,
    pub change_margin: f64,
    /// Whether the run needs no more repeats for the sake of `slope`.
    is_final: bool,
}

impl Plateau {
    /// Whether a run that wants this relative error may stop.
    pub fn is_settled(&self, wanted: f64) -> bool {
        self.is_final && (!self.is_rate || self.rel_error <= wanted)
    }
}

/// A sum over the repeats and its standard error, in units of the largest node.
#[derive(Clone, Copy)]
struct Measured {
    value: f64,
    error: f64,
}

/// What is measured from one node to the end.
struct Window {
    slope: Measured,
    /// Its trend and its bend. At the top of a mere peak there is no trend.
    changes: [Measured; 2],
    /// The standard errors in a 95% margin.
    errors: f64,
}

impl Window {
    /// By how much a change surely exceeds zero, allowing for so many `margins`.
    fn excess(&self, change: &Measured, margins: f64) -> f64 {
        change.value.abs() - margins * self.errors * change.error
    }

    /// The margins that refute a plateau. So far out, Student's t exceeds the normal by about the cube of what it
    /// does at 95%.
    fn decisive_margins(&self) -> f64 {
        DECISIVE * (self.errors / NORMAL_95) * (self.errors / NORMAL_95)
    }

    /// A change that is small beside the rate's own error does not count, however well it is measured. Any that
    /// is near the tolerance does, so that enough repeats either bound a change or see it.
    fn seen_change(&self, margins: f64) -> Option<Measured> {
        let negligible = 0.5 * self.slope.error.min(TOLERANCE * self.slope.value.abs());
        self.changes.into_iter().find(|change| self.excess(change, margins) > negligible)
    }

    fn unbounded_change(&self) -> Option<Measured> {
        self.changes.into_iter().find(|change| self.excess(change, -1.0) >= TOLERANCE * self.slope.value)
    }
}

pub struct Slopes<'a> {
    pub grid: Grid,
    pub sums: &'a [ExactSum],
    /// Of p(0), and of the probability of visiting B.
    pub start: &'a Moments,
    pub visit: &'a Moments,
    pub repeats: u64,
}

impl Slopes<'_> {
    fn ln_scale(&self) -> f64 {
        self.sums[..NODES].iter().map(ExactSum::ln).fold(f64::MIN, f64::max)
    }

    /// A weighted sum of nodes.
    fn combine(&self, terms: &[(usize, f64)]) -> Measured {
        let ln_scale = self.ln_scale();
        let value = |&(node, weight): &(usize, f64)| weight * libm::exp(self.sums[node].ln() - ln_scale);
        let total: f64 = terms.iter().map(value).sum();
        let pairs = terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)));
        let product =
            |a: usize, b: usize| overlap(&self.sums[product_index(a, b)], &self.sums[a], &self.sums[b]);
        let squares: f64 = pairs.map(|(a, b)| value(a) * value(b) * product(a.0, b.0)).sum();
        let repeats = self.repeats as f64;
        Measured {
            value: total,
            error: standard_error((repeats * squares - total * total) / (repeats - 1.0)),
        }
    }

    fn steps(&self, [from, to]: [usize; 2]) -> f64 {
        (self.grid.step(to) - self.grid.step(from)).max(1) as f64
    }

    fn slope_terms(&self, nodes: [usize; 2], factor: f64) -> [(usize, f64); 2] {
        let weight = factor / self.steps(nodes);
        [(nodes[0], -weight), (nodes[1], weight)]
    }

    /// `factor` times the slope between one pair of nodes less that between another.
    fn difference(&self, nodes: [usize; 2], other: [usize; 2], factor: f64) -> Measured {
        self.combine([self.slope_terms(nodes, factor), self.slope_terms(other, -factor)].as_flattened())
    }

    fn window(&self, from: usize) -> Window {
        let (whole, middle, quarter) = ([from, INTERVALS], (from + INTERVALS) / 2, (INTERVALS - from) / 4);
        // The trend is carried on for half of the time, since any slope changes little in a short enough window.
        let reach = self.grid.last_step as f64 / self.steps(whole);
        let trend = self.difference([middle, INTERVALS], [from, middle], reach);
        // A parabola that rises by 1 from the middle to the ends has a mean of f^2 / 3 over the inner share f.
        let inner = [from + quarter, INTERVALS - quarter];
        let share = self.steps(inner) / self.steps(whole);
        let bend = self.difference(whole, inner, 3.0 / (1.0 - share * share));
        Window {
            slope: self.combine(&self.slope_terms(whole, 1.0)),
            changes: [trend, bend],
            errors: student_95(self.repeats.saturating_sub(1)),
        }
    }

    /// The earliest node from which no change is seen in any window.
    fn transient(&self, latest: usize) -> usize {
        let windows = (0..latest).rev().map(|from| (from, self.window(from)));
        let settled = windows.take_while(|(_, window)| window.seen_change(LENIENT).is_none());
        settled
            .filter(|(_, window)| window.seen_change(STRICT).is_none())
            .last()
            .map_or(latest, |(from, _)| from)
    }

    /// A slope that was far off just before the window from this node refutes a plateau long before its bend does.
    fn steep_approach(&self, from: usize, window: &Window) -> Option<Measured> {
        let change = self.difference([from, INTERVALS], [from.checked_sub(APPROACH)?, from], 1.0);
        (window.excess(&change, window.decisive_margins()) > LAST_RISE * window.slope.value).then_some(change)
    }

    /// On a plateau the slope is about p(t) / t or more, so one that is surely under half of that is none.
    fn has_stopped_rising(&self, Window { slope, errors, .. }: &Window) -> bool {
        let mean_slope = self.combine(&[(INTERVALS, 1.0 / self.grid.last_step as f64)]);
        slope.value + errors * slope.error <= 0.5 * mean_slope.value
    }

    fn is_final(&self, slope: Slope) -> bool {
        let visit_error = standard_error(self.visit.relative_variance(self.repeats));
        match slope {
            Slope::Level | Slope::StartsInB => true,
            Slope::Changing | Slope::NotRising => self.repeats >= FEWEST_TO_REFUTE,
            Slope::Unresolved => self.repeats >= PATIENCE && visit_error <= TOLERANCE / 4.0,
        }
    }

    pub fn plateau(&self) -> Plateau {
        let latest = if self.grid.fixed { 0 } else { INTERVALS - SHORTEST };
        let (last, transient) = (self.window(latest), self.transient(latest));
        let bounded = (transient..=latest).find(|&from| self.window(from).unbounded_change().is_none());
        // What is left of the transient is too small to see there, but not yet too small to matter.
        let from = (transient + (INTERVALS - transient) / 3).max(bounded.unwrap_or(0)).min(latest);
        let Measured { value, error } = self.window(from).slope;

        let rises = value > DECISIVE * last.errors * error;
        let seen = last.seen_change(last.decisive_margins()).or_else(|| self.steep_approach(latest, &last));
        let slope = match (rises, seen, bounded) {
            _ if self.start.sum.ln() > self.visit.sum.ln() + libm::log(TOLERANCE) => Slope::StartsInB,
            (false, ..) if self.has_stopped_rising(&last) => Slope::NotRising,
            (true, Some(_), _) => Slope::Changing,
            (true, None, Some(_)) => Slope::Level,
            _ => Slope::Unresolved,
        };
        let relative = |amount: f64| {
            if last.slope.value > 0.0 { amount / last.slope.value } else { f64::INFINITY }
        };
        let change = seen.or(last.unbounded_change()).unwrap_or(last.changes[0]);
        Plateau {
            slope,
            is_rate: slope == Slope::Level || self.grid.fixed && rises && slope != Slope::StartsInB,
            ln_slope: libm::log(value.max(0.0)) + self.ln_scale() - libm::log(self.repeats as f64),
            rel_error: if value > 0.0 { error / value } else { f64::INFINITY },
            first_step: self.grid.step(from),
            last_step: self.grid.last_step,
            transient_step: self.grid.step(transient),
            change: relative(change.value),
            change_margin: relative(last.errors * change.error),
            is_final: self.is_final(slope),
        }
    }
}
