//! Reasons not to trust a first-passage result.

use libm::round;

use super::driver::Halt;
use super::methods::AnyMethod;
use super::options::Shots;
use super::pilot::{Failure, LONG_PIECE};
use super::plan::{STAY_OVER_MEAN, missed_time};
use super::reactive_flux::Fallback;
use super::sampler::PassageSampler;
use super::splitting::{LEAST_DIFFERENCE, RepeatSums};
use crate::base::message::brief;
use crate::estimation::goal::Goal;
use crate::estimation::sampler::{Progress, Sampler, Sums};
use crate::estimation::totals::Totals;
use crate::estimation::warnings::{self, FEWEST_REPEATS, Warning, warning};

/// The ratio of the repeats' variance to what the pilot expected.
const MOST_SCATTER: f64 = 8.0;
/// The share of all time that may be spent in excursions too long for plain dynamics to see.
const MOST_UNSEEN_TIME: f64 = 0.02;

/// Between two estimates that should agree.
const MOST_ERRORS_APART: f64 = 3.0;

type Check = fn(&PassageSampler, &Totals<RepeatSums>) -> Option<Warning>;

pub fn all(
    sampler: &PassageSampler,
    totals: &Totals<RepeatSums>,
    goal: &Goal,
) -> impl Iterator<Item = Warning> {
    const CHECKS: [Check; 9] = [
        not_reached,
        few_repeats,
        heavy_tail,
        scatter,
        lingering,
        hidden_in_well,
        of_method::<0>,
        of_method::<1>,
        lost_route,
    ];
    let slow_mode = move || {
        sampler.watch().warning(totals, sampler.gives_up(totals, goal)).or_else(|| drift(sampler, totals))
    };
    CHECKS
        .iter()
        .filter_map(move |check| check(sampler, totals))
        .chain(core::iter::once_with(slow_mode).flatten())
}

fn of_method<const INDEX: usize>(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    if sampler.is_brute_force() {
        return None;
    }
    if let Some(method) = sampler.reactive_flux() {
        return method.imbalance(totals.repeats()).filter(|_| INDEX == 0).map(|ratio| {
            warning!(
                NotReversible,
                "plain dynamics in A depart by {}% from the equilibrium that the umbrella assumes; check the temperature of the drawn velocities and of the force, and use forward shots out of equilibrium",
                round(100.0 * (ratio - 1.0).abs())
            )
        });
    }
    AnyMethod::new(sampler.plan().shots).warnings(
        sampler.plan(),
        sampler.options(),
        sampler.levels(),
        sampler.pooled(),
        totals,
    )[INDEX]
}

fn not_reached(sampler: &PassageSampler, _: &Totals<RepeatSums>) -> Option<Warning> {
    let (levels, patience) = (sampler.levels().len(), sampler.options().patience);
    let score = sampler.levels().last().map_or(f64::NEG_INFINITY, |level| brief(level.threshold));
    let two_way = if sampler.options().allows(Shots::TwoWay) { "" } else { "allow two-way shots, " };
    Some(match (sampler.pilot().failure(), sampler.driver().account.halt) {
        (_, Some(Halt::NeverLeftA)) => warning!(
            NotReached,
            "the engine did not leave A in {} legs; make A smaller, which does not change a rare event's rate, or raise patience",
            patience
        ),
        (Failure::TimeStands, _) | (_, Some(Halt::TimeStands)) => {
            warning!(NotReached, "the legs in A take no time; report the time of each leg")
        }
        (Failure::TimeGrows, _) => warning!(
            NotReached,
            "every leg took longer than the one before; report the time of the one leg, and not the engine's clock"
        ),
        _ if !sampler.is_pilot() => return None,
        (_, Some(Halt::Lingering)) => warning!(
            NotReached,
            "the pilot has closed {} levels, and stopped at an excursion that did not end",
            levels
        ),
        _ if sampler.reactive_flux().is_some() => {
            warning!(NotReached, "the pilot is still at work on the umbrella; let the run go on")
        }
        (Failure::Stuck, _) if levels == 0 => warning!(
            NotReached,
            "all excursions rose to the same score, so no level can be placed; the score must rise on the way to B"
        ),
        (Failure::Stuck, _) => warning!(
            NotReached,
            "level {}: the climb got no further than a score of {}; B may be unreachable, or the score flat or leading away from it",
            levels,
            score
        ),
        (Failure::Collapsed, _) => warning!(
            NotReached,
            "level {}: at a score of {} the survivors keep coming from one ancestor; {}give the run more slots, or use a better score or shorter legs",
            levels,
            score,
            two_way
        ),
        (Failure::Fruitless, _) => warning!(
            NotReached,
            "neither the score nor any that was made from the features led to B; it may be unreachable, or else {}use other features or shorter legs",
            two_way
        ),
        (Failure::OutOfLevels, _) => warning!(
            NotReached,
            "all {} levels are used at a score of {}, short of B; the score may lead away from it, or else raise level_capacity or lower keep",
            levels,
            score
        ),
        _ => warning!(
            NotReached,
            "the pilot has closed {} levels and is not finished; let the run go on",
            levels
        ),
    })
}

fn few_repeats(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    warnings::few_repeats(totals, sampler.progress().pilot())
}

/// A count is often 0, and yet has no tail.
fn heavy_tail(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    let variance = totals.repeats() as f64 * totals.moments().relative_variance(totals.repeats());
    if sampler.is_brute_force() && variance <= sampler.explained_variance(totals) {
        return None;
    }
    warnings::heavy_batches(
        totals,
        sampler.batches(totals),
        "the estimate",
        "start again with a tighter goal, more slots or a better score",
    )
}

fn drift(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    let (watched, least) = (sampler.watched_time(), sampler.options().least_watched_time);
    if watched < least {
        return Some(warning!(
            Drift,
            "A was watched for {}, which is less than least_watched_time = {}",
            brief(watched),
            least
        ));
    }
    let ratio = totals
        .sums()
        .halves
        .iter()
        .find_map(|halves| halves.ratio_if_apart(totals.repeats(), LEAST_DIFFERENCE))?;
    Some(warning!(
        Drift,
        "the later half of each repeat's time in A gives {}% of the rate of the earlier half, so A has a slow mode; equilibrate the start for longer, or make A one well",
        round(100.0 * ratio)
    ))
}

fn scatter(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    let variance = totals.repeats() as f64 * totals.moments().relative_variance(totals.repeats());
    let ratio =
        variance / sampler.count_variance(totals).unwrap_or_else(|| sampler.expected_variance()).max(1e-12);
    // A slow mode that shows as a memory is not being missed.
    (totals.has_mean() && totals.repeats() >= FEWEST_REPEATS && ratio > MOST_SCATTER && sampler.watch().batches(totals).is_none()).then(|| {
        warning!(
            Scatter,
            "the repeats vary {} times more than their levels explain, so a slow mode is being missed; use a better score, or more slots",
            round(ratio)
        )
    })
}

fn lingering(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    let mut longest = sampler.driver().account.longest;
    longest.add(&totals.sums().longest);
    // This outlasts the halt, since an engine that takes no seeds may get past it only by being lucky.
    let is_cut_short = longest.legs >= sampler.options().patience;
    if is_cut_short || sampler.is_pilot() && longest.legs >= LONG_PIECE {
        return Some(warning!(
            Lingering,
            "an excursion stayed near a score of {} for {} legs without reaching A or B; if a well lies there, make it part of A or of B, or else raise patience",
            brief(longest.score),
            longest.legs
        ));
    }
    if sampler.reactive_flux().is_some() && sampler.driver().account.halt == Some(Halt::Lingering) {
        return Some(warning!(
            Lingering,
            "under the umbrella the system went where the pilot had not been, and did not come back to A; use a better score, or two-way shots"
        ));
    }
    // The rate counts the time of all excursions, but the line sees the longest too seldom, or never.
    let (plan, pooled) = (sampler.plan(), sampler.pooled());
    let (watched, has_line) = (sampler.watched_time() / plan.leg_time, sampler.has_line());
    let unseen_time = |level: usize| {
        let legs = pooled[level].tally.per_try(pooled[level].tally.unpruned_legs);
        let passing = libm::exp(pooled[level - 1].passing.ln_mean(totals.repeats())) * plan.leg_time;
        if !has_line {
            return missed_time(plan, &sampler.levels()[0], passing, legs);
        }
        let falls = passing * watched / STAY_OVER_MEAN;
        passing * legs * libm::exp(-falls) * (STAY_OVER_MEAN * legs / watched).min(1.0)
    };
    let time: f64 = (1..plan.levels).map(unseen_time).sum();
    let worst = (1..plan.levels).max_by(|&a, &b| unseen_time(a).total_cmp(&unseen_time(b)))?;
    (sampler.options().is_rate() && time > MOST_UNSEEN_TIME).then(|| {
        warning!(
            Lingering,
            "long excursions near a score of {} take {}% as much time as A, and the rate leaves that out; make the well there part of A or of B",
            brief(if longest.legs > 0 { longest.score } else { sampler.levels()[worst - 1].threshold }),
            round(100.0 * time)
        )
    })
}

fn hidden_in_well(sampler: &PassageSampler, totals: &Totals<RepeatSums>) -> Option<Warning> {
    let wells = sampler.scheme_of_wells()?.wells();
    let score = |node: usize| wells.get(node).map_or(0.0, |well| brief(well.score));
    if let Some(node) = sampler.reactive_flux().and_then(|method| method.remembering_well(MOST_ERRORS_APART))
    {
        return Some(warning!(
            HiddenInWell,
            "the well near a score of {} sends a system back to where it came from, so it has rooms that seldom mix, and the rate may be far too large; use a score that tells them apart",
            score(node)
        ));
    }
    if let Some(ratio) = sampler.memory_of_wells(MOST_ERRORS_APART) {
        return Some(warning!(
            HiddenInWell,
            "systems that have just settled in the wells give {}% of the rate of those that have long been there, so a well has rooms that seldom mix; use a score that tells them apart",
            round(100.0 * ratio)
        ));
    }
    if let Some(node) = sampler.hops().and_then(|_| sampler.flows(totals)?.hot_well()) {
        return Some(warning!(
            HiddenInWell,
            "systems enter the well near a score of {} with the energy to leave it, and those that fly on over its far side were too few to count; the rate may be off by half or more, so allow reactive flux",
            score(node)
        ));
    }
    let node = sampler.hops().map(|hops| hops.expected.doubted_node).filter(|&node| node > 0)?;
    Some(warning!(
        HiddenInWell,
        "no way back was found from the well near a score of {}, and the rate takes it that there is none; if there is one, the rate is too large",
        score(node)
    ))
}

fn lost_route(sampler: &PassageSampler, _: &Totals<RepeatSums>) -> Option<Warning> {
    if sampler.scheme_of_wells().is_some()
        && sampler.scorer().is_some()
        && sampler.options().shots != Shots::ReactiveFlux
    {
        return Some(warning!(
            LostRoute,
            "a deep well lies between A and B, so the features were not searched for other routes; if the score shows them all, run without features"
        ));
    }
    let has_few_joins =
        sampler.attempted().is_some_and(|method| method.pilot().fallback == Fallback::FewTransitions);
    if has_few_joins && !sampler.is_brute_force() && sampler.scorer().is_none_or(|scorer| scorer.is_hosts()) {
        return Some(warning!(
            LostRoute,
            "hardly any shot from the top of the free energy joined A and B, so the score leads past the true barrier and the estimate may be far too small; use a better score, or give features"
        ));
    }
    sampler.pilot().lost_route().map(|route| {
        warning!(
            LostRoute,
            "a route was last seen where feature {} is {}, and could not be followed, so the estimate may be too small; run again with a score that rises along it",
            route.input - 1,
            brief(route.value)
        )
    })
}
