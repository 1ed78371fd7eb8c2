//! Reasons not to trust a first-passage result.

use libm::round;

use super::crew::Halt;
use super::levels::Level;
use super::options::{Quantity, Shots};
use super::pilot::Stage;
use super::sampler::PassageSampler;
use super::sums::Sums;
use crate::estimation::sampler::{Progress, Sampler};
use crate::estimation::totals::Totals;
use crate::estimation::warnings::{self, FEWEST_REPEATS, Warning, warning};
use crate::statistics::ledger::share;

/// A difference that is beyond doubt must also be this large a share.
const DIFFERENCE: f64 = 0.1;
/// The ratio of the repeats' variance to what the pilot expected.
const MOST_SCATTER: f64 = 8.0;
/// Memory counts where it makes a repeat's variance both this many times that of independent trials, and this large.
const MOST_INFLATION: f64 = 6.0;
const MOST_KIN_VARIANCE: f64 = 0.7;
/// The share of all time that may be spent in excursions too long for a repeat's plain dynamics to see.
const MOST_UNSEEN_TIME: f64 = 0.02;
/// The tries that fall into a well stay about this many times as long as the mean of their level.
const STAY_OVER_MEAN: f64 = 4.0;
/// While the pilot runs, a piece of so many legs is worth a word.
const LONG_PIECE: u64 = 1 << 14;
/// Legs are too long where, over so many levels on end, this share of the hits was carried.
const CARRYING_LEVELS: usize = 4;
const MOST_CARRIED: f64 = 0.8;

type Check = fn(&PassageSampler, &Totals<Sums>) -> Option<Warning>;

const CHECKS: [Check; 10] = [
    not_reached,
    few_repeats,
    drift,
    heavy_tail,
    scatter,
    lingering,
    long_legs,
    long_memory,
    not_reversible,
    lost_route,
];

pub fn all(sampler: &PassageSampler, totals: &Totals<Sums>) -> impl Iterator<Item = Warning> {
    CHECKS.iter().filter_map(move |check| check(sampler, totals))
}

/// To four digits.
fn brief(score: f64) -> f64 {
    let places = 3.0 - libm::floor(libm::log10(score.abs()));
    let scale = libm::pow(10.0, places.abs());
    match places {
        0.0..=15.0 => round(score * scale) / scale,
        -15.0..0.0 => round(score / scale) * scale,
        _ => score,
    }
}

fn not_reached(sampler: &PassageSampler, _: &Totals<Sums>) -> Option<Warning> {
    let (levels, patience) = (sampler.levels().len(), sampler.options().patience);
    let score = sampler.levels().last().map_or(f64::NEG_INFINITY, |level| brief(level.plan.threshold));
    Some(match (sampler.stage(), sampler.crew().halt()) {
        (_, Halt::NeverLeftA) => warning!(
            NotReached,
            "the engine did not leave A in {} legs; make A smaller, which does not change a rare event's rate, or raise patience",
            patience
        ),
        (Stage::TimeStands, _) | (_, Halt::TimeStands) => {
            warning!(NotReached, "the legs in A take no time; report the time of each leg")
        }
        (Stage::TimeGrows, _) => warning!(
            NotReached,
            "every leg took longer than the one before; report the time of the one leg, and not the engine's clock"
        ),
        (Stage::Finished, _) => return None,
        (Stage::Stuck, _) if levels == 0 => warning!(
            NotReached,
            "all excursions rose to the same score, so no level can be placed; the score must rise on the way to B"
        ),
        (Stage::Stuck, _) => warning!(
            NotReached,
            "level {}: the climb got no further than a score of {}; B may be unreachable, or the score flat or leading away from it",
            levels,
            score
        ),
        (Stage::Collapsed, _) => warning!(
            NotReached,
            "level {}: at a score of {} the survivors keep coming from one ancestor; allow two-way shots, give the run more slots, or use a better score or shorter legs",
            levels,
            score
        ),
        (Stage::Fruitless, _) => warning!(
            NotReached,
            "neither the score nor any that was made from the features led to B; it may be unreachable, or else allow two-way shots, or use other features or shorter legs"
        ),
        (Stage::OutOfLevels, _) => warning!(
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

fn few_repeats(sampler: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    warnings::few_repeats(totals, sampler.progress().pilot())
}

fn heavy_tail(_: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    warnings::heavy_tail(
        totals,
        "the estimate",
        "start again with a tighter goal, more slots or a better score",
    )
}

fn drift(_: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    let ratio =
        totals.sums().halves.iter().find_map(|halves| halves.ratio_if_apart(totals.repeats(), DIFFERENCE))?;
    Some(warning!(
        Drift,
        "the later half of each repeat's time in A gives {}% of the rate of the earlier half, so A has a slow mode; equilibrate the start for longer, or make A one well",
        round(100.0 * ratio)
    ))
}

fn scatter(sampler: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    let variance = totals.repeats() as f64 * totals.moments().relative_variance(totals.repeats());
    let ratio = variance / sampler.expected_variance().max(1e-12);
    (totals.has_mean() && totals.repeats() >= FEWEST_REPEATS && ratio > MOST_SCATTER).then(|| {
        warning!(
            Scatter,
            "the repeats vary {} times more than their levels explain, so a slow mode is being missed; use a better score, or more slots",
            round(ratio)
        )
    })
}

fn lingering(sampler: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    let mut longest = sampler.crew().longest();
    longest.add(&totals.sums().longest);
    // This outlasts the halt, since an engine that takes no seeds may get past it only by being lucky.
    let is_cut_short = longest.legs >= sampler.options().patience;
    if is_cut_short || sampler.stage() != Stage::Finished && longest.legs >= LONG_PIECE {
        return Some(warning!(
            Lingering,
            "an excursion stayed near a score of {} for {} legs without reaching A or B; if a well lies there, make it part of A or of B, or else raise patience",
            brief(longest.score),
            longest.legs
        ));
    }
    // The rate counts the time of all excursions, but a repeat's plain dynamics set out from A, and see the
    // longest too seldom.
    let (schedule, first) = (sampler.schedule(), sampler.levels().first()?.plan);
    let unseen_time = |pair: &[Level]| {
        let legs = pair[1].pooled.unpruned_legs as f64 / pair[1].pooled.tries.max(1) as f64;
        let passing = libm::exp(pair[0].passing.ln_mean(totals.repeats())) * schedule.leg_time;
        let (stay, span) = (STAY_OVER_MEAN * legs, first.tries as f64 * first.cost);
        passing * legs * libm::exp(-schedule.settling_legs / stay) * (stay / span).min(1.0)
    };
    let pairs = || sampler.levels().windows(2);
    let time: f64 = pairs().map(unseen_time).sum();
    let worst = pairs().max_by(|a, b| unseen_time(a).total_cmp(&unseen_time(b)))?;
    (sampler.options().quantity == Quantity::Rate && time > MOST_UNSEEN_TIME).then(|| {
        warning!(
            Lingering,
            "long excursions near a score of {} take {}% as much time as A, and the rate leaves that out; make the well there part of A or of B",
            brief(if longest.legs > 0 { longest.score } else { worst[0].plan.threshold }),
            round(100.0 * time)
        )
    })
}

fn long_legs(sampler: &PassageSampler, _: &Totals<Sums>) -> Option<Warning> {
    let carried = |levels: &[Level]| {
        levels.iter().map(|level| share(level.pooled.carried, level.pooled.hits)).sum::<f64>()
            / CARRYING_LEVELS as f64
    };
    let worst = sampler.levels().windows(CARRYING_LEVELS).max_by(|a, b| carried(a).total_cmp(&carried(b)))?;
    (carried(worst) > MOST_CARRIED).then(|| {
        let drop = (worst[0].plan.ln_passing - worst[CARRYING_LEVELS - 1].plan.ln_passing) / (CARRYING_LEVELS - 1) as f64;
        warning!(
            LongLegs,
            "near a score of {} one leg spans about {} in ln P, so a few lucky legs decide the answer; use shorter legs",
            brief(worst[0].plan.threshold),
            round(drop / (1.0 - carried(worst)).max(0.01))
        )
    })
}

fn long_memory(_: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    let sums = totals.sums();
    let inflation = libm::exp(sums.kin_variance.ln() - sums.independent_variance.ln());
    let is_large = sums.mean_kin_variance(totals.repeats()) > MOST_KIN_VARIANCE;
    (totals.has_mean() && is_large && inflation > MOST_INFLATION).then(|| {
        warning!(
            LongMemory,
            "copies of a state share their fate for several levels, with {} times the variance of independent trials, so the estimate is likely too small; allow two-way shots, or use more slots, a better score or shorter legs",
            round(inflation)
        )
    })
}

fn not_reversible(sampler: &PassageSampler, totals: &Totals<Sums>) -> Option<Warning> {
    let sums = Some(totals.sums()).filter(|_| sampler.schedule().shots == Shots::TwoWay)?;
    if let Some(ratio) =
        sums.passing.iter().find_map(|passing| passing.ratio_if_apart(totals.repeats(), DIFFERENCE))
    {
        return Some(warning!(
            NotReversible,
            "at the low levels two-way shots give {}% of what plain dynamics do; check the temperature of the drawn velocities, and use forward shots out of equilibrium",
            round(100.0 * ratio)
        ));
    }
    sums.census.asymmetry().map(|asymmetry| {
        warning!(
            NotReversible,
            "excursions do not rise and fall alike, by {}%, so the dynamics are not reversible; use forward shots",
            round(100.0 * asymmetry)
        )
    })
}

fn lost_route(sampler: &PassageSampler, _: &Totals<Sums>) -> Option<Warning> {
    sampler.lost_route().map(|route| {
        warning!(
            LostRoute,
            "a route was last seen where feature {} is {}, and could not be followed, so the estimate may be too small; run again with a score that rises along it",
            route.input - 1,
            brief(route.value)
        )
    })
}
