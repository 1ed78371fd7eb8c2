//! What the tries of a level are counted in.

use crate::base::codec::record;
use crate::passage::score::routes::ROUTES;
use crate::statistics::pool::Moments;
use crate::statistics::sums::sums;

/// A difference that is beyond doubt must also be this large a share to matter.
pub const LEAST_DIFFERENCE: f64 = 0.1;
/// Random times rise on so many legs on end once in 1e35.
const LEGS_OF_CLOCK: u64 = 32;

sums! {
    pub struct Tally {
        pub tries: u64,
        pub legs: u64,
        /// The tries that passed; and the sum of their weights, and of the squares of those.
        pub hits: u64,
        pub weight: u64,
        pub weight_squares: u64,
        /// Trials whose first state had passed already, and two-way shots that were accepted.
        pub carried: u64,
        pub accepted: u64,
        /// The legs that there would have been without pruning.
        pub unpruned_legs: u64,
        /// The sums over hits and over legs of weight x the levels lost so far.
        pub hit_losses: u64,
        pub leg_losses: u64,
    }
}

impl Tally {
    pub fn per_try(&self, sum: u64) -> f64 {
        sum as f64 / self.tries.max(1) as f64
    }
}

sums! {
    /// What plain dynamics showed, beside the hits of level 0.
    pub struct FluxCounts {
        pub exits: u64,
        /// The sum of the squares of the legs spent in A before each exit.
        pub wait_squares: u64,
        /// Hits in the later half of the time.
        pub late_hits: u64,
        /// Excursions that passed levels 1 and 2 as well.
        pub passed: [u64; 2],
        /// Excursions that took longer to rise than to fall, and the other way round.
        pub slow_rises: u64,
        pub slow_falls: u64,
        /// Legs that took longer than the one before, and those that did not. Lanes leave these out.
        pub longer_legs: u64,
        pub other_legs: u64,
        /// The legs spent in A before the exits. Likewise.
        pub waits: u64 = since 2,
    }
}

impl FluxCounts {
    /// Whether the engine reports its clock in place of a leg's time.
    pub fn is_of_clock(&self) -> bool {
        self.longer_legs >= LEGS_OF_CLOCK && self.other_legs == 0
    }

    /// Reversible dynamics rise and fall alike. This is by how much these do not, if that is beyond doubt.
    pub fn asymmetry(&self) -> Option<f64> {
        let (rises, falls) = (self.slow_rises as f64, self.slow_falls as f64);
        let (excess, count) = ((rises - falls).abs(), rises + falls);
        (excess > 5.0 * libm::sqrt(count) && excess > LEAST_DIFFERENCE * count).then(|| excess / count)
    }
}

record! {
    /// What the committed pieces of a level have found.
    pub struct Counts {
        pub tally: Tally,
        pub flux: FluxCounts,
        /// Of plain dynamics that settle.
        pub time: f64,
        /// The weight of the hits on each route.
        pub routes: [u64; ROUTES],
    }
}

record! {
    /// A level of the repeat under way.
    pub struct Counted {
        pub tally: Tally,
        /// The log of the rate or probability of passing it.
        pub ln_passing: f64,
    }
}

sums! {
    /// A level of all finished repeats.
    pub struct Pooled {
        pub tally: Tally,
        pub passing: Moments,
    }
}
