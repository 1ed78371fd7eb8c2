//! The sums over rounds for each side of the top, and the time from which its transitions set out.
//!
//! That is the time from settling in A to reaching B. It is A's clock, with the time that excursions from A spend across the
//! top, less that which excursions from B spend on this side, and less that which arrivals from B take to settle.

use super::plan::{A, B};
use super::tally::Tally;
use crate::statistics::exact_sum::ExactSum;
use crate::statistics::pool::overlap;
use crate::statistics::sums::{Sums, sums};

/// The pilot gives up if more than this share of the clock is lost, and twice that is never exceeded.
const MOST_LOST: f64 = 0.25;
/// Or if more than this is gained. That time grows with the transitions, so leaving out its noise only overstates the error.
const MOST_GAINED: f64 = 0.75;

sums! {
    pub struct Side {
        /// The round trips that end at its own end of the umbrella; for A, at the top.
        pub trips: u64,
        clock: ExactSum,
        count: ExactSum,
        squares: ExactSum,
        gained_time: ExactSum,
        lost_time: ExactSum,
    }
}

/// Adds a round whose counts are in units of exp(-`ln_top`).
///
/// The pilot's umbrellas differ. One that is too low has a long clock, and seldom a count. One that is too high has the
/// opposite. With a weight of exp(`ln_top` / 2) on all of a round's sums, neither outweighs the rest much.
pub fn add_round(sides: &mut [Side; 2], tally: &Tally, ln_top: f64) {
    for (this, other) in [(A, B), (B, A)] {
        let (side, own, ln) = (&mut sides[this], &tally.sides[this], |count| libm::log(count) - ln_top / 2.0);
        side.trips.add(&tally.trips[this]);
        side.clock.add_ln(ln(own.clock) + ln_top);
        side.count.add_ln(ln(own.count));
        side.squares.add_ln(ln(own.squares) - ln_top / 2.0);
        side.gained_time.add_ln(ln(own.time_across));
        side.lost_time.add_ln(ln(tally.sides[other].time_across + own.unsettled_time));
    }
}

impl Side {
    fn share_of_clock(&self, time: &ExactSum) -> f64 {
        libm::exp(time.ln() - self.clock.ln()).max(0.0)
    }

    pub fn is_mostly_corrections(&self) -> bool {
        self.share_of_clock(&self.gained_time) > MOST_GAINED
            || self.share_of_clock(&self.lost_time) > MOST_LOST
    }

    /// The time from which transitions set out, over the clock's.
    pub fn time_over_clock(&self) -> f64 {
        let change = self.share_of_clock(&self.gained_time) - self.share_of_clock(&self.lost_time);
        1.0 + change.max(-2.0 * MOST_LOST)
    }

    /// It is not finite without a transition.
    pub fn ln_rate(&self) -> f64 {
        self.count.ln() - self.clock.ln() - libm::log(self.time_over_clock())
    }

    /// The relative variance of the rate that the transitions would give if they were independent, and that which the trips
    /// would if each gave this much. Shots are spread evenly over the trips, so the whole is less than their sum.
    pub fn variances(&self, of_trip: f64) -> [f64; 2] {
        [overlap(&self.squares, &self.count, &self.count), of_trip / self.trips.max(1) as f64]
    }
}
