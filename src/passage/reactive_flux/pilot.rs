//! The pilot: it watches A, builds the umbrella until a chain has been in B, and then improves it while it tries shots.
//!
//! The umbrella changes only between rounds. Any doubt ends in a [`Fallback`] to the methods that split at levels.

use super::balance::Balance;
use super::free_energy::{Bottom, FreeEnergy, Shares};
use super::plan::{A, B, Plan};
use super::pooled::Counts;
use super::sides::{self, Side};
use super::sizing::{FEWEST_TRIPS, Trip, VARIANCE_OF_TRIP};
use super::tally::Tally;
use crate::base::codec::{choice, record};
use crate::base::error::{Result, error};
use crate::estimation::goal::Goal;
use crate::passage::options::PassageOptions;
use crate::passage::umbrella::Umbrella;

/// The legs of the first look at A. They double until it has seen so many cycles, in all and in each chain.
const FIRST_LEGS: f64 = 64.0;
const CYCLES_SEEN: u64 = 16;
const CYCLES_OF_CHAIN: u64 = 8;
/// A look that spends this share of its legs on one excursion has been beyond the barrier, or A is small. So it is made again,
/// but only so many times. With more arrivals in B than the last number, the event is not rare.
const LONGEST_ABSENCE: f64 = 0.25;
const SPOILED_LOOKS: u64 = 3;
const MOST_ARRIVALS: u64 = 1;
/// A round of the climb is long enough to reach the umbrella's end. A move without a force takes about four legs.
const CLIMBING_CYCLES: f64 = 8.0;
const LEGS_OF_SLICE: f64 = 4.0;
/// The share of its weight that the past keeps in each round: of the climb, and of those that undo the climb's haste. After the
/// first few trips it keeps all, or the repeats' umbrella would rest on the last few alone.
const MEMORY: [f64; 2] = [0.9, 0.7];
/// Later rounds grow until each has so many round trips: slowly until there has been one, since an umbrella that traps the
/// chains is mended by many short rounds.
const TRIPS_OF_ROUND: u64 = 6;
const GROWTH: [f64; 2] = [1.1, 1.5];
/// The repeats are sized from this share of the round trips that the goal will take, but from so few to so many.
const SHARE_OF_TRIPS: f64 = 0.06;
const TRIPS: (f64, f64) = (6.0, 40.0);
/// And from so many transitions. The pilot makes so many shots in a trip.
const TRANSITIONS: u64 = 6;
const SHOTS_OF_TRIP: f64 = 3.0;
/// Or more, if they would take less than this share of its legs.
const SHARE_OF_SHOTS: f64 = 0.15;
/// Trips to a top that was lower by more than so many k_B T say nothing of those to come.
const RISE_OF_TOP: f64 = 2.5;
/// With a score that lets fewer than one shot in so many join A and B, the chain hardly ever crosses the true barrier, and a
/// few repeats carry the mean. That is judged from so many shots, and from all the pilot's trips.
const SHOTS_OF_JOIN: u64 = 64;
const SHOTS_TO_JUDGE: u64 = 400;
/// The price of trying: the pilot gives up after so many cycles for each barrier, of at least 16 legs.
const MOST_CYCLES: f64 = 65536.0;
/// Without draws of velocities, a weak thermostat or none would let the energy stay what it is. But each stops a flight, and
/// heats stiff modes a little. So there are so many in a trip, and from so few to so many cycles apart.
const DRAWS_OF_TRIP: f64 = 4.0;
const CYCLES_OF_DRAW: (f64, f64) = (2.0, 32.0);
/// Brute force is as cheap where the mean time is fewer cycles than this.
const FEWEST_CYCLES: f64 = 64.0;
/// A chain on its way back to A does not take so many times as long as plain dynamics do.
const STRAY_TIMES: f64 = 64.0;
/// In standard errors: a balance that needs more releases, one that is still doubted after the last, and one that is refused
/// if that happens twice.
const DOUBTED: (f64, f64) = (3.0, 4.5);
const REFUSED: f64 = 6.0;
/// The strength of an engine's force is measured to half the goal's error, but within this range, and from at most so many
/// releases.
const FORCE_ERROR: (f64, f64) = (0.05, 0.1);
const MOST_RELEASES: u64 = 4096;
const RELEASES_OF_CYCLE: f64 = 2.0;
/// A climb may fly over a well and learn nothing of it. So once a shot has lingered, the chains *survey* all the way to B: for so
/// many round trips, or until the pilot has made so many times the legs that it had.
const SURVEY: (u64, f64) = (4, 8.0);
/// A shot lingers after so many cycles, but not before so many legs: before a survey, and after one that found no further well.
const LINGERING: [(f64, u64); 2] = [(128.0, 2048), (1024.0, 1 << 14)];
/// The share of a budget after which the pilot makes do with half of its evidence.
const SHARE_OF_BUDGET: f64 = 0.3;

choice! {
    /// Why a run that tried reactive flux uses another method. The numbers are the C codes.
    #[non_exhaustive]
    pub enum Fallback {
        /// It does not.
        #[default]
        None,
        /// The umbrella did not carry the system from A to the top and back often enough.
        FewTrips,
        /// Few shots from the top joined A and B: the score is poor.
        FewTransitions,
        /// A shot stayed for long between A and B.
        Lingering,
        /// Transitions are so frequent that they take up much of the time, or one leg went from A to B.
        NotRare,
        /// The states under the umbrella were not shown to have the law that they should.
        NotBalanced,
        /// The features gave a better score than the host's, or showed another route.
        Features,
        /// The score, A or B depends on the velocities.
        Velocities,
    }
}

choice! {
    pub enum Stage {
        #[default]
        Probing,
        InA,
        Climbing,
        Shooting,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    GoOn,
    /// It goes on, with chains that set out anew.
    Restart,
    Finished,
    GivenUp(Fallback),
}

/// What the pilot reads, and what it sets for the next round.
pub struct Resources<'r, 'a> {
    pub options: &'r PassageOptions,
    pub goal: &'r Goal,
    pub counts: &'r [Counts],
    pub free_energy: &'r mut FreeEnergy<'a>,
    pub plan: &'r mut Plan,
    pub umbrella: &'r mut Umbrella,
    /// That from which a well becomes a node, in k_B T.
    pub depth: f64,
    /// The log of the rate that the scheme gives, with the round that is over.
    pub ln_rate_of_scheme: f64,
}

type Outcome = core::result::Result<Verdict, Fallback>;

record! {
    pub struct Pilot {
        stage: Stage,
        pub fallback: Fallback,
        rounds: u64,
        legs: f64,
        /// Of all chains together: those of the next round, and those that it took to get to know A.
        round_legs: f64,
        warming_legs: f64,
        /// Of the looks at A: their arrivals in B, and those that were made again.
        arrivals: u64,
        spoiled_looks: u64,
        /// The rounds under an umbrella before there were shots, and those with shots.
        unshot: Tally,
        tried: Tally,
        sides: [Side; 2],
        /// The log of its own rate, and the variance of that, which is 0 until there is one.
        ln_rate: f64,
        variance: f64,
        ln_flux: f64,
        /// The lowest b that the highest top has had in those rounds.
        lowest_top: f64,
        /// The sum over transitions of the square of what each counts, over the mean of its round.
        unevenness: f64,
        /// The relative variance times the legs that repeats would take, or 0 while that is not known.
        cost: f64,
        /// The budget that left it short of evidence, or made the repeats small; or 0.
        short_budget: u64,
        /// The nodes that there were before the last survey; and the trips and the legs at which one under way ends.
        surveyed_nodes: usize,
        survey_trips: u64,
        survey_legs: f64,
        balance: Balance,
        is_suspected: bool,
        /// The shortfall of a force that was refused, until that is reported.
        refusal: f64,
    }
}

fn force_error(goal: &Goal) -> f64 {
    (goal.rel_error / 2.0).clamp(FORCE_ERROR.0, FORCE_ERROR.1)
}

impl Pilot {
    pub fn is_probing(&self) -> bool {
        self.stage == Stage::Probing
    }

    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    pub fn warming_legs(&self) -> f64 {
        self.warming_legs
    }

    pub fn short_budget(&self) -> u64 {
        self.short_budget
    }

    pub fn cost(&self) -> f64 {
        self.cost
    }

    pub fn reach_of_a(&self) -> f64 {
        self.tried.reach_of_a
    }

    pub fn ln_flux(&self) -> f64 {
        if self.variance > 0.0 { self.ln_flux } else { f64::NEG_INFINITY }
    }

    /// The log of its own rate, and the standard error of that.
    pub fn estimate(&self) -> Option<(f64, f64)> {
        (self.variance > 0.0).then(|| (self.ln_rate, libm::sqrt(self.variance)))
    }

    /// Lets one that has finished go on, with the legs of a larger budget.
    pub fn reopen(&mut self, options: &PassageOptions, goal: &Goal, plan: &mut Plan) {
        (self.short_budget, plan.settling_legs, plan.span) = (0, 0, f64::MAX);
        self.size_round(options, goal, plan);
    }

    pub fn check_force(&mut self) -> Result<()> {
        let fault = match core::mem::take(&mut self.refusal) {
            0.0 => return Ok(()),
            0.0.. => "too little, or the wrong way",
            _ => "too much",
        };
        Err(error!(
            Host,
            "under the umbrella the engine pushes {}: at every step it must add the force k_B T x slope(score) x the gradient of the score, so check the sign, the units and the gradient",
            fault
        ))
    }

    fn trip(&self, shares: &Shares) -> Trip {
        let transitions = self.tried.sides[A].transitions as f64;
        Trip::new(
            &self.tried,
            self.unevenness * self.tried.shots as f64 / (transitions * transitions),
            shares,
        )
    }

    pub fn close_round(&mut self, tally: &Tally, has_lingered: bool, resources: &mut Resources) -> Verdict {
        (self.rounds, self.legs) = (self.rounds.wrapping_add(1), self.legs + tally.all_legs());
        self.balance.merge(&tally.balance);
        self.arrivals = self.arrivals.saturating_add(tally.plain.arrivals);
        let is_refused = self.is_refused();
        let outcome = match self.stage {
            _ if tally.changes > 0 => Err(Fallback::Velocities),
            _ if has_lingered && self.may_survey(resources.plan) => Ok(self.begin_survey(resources)),
            _ if has_lingered => Err(Fallback::Lingering),
            _ if tally.leaps > 0 || self.arrivals > MOST_ARRIVALS => Err(Fallback::NotRare),
            Stage::Probing => Ok(self.begin(resources)),
            _ if tally.all_legs() == 0.0 => Err(Fallback::FewTrips),
            _ if is_refused => self.refuse(resources.plan),
            Stage::InA => self.look_at_a(tally, resources),
            Stage::Climbing => Ok(self.climb(tally, resources)),
            Stage::Shooting => self.shoot(tally, resources),
        };
        let plan = &mut *resources.plan;
        let of_trip = self.tried.legs.checked_div(self.tried.trips[A]).unwrap_or(0) as f64;
        plan.draw_legs =
            plan.cycles((of_trip / DRAWS_OF_TRIP / plan.cycle).clamp(CYCLES_OF_DRAW.0, CYCLES_OF_DRAW.1));
        let is_affordable = self.legs < MOST_CYCLES * plan.cycle.max(16.0) * plan.barriers().len() as f64;
        match outcome {
            Ok(verdict) if is_affordable || verdict == Verdict::Finished => verdict,
            _ => Verdict::GivenUp(outcome.err().unwrap_or(Fallback::FewTrips)),
        }
    }

    /// The legs after which a piece lingers.
    pub fn patience(&self, plan: &Plan) -> u64 {
        let (cycles, legs) = LINGERING[usize::from(!self.may_survey(plan))];
        plan.cycles(cycles).max(legs)
    }

    fn may_survey(&self, plan: &Plan) -> bool {
        self.stage == Stage::Shooting && plan.barriers().len() > self.surveyed_nodes
    }

    fn begin_survey(&mut self, resources: &mut Resources) -> Verdict {
        let Resources { free_energy, umbrella, plan, depth, .. } = resources;
        let legs = self.legs + self.patience(plan) as f64;
        (self.surveyed_nodes, self.survey_trips, self.survey_legs) =
            (plan.barriers().len(), SURVEY.0, SURVEY.1 * legs);
        plan.shot_chance = 0.0;
        free_energy.shape((self.unshot.edge_of_b, *depth), true, umbrella, plan);
        Verdict::Restart
    }

    fn begin(&mut self, resources: &mut Resources) -> Verdict {
        let options = resources.options;
        (self.stage, self.round_legs) = (Stage::InA, FIRST_LEGS * options.walker_count() as f64);
        *resources.plan = Plan {
            is_pushed: options.has_umbrella,
            is_two_sided: options.rate_back,
            settling_legs: FIRST_LEGS as u64,
            cycle: FIRST_LEGS / 16.0,
            top: f64::MAX,
            ..Plan::default()
        };
        Verdict::Restart
    }

    /// One stretch of dynamics can be out of balance by chance, so the first that is refused is only thrown away.
    fn is_refused(&mut self) -> bool {
        let is_off = self.balance.shortfall().abs() > REFUSED;
        if is_off && !core::mem::replace(&mut self.is_suspected, true) {
            self.balance = Balance::default();
            return false;
        }
        is_off
    }

    fn refuse(&mut self, plan: &Plan) -> Outcome {
        if !plan.is_pushed {
            return Err(Fallback::NotBalanced);
        }
        *self = Self { rounds: self.rounds, refusal: self.balance.shortfall(), ..Self::default() };
        Ok(Verdict::Restart)
    }

    fn look_at_a(&mut self, tally: &Tally, resources: &mut Resources) -> Outcome {
        let (plain, plan, chains) = (&tally.plain, &mut *resources.plan, resources.options.walker_count());
        let (legs, is_first) = (plain.legs as f64, plan.leg_time == 0.0);
        let distance = plain.distances / legs;
        let spread = libm::sqrt(plain.squares / legs - distance * distance);
        // The other methods' pilot says what is wrong with such an engine.
        let has_time = plain.time > 0.0 && plain.longer_legs < plain.legs;
        if !has_time || self.legs >= resources.options.patience as f64 {
            return Err(Fallback::FewTrips);
        }
        let is_spoiled =
            plain.arrivals > 0 || plain.longest_absence as f64 > LONGEST_ABSENCE * plan.settling_legs as f64;
        if is_spoiled && self.spoiled_looks < SPOILED_LOOKS {
            self.spoiled_looks += 1;
            return Ok(Verdict::Restart);
        }
        (plan.home, plan.leg_time) = (plan.home + distance, plain.time / legs);
        if is_first || plain.rises < CYCLES_SEEN.max(CYCLES_OF_CHAIN * chains as u64) || !spread.is_normal() {
            // Draws come a fixed number of times in a round, and so ever more seldom.
            (self.round_legs, plan.cycle) = (2.0 * self.round_legs, 2.0 * plan.cycle);
            plan.settling_legs = plan.settling_legs.saturating_mul(2);
            return Ok(Verdict::GoOn);
        }
        (plan.cycle, self.warming_legs) = (legs / plain.rises as f64, self.legs / chains as f64);
        let way_back = plan.cycle * plan.leg_time + plain.time_outside / plain.exits.max(1) as f64;
        (plan.most_stray_time, plan.settling_legs, plan.ends_in_b) =
            (STRAY_TIMES * way_back, 0, !plan.is_two_sided);
        (plan.span, plan.far_end) = (f64::MAX, f64::MAX);
        resources.free_energy.begin((plan.home, spread), plain, resources.umbrella);
        let of_chain = CLIMBING_CYCLES * plan.cycle * if plan.is_pushed { 1.0 } else { LEGS_OF_SLICE };
        // More chains see more in a round, but each must still get to the umbrella's end.
        (self.round_legs, self.stage) = (of_chain * (chains as f64 / 2.0).max(1.0), Stage::Climbing);
        Ok(self.climb(&Tally::default(), resources))
    }

    fn climb(&mut self, tally: &Tally, resources: &mut Resources) -> Verdict {
        let Resources { counts, free_energy, umbrella, plan, depth, .. } = resources;
        self.unshot.add(tally);
        free_energy.learn(counts, umbrella, [MEMORY[0]; 2]);
        free_energy.make_room(counts, umbrella);
        let Tally { has_seen_b, edge_of_b, .. } = self.unshot;
        let bottom =
            if has_seen_b { free_energy.bottom((edge_of_b, *depth), umbrella) } else { Bottom::Sought };
        plan.is_two_sided &= bottom != Bottom::None;
        let is_over = has_seen_b && (!plan.is_two_sided || bottom == Bottom::Found);
        if is_over {
            (self.stage, plan.ends_in_b, self.unshot.trips) = (Stage::Shooting, false, [0; 2]);
            free_energy.shape((edge_of_b, *depth), false, umbrella, plan);
        } else {
            free_energy.shape_for_climb(umbrella);
        }
        self.size_round(resources.options, resources.goal, resources.plan);
        if is_over { Verdict::Restart } else { Verdict::GoOn }
    }

    fn size_round(&self, options: &PassageOptions, goal: &Goal, plan: &mut Plan) {
        let is_releasing =
            self.balance.releases() < MOST_RELEASES && !self.is_balanced(Some(force_error(goal)));
        plan.release_chance = if is_releasing { RELEASES_OF_CYCLE / plan.cycle } else { 0.0 };
        // A round that the budget cuts short would add nothing to the pilot's estimate.
        let left = (goal.max_steps as f64 - self.legs).max(CLIMBING_CYCLES * plan.cycle);
        let legs = self.round_legs.min(left / 3.0) / options.walker_count() as f64;
        plan.most_legs = (legs as u64).max(1);
    }

    /// And whether the strength of the force is known to within any `error` that is asked for.
    fn is_balanced(&self, error: Option<f64>) -> bool {
        let most = if self.balance.releases() < MOST_RELEASES { DOUBTED.0 } else { DOUBTED.1 };
        error.is_none_or(|error| self.balance.is_within(error)) && self.balance.shortfall().abs() < most
    }

    /// `of_scheme` is the log of the rate, where there are wells.
    fn note_shots(&mut self, tally: &Tally, ln_top: f64, of_scheme: Option<f64>) {
        let own = &tally.sides[A];
        self.lowest_top = if self.tried.visits == 0 { ln_top } else { self.lowest_top.min(ln_top) };
        self.tried.add(tally);
        sides::add_round(&mut self.sides, tally, ln_top);
        let ln_rate = of_scheme.unwrap_or_else(|| self.sides[A].ln_rate());
        if ln_rate.is_finite() {
            // Its umbrella was still changing, so a trip is taken to be worth half of a repeat's.
            (self.ln_rate, self.variance) =
                (ln_rate, self.sides[A].variances(2.0 * VARIANCE_OF_TRIP).iter().sum());
            self.ln_flux = libm::log(self.tried.exits / self.tried.sides[A].clock);
        }
        if own.transitions > 0 {
            let mean = own.count / own.transitions as f64;
            self.unevenness += own.squares / (mean * mean);
        }
    }

    /// Shots begin once the umbrella is good enough for a round trip.
    fn shoot(&mut self, tally: &Tally, resources: &mut Resources) -> Outcome {
        let Resources { counts, free_energy, umbrella, plan, depth, ln_rate_of_scheme, .. } = resources;
        let wells = plan.wells;
        if plan.shot_chance > 0.0 {
            self.note_shots(tally, plan.ln_top, (wells > 0).then_some(*ln_rate_of_scheme));
        } else {
            self.unshot.add(tally);
        }
        if tally.has_seen_b {
            self.unshot.see_b(tally.edge_of_b);
        }
        // Once the haste is undone, what is known of a place must last while the chains are elsewhere.
        let is_sound = self.unshot.trips[A] > 0 || self.surveyed_nodes > 0;
        let memory = if self.tried.trips[A] < TRIPS.0 as u64 { MEMORY[1] } else { 1.0 };
        free_energy.learn(counts, umbrella, [if is_sound { 1.0 } else { memory }, memory]);
        free_energy.make_room(counts, umbrella);
        let was_surveying = self.survey_trips > 0;
        self.survey_trips =
            if self.legs < self.survey_legs { self.survey_trips.saturating_sub(tally.trips[B]) } else { 0 };
        let shares =
            free_energy.shape((self.unshot.edge_of_b, *depth), self.survey_trips > 0, umbrella, plan);
        let has_changed =
            plan.wells != wells || self.tried.visits > 0 && plan.ln_top > self.lowest_top + RISE_OF_TOP;
        if has_changed {
            // Its trips and shots were of another landscape, and would make the repeats far too small.
            (self.tried, self.sides, self.unevenness, plan.shot_chance) = Default::default();
        }
        if was_surveying {
            self.round_legs *= GROWTH[0];
            self.size_round(resources.options, resources.goal, resources.plan);
            // A chain that is far beyond the new wall would be thrown back.
            return Ok(if self.survey_trips > 0 { Verdict::GoOn } else { Verdict::Restart });
        }
        let (trip, goal) = (self.trip(&shares), resources.goal);
        self.cost = if trip.variance * trip.legs > 0.0 { trip.variance * trip.legs } else { self.cost };
        let is_hasty = self.legs > SHARE_OF_BUDGET * goal.max_steps as f64;
        // Where repeats would see less than the pilot has, its own estimate is the best that the budget can give.
        let trips_left = (goal.max_steps as f64 - self.legs) / trip.legs;
        let needed = (FEWEST_TRIPS * goal.min_repeats.max(2) as f64).max(self.tried.trips[A] as f64);
        if self.has_seen_enough(is_hasty, goal, resources.plan)? && trips_left >= needed {
            let plan = &mut *resources.plan;
            plan.transition_legs = self.tried.transition_legs as f64 / self.tried.sides[A].transitions as f64;
            let is_small = trip.size_repeats(goal, self.legs, resources.options.walker_count(), plan);
            self.short_budget = if is_small || is_hasty { goal.max_steps } else { 0 };
            return Ok(Verdict::Finished);
        }
        let seen = if self.tried.trips[A] > tally.trips[A] { &self.tried } else { tally };
        if seen.trips[A] > 0 && !has_changed {
            let visits = seen.visits as f64 / seen.trips[A] as f64;
            let cheap = SHARE_OF_SHOTS * seen.legs as f64 / seen.shot_legs as f64 * seen.shots as f64;
            let shots =
                (cheap / seen.trips[A] as f64).max(SHOTS_OF_TRIP * resources.plan.barriers().len() as f64);
            resources.plan.shot_chance = (shots / (visits * shares.shots)).min(1.0);
        }
        if tally.trips[B].max(tally.trips[A] / 2) < TRIPS_OF_ROUND {
            self.round_legs *= GROWTH[usize::from(tally.trips[A] > 0)];
        }
        self.size_round(resources.options, resources.goal, resources.plan);
        Ok(Verdict::GoOn)
    }

    fn has_seen_enough(
        &self,
        is_hasty: bool,
        goal: &Goal,
        plan: &Plan,
    ) -> core::result::Result<bool, Fallback> {
        let Tally { trips, top_shots, top_joins, crossings, .. } = self.tried;
        let has_joins = top_joins.saturating_mul(SHOTS_OF_JOIN) >= top_shots;
        let of_goal = SHARE_OF_TRIPS * VARIANCE_OF_TRIP / (goal.rel_error * goal.rel_error);
        let (haste, wanted) =
            if is_hasty { (2, TRIPS.0 / 2.0) } else { (1, of_goal.clamp(TRIPS.0, TRIPS.1)) };
        let is_balanced = self
            .is_balanced(plan.is_pushed.then(|| if is_hasty { FORCE_ERROR.1 } else { force_error(goal) }));
        let has_trips = trips[A] as f64 >= wanted && (!plan.is_two_sided || trips[B] as f64 >= wanted / 2.0);
        let are_crossed =
            crossings[..plan.barriers().len()].iter().all(|&count| count >= TRANSITIONS / haste);
        let has_rate = has_trips && are_crossed && self.variance > 0.0;
        let is_frequent = libm::exp(self.ln_rate) * plan.cycle * plan.leg_time * FEWEST_CYCLES > 1.0;
        if !has_joins && top_shots >= SHOTS_TO_JUDGE && has_trips {
            Err(Fallback::FewTransitions)
        } else if !is_balanced && self.balance.releases() >= MOST_RELEASES {
            Err(Fallback::NotBalanced)
        } else if has_rate && (is_frequent || plan.wells == 0 && self.sides[A].is_mostly_corrections()) {
            Err(Fallback::NotRare)
        } else {
            Ok(has_joins && is_balanced && has_rate)
        }
    }
}
