//! Sharing out the effort of a repeat among its levels.

use super::survey::Survey;
use crate::passage::levels::{Level, Plan};
use crate::passage::options::{Quantity, Shots};
use crate::passage::round::most_places;
use crate::passage::schedule::{Schedule, chains};

/// The relative variance of a repeat. Above this range the mean of the repeats is too skewed; below it, a
/// level's hits outgrow any likely number of slots.
const VARIANCE: (f64, f64) = (0.04, 0.5);
/// The same where the budget is short: a rough answer is better than none.
const ROUGHEST_VARIANCE: f64 = 1.5;
const FEWEST_REPEATS: u64 = 10;
const FEWEST_HITS: f64 = 10.0;
/// In autocorrelation times.
const SHORTEST_CHAIN: f64 = 8.0;
/// Forward trials nearly always have some memory, and a pilot is too small to hold the rare states that carry it.
const LEAST_FORWARD_INFLATION: f64 = 2.0;
/// More tries make up for a climb's memory only so far, and only until each place has so many hits.
const MOST_INFLATION: f64 = 16.0;
const HITS_OF_PLACE: f64 = 4.0;

/// A trial that was carried costs no leg, but the library's time is not nothing.
fn cost(plan: &Plan) -> f64 {
    plan.cost.max(0.1)
}

/// The square root of the least product of variance and legs that these levels allow.
pub fn difficulty(levels: &[Level]) -> f64 {
    levels.iter().map(|level| libm::sqrt(level.plan.variance * cost(&level.plan))).sum()
}

/// Gives each level tries in proportion to sqrt(variance / cost), so that the goal takes its fewest repeats.
pub fn size_repeats(schedule: &Schedule, survey: &mut Survey) {
    let (goal, options, levels) = (survey.goal, survey.options, &mut survey.levels[..schedule.levels]);
    let least = if schedule.shots == Shots::Forward { LEAST_FORWARD_INFLATION } else { 1.0 };
    let (difficulty, inflation) = (difficulty(levels), schedule.inflation.max(least).min(MOST_INFLATION));
    let repeats = goal.min_repeats.max(FEWEST_REPEATS) as f64;
    let wanted = (goal.rel_error * goal.rel_error * repeats).clamp(VARIANCE.0, VARIANCE.1);
    let left = goal.max_steps as f64 - survey.crew.work().legs as f64 - schedule.warming_legs;
    let affordable = inflation * difficulty * difficulty / (left / repeats - schedule.settling_legs).max(1.0);
    let scale = inflation * difficulty / wanted.max(affordable.min(ROUGHEST_VARIANCE));
    for (index, Level { plan, .. }) in levels.iter_mut().enumerate() {
        let for_hits = FEWEST_HITS / plan.fraction;
        let fewest = match (index, options.quantity, schedule.shots) {
            (0, Quantity::Rate, _) => FEWEST_HITS.max(schedule.settling_legs / cost(plan)),
            (_, _, Shots::TwoWay) => plan.tau * for_hits.max(SHORTEST_CHAIN * chains(options) as f64),
            _ => for_hits,
        };
        let tries = scale * libm::sqrt(plan.variance / cost(plan));
        let useful = HITS_OF_PLACE * most_places(options, schedule.shots) as f64 / plan.fraction;
        plan.tries = libm::ceil(tries.min(useful.max(tries / inflation)).max(fewest)) as u64;
    }
}
