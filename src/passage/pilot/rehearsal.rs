//! Rehearsals: small repeats on the levels of a two-way climb, to see how much they really vary.
//!
//! The pilot's chains are short and share their ancestors, so they can miss a slow mode that shifts the fractions of many
//! levels alike. A learned score makes that likely: it takes up what the mode does to the next level, which is all that
//! an autocorrelation time sees. Whole climbs from A show the mode by their scatter.

use super::leads::Ending;
use super::search::Phase;
use super::sizing::{self, MOST_MEMORY, UNSEEN_MEMORY};
use super::survey::Survey;
use super::{Pilot, Stage};
use crate::passage::levels::{Level, planned_variance};
use crate::passage::options::Shots;
use crate::passage::repeat::note_passing;
use crate::passage::round::Round;
use crate::passage::schedule::Schedule;
use crate::statistics::pool::Moments;

/// The rehearsals that are made at a time, and the planned relative variance of each.
const BATCH: u64 = 6;
const VARIANCE: f64 = 1.0 / 3.0;
/// A network on trial must pass this many times, since a few rehearsals can agree by chance.
const TRIAL_BATCHES: u64 = 3;
/// Chains with this autocorrelation time have a slow mode, which those of other levels may have missed.
const SLOW_TAU: f64 = 16.0;

fn has_slow_chains(levels: &[Level]) -> bool {
    levels.iter().skip(1).any(|level| level.plan.tau >= SLOW_TAU)
}

fn batches(is_on_trial: bool) -> u64 {
    if is_on_trial { TRIAL_BATCHES } else { 1 }
}

/// Gives the levels their tries. Returns whether the budget allows the rehearsals.
fn prepare(schedule: &Schedule, is_on_trial: bool, survey: &mut Survey) -> bool {
    let legs = sizing::size_plainly(schedule, survey, VARIANCE);
    // The last level notes examples. On the host's score no room has been made for them yet.
    (0..schedule.levels.saturating_sub(1)).for_each(|level| survey.crew.examples_mut().make_room(level));
    (batches(is_on_trial) * BATCH) as f64 * legs <= survey.legs_left()
}

impl Pilot {
    /// Whether the climb is on a network that would replace a score which has reached B.
    fn is_on_trial(&self) -> bool {
        self.search.is_speculative() && self.chosen.levels > 0
    }

    /// For a climb that has arrived. Rehearsals are dear, so they are for one that would be chosen, and is in doubt.
    pub(super) fn needs_rehearsing(&self, survey: &Survey) -> bool {
        let schedule = self.climb.schedule();
        let is_in_doubt = survey.scorer.as_ref().is_some_and(|scorer| !scorer.is_hosts())
            || has_slow_chains(&survey.levels[..schedule.levels]);
        schedule.shots == Shots::TwoWay && is_in_doubt && self.is_best(survey)
    }

    pub(super) fn begin_rehearsing(&mut self, survey: &mut Survey) {
        if self.holds_up(1.0, survey) && prepare(self.climb.schedule(), self.is_on_trial(), survey) {
            survey.crew.clear();
            // To tell which ways the rehearsals take, the features' spreads in A must be known.
            let lacks_spreads = survey.scorer.is_some() && self.search.phase() == Phase::HostsScore;
            self.stage = if lacks_spreads { Stage::Grounding } else { Stage::Rehearsing };
        } else if self.is_on_trial() {
            self.end_speculation(Ending::Failed, survey);
        } else {
            self.arrive(survey);
        }
    }

    fn rounds_of_rehearsal(&self) -> u64 {
        self.climb.schedule().levels.max(1) as u64
    }

    fn rehearsals_made(&self) -> u64 {
        self.climb.rounds() / self.rounds_of_rehearsal()
    }

    fn level_of_rehearsal(&self) -> usize {
        (self.climb.rounds() % self.rounds_of_rehearsal()) as usize
    }

    pub(super) fn next_rehearsal_round(&self, survey: &Survey) -> Round {
        self.climb.schedule().repeat_round(survey.options, survey.levels, self.level_of_rehearsal())
    }

    pub(super) fn ends_rehearsal(&self, round: &Round) -> bool {
        self.stage == Stage::Rehearsing && round.level + 1 == self.climb.schedule().levels
    }

    pub(super) fn close_rehearsal_round(&mut self, round: &Round, survey: &mut Survey) {
        if self.ends_rehearsal(round) && survey.crew.findings().tally.hits > 0 {
            self.search.note_rehearsal(self.climb.schedule().levels, survey);
        }
        let Some(inflation) = self.measure_round(round, survey) else { return };
        if !self.holds_up(inflation, survey) {
            self.end_speculation(Ending::Failed, survey);
        } else if self.rehearsals_made() >= batches(self.is_on_trial()) * BATCH {
            self.climb.inflate(inflation);
            self.arrive(survey);
        }
    }

    /// At the end of each batch, returns the variance of a repeat over what its levels would have it be.
    fn measure_round(&mut self, round: &Round, survey: &mut Survey) -> Option<f64> {
        let (findings, survivors) = (survey.crew.take_findings(), survey.crew.promote_hits());
        let (levels, level) = (&mut survey.levels[..self.climb.schedule().levels], self.level_of_rehearsal());
        let ln_passing = note_passing(level, round, &findings.tally, &survivors, levels);
        // A rehearsal that dies out skips its other rounds.
        self.climb.count_rounds(if survivors.weight > 0.0 {
            1
        } else {
            self.rounds_of_rehearsal() - level as u64
        });
        let (made, planned) = (self.rehearsals_made(), planned_variance(levels));
        let last = levels.last_mut().filter(|_| self.level_of_rehearsal() == 0)?;
        survey.crew.clear();
        last.passing.add_ln(0.5 * ln_passing);
        let inflation = log_variance(&last.passing, made) / (UNSEEN_MEMORY * planned);
        made.is_multiple_of(BATCH).then_some(if inflation > 1.0 { inflation.min(MOST_MEMORY) } else { 1.0 })
    }

    /// Whether a climb, if it is on trial, still beats its rival. The doubt goes against it: its own `inflation` counts
    /// twice, since small rehearsals see a slow mode only in part, and the rival's not at all. Against the host's
    /// score it must also gain so much that all its rehearsals cost no more than one batch of those.
    fn holds_up(&self, inflation: f64, survey: &Survey) -> bool {
        let rival = self.chosen_difficulty / libm::sqrt(self.chosen.inflation);
        let has_network = survey.scorer.as_ref().is_some_and(|scorer| scorer.has_network());
        let least_gain = if has_network { 1.0 } else { libm::sqrt(TRIAL_BATCHES as f64) };
        !self.is_on_trial() || self.difficulty(survey) * inflation.max(least_gain) <= rival
    }
}

/// Leaves the records of the levels as the repeats expect them.
pub fn forget(levels: &mut [Level]) {
    levels.iter_mut().for_each(|level| (level.ln_passing, level.passing) = Default::default());
}

/// The variance of the logarithms of so many log-normal values, from the moments of their square `roots`. Unlike the
/// logarithms, the roots allow for a zero; and unlike the values, they show a wide law in a small sample.
fn log_variance(roots: &Moments, count: u64) -> f64 {
    4.0 * libm::log1p(count as f64 * roots.relative_variance(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_logarithms(logarithms: &[f64]) -> f64 {
        let mut roots = Moments::default();
        logarithms.iter().for_each(|ln| roots.add_ln(0.5 * ln));
        log_variance(&roots, logarithms.len() as u64)
    }

    #[test]
    fn the_scatter_is_that_of_the_logarithms_and_allows_for_zeros() {
        assert!((of_logarithms(&[-500.1, -500.0, -499.9]) / 0.01 - 1.0).abs() < 0.01);
        assert!((of_logarithms(&[-9.0, -9.0, f64::NEG_INFINITY]) - 4.0 * libm::log(1.75)).abs() < 1e-6);
        assert_eq!(of_logarithms(&[f64::NEG_INFINITY; 3]), f64::INFINITY);
    }
}
