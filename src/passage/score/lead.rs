//! Leads: scores under which a climb may find a route that the usual score hides.

use super::examples::Examples;
use crate::base::codec::{choice, record};

/// A feature is worth a climb if it is at least this correlated from one leg to the next.
const LEAST_MEMORY: f64 = 0.5;

record! {
    /// How an input is spread in A.
    pub struct Spread {
        pub mean: f64,
        pub deviation: f64,
        pub has_memory: bool,
    }
}

impl Spread {
    /// The rows of plain dynamics come in pairs, a leg apart.
    pub fn measure(examples: &Examples, input: usize) -> Self {
        let (mean, deviation) = mean_and_deviation(examples.ground().map(|example| example.inputs[input]));
        let value = |row: usize| Some(examples.get(row)?.inputs[input]);
        let changes =
            (0..super::examples::GROUND).step_by(2).filter_map(|row| Some(value(row + 1)? - value(row)?));
        let (_, change) = mean_and_deviation(changes);
        Self {
            mean,
            deviation,
            has_memory: change * change < 2.0 * (1.0 - LEAST_MEMORY) * deviation * deviation,
        }
    }

    pub fn standardize(&self, value: f64) -> f64 {
        (value - self.mean) / self.deviation
    }
}

/// Both are 0 for no values, and the deviation is exactly 0 for equal ones.
pub fn mean_and_deviation(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (mut count, mut mean, mut squares) = (0.0f64, 0.0, 0.0);
    for value in values {
        count += 1.0;
        let miss = value - mean;
        mean += miss / count;
        squares += miss * (value - mean);
    }
    (mean, libm::sqrt(squares / count.max(1.0)))
}

choice! {
    pub enum Kind {
        /// The host's score, which beyond a fork counts only on one side of it.
        #[default]
        Side,
        /// How far out of the ordinary some features are.
        Outskirts,
    }
}

record! {
    /// A gap in one input, between two groups of a level's states.
    pub struct Fork {
        pub input: usize,
        pub cut: f64,
        /// The host's score at the level before.
        pub from: f64,
    }
}

impl Fork {
    pub fn is_above(&self, inputs: &[f64]) -> bool {
        inputs.get(self.input).is_some_and(|&value| value > self.cut)
    }
}

record! {
    pub struct Lead {
        pub kind: Kind,
        pub fork: Fork,
        pub is_above: bool,
        /// A bit for each feature that is to fall, and for each that is to rise.
        pub directions: [u64; 2],
    }
}

impl Lead {
    pub fn score(&self, inputs: &[f64], spreads: &[Spread]) -> f64 {
        match self.kind {
            Kind::Side if self.fork.is_above(inputs) == self.is_above => inputs[0],
            Kind::Side => inputs[0].min(self.fork.from),
            Kind::Outskirts => self.farthest(inputs, spreads).0,
        }
    }

    /// The most deviations that a feature has gone in one of the directions, and that input.
    pub fn farthest(&self, inputs: &[f64], spreads: &[Spread]) -> (f64, usize) {
        let mut farthest = (0.0, 0);
        for (feature, (&value, spread)) in inputs.iter().zip(spreads).skip(1).enumerate() {
            let is_wanted = self.directions[usize::from(value > spread.mean)] >> feature & 1 == 1;
            if is_wanted && spread.standardize(value).abs() > farthest.0 {
                farthest = (spread.standardize(value).abs(), feature + 1);
            }
        }
        farthest
    }
}
