//! Noticing that a piece has fallen into a well: for a long time its score has only been going round one value.
//!
//! The second half of the piece so far is cut into blocks. In a well their means differ far less than the scores do. On a slope
//! or a plateau, however slowly it is crossed, they differ about as much. Watching changes nothing, and costs no leg.

use crate::passage::driver::LEGS_BETWEEN_LOOKS;
use crate::passage::plan::FORGETTING_TAUS;
use crate::passage::scheme::Well;

const BLOCKS: u64 = 16;
/// Of the blocks' means, over that of the scores. Each block then lasts four autocorrelation times, and a random walk passes
/// in under one window of a million.
const MOST_VARIANCE: f64 = 0.25;

pub struct Stay {
    /// The legs so far, and those at which the window ends.
    legs: u64,
    end: u64,
    /// The window's first score, and the sums of the others' distances from it: in all, squared, and in this block.
    first: f64,
    sum: f64,
    squares: f64,
    of_block: f64,
    /// The sum of the squares of the blocks' sums.
    block_squares: f64,
    /// A score that was seen near the mean. An integer score would never touch the mean itself.
    bottom: f64,
    /// The well that a window has shown, and the last score.
    shown: Option<(Well, f64)>,
}

impl Stay {
    /// The first window ends after so many `legs`, a power of two. No leg at the end of one is quiet.
    pub fn new(legs: u64) -> Self {
        let (legs, end) = (0, legs.max(LEGS_BETWEEN_LOOKS));
        Self {
            legs,
            end,
            first: 0.0,
            sum: 0.0,
            squares: 0.0,
            of_block: 0.0,
            block_squares: 0.0,
            bottom: 0.0,
            shown: None,
        }
    }

    /// From then on no leg may be quiet.
    pub fn has_seen_well(&self) -> bool {
        self.shown.is_some()
    }

    /// Takes in the score of the next leg. Returns any well that it has seen, as soon as the piece is at its bottom.
    pub fn see(&mut self, score: f64) -> Option<Well> {
        if let Some((well, last)) = &mut self.shown {
            return ((core::mem::replace(last, score) - well.score) * (score - well.score) <= 0.0)
                .then_some(*well);
        }
        self.legs += 1;
        let (window, block) = (self.end / 2, self.end / 2 / BLOCKS);
        let seen = self.legs.checked_sub(window).filter(|&seen| seen > 0)?;
        if seen == 1 {
            (self.first, self.bottom) = (score, score);
        }
        let distance = score - self.first;
        (self.sum, self.squares) = (self.sum + distance, self.squares + distance * distance);
        self.of_block += distance;
        if seen.is_multiple_of(block) {
            self.block_squares += self.of_block * self.of_block;
            self.of_block = 0.0;
        }
        let mean = self.sum / seen as f64;
        if (distance - mean).abs() < (self.bottom - self.first - mean).abs() {
            self.bottom = score;
        }
        if seen < window {
            return None;
        }
        let of_scores = self.squares / window as f64 - mean * mean;
        let of_blocks = self.block_squares / (window as f64 * block as f64) - mean * mean;
        let tau = block as f64 * of_blocks / of_scores;
        let well =
            Well { score: self.bottom, legs: (FORGETTING_TAUS * tau.max(1.0)) as u64, ..Well::default() };
        *self = Self { legs: self.legs, ..Self::new(self.end.saturating_mul(2)) };
        self.shown = (of_blocks < MOST_VARIANCE * of_scores).then_some((well, score));
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::dice::Dice;

    /// The first well in a walk that is pulled back to 7 by this share at each leg, and the legs until then.
    fn first_well(pull: f64, seed: u64) -> Option<(Well, u64)> {
        let (mut stay, mut dice, mut score) = (Stay::new(1), Dice::new(seed), 7.0);
        (1..=1 << 15).find_map(|legs| {
            score += pull * (7.0 - score) + dice.uniform() - 0.5;
            stay.see(score).map(|well| (well, legs))
        })
    }

    #[test]
    fn a_well_is_noticed_at_its_bottom_and_a_plateau_is_not() {
        for seed in 0..100 {
            let (well, legs) = first_well(0.1, seed).unwrap();
            assert!((well.score - 7.0).abs() < 0.6 && legs <= 9000, "{well:?} {legs}");
            assert_eq!(first_well(0.0, seed), None);
        }
    }
}
