//! Redrawing the one step that carries a path over the gate.
//!
//! Where a step is as long as the gap between levels, how far that step overshoots all but decides whether
//! the path makes the next level. A shot from after it could never change that, and a CC move on the whole
//! path changes it slowly. So every shot begins with a few CC moves on that step alone, each accepted if the
//! step still crosses. They cost one step each, and keep the crossing where it is, so they are reversible.

use super::ensemble::{Ensemble, Replica};
use super::moves::Terms;
use super::paths::Paths;
use crate::base::error::Result;
use crate::kernels::crooks_chandler;
use crate::systems::integrator::Advance;
use crate::systems::trace::copy;

/// The r of each try. A step that needed z standard deviations moves best at about 2 / z.
const TRIES: [f64; 8] = [0.5, 0.7, 1.0, 0.5, 0.7, 0.35, 0.9, 0.6];

impl Paths<'_> {
    /// Leaves in `self.nudged` new noise for the first step after each chain's kept prefix.
    pub(super) fn nudge(&mut self, ensemble: &mut Ensemble, replica: usize, terms: Terms) -> Result<()> {
        let Ensemble { cpu, ref mut generator, ref replicas, .. } = *ensemble;
        let (rung, chains, shape) =
            (replicas[replica].rung, &replicas[replica].chains, self.integrator.shape);
        let (dim, gate, horizon) = (shape.dim, terms.level.gate, terms.horizon / rung.coarsening);
        for (lane, mark) in chains.marks.iter().enumerate() {
            self.trace.restore(lane, chains.prefix_end(lane));
            let first = chains.lane(lane, mark.prefix(horizon) + 1).first;
            copy(&chains.noise[first..][..dim], &mut self.nudged[lane * dim..]);
        }
        // With inertia the noise of one step hardly moves the path.
        let tries = if shape.inertial { 1 } else { horizon.div_ceil(8) };
        for r in TRIES.into_iter().take(tries) {
            generator.normals(cpu, self.trial);
            crooks_chandler::update(cpu, r, self.nudged, self.trial);
            self.integrator.advance(
                &mut self.trace,
                Advance::of_all(rung, 1, shape.lanes),
                self.trial,
                false,
            )?;
            let (before, after) = self.trace.orders().split_at(shape.lanes);
            let crosses = before.iter().zip(after).map(|(&before, &after)| (before > gate) | (after > gate));
            if dim == 1 {
                for ((nudged, &trial), crosses) in self.nudged.iter_mut().zip(&*self.trial).zip(crosses) {
                    *nudged = core::hint::select_unpredictable(crosses, trial, *nudged);
                }
            } else {
                for lane in crosses.enumerate().filter_map(|(lane, crosses)| crosses.then_some(lane)) {
                    copy(&self.trial[lane * dim..][..dim], &mut self.nudged[lane * dim..]);
                }
            }
        }
        Ok(())
    }

    /// Puts the nudged noise into the chains, for a shot to keep; a second call takes it out again.
    pub(super) fn swap_nudged(&mut self, ensemble: &mut Ensemble, replica: usize, terms: Terms) {
        let Replica { rung, chains, .. } = &mut ensemble.replicas[replica];
        let horizon = terms.horizon / rung.coarsening;
        for (lane, nudged) in self.nudged.chunks_exact_mut(chains.layout.dim).enumerate() {
            let first = chains.lane(lane, chains.marks[lane].prefix(horizon) + 1).first;
            nudged
                .iter_mut()
                .zip(&mut chains.noise[first..])
                .for_each(|(new, old)| core::mem::swap(new, old));
        }
    }
}
