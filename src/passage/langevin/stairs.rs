//! The roulette as a table, so that a lane need not follow its trial's descent.
//!
//! A trial's luck fixes beforehand the floor at which it will be pruned, and its lowest score then gives its weight.

use crate::base::simd::Vector;
use crate::passage::pieces::Rules;
use crate::passage::roulette::Descent;

/// A stair is the scores that give one weight. Few trials get below so many.
const STAIRS: usize = 8;

pub struct Stairs<'r> {
    rules: Rules<'r>,
    /// The top of A, below which no trial goes on.
    home: f64,
    /// Each stair's weight, or infinity if there is no such stair; and the score at which it is lost, or for
    /// the last one, may be.
    weights: [f64; STAIRS],
    floors: [f64; STAIRS],
    /// Where the last stair begins.
    last: Descent,
}

impl<'r> Stairs<'r> {
    pub fn new(rules: Rules<'r>, home: f64) -> Self {
        let (weights, floors, last) = ([f64::INFINITY; STAIRS], [home; STAIRS], Descent::new(rules));
        let mut stairs = Self { rules, home, weights, floors, last };
        for stair in 0..STAIRS {
            let weight = stairs.last.weight();
            stairs.weights[stair] = weight as f64;
            if stair + 1 == STAIRS {
                stairs.floors[stair] = stairs.last.floor();
                break;
            }
            let (floor, below) = stairs.descend(stairs.last, |below| below.weight() == weight);
            if floor <= home {
                break;
            }
            (stairs.floors[stair], stairs.last) = (floor, below);
        }
        stairs
    }

    /// Falls for as long as `passes` allows what lies below a floor. Returns that last floor, and the descent below it.
    #[inline(never)]
    fn descend(&self, mut descent: Descent, passes: impl Fn(&Descent) -> bool) -> (f64, Descent) {
        while descent.floor() > self.home.max(f64::MIN) {
            let floor = descent.floor();
            descent.fall(self.rules);
            if !passes(&descent) {
                return (floor, descent);
            }
        }
        (self.home, descent)
    }

    /// The score at or below which a trial with this `luck` is pruned or in A.
    #[inline(always)]
    pub fn floor<V: Vector>(&self, luck: V) -> V {
        let (one, mut floor) = (V::splat(1.0), V::splat(self.floors[0]));
        for stair in 1..STAIRS - 1 {
            let is_spared = one.where_above(V::splat(self.weights[stair]) * luck);
            floor = is_spared.select(V::splat(self.floors[stair]), floor);
        }
        let last = V::splat(self.weights[STAIRS - 1]) * luck;
        if one.above(last) == 0 {
            return floor;
        }
        let deep_floor = |luck| match self.last.spares(luck) {
            true => self.descend(self.last, |below| below.spares(luck)).0,
            false => self.home,
        };
        one.where_above(last).select(luck.map(deep_floor), floor)
    }

    /// The weight of a trial whose `lowest` score is this.
    #[inline(always)]
    pub fn weight<V: Vector>(&self, lowest: V) -> V {
        let mut weight = V::splat(1.0);
        for stair in 1..STAIRS {
            let below = V::splat(self.weights[stair].min(self.last.weight() as f64));
            weight = lowest.where_above(V::splat(self.floors[stair - 1])).select(weight, below);
        }
        let last = V::splat(self.floors[STAIRS - 1]);
        if lowest.above(last) == u64::MAX >> (64 - V::LANES) {
            return weight;
        }
        lowest.where_above(last).select(weight, lowest.map(|lowest| self.deep_weight(lowest)))
    }

    #[inline(never)]
    fn deep_weight(&self, lowest: f64) -> f64 {
        let mut descent = self.last;
        while lowest.max(f64::MIN) <= descent.floor() {
            descent.fall(self.rules);
        }
        descent.weight() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::passage::levels::Level;
    use crate::passage::options::PassageOptions;
    use crate::passage::round::Round;

    #[test]
    fn floors_and_weights_are_those_of_a_trial_that_follows_its_descent() {
        let mut levels = [Level::default(); 60];
        levels.iter_mut().zip(0..).for_each(|(level, threshold)| level.plan.threshold = threshold.into());
        let (options, home) = (&PassageOptions::default(), -0.5);
        for (level, pruning) in [(1, 2.0), (5, 2.0), (59, 1.0), (59, 1.07), (59, 1.3), (59, 1.9), (59, 7.0)] {
            let rules = Rules {
                options,
                round: &Round { level, pruning, ..Round::default() },
                levels: &levels,
                scorer: None,
            };
            let stairs = Stairs::new(rules, home);
            for luck in (0..1000).map(|share| (f64::from(share) + 0.5) / 1000.0) {
                let (mut descent, mut score) = (Descent::new(rules), level as f64 - 0.5);
                while score > home && descent.spares(luck) {
                    assert_eq!(stairs.weight(score), descent.weight() as f64);
                    score -= 0.5;
                    if score <= descent.floor() {
                        descent.fall(rules);
                    }
                }
                assert_eq!(stairs.floor(luck), score, "level {level}, pruning {pruning}, luck {luck}");
            }
        }
    }
}
