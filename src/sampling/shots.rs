//! Moves that simulate only what follows each path's kept prefix.
//!
//! Chains join the batch in the order of their crossings, each at its own step, so no force is computed for
//! a prefix. Their noise is packed in the proposal's buffer, stretch after stretch, in that order.

use super::ensemble::Ensemble;
use super::moves::{Move, Terms};
use super::paths::Paths;
use super::watch::View;
use crate::base::error::Result;
use crate::kernels::rows::{Lane, copy_lane};
use crate::random::generator::LANES;
use crate::statistics::ledger::Acceptance;
use crate::systems::integrator::Advance;

/// A stretch of steps, and the slots that have joined by its end.
#[derive(Clone, Copy, Default)]
struct Segment {
    from: usize,
    steps: usize,
    joined: usize,
    /// Its noise is `[steps][slots][dim]` from this offset, with the slots rounded up to whole vectors.
    slots: usize,
    offset: usize,
}

impl Paths<'_> {
    fn next_segment(&self, last: Segment) -> Option<Segment> {
        let (queue, horizon) = (&*self.watch.queue, self.watch.horizon);
        let from = if last.joined == 0 { queue[0].0 } else { last.from + last.steps };
        let steps = (horizon - from).min(self.stretch);
        let joined = last.joined
            + queue[last.joined..].iter().take_while(|(prefix, _)| *prefix < from + steps).count();
        let (slots, offset) = (
            joined.next_multiple_of(LANES).min(queue.len()),
            last.offset + last.steps * last.slots * self.integrator.shape.dim,
        );
        (steps > 0).then_some(Segment { from, steps, joined, slots, offset })
    }

    /// Where a slot's noise in a segment lies, in the packed buffer and in the chains'; and its steps.
    fn places(&self, segment: Segment, slot: usize) -> (Lane, Lane, usize) {
        let ((prefix, lane), shape) = (self.watch.queue[slot], self.integrator.shape);
        let (skipped, stride) = (prefix.saturating_sub(segment.from), segment.slots * shape.dim);
        let packed = Lane { first: segment.offset + skipped * stride + slot * shape.dim, stride };
        let own = Lane {
            first: (segment.from + skipped + 1) * shape.width() + lane * shape.dim,
            stride: shape.width(),
        };
        (packed, own, segment.steps - skipped)
    }

    /// Fills the proposal's marks by simulating from each prefix, with new noise or the chains' own.
    fn simulate_suffixes(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        terms: Terms,
        is_shot: bool,
    ) -> Result<()> {
        let Ensemble { cpu, ref mut generator, ref replicas, ref mut proposal, .. } = *ensemble;
        let (rung, chains) = (replicas[replica].rung, &replicas[replica].chains);
        let dim = chains.layout.dim;
        self.watch.begin(terms, replica, rung.coarsening);
        self.watch.sort_by_prefix(chains);
        proposal.marks.copy_from_slice(chains.marks);

        let mut segment = Segment::default();
        while let Some(next) = self.next_segment(segment) {
            let Segment { from, steps, joined, slots, offset } = next;
            if is_shot {
                self.fresh.fill(
                    cpu,
                    generator,
                    steps,
                    slots,
                    &mut proposal.noise[offset..][..steps * slots * dim],
                );
            } else {
                for (packed, own, steps) in (0..joined).map(|slot| self.places(next, slot)) {
                    copy_lane(steps, dim, (chains.noise, own), (proposal.noise, packed));
                }
            }
            let mut row = 0;
            while row < steps {
                let waiting = |paths: &Self| paths.watch.queue[..joined].get(paths.watch.joined).copied();
                while let Some((_, lane)) = waiting(self).filter(|&(prefix, _)| prefix <= from + row) {
                    let slot = self.watch.join(lane);
                    self.trace.restore_through(row, slot, chains.prefix_end(lane));
                    if is_shot {
                        let (packed, own, _) = self.places(next, slot);
                        copy_lane(1, dim, (chains.noise, own), (proposal.noise, packed));
                    }
                }
                let until = waiting(self).map_or(steps, |(prefix, _)| prefix - from);
                let advance =
                    Advance { rung, row, steps: until - row, lanes: self.watch.joined, noise_lanes: slots };
                self.integrator.advance(
                    &mut self.trace,
                    advance,
                    &proposal.noise[offset + row * slots * dim..],
                    false,
                )?;
                row = until;
            }
            self.watch.observe(cpu, &self.trace, View { from, steps, stride: 1 }, proposal, |_| ());
            self.trace.carry(steps, joined);
            segment = next;
        }
        self.watch.finish(&self.trace, proposal);
        // The end value of a path whose prefix reaches past it has not changed.
        for (new, old) in proposal.marks.iter_mut().zip(&*chains.marks) {
            if old.prefix(self.watch.horizon) > self.watch.end_step && !new.end.is_nan() {
                new.end = old.end;
            }
        }
        Ok(())
    }

    pub(super) fn replay_suffixes(&mut self, ensemble: &mut Ensemble, terms: Terms) -> Result<()> {
        self.simulate_suffixes(ensemble, 0, terms, false)?;
        ensemble.accept(0, None, 0).map(drop)
    }

    /// Forward shooting. The crossing is a stopping time, so the noise after it can be drawn anew.
    pub(super) fn shoot(
        &mut self,
        ensemble: &mut Ensemble,
        replica: usize,
        terms: Terms,
    ) -> Result<Acceptance> {
        self.nudge(ensemble, replica, terms)?;
        self.swap_nudged(ensemble, replica, terms);
        let is_whole = self.integrator.is_in_registers;
        let outcome = match is_whole {
            true => self.propose(ensemble, replica, Some(Move::Shoot), 0.0, terms),
            false => self.simulate_suffixes(ensemble, replica, terms, true),
        };
        self.swap_nudged(ensemble, replica, terms);
        outcome?;
        // A chain that is not above the level has no prefix to shoot from.
        for (new, old) in ensemble.proposal.marks.iter_mut().zip(&*ensemble.replicas[replica].chains.marks) {
            if !terms.level.admits(old) {
                (new.peak, new.end) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            }
        }
        if is_whole {
            return ensemble.accept(replica, Some(terms.level), self.watch.horizon + 1);
        }
        let acceptance = ensemble.accept(replica, Some(terms.level), 0)?;
        let (noise, mut segment) = (&mut *ensemble.replicas[replica].chains.noise, Segment::default());
        while let Some(next) = self.next_segment(segment) {
            for slot in (0..next.joined).filter(|&slot| ensemble.choice.has(self.watch.queue[slot].1)) {
                let (packed, own, steps) = self.places(next, slot);
                copy_lane(steps, self.integrator.shape.dim, (ensemble.proposal.noise, packed), (noise, own));
            }
            segment = next;
        }
        Ok(acceptance)
    }
}
