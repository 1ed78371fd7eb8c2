//! The wells and the products, as far as they are known.

use super::sampler::PassageSampler;
use super::scheme::{END, Flows, Scheme};
use super::splitting::RepeatSums;
use crate::estimation::totals::Totals;

/// A, or a well between A and B. No field is ever NaN.
///
/// Figures come from the repeats where there are two, and otherwise from the pilot, with infinite errors. Each relative error is
/// the standard error of a logarithm.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Well {
    /// That of its bottom.
    pub score: f64,
    /// The slot of a state there, if the run has one. It holds that until the run goes on.
    pub slot: Option<usize>,
    /// The mean time from settling there to settling in another, or reaching B.
    pub lifetime: f64,
    /// Its relative error.
    pub lifetime_rel_error: f64,
    /// Its share of the time in equilibrium among the wells. It is 0 for an engine without a reversal.
    pub population: f64,
    /// Its relative error.
    pub population_rel_error: f64,
    /// Its share of the mean time from A to B.
    pub time_share: f64,
    /// How much the barrier above it limits the whole: the rate grows as this power of a factor on the rates across that. The
    /// controls add up to 1, or to more where a system flies over several barriers at once.
    pub control: f64,
}

/// The arrivals in B that have one label. No field is ever NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Product {
    /// That of the engine's reports.
    pub label: u32,
    /// Its share of all arrivals.
    pub share: f64,
    /// The standard error of that; infinite before there are two repeats.
    pub share_error: f64,
    /// That share of the run's rate.
    pub rate: f64,
    /// The standard error of its logarithm.
    pub rel_error: f64,
}

fn or(value: f64, default: f64) -> f64 {
    if value.is_nan() { default } else { value }
}

/// A quantity that is given by its logarithm, and its relative error.
pub fn quantity(
    sampler: &PassageSampler,
    totals: &Totals<RepeatSums>,
    ln: &dyn Fn(&Flows) -> f64,
) -> (f64, f64) {
    let (ln, error) = figure(sampler, totals, ln);
    (or(libm::exp(ln), 0.0), error)
}

fn figure(
    sampler: &PassageSampler,
    totals: &Totals<RepeatSums>,
    figure: &dyn Fn(&Flows) -> f64,
) -> (f64, f64) {
    let of_pilot = || sampler.scheme_of_wells().map_or(f64::NAN, |scheme| figure(&scheme.pilots_flows()));
    sampler.of_scheme(totals, false, figure).unwrap_or_else(|| (of_pilot(), f64::INFINITY))
}

fn control(sampler: &PassageSampler, totals: &Totals<RepeatSums>, node: usize) -> f64 {
    or(sampler.flows(totals).map_or(0.0, |flows| flows.control_of_barrier(node)), 0.0)
}

pub fn well_count(sampler: &PassageSampler) -> usize {
    sampler.scheme_of_wells().map_or(0, |scheme| scheme.wells().len())
}

pub fn limiting_well(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> usize {
    let controls = (0..well_count(sampler)).map(|node| (node, control(sampler, totals, node)));
    controls.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(node, _)| node)
}

pub fn well(sampler: &PassageSampler, scheme: &Scheme, totals: &Totals<RepeatSums>, node: usize) -> Well {
    let (lifetime, lifetime_rel_error) = quantity(sampler, totals, &|flows| flows.ln_lifetime(node));
    let (population, population_rel_error) = match sampler.options().is_reversible() {
        true => quantity(sampler, totals, &|flows| flows.ln_population(node)),
        false => (0.0, f64::INFINITY),
    };
    let state = if node == 0 { sampler.state_of_a() } else { scheme.states[node].state };
    Well {
        score: or(scheme.wells()[node].score, 0.0),
        slot: state.is_some().then(|| state.number()),
        lifetime,
        lifetime_rel_error,
        population,
        population_rel_error,
        time_share: quantity(sampler, totals, &|flows| flows.ln_share_of_time(node)).0,
        control: control(sampler, totals, node),
    }
}

/// `to` may be the count of the wells, for B.
pub fn rate_between(
    sampler: &PassageSampler,
    totals: &Totals<RepeatSums>,
    from: usize,
    to: usize,
) -> (f64, f64) {
    let to = if to == well_count(sampler) { END } else { to };
    quantity(sampler, totals, &|flows| flows.ln_rate_between(from, to))
}

/// A run without room for a scheme has the one label 0.
pub fn product_count(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> usize {
    sampler.scheme().map_or((!totals.moments().is_zero()).into(), |scheme| scheme.labels().count())
}

/// For a run with this `rate`, which has this relative `error`.
pub fn product(
    sampler: &PassageSampler,
    totals: &Totals<RepeatSums>,
    index: usize,
    (rate, error): (f64, f64),
) -> Product {
    let label = sampler.scheme().and_then(|scheme| scheme.labels().nth(index)).unwrap_or(0);
    let (share, of_share) = sampler.scheme().map_or((1.0, 0.0), |scheme| scheme.share(label));
    let (share, of_share) =
        (or(share, 0.0).min(1.0), or(of_share * sampler.watch().widening(totals), f64::INFINITY));
    let share_error = if totals.repeats() < 2 { f64::INFINITY } else { or(share * of_share, f64::INFINITY) };
    Product {
        label,
        share,
        share_error,
        rate: or(share * rate, 0.0),
        rel_error: libm::hypot(error, of_share),
    }
}
