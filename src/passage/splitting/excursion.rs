//! What is kept of an excursion: a few of its states, and a few numbers.

use crate::base::codec::record;
use crate::passage::driver::{Slot, Slots};

/// The most states that a method keeps of an excursion.
pub const STATES: usize = 4;
/// The levels over which an excursion's ancestors are known.
pub const GENERATIONS: usize = 8;

record! {
    pub struct Excursion {
        /// Those to go on from: the one that crossed the last threshold, or the frames of two-way shots.
        pub states: [Slot; STATES],
        /// While a path is traced: the ends of its two halves, the one that leads back to A first.
        pub ends: [Slot; 2],
        /// The highest score, or infinity if it reached B.
        pub peak: f64,
        /// The time and the legs since its last state in A.
        pub time: f64,
        pub legs: u64,
        /// For each frame, the log of the sum of the weights by which it was drawn.
        pub ln_frame_weights: [f64; STATES],
        /// The number of the trial that it descends from, at this level and at each of those before.
        pub ancestors: [u32; GENERATIONS],
        /// Whether it descends from the later half of the time spent in A.
        pub is_late: bool,
        /// If it has reached B.
        pub product: u32 = since 2,
    }
}

impl Excursion {
    pub fn slots_mut(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.states.iter_mut().chain(&mut self.ends)
    }

    /// A copy that holds the slots too.
    #[inline]
    pub fn share(&self, slots: &mut Slots) -> Self {
        self.states.into_iter().for_each(|slot| _ = slots.hold(slot));
        self.ends.into_iter().for_each(|slot| _ = slots.hold(slot));
        *self
    }

    #[inline]
    pub fn release(&mut self, slots: &mut Slots) {
        for slot in &mut self.states {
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
