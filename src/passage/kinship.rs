//! How much more a forward climb varies than its fractions alone suggest.
//!
//! Where a trial's fate was settled levels ago, a few ancestors have all the descendants. The chance that two
//! survivors share an ancestor some generations back is the relative variance that has arisen since then, so the
//! difference between two generations is the variance of one level, with all that it does to those that follow.

use super::excursion::GENERATIONS;
use super::levels::Tally;
use super::population::Survivors;
use crate::base::codec::record;

record! {
    pub struct Kinship {
        /// The variance of the levels whose descendants have been seen, and of the last few.
        settled: f64,
        recent: f64,
        /// That of all levels if trials were independent.
        independent: f64,
    }
}

impl Kinship {
    pub fn add_level(&mut self, level: usize, tally: &Tally, survivors: &Survivors) {
        let variance = |generation: usize| -libm::log1p(-survivors.kinship[generation].min(0.9));
        let independent = match level {
            0 => 1.0 / tally.hits.max(1) as f64,
            _ => tally.weight_squares as f64 / (tally.weight as f64 * tally.weight as f64).max(1.0),
        };
        if level >= GENERATIONS - 1 {
            self.settled += variance(GENERATIONS - 1) - variance(GENERATIONS - 2);
        }
        // Hits that share a place look like kin, which matters only to the levels after this one.
        self.recent = variance(level.min(GENERATIONS - 2)) - variance(0) + independent;
        self.independent += independent;
    }

    pub fn variance(&self) -> f64 {
        self.settled + self.recent
    }

    pub fn independent_variance(&self) -> f64 {
        self.independent
    }

    pub fn inflation(&self) -> f64 {
        (self.variance() / self.independent).max(1.0)
    }
}
