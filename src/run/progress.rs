//! Where a run stands.

use crate::base::codec::{choice, record};
use crate::statistics::ledger::{Acceptance, Work};

choice! {
    pub enum Phase {
        /// Between passes.
        #[default]
        Idle,
        /// The pilot is storing scores, to set the level's threshold.
        Seeking,
        /// The threshold is known: hits are counted, and survivors kept.
        Counting,
        /// The level waits to be closed.
        Full,
        /// Sampling at a fixed level, outside any pass.
        Held,
    }
}

choice! {
    /// What became of the pilot.
    pub enum Pilot {
        #[default]
        Unfinished,
        Finished,
        /// No sample rose above the last threshold.
        Stuck,
        /// There was no room for another level.
        OutOfLevels,
    }
}

record! {
    pub struct Progress {
        pub phase: Phase,
        pub pilot: Pilot,
        /// The levels that the pilot has closed, and the one being sampled.
        pub levels: usize,
        pub level: usize,
        /// The sweeps done in this phase, those that it is to last, and those done in this pass.
        pub sweep: u64,
        pub sweeps: u64,
        pub moves: u64,
        /// The replicas, or pairs, that the sweep under way has dealt with.
        pub part: usize,
        /// The replicas whose marks are not yet up to date with this level.
        pub stale: usize,
        pub has_paths: bool,
        /// The number of the repeat under way.
        pub repeat: usize,
        /// A fork does the repeats `first..end`; other runs have both 0.
        pub first: usize,
        pub end: usize,
        /// The words of the set of finished repeats that may be non-zero.
        pub finished_words: usize,
        /// The log of the product of this pass's fractions so far, and of its probability of visiting B.
        pub ln_p: f64,
        pub ln_visit: f64,
        /// The steps of this pass when the level began.
        pub level_began: u64,
        /// The pilot's shots at this level, and those that took a chain across its threshold.
        pub flips: Acceptance,
        pub held_threshold: f64,
        /// The threshold that a stuck pilot could not pass.
        pub stuck_at: f64,
        /// Of the pilot, and of sampling at fixed levels.
        pub other_work: Work,
    }
}

impl Progress {
    pub fn is_in_pass(&self) -> bool {
        matches!(self.phase, Phase::Seeking | Phase::Counting | Phase::Full)
    }

    pub fn is_repeating(&self) -> bool {
        self.pilot == Pilot::Finished && self.is_in_pass()
    }

    /// The entries of the ledger that are in use.
    pub fn entries(&self) -> usize {
        self.levels.saturating_add(usize::from(self.pilot == Pilot::Unfinished && self.is_in_pass()))
    }
}
