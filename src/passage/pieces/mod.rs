//! Pieces: the spells of an engine's work that begin with a saved state and a seed.
//!
//! A job is one piece or a series of them. A piece changes nothing but its own draft until it is committed,
//! so one that fails, or that a checkpoint cuts short, is simply made again.

mod frames;
mod probe;
mod scout;
mod shot;
mod start;
mod tour;
mod trial;

pub use tour::{census_of_excursion, share_of_span};
pub use trial::promise_of_peak;

use super::dice::Dice;
use super::excursion::Excursion;
use super::levels::{Census, Level, ONLY_B, Tally};
use super::options::PassageOptions;
use super::population::Population;
use super::request::{Command, Report};
use super::round::{Job, Round};
use super::score::Scorer;
use super::score::examples::Examples;
use super::score::routes::ROUTES;
use super::slots::{Slot, Slots};
use crate::base::codec::record;
use crate::base::error::Result;

record! {
    /// How far a walker has got with its job.
    pub struct Assignment {
        pub index: u64,
        /// The pieces committed, and their legs and time.
        pub pieces: u64,
        pub legs: u64,
        pub time: f64,
        /// A trial's parent, a chain's excursion, or in its first frame a strand's state in A.
        pub excursion: Excursion,
        /// A strand's excursions, and its legs since the last.
        pub exits: u64,
        pub legs_in_a: u64,
        /// A digest of the probe's last piece.
        pub digest: u64,
    }
}

record! {
    /// What the committed pieces of a level have found.
    pub struct Findings {
        pub tally: Tally,
        pub census: Census,
        /// Of a strand that settles.
        pub time: f64,
        /// The weight of the hits on each route.
        pub routes: [u64; ROUTES],
        pub is_given_up: bool,
    }
}

record! {
    /// The states that outlast a pass.
    pub struct Origins {
        pub start: Slot,
        pub settled: Slot,
    }
}

/// What all walkers share.
pub struct Commons<'a> {
    pub slots: Slots<'a>,
    pub origins: Origins,
    /// The most that one of the probe's legs moved the score.
    pub movement: f64,
    pub hits: Population<'a>,
    pub findings: Findings,
    /// The peak of each try, in a round that seeks a threshold.
    pub peaks: &'a mut [f64],
    pub examples: Examples<'a>,
}

impl Commons<'_> {
    /// Allows for an engine that saves in single precision, or sums in another order after a restore.
    pub fn is_same_score(&self, before: f64, after: f64) -> bool {
        (after - before).abs() <= 1e-5 * before.abs() + 0.01 * self.movement
    }

    fn store_peak(&mut self, index: u64, peak: f64) {
        let place = usize::try_from(index).ok().and_then(|index| self.peaks.get_mut(index));
        place.into_iter().for_each(|place| *place = peak);
    }
}

/// What stays fixed during a round.
#[derive(Clone, Copy)]
pub struct Rules<'r> {
    pub options: &'r PassageOptions,
    pub round: &'r Round,
    /// Those whose thresholds are known.
    pub levels: &'r [Level],
    /// Where there are features.
    pub scorer: Option<&'r Scorer<'r>>,
}

impl Rules<'_> {
    /// The host's score and the features of the report that is being told.
    fn inputs(&self) -> &[f64] {
        self.scorer.map_or(&[], Scorer::inputs)
    }

    pub fn hosts_score(&self, report: &Report) -> f64 {
        self.inputs().first().copied().unwrap_or(report.score)
    }

    pub fn threshold(&self, level: usize) -> f64 {
        self.levels.get(level).map_or(ONLY_B, |level| level.plan.threshold)
    }
}

/// A piece's own things, which are dropped if it is.
#[derive(Default)]
pub struct Draft {
    pub excursion: Excursion,
    /// The state from which a strand will go on.
    pub anchor: Slot,
    /// The slot to which the engine must save its present state, before it does anything else.
    pub saving: Slot,
    pub legs: u64,
    /// That of the state from which it set out, where routes are counted.
    pub route: Option<u8>,
    pub dice: Dice,
}

impl Draft {
    /// A hold on a slot with the engine's present state.
    fn keep(&mut self, slots: &mut Slots, score: f64) -> Slot {
        if self.saving.is_some() {
            return slots.hold(self.saving);
        }
        self.saving = slots.take(score);
        self.saving
    }

    /// Adds the present state to one half of a path that is being traced, if it is due or `is_end`.
    #[inline]
    fn trace(&mut self, round: &Round, slots: &mut Slots, half: usize, frame: (f64, f64), is_end: bool) {
        let is_due =
            || self.excursion.legs.is_multiple_of(round.stride) && slots.optional_frames() < round.frame_room;
        if round.is_tracing() && (is_end || is_due()) {
            let (score, time) = frame;
            let slot = self.keep(slots, score);
            slots.append(&mut self.excursion.ends[half], slot, time, !is_end);
        }
    }

    #[inline]
    pub fn release(&mut self, slots: &mut Slots) {
        self.excursion.release(slots);
        slots.release(&mut self.anchor);
        self.saving = Slot::NONE;
    }
}

/// All that a piece works with.
pub struct Scene<'s, 'a> {
    pub rules: Rules<'s>,
    pub commons: &'s mut Commons<'a>,
    pub assignment: &'s mut Assignment,
    pub draft: &'s mut Draft,
}

/// What a piece needs next.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Step {
    Do(Command),
    Restore(Slot),
    #[default]
    Commit,
}

pub const ADVANCE: Step = Step::Do(Command::Advance);

pub enum Piece {
    Start(start::Start),
    Probe(probe::Probe),
    Tour(tour::Tour),
    Trial(trial::Trial),
    Shot(shot::Shot),
    Scout(scout::Scout),
}

impl Piece {
    /// Makes the piece in its `place`, since moving it there is slow beside a short trial.
    #[inline(always)]
    pub fn begin(place: &mut Option<Self>, scene: &mut Scene) -> Step {
        #[inline(always)]
        fn put<T>(place: &mut Option<Piece>, variant: fn(T) -> Piece, (piece, step): (T, Step)) -> Step {
            *place = Some(variant(piece));
            step
        }
        match scene.rules.round.job {
            Job::Start => put(place, Self::Start, start::Start::begin(scene)),
            Job::Probe => put(place, Self::Probe, probe::Probe::begin(scene)),
            Job::Strand => put(place, Self::Tour, tour::Tour::begin(scene)),
            Job::Trial => put(place, Self::Trial, trial::Trial::begin(scene)),
            Job::Chain => put(place, Self::Shot, shot::Shot::begin(scene)),
            Job::Scout => put(place, Self::Scout, scout::Scout::begin(scene)),
        }
    }

    /// Takes in the state that a leg has led to.
    #[inline(always)]
    pub fn advance(&mut self, scene: &mut Scene, report: &Report) -> Step {
        match self {
            Self::Start(_) => Step::Commit,
            Self::Probe(probe) => probe.advance(scene, report),
            Self::Tour(tour) => tour.advance(scene, report),
            Self::Trial(trial) => trial.advance(scene, report),
            Self::Shot(shot) => shot.advance(scene, report),
            Self::Scout(scout) => scout.look(scene, report),
        }
    }

    /// Takes in the state that any other `command` has led to.
    #[inline]
    pub fn observe(&mut self, scene: &mut Scene, command: Command, report: &Report) -> Result<Step> {
        match self {
            Self::Start(start) => start.observe(scene, command, report),
            Self::Probe(probe) => Ok(probe.look(scene, report)),
            Self::Tour(tour) => Ok(tour.go_on(scene, report)),
            Self::Trial(trial) if scene.rules.round.level == 0 => Ok(trial.look(scene, report, true)),
            Self::Trial(_) => Ok(ADVANCE),
            Self::Shot(shot) => shot.observe(scene, command, report),
            Self::Scout(scout) => Ok(scout.look(scene, report)),
        }
    }

    /// Makes the piece count. Returns whether that ends the job.
    #[inline(always)]
    pub fn commit(&self, scene: &mut Scene) -> Result<bool> {
        match self {
            Self::Start(start) => Ok(start.commit(scene)),
            Self::Probe(probe) => probe.commit(scene),
            Self::Tour(tour) => Ok(tour.commit(scene)),
            Self::Trial(trial) => Ok(trial.commit(scene)),
            Self::Shot(shot) => Ok(shot.commit(scene)),
            Self::Scout(scout) => Ok(scout.commit(scene)),
        }
    }
}
