//! The rate and what goes with it, as far as they are known.

use super::methods::AnyMethod;
use super::options::Shots;
use super::pilot::Failure;
use super::plan::{ONLY_B, PILOTS_DOUBT, ROUGHEST_ERROR, pilot_error};
use super::reactive_flux::{Fallback, ReactiveFlux};
use super::sampler::{Book, PassageSampler};
use super::scheme::Flows;
use super::scheme_results;
use super::splitting::{Pooled, RepeatSums};
use crate::estimation::goal::Goal;
use crate::estimation::precision::repeats_for;
use crate::estimation::sampler::Sampler;
use crate::estimation::status::Status;
use crate::estimation::totals::{Mean, Totals};
use crate::statistics::ledger::share;
use crate::statistics::pool::standard_error;
use crate::statistics::student::NORMAL_95;

/// In a forecast, the pilot's idea of a repeat's variance counts as much as so many repeats.
const PILOT_REPEATS: f64 = 6.0;

/// What a first-passage run knows. No field is ever NaN.
///
/// With two or more repeats it is their mean. With fewer it is the pilot's estimate, or the count of the arrivals of plain
/// dynamics if that is better. Until either has reached B the rate and the probability are 0, and the error is infinite.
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
    /// The 95% interval of that log. It has no ends while `rel_error` is above 1.
    pub ln_ci95: [f64; 2],
    /// The mean time from a transition's last state in A, or its start, to its first in B; 0 before two repeats. With
    /// wells, the part of that which is spent in them.
    pub duration: f64,
    /// Its standard error.
    pub duration_error: f64,
    /// The finished repeats.
    pub repeats: u64,
    /// Every leg that was made, the pilot's included.
    pub legs: u64,
    /// The legs that will have been made when the goal's error is met; 0 until the pilot has an estimate.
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
    /// Why a run that tried reactive flux uses other shots.
    pub fallback: Fallback,
    /// With the option `rate_back`, from two repeats of reactive flux: one over the mean time from B to A. It is 0 if there
    /// is none, as when B has no bottom.
    pub rate_back: f64,
    /// The standard error of its logarithm; infinite if there is none.
    pub rate_back_rel_error: f64,
    /// The share of reactive flux's shots from the top that joined A and B. A perfect score has a half if the dynamics are
    /// diffusive, and up to 1 with inertia. A poor one has a few hundredths.
    pub score_quality: f64,
    /// Its standard error; infinite before there are any.
    pub score_quality_error: f64,
    /// The scores at which the repeats of reactive flux give a [`ProfilePoint`](crate::ProfilePoint).
    pub profile_points: usize,
    /// The states that [`Passage::transition_state`](crate::Passage::transition_state) has.
    pub transition_states: usize,
    /// The longest unbroken run of plain dynamics, in the engine's time. A mode of A that is slower cannot be seen.
    pub watched_time: f64,
    /// How often plain dynamics have reached B, the pilot's included.
    pub arrivals: u64,
    /// Whether the event is not rare, so that the repeats are plain dynamics alone.
    pub is_brute_force: bool,
    /// The [wells](crate::Passage::well), A included; or 0 if there is none between A and B.
    pub wells: usize,
    /// The one of them whose barrier to the next limits the rate the most.
    pub limiting_well: usize,
    /// The [products](crate::Passage::product) that the finished repeats have reached.
    pub products: usize,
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

/// The log of what a level's rate of passing is divided by to give a probability.
fn ln_flux(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> f64 {
    let of_attempt = || sampler.attempted().map_or(f64::NEG_INFINITY, |method| method.pilot().ln_flux());
    match sampler.best_climb().1.first() {
        _ if !sampler.options().is_rate() => 0.0,
        _ if totals.has_mean() => totals.sums().flux.ln() - libm::log(totals.repeats() as f64),
        _ if counted_mean(sampler).is_some() => {
            let seen = sampler.driver().slots.line.seen;
            libm::log(seen.exits as f64 / seen.time)
        }
        _ if sampler.reactive_flux().is_some() => of_attempt(),
        Some(first) => first.ln_passing - libm::log(first.fraction),
        None => of_attempt(),
    }
}

pub fn route_count(sampler: &PassageSampler) -> usize {
    sampler.scorer().map_or(1, |scorer| scorer.routes.count())
}

/// The log of an unbiased estimate lies low by half its variance, which is that of the `doubted` error.
fn rough_mean(ln: f64, rel_error: f64, doubted: f64) -> Mean {
    let [low, high] = Mean::new(ln, doubted, NORMAL_95).ln_ci95;
    Mean { ln, rel_error, ln_ci95: [low, high + 0.5 * doubted * doubted] }
}

/// That of its best climb, which lasts while it tries others; or of all its hops.
fn pilot_mean(sampler: &PassageSampler) -> Option<Mean> {
    if let Some((hops, scheme)) = sampler.hops().zip(sampler.scheme()) {
        let (ln, error) = (scheme.pilots_flows().ln_rate(), hops.expected.pilot_error);
        return ln.is_finite().then(|| rough_mean(ln, error, libm::sqrt(PILOTS_DOUBT) * error));
    }
    let (plan, levels) = sampler.reactive_flux().is_none().then(|| sampler.best_climb())?;
    let last = levels.last().filter(|level| level.threshold == ONLY_B && level.ln_passing.is_finite())?;
    let rel_error = pilot_error(plan, levels).max(1.5 / last.pilot_tries.max(1) as f64);
    let mean = rough_mean(last.ln_passing, rel_error, libm::sqrt(PILOTS_DOUBT) * rel_error);
    Some(mean.after_dead_time(AnyMethod::new(plan.shots).dead_time(plan)))
}

/// The rate at which the line has arrived in B, unless a pilot knows better. In a hop it arrives in wells.
fn counted_mean(sampler: &PassageSampler) -> Option<Mean> {
    let seen = sampler.driver().slots.line.seen;
    let mean = Some(Mean::of_count(seen.arrivals, seen.time)).filter(|mean| mean.ln.is_finite())?;
    let has_time = !matches!(sampler.pilot().failure(), Failure::TimeStands | Failure::TimeGrows);
    (has_time
        && sampler.hops().is_none()
        && pilot_mean(sampler)
            .or_else(|| attempt_mean(sampler))
            .is_none_or(|climbed| mean.rel_error <= climbed.rel_error))
    .then_some(mean)
}

/// That of the pilot of reactive flux. If its checks have failed, nothing says how wrong it is.
fn attempt_mean(sampler: &PassageSampler) -> Option<Mean> {
    let pilot = sampler.attempted()?.pilot();
    let (ln, error) = pilot.estimate()?;
    let is_doubted = !matches!(pilot.fallback, Fallback::None | Fallback::NotRare);
    let rel_error = if is_doubted { error.max(2.0 * ROUGHEST_ERROR) } else { error };
    Some(rough_mean(ln, rel_error, rel_error))
}

/// The log of the rate back, and its error.
fn rate_back(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<(f64, f64)> {
    let method = sampler.reactive_flux().filter(|method| method.is_two_sided() && totals.repeats() >= 2)?;
    match sampler.scheme_of_wells() {
        Some(_) => sampler.of_scheme(totals, true, &Flows::ln_rate).filter(|(ln, _)| ln.is_finite()),
        None => method
            .rate_back(totals.repeats())
            .map(|(ln, error)| (ln, error * sampler.watch().widening(totals))),
    }
}

/// And its relative error.
fn duration(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> (f64, f64) {
    let of_wells =
        sampler.of_scheme(totals, false, &Flows::ln_duration).map(|(ln, error)| (libm::exp(ln), error));
    let (duration, error) = totals.sums().duration.ratio(totals.moments(), totals.repeats());
    of_wells
        .unwrap_or((if totals.has_mean() { duration } else { 0.0 }, error * sampler.watch().widening(totals)))
}

/// Before there is a plan, only reactive flux has one.
fn pilots_forecast(sampler: &PassageSampler, legs: u64, goal: &Goal) -> u64 {
    let cost = sampler.attempted().map(|method| method.pilot().cost()).filter(|&cost| cost > 0.0);
    cost.map_or(0, |cost| legs.saturating_add((cost / (goal.rel_error * goal.rel_error)) as u64))
}

fn forecast(sampler: &PassageSampler, totals: &Totals<RepeatSums>, goal: &Goal) -> u64 {
    let repeats = totals.repeats() as f64;
    let mut variance = sampler.expected_variance();
    if totals.has_mean() {
        let measured = repeats * sampler.batches(totals).variance;
        variance += (measured - variance) * repeats / (repeats + PILOT_REPEATS);
    }
    let legs = if repeats > 0.0 { totals.sums().work.legs as f64 / repeats } else { sampler.expected().1 };
    let needed = repeats_for(goal, variance) as f64;
    sampler.steps(totals.sums()).saturating_add(((needed - repeats) * legs) as u64)
}

pub fn result(sampler: &PassageSampler, book: &Book, reliable: bool) -> PassageResult {
    let (totals, status, is_pilot) = (book.totals(), sampler.status(book), sampler.is_pilot());
    let (sums, ln_flux) = (totals.sums(), ln_flux(sampler, totals));
    let ceiling = if sampler.options().is_rate() { f64::INFINITY } else { 0.0 };
    let unknown =
        Mean { ln: f64::NEG_INFINITY, rel_error: f64::INFINITY, ln_ci95: [f64::NEG_INFINITY, f64::INFINITY] };
    let mean = sampler
        .mean(totals)
        .or_else(|| counted_mean(sampler))
        .or_else(|| pilot_mean(sampler))
        .or_else(|| attempt_mean(sampler))
        .unwrap_or(unknown);
    let ln_ci95 = if mean.rel_error > ROUGHEST_ERROR { unknown.ln_ci95 } else { mean.ln_ci95 };
    let ln_rate = if sampler.options().is_rate() { mean.ln } else { f64::NEG_INFINITY };
    let ln_p = if (mean.ln - ln_flux).is_finite() { (mean.ln - ln_flux).min(0.0) } else { f64::NEG_INFINITY };
    let (duration, duration_error) = duration(sampler, totals);
    let (legs, method) = (sampler.steps(sums), sampler.reactive_flux());
    let back = rate_back(sampler, totals);
    let (score_quality, score_quality_error) =
        method.map_or((0.0, f64::INFINITY), ReactiveFlux::score_quality);
    PassageResult {
        status,
        reliable,
        rate: libm::exp(ln_rate),
        ln_rate,
        mean_time: libm::exp(-ln_rate),
        flux: if sampler.options().is_rate() { number(libm::exp(ln_flux)) } else { 0.0 },
        p: libm::exp(ln_p),
        ln_p,
        rel_error: mean.rel_error,
        ln_ci95: [ln_ci95[0], ln_ci95[1].min(ceiling)],
        duration: number(duration),
        duration_error: number(duration * duration_error),
        repeats: totals.repeats(),
        legs,
        forecast_legs: match status {
            _ if is_pilot => pilots_forecast(sampler, legs, book.goal()),
            Status::Done if book.goal().max_repeats > 0 => legs,
            _ => forecast(sampler, totals, book.goal()),
        },
        restarts: sampler.unpooled_work().restarts.saturating_add(sums.work.restarts),
        levels: sampler.levels().len(),
        features: sampler.options().feature_count(),
        routes: route_count(sampler),
        is_learned: sampler.scorer().is_some_and(|scorer| !scorer.is_hosts()),
        shots: sampler.reactive_flux().map_or(sampler.plan().shots, |_| Shots::ReactiveFlux),
        is_pilot,
        fallback: sampler.attempted().map_or(Fallback::None, |method| method.pilot().fallback),
        rate_back: back.map_or(0.0, |(ln, _)| libm::exp(ln)),
        rate_back_rel_error: back.map_or(f64::INFINITY, |(_, error)| error),
        score_quality,
        score_quality_error,
        profile_points: method.map_or(0, ReactiveFlux::profile_points),
        transition_states: method.map_or(0, |method| method.transition_states().count()),
        watched_time: number(sampler.watched_time()),
        arrivals: sampler.unpooled_work().arrivals.saturating_add(sums.work.arrivals),
        is_brute_force: sampler.is_brute_force(),
        wells: scheme_results::well_count(sampler),
        limiting_well: scheme_results::limiting_well(sampler, totals),
        products: scheme_results::product_count(sampler, totals),
    }
}

pub fn level(sampler: &PassageSampler, totals: &Totals<RepeatSums>, index: usize) -> PassageLevel {
    // The others are those of the way to the first well.
    let is_of_scheme =
        |index: usize| sampler.scheme_of_wells().is_some() && index + 1 == sampler.levels().len();
    let ln_p = |index: usize| {
        let of_repeats = match sampler.mean(totals).filter(|_| is_of_scheme(index)) {
            Some(mean) => mean.ln,
            None => sampler.pooled()[index].passing.ln_mean(totals.repeats()),
        };
        let ln_passing = if totals.has_mean() { of_repeats } else { sampler.levels()[index].ln_passing };
        (ln_passing - ln_flux(sampler, totals)).min(0.0)
    };
    let (level, Pooled { tally, passing }) = (&sampler.levels()[index], &sampler.pooled()[index]);
    let (tries, legs) = match totals.has_mean() {
        true => (tally.tries, tally.per_try(tally.legs)),
        false if sampler.options().is_flux(index) => {
            ((level.pilot_tries as f64 / level.fraction) as u64, level.cost * level.fraction)
        }
        false => (level.pilot_tries, level.cost),
    };
    PassageLevel {
        threshold: if level.threshold == ONLY_B { f64::INFINITY } else { number(level.threshold) },
        ln_p: ln_p(index),
        rel_error: match sampler.mean(totals).filter(|_| is_of_scheme(index)) {
            Some(mean) => mean.rel_error,
            None => {
                standard_error(passing.relative_variance(totals.repeats())) * sampler.watch().widening(totals)
            }
        },
        fraction: libm::exp(ln_p(index) - index.checked_sub(1).map_or(0.0, ln_p)).min(1.0),
        tries,
        legs: number(legs),
        tau: number(level.tau),
        acceptance: share(tally.accepted, tally.tries),
        carried: share(tally.carried, tally.hits),
    }
}
