//! The record of each level: what the pilot fixed, and what the repeats counted there.
//!
//! Level k takes the excursions that passed the threshold of level k - 1, and counts those that pass its own.
//! Level 0 takes them from plain dynamics in A, or from the host's starts.

use crate::base::codec::record;
use crate::statistics::pool::Moments;

/// The threshold of the last level. Only B, whose height is infinite, is above it.
pub const ONLY_B: f64 = f64::MAX;

record! {
    /// A try is a trial, a two-way shot, or at level 0 of a rate an excursion that passes.
    pub struct Plan {
        pub threshold: f64,
        /// The factor by which a trial's weight grows, and its chance to go on falls, for each level that it
        /// loses.
        pub pruning: f64,
        /// The tries of a repeat.
        pub tries: u64,
        /// The pilot's tries, and the log of the rate or probability of passing the threshold.
        pub pilot_tries: u64,
        pub ln_passing: f64,
        /// For one try: the chance that it passes, the relative variance that it gives, and its legs.
        pub fraction: f64,
        pub variance: f64,
        pub cost: f64,
        /// The autocorrelation time of passing, in tries.
        pub tau: f64,
        /// The variance of the tries with all that they do to later levels, over that without.
        pub memory: f64,
    }
}

/// Defines a record of counts, which add up the same in any order.
macro_rules! counts {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* $field:ident,)* }) => {
        record! { $(#[$meta])* pub struct $name { $($(#[$doc])* pub $field: u64,)* } }

        impl $name {
            pub fn add(&mut self, other: &Self) {
                $(self.$field = self.$field.saturating_add(other.$field);)*
            }
        }
    };
}

counts! {
    pub struct Tally {
        tries,
        legs,
        /// The tries that passed; and the sum of their weights, and of the squares of those.
        hits,
        weight,
        weight_squares,
        /// Trials whose first state had passed already, and two-way shots that were accepted.
        carried,
        accepted,
        /// The legs that there would have been without pruning.
        unpruned_legs,
        /// The sums over hits and over legs of weight x the levels lost so far.
        hit_losses,
        leg_losses,
    }
}

counts! {
    /// What plain dynamics showed, beside the hits of level 0.
    pub struct Census {
        exits,
        /// The sum of the squares of the legs spent in A before each exit.
        wait_squares,
        /// Hits in the later half of the time.
        late_hits,
        /// Excursions that passed levels 1 and 2 as well.
        passed_1,
        passed_2,
        /// Excursions that took longer to rise than to fall, and the other way round.
        slow_rises,
        slow_falls,
        /// Legs that took longer than the one before, and those that did not. Lanes leave these out.
        longer_legs,
        other_legs,
    }
}

/// Random times rise on so many legs on end once in 1e35.
const LEGS_OF_CLOCK: u64 = 32;

impl Census {
    /// Whether the engine reports its clock in place of a leg's time.
    pub fn is_of_clock(&self) -> bool {
        self.longer_legs >= LEGS_OF_CLOCK && self.other_legs == 0
    }

    /// Reversible dynamics rise and fall alike. This is by how much these do not, if that is beyond doubt.
    pub fn asymmetry(&self) -> Option<f64> {
        let (rises, falls) = (self.slow_rises as f64, self.slow_falls as f64);
        let (excess, count) = ((rises - falls).abs(), rises + falls);
        (excess > 5.0 * libm::sqrt(count) && excess > 0.1 * count).then(|| excess / count)
    }
}

record! {
    pub struct Level {
        pub plan: Plan,
        /// That of the pilot's best climb, while it tries another.
        pub chosen_plan: Plan,
        /// The repeat under way.
        pub tally: Tally,
        pub ln_passing: f64,
        /// The finished repeats. While the pilot rehearses, the last level's `passing` is of the rehearsals' square roots.
        pub pooled: Tally,
        pub passing: Moments,
    }
}

/// The relative variance of a repeat, if its tries were as independent as the pilot saw them.
pub fn planned_variance(levels: &[Level]) -> f64 {
    levels.iter().map(|level| level.plan.variance / level.plan.tries.max(1) as f64).sum()
}

/// The number of thresholds that `score` is above, searching from a `guess`.
pub fn band(levels: &[Level], score: f64, guess: usize) -> usize {
    let mut band = guess.min(levels.len());
    while band > 0 && score <= levels[band - 1].plan.threshold {
        band -= 1;
    }
    while band < levels.len() && score > levels[band].plan.threshold {
        band += 1;
    }
    band
}
