//! What is fixed during a round, beside the umbrella. Once the pilot has finished, it is all that repeats read.

use super::wells::{Barrier, Core, well_of};
use crate::base::codec::record;
use crate::passage::options::HAS_SCHEME;
use crate::passage::request::Report;
use crate::passage::scheme::{END, MOST_WELLS, NODES};
use crate::passage::umbrella::Umbrella;

/// The two sides of the top, as indices.
pub const A: usize = 0;
pub const B: usize = 1;

/// Shots from far below the top give the levels and the committor there. They are short, and with this chance beside that
/// at the top they take a few percent of the legs.
const LEAST_CHANCE: f64 = 1.0 / 16.0;

record! {
    pub struct Plan {
        /// Whether the engine adds the umbrella's force, and whether the umbrella reaches to the bottom of B.
        pub is_pushed: bool,
        pub is_two_sided: bool,
        /// Of plain dynamics in A: the mean score, the mean time of a leg, and the legs from one rise through that score
        /// to the next. All short lengths are set in such *cycles*, so that the length of a leg does not matter.
        pub home: f64,
        pub leg_time: f64,
        pub cycle: f64,
        /// A chain that has come from B, and spent this time on A's side without meeting A, is in a part of B's basin.
        pub most_stray_time: f64,
        /// The wells between A and B, and the barrier above each node.
        pub wells: usize,
        pub cores: [Core; MOST_WELLS],
        pub barriers: [Barrier; NODES],
        /// The score of the last top, and b at the highest. And the score at which chains turn back.
        pub top: f64,
        pub ln_top: f64,
        pub far_end: f64,
        /// A system that stays beyond this score for a few cycles has settled on that side.
        pub settled_scores: [f64; 2],
        /// The chances of a shot from the top, and of a release from any state.
        pub shot_chance: f64,
        pub release_chance: f64,
        /// The legs from one draw of velocities to the next, where the engine just runs.
        pub draw_legs: u64,
        /// Each chain makes so many legs of plain dynamics. Then it roams until its clock has run through its share of
        /// the span, or for the most legs. Only in the pilot is the latter as it should be.
        pub settling_legs: u64,
        pub span: f64,
        pub most_legs: u64,
        /// Whether it also ends in B.
        pub ends_in_b: bool,
        /// The relative variance of a repeat and its legs, and the mean legs of a transition.
        pub variance: f64,
        pub legs: f64,
        pub transition_legs: f64,
    }
}

impl Plan {
    /// The legs of so many cycles; at least one.
    pub fn cycles(&self, count: f64) -> u64 {
        (libm::round(count * self.cycle) as u64).max(1)
    }

    /// Not while the pilot is still looking at A.
    pub fn has_umbrella(&self) -> bool {
        self.span > 0.0
    }

    pub fn side(&self, state: &Report) -> usize {
        if !state.in_a && state.height() >= self.top { B } else { A }
    }

    pub fn cores(&self) -> &[Core] {
        &self.cores[..if HAS_SCHEME { self.wells.min(MOST_WELLS) } else { 0 }]
    }

    pub fn barriers(&self) -> &[Barrier] {
        &self.barriers[..=self.cores().len()]
    }

    /// The node whose cell a state is in, or B's.
    pub fn cell(&self, state: &Report) -> usize {
        let is_below = |barrier: &&Barrier| !state.in_a && barrier.top <= state.score;
        if self.side(state) == B {
            END
        } else {
            self.barriers[..self.cores().len()].iter().filter(is_below).count()
        }
    }

    /// The node that a state is in, or B, as far as that state alone shows.
    pub fn node(&self, state: &Report) -> Option<usize> {
        let well = || Some(well_of(self.cores(), state.score)).filter(|&well| well > 0);
        if state.is_between() { well() } else { Some(self.cell(state)) }
    }

    /// What a `node`, or B, is called in the scheme of the transitions that set out from this `side`.
    pub fn node_from(&self, side: usize, node: usize) -> usize {
        match node {
            _ if side == A => node,
            0 => END,
            END => 0,
            _ => (self.cores().len() + 1).saturating_sub(node),
        }
    }

    /// The last whose bottom is below a `score`.
    pub fn node_below(&self, score: f64) -> usize {
        self.cores().iter().filter(|core| core.bottom < score).count()
    }

    pub fn barrier_of(&self, score: f64) -> &Barrier {
        &self.barriers[self.node_below(score)]
    }

    /// Of a state with this `score` and b = `ln_weight`, over that at a top. Shots thin out as the equilibrium density rises.
    pub fn share_of_chance(&self, score: f64, ln_weight: f64) -> f64 {
        let share = libm::exp(ln_weight - self.barrier_of(score).ln_top).clamp(LEAST_CHANCE, 1.0);
        if well_of(self.cores(), score) == 0 { share } else { 0.0 }
    }

    pub fn is_near_top(&self, score: f64, umbrella: &Umbrella) -> bool {
        self.share_of_chance(score, umbrella.ln_weight(score)) > LEAST_CHANCE
    }

    /// The estimator's g, over the umbrella's weight at the highest top. So counts are in units of one over that weight.
    pub fn shooting_density(&self, score: f64, umbrella: &Umbrella) -> f64 {
        let ln_weight = umbrella.ln_weight(score);
        self.shot_chance * self.share_of_chance(score, ln_weight) * libm::exp(ln_weight - self.ln_top)
    }
}
