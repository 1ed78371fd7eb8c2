//! Rehearsals: small repeats on the levels of a two-way climb, to see how much they really vary.
//!
//! The pilot's chains are short and share their ancestors, so they can miss a slow mode that shifts the fractions of many
//! levels alike. A learned score makes that likely: it takes up what the mode does to the next level, which is all that
//! an autocorrelation time sees. Whole climbs from A show the mode by their scatter.

use super::sizing::{self, MOST_MEMORY, UNSEEN_MEMORY};
use super::survey::Survey;
use crate::passage::levels::{Level, planned_variance};
use crate::passage::repeat::note_passing;
use crate::passage::round::Round;
use crate::passage::schedule::Schedule;
use crate::statistics::pool::Moments;

/// The rehearsals that are made at a time, and the planned relative variance of each.
const BATCH: u64 = 6;
const VARIANCE: f64 = 1.0 / 3.0;
/// A network on trial must pass this many times, since a few rehearsals can agree by chance.
pub const TRIAL_BATCHES: u64 = 3;
/// Chains with this autocorrelation time have a slow mode, which those of other levels may have missed.
const SLOW_TAU: f64 = 16.0;

pub fn has_slow_chains(levels: &[Level]) -> bool {
    levels.iter().skip(1).any(|level| level.plan.tau >= SLOW_TAU)
}

fn batches(is_on_trial: bool) -> u64 {
    if is_on_trial { TRIAL_BATCHES } else { 1 }
}

/// Gives the levels their tries. Returns whether the budget allows the rehearsals.
pub fn prepare(schedule: &Schedule, is_on_trial: bool, survey: &mut Survey) -> bool {
    let legs = sizing::size_plainly(schedule, survey, VARIANCE);
    // The last level notes examples. On the host's score no room has been made for them yet.
    (0..schedule.levels.saturating_sub(1)).for_each(|level| survey.crew.examples_mut().make_room(level));
    (batches(is_on_trial) * BATCH) as f64 * legs <= survey.legs_left()
}

/// `rounds` counts those made so far, with those that a rehearsal skipped when it died out.
pub fn next_round(schedule: &Schedule, rounds: u64, survey: &Survey) -> Round {
    schedule.repeat_round(survey.options, survey.levels, (rounds % schedule.levels.max(1) as u64) as usize)
}

/// At the end of each batch, returns the variance of a repeat over what its levels would have it be.
pub fn close_round(schedule: &Schedule, rounds: &mut u64, round: &Round, survey: &mut Survey) -> Option<f64> {
    let (findings, survivors) = (survey.crew.take_findings(), survey.crew.promote_hits());
    let (levels, count) = (&mut survey.levels[..schedule.levels], schedule.levels.max(1) as u64);
    let ln_passing = note_passing((*rounds % count) as usize, round, &findings.tally, &survivors, levels);
    *rounds = rounds.saturating_add(if survivors.weight > 0.0 { 1 } else { count - *rounds % count });
    let (made, planned) = (*rounds / count, planned_variance(levels));
    let last = levels.last_mut().filter(|_| rounds.is_multiple_of(count))?;
    survey.crew.clear();
    last.passing.add_ln(0.5 * ln_passing);
    let inflation = log_variance(&last.passing, made) / (UNSEEN_MEMORY * planned);
    made.is_multiple_of(BATCH).then_some(if inflation > 1.0 { inflation.min(MOST_MEMORY) } else { 1.0 })
}

pub fn are_enough(schedule: &Schedule, rounds: u64, is_on_trial: bool) -> bool {
    rounds / schedule.levels.max(1) as u64 >= batches(is_on_trial) * BATCH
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
