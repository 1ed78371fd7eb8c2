//! A scout: a run of fixed length, which notes a few of its states as examples and the peaks that follow them.
//!
//! It notes them in about its first two thirds, at legs that are fixed beforehand, so that which are noted says nothing of what
//! follows. A scout of level 0 is plain dynamics, and notes pairs of states a leg apart.

use super::{ADVANCE, Scene, Step};
use crate::passage::options::Quantity;
use crate::passage::request::{Command, Report};
use crate::passage::score::examples::{GROUND, Mark};

/// The longest gap between two rows, over the length of a scout divided by its rows.
const GAP: f64 = 1.3;

#[derive(Default)]
pub struct Scout {
    first_row: usize,
    rows: usize,
    noted: usize,
    next_leg: u64,
    has_been_home: bool,
}

impl Scout {
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        let (round, examples, origins) = (scene.rules.round, &scene.commons.examples, scene.commons.origins);
        let (block, rows, slot) = match round.level.checked_sub(1) {
            Some(level) => {
                (examples.block(level), examples.rows_of_scout(), scene.assignment.excursion.frames[0])
            }
            None => (
                0,
                GROUND / round.jobs as usize,
                if origins.settled.is_some() { origins.settled } else { origins.start },
            ),
        };
        let step = match slot.is_some() {
            _ if round.level == 0 && scene.rules.options.draws_starts => Step::Do(Command::DrawStart),
            true => Step::Restore(slot),
            false => Step::Commit,
        };
        let first_row = block.saturating_add((scene.assignment.index as usize).saturating_mul(rows));
        (Self { first_row, rows, ..Self::default() }, step)
    }

    pub fn look(&mut self, scene: &mut Scene, report: &Report) -> Step {
        let (round, legs, examples) = (scene.rules.round, scene.draft.legs, &mut scene.commons.examples);
        if self.noted > 0 {
            examples.raise_peak(self.first_row + self.noted - 1, report.height());
        }
        if report.in_b || report.in_a && scene.rules.options.quantity == Quantity::Probability {
            return Step::Commit;
        }
        self.has_been_home = report.in_a || self.has_been_home && round.level > 0;
        if legs == self.next_leg && self.noted < self.rows {
            let mark = if self.has_been_home { Mark::Home } else { Mark::Away };
            examples.write(self.first_row + self.noted, mark, scene.rules.inputs());
            self.noted += 1;
            let (share, length) = (self.noted as f64 / self.rows as f64, round.length as f64);
            let leg = match round.level {
                0 if self.noted % 2 == 1 => 0.0,
                0 => share * length,
                _ => legs as f64 + GAP * scene.draft.dice.uniform() * length / self.rows as f64,
            };
            self.next_leg = (leg as u64).max(legs + 1);
        }
        if legs < round.length { ADVANCE } else { Step::Commit }
    }

    pub fn commit(&self, scene: &mut Scene) -> bool {
        let examples = &mut scene.commons.examples;
        for row in (self.first_row..self.first_row + self.noted).skip(1).rev() {
            let later = examples.get(row).map_or(f64::NEG_INFINITY, |example| example.peak);
            examples.raise_peak(row - 1, later);
        }
        true
    }
}
