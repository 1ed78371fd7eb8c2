//! What a chain counts in one round.

use super::balance::Balance;
use crate::base::codec::record;
use crate::passage::scheme::{MOST_WELLS, NODES};
use crate::statistics::sums::Sums;

/// How high in A a state with b = `ln_weight` is. It is bounded, so that its mean over a few cycles is not much skewed.
pub fn height(ln_weight: f64) -> f64 {
    ln_weight.clamp(0.0, 2.0)
}

record! {
    /// What plain dynamics have shown.
    pub struct Plain {
        pub legs: u64,
        pub time: f64,
        /// The exits from A, the time outside it, and the arrivals in B.
        pub exits: u64,
        pub time_outside: f64,
        pub arrivals: u64,
        /// The legs on end outside A: now, and at most.
        pub absence: u64,
        pub longest_absence: u64,
        /// The sum of the time at each state times its [`height`].
        pub heights: f64,
        /// Over one leg, and over a few: how often the score went up and down, and where the last stretch ended.
        pub ups: [u64; 2],
        pub downs: [u64; 2],
        pub marked_scores: [f64; 2],
        /// Legs that took longer than the one before, and the time of the last.
        pub longer_legs: u64,
        pub last_time: f64,
        /// The rises through the plan's `home`, and the sums of the score's distance from it and of the square of that.
        pub rises: u64,
        pub distances: f64,
        pub squares: f64,
        /// One over the smallest change of the score.
        pub fineness: f64,
        /// Some score that was seen.
        pub score: f64,
    }
}

record! {
    /// Of one side of the top, and the transitions that leave it. All but the clock is in the units of a shot's count.
    pub struct SideTally {
        pub clock: f64,
        pub transitions: u64,
        /// The sums of what they count, and of its square.
        pub count: f64,
        pub squares: f64,
        /// The time that its excursions spend on the other side; and that which arrivals spend here before they settle.
        pub time_across: f64,
        pub unsettled_time: f64,
    }
}

record! {
    pub struct Tally {
        pub plain: Plain,
        /// Under the umbrella: the legs, the states visited, and the round trips from home to the top and to the far end.
        pub legs: u64,
        pub visits: u64,
        /// The legs that lead from each state to the next. A slice move makes more.
        pub linking_legs: u64,
        pub trips: [u64; 2],
        /// With wells, A's side is its own cell, and has the transitions from all nodes.
        pub sides: [SideTally; 2],
        pub well_clocks: [f64; MOST_WELLS],
        /// The transitions over each barrier.
        pub crossings: [u64; NODES],
        /// The exits from A that plain dynamics would have made in the time on the clock, and their heights.
        pub exits: f64,
        pub heights: f64,
        /// How far above home A was seen; and the lowest score that was seen in B, if any was.
        pub reach_of_a: f64,
        pub has_seen_b: bool,
        pub edge_of_b: f64,
        /// Legs that went from one node into another, or into B. No shot can find such a transition.
        pub leaps: u64,
        /// Draws and reversals of the velocities that changed the score, or whether the state is in A or B.
        pub changes: u64,
        /// The shots and their legs; those near the top, and those of them that joined A and B.
        pub shots: u64,
        pub shot_legs: u64,
        pub top_shots: u64,
        pub top_joins: u64,
        /// Of the transitions from A: their legs, the count of those late in the span, and their counts times their durations.
        pub transition_legs: u64,
        pub late_count: f64,
        pub count_by_duration: f64,
        pub balance: Balance,
    }
}

/// Adds each of the named whole numbers of `$other` to those of `$own`, and then each of the real ones.
macro_rules! add {
    ($own:expr, $other:expr; $($whole:ident)*; $($real:ident)*) => {{
        $($own.$whole.add(&$other.$whole);)*
        $($own.$real += $other.$real;)*
    }};
}

impl Tally {
    pub fn all_legs(&self) -> f64 {
        self.plain.legs as f64 + self.legs as f64 + self.shot_legs as f64 + self.balance.legs()
    }

    pub fn see_b(&mut self, score: f64) {
        self.edge_of_b = if self.has_seen_b { self.edge_of_b.min(score) } else { score };
        self.has_seen_b = true;
    }

    pub fn add(&mut self, other: &Self) {
        add!(self.plain, other.plain; legs exits arrivals longer_legs rises ups downs; time time_outside heights distances squares);
        add!(self, other; legs visits linking_legs trips crossings leaps changes shots shot_legs top_shots top_joins transition_legs;
            exits heights late_count count_by_duration);
        for (own, other) in self.sides.iter_mut().zip(&other.sides) {
            add!(own, other; transitions; clock count squares time_across unsettled_time);
        }
        self.well_clocks.iter_mut().zip(&other.well_clocks).for_each(|(own, other)| *own += other);
        (self.plain.fineness, self.plain.score) =
            (self.plain.fineness.max(other.plain.fineness), other.plain.score);
        self.plain.longest_absence = self.plain.longest_absence.max(other.plain.longest_absence);
        self.reach_of_a = self.reach_of_a.max(other.reach_of_a);
        self.balance.merge(&other.balance);
        if other.has_seen_b {
            self.see_b(other.edge_of_b);
        }
    }
}
