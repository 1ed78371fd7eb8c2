//! The replica ladder: parallel tempering, with or without marginalization.
//!
//! Replica l has the potential U / a_l, and with marginalization a time step of 2^l dt. The level holds on
//! every replica. Chains keep noise, so an exchange simulates both paths, swaps them, and recovers the noise
//! of each under its new dynamics.

use super::chains::{Chains, Layout};
use super::ensemble::{Ensemble, Replica};
use super::moves::Terms;
use super::paths::Paths;
use crate::base::error::Result;
use crate::base::workspace::Carver;
use crate::kernels::density::Path;
use crate::kernels::exchange::{self, Side};
use crate::statistics::ledger::Acceptance;
use crate::systems::integrator::{Integrator, Leg, Rung};
use crate::systems::trace::{Shape, Trace};

/// The room that an exchange works in.
#[derive(Default)]
pub struct Ladder<'a> {
    lower: Trace<'a>,
    upper: Trace<'a>,
    /// The upper path with a bridge between its points; unused without marginalization.
    bridged: Trace<'a>,
    /// What the upper replica is offered. The ensemble's own proposal is for the lower.
    proposal: Chains<'a>,
    /// `[lane][dim]`.
    log_ratios: &'a mut [f64],
}

impl<'a> Ladder<'a> {
    /// The second replica has one step for every `coarsening` of the first.
    pub fn carve(carver: &mut Carver<'a>, shape: Shape, layout: Layout, coarsening: usize) -> Self {
        let steps = layout.rows - 1;
        Self {
            lower: Trace::carve(carver, shape, steps),
            upper: Trace::carve(carver, shape, steps / coarsening),
            bridged: Trace::carve(carver, shape, if coarsening > 1 { steps } else { 0 }),
            proposal: Chains::carve(carver, Layout { rows: steps / coarsening + 1, ..layout }),
            log_ratios: carver.take(&[shape.width()]),
        }
    }
}

/// Simulates a replica's chains into a whole trace, for `horizon` of the host's steps.
fn trace_replica(
    integrator: &mut Integrator,
    replica: &Replica,
    horizon: usize,
    trace: &mut Trace,
) -> Result<()> {
    let Replica { rung, ref chains, .. } = *replica;
    integrator.begin(trace, chains.marks.iter().map(|mark| mark.start), chains.noise)?;
    let leg = Leg::of_all(rung, horizon / rung.coarsening, chains.layout.lanes);
    integrator.advance(trace, leg, &chains.noise[chains.width()..], true)
}

fn path<'a>(trace: &'a Trace, steps: usize) -> Path<'a, &'a [f64]> {
    Path { positions: trace.positions, force: trace.forces, stride: trace.shape.width(), steps }
}

/// The distance between neighbouring replicas, in standard deviations of their log density ratio. It gives
/// tempering an acceptance near 0.5.
const SPACING: f64 = 1.0;
/// The hottest replica's barriers are at least the square of this, times the original's.
const SOFTEST: f64 = 0.25;

impl Paths<'_> {
    /// Builds the ladder, if the host gave none, when a replica above the first is first needed.
    ///
    /// With s = 1 / sqrt(a), the distance between two replicas is 2 sqrt(I) times their difference in s, where
    /// I = sum (b dt)^2 / (eps^2 dt) along a path is the Fisher information of scaling the drift. So s falls in
    /// equal steps. For one coordinate in a well I = steps U'' dt / 2, which also shows how much softening
    /// keeps a coarse replica stable.
    pub(super) fn prepare_rung(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        steps: usize,
    ) -> Result<()> {
        let [ladder] = self.ladder else { return Ok(()) };
        if replica == 0 || ensemble.replicas[replica].rung.softening > 0.0 {
            return Ok(());
        }
        trace_replica(&mut self.integrator, &ensemble.replicas[0], steps, &mut ladder.lower)?;
        let (step, shape) = (self.integrator.step(Rung::ORIGINAL), self.integrator.shape);
        let (mut total, mut largest) = (0.0, 0.0f64);
        for coordinate in 0..shape.dim {
            let (drift, kick) = step.at::<f64>(coordinate);
            let forces =
                ladder.lower.forces[..steps * shape.width()].iter().skip(coordinate).step_by(shape.dim);
            let squares = forces
                .map(|force| (drift * force / kick) * (drift * force / kick))
                .filter(|square| square.is_finite());
            let information = squares.sum::<f64>() / shape.lanes as f64;
            (total, largest) = (total + information, largest.max(information));
        }
        let gap =
            (SPACING / (2.0 * libm::sqrt(total))).min((1.0 - SOFTEST) / (ensemble.replicas.len() - 1) as f64);
        for (index, Replica { rung, .. }) in ensemble.replicas.iter_mut().enumerate().skip(1) {
            let (s, stiffness) =
                (1.0 - index as f64 * gap, 2.0 * largest * rung.coarsening as f64 / steps as f64);
            rung.softening = (1.0 / (s * s)).max(stiffness).min(1e60);
        }
        Ok(())
    }

    /// Proposes to exchange replicas `lower` and `lower + 1` in every lane.
    pub(super) fn exchange(
        &mut self,
        ensemble: &mut Ensemble,
        lower: usize,
        terms: Terms,
    ) -> Result<Acceptance> {
        self.prepare_rung(ensemble, lower + 1, terms.end_step)?;
        let Ensemble {
            cpu,
            lanes,
            ref mut generator,
            ref mut replicas,
            ref mut proposal,
            ref mut choice,
            ref mut work,
            ..
        } = *ensemble;
        let (Self { integrator, watch, fresh, stretch, ladder: [ladder], .. }, Some([low, high])) =
            (self, replicas.get_mut(lower..lower + 2))
        else {
            return Ok(Acceptance::default());
        };
        trace_replica(integrator, low, terms.horizon, &mut ladder.lower)?;
        trace_replica(integrator, high, terms.horizon, &mut ladder.upper)?;
        let (steps, upper_steps, width) =
            (terms.horizon / low.rung.coarsening, terms.horizon / high.rung.coarsening, proposal.width());

        let (mut offered, mut given) = (&ladder.upper, path(&ladder.lower, steps));
        if upper_steps < steps {
            let noise = &mut proposal.noise[..upper_steps * width];
            for rows in noise.chunks_mut(*stretch * width) {
                fresh.fill(cpu, generator, rows.len() / width, lanes, rows);
            }
            exchange::bridge(
                cpu,
                integrator.step(low.rung),
                width,
                ladder.upper.positions,
                noise,
                ladder.bridged.positions,
            );
            integrator.complete_bridge(&mut ladder.bridged, &ladder.upper, upper_steps)?;
            (offered, given) = (&ladder.bridged, given.coarsened());
        }
        let [low_noise, high_noise] = [&mut *proposal.noise, &mut *ladder.proposal.noise].map(|noise| {
            noise[..width].fill(0.0);
            &mut noise[width..]
        });
        exchange::log_ratio(
            cpu,
            Side {
                step: integrator.step(low.rung),
                held: path(&ladder.lower, steps),
                offered: path(offered, steps),
                noise: low_noise,
            },
            Side {
                step: integrator.step(high.rung),
                held: path(&ladder.upper, upper_steps),
                offered: given,
                noise: high_noise,
            },
            ladder.log_ratios,
        );

        // A running maximum does not survive coarsening, so the level is tested on both.
        watch.begin(terms, lower + 1, high.rung.coarsening);
        watch.read(cpu, &ladder.lower, steps / upper_steps, &mut ladder.proposal);
        watch.begin(terms, lower, low.rung.coarsening);
        watch.read(cpu, offered, 1, proposal);
        let dim = integrator.shape.dim;
        let accepted = choice.choose(|lane| {
            (proposal.marks[lane].start, ladder.proposal.marks[lane].start) =
                (high.chains.marks[lane].start, low.chains.marks[lane].start);
            let marks =
                [&low.chains, &high.chains, &*proposal, &ladder.proposal].map(|chains| chains.marks[lane]);
            let log_ratio: f64 = ladder.log_ratios[lane * dim..][..dim].iter().sum();
            work.unstable = work.unstable.saturating_add(log_ratio.is_nan().into());
            generator.uniform() < libm::exp(log_ratio) && marks.iter().all(|mark| terms.level.admits(mark))
        });
        low.chains.adopt(cpu, proposal, choice, steps + 1);
        high.chains.adopt(cpu, &ladder.proposal, choice, upper_steps + 1);
        Ok(Acceptance { tried: lanes as u64, accepted })
    }
}
