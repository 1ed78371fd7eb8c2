//! Starting every chain from one path.

use super::chains::Mark;
use super::ensemble::Ensemble;
use super::moves::Terms;
use super::paths::Paths;
use crate::base::error::{Result, ensure, error};

impl Paths<'_> {
    /// Gives every chain of every replica the noise of an overdamped path, `[horizon + 1][dim]`.
    ///
    /// The new chains are built in the spares, which hold nothing between levels, so that a path that is
    /// refused leaves the old ones as they were.
    pub fn seed_from_path(&mut self, ensemble: &mut Ensemble, positions: &[f64], terms: Terms) -> Result<()> {
        let dim = self.integrator.shape.dim;
        let start = self.integrator.find_start(&positions[..dim]).ok_or_else(|| {
            error!(Argument, "path[0] = {}: the path must begin at one of the starts", positions[0])
        })?;
        let mut swapped = 0;
        let outcome = (0..ensemble.replicas.len()).try_for_each(|index| {
            self.prepare_rung(ensemble, index, terms.end_step)?;
            let replica = &mut ensemble.replicas[index];
            let (rung, width) = (replica.rung, replica.spare.width());
            let point = |row: usize| &positions[row * rung.coarsening * dim..][..dim];
            let rows =
                replica.spare.noise.chunks_exact_mut(width).skip(1).take(terms.horizon / rung.coarsening);
            for (row, noise) in rows.enumerate() {
                let (first, others) = noise.split_at_mut(dim);
                self.integrator.noise_between(&mut self.trace, rung, [point(row), point(row + 1)], first)?;
                others.chunks_exact_mut(dim).for_each(|other| other.copy_from_slice(first));
            }
            replica.spare.marks.fill(Mark { start, ..Mark::default() });
            core::mem::swap(&mut replica.chains, &mut replica.spare);
            swapped += 1;
            self.remark(ensemble, index, terms)?;
            let mark = ensemble.replicas[0].chains.marks[0];
            let score = if terms.level.frees_suffix() { mark.peak } else { mark.end };
            let level = terms.level.gate;
            ensure!(
                terms.level.admits(&mark),
                Argument,
                "the path has score {}: must be above threshold = {}",
                score,
                level
            );
            Ok(())
        });
        if outcome.is_err() {
            ensemble.replicas[..swapped]
                .iter_mut()
                .for_each(|replica| core::mem::swap(&mut replica.chains, &mut replica.spare));
        }
        outcome
    }

    /// Replaces the chains that are below the level by copies of those above it.
    pub fn seed_from_chains(&mut self, ensemble: &mut Ensemble, terms: Terms) -> Result<()> {
        (0..ensemble.replicas.len()).try_for_each(|replica| self.remark(ensemble, replica, terms))?;
        let found = ensemble.replicas[0].chains.marks.iter().any(|mark| terms.level.admits(mark));
        ensure!(
            found,
            Argument,
            "threshold = {}: no path that the run holds is above it; supply one",
            terms.level.gate
        );
        ensemble.clear_tallies(&|_| false);
        ensemble.count(&|mark| terms.level.admits(mark), super::ensemble::Half::Middle);
        ensemble.restart_from_survivors();
        Ok(())
    }
}
