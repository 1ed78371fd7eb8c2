//! Whether a run goes on.

use super::Run;
use super::progress::{Phase, Pilot};
use crate::base::error::Result;
use crate::estimation::goal::Goal;
use crate::estimation::status::Status;
use crate::statistics::ledger::paper_variance;

/// A run gives up when, after this many repeats, fewer than this share of them carry the mean. Otherwise a
/// repeat's relative variance is bounded, and any goal is met in the end.
const PATIENCE: u64 = 32;
const FEWEST_EFFECTIVE: f64 = 0.1;

impl Run<'_> {
    /// What the run needs next. It changes nothing.
    pub fn status(&self) -> Status {
        let progress = &*self.progress;
        if progress.phase == Phase::Full {
            return Status::LevelFull;
        }
        if !progress.is_in_pass() {
            match progress.pilot {
                Pilot::Unfinished => {}
                Pilot::Stuck | Pilot::OutOfLevels => return Status::Stalled,
                Pilot::Finished => match self.status_between_repeats() {
                    Status::Running => {}
                    status => return status,
                },
            }
        }
        if self.work().steps >= self.goal.max_steps { Status::Budget } else { Status::Running }
    }

    /// Changes when the run stops. A finished run goes on if the new goal asks for more.
    pub fn set_goal(&mut self, goal: Goal) -> Result<()> {
        goal.validate()?;
        self.goal = goal;
        Ok(())
    }

    fn status_between_repeats(&self) -> Status {
        let (goal, sums) = (&self.goal, &self.totals.sums);
        let next = self.totals.next_unfinished(self.progress.first);
        if self.progress.end > 0 {
            return if next >= self.progress.end { Status::Done } else { Status::Running };
        }
        let may_stop = sums.repeats >= goal.min_repeats;
        if sums.repeats >= goal.max_repeats || may_stop && self.is_precise() {
            Status::Done
        } else if may_stop
            && sums.repeats >= PATIENCE
            && sums.p.effective_repeats() < FEWEST_EFFECTIVE * sums.repeats as f64
        {
            Status::Unsettled
        } else if next >= self.settings.repeat_capacity {
            Status::Budget
        } else {
            Status::Running
        }
    }

    /// Stopping on a measured error favours runs that happened to measure it too small. The paper's formula
    /// is a floor that does not fluctuate with the repeats, so it must pass too. And skewed repeats look
    /// precise, and too small, just until their rare large values arrive.
    fn is_precise(&self) -> bool {
        let wanted = self.goal.rel_error;
        self.rel_error() <= wanted
            && self.totals.sums.p.is_nearly_normal(self.totals.sums.repeats)
            && paper_variance(self.closed_levels()) <= wanted * wanted
            && self.plateau().is_none_or(|plateau| !self.has_rate(&plateau) || plateau.rel_error <= wanted)
    }
}
