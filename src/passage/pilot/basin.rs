//! Getting to know A by plain dynamics: its first threshold, and how long it takes to forget a state.

use super::survey::Survey;
use crate::base::codec::record;
use crate::passage::crew::PEAKS;
use crate::passage::levels::Plan;
use crate::passage::pieces::Findings;
use crate::passage::round::{Job, Round};
use crate::passage::schedule::Schedule;
use crate::statistics::quantile;

/// The excursions of the first round, and of the next two. Each further one has twice as many.
const FIRST_EXITS: u64 = 64;
const EXITS: f64 = 384.0;
/// After so many rounds it is steady enough; after the second number, its excursions do not differ.
const ROUNDS: u64 = 6;
const VAIN_ROUNDS: u64 = 32;
/// In autocorrelation times: the length of a round that is believed, and the settling of a repeat.
const BELIEVED_TAUS: f64 = 40.0;
const SETTLING_TAUS: f64 = 8.0;
/// Two rounds agree if their rates of leaving A differ by less than this share.
const AGREEMENT: f64 = 0.3;

record! {
    pub struct Basin {
        rounds: u64,
        /// The legs and the time from one exit to the next, in the last round.
        cycle_legs: f64,
        cycle_time: f64,
        all_legs: f64,
        settling_legs: f64,
        is_irreversible: bool,
        /// Whether A is known already, and only the score is new.
        is_renewed: bool,
    }
}

pub enum Verdict {
    Unsure,
    Known,
    Flat,
    TimeStands,
    TimeGrows,
}

impl Basin {
    /// For another score, which needs a threshold of its own.
    pub fn renewed(&self) -> Self {
        Self { rounds: 1, is_renewed: true, ..*self }
    }

    pub fn cycle_legs(&self) -> f64 {
        self.cycle_legs
    }

    pub fn next_round(&self, survey: &Survey) -> Round {
        let exits = (survey.afford(EXITS, self.cycle_legs) as u64) << self.rounds.saturating_sub(2).min(8);
        let length = if self.rounds == 0 { FIRST_EXITS } else { exits.min(PEAKS as u64) };
        Round { length, settles: true, ..Round::of(Job::Strand) }
    }

    /// The dynamics go on until two rounds agree, and the last is long beside its memory.
    pub fn close_round(&mut self, round: &Round, survey: &mut Survey) -> Verdict {
        let Findings { tally, census, time, .. } = survey.crew.take_findings();
        let (cycle_before, legs, exits) =
            (self.cycle_time, tally.legs.max(1) as f64, tally.tries.max(1) as f64);
        (self.cycle_legs, self.cycle_time) = (legs / exits, time / exits);
        (self.rounds, self.all_legs) = (self.rounds.saturating_add(1), self.all_legs + legs);
        if time <= 0.0 {
            return Verdict::TimeStands;
        }
        if census.is_of_clock() {
            return Verdict::TimeGrows;
        }
        let Some(plan) = survey.plan(round, self.cycle_legs) else {
            return if self.rounds >= VAIN_ROUNDS || self.is_renewed {
                Verdict::Flat
            } else {
                Verdict::Unsure
            };
        };
        let tau = plan.tau.max(survey.tau(round, quantile::threshold(survey.peaks(round), 0.5)));
        let is_steady =
            (self.cycle_time / cycle_before - 1.0).abs() < AGREEMENT && BELIEVED_TAUS * tau <= exits;
        let is_dear = self.all_legs > 4.0 * survey.allowance();
        if self.rounds < 2 || !(is_steady || is_dear || self.is_renewed || self.rounds >= ROUNDS) {
            return Verdict::Unsure;
        }
        // Long waits in A are a memory that the peaks do not show.
        let wait = census.wait_squares as f64 / legs;
        self.settling_legs = self.settling_legs.max(SETTLING_TAUS * (tau * self.cycle_legs + 0.5 * wait));
        self.is_irreversible = census.asymmetry().is_some();
        let variance = plan.fraction * (plan.variance + wait / self.cycle_legs).max(1.0);
        survey.levels[0].plan = Plan { variance, cost: self.cycle_legs / plan.fraction, ..plan };
        Verdict::Known
    }

    pub fn is_irreversible(&self) -> bool {
        self.is_irreversible
    }

    /// The part of a schedule that is about A.
    pub fn schedule(&self) -> Schedule {
        Schedule {
            leg_time: self.cycle_time / self.cycle_legs.max(1.0),
            warming_legs: self.all_legs,
            settling_legs: self.settling_legs,
            ..Schedule::default()
        }
    }
}
