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
    score: f64,
    time: f64,
    /// For the neighbours below and above: the time for which it had touched that last, and whether it went up the far wall.
    visits: [(f64, bool); 2],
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
        // It ends at the bottom, where a hop may begin again and again.
        let before = core::mem::replace(&mut self.score, report.score);
        let is_at = |bottom: f64| {
            if node == 0 { report.in_a } else { (before - bottom) * (report.score - bottom) <= 0.0 }
        };
        if wells.get(node).is_some_and(|well| self.legs < well.legs || !is_at(well.score)) {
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
        let well = context.shared.scheme.as_ref().and_then(|scheme| scheme.wells().get(self.node));
        if let Some(well) = well.filter(|_| self.node.abs_diff(self.round.from) == 1) {
            let is_up = self.node > self.round.from;
            let (time, has_swung) = &mut self.visits[usize::from(is_up)];
            *time += report.time;
            *has_swung |= well.walls[usize::from(is_up)] < if is_up { report.score } else { -report.score };
        }
        self.look(context, report)
    }

    fn observe(&mut self, context: &mut LevelContext, _: Command, report: &Report) -> Result<Step> {
        Ok(self.look(context, report))
    }

    fn commit(&mut self, context: &mut LevelContext) -> Result<Next> {
        let LandingRound { from, ln_flow, .. } = self.round;
        let Some(scheme) = &mut context.shared.scheme else { return Ok(Next::Done) };
        scheme.add_flow(from, (self.node, self.label), ln_flow);
        if let Some(flows) = scheme.flows() {
            flows.add_time(from, ln_flow + libm::log(self.time));
            for (visit, is_above) in self.visits.into_iter().zip([false, true]) {
                flows.add_visit(from, is_above, visit, ln_flow);
            }
        }
        let entries = scheme.entries(self.node);
        let entry = entries.get_mut((context.piece.job % entries.len().max(1) as u64) as usize);
        if let Some(entry) = entry.filter(|_| self.state.is_some()) {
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
