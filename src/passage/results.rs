//! The rate and what goes with it, as far as they are known.

use super::levels::{Level, ONLY_B};
use super::options::{Quantity, Shots};
use super::pilot::Stage;
use super::sampler::PassageSampler;
use super::sums::Sums;
use crate::estimation::Estimation;
use crate::estimation::goal::Goal;
use crate::estimation::precision::repeats_for;
use crate::estimation::sampler::Sampler;
use crate::estimation::status::Status;
use crate::estimation::totals::{Mean, Totals};
use crate::statistics::ledger::share;
use crate::statistics::pool::standard_error;
use crate::statistics::student::{NORMAL_95, student_95};

/// In a forecast, the pilot's idea of a repeat's variance counts as much as so many repeats.
const PILOT_REPEATS: f64 = 6.0;

/// What a first-passage run knows. No field is ever NaN.
///
/// With two or more repeats it is their mean. With fewer it is the pilot's estimate. Until the pilot has reached B
/// the rate and the probability are 0, and the error is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PassageResult {
    /// See [`Passage::status`](crate::Passage::status).
    pub status: Status,
    /// Whether the run has no [`warnings`](crate::Passage::warnings). Do not use a result that is not reliable.
    pub reliable: bool,
    /// One over the mean time from A to B. It is 0 in a run for the probability.
    pub rate: f64,
    /// Its natural logarithm, which does not underflow.
    pub ln_rate: f64,
    /// The mean first-passage time: one over the rate.
    pub mean_time: f64,
    /// The excursions from A in unit time.
    pub flux: f64,
    /// The probability that an excursion, or a start, reaches B before A.
    pub p: f64,
    /// Its natural logarithm.
    pub ln_p: f64,
    /// The standard error of the log of the quantity that the run is for.
    pub rel_error: f64,
    /// The 95% interval of that log.
    pub ln_ci95: [f64; 2],
    /// The mean time from a transition's last state in A, or its start, to its first in B; 0 before two repeats.
    pub duration: f64,
    /// Its standard error.
    pub duration_error: f64,
    /// The finished repeats.
    pub repeats: u64,
    /// Every leg that was made, the pilot's included.
    pub legs: u64,
    /// The legs that will have been made when the goal's error is met; 0 until the pilot has reached B.
    pub forecast_legs: u64,
    /// Pieces of work that were dropped, to be made again.
    pub restarts: u64,
    /// The levels that the pilot has closed.
    pub levels: usize,
    /// The features of a report: those of the options, or of a system that the run integrates itself.
    pub features: usize,
    /// The routes that the pilot has found; 1 without features.
    pub routes: usize,
    /// Whether the levels are set on a score made from the features, and not on the host's.
    pub is_learned: bool,
    /// Those of the repeats, or of the pilot's present climb.
    pub shots: Shots,
    /// Whether the pilot has yet to finish.
    pub is_pilot: bool,
}

/// One level. It counts the excursions that pass its threshold, among those that passed the one before.
///
/// Figures come from the finished repeats where there are any, and otherwise from the pilot.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PassageLevel {
    /// A score; at the last level, which counts arrivals in B, infinity.
    pub threshold: f64,
    /// The log of the probability that an excursion, or a start, passes the threshold.
    pub ln_p: f64,
    /// The standard error of that, from the repeats; infinite before there are two.
    pub rel_error: f64,
    /// The share that passes, of those that passed the level before.
    pub fraction: f64,
    /// The trials, shots or excursions behind `fraction`.
    pub tries: u64,
    /// The mean legs of one.
    pub legs: f64,
    /// The share of two-way shots that the repeats accepted.
    pub acceptance: f64,
    /// The autocorrelation time of passing, in tries, as the pilot measured it.
    pub tau: f64,
    /// The share of the repeats' forward hits that had passed already, with the leg that passed the level before.
    pub carried: f64,
}

/// A forged checkpoint can hold any numbers.
fn number(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value }
}

fn is_rate(sampler: &PassageSampler) -> bool {
    sampler.options().quantity == Quantity::Rate
}

/// The log of what a level's rate of passing is divided by to give a probability.
fn ln_flux(sampler: &PassageSampler, totals: &Totals<Sums>) -> f64 {
    match sampler.levels().first() {
        _ if !is_rate(sampler) => 0.0,
        Some(_) if totals.has_mean() => totals.sums().flux.ln() - libm::log(totals.repeats() as f64),
        Some(Level { plan, .. }) => plan.ln_passing - libm::log(plan.fraction),
        None => f64::NEG_INFINITY,
    }
}

/// A few repeats can agree by chance, so their error is never taken to be less than what the levels show. Then
/// such a chance cannot stop a run early either, and the interval is not widened for that.
fn mean_of_repeats(sampler: &PassageSampler, totals: &Totals<Sums>, ln_ceiling: f64) -> Option<Mean> {
    let mean = totals.mean(sampler.error_floor().max(sampler.least_error(totals)), ln_ceiling)?;
    Some(Mean::skewed(mean.ln, mean.rel_error, student_95(totals.repeats() - 1)))
}

pub fn route_count(sampler: &PassageSampler) -> usize {
    sampler.scorer().map_or(1, |scorer| scorer.routes.count())
}

fn pilot_mean(sampler: &PassageSampler) -> Option<Mean> {
    let last = sampler
        .levels()
        .last()
        .filter(|level| level.plan.threshold == ONLY_B && level.plan.ln_passing.is_finite())?;
    let variance: f64 =
        sampler.levels().iter().map(|level| level.plan.variance / level.plan.pilot_tries as f64).sum();
    let rel_error = standard_error(variance * sampler.schedule().inflation).max(sampler.error_floor());
    Some(Mean::new(last.plan.ln_passing, rel_error, NORMAL_95))
}

fn forecast(sampler: &PassageSampler, totals: &Totals<Sums>, goal: &Goal) -> u64 {
    let (schedule, repeats) = (sampler.schedule(), totals.repeats() as f64);
    let mut variance = sampler.expected_variance();
    if totals.has_mean() {
        let measured = repeats * totals.moments().relative_variance(totals.repeats());
        variance += (measured - variance) * repeats / (repeats + PILOT_REPEATS);
    }
    let planned =
        || sampler.levels().iter().map(|level| level.plan.tries as f64 * level.plan.cost).sum::<f64>();
    let legs = if repeats > 0.0 {
        totals.sums().work.legs as f64 / repeats
    } else {
        planned() + schedule.settling_legs
    };
    let needed = repeats_for(goal, variance) as f64;
    sampler.steps(totals.sums()).saturating_add(((needed - repeats) * legs) as u64)
}

pub fn result(sampler: &PassageSampler, book: &Estimation<Sums>, reliable: bool) -> PassageResult {
    let (totals, status, is_pilot) =
        (book.totals(), sampler.status(book), sampler.stage() != Stage::Finished);
    let (sums, ln_flux) = (totals.sums(), ln_flux(sampler, totals));
    let ceiling = if is_rate(sampler) { f64::INFINITY } else { 0.0 };
    let unknown =
        Mean { ln: f64::NEG_INFINITY, rel_error: f64::INFINITY, ln_ci95: [f64::NEG_INFINITY, f64::INFINITY] };
    let mean = mean_of_repeats(sampler, totals, ceiling).or_else(|| pilot_mean(sampler)).unwrap_or(unknown);
    let ln_rate = if is_rate(sampler) { mean.ln } else { f64::NEG_INFINITY };
    let ln_p = if mean.ln.is_finite() { (mean.ln - ln_flux).min(0.0) } else { mean.ln };
    let duration = if totals.has_mean() {
        number(libm::exp(sums.duration.sum.ln() - totals.moments().sum.ln()))
    } else {
        0.0
    };
    let duration_variance =
        sums.duration.ratio_variance(totals.moments(), &sums.duration_by_rate, totals.repeats());
    let legs = sampler.steps(sums);
    PassageResult {
        status,
        reliable,
        rate: libm::exp(ln_rate),
        ln_rate,
        mean_time: libm::exp(-ln_rate),
        flux: if is_rate(sampler) { number(libm::exp(ln_flux)) } else { 0.0 },
        p: libm::exp(ln_p),
        ln_p,
        rel_error: mean.rel_error,
        ln_ci95: [mean.ln_ci95[0], mean.ln_ci95[1].min(ceiling)],
        duration,
        duration_error: number(duration * standard_error(duration_variance)),
        repeats: totals.repeats(),
        legs,
        forecast_legs: match status {
            _ if is_pilot => 0,
            Status::Done if book.goal().max_repeats > 0 => legs,
            _ => forecast(sampler, totals, book.goal()),
        },
        restarts: sampler.unpooled_work().restarts.saturating_add(sums.work.restarts),
        levels: sampler.levels().len(),
        features: sampler.options().feature_count(),
        routes: route_count(sampler),
        is_learned: sampler.scorer().is_some_and(|scorer| !scorer.is_hosts()),
        shots: sampler.schedule().shots,
        is_pilot,
    }
}

pub fn level(sampler: &PassageSampler, totals: &Totals<Sums>, index: usize) -> PassageLevel {
    let ln_p = |Level { plan, passing, .. }: &Level| {
        let ln_passing = if totals.has_mean() { passing.ln_mean(totals.repeats()) } else { plan.ln_passing };
        (ln_passing - ln_flux(sampler, totals)).min(0.0)
    };
    let level @ Level { plan, pooled, passing, .. } = &sampler.levels()[index];
    let below = index.checked_sub(1).map_or(0.0, |below| ln_p(&sampler.levels()[below]));
    let (tries, legs) = match totals.has_mean() {
        true => (pooled.tries, pooled.legs as f64 / pooled.tries.max(1) as f64),
        false if index == 0 && is_rate(sampler) => {
            ((plan.pilot_tries as f64 / plan.fraction) as u64, plan.cost * plan.fraction)
        }
        false => (plan.pilot_tries, plan.cost),
    };
    PassageLevel {
        threshold: if plan.threshold == ONLY_B { f64::INFINITY } else { number(plan.threshold) },
        ln_p: ln_p(level),
        rel_error: standard_error(passing.relative_variance(totals.repeats())),
        fraction: libm::exp(ln_p(level) - below).min(1.0),
        tries,
        legs: number(legs),
        tau: number(plan.tau),
        acceptance: share(pooled.accepted, pooled.tries),
        carried: share(pooled.carried, pooled.hits),
    }
}
