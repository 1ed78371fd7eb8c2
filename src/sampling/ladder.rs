//! The replica ladder: parallel tempering, with or without marginalization.
//!
//! Replica l has the potential U / a_l, and with marginalization a time step of 2^l dt. The level holds on
//! every replica. Chains keep noise, so an exchange simulates both paths, swaps them, and recovers the noise
//! of each under its new dynamics: a stretch at a time, like any other move.

use super::chains::{Chains, Layout};
use super::ensemble::{Ensemble, Replica};
use super::moves::Terms;
use super::paths::Paths;
use super::visits::Visits;
use super::watch::{View, Watch};
use crate::base::error::Result;
use crate::base::workspace::Carver;
use crate::kernels::density::Path;
use crate::kernels::exchange::{self, Side};
use crate::statistics::ledger::Acceptance;
use crate::systems::integrator::{Advance, Integrator};
use crate::systems::trace::{Shape, Trace};

/// The room that an exchange works in.
#[derive(Default)]
pub struct Ladder<'a> {
    /// The steps of the lower replica in a stretch: an even number.
    pub(super) stretch: usize,
    pub(super) lower: Trace<'a>,
    upper: Trace<'a>,
    /// The upper path with a bridge between its points, for marginalization.
    bridged: Trace<'a>,
    /// What the upper replica is offered. The ensemble's own proposal, and the usual watch, are for the lower.
    proposal: Chains<'a>,
    watch: Watch<'a>,
    /// `[lane][dim]`.
    log_ratios: &'a mut [f64],
}

impl<'a> Ladder<'a> {
    /// `upper` is the layout of the second replica, and `stretch` that of the other moves.
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, shape: Shape, upper: Layout, stretch: usize) -> Self {
        // Three traces must share the first cache.
        let stretch = (stretch / 2).next_multiple_of(2);
        let [lower, upper_trace, bridged] = [(); 3].map(|()| Trace::carve(carver, shape, stretch));
        Self {
            stretch,
            lower,
            upper: upper_trace,
            bridged,
            proposal: Chains::carve(carver, upper),
            watch: Watch::carve(carver, shape.lanes, Visits::default()),
            log_ratios: carver.take(&[shape.width()]),
        }
    }
}

/// Simulates a stretch of a replica's chains, with their forces. The trace holds the stretch before it.
pub(super) fn retrace(
    integrator: &mut Integrator,
    replica: &Replica,
    from: usize,
    steps: usize,
    trace: &mut Trace,
) -> Result<()> {
    let Replica { rung, ref chains, .. } = *replica;
    if from == 0 {
        integrator.begin(trace, chains.marks.iter().map(|mark| mark.start), chains.noise)?;
    }
    let noise = &chains.noise[(from + 1) * chains.width()..];
    integrator.advance(trace, Advance::of_all(rung, steps, chains.layout.lanes), noise, true)
}

fn path<'a>(trace: &'a Trace, steps: usize) -> Path<'a, &'a [f64]> {
    Path { positions: trace.positions, force: trace.forces, stride: trace.shape.width(), steps }
}

impl Paths<'_> {
    /// Fills both proposals and the log ratios for exchanging replicas `lower` and `lower + 1`.
    fn propose_exchange(&mut self, ensemble: &mut Ensemble, lower: usize, terms: Terms) -> Result<()> {
        let Ensemble { cpu, lanes, ref mut generator, ref replicas, ref mut proposal, .. } = *ensemble;
        let Self { integrator, watch, fresh, ladder: [ladder], .. } = self else { return Ok(()) };
        let (low, high, width) = (&replicas[lower], &replicas[lower + 1], proposal.width());
        let halves = high.rung.coarsening / low.rung.coarsening;
        watch.begin(terms, lower, low.rung.coarsening);
        ladder.watch.begin(terms, lower + 1, high.rung.coarsening);
        (watch.joined, ladder.watch.joined) = (lanes, lanes);
        ladder.log_ratios.fill(0.0);
        // Each path takes its start along. Overdamped starts need no noise.
        proposal.marks.copy_from_slice(high.chains.marks);
        ladder.proposal.marks.copy_from_slice(low.chains.marks);
        proposal.noise[..width].fill(0.0);
        ladder.proposal.noise[..width].fill(0.0);

        for from in (0..watch.horizon).step_by(ladder.stretch) {
            let steps = ladder.stretch.min(watch.horizon - from);
            let (upper_from, upper_steps) = (from / halves, steps / halves);
            retrace(integrator, low, from, steps, &mut ladder.lower)?;
            retrace(integrator, high, upper_from, upper_steps, &mut ladder.upper)?;
            let noise = &mut proposal.noise[(from + 1) * width..];
            let (mut offered, mut given) = (&ladder.upper, path(&ladder.lower, steps));
            if halves > 1 {
                let (zeta, step) = (&mut noise[..upper_steps * width], integrator.step(low.rung));
                fresh.fill(cpu, generator, upper_steps, lanes, zeta);
                exchange::bridge(cpu, step, width, ladder.upper.positions, zeta, ladder.bridged.positions);
                integrator.complete_bridge(&mut ladder.bridged, &ladder.upper, upper_steps)?;
                (offered, given) = (&ladder.bridged, given.coarsened());
            }
            let upper_noise = &mut ladder.proposal.noise[(upper_from + 1) * width..];
            exchange::add_log_ratio(
                cpu,
                Side {
                    step: integrator.step(low.rung),
                    held: path(&ladder.lower, steps),
                    offered: path(offered, steps),
                    noise,
                },
                Side {
                    step: integrator.step(high.rung),
                    held: path(&ladder.upper, upper_steps),
                    offered: given,
                    noise: upper_noise,
                },
                ladder.log_ratios,
            );
            // A running maximum does not survive coarsening, so both paths are watched anew.
            watch.observe(cpu, offered, View { from, steps, stride: 1 }, proposal, |_| ());
            let view = View { from: upper_from, steps: upper_steps, stride: halves };
            ladder.watch.observe(cpu, &ladder.lower, view, &mut ladder.proposal, |_| ());
            ladder.lower.carry(steps, lanes);
            ladder.upper.carry(upper_steps, lanes);
        }
        watch.finish(&ladder.upper, proposal);
        ladder.watch.finish(&ladder.lower, &mut ladder.proposal);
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
        self.propose_exchange(ensemble, lower, terms)?;
        let Ensemble { cpu, lanes, generator, replicas, proposal, choice, work, .. } = ensemble;
        let ([ladder], [low, high, ..]) = (&mut *self.ladder, &mut replicas[lower..]) else {
            return Ok(Acceptance::default());
        };
        let dim = self.integrator.shape.dim;
        let accepted = choice.choose(|lane| {
            let log_ratio: f64 = ladder.log_ratios[lane * dim..][..dim].iter().sum();
            work.unstable = work.unstable.saturating_add(log_ratio.is_nan().into());
            let all = [&low.chains, &high.chains, &*proposal, &ladder.proposal];
            generator.uniform() < libm::exp(log_ratio)
                && all.iter().all(|chains| terms.level.admits(&chains.marks[lane]))
        });
        low.chains.adopt(*cpu, proposal, choice, self.watch.horizon + 1);
        high.chains.adopt(*cpu, &ladder.proposal, choice, ladder.watch.horizon + 1);
        Ok(Acceptance { tried: *lanes as u64, accepted })
    }
}
