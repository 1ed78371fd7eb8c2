//! What a piece of a chain works with.

use super::chain::{Position, Tasks};
use super::plan::{A, Plan};
use super::wells::Turns;
use crate::passage::driver::{Context, Slot};
use crate::passage::request::Report;
use crate::passage::scheme::MOST_WELLS;
use crate::passage::umbrella::Umbrella;

/// The most states that one piece visits.
pub const MOST_VISITS: usize = 256;
/// The most states that one piece holds. With the chain's own, these are the fewest slots that a walker has.
pub const MOST_HELD: usize = 7;

/// What a piece has changed, until it is committed. Its slots are with its job, which can let go of them.
#[derive(Default)]
pub struct Pending {
    pub position: Position,
    /// The state that the engine is in.
    pub last: Report,
    /// The bins of the states that it has visited, and the tasks of the last.
    bins: heapless::Vec<u8, MOST_VISITS>,
    pub tasks: Tasks,
    pub turns: [Turns; MOST_WELLS],
}

impl Pending {
    pub fn begin(&mut self, position: &Position) {
        (self.position, self.tasks, self.turns) = (*position, Tasks::default(), Default::default());
        self.bins.clear();
    }

    pub fn bins(&self) -> impl Iterator<Item = usize> {
        self.bins.iter().map(|&bin| bin.into())
    }
}

pub struct ChainContext<'s, 'c, 'a> {
    pub plan: &'s Plan,
    /// This chain's share of the plan's.
    pub span: f64,
    pub umbrella: &'s Umbrella,
    pub has_velocities: bool,
    pub pending: &'s mut Pending,
    pub held: &'s mut [Slot; MOST_HELD],
    pub driver: Context<'c, 'a, ()>,
}

impl ChainContext<'_, '_, '_> {
    /// Has the engine save its present state as one of those held.
    pub fn keep(&mut self, index: usize) {
        self.held[index] = self.driver.keep(self.pending.last.score);
    }

    /// Runs the clock for the chain's state, which was that `before` the engine's last leg.
    pub fn stay(&mut self, before: &Report) {
        let Self { plan, umbrella, pending: Pending { position, last, .. }, driver, .. } = self;
        position.stay(before, last, plan, umbrella, &mut driver.piece.dice);
    }

    /// Takes in the chain's next state. One at which the span has run out is no part of it.
    pub fn visit(&mut self, state: &Report) {
        let Self { plan, span, umbrella, pending, driver, .. } = self;
        let clock = pending.position.tally.sides[A].clock;
        if clock < *span {
            let tasks = pending.position.visit(state, plan, umbrella, &mut driver.piece.dice);
            if !plan.cores().is_empty() {
                pending.position.follow_nodes(state, plan, &mut pending.turns);
            }
            pending.tasks = Tasks { is_late: clock >= *span / 2.0, ..tasks };
            pending.bins.extend(umbrella.bin(state.score).map(|bin| bin as u8));
        }
    }
}
