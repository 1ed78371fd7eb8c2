//! One attempt of the pilot to climb from A to B, with one kind of shot.
//!
//! At each level it first seeks a threshold among the peaks of some tries. Then it counts, as a repeat does,
//! until it has enough survivors.

use super::pruning::Losses;
use super::survey::Survey;
use crate::base::codec::record;
use crate::passage::crew::PEAKS;
use crate::passage::kinship::Kinship;
use crate::passage::levels::{ONLY_B, Plan, Tally};
use crate::passage::options::Shots;
use crate::passage::round::{Job, Round};
use crate::passage::schedule::Schedule;

/// The trials or two-way shots from which a threshold is taken, and the hits that a forward level must have.
const TRIALS: f64 = 128.0;
const SHOTS: f64 = 256.0;
const HITS: f64 = 64.0;
/// The length of a chain that is believed, in autocorrelation times.
const BELIEVED_TAUS: f64 = 12.0;
/// The most rounds, each larger than the last, that go to seeking or to counting.
const ROUNDS: u64 = 8;
/// Of the share that a level is meant to keep.
const STALLING_SHARE: f64 = 0.1;
/// A level is inbred if two of its survivors are this likely to have one ancestor so many levels back.
const INBRED_GENERATION: usize = 3;
const INBRED_KINSHIP: f64 = 0.6;

record! {
    pub struct Climb {
        /// Its `levels` are those closed so far.
        schedule: Schedule,
        /// Multiplies the tries.
        effort: u64,
        is_counting: bool,
        /// The rounds of this seeking, counting or rehearsing, and the time that level 0 has counted for.
        rounds: u64,
        counted_time: f64,
        /// The legs of a try, as last seen.
        cost: f64,
        losses: Losses,
        kinship: Kinship,
        inbred_levels: u64,
    }
}

pub enum Outcome {
    Pending,
    LevelClosed,
    Arrived,
    /// No try rose above the last threshold.
    Stuck,
}

fn per_try(sum: u64, tally: &Tally) -> f64 {
    sum as f64 / tally.tries.max(1) as f64
}

impl Climb {
    /// `schedule` has what is known of A, whose threshold need not be sought again.
    pub fn new(schedule: Schedule, shots: Shots, effort: u64, survey: &Survey) -> Self {
        let schedule = Schedule { shots, inflation: 1.0, ..schedule };
        Self { schedule, effort, is_counting: survey.is_in_a(0), ..Self::default() }
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The inbred levels on end, up to the last.
    pub fn inbred_levels(&self) -> u64 {
        self.inbred_levels
    }

    /// Whether the score has all but stopped rising: it takes rounds on end to find a threshold, or few tries pass it.
    pub fn is_stalling(&self, survey: &Survey) -> bool {
        match survey.levels.get(self.schedule.levels).filter(|_| self.is_counting) {
            Some(level) => level.plan.fraction < STALLING_SHARE * survey.options.keep,
            None => self.rounds >= ROUNDS / 2,
        }
    }

    fn wanted_hits(&self, survey: &Survey) -> f64 {
        let (level, hits) = (self.schedule.levels, self.effort as f64 * HITS);
        let plan = &survey.levels[level].plan;
        match (survey.is_in_a(level), self.schedule.shots) {
            (true, _) => survey.afford(hits, plan.cost),
            (_, Shots::TwoWay) => survey.afford(hits / 4.0, plan.cost / plan.fraction),
            _ => survey.afford(hits, plan.cost / plan.fraction),
        }
    }

    pub fn next_round(&self, survey: &Survey) -> Round {
        let (options, level, rounds) = (survey.options, self.schedule.levels, self.rounds.min(ROUNDS));
        if self.is_counting {
            let (plan, found) = (&survey.levels[level].plan, survey.crew.findings().tally.hits as f64);
            let hits = (self.wanted_hits(survey) - found).max(HITS / 8.0) * (1 << rounds) as f64;
            let tries = if survey.is_in_a(level) { hits } else { hits / plan.fraction };
            let schedule = Schedule { levels: level + 1, settling_legs: 0.0, ..self.schedule };
            let round = schedule.round(options, level, plan, tries as u64, 1);
            return Round { settles: round.job == Job::Strand, ..round };
        }
        let is_two_way = self.schedule.shots == Shots::TwoWay;
        let tries = if is_two_way { SHOTS.max(16.0 * self.schedule.chains(options) as f64) } else { TRIALS };
        let tries =
            (survey.afford(self.effort as f64 * tries, self.cost) * (1 << rounds) as f64).min(PEAKS as f64);
        let plan = Plan { pruning: self.losses.pruning(options.keep), ..Plan::default() };
        let round = self.schedule.round(options, level, &plan, tries as u64, 1);
        Round { length: round.length.min(PEAKS as u64 / round.jobs), ..round }
    }

    pub fn close_round(&mut self, round: &Round, survey: &mut Survey) -> Outcome {
        self.count_rounds(1);
        if self.is_counting { self.count(round, survey) } else { self.seek(round, survey) }
    }

    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    pub fn count_rounds(&mut self, rounds: u64) {
        self.rounds = self.rounds.saturating_add(rounds);
    }

    pub fn inflate(&mut self, inflation: f64) {
        self.schedule.inflation = inflation;
    }

    fn seek(&mut self, round: &Round, survey: &mut Survey) -> Outcome {
        let (tally, is_chain) = (survey.crew.take_findings().tally, round.job == Job::Chain);
        self.cost = per_try(tally.legs, &tally);
        if is_chain {
            survey.crew.promote_hits();
        }
        let may_lengthen =
            is_chain && tally.tries <= PEAKS as u64 / 2 && (tally.legs as f64) < survey.allowance();
        match survey.plan(round, self.cost) {
            Some(plan) if !may_lengthen || BELIEVED_TAUS * plan.tau <= round.length as f64 => {
                survey.levels[self.schedule.levels].plan = plan;
                (self.is_counting, self.rounds) = (true, 0);
            }
            _ if self.rounds >= self.effort.min(ROUNDS) * ROUNDS => return Outcome::Stuck,
            _ => {}
        }
        Outcome::Pending
    }

    fn count(&mut self, round: &Round, survey: &mut Survey) -> Outcome {
        self.counted_time += round.span;
        let hits = survey.crew.findings().tally.hits as f64;
        if hits < 0.6 * self.wanted_hits(survey) && self.rounds < ROUNDS {
            return Outcome::Pending;
        }
        if hits == 0.0 {
            return Outcome::Stuck;
        }
        let (level, tally) = (self.schedule.levels, survey.crew.take_findings().tally);
        let survivors = survey.crew.promote_hits();
        let below = level.checked_sub(1).map_or(0.0, |below| survey.levels[below].plan.ln_passing);
        let plan = &mut survey.levels[level].plan;
        let factor = match round.job {
            Job::Strand => {
                plan.pilot_tries = tally.hits;
                survivors.weight / self.counted_time
            }
            // These short chains say less than the long ones that set the threshold.
            Job::Chain => plan.fraction,
            _ => {
                self.losses.add_level(&tally);
                let fraction = per_try(tally.weight, &tally);
                *plan = Plan {
                    pruning: self.losses.pruning(survey.options.keep),
                    pilot_tries: tally.tries,
                    fraction,
                    variance: (per_try(tally.weight_squares, &tally) / (fraction * fraction) - 1.0).max(0.0),
                    cost: per_try(tally.legs, &tally),
                    ..*plan
                };
                fraction
            }
        };
        (plan.ln_passing, plan.memory) = (below + libm::log(factor), 1.0);
        let has_arrived = plan.threshold == ONLY_B;
        if self.schedule.shots == Shots::Forward {
            self.kinship.remember(&mut survey.levels[..level], &survivors);
            self.kinship.add_level(level, &tally, &survivors);
            self.schedule.inflation = self.kinship.inflation();
            let is_inbred =
                level > INBRED_GENERATION && survivors.kinship[INBRED_GENERATION] > INBRED_KINSHIP;
            self.inbred_levels = if is_inbred { self.inbred_levels.saturating_add(1) } else { 0 };
        }
        (self.schedule.levels, self.schedule.transition_legs) = (level + 1, survivors.legs);
        (self.is_counting, self.rounds) = (false, 0);
        if has_arrived { Outcome::Arrived } else { Outcome::LevelClosed }
    }
}
