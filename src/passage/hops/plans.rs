//! The hops' plans, and how the legs of a repeat are shared among them.
//!
//! Their levels lie at the far end of the run's own, since the pilot of each new hop works at the near end.

use core::ops::Range;

use super::view::Hop;
use crate::base::codec::{Persist, record};
use crate::estimation::goal::Goal;
use crate::estimation::sections::{Archive, Checkpoint, Section};
use crate::passage::driver::SavedOrigins;
use crate::passage::plan::{Level, Plan, expected_variance, pilot_error};
use crate::passage::scheme::{Flows, MOST_WELLS, Scheme};

const HOPS: usize = 2 * MOST_WELLS + 1;
/// The relative variance of the rate that a repeat would give by itself. It is a ratio, and so turns rough sooner than the
/// product of one climb does.
const VARIANCE: (f64, f64) = (0.02, 0.2);
/// The landings of a hop, times its variance. They then add as much again if two in three fly on or come back.
const LANDINGS: f64 = 2.0;
/// A way down that was never seen may still be there. It matters if it could lower the rate by this share.
const MOST_DOUBT: f64 = 0.05;

const PLANS: Section = Section::new(b"hops    ", 1);

record! {
    pub struct HopPlan {
        pub is_known: bool,
        /// It has no levels if no way was found. The rate is then taken for 0, and `ln_rate` is the most that it could be.
        pub plan: Plan,
        pub ln_rate: f64,
        /// Its first level is so many from the end.
        pub offset: usize,
        pub landings: u64,
        /// The power of its rate with which that of the whole grows.
        pub control: f64,
    }
}

impl HopPlan {
    /// Where its levels are among so many.
    pub fn levels(&self, capacity: usize) -> Range<usize> {
        let first = capacity.saturating_sub(self.offset);
        first..first.saturating_add(self.plan.levels).min(capacity)
    }
}

record! {
    /// What the pilot expects of a whole repeat.
    pub struct Expected {
        pub variance: f64,
        pub legs: f64,
        /// The error of its own estimate.
        pub pilot_error: f64,
        /// A well whose way down was not found and may matter, or 0.
        pub doubted_node: usize,
    }
}

#[derive(Default)]
pub struct Hops {
    plans: [HopPlan; HOPS],
    pub expected: Expected,
    /// A's origins, while a well's have their place.
    pub parked: SavedOrigins,
    /// Over the hops of the repeat so far: their variances by kinship and by their fractions, each times its control squared.
    pub variances: [f64; 2],
}

impl Hops {
    pub fn plan(&self, hop: Hop) -> &HopPlan {
        &self.plans[hop.number]
    }

    pub fn set_plan(&mut self, hop: Hop, plan: HopPlan) {
        self.plans[hop.number] = plan;
    }

    /// For a well that has become this `node`. The hops towards it must be planned anew.
    pub fn insert(&mut self, node: usize) {
        self.plans.copy_within(2 * node - 1..HOPS - 2, 2 * node + 1);
        self.plans[2 * node - 2..(2 * node + 2).min(HOPS)].fill(HopPlan::default());
    }

    /// Among so many `nodes`. The way down from a well comes before the way up, whose plain dynamics would not notice a well
    /// below.
    pub fn next_to_plan(&self, nodes: usize) -> Option<Hop> {
        let unknown = (0..2 * nodes - 1).map(|number| Hop { number }).filter(|&hop| !self.plan(hop).is_known);
        unknown.min_by_key(|hop| (hop.is_up(), usize::MAX - hop.number))
    }

    /// Gives the scheme the pilot's flows, as if no system flew through a well; with the bound of one hop that has no way.
    fn guess_flows(&self, bounded: Option<usize>, scheme: &mut Scheme) -> Flows {
        let nodes = scheme.wells().len();
        scheme.pilot.clear();
        (0..nodes).for_each(|node| scheme.pilot.add_time(node, 0.0));
        for (number, own) in self.plans[..2 * nodes - 1].iter().enumerate() {
            if own.plan.levels > 0 || bounded == Some(number) {
                scheme.pilot.add_flow(Hop { number }.node(), Hop { number }.target(nodes), own.ln_rate);
            }
        }
        scheme.pilots_flows()
    }

    /// Each hop has the fewest tries that it can do with. This adds more where they lower the error of the whole the most,
    /// for a run that has `spent` so many legs.
    pub fn size_repeats(&mut self, goal: &Goal, spent: f64, scheme: &mut Scheme, levels: &mut [Level]) {
        let (nodes, capacity) = (scheme.wells().len(), levels.len());
        let ln_rate = self.guess_flows(None, scheme).ln_rate();
        let is_doubted =
            |&number: &usize| ln_rate - self.guess_flows(Some(number), scheme).ln_rate() > MOST_DOUBT;
        let doubted = (0..2 * nodes - 1).find(is_doubted).map_or(0, |number| Hop { number }.node());
        let (flows, plans) = (self.guess_flows(None, scheme), &mut self.plans[..2 * nodes - 1]);
        let legs = |levels: &[Level]| levels.iter().map(|level| level.tries as f64 * level.cost).sum::<f64>();
        let mut difficulty = 0.0;
        for (number, own) in plans.iter_mut().enumerate() {
            let (hop, levels) = (Hop { number }, &levels[own.levels(capacity)]);
            own.control = flows.control(&|from, to| (from, to) == (hop.node(), hop.target(nodes)));
            difficulty += own.control.abs() * libm::sqrt(expected_variance(levels) * legs(levels));
        }
        let repeats = goal.min_repeats.max(Goal::default().min_repeats) as f64;
        let wanted = (goal.rel_error * goal.rel_error * repeats / 2.0).clamp(VARIANCE.0, VARIANCE.1);
        let variance =
            wanted.max(difficulty * difficulty * repeats / (goal.max_steps as f64 - spent).max(1.0));
        let mut expected = Expected { doubted_node: doubted, ..Expected::default() };
        for (number, own) in plans.iter_mut().enumerate().filter(|(_, own)| own.plan.levels > 0) {
            let (levels, weight) = (&mut levels[own.levels(capacity)], own.control * own.control);
            let growth =
                libm::sqrt(weight * expected_variance(levels) / legs(levels)) * difficulty / variance;
            levels
                .iter_mut()
                .for_each(|level| level.tries = level.tries.max((level.tries as f64 * growth) as u64));
            own.landings = libm::ceil(LANDINGS / expected_variance(levels).clamp(1e-3, 0.5)) as u64;
            let settling = scheme.wells().get(Hop { number }.target(nodes)).map_or(0, |well| well.legs);
            expected.variance += weight * expected_variance(levels);
            expected.legs += legs(levels) + own.plan.settling_legs + own.landings as f64 * settling as f64;
            expected.pilot_error =
                libm::hypot(expected.pilot_error, own.control * pilot_error(&own.plan, levels));
        }
        self.expected = expected;
    }

    /// `levels` are those of all the hops.
    pub fn archive(&mut self, levels: &mut [Level], archive: &mut Archive) {
        archive.section(PLANS, &mut |cursor| {
            self.plans.persist(cursor);
            levels.persist(cursor);
            self.expected.persist(cursor);
            self.parked.persist(cursor);
            self.variances.persist(cursor);
        });
    }

    pub fn has_same_plans(&self, levels: &[Level], checkpoint: &Checkpoint) -> bool {
        checkpoint.read(PLANS, |cursor| {
            self.plans.iter().all(|own| *own == cursor.read())
                && levels.iter().all(|own| *own == cursor.read())
        })
    }
}
