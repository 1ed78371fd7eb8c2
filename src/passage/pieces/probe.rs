//! Seeing that two copies of a state part. If they never do, every trial of a level is the same one.
//!
//! Each piece runs from the start, for twice as long as the last, and is compared with it. Integer scores can
//! agree by chance for a while, so only thousands of legs without a difference are an error.

use super::{ADVANCE, Scene, Step};
use crate::base::error::{Result, ensure};
use crate::passage::dice::mix;
use crate::passage::options::Quantity;
use crate::passage::request::Report;

const SHORTEST: u64 = 4;
const DOUBLINGS: u64 = 9;
const ENOUGH_LEGS: u64 = 4096;

#[derive(Default)]
pub struct Probe {
    /// Of all the scores and times, and of as many as the last piece had.
    digest: u64,
    shared_digest: u64,
    score: f64,
    movement: f64,
}

fn length(piece: u64) -> u64 {
    SHORTEST << piece.min(DOUBLINGS)
}

impl Probe {
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        (Self::default(), Step::Restore(scene.commons.origins.start))
    }

    pub fn advance(&mut self, scene: &mut Scene, report: &Report) -> Step {
        self.movement = self.movement.max((report.score - self.score).abs());
        self.digest = mix(mix(self.digest, report.score.to_bits()), report.time.to_bits());
        if scene.draft.legs <= length(scene.assignment.pieces.saturating_sub(1)) {
            self.shared_digest = self.digest;
        }
        self.look(scene, report)
    }

    pub fn look(&mut self, scene: &mut Scene, report: &Report) -> Step {
        self.score = report.score;
        let has_ended = report.in_b || report.in_a && scene.rules.options.quantity == Quantity::Probability;
        if has_ended || scene.draft.legs >= length(scene.assignment.pieces) { Step::Commit } else { ADVANCE }
    }

    pub fn commit(&self, scene: &mut Scene) -> Result<bool> {
        let (assignment, commons) = (&mut *scene.assignment, &mut *scene.commons);
        commons.movement = commons.movement.max(self.movement);
        let have_parted = assignment.pieces > 0 && self.shared_digest != assignment.digest;
        let is_enough = assignment.legs.max(assignment.pieces) >= ENOUGH_LEGS;
        // A score that never moves shows nothing here. The run will say that it does not climb.
        ensure!(
            have_parted || !is_enough || commons.movement == 0.0,
            Host,
            "copies of the start did not part in {} legs: the dynamics must be random, and a restore must not rewind the engine's random numbers",
            assignment.legs
        );
        assignment.digest = self.digest;
        Ok(have_parted || is_enough)
    }
}
