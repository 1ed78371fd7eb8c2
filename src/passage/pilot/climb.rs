//! One attempt of the pilot to climb from A to B, with one method.
//!
//! At each level it first seeks a threshold among the peaks of some tries. Then it counts, as a repeat does,
//! until it has enough survivors.

use super::resources::{Resources, series};
use crate::base::codec::record;
use crate::passage::interface_sampling::chain::ChainRound;
use crate::passage::methods::{AnyMethod, Round};
use crate::passage::options::PassageOptions;
use crate::passage::plan::{Level, ONLY_B, Plan};
use crate::passage::splitting::{PEAKS, PILOT_HITS};

/// The length of a chain that is believed, in autocorrelation times.
const BELIEVED_TAUS: f64 = 12.0;
/// The most rounds, each larger than the last, that go to seeking or to counting.
const ROUNDS: u64 = 8;
/// Of the share that a level is meant to keep.
const STALLING_SHARE: f64 = 0.1;
/// A climb has collapsed after so many inbred levels on end, or as many as its effort. It is begun again with so many
/// times the effort, and twice at most.
const RETRY: u64 = 4;

record! {
    pub struct Climb {
        /// Its `levels` are those closed so far.
        pub plan: Plan,
        pub method: AnyMethod,
        /// Multiplies the tries.
        effort: u64,
        is_counting: bool,
        /// The rounds of this seeking or counting, and the time that level 0 has counted for.
        rounds: u64,
        counted_time: f64,
        /// The legs of a try, as last seen.
        cost: f64,
    }
}

pub enum Outcome {
    Pending,
    LevelClosed,
    Arrived,
    /// No try rose above the last threshold.
    Stuck,
}

impl Climb {
    /// The `plan` has what is known of A, whose threshold need not be sought again.
    pub fn new(plan: Plan, effort: u64, options: &PassageOptions) -> Self {
        let (method, plan) = (AnyMethod::new(plan.shots), Plan { inflation: 1.0, ..plan });
        Self { plan, method, effort, is_counting: options.is_rate(), ..Self::default() }
    }

    /// With the same effort.
    pub fn anew(&self, plan: Plan, options: &PassageOptions) -> Self {
        Self::new(plan, self.effort.max(1), options)
    }

    pub fn is_counting(&self) -> bool {
        self.is_counting
    }

    pub fn has_collapsed(&self) -> bool {
        self.method.inbred_levels() >= self.effort.max(RETRY)
    }

    pub fn greater_effort(&self) -> Option<u64> {
        (self.effort <= RETRY).then(|| RETRY * self.effort.max(1))
    }

    /// Whether the score has all but stopped rising: it takes rounds on end to find a threshold, or few tries pass it.
    pub fn is_stalling(&self, resources: &Resources) -> bool {
        match resources.levels.get(self.plan.levels).filter(|_| self.is_counting) {
            Some(level) => level.fraction < STALLING_SHARE * resources.options.keep,
            None => self.rounds >= ROUNDS / 2,
        }
    }

    pub fn is_short_of_legs(&self, resources: &Resources) -> bool {
        let (wanted, afforded) = self.hits(resources);
        self.is_counting && afforded < wanted && resources.goal.max_steps < u64::MAX
    }

    /// Those that it would like at this level, and those that the budget allows.
    fn hits(&self, resources: &Resources) -> (f64, f64) {
        let (level, options) = (&resources.levels[self.plan.levels], resources.options);
        let (hits, cost) = match options.is_flux(self.plan.levels) {
            // Where every exit is a hit, it is since exits are dear.
            true if level.fraction == 1.0 => (PILOT_HITS / 2.0, level.cost),
            true => (PILOT_HITS, level.cost),
            false => (self.method.pilot_sizes(&self.plan, options).1, level.cost / level.fraction),
        };
        (self.effort as f64 * hits, resources.afford(self.effort as f64 * hits, cost))
    }

    pub fn next_round(&self, resources: &Resources) -> Round {
        let (options, index, growth) =
            (resources.options, self.plan.levels, f64::from(1 << self.rounds.min(ROUNDS)));
        let level = if self.is_counting {
            let (level, found) = (resources.levels[index], resources.samples.counts.tally.hits as f64);
            let hits = (self.hits(resources).1 - found).max(PILOT_HITS / 8.0) * growth;
            Level { tries: if options.is_flux(index) { hits } else { hits / level.fraction } as u64, ..level }
        } else {
            let wanted = self.effort as f64 * self.method.pilot_sizes(&self.plan, options).0;
            let tries = (resources.afford(wanted, self.cost) * growth).min(PEAKS as f64) as u64;
            Level { tries, pruning: self.method.pruning(options.keep), ..Level::default() }
        };
        match Round::of_level(&self.plan, options, (index, &level), 1, usize::MAX) {
            Round::Chains(round) if !self.is_counting => {
                Round::Chains(ChainRound { shots: round.shots.min(PEAKS as u64 / round.jobs), ..round })
            }
            round => round.on_line(&resources.driver.slots, false),
        }
    }

    pub fn close_round(&mut self, round: &Round, resources: &mut Resources) -> Outcome {
        self.rounds = self.rounds.saturating_add(1);
        if self.is_counting { self.count(round, resources) } else { self.seek(round, resources) }
    }

    /// Chains go on from where they are, until they are long beside their memory.
    fn seek(&mut self, round: &Round, resources: &mut Resources) -> Outcome {
        let (tally, has_chains) = (resources.samples.take_counts().tally, series(round).is_some());
        self.cost = tally.per_try(tally.legs);
        if has_chains {
            resources.samples.promote_hits(&mut resources.driver.slots);
        }
        let may_lengthen =
            has_chains && tally.tries <= PEAKS as u64 / 2 && (tally.legs as f64) < resources.allowance();
        match resources.suggest_level(round, self.cost) {
            Some(level) if !may_lengthen || BELIEVED_TAUS * level.tau <= round.sizes().2 as f64 => {
                resources.levels[self.plan.levels] =
                    Level { pruning: self.method.pruning(resources.options.keep), ..level };
                (self.is_counting, self.rounds) = (true, 0);
            }
            _ if self.rounds >= self.effort.min(ROUNDS) * ROUNDS => return Outcome::Stuck,
            _ => {}
        }
        Outcome::Pending
    }

    fn count(&mut self, round: &Round, resources: &mut Resources) -> Outcome {
        if let Round::Flux(round) = round {
            self.counted_time += round.span;
        }
        let hits = resources.samples.counts.tally.hits as f64;
        if hits < 0.6 * self.hits(resources).1 && self.rounds < ROUNDS {
            return Outcome::Pending;
        }
        if hits == 0.0 {
            return Outcome::Stuck;
        }
        let (index, tally) = (self.plan.levels, resources.samples.take_counts().tally);
        let (levels, survivors) =
            (&mut resources.levels[..=index], resources.samples.promote_hits(&mut resources.driver.slots));
        let factor = if resources.options.is_flux(index) {
            levels[0].pilot_tries = tally.hits;
            survivors.weight / self.counted_time
        } else {
            self.method.measure_level(levels, &tally, &survivors, resources.options.keep);
            levels[index].fraction
        };
        let below = index.checked_sub(1).map_or(0.0, |below| levels[below].ln_passing);
        (levels[index].ln_passing, levels[index].memory) = (below + libm::log(factor), 1.0);
        self.method.close_level(index, &tally, &survivors);
        self.plan = Plan {
            levels: index + 1,
            inflation: self.method.inflation(),
            transition_legs: survivors.legs,
            ..self.plan
        };
        (self.is_counting, self.rounds) = (false, 0);
        if levels[index].threshold == ONLY_B { Outcome::Arrived } else { Outcome::LevelClosed }
    }
}
