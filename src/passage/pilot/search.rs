//! What the pilot does with features, once it has climbed on the host's score: it learns a better score, and then
//! follows leads to routes that the best score may hide.

use super::leads::{Ending, Leads};
use super::survey::Survey;
use crate::base::codec::{choice, record};
use crate::passage::dice::mix;
use crate::passage::options::{Quantity, Shots};
use crate::passage::round::{Job, Round};
use crate::passage::schedule::Schedule;
use crate::passage::score::examples::{GROUND, SCOUTS};
use crate::passage::score::ramp::Ramp;

/// Learning ends after so many networks, or so many on end that are no better than the best.
const NETWORKS: u64 = 6;
const MISSES: u64 = 2;
/// A climb measures its difficulty only roughly, so a network must have this much less than the host's score.
const ADVANTAGE: f64 = 0.85;
/// A scout runs for two cycles of leaving A and coming back, or for this many trials if that is longer.
const TRIALS_OF_SCOUT: f64 = 3.0;
const LONGEST_SCOUT: f64 = 65536.0;

choice! {
    pub enum Phase {
        #[default]
        HostsScore,
        Learning,
        Following,
        /// The climb on the guides of all routes.
        Guided,
    }
}

pub enum Next {
    /// On the score that the scorer has now.
    Climb,
    /// The best score stands.
    Finish,
}

record! {
    pub struct Search {
        phase: Phase,
        /// Those of the host's score, which all other scores use too.
        shots: Shots,
        cycle_legs: f64,
        networks: u64,
        misses: u64,
        leads: Leads,
    }
}

impl Search {
    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn shots(&self) -> Shots {
        self.shots
    }

    pub fn leads(&self) -> &Leads {
        &self.leads
    }

    /// Whether the present climb may fail without harm.
    pub fn is_speculative(&self) -> bool {
        matches!(self.phase, Phase::Learning | Phase::Following)
    }

    /// The first climb is on the host's score again, to gather examples.
    pub fn begin(&mut self, shots: Shots, cycle_legs: f64) {
        let leads = if shots == Shots::TwoWay { self.leads } else { Leads::default() };
        *self = Self { phase: Phase::Learning, shots, cycle_legs, leads, ..Self::default() };
    }

    /// Takes in a rehearsal of so many `levels` that has reached B.
    pub fn note_rehearsal(&mut self, levels: usize, survey: &mut Survey) {
        if let Some(scorer) = survey.scorer.as_deref().filter(|_| self.phase == Phase::HostsScore) {
            self.leads.note_rehearsal(levels, survey.crew.examples_mut(), scorer);
        }
    }

    /// Plain dynamics, in one long run or from many starts.
    pub fn ground_round(&self, schedule: &Schedule, survey: &Survey) -> Round {
        let (jobs, legs) = match survey.options.quantity {
            Quantity::Rate => (1, (4.0 * schedule.settling_legs).max(4.0 * GROUND as f64)),
            _ => (GROUND as u64 / 8, 32.0),
        };
        Round { jobs, length: legs.min(LONGEST_SCOUT) as u64, ..Round::of(Job::Scout) }
    }

    /// From the survivors of the last of so many `levels`. For a lead they only look at where they are.
    pub fn scouting_round(&self, levels: usize, survey: &Survey) -> Round {
        let trial = if levels > 1 { survey.levels[levels - 1].plan.cost } else { 0.0 };
        let legs = (2.0 * self.cycle_legs).max(TRIALS_OF_SCOUT * trial).clamp(16.0, LONGEST_SCOUT);
        let length = if self.phase == Phase::Learning { legs as u64 } else { 0 };
        Round { jobs: SCOUTS as u64, length, level: levels, known_levels: levels, ..Round::of(Job::Scout) }
    }

    /// Whether a climb with this `difficulty` beats the best so far.
    pub fn prefers(&self, difficulty: f64, best: Option<f64>, survey: &Survey) -> bool {
        let margin =
            if survey.scorer.as_ref().is_some_and(|scorer| scorer.has_network()) { 1.0 } else { ADVANTAGE };
        self.phase == Phase::Learning
            && best.is_none_or(|best| self.networks > 0 && difficulty < margin * best)
    }

    /// Whether a climb has become too rare to matter.
    pub fn is_hopeless(&self, ln_passing: f64) -> bool {
        self.leads.is_negligible(ln_passing)
    }

    /// Takes in a climb of so many `levels`, which may be the `best` yet. The best has `best_levels`, or none.
    pub fn after_climb(
        &mut self,
        ending: Ending,
        levels: usize,
        is_best: bool,
        best_levels: usize,
        survey: &mut Survey,
    ) -> Next {
        let has_budget = survey.allowance() > 0.0;
        let Survey { scorer: Some(scorer), crew, levels: plans, options, .. } = survey else {
            return Next::Finish;
        };
        let (examples, is_forward) = (crew.examples_mut(), self.shots == Shots::Forward);
        let ladder = Ramp::of_levels(levels, |level| plans[level].plan);
        if self.phase == Phase::Following {
            self.leads.judge(ending, &plans[..levels], &ladder, examples, scorer);
        } else {
            if self.networks == 0 && is_forward {
                self.leads.find_forks(&plans[..levels], examples, scorer);
            } else if is_best && self.networks > 0 {
                scorer.keep_candidate();
            }
            if is_best || self.networks == 0 && best_levels > 0 {
                let best = &plans[..best_levels];
                scorer.set_best_guide(Ramp::of_levels(best_levels, |level| best[level].chosen_plan));
                let ln_rate = best.last().map_or(0.0, |last| last.chosen_plan.ln_passing);
                self.leads.note_best(ln_rate, levels, is_forward, examples, scorer);
            }
            self.misses = if is_best || self.networks == 0 || best_levels == 0 {
                0
            } else {
                self.misses.saturating_add(1)
            };
            let is_promising = self.networks < NETWORKS && self.misses < MISSES;
            let is_given = self.networks == 0 && scorer.has_given(examples, self.shots);
            let seed = mix(options.seed, self.networks);
            if has_budget && is_promising && (is_given || scorer.learn(examples, &ladder, self.shots, seed)) {
                scorer.try_candidate(examples, is_forward && options.quantity == Quantity::Rate);
                self.networks += 1;
                return Next::Climb;
            }
        }
        self.phase = Phase::Following;
        if let Some(lead) = self.leads.next(examples, scorer).filter(|_| has_budget) {
            scorer.follow(lead);
            return Next::Climb;
        }
        self.phase = Phase::Guided;
        if scorer.settle() { Next::Climb } else { Next::Finish }
    }
}
