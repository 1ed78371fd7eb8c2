//! What a run asks of an engine, and what the engine tells it.

use crate::base::error::{Result, ensure};

pub const LONGEST_LEG: f64 = 1e100;

/// What an engine is to do. Every engine needs the first three. The numbers are the C codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Advance by one leg, with fresh randomness.
    #[default]
    Advance = 0,
    /// Copy the present state to [`Request::slot`]. The report is not read.
    Save = 1,
    /// Go back to the state in [`Request::slot`], and take [`Request::seed`] if the engine can.
    Restore = 2,
    /// Replace the velocities by a draw from their equilibrium law. Only with [`Reversal::Velocities`](crate::Reversal).
    DrawVelocities = 3,
    /// Reverse the velocities. Likewise.
    Reverse = 4,
    /// Take [`Request::seed`], and draw an independent start. Only with the option `draws_starts`.
    DrawStart = 5,
    /// There is nothing for this walker until another has finished. Tell nothing, and ask again later.
    Wait = 6,
}

/// One thing for a walker's engine to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// What to do.
    pub command: Command,
    /// The slot to save to or restore from. All walkers share the slots.
    pub slot: usize,
    /// With a restore or a new start: a seed for the random numbers that follow.
    pub seed: u64,
    /// Whether this is the walker's first seed of a pass. An engine that is slow to seed may take only these.
    pub is_new_pass: bool,
    /// With a restore: whether the legs until the next restore are to be made under the run's
    /// [umbrella](crate::Passage::umbrella). Only with the option `has_umbrella`.
    pub is_under_umbrella: bool,
}

/// The engine's state after a request.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How far the state is on its way to B: any finite number that tends to rise along it.
    pub score: f64,
    /// Whether the state is in A.
    pub in_a: bool,
    /// Whether the state is in B.
    pub in_b: bool,
    /// The time that the leg took. It is read only after [`Command::Advance`].
    pub time: f64,
    /// Which product the state is, by any label of the host's choice. It is read only in B.
    pub product: u32,
    /// In a hop's view: whether the state is in some other node than the hop's own, or is in B against the hop's direction.
    pub(super) is_elsewhere: bool,
}

impl Report {
    /// A report with these fields, and the product 0.
    pub fn new(score: f64, in_a: bool, in_b: bool, time: f64) -> Self {
        Self { score, in_a, in_b, time, product: 0, is_elsewhere: false }
    }

    /// The same report, with the label of its product.
    pub fn with_product(self, product: u32) -> Self {
        Self { product, ..self }
    }

    /// Whether a trajectory that has got here can be taken further.
    pub(super) fn is_open(&self) -> bool {
        !self.in_b || self.is_elsewhere
    }

    /// The score, or infinity in B, which is above every threshold.
    pub(super) fn height(&self) -> f64 {
        if self.in_b { f64::INFINITY } else { self.score }
    }

    pub(super) fn is_between(&self) -> bool {
        !self.in_a && !self.in_b
    }

    pub(super) fn has_valid_time(&self) -> bool {
        (0.0..=LONGEST_LEG).contains(&self.time)
    }

    #[inline]
    pub(super) fn validate(&self, command: Command) -> Result<()> {
        ensure!(
            self.score.is_finite(),
            NotFinite,
            "score = {}: must be finite; the engine may have blown up, so check its time step",
            self.score
        );
        ensure!(
            !(self.in_a && self.in_b),
            Argument,
            "a state with score {} is in both A and B: they must not overlap",
            self.score
        );
        ensure!(
            command != Command::Advance || self.has_valid_time(),
            Argument,
            "time = {}: a leg's time must be from 0 to 1e100",
            self.time
        );
        Ok(())
    }
}
