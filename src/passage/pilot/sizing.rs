//! Sharing out the effort of a repeat among its levels.

use super::resources::Resources;
use crate::estimation::goal::Goal;
use crate::passage::driver::Driver;
use crate::passage::methods::{AnyJob, AnyMethod};
use crate::passage::options::PassageOptions;
use crate::passage::plan::{Level, Plan, expected_variance};
use crate::statistics::pool::HEAVY_VARIANCE;

/// The relative variance of a repeat. Above this range the mean of the repeats is too skewed.
const VARIANCE: (f64, f64) = (0.02, 0.5);
/// Hits that share a place are partly wasted, so repeats are made smaller until a place has this many, if their
/// variance stays below the second number.
const ROOMY: (f64, f64) = (1.25, 0.25);
/// In lanes a place costs as much time as several steps, so each is given more hits.
const HITS_IN_LANES: f64 = 3.0;
const FEWEST_HITS: f64 = 10.0;
/// A pilot is too small to hold the rare states that carry most of the memory of forward trials, and does not see what
/// chains of two-way shots hand on from level to level.
pub const UNSEEN_MEMORY: f64 = 1.5;
/// More tries make up for a level's memory only until each place has so many hits.
const HITS_OF_PLACE: f64 = 4.0;
/// Only in plain dynamics can a slow mode of A change. So they get more legs than their own variance is worth: as many as
/// make the whole run dearer by this share. That is from a fifth to a half of a repeat's legs.
const PRICE_OF_WATCHING: f64 = 0.16;

/// A trial that was carried costs no leg, but the library's time is not nothing.
fn cost(level: &Level) -> f64 {
    level.cost.max(0.1)
}

/// The square root of the least product of variance and legs that these levels allow.
pub fn difficulty(levels: &[Level]) -> f64 {
    levels.iter().map(|level| libm::sqrt(level.variance * cost(level))).sum()
}

/// The factor f on the tries of level 0 at which the product of variance and legs is `price` times its least. With the
/// difficulties a of the `first` level and b of the `rest`, that is (a / f + b) (a f + b) = price (a + b)^2.
fn watching_factor(price: f64, first: f64, rest: f64) -> f64 {
    let half = 1.0 + 0.5 * (price - 1.0) * (first + rest) * (first + rest) / (first * rest);
    // More than half of the legs would add little to the watch.
    (half + libm::sqrt(half * half - 1.0)).min(rest / first).max(1.0)
}

/// About the legs times the relative variance of repeats on a climb's `levels`.
pub fn cost_of_variance(plan: &Plan, levels: &[Level]) -> f64 {
    UNSEEN_MEMORY * (1.0 + PRICE_OF_WATCHING) * plan.inflation * difficulty(levels) * difficulty(levels)
}

/// The same for `levels` that have their tries.
pub fn cost_of_repeats(levels: &[Level]) -> f64 {
    expected_variance(levels) * levels.iter().map(|level| level.tries as f64 * level.cost).sum::<f64>()
}

/// About the legs of a pilot that has made so many `rounds`, two for each level of a climb, on `levels` like these. Its
/// true count would not do, since that has the pieces that were made again, and a plan must not depend on those.
pub fn pilot_legs(levels: &[Level], rounds: u64, driver: &Driver<AnyJob>) -> f64 {
    let counting: f64 = levels.iter().skip(1).map(|level| level.pilot_tries as f64 * level.cost).sum();
    driver.slots.line.seen.legs as f64 + 0.75 * counting * rounds as f64 / levels.len().max(1) as f64
}

fn set_tries(index: usize, level: &mut Level, tries: f64, plan: &Plan, options: &PassageOptions) {
    let fewest = match options.is_flux(index) {
        // Rounding up would cost a third more legs.
        true if plan.is_brute_force(options) => return level.tries = (tries as u64).max(2),
        true => FEWEST_HITS.max(plan.settling_legs / cost(level)),
        false => AnyMethod::new(plan.shots).fewest_tries(level, FEWEST_HITS, plan, options),
    };
    level.tries = libm::ceil(tries.max(fewest)) as u64;
}

/// Gives the levels the tries for this relative `variance`, taking the climb at its word. Returns the legs of them all.
pub fn size_plainly(plan: &Plan, resources: &mut Resources, variance: f64) -> f64 {
    let levels = &mut resources.levels[..plan.levels];
    let (scale, mut legs) = (difficulty(levels) / variance, 0.0);
    for (index, level) in levels.iter_mut().enumerate() {
        set_tries(index, level, scale * libm::sqrt(level.variance / cost(level)), plan, resources.options);
        legs += level.tries as f64 * level.cost;
    }
    legs
}

/// Makes the best climb's levels those of the plan. Each gets tries in proportion to sqrt(variance / cost), so that the
/// goal takes its fewest repeats; but plain dynamics get enough to watch A.
pub fn size_repeats(plan: &Plan, rounds: u64, resources: &mut Resources) {
    let (goal, options, method) = (resources.goal, resources.options, AnyMethod::new(plan.shots));
    let (measured, levels) = (&resources.best_levels[..plan.levels], &mut resources.levels[..plan.levels]);
    levels.copy_from_slice(measured);
    method.smooth(plan, measured, levels);
    let unseen = if plan.is_brute_force(options) { 1.0 } else { UNSEEN_MEMORY };
    let effort = |level: &Level| libm::sqrt(unseen * level.memory * level.variance / cost(level));
    let first = effort(&levels[0]) * cost(&levels[0]);
    let rest: f64 = levels[1..].iter().map(|level| effort(level) * cost(level)).sum();
    let planned = (first + rest) * (first + rest) / (goal.rel_error * goal.rel_error);
    let of_pilot =
        if resources.is_hop { 0.0 } else { pilot_legs(measured, rounds, resources.driver) / planned };
    let price = 1.0 + PRICE_OF_WATCHING * (1.0 + of_pilot);
    let factor = if resources.may_hide_modes { watching_factor(price, first, rest) } else { 1.0 };
    // With tries of scale x effort, the variance is difficulty / scale.
    let difficulty = first / factor + rest;
    let hits_of_try = |index: usize, level: &Level| if options.is_flux(index) { 1.0 } else { level.fraction };
    let places = method.useful_hits(options);
    let crowding =
        |(index, level): (usize, &Level)| difficulty * effort(level) * hits_of_try(index, level) / places;
    let roomy = levels.iter().enumerate().map(crowding).sum::<f64>()
        / levels.len() as f64
        / if resources.has_lanes { HITS_IN_LANES } else { ROOMY.0 };

    let repeats = goal.min_repeats.max(Goal::default().min_repeats) as f64;
    let wanted = (goal.rel_error * goal.rel_error * repeats).clamp(VARIANCE.0, VARIANCE.1);
    let allowed =
        (goal.max_steps as f64 - resources.driver.account.work.legs as f64 - plan.settling_legs) / repeats;
    let affordable = difficulty * (first * factor + rest) / allowed.max(1.0);
    // Where the budget is short a rough answer is better than none, up to where its tail turns heavy.
    let scale = difficulty / wanted.max(roomy.min(ROOMY.1)).max(affordable.min(HEAVY_VARIANCE));
    for (index, level) in levels.iter_mut().enumerate() {
        let (tries, useful) = (scale * effort(level), HITS_OF_PLACE * places / hits_of_try(index, level));
        set_tries(index, level, tries.min(useful.max(tries / (unseen * level.memory))), plan, options);
    }
    if options.is_rate() {
        let legs: f64 = levels[1..].iter().map(|level| level.tries as f64 * cost(level)).sum();
        let by_share = if factor > 1.0 { legs * first * factor / rest } else { 0.0 };
        // A host's walkers share the legs, and only the first is on the line.
        let jobs = if resources.has_lanes && resources.may_hide_modes { 1 } else { options.walker_count() };
        let asked = options.least_watched_time / plan.leg_time / repeats * jobs as f64;
        let tries = by_share.max(asked.min(allowed - legs)) / cost(&levels[0]);
        levels[0].tries = levels[0].tries.max(libm::ceil(tries) as u64);
    }
}
