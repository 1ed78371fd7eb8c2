//! What is kept of an excursion: a few of its states, and a few numbers.

use super::slots::{Slot, Slots};
use crate::base::codec::record;

/// The states that an excursion keeps to shoot from both ways.
pub const FRAMES: usize = 4;
/// The levels over which an excursion's descent is known.
pub const GENERATIONS: usize = 8;

record! {
    pub struct Excursion {
        /// For forward shots the first is the state that crossed the last level. For two-way shots each is
        /// drawn from the whole excursion.
        pub frames: [Slot; FRAMES],
        /// While a path is traced: the ends of its two halves, the one that leads back to A first.
        pub ends: [Slot; 2],
        /// The highest score, or infinity if it reached B.
        pub peak: f64,
        /// The time and the legs since its last state in A.
        pub time: f64,
        pub legs: u64,
        /// For each frame, the log of the sum of the weights by which it was drawn.
        pub ln_frame_weights: [f64; FRAMES],
        /// The number of the trial that it descends from, at this level and at each of those before.
        pub ancestors: [u32; GENERATIONS],
        /// Whether it descends from the later half of the time spent in A.
        pub is_late: bool,
    }
}

impl Excursion {
    pub fn slots_mut(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.frames.iter_mut().chain(&mut self.ends)
    }

    /// Takes a hold on each of its slots.
    #[inline]
    pub fn hold(&self, slots: &mut Slots) {
        for slot in self.frames {
            slots.hold(slot);
        }
        for slot in self.ends {
            slots.hold(slot);
        }
    }

    /// A copy that holds the slots too.
    #[inline]
    pub fn share(&self, slots: &mut Slots) -> Self {
        self.hold(slots);
        *self
    }

    #[inline]
    pub fn release(&mut self, slots: &mut Slots) {
        for slot in &mut self.frames {
            slots.release(slot);
        }
        for slot in &mut self.ends {
            slots.release(slot);
        }
    }

    /// A copy, noted as the outcome of a trial of its own. It holds no slots.
    #[inline]
    pub fn child(&self, trial: u64) -> Self {
        let mut ancestors = [trial as u32; GENERATIONS];
        ancestors[1..].copy_from_slice(&self.ancestors[..GENERATIONS - 1]);
        Self { ancestors, ..*self }
    }
}
