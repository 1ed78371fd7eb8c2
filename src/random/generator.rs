//! Eight xoshiro256+ generators side by side, and a ninth for scalar choices.

use rand_core::SeedableRng;
use rand_xoshiro::Xoshiro256Plus;

use super::normal::{exponential, normal_pair};
use crate::base::codec::record;
use crate::base::simd::native::Baseline;
use crate::base::simd::vector::Tile;
use crate::base::simd::{Cpu, Vector, column, column_mut, vectorized};

/// The same on every processor, so that the numbers are too.
pub const LANES: usize = 8;
/// Normals come in groups of two pairs for each lane.
const GROUP: usize = 4 * LANES;
/// Groups that are drawn before any is transformed: 8 KiB, to stay in the first cache.
const BLOCK: usize = 32;
/// Vectors that are transformed at once. Without vector registers a second one only takes flash.
const TOGETHER: usize = if Baseline::LANES > 1 { 2 } else { 1 };
/// The top bits of a word that serve as signs; the lowest bits of xoshiro256+ are weak.
pub const SIGNS_IN_WORD: usize = 56;

record! {
    /// The default is all zeros, which is no stream: it only fills the workspace until a pass begins.
    #[repr(C)]
    pub struct Generator {
        /// `[word][lane]`.
        pub lanes: [[u64; LANES]; 4],
        pub scalar: [u64; 4],
    }
}

/// One step of xoshiro256+, on the bits of each lane.
#[inline(always)]
fn next_word<V: Vector>([a, b, c, d]: &mut [V; 4]) -> V {
    let (word, shifted) = (a.add_bits(*d), b.shift_left(17));
    *c = c.xor(*a);
    *d = d.xor(*b);
    *b = b.xor(*c);
    *a = a.xor(*d);
    *c = c.xor(shifted);
    *d = d.shift_left(45).or(d.shift_right(19));
    word
}

impl Generator {
    /// One of the 2^64 streams of a seed. They lie 2^192 draws apart in one xoshiro256+ sequence, and
    /// the lanes of each 2^128 apart, so none overlaps another.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut source = Xoshiro256Plus::seed_from_u64(seed);
        // A jump of any distance costs as much as a thousand of the fixed one.
        if stream >= 1024 {
            source.jump_ce(stream / 1024, 202);
        }
        (0..stream % 1024).for_each(|_| source.long_jump());
        let mut next_state = || {
            let bytes = source.state();
            source.jump();
            core::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
        };
        let mut lanes = [[0; LANES]; 4];
        for lane in 0..LANES {
            let state: [u64; 4] = next_state();
            lanes.iter_mut().zip(state).for_each(|(words, word)| words[lane] = word);
        }
        Self { lanes, scalar: next_state() }
    }

    pub fn word(&mut self) -> u64 {
        let mut state = self.scalar.map(f64::from_bits);
        let word = next_word(&mut state);
        self.scalar = state.map(f64::to_bits);
        word.to_bits()
    }

    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform on `0..count`.
    pub fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.word()) * u128::from(count)) >> 64) as u64
    }

    /// Fills `out` with independent standard normals. What is left of the last group is dropped.
    pub fn normals(&mut self, cpu: Cpu, out: &mut [f64]) {
        let (groups, rest) = out.as_chunks_mut();
        self.groups(cpu, groups);
        if !rest.is_empty() {
            let mut last = [[0.0; GROUP]];
            self.groups(cpu, &mut last);
            rest.copy_from_slice(&last[0][..rest.len()]);
        }
    }

    fn groups(&mut self, cpu: Cpu, out: &mut [[f64; GROUP]]) {
        // Three short passes in place, on two vectors at once, keep more of the processor busy than
        // one long chain of dependent operations.
        vectorized!(cpu, V => for block in out.chunks_mut(BLOCK) {
            self.fill::<V>(block.as_flattened_mut().as_chunks_mut().0);
            for group in block.iter_mut() {
                for radial in group[..GROUP / 2].chunks_exact_mut(TOGETHER * V::LANES) {
                    exponential(Tile::<V, TOGETHER>::load(radial, 0)).store(radial, 0);
                }
            }
            for group in block.iter_mut() {
                for at in (0..GROUP / 2).step_by(TOGETHER * V::LANES) {
                    let (first, second) =
                        normal_pair(Tile::<V, TOGETHER>::load(group, at), Tile::load(group, GROUP / 2 + at));
                    first.store(group, at);
                    second.store(group, GROUP / 2 + at);
                }
            }
        })
    }

    /// Fills each row with the bits of the next word of every lane.
    #[inline(always)]
    fn fill<V: Vector>(&mut self, rows: &mut [[f64; LANES]]) {
        for first in (0..LANES).step_by(V::LANES) {
            let mut state = self.state::<V>(first);
            for row in rows.iter_mut() {
                next_word(&mut state).store(row, first);
            }
            self.set_state(first, state);
        }
    }

    #[inline(always)]
    fn state<V: Vector>(&self, first: usize) -> [V; 4] {
        let mut state = [V::splat(0.0); 4];
        for (word, lanes) in state.iter_mut().zip(&self.lanes) {
            *word = V::from_lanes(|lane| f64::from_bits(lanes[first + lane]));
        }
        state
    }

    #[inline(always)]
    fn set_state<V: Vector>(&mut self, first: usize, state: [V; 4]) {
        for (word, lanes) in state.iter().zip(&mut self.lanes) {
            let mut values = [0.0; LANES];
            word.store(&mut values, 0);
            (0..V::LANES).for_each(|lane| lanes[first + lane] = values[lane].to_bits());
        }
    }

    /// Fills each of `rows` rows of `out`, `width` long, by repeating the same row of `source`, `span`
    /// long, with a random sign on every value. Both lengths are multiples of [`LANES`], and there are
    /// at most [`SIGNS_IN_WORD`] rows.
    pub fn signed_copies(
        &mut self,
        cpu: Cpu,
        rows: usize,
        source: (&[f64], usize),
        out: (&mut [f64], usize),
    ) {
        let ((source, span), (out, width)) = (source, out);
        vectorized!(cpu, V => for first in (0..LANES).step_by(V::LANES) {
            let mut state = self.state::<V>(first);
            let (mut signs, mut signs_left, mut from) = (V::splat(0.0), 0, 0);
            for to in (0..width).step_by(LANES) {
                if signs_left < rows {
                    (signs, signs_left) = (next_word(&mut state), SIGNS_IN_WORD);
                }
                let values = column::<V>(source, from + first, span, rows);
                let mut copies = column_mut::<V>(out, to + first, width, rows);
                for row in 0..rows {
                    copies.set(row, values.get(row).flip_sign(signs));
                    signs = signs.shift_left(1);
                }
                signs_left -= rows;
                from = if from + LANES == span { 0 } else { from + LANES };
            }
            self.set_state(first, state);
        })
    }
}

#[cfg(test)]
mod tests {
    use rand_core::Rng;

    use super::*;
    use crate::base::simd::Simd;

    #[test]
    fn lanes_match_rand_xoshiro_bit_for_bit_at_every_level() {
        let levels =
            [Simd::Portable, Simd::Avx2, Simd::Avx512].into_iter().filter_map(|simd| Cpu::new(simd).ok());
        for (cpu, stream) in levels.flat_map(|cpu| [0, 3, 2050].map(|stream| (cpu, stream))) {
            let mut twin = Xoshiro256Plus::seed_from_u64(7);
            (0..stream).for_each(|_| twin.long_jump());
            let mut twins: [_; LANES] = core::array::from_fn(|_| (twin.clone(), twin.jump()).0);
            let mut generator = Generator::new(7, stream);
            for _ in 0..1000 {
                let mut words = [[0.0; LANES]];
                vectorized!(cpu, V => generator.fill::<V>(&mut words));
                assert_eq!(words[0].map(f64::to_bits), twins.each_mut().map(Rng::next_u64));
                assert_eq!(generator.word(), twin.next_u64());
            }
        }
    }

    #[test]
    fn signed_copies_keep_magnitudes_and_are_uncorrelated() {
        const ROWS: usize = 4096;
        let source: [f64; ROWS * LANES] = core::array::from_fn(|index| 1.0 + index as f64);
        let mut out = [0.0; ROWS * LANES * 4];
        let (mut generator, cpu) = (Generator::new(1, 0), Cpu::new(Simd::Auto).unwrap());
        for (source, out) in source.chunks(16 * LANES).zip(out.chunks_mut(64 * LANES)) {
            generator.signed_copies(cpu, 16, (source, LANES), (out, 4 * LANES));
        }
        for (index, value) in out.iter().enumerate() {
            assert_eq!(value.abs(), source[index / (4 * LANES) * LANES + index % LANES]);
        }
        for lag in 1..=64 * LANES {
            let sum: f64 = out.iter().zip(&out[lag..]).map(|(a, b)| (a * b).signum()).sum();
            assert!(sum.abs() < 4.5 * libm::sqrt(out.len() as f64), "lag {lag}");
        }
    }
}
