//! Getting to know A by plain dynamics: its first threshold, and how long it takes to forget a state.

use super::brute_force::COMMON;
use super::resources::{Failure, Resources};
use crate::base::codec::record;
use crate::passage::methods::Round;
use crate::passage::plan::{FORGETTING_TAUS, Level, ONLY_B, Plan};
use crate::passage::splitting::{Counts, FluxRound, PEAKS, PILOT_HITS};
use crate::statistics::quantile;

/// The excursions of the second and third round. Each further one has twice as many.
const EXITS: f64 = 6.0 * PILOT_HITS;
/// After so many rounds it is steady enough; after the second number, its excursions do not differ.
const ROUNDS: u64 = 6;
const VAIN_ROUNDS: u64 = 32;
/// The length of a round that is believed, in autocorrelation times.
const BELIEVED_TAUS: f64 = 40.0;
/// A system that has come down from B has lost its excess after so many autocorrelation times, each two of relaxation.
const COOLING_TAUS: f64 = 3.0;
/// Two rounds agree if their rates of leaving A differ by less than this share.
const AGREEMENT: f64 = 0.3;

/// An exit is dear if the wait for it takes so many legs, and so many times as long as the excursion. None is then thrown
/// away: each is a hit of level 0, and few will do to get to know A.
const DEAR_EXIT: (f64, f64) = (16.0, 3.0);
const DEAR_EXITS: f64 = PILOT_HITS / 2.0;
/// Excursions that remember each other for longer come in bursts, as at low friction, and then most of them are cheap.
const LEAST_TAU: f64 = 2.0;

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
        memory_legs: f64 = since 2,
        has_dear_exits: bool = since 2,
        /// In the last round, in excursions; 0 before that.
        tau: f64 = since 2,
    }
}

impl Basin {
    /// For another score, which needs a threshold of its own.
    pub fn renewed(&self) -> Self {
        Self { rounds: 1, is_renewed: true, ..*self }
    }

    pub fn cycle_legs(&self) -> f64 {
        self.cycle_legs
    }

    pub fn next_round(&self, resources: &Resources) -> Round {
        let exits = (resources.afford(if self.has_dear_exits { DEAR_EXITS } else { EXITS }, self.cycle_legs)
            as u64)
            << self.rounds.saturating_sub(2).min(8);
        let exits = if self.rounds == 0 { PILOT_HITS as u64 } else { exits.min(PEAKS as u64) };
        let arrivals = if self.is_renewed || self.has_dear_exits { 0 } else { COMMON };
        Round::Flux(FluxRound { jobs: 1, exits, arrivals, settles: true, ..FluxRound::default() })
    }

    /// Returns whether A is known: two rounds agree, and the last is long beside its memory.
    pub fn close_round(&mut self, round: &Round, resources: &mut Resources) -> Result<bool, Failure> {
        let Counts { tally, flux, time, .. } = resources.samples.take_counts();
        let (cycle_before, legs, exits) =
            (self.cycle_time, tally.legs.max(1) as f64, tally.tries.max(1) as f64);
        (self.cycle_legs, self.cycle_time) = (legs / exits, time / exits);
        (self.rounds, self.all_legs) = (self.rounds.saturating_add(1), self.all_legs + legs);
        if time <= 0.0 {
            return Err(Failure::TimeStands);
        }
        if flux.is_of_clock() {
            return Err(Failure::TimeGrows);
        }
        let Some(level) = resources.suggest_level(round, self.cycle_legs) else {
            return if self.rounds >= VAIN_ROUNDS || self.is_renewed {
                Err(Failure::Stuck)
            } else {
                Ok(false)
            };
        };
        let waits = flux.waits as f64;
        let tau = level.tau.max(resources.tau(round, quantile::threshold(resources.peaks(round), 0.5)));
        self.has_dear_exits =
            waits > DEAR_EXIT.0 * exits && waits > DEAR_EXIT.1 * (legs - waits) && tau < LEAST_TAU;
        self.tau = tau;
        let is_steady = (self.cycle_time / cycle_before - 1.0).abs() < AGREEMENT
            && (self.has_dear_exits || BELIEVED_TAUS * tau <= exits);
        let is_dear = self.all_legs > 4.0 * resources.allowance();
        if self.rounds < 2 || !(is_steady || is_dear || self.is_renewed || self.rounds >= ROUNDS) {
            return Ok(false);
        }
        // Long waits in A are a memory that the peaks do not show.
        let wait = flux.wait_squares as f64 / legs;
        self.settling_legs = self.settling_legs.max(FORGETTING_TAUS * (tau * self.cycle_legs + 0.5 * wait));
        self.memory_legs = self.memory_legs.max(self.cooling_legs().unwrap_or(0.0));
        self.is_irreversible = flux.asymmetry().is_some();
        let lowest = resources.peaks(round).iter().copied().fold(ONLY_B, f64::min).next_down();
        let level = if self.has_dear_exits {
            Level { threshold: lowest, fraction: 1.0, variance: 0.0, ..level }
        } else {
            level
        };
        let variance = level.fraction * (level.variance + wait / self.cycle_legs).max(1.0);
        resources.levels[0] = Level { variance, cost: self.cycle_legs / level.fraction, ..level };
        Ok(true)
    }

    /// Those for which one excursion says something of the next. A little of that is noise, which a long wait would magnify.
    pub fn cooling_legs(&self) -> Option<f64> {
        (self.tau > 0.0).then_some(if self.has_dear_exits {
            0.0
        } else {
            COOLING_TAUS * (self.tau - 1.0) * self.cycle_legs
        })
    }

    pub fn has_dear_exits(&self) -> bool {
        self.has_dear_exits
    }

    pub fn is_irreversible(&self) -> bool {
        self.is_irreversible
    }

    /// The part of a plan that is about A.
    pub fn plan(&self) -> Plan {
        Plan {
            leg_time: self.cycle_time / self.cycle_legs.max(1.0),
            warming_legs: self.all_legs,
            settling_legs: self.settling_legs,
            memory_legs: self.memory_legs,
            ..Plan::default()
        }
    }
}
