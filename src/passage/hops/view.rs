//! A hop as a first passage of its own: what its climb is told of each of the engine's states.

use crate::base::codec::record;
use crate::passage::request::Report;
use crate::passage::scheme::{END, Well};

record! {
    pub struct Hop {
        /// Up from A is 0. Then come down from the first well, up from it, and so on.
        pub number: usize,
    }
}

impl Hop {
    pub fn up_from(node: usize) -> Self {
        Self { number: 2 * node }
    }

    pub fn node(self) -> usize {
        self.number.div_ceil(2)
    }

    pub fn is_up(self) -> bool {
        self.number.is_multiple_of(2)
    }

    /// The node that it leads to, or B, where there are so many `nodes`.
    pub fn target(self, nodes: usize) -> usize {
        match self.node() {
            node if !self.is_up() => node - 1,
            node if node + 1 < nodes => node + 1,
            _ => END,
        }
    }

    /// Of the engine's score, and the other way round.
    pub fn score(self, score: f64) -> f64 {
        if self.is_up() { score } else { -score }
    }

    /// Its A is all that is not beyond the node's bottom, and its B the neighbour's bottom and all beyond. The host's B lies
    /// above every well. A report that the driver will refuse stays as it is.
    pub fn view(self, report: &Report, wells: &[Well]) -> Report {
        if !report.score.is_finite() || report.in_a && report.in_b {
            return *report;
        }
        let (node, height) = (self.node(), if report.in_a { f64::NEG_INFINITY } else { report.height() });
        let bottom = |node: usize| match node {
            0 => f64::NEG_INFINITY,
            _ => wells.get(node).map_or(f64::INFINITY, |well| well.score),
        };
        let (is_above, is_below) = (height >= bottom(node + 1), node > 0 && height <= bottom(node - 1));
        let (in_a, in_b, is_elsewhere) = match self.is_up() {
            true => (height <= bottom(node), is_above, is_below || is_above && !report.in_b),
            false => (height >= bottom(node), is_below, is_below || is_above),
        };
        Report { score: self.score(report.score), in_a, in_b, is_elsewhere, ..*report }
    }
}
