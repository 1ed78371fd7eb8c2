//! A chain of states under the umbrella: where it is, and what it has counted.

use super::plan::{A, B, Plan};
use super::tally::{Tally, height};
use super::wells::{Dwell, Turns};
use crate::base::codec::record;
use crate::passage::driver::{Slot, Slots};
use crate::passage::request::Report;
use crate::passage::scheme::END;
use crate::passage::umbrella::Umbrella;
use crate::random::dice::Dice;
use crate::statistics::sums::Sums;

/// The most shooting points that wait. They are shot together, so that an engine seldom changes its umbrella.
pub const MOST_POINTS: usize = 32;

record! {
    /// What is to be done from a state.
    pub struct Tasks {
        pub is_shot: bool,
        pub is_release: bool,
        /// Whether it was visited in the second half of the span.
        pub is_late: bool,
    }
}

impl Tasks {
    pub fn any(&self) -> bool {
        self.is_shot || self.is_release
    }
}

record! {
    pub struct Point {
        pub state: Slot,
        pub tasks: Tasks,
    }
}

record! {
    /// All of a chain that a piece changes as it goes, and so works on a copy of.
    pub struct Position {
        pub tally: Tally,
        /// The legs since velocities were drawn.
        pub undrawn_legs: u64,
        has_begun: bool,
        /// Whether it has been at the top, and at the far end, since it was last at home.
        has_reached: [bool; 2],
        /// Whether it has been in B since it was last in A, and the time on A's side since then.
        pub is_from_b: bool,
        stray_time: f64,
        /// A shot is made whenever the sum of their chances passes a whole number. It begins at random, so each state
        /// has just its chance, but the shots are spread more evenly than independent ones.
        credit: f64,
        /// The node in which it has last settled, and whether it came there from above.
        dwell: Dwell,
        node: usize,
        is_from_above: bool,
    }
}

impl Position {
    pub fn has_time_left(&self, span: f64) -> bool {
        self.tally.sides[A].clock < span
    }

    pub fn has_roamed(&self, plan: &Plan, span: f64) -> bool {
        !self.has_time_left(span)
            || self.tally.legs >= plan.most_legs
            || plan.ends_in_b && self.tally.has_seen_b
    }

    /// Runs the clock for a `state`, from which a leg led to the `next`.
    pub fn stay(&mut self, state: &Report, next: &Report, plan: &Plan, umbrella: &Umbrella, dice: &mut Dice) {
        let (ln_weight, cell) = (umbrella.ln_weight(state.score), plan.cell(state));
        let mut time = next.time * libm::exp(-ln_weight);
        // A stationary process is caught at a random moment of a stay.
        if !core::mem::replace(&mut self.has_begun, true) {
            (time, self.credit) = (time * dice.uniform(), dice.uniform());
        }
        if cell == 0 && self.is_from_b {
            self.stray_time += time;
        }
        match cell {
            0 if self.stray_time > plan.most_stray_time => {}
            0 => {
                self.tally.sides[A].clock += time;
                self.tally.heights += time * height(ln_weight);
            }
            END => self.tally.sides[B].clock += if plan.is_two_sided { time } else { 0.0 },
            _ => self.tally.well_clocks[cell - 1] += time,
        }
        if state.in_a && !next.in_a {
            // The umbrella's force makes a leg likelier by half of what b gains in it.
            let gain = if plan.is_pushed { umbrella.ln_weight(next.score) - ln_weight } else { 0.0 };
            self.tally.exits += libm::exp(-ln_weight - gain / 2.0);
        }
    }

    /// Takes in the next state for the check of the wells. Beyond the last top, the chain counts as in B.
    pub fn follow_nodes(&mut self, state: &Report, plan: &Plan, turns: &mut [Turns]) {
        let well = self.dwell.see(plan.cores(), state.score);
        let node = if state.in_a {
            0
        } else if plan.side(state) == B {
            END
        } else {
            well.unwrap_or(self.node)
        };
        if node != self.node {
            let left = turns.get_mut(self.node.wrapping_sub(1));
            left.into_iter().for_each(|turns| turns.count(self.is_from_above, node > self.node));
            (self.is_from_above, self.node) = (node < self.node, node);
        }
    }

    /// Takes in the next state of the chain.
    pub fn visit(&mut self, state: &Report, plan: &Plan, umbrella: &Umbrella, dice: &mut Dice) -> Tasks {
        self.tally.visits.add(&1);
        if state.in_b {
            self.tally.see_b(state.score);
            self.is_from_b = true;
        } else if state.in_a {
            self.tally.reach_of_a = self.tally.reach_of_a.max(state.score - plan.home);
            (self.is_from_b, self.stray_time) = (false, 0.0);
        }
        let is_home = !self.is_from_b && state.score < plan.home + umbrella.spacing / 2.0;
        for (side, end) in [(A, plan.top), (B, plan.far_end)] {
            self.tally.trips[side].add(&(is_home && self.has_reached[side]).into());
            self.has_reached[side] = !is_home && (self.has_reached[side] || state.score >= end);
        }
        self.has_reached[A] |= state.in_b;
        if state.is_between() {
            self.credit +=
                plan.shot_chance * plan.share_of_chance(state.score, umbrella.ln_weight(state.score));
        }
        let is_shot = plan.node(state).is_none() && self.credit >= 1.0;
        self.credit -= f64::from(u8::from(is_shot));
        // The wall says little about the way up. But a force of the wrong sign traps a chain there, and it makes no trips.
        let may_release = plan.release_chance > 0.0 && (plan.side(state) == A || self.tally.trips[A] == 0);
        Tasks { is_shot, is_release: may_release && dice.uniform() < plan.release_chance, is_late: false }
    }
}

record! {
    pub struct Chain {
        pub position: Position,
        /// Its present state. With none, it sets out from an origin.
        pub state: Slot,
        points: [Point; MOST_POINTS],
        /// Whether the points are being worked off.
        pub is_shooting: bool,
    }
}

impl Chain {
    pub fn tally(&self) -> &Tally {
        &self.position.tally
    }

    pub fn clear_tally(&mut self) {
        self.position.tally = Tally::default();
    }

    pub fn waiting_points(&self) -> usize {
        self.points.iter().take_while(|point| point.state.is_some()).count()
    }

    pub fn last_point(&self) -> Option<Point> {
        self.waiting_points().checked_sub(1).map(|last| self.points[last])
    }

    /// Strikes off the last point's shot, or if it has none its release.
    pub fn finish_task(&mut self, slots: &mut Slots) {
        let last = self.waiting_points().saturating_sub(1);
        let Point { state, tasks } = &mut self.points[last];
        if !(core::mem::take(&mut tasks.is_shot) && tasks.is_release) {
            slots.release(state);
        }
        self.is_shooting = self.waiting_points() > 0;
    }

    /// Makes its present state a shooting point.
    pub fn add_point(&mut self, tasks: Tasks, slots: &mut Slots) {
        let free = self.waiting_points();
        if let Some(point) = self.points.get_mut(free).filter(|_| tasks.any()) {
            *point = Point { state: slots.hold(self.state), tasks };
        }
    }

    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        visit(&mut self.state);
        self.points.iter_mut().for_each(|point| visit(&mut point.state));
    }
}
