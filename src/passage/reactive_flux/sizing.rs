//! What a round trip costs and what it is worth, and from that the size of a repeat and its levels.

use super::free_energy::Shares;
use super::plan::{A, Plan};
use super::tally::Tally;
use crate::estimation::goal::Goal;
use crate::passage::plan::{Level, ONLY_B};
use crate::passage::umbrella::Umbrella;

/// The relative variance that one round trip gives, which was from 2 to 4 on every system with a fair score that was tried.
pub const VARIANCE_OF_TRIP: f64 = 3.0;
/// Where a smaller share of the shots than this join A and B, only that part of the trips gets to the true barrier.
const FAIR_JOINS: f64 = 0.2;
/// Repeats are sized so that the goal takes this many, but never to a larger relative variance than the second.
const REPEATS: f64 = 25.0;
const MOST_VARIANCE: f64 = 0.4;
/// A trip to the last of several tops passes the others many times, and is worth more than one to the only top.
const MOST_VARIANCE_WITH_WELLS: f64 = 2.0 * MOST_VARIANCE;
/// A budget may make a repeat as small as this, beyond which its tail turns heavy.
pub const FEWEST_TRIPS: f64 = 3.0;
/// Plain dynamics for so many cycles let a chain forget the last move of the repeat before, and part from its fellows.
const SETTLING_CYCLES: f64 = 4.0;
/// They also check the chains' law, and so get at least this share of the legs.
const PLAIN_SHARE: f64 = 1.0 / 16.0;
/// A chain that takes so many times the legs of a full repeat has gone where the pilot had not been.
const OVERRUN: f64 = 32.0;

/// One round trip, in which roaming and shots share the legs in proportion to sqrt(variance x cost).
pub struct Trip {
    shot_chance: f64,
    pub variance: f64,
    pub legs: f64,
    /// What it adds to the clock, in legs.
    clock_legs: f64,
}

impl Trip {
    /// `of_shot` is the relative variance that one shot gives.
    pub fn new(tried: &Tally, of_shot: f64, shares: &Shares) -> Self {
        let trips = tried.trips[A].max(1) as f64;
        let (visits, roaming_legs) = (tried.visits as f64 / trips, tried.legs as f64 / trips);
        let shot_legs = tried.shot_legs as f64 / tried.shots as f64;
        let of_trip =
            VARIANCE_OF_TRIP * (FAIR_JOINS * tried.top_shots as f64 / tried.top_joins.max(1) as f64).max(1.0);
        let best = libm::sqrt(of_shot * roaming_legs / (of_trip * shot_legs));
        let shot_chance = (best / (visits * shares.shots)).min(1.0);
        let shots = shot_chance * visits * shares.shots;
        let (variance, legs) = (of_trip + of_shot / shots, roaming_legs + shots * shot_legs);
        Self { shot_chance, variance, legs, clock_legs: visits * shares.clock }
    }

    /// For a run that has `spent` so many legs. Returns whether its budget made the repeats smaller.
    pub fn size_repeats(&self, goal: &Goal, spent: f64, chains: usize, plan: &mut Plan) -> bool {
        let affordable = (goal.max_steps as f64 - spent)
            / goal.min_repeats.max(2) as f64
            / (self.legs * (1.0 + PLAIN_SHARE));
        let most = if plan.cores().is_empty() { MOST_VARIANCE } else { MOST_VARIANCE_WITH_WELLS };
        let wanted = self.variance / (REPEATS * goal.rel_error * goal.rel_error).min(most);
        // Walkers that make less than a trip each would mostly wait for the one that makes any.
        let trips = wanted.max(chains as f64).min(affordable).max(FEWEST_TRIPS);
        (plan.shot_chance, plan.release_chance) = (self.shot_chance, 0.0);
        plan.span = trips * self.clock_legs * plan.leg_time;
        plan.settling_legs =
            plan.cycles(SETTLING_CYCLES).max((PLAIN_SHARE * trips * self.legs / chains as f64) as u64);
        plan.variance = self.variance / trips;
        plan.legs = trips * self.legs + chains as f64 * plan.settling_legs as f64;
        plan.most_legs = (OVERRUN * trips.max(wanted) * self.legs) as u64;
        affordable < self.variance / most
    }
}

/// Puts thresholds on knots above the `edge_of_a`, each where the density has fallen to `keep` of that at the last. Their
/// rates of passing are a guess from the free energy, between the flux and the rate. Returns their number.
pub fn place_levels(
    levels: &mut [Level],
    (edge_of_a, keep): (f64, f64),
    (ln_flux, ln_rate): (f64, f64),
    umbrella: &Umbrella,
    plan: &Plan,
) -> usize {
    let (first, ln_weights) = (umbrella.knot(edge_of_a), &umbrella.ln_weights);
    let step = (-libm::log(keep)).max((plan.barriers[0].ln_top - ln_weights[first]) / levels.len() as f64);
    let level = |threshold, ln_passing| Level { threshold, ln_passing, fraction: 1.0, ..Level::default() };
    let (mut count, mut last_height) = (0, 0.0);
    for (knot, ln_weight) in
        ln_weights.iter().enumerate().take(umbrella.knot(plan.barriers[0].top)).skip(first)
    {
        let height = ln_weight - ln_weights[first];
        if height >= last_height + step && count + 1 < levels.len() {
            levels[count] = level(umbrella.score_at(knot as f64), (ln_flux - height).max(ln_rate));
            (count, last_height) = (count + 1, height);
        }
    }
    levels[count] = level(ONLY_B, ln_rate);
    count + 1
}
