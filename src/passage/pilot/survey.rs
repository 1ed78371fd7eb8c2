//! What every part of the pilot works with.

use crate::estimation::goal::Goal;
use crate::passage::crew::{Crew, PEAKS};
use crate::passage::levels::{Level, ONLY_B, Plan};
use crate::passage::options::{PassageOptions, Quantity};
use crate::passage::round::{Job, Round};
use crate::passage::score::Scorer;
use crate::statistics::{autocorrelation, quantile};

/// The share of a budget that the pilot aims to keep within, and the share of what is left of that for each step
/// of a level. The number of levels is not known beforehand.
const PILOT_SHARE: f64 = 0.25;
const STEP_SHARE: f64 = 1.0 / 16.0;

pub struct Survey<'s, 'a> {
    pub options: &'s PassageOptions,
    pub goal: &'s Goal,
    pub levels: &'s mut [Level],
    pub crew: &'s mut Crew<'a>,
    pub scorer: Option<&'s mut Scorer<'a>>,
}

impl Survey<'_, '_> {
    /// Whether a level takes its excursions from plain dynamics.
    pub fn is_in_a(&self, level: usize) -> bool {
        level == 0 && self.options.quantity == Quantity::Rate
    }

    /// Those that the budget still has for the pilot.
    pub fn legs_left(&self) -> f64 {
        PILOT_SHARE * self.goal.max_steps as f64 - self.crew.work().legs as f64
    }

    /// The legs that the budget allows for seeking a threshold, or for counting at it.
    pub fn allowance(&self) -> f64 {
        STEP_SHARE * self.legs_left()
    }

    /// `wanted` things of some `cost`; or where the budget is short, down to a quarter of them.
    pub fn afford(&self, wanted: f64, cost: f64) -> f64 {
        (self.allowance() / cost.max(1.0)).max(wanted / 4.0).min(wanted)
    }

    /// The peaks that a round has stored.
    pub fn peaks(&self, round: &Round) -> &[f64] {
        self.crew.peaks(round.jobs * round.length.max(1))
    }

    /// The autocorrelation time, in tries, of a peak being above `threshold`.
    pub fn tau(&self, round: &Round, threshold: f64) -> f64 {
        let is_above = |peak: f64| f64::from(u8::from(peak > threshold));
        match round.job {
            Job::Trial => 1.0,
            _ => autocorrelation::time_of(self.peaks(round), PEAKS.min(round.jobs as usize), &is_above)
                .unwrap_or(1.0),
        }
    }

    /// The level that a round's peaks suggest, or `None` if they are all the same.
    pub fn plan(&self, round: &Round, cost: f64) -> Option<Plan> {
        let (peaks, keep) = (self.peaks(round), self.options.keep);
        let share_above = |threshold| quantile::count_above(peaks, threshold) as f64 / peaks.len() as f64;
        let chains = if round.job == Job::Chain { round.jobs as usize } else { 1 };
        let threshold = threshold(peaks, chains, keep);
        let (fraction, tau) = (share_above(threshold), self.tau(round, threshold));
        (fraction > 0.0).then_some(Plan {
            threshold,
            pruning: round.pruning,
            pilot_tries: peaks.len() as u64,
            fraction,
            variance: tau * (1.0 - fraction) / fraction,
            cost,
            tau,
            memory: 1.0,
            ..Plan::default()
        })
    }
}

/// B is the last threshold once a fair share of the `peaks`, which are `[shot][chain]`, lie there. One chain can stay
/// for long on a rare path to B, so half of them must have got there.
fn threshold(peaks: &[f64], chains: usize, keep: f64) -> f64 {
    let in_b = quantile::count_above(peaks, ONLY_B) as f64 / peaks.len() as f64;
    let has_arrived = |chain: &usize| peaks.iter().skip(*chain).step_by(chains).any(|&peak| peak > ONLY_B);
    match in_b >= 0.5 * keep {
        true if 2 * (0..chains).filter(has_arrived).count() >= chains => ONLY_B,
        true => quantile::threshold(peaks, in_b + keep * (1.0 - in_b)).min(ONLY_B),
        false => quantile::threshold(peaks, keep).min(ONLY_B),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_chain_in_b_does_not_make_the_last_level() {
        let with_arrivals = |has_arrived: fn(usize) -> bool| -> [f64; 64] {
            core::array::from_fn(|index| if has_arrived(index) { f64::INFINITY } else { (index / 4) as f64 })
        };
        // A quarter of the other three chains' shots are above 11.
        assert_eq!(threshold(&with_arrivals(|index| index % 4 == 0), 4, 0.25), 11.0);
        assert_eq!(threshold(&with_arrivals(|index| index < 16), 4, 0.25), ONLY_B);
    }
}
