//! Forward flux (Allen, Warren and ten Wolde, Phys. Rev. Lett. 94, 018104), with pruning. It is right for any Markov
//! dynamics.
//!
//! **Estimator.** A survivor is the first state of its excursion above the last threshold. Each of N trials goes on from
//! a survivor, drawn by weight, until it passes this level's threshold or is back in A. With w the weight of a trial
//! that passes, the level's factor is (sum of w) / N.
//!
//! **Why it is unbiased.** By the Markov property a trial is a fair continuation of its parent's excursion. One that is
//! pruned counts for nothing, and one that had a chance of 1 / w not to be counts w times (`roulette`), so pruning changes
//! no mean. N, the thresholds and the pruning are fixed before the repeat begins.

mod kinship;
mod pruning;
pub mod roulette;
pub mod trial;

use kinship::Kinship;
use libm::round;
use pruning::Losses;

use super::options::{PassageOptions, Shots};
use super::plan::{Level, Plan, planned_variance, smoothed};
use super::splitting::{
    MOST_MEMORY, Method, PILOT_HITS, Pooled, RepeatSums, Survivors, Tally, Tracing, method,
};
use crate::base::codec::record;
use crate::base::message::brief;
use crate::estimation::totals::Totals;
use crate::estimation::warnings::{Warning, warning};
use crate::statistics::ledger::share;

/// Memory counts where it makes a repeat's variance both this many times that of independent trials, and this large.
const MOST_INFLATION: f64 = 6.0;
const MOST_KIN_VARIANCE: f64 = 0.7;
/// Legs are too long where, over so many levels on end, this share of the hits was carried.
const CARRYING_LEVELS: usize = 4;
const MOST_CARRIED: f64 = 0.8;

record! {
    pub struct ForwardFlux {
        losses: Losses,
        kinship: Kinship,
    }
}

/// No method has more.
pub fn most_places(options: &PassageOptions) -> usize {
    method::most_places(options, 2, 3)
}

fn kin_variance(totals: &Totals<RepeatSums>) -> f64 {
    libm::exp(totals.sums().kin_variance.ln()) / totals.repeats().max(1) as f64
}

impl Method for ForwardFlux {
    fn reverses_time(&self) -> bool {
        false
    }

    fn places(&self, _: &Plan, options: &PassageOptions) -> usize {
        most_places(options)
    }

    /// Survivors share all but their last few levels.
    fn tracing(&self, plan: &Plan, options: &PassageOptions) -> (usize, Tracing) {
        method::tracing(plan, options, (32, 2), |places| 2.0 + 3.0 * places / (plan.levels as f64).max(2.0))
    }

    fn pilot_sizes(&self, _: &Plan, _: &PassageOptions) -> (f64, f64) {
        (2.0 * PILOT_HITS, PILOT_HITS)
    }

    fn pruning(&self, keep: f64) -> f64 {
        self.losses.pruning(keep)
    }

    fn measure_level(&mut self, levels: &mut [Level], tally: &Tally, survivors: &Survivors, keep: f64) {
        let Some((own, below)) = levels.split_last_mut() else { return };
        self.losses.add_level(tally);
        let fraction = tally.per_try(tally.weight);
        (own.pruning, own.pilot_tries, own.fraction) = (self.pruning(keep), tally.tries, fraction);
        own.variance = (tally.per_try(tally.weight_squares) / (fraction * fraction) - 1.0).max(0.0);
        own.cost = tally.per_try(tally.legs);
        self.kinship.remember(below, survivors);
    }

    fn close_level(&mut self, level: usize, tally: &Tally, survivors: &Survivors) {
        self.kinship.add_level(level, tally, survivors);
    }

    fn inflation(&self) -> f64 {
        (self.kinship.variance() / self.kinship.independent_variance()).max(1.0)
    }

    fn inbred_levels(&self) -> u64 {
        self.kinship.inbred_levels()
    }

    /// A climb's memory is seen over a few levels only, and so its inflation counts twice.
    fn handicap(&self, inflation: f64) -> f64 {
        inflation
    }

    fn smooth(&self, plan: &Plan, measured: &[Level], levels: &mut [Level]) {
        let mean = measured.iter().map(|level| level.memory).sum::<f64>() / measured.len() as f64;
        let distant = (plan.inflation / mean).max(1.0);
        for (index, level) in levels.iter_mut().enumerate() {
            let memory = distant * smoothed(measured, index, |level| level.memory);
            level.memory = if memory > 1.0 { memory.min(MOST_MEMORY) } else { 1.0 };
        }
    }

    fn fewest_tries(&self, level: &Level, hits: f64, _: &Plan, _: &PassageOptions) -> f64 {
        hits / level.fraction
    }

    fn useful_hits(&self, options: &PassageOptions) -> f64 {
        most_places(options) as f64
    }

    fn finish_repeat(&self, sums: &mut RepeatSums) {
        sums.kin_variance.add_ln(libm::log(self.kinship.variance()));
        sums.independent_variance.add_ln(libm::log(self.kinship.independent_variance()));
    }

    fn least_variance(&self, levels: &[Level], totals: &Totals<RepeatSums>) -> f64 {
        planned_variance(levels).max(libm::exp(kin_variance(totals).min(1.0)) - 1.0)
    }

    fn warnings(
        &self,
        _: &Plan,
        options: &PassageOptions,
        levels: &[Level],
        pooled: &[Pooled],
        totals: &Totals<RepeatSums>,
    ) -> [Option<Warning>; 2] {
        [long_legs(levels, pooled), long_memory(options, totals)]
    }
}

fn long_legs(levels: &[Level], pooled: &[Pooled]) -> Option<Warning> {
    let carried = |pooled: &[Pooled]| {
        pooled.iter().map(|level| share(level.tally.carried, level.tally.hits)).sum::<f64>()
            / CARRYING_LEVELS as f64
    };
    let windows = levels.windows(CARRYING_LEVELS).zip(pooled.windows(CARRYING_LEVELS).map(carried));
    let (worst, carried) =
        windows.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|worst| worst.1 > MOST_CARRIED)?;
    let drop = (worst[0].ln_passing - worst[CARRYING_LEVELS - 1].ln_passing) / (CARRYING_LEVELS - 1) as f64;
    Some(warning!(
        LongLegs,
        "near a score of {} one leg spans about {} in ln P, so a few lucky legs decide the answer; use shorter legs",
        brief(worst[0].threshold),
        round(drop / (1.0 - carried).max(0.01))
    ))
}

fn long_memory(options: &PassageOptions, totals: &Totals<RepeatSums>) -> Option<Warning> {
    let inflation = libm::exp(totals.sums().kin_variance.ln() - totals.sums().independent_variance.ln());
    (totals.has_mean() && kin_variance(totals) > MOST_KIN_VARIANCE && inflation > MOST_INFLATION).then(|| {
        warning!(
            LongMemory,
            "copies of a state share their fate for several levels, with {} times the variance of independent trials, so the estimate is likely too small; {} two-way shots, or use more slots, a better score or shorter legs",
            round(inflation),
            if options.allows(Shots::TwoWay) { "start again with" } else { "allow" }
        )
    })
}
