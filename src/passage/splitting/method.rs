//! What the pilot and the repeats need of a method that splits excursions at levels.

use super::counts::{Pooled, Tally};
use super::population::Survivors;
use super::samples::Tracing;
use super::sums::RepeatSums;
use crate::estimation::totals::Totals;
use crate::estimation::warnings::Warning;
use crate::passage::options::PassageOptions;
use crate::passage::plan::{Level, Plan};

/// The slots of the start and of the settled state.
const ORIGINS: usize = 2;
/// The hits that the pilot would have at a level. Its other sizes are multiples of this.
pub const PILOT_HITS: f64 = 64.0;
/// More tries make up for a level's memory only so far.
pub const MOST_MEMORY: f64 = 16.0;
/// The largest share of the mean time that may be dead time. With more, the system hardly settles in A.
pub const MOST_DEAD_TIME: f64 = 0.25;

/// A value holds what the method carries from level to level within one climb.
pub trait Method {
    /// Whether it runs the engine backwards, so that a score must not depend on the direction of time.
    fn reverses_time(&self) -> bool;

    /// The most survivors of a level.
    fn places(&self, plan: &Plan, options: &PassageOptions) -> usize;

    /// The same while a path is traced, and how its frames are then kept.
    fn tracing(&self, plan: &Plan, options: &PassageOptions) -> (usize, Tracing);

    /// The tries from which the pilot takes a threshold, and the hits that it then waits for.
    fn pilot_sizes(&self, plan: &Plan, options: &PassageOptions) -> (f64, f64);

    /// For the pilot's next level.
    fn pruning(&self, _keep: f64) -> f64 {
        1.0
    }

    /// Brings the pilot's `levels` up to date with what it has counted at the last of them.
    fn measure_level(&mut self, _levels: &mut [Level], _: &Tally, _: &Survivors, _keep: f64) {}

    /// Takes in a level that has survivors, of the pilot or of a repeat.
    fn close_level(&mut self, _level: usize, _: &Tally, _: &Survivors) {}

    /// The plan's inflation, as far as the climb itself shows it.
    fn inflation(&self) -> f64 {
        1.0
    }

    /// The levels on end, up to the last, whose survivors have hardly more than one ancestor.
    fn inbred_levels(&self) -> u64 {
        0
    }

    /// Whether a climb, perhaps on a score that `is_learned`, may vary much more than it has shown.
    fn needs_rehearsing(&self, _levels: &[Level], _is_learned: bool) -> bool {
        false
    }

    /// The factor by which an `inflation` makes a climb less worth choosing.
    fn handicap(&self, inflation: f64) -> f64;

    /// Sets the variance and the memory by which the `levels` are sized. They begin as a copy of the `measured` ones.
    fn smooth(&self, plan: &Plan, measured: &[Level], levels: &mut [Level]);

    /// The fewest tries of a repeat at a level, which must give so many `hits`.
    fn fewest_tries(&self, level: &Level, hits: f64, plan: &Plan, options: &PassageOptions) -> f64;

    /// The hits of a level beyond which some are wasted.
    fn useful_hits(&self, options: &PassageOptions) -> f64;

    /// The time after a visit to B for which it counts no transition.
    fn dead_time(&self, _: &Plan) -> f64 {
        0.0
    }

    /// Adds its own figures of a repeat that is over.
    fn finish_repeat(&self, _: &mut RepeatSums) {}

    /// The rule for stopping: the relative variance of a repeat is never taken to be less than this, however well the
    /// repeats agree.
    fn least_variance(&self, levels: &[Level], totals: &Totals<RepeatSums>) -> f64;

    /// Its own reasons not to trust the result.
    fn warnings(
        &self,
        _: &Plan,
        _: &PassageOptions,
        _: &[Level],
        _: &[Pooled],
        _: &Totals<RepeatSums>,
    ) -> [Option<Warning>; 2];
}

/// The most places of so many `slots` each, over two levels, that fit beside the walkers' own.
pub fn most_places(options: &PassageOptions, slots: usize, of_walker: usize) -> usize {
    (options.slots - ORIGINS - of_walker * options.walker_count()) / slots
}

/// For one walker, and at most so many survivors of so many `slots` each. They have so many distinct `paths`.
pub fn tracing(
    plan: &Plan,
    options: &PassageOptions,
    (most, slots): (usize, usize),
    paths: impl Fn(f64) -> f64,
) -> (usize, Tracing) {
    let places = (options.slots / (8 * slots)).clamp(1, most);
    let frame_room = options.slots.saturating_sub(ORIGINS + 2 + (2 * places + 2) * slots);
    let stride =
        libm::ceil(1.5 * paths(places as f64) * plan.transition_legs / frame_room.max(1) as f64) as u64;
    (places, Tracing { stride: stride.max(1), frame_room })
}
