//! The flows between wells and the time in each, and the Markov chain that they make.
//!
//! A *node* is A, which is node 0, or a well. The flow from one to another over the first's time is a rate. All is in
//! logarithms, and the chain is solved by the elimination of Grassmann, Taksar and Heyman (1985), which never subtracts.

use crate::base::codec::{Cursor, Persist};
use crate::statistics::exact_sum::ExactSum;
use crate::statistics::sums::Sums;

/// The most wells between A and B.
pub const MOST_WELLS: usize = 8;
pub const NODES: usize = MOST_WELLS + 1;
/// B, as where a flow leads.
pub const END: usize = NODES;
/// The columns of a node's time, and of the part of that which belongs to other nodes after all.
const TIME: usize = END + 1;
const OTHERS_TIME: usize = END + 2;
const COLUMNS: usize = END + 3;

const NONE: f64 = f64::NEG_INFINITY;
/// Stands for the flow out of a node that was never seen to be left, so that nothing is divided by 0.
const NEVER: f64 = -1e9;
/// Noise may not take more than this share of a node's time away.
const MOST_OF_OTHERS: f64 = 0.9;
/// The change of a logarithm by which a derivative is taken.
pub const NUDGE: f64 = 1e-4;

fn ln_add(a: f64, b: f64) -> f64 {
    if a.min(b) == NONE { a.max(b) } else { a.max(b) + libm::log1p(libm::exp(-(a - b).abs())) }
}

fn ln_sum(count: usize, term: &dyn Fn(usize) -> f64) -> f64 {
    (0..count).map(term).fold(NONE, ln_add)
}

#[derive(Clone, Copy, Default)]
pub struct FlowSums([[ExactSum; COLUMNS]; NODES]);

impl FlowSums {
    fn add_ln(&mut self, node: usize, column: usize, ln: f64) {
        self.0.get_mut(node).into_iter().for_each(|row| row[column].add_ln(ln));
    }

    pub fn add_flow(&mut self, from: usize, to: usize, ln_flow: f64) {
        if from != to {
            self.add_ln(from, to.min(END), ln_flow);
        }
    }

    pub fn add_time(&mut self, node: usize, ln_time: f64) {
        self.add_ln(node, TIME, ln_time);
    }

    /// Hands time that was counted for one node to another, or to B.
    pub fn move_time(&mut self, from: usize, to: usize, ln_time: f64) {
        if from != to {
            self.add_ln(from, OTHERS_TIME, ln_time);
            self.add_time(to, ln_time);
        }
    }

    /// Adds `other` with this weight.
    pub fn add_scaled(&mut self, other: &Self, ln_weight: f64) {
        let pairs = self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened());
        pairs.for_each(|(own, other)| own.add_ln(other.ln() + ln_weight));
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.add(other));
    }

    pub fn clear(&mut self) {
        self.0.as_flattened_mut().fill(ExactSum::default());
    }

    pub fn persist(&mut self, nodes: usize, cursor: &mut Cursor) {
        self.0[..nodes].persist(cursor);
    }

    /// Adds what [`Self::persist`] wrote.
    pub fn merge(&mut self, nodes: usize, cursor: &mut Cursor) {
        self.0[..nodes].as_flattened_mut().iter_mut().for_each(|own| own.add(&cursor.read()));
    }
}

#[derive(Clone)]
pub struct Flows {
    nodes: usize,
    ln: [[f64; COLUMNS]; NODES],
}

impl Flows {
    /// The total of some `parts`.
    pub fn new<'s>(nodes: usize, parts: impl Iterator<Item = &'s FlowSums> + Clone) -> Self {
        let mut flows = Self { nodes, ln: [[NONE; COLUMNS]; NODES] };
        for (index, ln) in flows.ln[..nodes].as_flattened_mut().iter_mut().enumerate() {
            let mut sum = ExactSum::default();
            parts.clone().for_each(|part| sum.add(&part.0.as_flattened()[index]));
            *ln = sum.ln();
        }
        flows
    }

    /// Moved by a nudge along what one of its parts has beyond a fair `share` of each number.
    pub fn nudged_towards(&self, part: &FlowSums, share: f64) -> Self {
        let mut nudged = self.clone();
        for (ln, own) in nudged.ln[..self.nodes].as_flattened_mut().iter_mut().zip(part.0.as_flattened()) {
            *ln += if *ln > NONE { NUDGE * (libm::exp(own.ln() - *ln) - share) } else { 0.0 };
        }
        nudged
    }

    /// By what power of a common factor on the `chosen` flows the rate grows.
    pub fn control(&self, chosen: &dyn Fn(usize, usize) -> bool) -> f64 {
        let mut nudged = self.clone();
        for (from, row) in nudged.ln.iter_mut().enumerate() {
            (0..=END).filter(|&to| chosen(from, to)).for_each(|to| row[to] += NUDGE);
        }
        (nudged.ln_rate() - self.ln_rate()) / NUDGE
    }

    /// That of the flows across the barrier above a node, both ways (Campbell's degree of rate control).
    pub fn control_of_barrier(&self, node: usize) -> f64 {
        self.control(&|from, to| (from <= node) != (to <= node))
    }

    fn ln_time(&self, node: usize) -> f64 {
        let row = &self.ln[node];
        row[TIME] + libm::log1p(-libm::exp(row[OTHERS_TIME] - row[TIME]).min(MOST_OF_OTHERS))
    }

    pub fn ln_rate_between(&self, from: usize, to: usize) -> f64 {
        self.ln[from][to] - self.ln_time(from)
    }

    pub fn ln_lifetime(&self, node: usize) -> f64 {
        self.ln_time(node) - ln_sum(END + 1, &|to| self.ln[node][to])
    }

    /// Takes out the nodes one by one from the last, and passes on what flowed into each. A node's own column then has its
    /// flow to all before it, and to B if that `has_end`.
    fn eliminated(&self, has_end: bool) -> Self {
        let mut left = self.clone();
        for gone in (1..self.nodes).rev() {
            let row = left.ln[gone];
            let out = ln_add(ln_sum(gone, &|to| row[to]), if has_end { row[END] } else { NONE }).max(NEVER);
            left.ln[gone][gone] = out;
            for from in &mut left.ln[..gone] {
                (0..gone).chain([END]).for_each(|to| from[to] = ln_add(from[to], from[gone] + row[to] - out));
            }
        }
        left
    }

    /// The factors on each node's flows and time that make the chain stationary: one that begins anew in A whenever it reaches
    /// B, or that does not have that end at all.
    fn ln_weights(&self, has_end: bool) -> [f64; NODES] {
        let (left, mut weights) = (self.eliminated(has_end), [0.0; NODES]);
        for node in 1..self.nodes {
            weights[node] = ln_sum(node, &|from| weights[from] + left.ln[from][node]) - left.ln[node][node];
        }
        weights
    }

    /// The share of a column's weighted sum that one node has.
    fn ln_share(&self, node: usize, has_end: bool, column: &dyn Fn(usize) -> f64) -> f64 {
        let weights = self.ln_weights(has_end);
        weights[node] + column(node) - ln_sum(self.nodes, &|node| weights[node] + column(node))
    }

    /// One over the mean time from A to B.
    pub fn ln_rate(&self) -> f64 {
        let weights = self.ln_weights(true);
        let ln_rate = ln_sum(self.nodes, &|node| weights[node] + self.ln[node][END])
            - ln_sum(self.nodes, &|node| weights[node] + self.ln_time(node));
        if ln_rate > 0.5 * NEVER && ln_rate < f64::INFINITY { ln_rate } else { NONE }
    }

    /// Of the mean time from A to B.
    pub fn ln_share_of_time(&self, node: usize) -> f64 {
        self.ln_share(node, true, &|node| self.ln_time(node))
    }

    /// In equilibrium among the nodes.
    pub fn ln_population(&self, node: usize) -> f64 {
        self.ln_share(node, false, &|node| self.ln_time(node))
    }

    /// The share of the arrivals in B that last settled in a node.
    pub fn ln_share_of_arrivals(&self, node: usize) -> f64 {
        self.ln_share(node, true, &|node| self.ln[node][END])
    }

    /// The mean time in the wells after the last stay in A: that in each, times its chance to reach B before A.
    pub fn ln_duration(&self) -> f64 {
        let (left, mut committors) = (self.eliminated(true), [NONE; NODES]);
        for node in 1..self.nodes {
            let row = &left.ln[node];
            committors[node] = ln_add(row[END], ln_sum(node, &|to| row[to] + committors[to])) - row[node];
        }
        ln_sum(self.nodes, &|node| self.ln_share_of_time(node) + committors[node]) - self.ln_rate()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain(nodes: usize, rates: &[(usize, usize, f64)]) -> Flows {
        let mut sums = FlowSums::default();
        for node in 0..nodes {
            // Any unit of each node's own will do, even one that no float holds.
            let ln_unit = -900.0 * node as f64;
            sums.add_time(node, ln_unit);
            for &(from, to, rate) in rates.iter().filter(|rate| rate.0 == node) {
                sums.add_flow(from, to, ln_unit + libm::log(rate));
            }
        }
        Flows::new(nodes, [&sums].into_iter())
    }

    fn assert_near(ln: f64, expected: f64) {
        assert!((libm::exp(ln) / expected - 1.0).abs() < 1e-9, "{} {expected}", libm::exp(ln));
    }

    #[test]
    fn one_well_has_the_figures_of_the_closed_forms() {
        let (up, down, on) = (2.0, 30.0, 10.0);
        let flows = chain(2, &[(0, 1, up), (1, 0, down), (1, END, on)]);
        assert_near(flows.ln_rate(), up * on / (up + down + on));
        assert_near(flows.ln_lifetime(1), 1.0 / (down + on));
        assert_near(flows.ln_population(1), up / (up + down));
        assert_near(flows.ln_share_of_time(1), up / (up + down + on));
        assert_near(flows.ln_duration(), 1.0 / (down + on));
        assert!((flows.control_of_barrier(1) - (up + down) / (up + down + on)).abs() < 1e-3);
    }

    #[test]
    fn flights_over_a_well_count() {
        let flows = chain(3, &[(0, 1, 1.0), (0, END, 1.0), (1, 2, 2.0), (2, 0, 1.0), (2, END, 3.0)]);
        // T0 = 1/2 + T1/2, T1 = 1/2 + T2 and T2 = 1/4 + T0/4.
        assert_near(flows.ln_rate(), 1.0);
        assert_near(flows.ln_share_of_arrivals(0), 4.0 / 7.0);
    }

    #[test]
    fn a_well_that_is_never_left_gives_no_rate() {
        assert_eq!(chain(2, &[(0, 1, 1.0), (0, END, 1.0)]).ln_rate(), NONE);
        assert_eq!(chain(2, &[]).ln_rate(), NONE);
    }
}
