//! Moves that simulate whole paths from their start.
//!
//! Noise is drawn, mixed, integrated and watched a short stretch at a time, so that all of that happens in
//! the first cache however long the path is.

use super::chains::{Chains, Layout};
use super::ensemble::Ensemble;
use super::fresh::Fresh;
use super::ladder::Ladder;
use super::mixture::Mixture;
use super::moves::{self, Move, Terms};
use super::visits::Visits;
use super::watch::{View, Watch};
use crate::base::error::Result;
use crate::base::workspace::Carver;
use crate::kernels::{crooks_chandler, rows};
use crate::statistics::ledger::Acceptance;
use crate::systems::integrator::{Advance, Integrator, Rung};
use crate::systems::trace::{Trace, copy};

/// The shortest and the longest stretch, and between those the values of noise that one should hold.
const STRETCH_STEPS: (usize, usize) = (8, 32);
const STRETCH_VALUES: usize = 1024;

pub struct Paths<'a> {
    pub integrator: Integrator<'a>,
    pub watch: Watch<'a>,
    /// None or one.
    pub ladder: &'a mut [Ladder<'a>],
    pub(super) trace: Trace<'a>,
    pub(super) stretch: usize,
    pub(super) fresh: Fresh<'a>,
    mixture: Mixture<'a>,
    /// The steps whose noise a shot keeps, for each lane.
    kept: &'a mut [f64],
    /// A row of noise for the step that crosses, and a trial for it.
    pub(super) nudged: &'a mut [f64],
    pub(super) trial: &'a mut [f64],
}

impl<'a> Paths<'a> {
    /// The chains of paths with at most `steps` steps.
    pub fn layout(integrator: &Integrator, steps: usize) -> Layout {
        let shape = integrator.shape;
        Layout { lanes: shape.lanes, rows: steps + 1, dim: shape.dim, state_len: shape.state_len() }
    }

    /// `upper` is the coarsening of the second replica, if there is one.
    #[inline(never)]
    pub fn carve(
        carver: &mut Carver<'a>,
        integrator: Integrator<'a>,
        steps: usize,
        upper: Option<usize>,
        rate: bool,
    ) -> Self {
        let (shape, layout) = (integrator.shape, Self::layout(&integrator, steps));
        let stretch = (STRETCH_VALUES / shape.width()).clamp(STRETCH_STEPS.0, STRETCH_STEPS.1);
        let visits = Visits::carve(carver, shape.lanes, if rate { steps + 1 } else { 0 });
        Self {
            integrator,
            watch: Watch::carve(carver, shape.lanes, visits),
            ladder: carver.take_each(upper.iter().len(), |carver, _| {
                Ladder::carve(
                    carver,
                    shape,
                    Layout { rows: steps / upper.unwrap_or(1) + 1, ..layout },
                    stretch,
                )
            }),
            trace: Trace::carve(carver, shape, stretch),
            stretch,
            fresh: Fresh::carve(carver, shape.lanes, shape.dim, stretch, steps),
            mixture: Mixture::carve(carver, shape.lanes, shape.dim),
            kept: carver.take(&[shape.lanes]),
            nudged: carver.take(&[shape.width()]),
            trial: carver.take(&[shape.width()]),
        }
    }

    /// Moves every chain of a replica, or exchanges them with the next. If it fails, no chain has changed.
    pub fn make(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        kind: Move,
        r: f64,
        terms: Terms,
    ) -> Result<Acceptance> {
        self.prepare_rung(ensemble, replica, terms.end_step)?;
        let acceptance = match kind {
            Move::Exchange => self.exchange(ensemble, replica, terms)?,
            Move::Shoot => self.shoot(ensemble, replica, terms)?,
            Move::Draw | Move::Cc | Move::Shift => {
                self.propose(ensemble, replica, Some(kind), r, terms)?;
                ensemble.accept(
                    replica,
                    (kind != Move::Draw).then_some(terms.level),
                    self.watch.horizon + 1,
                )?
            }
        };
        self.adopt_visits(ensemble);
        Ok(acceptance)
    }

    /// Brings the marks of a replica up to date with a new gate or horizon. If they were kept up to date
    /// with a lower gate, as when `is_climbing`, the paths before their crossings need not be simulated.
    pub fn replay(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        terms: Terms,
        is_climbing: bool,
    ) -> Result<()> {
        if is_climbing && terms.shoots && self.ladder.is_empty() && !self.integrator.is_in_registers {
            self.replay_suffixes(ensemble, terms)?;
        } else {
            self.remark(ensemble, replica, terms)?;
        }
        self.adopt_visits(ensemble);
        if replica == 0 {
            let lost = ensemble.proposal.marks.iter().filter(|mark| !terms.level.admits(mark)).count();
            ensemble.work.replayed = ensemble.work.replayed.saturating_add(ensemble.lanes as u64);
            ensemble.work.lost = ensemble.work.lost.saturating_add(lost as u64);
        }
        Ok(())
    }

    /// Marks a replica's chains anew, from their starts.
    pub(super) fn remark(&mut self, ensemble: &mut Ensemble, replica: usize, terms: Terms) -> Result<()> {
        self.propose(ensemble, replica, None, 0.0, terms)?;
        ensemble.accept(replica, None, 0).map(drop)
    }

    fn adopt_visits(&mut self, ensemble: &Ensemble) {
        if self.watch.notes_visits {
            self.watch.visits.adopt(&ensemble.choice);
        }
    }

    /// Gives the proposal its starts and their noise. A start is redrawn about as often as a CC move of this
    /// `r` forgets the old noise.
    fn propose_starts(&self, ensemble: &mut Ensemble, replica: usize, r: f64) {
        let Ensemble { cpu, ref mut generator, ref replicas, ref mut proposal, .. } = *ensemble;
        let (chains, starts) = (&replicas[replica].chains, self.integrator.start_count() as u64);
        for (new, old) in proposal.marks.iter_mut().zip(&*chains.marks) {
            let redraws = r > 0.0 && starts > 1 && generator.uniform() < r * r;
            new.start = if redraws { generator.below(starts) as usize } else { old.start };
        }
        let (old, new) = (&chains.noise[..chains.width()], &mut proposal.noise[..chains.width()]);
        if r > 0.0 && self.integrator.shape.inertial {
            generator.normals(cpu, new);
            crooks_chandler::update(cpu, r, old, new);
        } else {
            new.copy_from_slice(old);
        }
    }

    /// Fills the proposal's marks: for a move, with new noise; for none, with the chains' own.
    ///
    /// A shot is made here too if integrating its prefix again costs less than lining up the chains.
    pub(super) fn propose(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        kind: Option<Move>,
        r: f64,
        terms: Terms,
    ) -> Result<()> {
        let r = match kind {
            Some(Move::Draw) => 1.0,
            Some(Move::Cc) => r,
            _ => 0.0,
        };
        self.propose_starts(ensemble, replica, r);
        let Ensemble { cpu, lanes, ref mut generator, ref replicas, ref mut proposal, .. } = *ensemble;
        let (rung, chains) = (replicas[replica].rung, &replicas[replica].chains);
        self.watch.begin(terms, replica, rung.coarsening);
        self.watch.joined = lanes;
        let (horizon, width) = (self.watch.horizon, chains.width());
        let frees = kind == Some(Move::Cc) && terms.shoots && terms.level.frees_suffix();
        let mut kept = 0..0;
        match kind {
            Some(Move::Shift) => {
                let by = moves::shift(generator, horizon, !terms.level.frees_suffix()) * width;
                moves::rotate(&chains.noise[width..][..horizon * width], by, &mut proposal.noise[width..]);
            }
            Some(Move::Shoot) => {
                let steps = || chains.marks.iter().map(|mark| mark.prefix(horizon) + 1);
                self.kept.iter_mut().zip(steps()).for_each(|(kept, steps)| *kept = steps as f64);
                kept = steps().min().unwrap_or(0)..steps().max().unwrap_or(0);
            }
            _ => self.mixture.reset(r, frees.then_some(&*chains.marks), horizon),
        }

        self.integrator.begin(
            &mut self.trace,
            proposal.marks.iter().map(|mark| mark.start),
            proposal.noise,
        )?;
        for from in (0..horizon).step_by(self.stretch) {
            let steps = self.stretch.min(horizon - from);
            let rows = (from + 1) * width..(from + 1 + steps) * width;
            let (old, new) = (&chains.noise[rows.clone()], &mut proposal.noise[rows]);
            match kind {
                None | Some(Move::Shift) => {}
                Some(Move::Shoot) if from + steps <= kept.start => new.copy_from_slice(old),
                Some(kind) => {
                    self.fresh.fill(cpu, generator, steps, lanes, new);
                    if kind == Move::Cc {
                        self.mixture.apply(cpu, from, steps, old, new);
                    } else if from < kept.end {
                        rows::splice(cpu, self.kept, from, steps, old, new);
                    }
                }
            }
            let noise = if kind.is_some() { &*new } else { old };
            self.integrator.advance(&mut self.trace, Advance::of_all(rung, steps, lanes), noise, false)?;
            self.watch.observe(cpu, &self.trace, View { from, steps, stride: 1 }, proposal, |lane| {
                if frees {
                    self.mixture.free(lane);
                }
            });
            self.trace.carry(steps, lanes);
        }
        self.watch.finish(&self.trace, proposal);
        Ok(())
    }

    /// Simulates one chain again, into `positions`, `[steps + 1][dim]`, and `orders`. Either may be empty.
    pub fn read_path(
        &mut self,
        chains: &Chains,
        lane: usize,
        steps: usize,
        positions: &mut [f64],
        orders: &mut [f64],
    ) -> Result<()> {
        let dim = chains.layout.dim;
        let noise = |row: usize| &chains.noise[row * chains.width() + lane * dim..][..dim];
        self.integrator.begin(&mut self.trace, [chains.marks[lane].start].into_iter(), noise(0))?;
        for step in 0..=steps {
            if step > 0 {
                let advance = Advance::of_all(Rung::ORIGINAL, 1, 1);
                self.integrator.advance(&mut self.trace, advance, noise(step), false)?;
                self.trace.carry(1, 1);
            }
            if !positions.is_empty() {
                copy(&self.trace.positions[..dim], &mut positions[step * dim..]);
            }
            if !orders.is_empty() {
                orders[step] = self.trace.orders()[0];
            }
        }
        Ok(())
    }
}
