//! A two-way shot: a Metropolis move among the excursions that pass the level below.
//!
//! From one of the excursion's frames, with fresh velocities, the engine runs one way and then the other until
//! it is in A or B. With w the weight of that frame and W the sum of the weights of all states, the new
//! excursion is accepted with probability min(1, (w' / W') / (w / W)). Either half may be the one that leads back
//! to A, so an excursion to B is proposed twice as often as it occurs, and its W counts double.
//!
//! The frames take turns. The one that was shot from stays a frame of the new excursion, which is what makes the
//! move reversible although the rest of the old excursion is forgotten.

use super::frames::{Picker, frame_for, ln_weight, shooting_band};
use super::{ADVANCE, Scene, Step};
use crate::base::error::{Result, ensure};
use crate::passage::excursion::{Excursion, FRAMES};
use crate::passage::levels::Tally;
use crate::passage::options::Reversal;
use crate::passage::population::Offer;
use crate::passage::request::{Command, Report};
use crate::passage::score::examples::Mark;

#[derive(Default)]
pub struct Shot {
    frame: usize,
    picker: Picker,
    /// The W' / w' at which the shot is rejected. It is drawn first, so that a long shot can stop early.
    limit: f64,
    half: usize,
    half_time: f64,
    is_accepted: bool,
    /// The row in which it is an example.
    row: Option<usize>,
}

fn multiplicity(excursion: &Excursion) -> f64 {
    if excursion.peak == f64::INFINITY { 2.0 } else { 1.0 }
}

/// Each chain has an equal part of the level's block, and notes shots that are evenly spaced.
fn row_of_example(scene: &Scene) -> Option<usize> {
    let (round, examples, assignment) = (scene.rules.round, &scene.commons.examples, &scene.assignment);
    let rows =
        Some(examples.block_rows() as u64 / round.jobs).filter(|&rows| rows > 0 && round.notes_examples)?;
    // Odd, since the frames take turns.
    let stride = round.length.div_ceil(rows) | 1;
    let row = assignment.index.min(round.jobs) * rows + (assignment.pieces / stride).min(rows);
    assignment
        .pieces
        .is_multiple_of(stride)
        .then_some(examples.block(round.level.checked_sub(1)?) + row as usize)
}

impl Shot {
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        let (frame, old) =
            (frame_for(scene.rules.round.level, scene.assignment.pieces), &scene.assignment.excursion);
        let slot = old.frames[frame];
        let band =
            shooting_band(scene.rules.levels, scene.commons.slots.score(slot), scene.rules.round.level);
        let limit = multiplicity(old) * libm::exp(old.ln_frame_weights[frame] - ln_weight(frame, band))
            / scene.draft.dice.uniform();
        scene.draft.excursion = Excursion { is_late: old.is_late, ..Excursion::default() };
        // An excursion that leapt into B has no frame, and stays as it is.
        (
            Self { frame, limit, ..Self::default() },
            if slot.is_some() { Step::Restore(slot) } else { Step::Commit },
        )
    }

    pub fn observe(&mut self, scene: &mut Scene, command: Command, report: &Report) -> Result<Step> {
        let has_velocities = scene.rules.options.reversal == Reversal::Velocities;
        Ok(match command {
            Command::Restore if has_velocities => {
                Step::Do(if self.half == 0 { Command::DrawVelocities } else { Command::Reverse })
            }
            Command::Reverse => {
                let before = scene.commons.slots.hosts_score(scene.draft.excursion.frames[self.frame]);
                let after = scene.rules.hosts_score(report);
                ensure!(
                    scene.commons.is_same_score(before, after),
                    Host,
                    "reversing the velocities changed the score from {} to {}: two-way shots need a score, A and B that do not depend on the direction of time",
                    before,
                    after
                );
                self.row.inspect(|&row| scene.commons.examples.compare_reversed(row, scene.rules.inputs()));
                ADVANCE
            }
            _ if self.half == 0 => self.set_out(scene, report),
            _ => ADVANCE,
        })
    }

    fn set_out(&mut self, scene: &mut Scene, report: &Report) -> Step {
        let band = shooting_band(scene.rules.levels, report.score, scene.rules.round.level);
        if band == 0 || !report.is_between() {
            return Step::Commit;
        }
        (self.picker, self.row) = (Picker::through(band), row_of_example(scene));
        self.row.inspect(|&row| scene.commons.examples.write(row, Mark::Away, scene.rules.inputs()));
        let (draft, slots, round) = (&mut *scene.draft, &mut scene.commons.slots, scene.rules.round);
        draft.excursion.peak = report.score;
        draft.excursion.frames = [(); FRAMES].map(|()| draft.keep(slots, report.score));
        draft.trace(round, slots, 0, (report.score, 0.0), true);
        ADVANCE
    }

    pub fn advance(&mut self, scene: &mut Scene, report: &Report) -> Step {
        let new = &mut scene.draft.excursion;
        if report.in_b && new.peak == f64::INFINITY {
            return Step::Commit;
        }
        if !report.in_a {
            new.peak = new.peak.max(report.height());
        }
        (new.time, new.legs, self.half_time) =
            (new.time + report.time, new.legs + 1, self.half_time + report.time);
        let (frame, has_ended) = ((report.score, self.half_time), !report.is_between());
        scene.draft.trace(scene.rules.round, &mut scene.commons.slots, self.half, frame, has_ended);
        if !has_ended {
            self.picker.consider(scene, report.score, Some(self.frame));
        }
        let new = &mut scene.draft.excursion;
        if multiplicity(new) * self.picker.sum(self.frame) >= self.limit {
            return Step::Commit;
        }
        if !has_ended {
            return ADVANCE;
        }
        if self.half == 0 {
            (self.half, self.half_time) = (1, 0.0);
            return Step::Restore(new.frames[self.frame]);
        }
        if report.in_a && new.peak == f64::INFINITY {
            new.ends.reverse();
        }
        new.ln_frame_weights = self.picker.ln_sums();
        self.is_accepted = new.peak > scene.rules.threshold(scene.rules.round.level.saturating_sub(1));
        Step::Commit
    }

    pub fn commit(&self, scene: &mut Scene) -> bool {
        let Scene { rules, commons, assignment, draft } = scene;
        self.row.inspect(|&row| commons.examples.raise_peak(row, draft.excursion.peak));
        if self.is_accepted {
            core::mem::swap(&mut assignment.excursion, &mut draft.excursion);
        }
        let (round, peak) = (rules.round, assignment.excursion.peak);
        let (is_hit, is_last) =
            (peak > rules.threshold(round.level), assignment.pieces >= round.length.saturating_sub(1));
        if round.is_seeking() {
            commons.store_peak(
                assignment.pieces.saturating_mul(round.jobs).saturating_add(assignment.index),
                peak,
            );
        }
        // While the threshold is sought, each chain hands on its last excursion, to go on from.
        if if round.is_seeking() { is_last } else { is_hit } {
            let offer = Offer::new(round.seat(assignment.index, 0.5), 1, 1, draft.dice.word());
            commons.hits.offer(&offer, &assignment.excursion, &mut commons.slots);
        }
        let (hits, legs) = (u64::from(is_hit), draft.legs);
        commons.findings.tally.add(&Tally {
            tries: 1,
            legs,
            unpruned_legs: legs,
            hits,
            weight: hits,
            weight_squares: hits,
            accepted: self.is_accepted.into(),
            ..Tally::default()
        });
        is_last
    }
}
