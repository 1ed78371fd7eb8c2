//! Engines whose scores are poor, and which report features.
// The studies use only a part.
#![allow(dead_code)]

use super::engines::{Inertial, Noise, State, ThreeHoles};

/// Puts six useless features after an engine's own: a constant, a copy of its score in other units, a number that is
/// drawn anew at each leg, and three that wander at their own pace.
#[derive(Clone, Copy)]
pub struct Cluttered<S>(pub S, [f64; 4]);

pub const CLUTTER: usize = 6;

impl<S> Cluttered<S> {
    pub fn new(state: S) -> Self {
        Self(state, [0.0; 4])
    }
}

impl<S: State> State for Cluttered<S> {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        for (value, memory) in self.1.iter_mut().zip([0.0, 0.8, 0.98, 0.998]) {
            *value = memory * *value + f64::sqrt(12.0 * (1.0 - memory * memory)) * (noise.uniform() - 0.5);
        }
        self.0.advance(noise)
    }

    fn look(&self) -> (f64, bool, bool) {
        self.0.look()
    }

    fn features(&self, features: &mut [f64]) {
        let Some((own, clutter)) = features.split_last_chunk_mut() else { return };
        self.0.features(own);
        let [a, b, c, d] = self.1;
        *clutter = [7.0, 1e6 + 1e3 * self.0.look().0, a, 1e-9 * b, 300.0 + c, 1e4 * d];
    }

    fn draw_velocities(&mut self, noise: &mut Noise) {
        self.0.draw_velocities(noise);
    }

    fn reverse(&mut self) {
        self.0.reverse();
    }
}

/// The inertial well, with its position and velocity as features.
#[derive(Clone, Copy)]
pub struct Swinging(pub Inertial);

impl State for Swinging {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        self.0.advance(noise)
    }

    fn look(&self) -> (f64, bool, bool) {
        self.0.look()
    }

    fn features(&self, features: &mut [f64]) {
        features.copy_from_slice(&[self.0.x, self.0.v]);
    }

    fn draw_velocities(&mut self, noise: &mut Noise) {
        self.0.draw_velocities(noise);
    }

    fn reverse(&mut self) {
        self.0.reverse();
    }
}

/// The three holes with x as the score, on which the upper channel at first makes no progress.
#[derive(Clone, Copy)]
pub struct Sideways(pub ThreeHoles);

impl State for Sideways {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        self.0.advance(noise)
    }

    fn look(&self) -> (f64, bool, bool) {
        let (_, in_a, in_b) = self.0.look();
        (self.0.0[0], in_a, in_b)
    }

    fn features(&self, features: &mut [f64]) {
        features.copy_from_slice(&self.0.0);
    }
}

/// U = -sin x - sin(2x) / 4, from a minimum until it is 5.5 away. The score is the distance, and the feature the
/// displacement. Both barriers are as high, but the left one is nearer, and so that side is far behind at first.
#[derive(Clone, Copy, Default)]
pub struct Ratchet(pub f64);

impl Ratchet {
    pub const RATE: f64 = 1.094706e-14;
}

impl State for Ratchet {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let minimum = (0.5 * (3f64.sqrt() - 1.0)).acos();
        let (cosine, dt) = ((minimum + self.0).cos(), 0.05);
        self.0 += (cosine + cosine * cosine - 0.5) * dt + f64::sqrt(2.0 * 0.07 * dt) * noise.normal();
        dt
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.0.abs(), self.0.abs() < 0.15, self.0.abs() > 5.5)
    }

    fn features(&self, features: &mut [f64]) {
        features[0] = self.0;
    }
}

/// Twelve walks that each step up one time in four. The score is the highest, and B is where that is at 12.
#[derive(Clone, Copy, Default)]
pub struct Dozen([u8; 12]);

impl Dozen {
    /// For one walk the mean time is 3^13 - 27 legs. A leg takes a time of 12.
    pub const RATE: f64 = 1.0 / 1594296.0;
}

impl State for Dozen {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        for height in &mut self.0 {
            *height = if noise.uniform() < 0.25 { *height + 1 } else { height.saturating_sub(1) };
        }
        12.0
    }

    fn look(&self) -> (f64, bool, bool) {
        let highest = self.0.into_iter().max().unwrap();
        (highest.into(), highest <= 2, highest >= 12)
    }

    fn features(&self, features: &mut [f64]) {
        features.copy_from_slice(&self.0.map(f64::from));
    }
}
