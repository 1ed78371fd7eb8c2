//! The pilot: the one adaptive pass, which places the levels, chooses the shots and sizes the repeats.
//!
//! It climbs with forward shots, and then with two-way shots for as long as those could still turn out cheaper.
//! A climb that collapses is begun again with more tries.

mod basin;
mod climb;
mod pruning;
mod sizing;
mod survey;

use basin::{Basin, Verdict};
use climb::{Climb, Outcome};
pub use survey::Survey;

use super::options::{PassageOptions, Shots};
use super::round::{Job, Round};
use super::schedule::Schedule;
use crate::base::codec::{choice, record};

/// The effort of each attempt at a climb, and the inbred levels on end after which it has collapsed.
const ATTEMPTS: [(u64, u64); 3] = [(1, 4), (4, 4), (16, 16)];

choice! {
    pub enum Stage {
        #[default]
        Probing,
        InA,
        Climbing,
        /// The levels are fixed, and the state from which repeats set out is being found.
        Settling,
        Finished,
        /// No try rose above the last threshold.
        Stuck,
        /// The survivors kept coming from one ancestor.
        Collapsed,
        OutOfLevels,
        TimeStands,
    }
}

record! {
    pub struct Pilot {
        stage: Stage,
        rounds: u64,
        basin: Basin,
        climb: Climb,
        attempt: usize,
        /// The climb that reached B: for the repeats, or while two-way shots are tried, to compare with.
        chosen: Schedule,
        chosen_difficulty: f64,
    }
}

impl Pilot {
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// That of the repeats, or else of the climb so far.
    pub fn schedule(&self) -> &Schedule {
        if matches!(self.stage, Stage::Settling | Stage::Finished) {
            &self.chosen
        } else {
            self.climb.schedule()
        }
    }

    /// The records of levels that are in use.
    pub fn entries(&self) -> usize {
        let is_open = matches!(self.stage, Stage::Probing | Stage::InA | Stage::Climbing);
        self.schedule().levels.saturating_add(is_open.into()).max(self.chosen.levels)
    }

    /// Lets a pilot that ran out of levels go on, if there is room now.
    pub fn reopen(&mut self, capacity: usize) {
        if self.stage == Stage::OutOfLevels && self.schedule().levels < capacity {
            self.stage = Stage::Climbing;
        }
    }

    pub fn next_round(&self, survey: &Survey) -> Round {
        let round = match self.stage {
            Stage::InA => self.basin.next_round(survey),
            Stage::Climbing => self.climb.next_round(survey),
            Stage::Settling => return self.chosen.warming_round(),
            _ => Round::of(Job::Probe),
        };
        Round { number: self.rounds, ..round }
    }

    /// Takes in a round that is over.
    pub fn close_round(&mut self, round: &Round, survey: &mut Survey) {
        self.rounds = self.rounds.wrapping_add(1);
        let first_shots = if survey.options.allows(Shots::Forward) { Shots::Forward } else { Shots::TwoWay };
        match self.stage {
            Stage::Probing if survey.is_in_a(0) => self.stage = Stage::InA,
            Stage::Probing => self.begin_climb(first_shots, 0, survey),
            Stage::InA => match self.basin.close_round(round, survey) {
                Verdict::Unsure => {}
                Verdict::Known => self.begin_climb(first_shots, 0, survey),
                Verdict::Flat => self.stage = Stage::Stuck,
                Verdict::TimeStands => self.stage = Stage::TimeStands,
            },
            Stage::Climbing => match self.climb.close_round(round, survey) {
                Outcome::Pending => {}
                Outcome::LevelClosed => self.go_on(false, survey),
                Outcome::Arrived => self.go_on(true, survey),
                Outcome::Stuck => self.back_off(Stage::Stuck, survey),
            },
            Stage::Settling => self.stage = Stage::Finished,
            _ => {}
        }
    }

    fn begin_climb(&mut self, shots: Shots, attempt: usize, survey: &mut Survey) {
        survey.crew.clear();
        self.climb = Climb::new(self.basin.schedule(), shots, ATTEMPTS[attempt].0, survey);
        (self.stage, self.attempt) = (Stage::Climbing, attempt);
    }

    /// Decides what follows a level that is closed.
    fn go_on(&mut self, has_arrived: bool, survey: &mut Survey) {
        let schedule = *self.climb.schedule();
        let levels = &mut survey.levels[..schedule.levels];
        // A climb's memory is seen over a few levels only, and so its inflation counts twice.
        let difficulty = sizing::difficulty(levels) * schedule.inflation;
        if self.chosen.levels > 0 && difficulty > self.chosen_difficulty {
            self.finish(survey);
        } else if has_arrived {
            levels.iter_mut().for_each(|level| level.chosen_plan = level.plan);
            (self.chosen, self.chosen_difficulty) = (schedule, difficulty);
            match schedule.levels > 1 && self.may_turn_to_two_way(survey.options) {
                true => self.begin_climb(Shots::TwoWay, 0, survey),
                false => self.finish(survey),
            }
        } else if ATTEMPTS.get(self.attempt).is_none_or(|&(_, most)| self.climb.inbred_levels() >= most) {
            self.back_off(Stage::Collapsed, survey);
        } else if schedule.levels == survey.levels.len() {
            match self.chosen.levels {
                0 => self.stage = Stage::OutOfLevels,
                _ => self.finish(survey),
            }
        }
    }

    fn may_turn_to_two_way(&self, options: &PassageOptions) -> bool {
        self.climb.schedule().shots == Shots::Forward
            && options.allows(Shots::TwoWay)
            && !self.basin.is_irreversible()
    }

    /// Tries something else after a climb has failed, or else ends in the stage `failure`.
    fn back_off(&mut self, failure: Stage, survey: &mut Survey) {
        if self.chosen.levels > 0 {
            self.finish(survey);
        } else if self.may_turn_to_two_way(survey.options) {
            self.begin_climb(Shots::TwoWay, 0, survey);
        } else if self.attempt < ATTEMPTS.len() - 1 {
            self.begin_climb(self.climb.schedule().shots, self.attempt + 1, survey);
        } else {
            self.stage = failure;
        }
    }

    fn finish(&mut self, survey: &mut Survey) {
        survey.levels[..self.chosen.levels].iter_mut().for_each(|level| level.plan = level.chosen_plan);
        sizing::size_repeats(&self.chosen, survey);
        survey.crew.clear();
        survey.crew.unsettle();
        self.stage = if survey.is_in_a(0) { Stage::Settling } else { Stage::Finished };
    }
}
