//! The hops' plans, and how the legs of a repeat are shared among them.
//!
//! Their levels lie at the far end of the run's own, since the pilot of each new hop works at the near end.

use core::ops::Range;

use super::view::Hop;
use crate::base::codec::{Persist, record};
use crate::estimation::goal::Goal;
use crate::estimation::sections::{Archive, Checkpoint, Section};
use crate::passage::driver::SavedOrigins;
use crate::passage::plan::{Level, ONLY_B, Plan, expected_variance, pilot_error};
use crate::passage::scheme::{Flows, MOST_WELLS, Scheme};
use crate::passage::splitting::MOST_TRIES;

const HOPS: usize = 2 * MOST_WELLS + 1;
/// The relative variance of the rate that a repeat would give by itself. It is a ratio, and so turns rough sooner than the
/// product of one climb does.
const VARIANCE: (f64, f64) = (0.02, 0.38);
/// Taken to be that of a landing, of which one in ten may come back. Where more do, the repeats show it.
const VARIANCE_OF_LANDING: f64 = 0.1;
const FEWEST_LANDINGS: u64 = 4;
/// That of a hop that hardly matters. It is odd, so that repeats of both kinds have the hop.
const PERIOD: u64 = 3;
/// A system settles for as long as the well takes to forget, but for no more than this share of a stay. Otherwise few would.
const SHARE_OF_STAY: f64 = 0.2;
/// That with which a settled system passes the well's wall, in the time that settling takes.
const CHANCE_OF_SWING: f64 = 0.05;
/// A way down that was never seen may still be there. It matters if it could lower the rate by this share.
const MOST_DOUBT: f64 = 0.05;

const PLANS: Section = Section::new(b"hops    ", 2);

record! {
    pub struct HopPlan {
        pub is_known: bool,
        /// It has no levels if no way was found. The rate is then taken for 0, and `ln_rate` is the most that it could be.
        pub plan: Plan,
        pub ln_rate: f64,
        /// Its first level is so many from the end.
        pub offset: usize,
        pub landings: u64,
        /// It is made in one of so many repeats, and then counts for all of them.
        pub period: u64,
        /// The power of its rate with which that of the whole grows.
        pub control: f64,
    }
}

impl HopPlan {
    pub fn is_in_repeat(&self, number: u64) -> bool {
        self.plan.levels > 0 && number.is_multiple_of(self.period)
    }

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

    /// Among so many `nodes`. The way up from the highest well comes first. Until that is known, the plain dynamics of its way
    /// down might sit in a further well above, which they would take for a part of their own.
    pub fn next_to_plan(&self, nodes: usize) -> Option<Hop> {
        let unknown = (0..2 * nodes - 1).map(|number| Hop { number }).filter(|&hop| !self.plan(hop).is_known);
        unknown.max_by_key(|hop| hop.number)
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
        for (node, well) in scheme.wells_mut().iter_mut().enumerate() {
            let own = &mut plans[(2 * node).saturating_sub(1)..=2 * node];
            let forgetting =
                own.iter().map(|own| own.plan.settling_legs).filter(|&legs| legs < f64::MAX).reduce(f64::max);
            let longest =
                SHARE_OF_STAY * libm::exp(flows.ln_lifetime(node)) / own[own.len() - 1].plan.leg_time;
            well.legs = forgetting.map_or(longest, |legs| legs.max(well.legs as f64).min(longest)) as u64;
            own.iter_mut().for_each(|own| own.plan.settling_legs = well.legs as f64);
            for (wall, own) in well.walls.iter_mut().zip(own) {
                let ln_time = libm::log(own.plan.settling_legs * own.plan.leg_time / CHANCE_OF_SWING);
                let level =
                    levels[own.levels(capacity)].iter().find(|level| level.ln_passing + ln_time < 0.0);
                *wall = level.map_or(ONLY_B, |level| level.threshold);
            }
        }
        let legs = |levels: &[Level]| levels.iter().map(|level| level.tries as f64 * level.cost).sum::<f64>();
        let mut difficulty = 0.0;
        for (number, own) in plans.iter_mut().enumerate() {
            let (hop, levels) = (Hop { number }, &levels[own.levels(capacity)]);
            own.control = flows.control(&|from, to| (from, to) == (hop.node(), hop.target(nodes)));
            difficulty += own.control.abs() * libm::sqrt(expected_variance(levels) * legs(levels));
        }
        let repeats = goal.min_repeats.max(Goal::default().min_repeats) as f64;
        let wanted = (goal.rel_error * goal.rel_error * repeats).clamp(VARIANCE.0, VARIANCE.1);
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
            // Without its way down a repeat still gives a rate.
            own.period = if number % 2 == 1 && growth * (PERIOD as f64) < 1.0 { PERIOD } else { 1 };
            let settling =
                scheme.wells().get(Hop { number }.target(nodes)).map_or(0, |well| well.legs).max(1) as f64;
            let best =
                libm::sqrt(VARIANCE_OF_LANDING * legs(levels) / (expected_variance(levels) * settling));
            own.landings = (best as u64).clamp(FEWEST_LANDINGS, MOST_TRIES);
            expected.variance += own.period as f64
                * weight
                * (expected_variance(levels) + VARIANCE_OF_LANDING / own.landings as f64);
            expected.legs +=
                (legs(levels) + own.plan.settling_legs + own.landings as f64 * settling) / own.period as f64;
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
