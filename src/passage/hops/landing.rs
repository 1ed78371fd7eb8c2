//! A landing: from a survivor of a hop's climb, until the system has settled in some node or is in B.

use crate::base::codec::record;
use crate::base::error::Result;
use crate::passage::driver::{ADVANCE, Holder, Job, Next, Slot, Slots, Step};
use crate::passage::request::{Command, Report};
use crate::passage::scheme::END;
use crate::passage::splitting::{LevelContext, Shared};
use crate::statistics::sums::Sums;

record! {
    pub struct LandingRound {
        pub jobs: u64,
        pub from: usize,
        /// The log of what each adds to a flow.
        pub ln_flow: f64,
    }
}

#[derive(Default)]
pub struct Landing {
    round: LandingRound,
    /// The node whose bottom it touched last, or B, and the legs since it first did.
    node: usize,
    legs: u64,
    label: u32,
    time: f64,
    state: Slot,
}

impl Landing {
    pub fn new(round: LandingRound) -> Self {
        Self { round, ..Self::default() }
    }

    fn look(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        let wells = context.shared.scheme.as_ref().map_or(&[][..], |scheme| scheme.wells());
        let is_touched = |node: &usize| match *node > self.node {
            true => report.score >= wells[*node].score,
            false => report.score <= wells[*node].score,
        };
        let farthest = (1..wells.len()).filter(is_touched).max_by_key(|node| node.abs_diff(self.node));
        let node = if report.in_b {
            END
        } else if report.in_a {
            0
        } else {
            farthest.unwrap_or(self.node)
        };
        (self.legs, self.node, self.label) =
            (if node == self.node { self.legs } else { 0 }, node, report.product);
        if wells.get(node).is_some_and(|well| self.legs < well.legs) {
            return ADVANCE;
        }
        if node > self.round.from && node != END {
            self.state = context.keep(report.score);
        }
        Step::Commit
    }
}

impl Job<Shared<'_, '_>> for Landing {
    fn begin(&mut self, context: &mut LevelContext) -> Step {
        let place = context.shared.samples.parent_of(context.piece.job);
        let parent = context.shared.samples.parents.get(place);
        *self = Self { node: self.round.from, label: parent.product, ..Self::new(self.round) };
        if parent.states[0].is_some() {
            return Step::Restore(parent.states[0]);
        }
        self.node = END;
        Step::Commit
    }

    fn advance(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        self.legs.add(&1);
        self.time += report.time;
        self.look(context, report)
    }

    fn observe(&mut self, context: &mut LevelContext, _: Command, report: &Report) -> Result<Step> {
        Ok(self.look(context, report))
    }

    fn commit(&mut self, context: &mut LevelContext) -> Result<Next> {
        let LandingRound { from, ln_flow, .. } = self.round;
        let Some(scheme) = &mut context.shared.scheme else { return Ok(Next::Done) };
        scheme.add_flow(from, (self.node, self.label), ln_flow);
        scheme.flows().into_iter().for_each(|flows| flows.add_time(from, ln_flow + libm::log(self.time)));
        if let Some(entry) = scheme.entries.get_mut(self.node).filter(|_| self.state.is_some()) {
            entry.offer(self.state, context.piece.dice.uniform(), context.slots);
        }
        Ok(Next::Done)
    }
}

impl Holder for Landing {
    fn release_piece(&mut self, slots: &mut Slots) {
        slots.release(&mut self.state);
    }
}
