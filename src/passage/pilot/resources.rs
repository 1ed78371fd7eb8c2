//! What every part of the pilot works with.

use crate::base::codec::choice;
use crate::estimation::goal::Goal;
use crate::passage::driver::Driver;
use crate::passage::methods::{AnyJob, Round};
use crate::passage::options::{HAS_LEARNING, PassageOptions};
use crate::passage::plan::{Level, ONLY_B};
use crate::passage::repeat::Repeat;
use crate::passage::score::Scorer;
use crate::passage::splitting::{PEAKS, Samples};
use crate::statistics::{autocorrelation, quantile};

/// The share of a budget that the pilot aims to keep within, and the share of what is left of that for each step
/// of a level. The number of levels is not known beforehand.
pub const PILOT_SHARE: f64 = 0.25;
const STEP_SHARE: f64 = 1.0 / 16.0;

choice! {
    /// Why a pilot has ended without a plan.
    pub enum Failure {
        #[default]
        None,
        /// No try rose above the last threshold.
        Stuck,
        /// The survivors kept coming from one ancestor.
        Collapsed,
        /// Neither the host's score nor any made from the features led to B.
        Fruitless,
        OutOfLevels,
        TimeStands,
        TimeGrows,
    }
}

pub struct Resources<'r, 'a> {
    pub options: &'r PassageOptions,
    pub goal: &'r Goal,
    /// Those of the present climb, and of the best one.
    pub levels: &'r mut [Level],
    pub best_levels: &'r mut [Level],
    pub driver: &'r mut Driver<'a, AnyJob>,
    pub samples: &'r mut Samples<'a>,
    pub scorer: Option<&'r mut Scorer<'a>>,
    /// The rehearsal under way.
    pub repeat: &'r mut Repeat,
    pub has_lanes: bool,
    /// Whether a state is more than its score, so that A may have a slow mode which the levels do not show.
    pub may_hide_modes: bool,
    /// Whether the climb is a hop. Its repeats are sized anew when all hops are known.
    pub is_hop: bool,
}

impl<'a> Resources<'_, 'a> {
    /// Where there are features.
    pub fn scorer(&mut self) -> Option<&mut Scorer<'a>> {
        self.scorer.as_deref_mut().filter(|_| HAS_LEARNING)
    }

    pub fn has_network(&self) -> bool {
        HAS_LEARNING && self.scorer.as_ref().is_some_and(|scorer| scorer.has_network())
    }

    /// Whether the climb is on another score than the host's.
    pub fn is_learned(&self) -> bool {
        HAS_LEARNING && self.scorer.as_ref().is_some_and(|scorer| !scorer.is_hosts())
    }

    /// Frees all that a climb held.
    pub fn clear(&mut self) {
        self.samples.clear(&mut self.driver.slots);
    }

    /// Those that the budget still has for the pilot.
    pub fn legs_left(&self) -> f64 {
        PILOT_SHARE * self.goal.max_steps as f64 - self.driver.account.work.legs as f64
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
        let (_, jobs, tries, _) = round.sizes();
        &self.samples.peaks[..(jobs * tries).min(PEAKS as u64) as usize]
    }

    /// The autocorrelation time, in tries, of a peak being above `threshold`.
    pub fn tau(&self, round: &Round, threshold: f64) -> f64 {
        let is_above = |peak: f64| f64::from(u8::from(peak > threshold));
        series(round)
            .and_then(|series| autocorrelation::time_of(self.peaks(round), series, &is_above))
            .unwrap_or(1.0)
    }

    /// The level that a round's peaks suggest, or `None` if they are all the same.
    pub fn suggest_level(&self, round: &Round, cost: f64) -> Option<Level> {
        let peaks = self.peaks(round);
        let threshold = threshold(peaks, series(round).unwrap_or(1), self.options.keep);
        let fraction = quantile::count_above(peaks, threshold) as f64 / peaks.len() as f64;
        let (tau, pilot_tries) = (self.tau(round, threshold), peaks.len() as u64);
        let level = Level { threshold, pilot_tries, fraction, cost, tau, ..Level::default() };
        (fraction > 0.0).then_some(Level {
            pruning: 1.0,
            variance: tau * (1.0 - fraction) / fraction,
            memory: 1.0,
            ..level
        })
    }
}

/// The series in which a round's tries follow one another, unless each is by itself.
pub fn series(round: &Round) -> Option<usize> {
    (!matches!(round, Round::Trials(_))).then(|| PEAKS.min(round.sizes().1 as usize))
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
