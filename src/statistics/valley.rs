//! Whether samples on a line fall into two groups with little between them.

use crate::base::codec::record;

const BINS: usize = 32;
/// A valley has at most this share of the samples of the lower hill, which has at least so many.
const DEEPEST_SHARE: f64 = 0.125;
const FEWEST_IN_HILL: f64 = 6.0;
/// A shallow one has up to this share, and is so many Poisson errors below the hill.
const SHALLOWEST_SHARE: f64 = 0.5;
const SHALLOW_ERRORS: f64 = 3.5;

record! {
    pub struct Bin {
        samples: f64,
        /// The sums of their places and of their scores.
        places: f64,
        scores: f64,
    }
}

record! {
    /// Samples by their place on the line, about 0.
    pub struct Histogram {
        width: f64,
        bins: [Bin; BINS],
        score_squares: f64,
    }
}

pub struct Valley {
    pub place: f64,
    /// The samples below and above it, and their mean distances from it.
    pub samples: [f64; 2],
    pub distances: [f64; 2],
    /// The difference of the two groups' mean scores, in standard deviations within a group.
    pub score_contrast: f64,
}

fn total(bins: &[Bin]) -> Bin {
    bins.iter().fold(Bin::default(), |sum, bin| Bin {
        samples: sum.samples + bin.samples,
        places: sum.places + bin.places,
        scores: sum.scores + bin.scores,
    })
}

impl Histogram {
    pub fn clear(&mut self) {
        self.bins.fill(Bin::default());
        (self.width, self.score_squares) = (0.0, 0.0);
    }

    /// The first sample fixes the bins, at a third of the places' `spread`.
    pub fn add(&mut self, place: f64, score: f64, spread: f64) {
        if self.width == 0.0 {
            self.width = spread / 3.0;
        }
        let bin = &mut self.bins[((place / self.width + 0.5 * BINS as f64) as usize).min(BINS - 1)];
        *bin = Bin { samples: bin.samples + 1.0, places: bin.places + place, scores: bin.scores + score };
        self.score_squares += score * score;
    }

    /// The deepest valley, in its middle. Hills and valleys are judged on pairs of bins.
    pub fn valley(&self, may_be_shallow: bool) -> Option<Valley> {
        let pair = |edge: usize| self.bins[edge - 1].samples + self.bins[edge].samples;
        let highest = |edges: core::ops::Range<usize>| edges.map(pair).fold(0.0, f64::max);
        let (mut deepest, mut edges) = (SHALLOWEST_SHARE, None);
        for edge in 2..BINS - 1 {
            let hill = highest(1..edge).min(highest(edge + 1..BINS));
            // Half a sample more, so that of two empty valleys the one between the higher hills wins.
            let floor = pair(edge) + 0.5;
            let is_deep = hill >= FEWEST_IN_HILL && floor < DEEPEST_SHARE * hill;
            let is_sure = hill - floor > SHALLOW_ERRORS * libm::sqrt(hill + floor);
            let depth = if is_deep || may_be_shallow && is_sure { floor / hill } else { 1.0 };
            if depth < deepest {
                (deepest, edges) = (depth, Some((edge, edge)));
            } else if let Some((_, last)) = edges.as_mut().filter(|(_, last)| *last + 1 == edge) {
                *last += usize::from(depth == deepest);
            }
        }
        let (first, last) = edges?;
        let place = 0.5 * ((first + last) as f64 - BINS as f64) * self.width;
        let (below, above) = self.bins.split_at((first + last) / 2);
        let [low, high] = [total(below), total(above)];
        let [low_score, high_score] = [low.scores / low.samples, high.scores / high.samples];
        let within = self.score_squares - low_score * low.scores - high_score * high.scores;
        Some(Valley {
            place,
            samples: [low.samples, high.samples],
            distances: [place - low.places / low.samples, high.places / high.samples - place],
            score_contrast: (high_score - low_score).abs()
                / libm::sqrt((within / (low.samples + high.samples)).max(f64::MIN_POSITIVE)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has_valley(counts: &[u32], may_be_shallow: bool) -> bool {
        let mut histogram = Histogram::default();
        for (bin, &count) in counts.iter().enumerate() {
            (0..count).for_each(|_| histogram.add(bin as f64 - 7.5, 0.0, 3.0));
        }
        histogram.valley(may_be_shallow).is_some()
    }

    #[test]
    fn a_shallow_valley_counts_only_where_it_may_and_is_no_accident() {
        let (sure, unsure) = ([50, 150, 110, 15, 14, 54, 54, 20], [5, 15, 11, 1, 2, 6, 5, 2]);
        assert!(has_valley(&sure, true) && !has_valley(&sure, false) && !has_valley(&unsure, true));
        assert!(has_valley(&[5, 15, 11, 0, 0, 6, 5, 2], false));
    }
}
