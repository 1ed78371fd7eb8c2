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
/// For the node below and for that above: the time that its landings have spent there before they settled, and the flow of those
/// that swung high up the far side.
const UNSETTLED: usize = END + 3;
const SWINGS: usize = END + 5;
const COLUMNS: usize = END + 7;

const NONE: f64 = f64::NEG_INFINITY;
/// Stands for the flow out of a node that was never seen to be left, so that nothing is divided by 0.
const NEVER: f64 = -1e9;
/// Noise may not take more than this share of a node's time away.
const MOST_OF_OTHERS: f64 = 0.9;
/// Of the systems that settle in a well, a few in a hundred swing high by chance.
const HOT_SHARE: f64 = 0.3;
/// A run has some hundred landings in each hop, so it counts anything rarer than this only a few times.
const RARE_SHARE: f64 = 0.03;
const LEAST_CONTROL: f64 = 0.2;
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

    /// For a landing from a node, with this flow, that was in its neighbour above or below for this `time`.
    pub fn add_visit(&mut self, node: usize, is_above: bool, (time, has_swung): (f64, bool), ln_flow: f64) {
        self.add_ln(node, UNSETTLED + usize::from(is_above), ln_flow + libm::log(time));
        self.add_ln(node, SWINGS + usize::from(is_above), if has_swung { ln_flow } else { NONE });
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

    /// With some `other` flows added, scaled to this `share` of A's time.
    pub fn padded(mut self, other: &Self, share: f64) -> Self {
        let ln_scale = libm::log(share) + self.ln[0][TIME] - other.ln[0][TIME];
        let pairs = self.ln.as_flattened_mut().iter_mut().zip(other.ln.as_flattened());
        pairs.filter(|_| ln_scale.is_finite()).for_each(|(own, other)| *own = ln_add(*own, other + ln_scale));
        self
    }

    /// The nodes, and B, that lie beyond the `neighbour` of a `node`.
    fn beyond(&self, node: usize, neighbour: usize) -> impl Iterator<Item = usize> + use<> {
        let is_up = neighbour > node;
        (0..self.nodes).chain([END]).filter(move |&other| other != neighbour && (other > neighbour) == is_up)
    }

    /// Each node and a neighbour, the pairs that lie farthest along their way first.
    fn ways(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (1..self.nodes).rev().map(|node| (node - 1, node)).chain((1..self.nodes).map(|node| (node, node - 1)))
    }

    /// Whether systems enter a `well` from a `node` with the energy to swing high up its far side.
    fn is_hot(&self, node: usize, well: usize) -> bool {
        self.ln[node][SWINGS + usize::from(well > node)] > self.ln[node][well] + libm::log(HOT_SHARE)
    }

    /// The flow from one node to all that lie beyond a `well`, as seen from a `node`.
    fn ln_flow_beyond(&self, from: usize, (node, well): (usize, usize)) -> f64 {
        self.beyond(node, well).map(|to| self.ln[from][to]).fold(NONE, ln_add)
    }

    /// A system that is settling in a well goes on from there at least as readily as one that has settled. Where that is rare the
    /// landings hardly ever see it, and one that does would outweigh all the rest. So the flow is taken from the settled rate.
    pub fn completed(mut self) -> Self {
        for (node, well) in self.ways().filter(|&(_, well)| well > 0) {
            let unsettled = self.ln[node][UNSETTLED + usize::from(well > node)];
            let ln_share = self.ln_flow_beyond(well, (node, well)) - ln_sum(END + 1, &|to| self.ln[well][to]);
            let is_by_chance = ln_share < libm::log(RARE_SHARE) && !self.is_hot(node, well);
            for to in self.beyond(node, well).filter(|_| unsettled > NONE) {
                let least = unsettled + self.ln_rate_between(well, to);
                self.ln[node][to] = if is_by_chance { least } else { least.max(self.ln[node][to]) };
            }
        }
        self
    }

    /// A well that is entered hot, and whose far side matters and is too high for the landings to show how many fly over it.
    pub fn hot_well(&self) -> Option<usize> {
        let is_unseen = |&(node, well): &(usize, usize)| {
            let control = || self.control(&|from, to| from == well && (to > well) == (well > node));
            let is_rare =
                self.ln_flow_beyond(node, (node, well)) < self.ln[node][well] + libm::log(RARE_SHARE);
            well > 0 && self.is_hot(node, well) && is_rare && control().abs() > LEAST_CONTROL
        };
        self.ways().find(is_unseen).map(|(_, well)| well)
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
