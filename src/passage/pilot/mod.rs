//! The pilot: the one adaptive pass, which places the levels, chooses the shots and sizes the repeats.
//!
//! It climbs with forward shots, and then with two-way shots for as long as those could still turn out cheaper.
//! A climb that collapses is begun again with more tries, and a two-way climb that is in doubt is rehearsed.
//! With features, a `Search` then has it climb on other scores.

mod basin;
mod climb;
mod leads;
mod pruning;
mod rehearsal;
mod search;
mod sizing;
mod survey;

use basin::{Basin, Verdict};
use climb::{Climb, Outcome};
use leads::Ending;
pub use leads::Sighting;
use search::{Next, Phase, Search};
pub use survey::Survey;

use super::options::{PassageOptions, Shots};
use super::round::{Job, Round};
use super::schedule::Schedule;
use crate::base::codec::{choice, record};

/// The effort of each attempt at a climb, and the inbred levels on end after which it has collapsed.
const ATTEMPTS: [(u64, u64); 3] = [(1, 4), (4, 4), (16, 16)];
/// A climb that may fail without harm is given up at a piece of so many legs, or of four times the longest so far.
const LONGEST_SPECULATION: u64 = 1 << 14;

choice! {
    pub enum Stage {
        #[default]
        Probing,
        InA,
        Climbing,
        /// Examples are being gathered: of plain dynamics, or from the survivors of a level.
        Grounding,
        Scouting,
        /// The levels are fixed, and the state from which repeats set out is being found.
        Settling,
        Finished,
        /// No try rose above the last threshold.
        Stuck,
        /// The survivors kept coming from one ancestor.
        Collapsed,
        /// Neither the host's score nor any made from the features led to B.
        Fruitless,
        OutOfLevels,
        TimeStands,
        TimeGrows,
        /// A two-way climb has reached B, and its levels are being tried out.
        Rehearsing,
    }
}

impl Stage {
    pub fn has_failed(self) -> bool {
        matches!(
            self,
            Self::Stuck
                | Self::Collapsed
                | Self::Fruitless
                | Self::OutOfLevels
                | Self::TimeStands
                | Self::TimeGrows
        )
    }
}

record! {
    pub struct Pilot {
        stage: Stage,
        rounds: u64,
        /// For the present score, and for the host's.
        basin: Basin,
        hosts_basin: Basin,
        climb: Climb,
        attempt: usize,
        /// The climb that reached B: for the repeats, or while other shots or scores are tried, to compare with.
        chosen: Schedule,
        chosen_difficulty: f64,
        search: Search,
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
        let is_open = !(self.stage.has_failed()
            || matches!(
                self.stage,
                Stage::Grounding | Stage::Scouting | Stage::Rehearsing | Stage::Settling | Stage::Finished
            ));
        self.schedule().levels.saturating_add(is_open.into()).max(self.chosen.levels)
    }

    /// Where a route was that may matter, and could not be followed.
    pub fn lost_route(&self) -> Option<Sighting> {
        self.search.leads().lost()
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
            Stage::Rehearsing => self.next_rehearsal_round(survey),
            Stage::Grounding => self.search.ground_round(&self.basin.schedule(), survey),
            Stage::Scouting => self.search.scouting_round(self.climb.schedule().levels, survey),
            Stage::Settling => return self.chosen.warming_round(),
            _ => Round::of(Job::Probe),
        };
        let longest = LONGEST_SPECULATION.max(survey.crew.longest().legs.saturating_mul(4));
        let longest_piece =
            if self.search.is_speculative() { longest.min(survey.options.patience) } else { 0 };
        Round {
            number: self.rounds,
            longest_piece,
            notes_examples: survey.scorer.is_some() && (round.is_seeking() || self.ends_rehearsal(&round)),
            ..round
        }
    }

    /// Takes in a round that is over.
    pub fn close_round(&mut self, round: &Round, survey: &mut Survey) {
        self.rounds = self.rounds.wrapping_add(1);
        let first_shots = match self.search.phase() {
            Phase::HostsScore if survey.options.allows(Shots::Forward) => Shots::Forward,
            Phase::HostsScore => Shots::TwoWay,
            _ => self.search.shots(),
        };
        match self.stage {
            _ if survey.crew.findings().is_given_up => self.end_speculation(Ending::Failed, survey),
            Stage::Probing if survey.is_in_a(0) => self.stage = Stage::InA,
            Stage::Probing => self.begin_climb(first_shots, 0, survey),
            Stage::InA => match self.basin.close_round(round, survey) {
                Verdict::Unsure => {}
                Verdict::Known => self.begin_climb(first_shots, 0, survey),
                _ if self.search.is_speculative() => self.end_speculation(Ending::DeadEnd, survey),
                Verdict::Flat => self.stage = Stage::Stuck,
                Verdict::TimeStands => self.stage = Stage::TimeStands,
                Verdict::TimeGrows => self.stage = Stage::TimeGrows,
            },
            Stage::Climbing => match self.climb.close_round(round, survey) {
                Outcome::Pending
                    if self.search.phase() == Phase::Following && self.climb.is_stalling(survey) =>
                {
                    self.end_speculation(Ending::DeadEnd, survey);
                }
                Outcome::Pending => {}
                Outcome::LevelClosed if self.search.is_speculative() => self.scout(survey),
                Outcome::Arrived if self.needs_rehearsing(survey) => self.begin_rehearsing(survey),
                Outcome::Arrived => self.arrive(survey),
                Outcome::Stuck if self.search.is_speculative() => {
                    self.end_speculation(Ending::DeadEnd, survey)
                }
                Outcome::LevelClosed => self.go_on(false, survey),
                Outcome::Stuck => self.back_off(Stage::Stuck, survey),
            },
            Stage::Rehearsing => self.close_rehearsal_round(round, survey),
            Stage::Grounding => {
                survey
                    .scorer
                    .iter_mut()
                    .for_each(|scorer| scorer.measure_spreads(survey.crew.examples_mut()));
                match self.search.phase() {
                    Phase::HostsScore => self.stage = Stage::Rehearsing,
                    _ => self.begin_climb(first_shots, 0, survey),
                }
            }
            Stage::Scouting => self.speculate_on(survey),
            Stage::Settling => self.stage = Stage::Finished,
            _ => {}
        }
    }

    fn begin_climb(&mut self, shots: Shots, attempt: usize, survey: &mut Survey) {
        survey.crew.clear();
        survey.crew.examples_mut().clear_blocks();
        self.climb = Climb::new(self.basin.schedule(), shots, ATTEMPTS[attempt].0, survey);
        (self.stage, self.attempt) = (Stage::Climbing, attempt);
    }

    fn arrive(&mut self, survey: &mut Survey) {
        rehearsal::forget(survey.levels);
        match self.search.is_speculative() {
            true => self.end_speculation(Ending::Arrived, survey),
            false => self.go_on(true, survey),
        }
    }

    /// Whether the climb, as far as it has come, beats the chosen one.
    fn is_best(&self, survey: &Survey) -> bool {
        let (difficulty, best) =
            (self.difficulty(survey), (self.chosen.levels > 0).then_some(self.chosen_difficulty));
        match self.search.is_speculative() {
            true => self.search.prefers(difficulty, best, survey),
            false => !best.is_some_and(|best| difficulty > best),
        }
    }

    /// A forward climb's memory is seen over a few levels only, and so its inflation counts twice.
    fn difficulty(&self, survey: &Survey) -> f64 {
        let schedule = self.climb.schedule();
        let factor = if schedule.shots == Shots::Forward {
            schedule.inflation
        } else {
            libm::sqrt(schedule.inflation)
        };
        sizing::difficulty(&survey.levels[..schedule.levels]) * factor
    }

    fn choose_climb(&mut self, survey: &mut Survey) {
        (self.chosen, self.chosen_difficulty) = (*self.climb.schedule(), self.difficulty(survey));
        survey.levels[..self.chosen.levels].iter_mut().for_each(|level| level.chosen_plan = level.plan);
    }

    fn has_collapsed(&self) -> bool {
        ATTEMPTS.get(self.attempt).is_none_or(|&(_, most)| self.climb.inbred_levels() >= most)
    }

    /// Decides what follows a level that is closed.
    fn go_on(&mut self, has_arrived: bool, survey: &mut Survey) {
        let levels = self.climb.schedule().levels;
        if !self.is_best(survey) {
            self.conclude(survey);
        } else if has_arrived {
            self.choose_climb(survey);
            match levels > 1 && self.may_turn_to_two_way(survey.options) {
                true => self.begin_climb(Shots::TwoWay, 0, survey),
                false => self.conclude(survey),
            }
        } else if self.has_collapsed() {
            self.back_off(Stage::Collapsed, survey);
        } else if levels == survey.levels.len() {
            match self.chosen.levels {
                0 => self.stage = Stage::OutOfLevels,
                _ => self.conclude(survey),
            }
        }
    }

    /// Leads were followed without regard to which features are even, unless the shots were two-way then.
    fn may_turn_to_two_way(&self, options: &PassageOptions) -> bool {
        self.climb.schedule().shots == Shots::Forward
            && self.search.phase() == Phase::HostsScore
            && options.allows(Shots::TwoWay)
            && !self.basin.is_irreversible()
    }

    /// Tries something else after a climb has failed, or else ends in the stage `failure`.
    fn back_off(&mut self, failure: Stage, survey: &mut Survey) {
        if self.chosen.levels > 0 {
            self.conclude(survey);
        } else if self.may_turn_to_two_way(survey.options) {
            self.begin_climb(Shots::TwoWay, 0, survey);
        } else if self.attempt < ATTEMPTS.len() - 1 {
            self.begin_climb(self.climb.schedule().shots, self.attempt + 1, survey);
        } else {
            self.stage = failure;
            self.conclude(survey);
        }
    }

    /// Ends the climbs on the host's score, or on the guides.
    fn conclude(&mut self, survey: &mut Survey) {
        if survey.scorer.is_some() && self.search.phase() == Phase::HostsScore {
            let shots = if self.chosen.levels > 0 { self.chosen.shots } else { self.climb.schedule().shots };
            self.search.begin(shots, self.basin.cycle_legs());
            (self.stage, self.hosts_basin) = (Stage::Grounding, self.basin);
        } else if self.chosen.levels > 0 {
            self.finish(survey);
        }
    }

    /// Two-way shots note their own examples as they go.
    fn scout(&mut self, survey: &mut Survey) {
        survey.crew.examples_mut().make_room(self.climb.schedule().levels - 1);
        match self.climb.schedule().shots {
            Shots::Forward => self.stage = Stage::Scouting,
            _ => self.speculate_on(survey),
        }
    }

    fn speculate_on(&mut self, survey: &mut Survey) {
        let levels = &survey.levels[..self.climb.schedule().levels];
        self.stage = Stage::Climbing;
        if levels.last().is_some_and(|last| self.search.is_hopeless(last.plan.ln_passing)) {
            self.end_speculation(Ending::DeadEnd, survey);
        } else if self.has_collapsed() || levels.len() == survey.levels.len() {
            self.end_speculation(Ending::Failed, survey);
        }
    }

    fn end_speculation(&mut self, ending: Ending, survey: &mut Survey) {
        rehearsal::forget(survey.levels);
        let (levels, is_best) =
            (self.climb.schedule().levels, ending == Ending::Arrived && self.is_best(survey));
        if is_best {
            self.choose_climb(survey);
        }
        let next = self.search.after_climb(ending, levels, is_best, self.chosen.levels, survey);
        survey.crew.clear();
        match next {
            Next::Finish if self.chosen.levels > 0 => self.finish(survey),
            Next::Finish => self.stage = Stage::Fruitless,
            Next::Climb => {
                if self.search.phase() == Phase::Guided {
                    self.chosen = Schedule::default();
                }
                (self.basin, self.climb, self.stage) =
                    (self.hosts_basin.renewed(), Climb::default(), Stage::InA);
                if !survey.is_in_a(0) {
                    self.begin_climb(self.search.shots(), 0, survey);
                }
            }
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
