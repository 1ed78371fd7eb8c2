//! What the pilot fixes for all levels together, and the rounds of a repeat that follow from it.

use super::levels::{Level, Plan};
use super::options::{PassageOptions, Quantity, Shots};
use super::round::{Job, MOST_TRIES, Round, most_places, tracing_room};
use crate::base::codec::record;

/// Several chains average over what a single one is too slow to change.
const FEWEST_CHAINS: usize = 4;
const MOST_CHAINS: usize = 128;
/// A further strand must settle too, and is worth that only if it then counts for this many times as long.
const SHORTEST_STRAND: f64 = 4.0;

record! {
    pub struct Schedule {
        pub shots: Shots,
        pub levels: usize,
        /// The mean time of a leg in A.
        pub leg_time: f64,
        /// The legs from the start to the settled state, and from there to where a repeat begins to count.
        pub warming_legs: f64,
        pub settling_legs: f64,
        /// The variance of a repeat over that of independent tries; for two-way shots, over what the levels show.
        pub inflation: f64,
        /// The mean legs of a transition.
        pub transition_legs: f64,
    }
}

impl Schedule {
    /// The tries that make up for inflation go to more chains, since longer ones do nothing for a mode that never relaxes.
    pub fn chains(&self, options: &PassageOptions) -> u64 {
        let inflated = (FEWEST_CHAINS as f64 * self.inflation) as usize;
        let wanted = options.walker_count().max(inflated).clamp(FEWEST_CHAINS, MOST_CHAINS);
        wanted.min(most_places(options, Shots::TwoWay)) as u64
    }

    /// The round that finds the settled state. It is the same in every worker.
    pub fn warming_round(&self) -> Round {
        let settling = self.warming_legs * self.leg_time;
        Round { settling, expected_legs: self.warming_legs as u64, settles: true, ..Round::of(Job::Strand) }
    }

    /// A round at a level, with about so many `tries`, among at most so many `walkers`.
    pub fn round(
        &self,
        options: &PassageOptions,
        level: usize,
        plan: &Plan,
        tries: u64,
        walkers: usize,
    ) -> Round {
        let (tries, chains) = (tries.clamp(1, MOST_TRIES / 2), self.chains(options));
        let places =
            if self.shots == Shots::TwoWay { chains as usize } else { most_places(options, self.shots) };
        let round =
            Round { level, known_levels: self.levels, shots: self.shots, places, ..Round::of(Job::Trial) };
        if level == 0 && options.quantity == Quantity::Rate {
            let legs = tries as f64 * plan.cost;
            let jobs = ((legs / (SHORTEST_STRAND * self.settling_legs)) as usize).clamp(1, walkers);
            // Where all legs take the same time, the span then holds a whole number of them.
            let (settling, span) = (libm::ceil(self.settling_legs) + 0.5, libm::ceil(legs / jobs as f64));
            Round {
                job: Job::Strand,
                jobs: jobs as u64,
                places: places.min(4 * tries as usize),
                settling: settling * self.leg_time,
                span: span * self.leg_time,
                expected_legs: (settling + span) as u64,
                ..round
            }
        } else if self.shots == Shots::TwoWay {
            Round { job: Job::Chain, jobs: chains, length: tries.div_ceil(chains), ..round }
        } else {
            Round { jobs: tries, places: places.min(tries as usize), pruning: plan.pruning, ..round }
        }
    }

    pub fn repeat_round(&self, options: &PassageOptions, levels: &[Level], level: usize) -> Round {
        let plan = &levels[level].plan;
        self.round(options, level, plan, plan.tries, options.walker_count())
    }

    /// A smaller round, which leaves slots for the frames of its survivors' paths.
    pub fn tracing_round(&self, options: &PassageOptions, levels: &[Level], level: usize) -> Round {
        let (plan, (places, frame_room)) = (&levels[level].plan, tracing_room(options, self.shots));
        let round = self.round(options, level, plan, (plan.tries / 4).max((16.0 / plan.fraction) as u64), 1);
        // Each chain has a path of its own, and forward survivors share all but their last few levels.
        let paths = match self.shots {
            Shots::TwoWay => 2.0 * places as f64 + 2.0,
            _ => 2.0 + 3.0 * places as f64 / (self.levels as f64).max(2.0),
        };
        let stride = libm::ceil(1.5 * paths * self.transition_legs / frame_room.max(1) as f64) as u64;
        let jobs = if round.job == Job::Chain { round.jobs.min(places as u64) } else { round.jobs };
        Round { jobs, places: places.min(round.places), stride: stride.max(1), frame_room, ..round }
    }
}
