//! One stream of normals for all lanes, drawn a block at a time and used in order.

use crate::base::simd::Cpu;
use crate::base::workspace::Carver;
use crate::passage::lanes::NoiseMark;
use crate::random::generator::Generator;

/// A block has noise for so many steps of every lane, if that fits the first cache.
const STEPS: usize = 16;
const CACHED: usize = 1024;

pub struct Noise<'a> {
    block: &'a mut [f64],
    /// As it is after the block.
    generator: Generator,
}

impl<'a> Noise<'a> {
    /// For steps that take at most `width` normals.
    pub fn carve(carver: &mut Carver<'a>, width: usize) -> Self {
        let length = width.saturating_mul(STEPS).min(CACHED).max(width);
        Self { block: carver.take(&[length]), generator: Generator::default() }
    }

    /// Takes up the stream at a mark.
    pub fn seek(&mut self, cpu: Cpu, mark: &NoiseMark) {
        self.generator = mark.generator;
        self.generator.normals(cpu, self.block);
    }

    /// The next `count` normals. They are the same again until the caller counts them as used.
    #[inline(always)]
    pub fn peek(&mut self, cpu: Cpu, mark: &mut NoiseMark, count: usize) -> &[f64] {
        if mark.used > self.block.len() - count {
            (mark.generator, mark.used) = (self.generator, 0);
            self.generator.normals(cpu, self.block);
        }
        &self.block[mark.used..][..count]
    }
}
