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

    /// A copy that holds the slots too.
    pub fn share(&self, slots: &mut Slots) -> Self {
        let mut copy = *self;
        copy.slots_mut().for_each(|slot| _ = slots.hold(*slot));
        copy
    }

    pub fn release(&mut self, slots: &mut Slots) {
        self.slots_mut().for_each(|slot| slots.release(slot));
    }

    /// Notes that this is the outcome of a trial of its own.
    pub fn descend(&mut self, trial: u64) {
        self.ancestors.copy_within(..GENERATIONS - 1, 1);
        self.ancestors[0] = trial as u32;
    }
}
