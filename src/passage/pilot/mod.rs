//! The pilot: the one adaptive pass, which ends with a [`Plan`] and its levels.
//!
//! After the probe it watches A (`basin`). Then it climbs with each method that is allowed (`climb`), a later one only for
//! as long as that could still turn out cheaper. A climb that collapses is begun again with more effort, and one that
//! is in doubt is rehearsed (`rehearsal`). With features, `search` then has it climb on other scores. The best climb
//! becomes the plan (`sizing`), unless plain dynamics alone are as cheap (`brute_force`).

mod basin;
mod brute_force;
mod climb;
mod leads;
mod rehearsal;
mod resources;
mod search;
mod sizing;

use basin::Basin;
use climb::{Climb, Outcome};
use leads::Ending;
pub use leads::LostRoute;
use rehearsal::Rehearsals;
use resources::PILOT_SHARE;
pub use resources::{Failure, Resources};
use search::{Phase, Search};
pub use sizing::UNSEEN_MEMORY;

use super::methods::{AnyMethod, Round};
use super::options::{HAS_LEARNING, PassageOptions, Shots};
use super::plan::{Level, Plan};
use super::repeat::Repeat;
use super::splitting::MOST_DEAD_TIME;
use crate::base::codec::{choice, record};
use crate::estimation::goal::Goal;

/// A piece of so many legs is worth a word. A climb that may fail is given up at one.
pub const LONG_PIECE: u64 = 1 << 14;
/// A network on trial must pass this many batches of rehearsals, since a few can agree by chance.
const TRIAL_BATCHES: u64 = 3;

choice! {
    pub enum Stage {
        #[default]
        Probing,
        InA,
        /// Examples of plain dynamics are being gathered, which give the features' spreads in A.
        Spreads,
        Climbing,
        /// Examples are being gathered from the survivors of a level.
        Examples,
        Rehearsing,
        Finished,
    }
}

record! {
    pub struct Pilot {
        stage: Stage,
        failure: Failure,
        rounds: u64,
        /// For the present score, and for the host's.
        basin: Basin,
        hosts_basin: Basin,
        climb: Climb,
        rehearsals: Rehearsals,
        /// The best climb that has reached B, if it has any levels.
        best: Plan,
        best_difficulty: f64,
        search: Search,
        /// The last budget that made a level smaller than it would have been, or 0.
        short_budget: u64 = since 2,
    }
}

impl Pilot {
    /// For a rate from an engine that has been probed.
    pub fn in_a() -> Self {
        Self { stage: Stage::InA, ..Self::default() }
    }

    pub fn is_finished(&self) -> bool {
        self.stage == Stage::Finished
    }

    pub fn is_rehearsing(&self) -> bool {
        self.stage == Stage::Rehearsing
    }

    pub fn failure(&self) -> Failure {
        self.failure
    }

    /// The rounds that it has closed.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Once it is finished, this and its levels never change. Before, it is that of the climb so far.
    pub fn plan(&self) -> &Plan {
        if self.is_finished() { &self.best } else { &self.climb.plan }
    }

    pub fn best(&self) -> &Plan {
        &self.best
    }

    /// The levels whose thresholds are known.
    pub fn known_levels(&self) -> usize {
        match self.stage {
            Stage::Probing | Stage::InA | Stage::Spreads => 0,
            Stage::Climbing if self.climb.is_counting() => self.climb.plan.levels.saturating_add(1),
            _ => self.plan().levels,
        }
    }

    /// The records of levels that are in use.
    pub fn entries(&self) -> usize {
        let is_open = self.failure == Failure::None
            && matches!(self.stage, Stage::Probing | Stage::InA | Stage::Climbing);
        self.plan().levels.saturating_add(is_open.into()).max(self.best.levels)
    }

    pub fn is_coherent(&self) -> bool {
        let needs_levels = matches!(self.stage, Stage::Examples | Stage::Rehearsing | Stage::Finished);
        let may_have_failed = !self.is_finished() || self.failure == Failure::None;
        (self.plan().levels > 0 || !needs_levels) && may_have_failed
    }

    /// Ends it with the plan of another pilot, wherever it stands.
    pub fn adopt(&mut self, plan: Plan) {
        (self.stage, self.failure, self.best) = (Stage::Finished, Failure::None, plan);
    }

    /// The legs in which a system that has come down into A loses its excess, if it has watched A for long enough to know.
    pub fn cooling_legs(&self) -> Option<f64> {
        self.basin.cooling_legs()
    }

    pub fn lost_route(&self) -> Option<LostRoute> {
        self.search.lost_route().filter(|_| HAS_LEARNING)
    }

    /// Whether the climb is on a score of the search's, and may fail without harm.
    pub fn may_fail(&self) -> bool {
        HAS_LEARNING && matches!(self.search.phase(), Phase::Learning | Phase::Following)
    }

    /// Whether the climb would replace a score that has reached B.
    fn is_on_trial(&self) -> bool {
        self.may_fail() && self.best.levels > 0
    }

    /// Whether it has had to save legs, and a pilot with this `goal` could spend as many as that whole budget.
    pub fn is_outgrown(&self, goal: &Goal) -> bool {
        Self::outgrows(goal, self.short_budget)
    }

    pub fn outgrows(goal: &Goal, short_budget: u64) -> bool {
        short_budget > 0 && PILOT_SHARE * goal.max_steps as f64 >= short_budget as f64
    }

    /// Lets a pilot that ran out of levels go on, if there is room now.
    pub fn reopen(&mut self, capacity: usize) {
        if self.failure == Failure::OutOfLevels && self.plan().levels < capacity {
            self.failure = Failure::None;
        }
    }

    /// After a load with other slots or walkers, which keeps no survivors and no examples but those of A. A climb that
    /// needs those begins again, and so does one that collapsed, since it may have more room now.
    pub fn lose_survivors(&mut self, options: &PassageOptions) {
        let needs_them = match self.stage {
            Stage::Climbing | Stage::Examples => true,
            Stage::Spreads => self.search.phase() == Phase::HostsScore && self.climb.plan.levels > 0,
            Stage::Rehearsing => options.feature_count() > 0,
            Stage::Probing | Stage::InA | Stage::Finished => false,
        };
        if needs_them && matches!(self.failure, Failure::None | Failure::Collapsed | Failure::OutOfLevels) {
            let plan = Plan { shots: self.climb.plan.shots, ..self.basin.plan() };
            (self.climb, self.stage, self.failure) =
                (self.climb.anew(plan, options), Stage::Climbing, Failure::None);
        }
    }

    pub fn next_round(&self, resources: &Resources) -> Round {
        match self.stage {
            Stage::InA => self.basin.next_round(resources),
            Stage::Spreads => search::round_in_a(&self.basin.plan(), resources.options),
            Stage::Climbing => self.climb.next_round(resources),
            Stage::Examples => self.search.round_of_examples(&resources.levels[..self.climb.plan.levels]),
            Stage::Rehearsing => {
                let round =
                    resources.repeat.next_round(&self.climb.plan, resources.levels, resources.options);
                round.on_line(&resources.driver.slots, false)
            }
            Stage::Probing | Stage::Finished => Round::Probe,
        }
    }

    pub fn close_round(&mut self, round: &Round, resources: &mut Resources) {
        self.rounds = self.rounds.wrapping_add(1);
        if self.stage == Stage::Climbing && self.climb.is_short_of_legs(resources) {
            self.short_budget = resources.goal.max_steps;
        }
        if self.stage == Stage::InA && self.is_common(resources) && self.try_counting(resources) {
            return;
        }
        match self.stage {
            _ if HAS_LEARNING && resources.driver.has_failed() => self.leave_score(Ending::Failed, resources),
            Stage::Probing => self.begin_score(resources),
            Stage::InA => match self.basin.close_round(round, resources) {
                Ok(false) => {}
                Ok(true) => self.begin_first_climb(resources),
                Err(_) if self.may_fail() => self.leave_score(Ending::DeadEnd, resources),
                Err(failure @ Failure::Stuck) => self.fail(failure, resources),
                Err(failure) => self.failure = failure,
            },
            Stage::Spreads => {
                resources.scorer().into_iter().for_each(|scorer| scorer.measure_spreads());
                match self.search.phase() {
                    Phase::HostsScore if self.climb.plan.levels > 0 => self.stage = Stage::Rehearsing,
                    _ => self.begin_first_climb(resources),
                }
            }
            Stage::Climbing => match self.climb.close_round(round, resources) {
                Outcome::Pending if self.is_stalling(resources) => {
                    self.leave_score(Ending::DeadEnd, resources)
                }
                Outcome::Pending => {}
                Outcome::LevelClosed | Outcome::Arrived if self.yields_to_counting(resources) => {}
                Outcome::LevelClosed if self.may_fail() => self.gather_examples(resources),
                Outcome::LevelClosed => self.go_on(resources),
                Outcome::Arrived if self.needs_rehearsing(resources) => self.begin_rehearsing(resources),
                Outcome::Arrived => self.arrive(resources),
                Outcome::Stuck if self.may_fail() => self.leave_score(Ending::DeadEnd, resources),
                Outcome::Stuck => self.try_again(Failure::Stuck, resources),
            },
            Stage::Examples => self.go_on_searching(resources),
            Stage::Rehearsing => self.close_rehearsal_round(round, resources),
            Stage::Finished => {}
        }
    }

    // Climbing, and choosing among climbs.

    fn begin_score(&mut self, resources: &mut Resources) {
        if resources.options.is_rate() { self.stage = Stage::InA } else { self.begin_first_climb(resources) }
    }

    /// Every other score is climbed on with the shots that were chosen for the host's.
    fn begin_first_climb(&mut self, resources: &mut Resources) {
        let first = if resources.options.allows(Shots::Forward) { Shots::Forward } else { Shots::TwoWay };
        let shots = if self.search.phase() == Phase::HostsScore { first } else { self.search.shots() };
        self.begin_climb(shots, 1, resources);
    }

    /// The shots to try after those of the climb.
    fn next_shots(&self, resources: &Resources) -> Option<Shots> {
        let is_open = self.search.phase() == Phase::HostsScore && !self.basin.is_irreversible();
        let rate =
            resources.best_levels[..self.best.levels].last().map_or(0.0, |last| libm::exp(last.ln_passing));
        let is_rare = |shots| rate * AnyMethod::new(shots).dead_time(&self.best) < 0.5 * MOST_DEAD_TIME;
        Some(Shots::TwoWay).filter(|&next| {
            is_open && next != self.climb.plan.shots && resources.options.allows(next) && is_rare(next)
        })
    }

    fn begin_climb(&mut self, shots: Shots, effort: u64, resources: &mut Resources) {
        resources.clear();
        resources.scorer().into_iter().for_each(|scorer| scorer.examples.clear_blocks());
        self.climb = Climb::new(Plan { shots, ..self.basin.plan() }, effort, resources.options);
        self.stage = Stage::Climbing;
    }

    fn difficulty(&self, resources: &Resources) -> f64 {
        let Plan { levels, inflation, .. } = self.climb.plan;
        sizing::difficulty(&resources.levels[..levels]) * self.climb.method.handicap(inflation)
    }

    /// Whether the climb, as far as it has come, beats the best one.
    fn is_best(&self, resources: &Resources) -> bool {
        let (difficulty, best) =
            (self.difficulty(resources), (self.best.levels > 0).then_some(self.best_difficulty));
        match self.may_fail() {
            true => self.search.prefers(difficulty, best, resources.has_network()),
            false => !best.is_some_and(|best| difficulty > best),
        }
    }

    /// Returns whether it did.
    fn keep_if_best(&mut self, resources: &mut Resources) -> bool {
        let (is_best, levels) = (self.is_best(resources), self.climb.plan.levels);
        if is_best {
            (self.best, self.best_difficulty) = (self.climb.plan, self.difficulty(resources));
            resources.best_levels[..levels].copy_from_slice(&resources.levels[..levels]);
        }
        is_best
    }

    /// After a level short of B.
    fn go_on(&mut self, resources: &mut Resources) {
        let is_full = self.climb.plan.levels == resources.levels.len();
        if !self.is_best(resources) {
            self.end_climbs(Failure::None, resources);
        } else if self.climb.has_collapsed() {
            self.try_again(Failure::Collapsed, resources);
        } else if is_full && self.best.levels > 0 {
            self.end_climbs(Failure::None, resources);
        } else if is_full {
            self.failure = Failure::OutOfLevels;
        }
    }

    fn arrive(&mut self, resources: &mut Resources) {
        if self.may_fail() {
            return self.leave_score(Ending::Arrived, resources);
        }
        let may_improve = self.keep_if_best(resources) && self.best.levels > 1;
        match self.next_shots(resources) {
            Some(shots) if may_improve => self.begin_climb(shots, 1, resources),
            _ => self.end_climbs(Failure::None, resources),
        }
    }

    fn try_again(&mut self, failure: Failure, resources: &mut Resources) {
        match (self.best.levels, self.next_shots(resources), self.climb.greater_effort()) {
            (0, Some(shots), _) => self.begin_climb(shots, 1, resources),
            (0, None, Some(effort)) => self.begin_climb(self.climb.plan.shots, effort, resources),
            _ => self.end_climbs(failure, resources),
        }
    }

    /// Begins the search, if there is one to come. Otherwise finishes, or if no climb has reached B ends in `failure`.
    fn end_climbs(&mut self, failure: Failure, resources: &mut Resources) {
        if resources.scorer().is_some() && self.search.phase() == Phase::HostsScore {
            let shots = if self.best.levels > 0 { self.best.shots } else { self.climb.plan.shots };
            self.search.begin(shots, self.basin.cycle_legs());
            (self.stage, self.hosts_basin) = (Stage::Spreads, self.basin);
        } else if self.best.levels > 0 {
            self.finish(resources);
            // Rehearsals, or the least sizes of a level, can make repeats far dearer than their climb was.
            let (plan, is_open) = (self.best, resources.options.is_rate() && !resources.is_learned());
            let levels = &resources.levels[..plan.levels];
            let level = brute_force::climbed_level(&plan, levels);
            if let Some(level) =
                level.filter(|level| is_open && level.cost <= sizing::cost_of_repeats(levels))
            {
                self.count_at(level, plan.transition_legs, resources);
            }
        } else {
            self.fail(failure, resources);
        }
    }

    fn finish(&mut self, resources: &mut Resources) {
        sizing::size_repeats(&self.best, self.rounds, resources);
        resources.clear();
        self.stage = Stage::Finished;
    }

    /// Plain dynamics that arrive need no score.
    fn fail(&mut self, failure: Failure, resources: &mut Resources) {
        if resources.is_learned() || !self.try_counting(resources) {
            self.failure = failure;
        }
    }

    // Brute force.

    /// An engine that reports its clock is left for the basin to refuse.
    fn is_common(&self, resources: &Resources) -> bool {
        self.search.phase() == Phase::HostsScore
            && !self.basin.has_dear_exits()
            && resources.driver.slots.line.seen.arrivals >= brute_force::COMMON
            && !resources.samples.counts.flux.is_of_clock()
    }

    /// Finishes with the level that plain dynamics have counted, if there is one. Returns whether it did.
    fn try_counting(&mut self, resources: &mut Resources) -> bool {
        let seen = resources.driver.slots.line.seen;
        let Some(level) = brute_force::counted_level(&seen) else { return false };
        self.count_at(level, seen.transition_legs as f64 / seen.arrivals as f64, resources);
        true
    }

    /// After a level of the first climbs: finishes, if it is plain by now that splitting cannot pay. Returns whether it did.
    fn yields_to_counting(&mut self, resources: &mut Resources) -> bool {
        if !resources.options.is_rate() || self.best.levels > 0 || self.search.phase() != Phase::HostsScore {
            return false;
        }
        let (plan, seen) = (self.climb.plan, resources.driver.slots.line.seen);
        let (level, transition_legs, is_over) =
            match brute_force::climbed_level(&plan, &resources.levels[..plan.levels]) {
                level @ Some(_) => (level, plan.transition_legs, true),
                None => (
                    brute_force::counted_level(&seen),
                    seen.transition_legs as f64 / seen.arrivals as f64,
                    false,
                ),
            };
        let Some(level) = level.filter(|level| brute_force::pays(level, &plan, is_over, resources)) else {
            return false;
        };
        self.count_at(level, transition_legs, resources);
        true
    }

    fn count_at(&mut self, level: Level, transition_legs: f64, resources: &mut Resources) {
        self.best = brute_force::plan(level, transition_legs, resources);
        self.finish(resources);
    }

    // Rehearsing.

    /// Rehearsals are dear, so they are for a climb that would be chosen, and is in doubt.
    fn needs_rehearsing(&self, resources: &Resources) -> bool {
        let levels = &resources.levels[..self.climb.plan.levels];
        self.climb.method.needs_rehearsing(levels, resources.is_learned()) && self.is_best(resources)
    }

    fn batches(&self) -> u64 {
        if self.is_on_trial() { TRIAL_BATCHES } else { 1 }
    }

    fn begin_rehearsing(&mut self, resources: &mut Resources) {
        if self.holds_up(1.0, resources) && rehearsal::prepare(&self.climb.plan, self.batches(), resources) {
            resources.clear();
            (self.rehearsals, *resources.repeat) = (Rehearsals::default(), Repeat::new(&self.climb.plan));
            // To tell which ways the rehearsals take, the features' spreads must be known.
            let lacks_spreads = resources.scorer().is_some() && self.search.phase() == Phase::HostsScore;
            self.stage = if lacks_spreads { Stage::Spreads } else { Stage::Rehearsing };
        } else if self.is_on_trial() {
            self.leave_score(Ending::Failed, resources);
        } else {
            self.arrive(resources);
        }
    }

    fn close_rehearsal_round(&mut self, round: &Round, resources: &mut Resources) {
        let plan = self.climb.plan;
        if resources.repeat.level() + 1 == plan.levels && resources.samples.counts.tally.hits > 0 {
            resources.scorer().into_iter().for_each(|scorer| self.search.note_rehearsal(plan.levels, scorer));
        }
        let Some(inflation) = self.rehearsals.close_round(round, &plan, resources) else { return };
        if !self.holds_up(inflation, resources) {
            self.leave_score(Ending::Failed, resources);
        } else if self.rehearsals.batches() >= self.batches() {
            self.climb.plan.inflation = inflation;
            self.arrive(resources);
        }
    }

    /// Whether a climb, if it is on trial, still beats its rival. The doubt goes against it: its own `inflation` counts
    /// twice, since small rehearsals see a slow mode only in part, and the rival's not at all. Against the host's
    /// score it must also gain so much that all its rehearsals cost no more than one batch of those.
    fn holds_up(&self, inflation: f64, resources: &Resources) -> bool {
        let rival = self.best_difficulty / AnyMethod::new(self.best.shots).handicap(self.best.inflation);
        let least_gain = if resources.has_network() { 1.0 } else { libm::sqrt(TRIAL_BATCHES as f64) };
        !self.is_on_trial() || self.difficulty(resources) * inflation.max(least_gain) <= rival
    }

    // Climbing on the search's scores.

    fn is_stalling(&self, resources: &Resources) -> bool {
        HAS_LEARNING && self.search.phase() == Phase::Following && self.climb.is_stalling(resources)
    }

    /// Shots that reverse time note their own examples as they go.
    fn gather_examples(&mut self, resources: &mut Resources) {
        resources
            .scorer()
            .into_iter()
            .for_each(|scorer| scorer.examples.make_room(self.climb.plan.levels - 1));
        if self.climb.method.reverses_time() {
            self.go_on_searching(resources)
        } else {
            self.stage = Stage::Examples
        }
    }

    fn go_on_searching(&mut self, resources: &mut Resources) {
        let levels = &resources.levels[..self.climb.plan.levels];
        self.stage = Stage::Climbing;
        if levels.last().is_some_and(|last| self.search.is_hopeless(last.ln_passing)) {
            self.leave_score(Ending::DeadEnd, resources);
        } else if self.climb.has_collapsed() || levels.len() == resources.levels.len() {
            self.leave_score(Ending::Failed, resources);
        }
    }

    fn leave_score(&mut self, ending: Ending, resources: &mut Resources) {
        let is_best = ending == Ending::Arrived && self.keep_if_best(resources);
        let has_next =
            self.search.next_score(ending, self.climb.plan.levels, is_best, self.best.levels, resources);
        resources.clear();
        if !has_next {
            return self.end_climbs(Failure::Fruitless, resources);
        }
        if self.search.phase() == Phase::Guided {
            self.best = Plan::default();
        }
        (self.basin, self.climb) = (self.hosts_basin.renewed(), Climb::default());
        self.begin_score(resources);
    }
}
