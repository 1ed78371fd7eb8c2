//! Problems with several routes and exact answers, shared by the tests and the measurements.
#![allow(dead_code)]

use bifurcation::{Batch, Dynamics, Noise, Options, Problem, Run, System};

use crate::cases::with_run;

/// U = -sin x - sin(2x) / 4, beside harmonic wells that have nothing to do with it. The order parameter is the
/// distance from a minimum, which rises far more easily to the right, though the barriers are equal.
pub struct Ratchet {
    pub dim: usize,
    pub kt: f64,
    /// The chances of being over 5 away at time 30, after 150 steps: to the left and to the right. By quadrature.
    pub parts: [f64; 2],
}

pub const RATCHET: Ratchet = Ratchet { dim: 1, kt: 0.07, parts: [1.7206e-13, 1.3218e-13] };
/// Where cos x = (sqrt(3) - 1) / 2.
pub const RATCHET_MINIMUM: f64 = 1.196_061_894_086_156_7;

/// To 1e-8 for |x| < 12, by a series and four doublings of the angle. It takes a fraction of the time of libm's.
fn cosine(x: f64) -> f64 {
    let square = x * x / 256.0;
    let series =
        [132.0, 90.0, 56.0, 30.0, 12.0, 2.0].iter().fold(1.0, |sum, by| 1.0 - sum * square * (1.0 / by));
    (0..4).fold(series, |half, _| 2.0 * half * half - 1.0)
}

impl System for Ratchet {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        batch.forces.iter_mut().zip(batch.positions).for_each(|(force, x)| *force = -x);
        for (index, order) in batch.orders.iter_mut().enumerate() {
            let x = batch.positions[index * self.dim];
            let cosine = cosine(x);
            (batch.forces[index * self.dim], *order) =
                (cosine + cosine * cosine - 0.5, (x - RATCHET_MINIMUM).abs());
        }
        Ok(())
    }
}

impl Ratchet {
    pub fn p(&self) -> f64 {
        self.parts[0] + self.parts[1]
    }

    pub fn with_run<T>(mut self, options: &Options, work: impl FnOnce(&mut Run) -> T) -> T {
        let mut start = vec![0.0; self.dim];
        start[0] = RATCHET_MINIMUM;
        let dynamics = Dynamics::new(30.0, 150, Noise::Kt(self.kt), &start);
        with_run(Problem::paths(&mut self, dynamics, 5.0), options, work)
    }
}

/// Its main route, z1 > 4, gives no sign until z1 > 3.9. The other has 2.9e-7.
pub fn misleading(z: &[f64]) -> f64 {
    (z[0] - 5.0).max(100.0 * (z[1] - 4.0))
}
pub const MISLEADING: f64 = 3.195788e-5;

/// Above 0 where z0 > 6 or z1 > 6, equally often. But it rises so late with z1 that at z0 = 4.4, that route has only
/// 1 in 280 of the samples.
pub fn lopsided(z: &[f64]) -> f64 {
    z[0].max(0.8 * z[1].min(5.5) + 3.2 * (z[1] - 5.5).max(0.0)) - 6.0
}

pub fn largest(z: &[f64]) -> f64 {
    z.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}
