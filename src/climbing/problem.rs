//! What is to be estimated, and how the host brings its system.

use super::ways::Way;
use crate::systems::dynamics::Dynamics;
use crate::systems::system::System;

/// The event "score > target", for a system brought in one of three ways.
pub struct Problem<'a, 'b> {
    pub(crate) way: Way<'a, 'b>,
    pub(crate) target: f64,
    pub(crate) id: u64,
}

impl<'a, 'b> Problem<'a, 'b> {
    /// The probability that the order parameter is above `target` at the end of a path. The run integrates
    /// the paths itself: drive it with [`Run::sample`](crate::Run::sample).
    pub fn paths(system: &'a mut dyn System, dynamics: Dynamics<'b>, target: f64) -> Self {
        Self { way: Way::Paths(system, dynamics), target, id: 0 }
    }

    /// The probability that a function of `steps` x `dim` independent standard normals is above `target`.
    /// A static problem has one step. Drive the run with [`Run::ask`](crate::Run::ask).
    pub fn black_box(dim: usize, steps: usize, target: f64) -> Self {
        Self { way: Way::BlackBox { dim, steps }, target, id: 0 }
    }

    /// The probability that a score is above `target`, under a law that the host samples by its own moves.
    /// Drive the run with [`Run::ask`](crate::Run::ask).
    pub fn own_sampler(target: f64) -> Self {
        Self { way: Way::OwnSampler, target, id: 0 }
    }

    /// Names what the run cannot see of the host's system, so that checkpoints of another are refused.
    pub fn with_id(self, id: u64) -> Self {
        Self { id, ..self }
    }
}
