//! The wells and barriers of the free energy, and when a system has settled in a well.

use crate::base::codec::record;
use crate::statistics::sums::{Sums, sums};

record! {
    pub struct Barrier {
        /// The score of its highest free energy, and b there.
        pub top: f64,
        pub ln_top: f64,
    }
}

record! {
    /// The lower part of a well. No shot is made from there.
    pub struct Core {
        pub low: f64,
        pub high: f64,
        /// The score of its lowest free energy, which is known to within the `margin`.
        pub bottom: f64,
        pub margin: f64,
        /// Those of the shortest stay after which a system has settled.
        pub legs: u64,
    }
}

/// The well that a `score` is in, counted from 1; or 0.
pub fn well_of(cores: &[Core], score: f64) -> usize {
    cores.iter().position(|core| core.low <= score && score <= core.high).map_or(0, |index| index + 1)
}

record! {
    /// The states on end that have been in one core. A system has settled once they are enough, and have reached its bottom.
    /// That reads the same backwards in time.
    pub struct Dwell {
        well: usize,
        legs: u64,
        /// Whether one of them was not above the bottom, and whether one was not below it.
        sides: [bool; 2],
    }
}

impl Dwell {
    /// Takes in the next state. Returns the well in which it has settled.
    pub fn see(&mut self, cores: &[Core], score: f64) -> Option<usize> {
        let well = well_of(cores, score);
        if well != self.well {
            *self = Self { well, ..Self::default() };
        }
        let Core { bottom, margin, legs, .. } = *cores.get(well.checked_sub(1)?)?;
        self.legs.add(&1);
        self.sides = [self.sides[0] || score <= bottom + margin, self.sides[1] || score >= bottom - margin];
        (self.legs >= legs && self.sides == [true; 2]).then_some(well)
    }
}

sums! {
    /// The stays of chains in one well, by whether they came from above and whether they went on upwards.
    pub struct Turns {
        counts: [[u64; 2]; 2],
    }
}

impl Turns {
    pub fn count(&mut self, is_from_above: bool, goes_up: bool) {
        self.counts[usize::from(is_from_above)][usize::from(goes_up)].add(&1);
    }

    /// By how much the chance to go up is greater after coming from above, and the standard error of that. It is 0 for a well
    /// that forgets, and 1 for one with two rooms that never mix.
    pub fn memory(&self) -> (f64, f64) {
        let [[back, through], [down, up]] = self.counts.map(|row| row.map(|count| count as f64));
        let (from_below, from_above) = (back + through, down + up);
        let chance = (through + up) / (from_below + from_above);
        let variance = chance * (1.0 - chance) * (1.0 / from_below + 1.0 / from_above);
        (up / from_above - through / from_below, libm::sqrt(variance))
    }
}
