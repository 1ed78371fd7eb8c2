//! One walker of the run's own engine: its state, and its random numbers.

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::random::normal::{exponential, normal_pair};

#[derive(Default)]
pub struct Lane<'a> {
    /// As a trace saves it.
    pub state: &'a mut [f64],
    generator: Option<Xoshiro256Plus>,
    /// The second of a pair.
    waiting: Option<f64>,
}

impl<'a> Lane<'a> {
    pub fn new(state: &'a mut [f64]) -> Self {
        Self { state, ..Self::default() }
    }

    pub fn seed(&mut self, seed: u64) {
        (self.generator, self.waiting) = (Some(Xoshiro256Plus::seed_from_u64(seed)), None);
    }

    #[inline]
    pub fn word(&mut self) -> u64 {
        self.generator.as_mut().map_or(0, Rng::next_u64)
    }

    #[inline]
    pub fn normals(&mut self, out: &mut [f64]) {
        for value in out {
            *value = self.waiting.take().unwrap_or_else(|| {
                let (first, second) =
                    normal_pair(exponential(f64::from_bits(self.word())), f64::from_bits(self.word()));
                self.waiting = Some(second);
                first
            });
        }
    }
}
