//! What an estimation needs of the thing that makes its passes.

use super::goal::Goal;
use super::precision;
use super::sections::{Archive, Checkpoint, Migration};
use super::totals::{Batches, Totals};
use crate::base::error::{Result, ensure};
pub use crate::statistics::sums::Sums;

/// What became of the pilot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pilot {
    Unfinished,
    Finished,
    /// It ended short of the target.
    Stalled,
}

/// Where a sampler stands. It fixes which other sections its checkpoint has, and their lengths.
pub trait Progress: Copy + Default {
    fn pilot(&self) -> Pilot;

    /// Whether the pilot or a repeat has begun, and not ended.
    fn is_in_pass(&self) -> bool;

    fn archive(&mut self, archive: &mut Archive);
}

/// What makes one pass. A hook that is given a `progress` takes its lengths from that, not from its own.
pub trait Sampler {
    type Sums: Sums;
    type Progress: Progress;

    const MIGRATION: Migration;
    /// Of the section that holds its `Sums`.
    const SUMS_VERSION: u64 = 1;

    fn progress(&self) -> &Self::Progress;

    /// All the work that counts against `max_steps`, given the sums of the finished repeats.
    fn steps(&self, pooled: &Self::Sums) -> u64;

    /// The least relative error to report, however well the repeats agree.
    fn error_floor(&self) -> f64;

    /// The largest relative variance of one repeat that the levels explain. More is the sign of a heavy tail.
    fn explained_variance(&self, totals: &Totals<Self::Sums>) -> f64;

    /// The repeats in batches that are independent. Unless they remember each other, each is one.
    fn batches(&self, totals: &Totals<Self::Sums>) -> Batches {
        totals.batches()
    }

    /// Whether there are enough of those batches for any variance that the levels do not explain.
    fn is_tail_seen(&self, totals: &Totals<Self::Sums>) -> bool {
        let Batches { count, variance, .. } = self.batches(totals);
        let explained = self.explained_variance(totals) * (count as f64 / totals.repeats().max(1) as f64);
        precision::is_tail_seen(count, count as f64 * variance, explained)
    }

    /// The sampler's own reason to think that more repeats would not meet the goal.
    fn gives_up(&self, _: &Totals<Self::Sums>, _: &Goal) -> bool {
        false
    }

    /// Whether its estimate is not the mean of the repeats' numbers, whose error then need not meet the goal.
    fn has_own_mean(&self) -> bool {
        false
    }

    /// The sampler's own condition for stopping at a relative error of `wanted`.
    fn is_precise(&self, totals: &Totals<Self::Sums>, wanted: f64) -> bool;

    /// Refuses, with a `Mismatch`, a checkpoint that needs more room than this sampler has.
    fn check_room(&self, progress: &Self::Progress) -> Result<()>;

    /// Whether every index in a `progress` that has room, but may be forged, is one that the sampler can use.
    fn is_coherent(&self, progress: &Self::Progress) -> bool;

    /// All its sections but those of the `progress`.
    fn archive(&mut self, progress: &Self::Progress, archive: &mut Archive);

    /// Takes the progress of a checkpoint whose other sections have just been read.
    fn resume(&mut self, progress: &Self::Progress);

    /// The same for a checkpoint with other room, whose sections that depend on that have not been read.
    fn resume_in_other_room(&mut self, progress: &Self::Progress, _: &Checkpoint) {
        self.resume(progress);
    }

    /// After `resume`, for a fork: drops the pass under way and all that was pooled, and keeps the pilot's plan.
    fn forget_repeats(&mut self);

    /// Whether a checkpoint has this sampler's plan. Both pilots are finished.
    fn has_same_plan(&self, theirs: &Self::Progress, checkpoint: &Checkpoint) -> bool;

    /// Adds what the checkpoint's repeats pooled beside the [`Totals`].
    fn merge(&mut self, checkpoint: &Checkpoint);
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
