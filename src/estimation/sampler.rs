//! What an estimation needs of the thing that makes its passes.

pub use super::totals::Sums;
use super::totals::Totals;
use crate::base::codec::{Cursor, Persist};
use crate::base::error::{Result, ensure};

/// What became of the pilot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pilot {
    Unfinished,
    Finished,
    /// It ended short of the target.
    Stalled,
}

/// Where a sampler stands. It comes early in a checkpoint, and fixes the length of all that follows.
pub trait Progress: Copy + Default {
    fn pilot(&self) -> Pilot;

    /// Whether the pilot or a repeat has begun, and not ended.
    fn is_in_pass(&self) -> bool;

    /// Persists these words, and among them, once, the estimation's `bookmark`.
    fn persist_with(&mut self, bookmark: &mut impl Persist, cursor: &mut Cursor);
}

/// What makes one pass.
///
/// Its checkpoint is the [`Progress`], the set of finished repeats, the sampler's levels, the [`Totals`], and
/// the sampler's state. A hook that is given a `progress` takes its lengths from that, not from its own.
pub trait Sampler {
    type Sums: Sums;
    type Progress: Progress;

    fn progress(&self) -> &Self::Progress;

    /// All the work that counts against `max_steps`, given the sums of the finished repeats.
    fn steps(&self, pooled: &Self::Sums) -> u64;

    /// The least relative error to report, however well the repeats agree.
    fn error_floor(&self) -> f64;

    /// The largest relative variance of one repeat that the levels explain. More is the sign of a heavy tail.
    fn explained_variance(&self, totals: &Totals<Self::Sums>) -> f64;

    /// The sampler's own condition for stopping at a relative error of `wanted`.
    fn is_precise(&self, totals: &Totals<Self::Sums>, wanted: f64) -> bool;

    /// Refuses, with a `Mismatch`, a checkpoint that needs more room than this sampler has.
    fn check_room(&self, progress: &Self::Progress) -> Result<()>;

    /// Whether every index in a `progress` that has room, but may be forged, is one that the sampler can use.
    fn is_coherent(&self, progress: &Self::Progress) -> bool;

    /// What the pilot fixed at each level, and what the repeats pooled there.
    fn persist_levels(&mut self, progress: &Self::Progress, cursor: &mut Cursor);

    /// All the rest, beginning with any other pooled sums.
    fn persist_state(&mut self, progress: &Self::Progress, cursor: &mut Cursor);

    /// Takes the progress of a checkpoint whose levels and state have just been read.
    fn resume(&mut self, progress: &Self::Progress);

    /// After `resume`, for a fork: drops the pass under way and all that was pooled, and keeps the pilot's plan.
    fn forget_repeats(&mut self);

    /// Whether the levels at the cursor have this sampler's plan. Both pilots are finished.
    fn has_same_levels(&self, theirs: &Self::Progress, cursor: &mut Cursor) -> bool;

    /// Adds what was pooled at the same levels, reading all that `persist_levels` wrote.
    fn merge_levels(&mut self, cursor: &mut Cursor);

    /// Adds the pooled sums with which `persist_state` began, if any.
    fn merge_state(&mut self, cursor: &mut Cursor);
}

/// For [`Sampler::check_room`]: refuses a checkpoint with more `levels` than there is `room` for.
pub fn check_levels(levels: usize, room: usize) -> Result<()> {
    ensure!(
        levels <= room,
        Mismatch,
        "the checkpoint has {} levels: this run has level_capacity = {}",
        levels,
        room
    );
    Ok(())
}
