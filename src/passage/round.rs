//! A round: a fixed set of jobs that walkers do in any order. Nothing adapts until all are done.

use super::excursion::FRAMES;
use super::options::{PassageOptions, Shots};
use super::population::Seat;
use crate::base::codec::{choice, record};

/// The most jobs in a round, and the most shots in all its chains.
pub const MOST_TRIES: u64 = 1 << 26;
/// The start, and the settled state in A from which repeats set out.
const ORIGINS: usize = 2;

choice! {
    /// What each job of a round is.
    pub enum Job {
        /// Saving the engine's first state.
        #[default]
        Start,
        /// Seeing that two copies of that state part.
        Probe,
        /// Plain dynamics from A, whose excursions are counted.
        Strand,
        /// One forward trial.
        Trial,
        /// A chain of two-way shots.
        Chain,
        /// A run of fixed length, which gathers examples.
        Scout,
    }
}

record! {
    pub struct Round {
        pub job: Job,
        pub jobs: u64,
        /// A chain's shots; a scout's legs; the excursions after which a strand ends, if not 0.
        pub length: u64,
        /// The random stream of the pass, and this round's number in it.
        pub stream: u64,
        pub number: u64,
        pub level: usize,
        /// The levels whose thresholds are known. If this level's is not, the round stores its peaks.
        pub known_levels: usize,
        /// The shots that the survivors are for, and the places that they have.
        pub shots: Shots,
        pub places: usize,
        pub pruning: f64,
        /// A strand counts the excursions that begin in the `span` of time after it has settled.
        pub settling: f64,
        pub span: f64,
        /// The legs that a strand should need for that.
        pub expected_legs: u64,
        /// Whether the last state of the one strand becomes the settled state.
        pub settles: bool,
        /// If not 0, the round is given up when a piece has taken so many legs.
        pub longest_piece: u64,
        /// Whether two-way shots note examples, and whether hits are counted by route.
        pub notes_examples: bool,
        pub counts_routes: bool,
        /// While a path is traced: the legs from one frame to the next, and the room for those frames.
        pub stride: u64,
        pub frame_room: usize,
    }
}

impl Round {
    pub fn of(job: Job) -> Self {
        Self { job, jobs: 1, pruning: 1.0, ..Self::default() }
    }

    pub fn is_seeking(&self) -> bool {
        self.known_levels <= self.level
    }

    pub fn is_tracing(&self) -> bool {
        self.stride > 0
    }

    /// A strand that takes so many legs has an engine whose time stands still.
    pub fn most_legs(&self, patience: u64) -> u64 {
        self.expected_legs.saturating_mul(64).saturating_add(patience)
    }

    /// Whether a repeat can make it in lanes, without walkers.
    pub fn suits_lanes(&self) -> bool {
        self.shots == Shots::Forward && self.job == if self.level == 0 { Job::Strand } else { Job::Trial }
    }

    /// As [`Self::seat`], among places that are fixed beforehand.
    #[inline]
    pub fn fixed_seat(&self, job: u64, part: f64) -> Seat {
        let share = (f64::from(job as u32) + part) / f64::from(self.jobs as u32);
        let place =
            ((share * f64::from(self.places as u32)) as u32 as usize).min(self.places.saturating_sub(1));
        Seat { key: place as u64, places: self.places }
    }

    /// For a hit that comes a `part` of the way through a `job`. Keys span the places times a power of 2, so that hits
    /// which must share use all of them. The pilot may count a level in several rounds.
    #[inline]
    pub fn seat(&self, job: u64, part: f64) -> Seat {
        let round = if self.job == Job::Chain { 0 } else { self.number & u64::from(u32::MAX) };
        let places = self.places.clamp(1, MOST_TRIES as usize) as u32;
        let span = places << (MOST_TRIES.ilog2() - places.next_power_of_two().ilog2());
        let position = (f64::from(job as u32) + part) / f64::from(self.jobs as u32) * f64::from(span);
        Seat { key: round * MOST_TRIES + u64::from(position as u32), places: self.places }
    }

    pub fn is_coherent(&self, levels: usize) -> bool {
        (1..=MOST_TRIES).contains(&self.jobs.saturating_mul(self.length.max(1)))
            && self.known_levels <= levels
            && self.level <= self.known_levels
    }
}

/// The most survivors that a level can have, so that those of two levels and the walkers' own fit the slots.
pub fn most_places(options: &PassageOptions, shots: Shots) -> usize {
    let (of_survivor, of_walker) = if shots == Shots::TwoWay { (FRAMES, 2 * FRAMES) } else { (1, 3) };
    (options.slots - ORIGINS - of_walker * options.walker_count()) / (2 * of_survivor)
}

/// The places of a level while one walker traces a path, and the slots left for frames between its ends.
pub fn tracing_room(options: &PassageOptions, shots: Shots) -> (usize, usize) {
    let (of_survivor, most) = if shots == Shots::TwoWay { (FRAMES + 2, 4) } else { (2, 32) };
    let places = (options.slots / (8 * of_survivor)).clamp(1, most);
    (places, options.slots.saturating_sub(ORIGINS + 2 + (2 * places + 2) * of_survivor))
}
