//! What a repeat yields beside its rate, in a form that adds up the same in any order.

use super::crew::{Longest, Work};
use super::levels::Census;
use crate::base::codec::record;
use crate::estimation::sampler;
use crate::statistics::contrast::Contrast;
use crate::statistics::exact_sum::ExactSum;
use crate::statistics::pool::Moments;

record! {
    pub struct Sums {
        pub work: Work,
        pub longest: Longest,
        pub census: Census,
        /// The excursions in unit time.
        pub flux: ExactSum,
        /// The rate times the mean duration of a transition, and that times the rate again.
        pub duration: Moments,
        pub duration_by_rate: ExactSum,
        /// The earlier half of the time in A against the later: by its hits, and by the rate that comes of them.
        pub halves: [Contrast; 2],
        /// Plain dynamics against shots, in the rates of passing levels 1 and 2.
        pub passing: [Contrast; 2],
        /// The variance of a climb by its kinship, and by its fractions alone.
        pub kin_variance: ExactSum,
        pub independent_variance: ExactSum,
    }
}

impl Sums {
    /// That of the logarithm of a repeat.
    pub fn mean_kin_variance(&self, repeats: u64) -> f64 {
        libm::exp(self.kin_variance.ln()) / repeats.max(1) as f64
    }
}

impl sampler::Sums for Sums {
    fn add(&mut self, other: &Self) {
        self.work.add(&other.work);
        self.longest.add(&other.longest);
        self.census.add(&other.census);
        self.flux.merge(&other.flux);
        self.duration.merge(&other.duration);
        self.duration_by_rate.merge(&other.duration_by_rate);
        let theirs = other.halves.iter().chain(&other.passing);
        self.halves
            .iter_mut()
            .chain(&mut self.passing)
            .zip(theirs)
            .for_each(|(own, theirs)| own.merge(theirs));
        self.kin_variance.merge(&other.kin_variance);
        self.independent_variance.merge(&other.independent_variance);
    }
}
