//! Building a ladder when the host gave none.
//!
//! With s = 1 / sqrt(a), the distance between two replicas is 2 sqrt(I) times their difference in s, where
//! I = sum (b dt)^2 / (eps^2 dt) along a path is the Fisher information of scaling the drift. So s falls in
//! equal steps. For one coordinate in a well I = steps U'' dt / 2, which also shows how much softening keeps
//! a coarse replica stable.

use super::ensemble::{Ensemble, Replica};
use super::ladder::retrace;
use super::paths::Paths;
use crate::base::error::Result;
use crate::systems::integrator::Rung;

/// The distance between neighbouring replicas, in standard deviations of their log density ratio. It gives
/// tempering an acceptance near 0.5.
const SPACING: f64 = 1.0;
/// The hottest replica's barriers are at least the square of this, times the original's.
const SOFTEST: f64 = 0.25;

impl Paths<'_> {
    /// Sets the softenings from the first replica's paths, when a replica without one is first needed.
    pub(super) fn prepare_rung(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        steps: usize,
    ) -> Result<()> {
        let ([ladder], shape) = (&mut *self.ladder, self.integrator.shape) else { return Ok(()) };
        if replica == 0 || ensemble.replicas[replica].rung.softening > 0.0 {
            return Ok(());
        }
        // Summed over the lanes, in a row that no move is using now.
        let information = &mut self.trial[..shape.dim];
        information.fill(0.0);
        for from in (0..steps).step_by(ladder.stretch) {
            let rows = ladder.stretch.min(steps - from);
            retrace(&mut self.integrator, &ensemble.replicas[0], from, rows, &mut ladder.lower)?;
            for (index, force) in ladder.lower.forces[..rows * shape.width()].iter().enumerate() {
                let (drift, kick) = self.integrator.step(Rung::ORIGINAL).at::<f64>(index % shape.dim);
                let square = (drift * force / kick) * (drift * force / kick);
                information[index % shape.dim] +=
                    if square.is_finite() { square / shape.lanes as f64 } else { 0.0 };
            }
            ladder.lower.carry(rows, shape.lanes);
        }
        let (total, largest) = (information.iter().sum(), information.iter().copied().fold(0.0, f64::max));
        let gap =
            (SPACING / (2.0 * libm::sqrt(total))).min((1.0 - SOFTEST) / (ensemble.replicas.len() - 1) as f64);
        for (index, Replica { rung, .. }) in ensemble.replicas.iter_mut().enumerate().skip(1) {
            let (s, stiffness) =
                (1.0 - index as f64 * gap, 2.0 * largest * rung.coarsening as f64 / steps as f64);
            rung.softening = (1.0 / (s * s)).max(stiffness).min(1e60);
        }
        Ok(())
    }
}
