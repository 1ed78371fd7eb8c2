//! One walker of the run's own engine: its state, and its random numbers.

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::base::simd::{Cpu, Vector, vectorized};
use crate::random::generator::LANES;
use crate::random::normal::{exponential, normal_pair};

#[derive(Default)]
pub struct OwnWalker<'a> {
    /// As a trace saves it.
    pub state: &'a mut [f64],
    generator: Option<Xoshiro256Plus>,
    /// Normals are made a few at a time, in vectors. The first so many are left.
    drawn: [f64; 2 * LANES],
    left: usize,
}

impl<'a> OwnWalker<'a> {
    pub fn new(state: &'a mut [f64]) -> Self {
        Self { state, ..Self::default() }
    }

    pub fn seed(&mut self, seed: u64) {
        (self.generator, self.left) = (Some(Xoshiro256Plus::seed_from_u64(seed)), 0);
    }

    pub fn word(&mut self) -> u64 {
        self.generator.as_mut().map_or(0, Rng::next_u64)
    }

    #[inline(always)]
    pub fn normals(&mut self, cpu: Cpu, out: &mut [f64]) {
        for value in out {
            if self.left == 0 {
                self.draw(cpu);
            }
            self.left -= 1;
            *value = self.drawn[self.left];
        }
    }

    #[inline(never)]
    fn draw(&mut self, cpu: Cpu) {
        let drawn = &mut self.drawn;
        if let Some(generator) = &mut self.generator {
            drawn.fill_with(|| f64::from_bits(generator.next_u64()));
        }
        vectorized!(cpu, V => for at in (0..LANES).step_by(V::LANES) {
            let (first, second) = normal_pair(exponential(V::load(drawn, at)), V::load(drawn, LANES + at));
            first.store(drawn, at);
            second.store(drawn, LANES + at);
        });
        self.left = self.drawn.len();
    }
}
