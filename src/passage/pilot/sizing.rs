//! Sharing out the effort of a repeat among its levels.

use super::survey::Survey;
use crate::passage::levels::{Level, Plan};
use crate::passage::options::{PassageOptions, Quantity, Shots};
use crate::passage::round::most_places;
use crate::passage::schedule::Schedule;

/// The relative variance of a repeat. Above this range the mean of the repeats is too skewed.
const VARIANCE: (f64, f64) = (0.02, 0.5);
/// Hits that share a place are partly wasted, so repeats are made smaller until a place has this many, if their
/// variance stays below the second number.
const ROOMY: (f64, f64) = (1.25, 0.25);
/// In lanes a place costs as much time as several steps, so each is given more hits.
const HITS_IN_LANES: f64 = 3.0;
/// The variance where the budget is short: a rough answer is better than none.
const ROUGHEST_VARIANCE: f64 = 1.5;
const FEWEST_REPEATS: u64 = 10;
const FEWEST_HITS: f64 = 10.0;
/// In autocorrelation times.
const SHORTEST_CHAIN: f64 = 8.0;
/// A pilot is too small to hold the rare states that carry most of the memory of forward trials, and does not see what
/// chains of two-way shots hand on from level to level.
pub const UNSEEN_MEMORY: f64 = 1.5;
/// More tries make up for a level's memory only so far, and only until each place has so many hits.
pub const MOST_MEMORY: f64 = 16.0;
const HITS_OF_PLACE: f64 = 4.0;

/// A trial that was carried costs no leg, but the library's time is not nothing.
fn cost(plan: &Plan) -> f64 {
    plan.cost.max(0.1)
}

/// The square root of the least product of variance and legs that these levels allow.
pub fn difficulty(levels: &[Level]) -> f64 {
    levels.iter().map(|level| libm::sqrt(level.plan.variance * cost(&level.plan))).sum()
}

/// The mean of a figure over the chosen plans of a level and its neighbours, the nearer counting more.
fn smoothed(levels: &[Level], level: usize, figure: impl Fn(&Plan) -> f64) -> f64 {
    let near = levels.iter().enumerate().take(level + 3).skip(level.saturating_sub(2));
    let terms = near.map(|(other, near)| ((3 - other.abs_diff(level)) as f64, figure(&near.chosen_plan)));
    let (weights, sum) =
        terms.fold((0.0, 0.0), |(weights, sum), (weight, value)| (weights + weight, sum + weight * value));
    sum / weights
}

/// The pilot measures a level's memory or autocorrelation time to a factor of 2 or 3, and they change less than that
/// from one level to the next.
fn smooth(schedule: &Schedule, levels: &mut [Level]) {
    if schedule.shots == Shots::TwoWay {
        levels.iter_mut().for_each(|level| level.plan.memory = schedule.inflation);
        let chains = levels.get_mut(1..).unwrap_or_default();
        for level in 0..chains.len() {
            let (tau, plan) = (smoothed(chains, level, |plan| plan.tau), &mut chains[level].plan);
            (plan.variance, plan.tau) = (plan.variance * tau / plan.tau, tau);
        }
        return;
    }
    let mean = levels.iter().map(|level| level.plan.memory).sum::<f64>() / levels.len() as f64;
    let distant = (schedule.inflation / mean).max(1.0);
    for level in 0..levels.len() {
        let memory = distant * smoothed(levels, level, |plan| plan.memory);
        levels[level].plan.memory = if memory > 1.0 { memory.min(MOST_MEMORY) } else { 1.0 };
    }
}

fn fewest_tries(level: usize, plan: &Plan, schedule: &Schedule, options: &PassageOptions) -> f64 {
    let for_hits = FEWEST_HITS / plan.fraction;
    match (level, options.quantity, schedule.shots) {
        (0, Quantity::Rate, _) => FEWEST_HITS.max(schedule.settling_legs / cost(plan)),
        (_, _, Shots::TwoWay) => plan.tau * for_hits.max(SHORTEST_CHAIN * schedule.chains(options) as f64),
        _ => for_hits,
    }
}

/// Gives the levels the tries for this relative `variance`, taking the climb at its word. Returns the legs of them all.
pub fn size_plainly(schedule: &Schedule, survey: &mut Survey, variance: f64) -> f64 {
    let levels = &mut survey.levels[..schedule.levels];
    let (scale, mut legs) = (difficulty(levels) / variance, schedule.settling_legs);
    for (index, Level { plan, .. }) in levels.iter_mut().enumerate() {
        let tries = scale * libm::sqrt(plan.variance / cost(plan));
        plan.tries = libm::ceil(tries.max(fewest_tries(index, plan, schedule, survey.options))) as u64;
        legs += plan.tries as f64 * plan.cost;
    }
    legs
}

/// Gives each level tries in proportion to sqrt(variance / cost), so that the goal takes its fewest repeats.
pub fn size_repeats(schedule: &Schedule, survey: &mut Survey) {
    let (goal, options, levels) = (survey.goal, survey.options, &mut survey.levels[..schedule.levels]);
    smooth(schedule, levels);
    let effort = |plan: &Plan| libm::sqrt(UNSEEN_MEMORY * plan.memory * plan.variance / cost(plan));
    let difficulty: f64 = levels.iter().map(|level| effort(&level.plan) * cost(&level.plan)).sum();
    // At level 0 of a rate, a try is a hit.
    let hits = |index: usize, plan: &Plan| {
        if index == 0 && options.quantity == Quantity::Rate { 1.0 } else { plan.fraction }
    };
    let places = if schedule.shots == Shots::Forward {
        most_places(options, Shots::Forward) as f64
    } else {
        f64::INFINITY
    };
    let crowding = |(index, level): (usize, &Level)| {
        difficulty * effort(&level.plan) * hits(index, &level.plan) / places
    };
    let roomy = levels.iter().enumerate().map(crowding).sum::<f64>()
        / levels.len() as f64
        / if survey.crew.has_lanes() { HITS_IN_LANES } else { ROOMY.0 };

    let repeats = goal.min_repeats.max(FEWEST_REPEATS) as f64;
    let wanted = (goal.rel_error * goal.rel_error * repeats).clamp(VARIANCE.0, VARIANCE.1);
    let left = goal.max_steps as f64 - survey.crew.work().legs as f64 - schedule.warming_legs;
    let affordable = difficulty * difficulty / (left / repeats - schedule.settling_legs).max(1.0);
    let scale = difficulty / wanted.max(roomy.min(ROOMY.1)).max(affordable.min(ROUGHEST_VARIANCE));
    for (index, Level { plan, .. }) in levels.iter_mut().enumerate() {
        let fewest = fewest_tries(index, plan, schedule, options);
        let (tries, useful) = (scale * effort(plan), HITS_OF_PLACE * places / hits(index, plan));
        plan.tries =
            libm::ceil(tries.min(useful.max(tries / (UNSEEN_MEMORY * plan.memory))).max(fewest)) as u64;
    }
}
