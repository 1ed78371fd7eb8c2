//! Saving the engine's first state, and seeing that it can serve as a start.

use super::{Scene, Step};
use crate::base::error::{Result, ensure};
use crate::passage::options::Quantity;
use crate::passage::request::{Command, Report};
use crate::passage::slots::Slot;

/// Drawn starts may be in A or B. So many are tried, to find one that the probe can move.
const DRAWS: u64 = 256;

pub struct Start {
    draws: u64,
}

impl Start {
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        let step = match scene.rules.options.draws_starts {
            true => Step::Do(Command::DrawStart),
            false => Step::Restore(Self::keep(scene, f64::NAN)),
        };
        (Self { draws: 0 }, step)
    }

    fn keep(scene: &mut Scene, score: f64) -> Slot {
        scene.draft.anchor = scene.draft.keep(&mut scene.commons.slots, score);
        scene.draft.anchor
    }

    pub fn observe(&mut self, scene: &mut Scene, command: Command, report: &Report) -> Result<Step> {
        if command == Command::DrawStart {
            self.draws += 1;
            if !report.is_between() && self.draws < DRAWS {
                return Ok(Step::Do(Command::DrawStart));
            }
            Self::keep(scene, report.score);
            return Ok(Step::Commit);
        }
        let is_rate = scene.rules.options.quantity == Quantity::Rate;
        ensure!(
            report.in_a || !is_rate,
            Argument,
            "the start, with score {}, is {}: a rate must start in A",
            report.score,
            if report.in_b { "in B" } else { "outside A" }
        );
        ensure!(
            report.is_between() || is_rate,
            Argument,
            "the start, with score {}, is in {}: the probability of B before A must start between them",
            report.score,
            if report.in_b { "B" } else { "A" }
        );
        scene.commons.slots.set_hosts_score(scene.draft.anchor, report.score);
        Ok(Step::Commit)
    }

    pub fn commit(&self, scene: &mut Scene) -> bool {
        core::mem::swap(&mut scene.commons.origins.start, &mut scene.draft.anchor);
        true
    }
}
