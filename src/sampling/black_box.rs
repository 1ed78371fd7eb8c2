//! Proposals for a host that scores noise vectors itself. The chains' noise is one row, `[chain][steps][dim]`.

use super::ensemble::Draft;
use super::moves::{self, Move};
use crate::kernels::crooks_chandler;

/// Fills the proposal's noise. A shift moves whole steps.
pub fn propose(Draft { cpu, generator, replicas, proposal }: Draft, kind: Move, r: f64, steps: usize) {
    let (old, length) = (&*replicas[0].chains.noise, proposal.layout.dim);
    if kind == Move::Shift {
        for (old, new) in old.chunks_exact(length).zip(proposal.noise.chunks_exact_mut(length)) {
            moves::rotate(old, moves::shift(generator, steps, true) * (length / steps), new);
        }
        return;
    }
    generator.normals(cpu, proposal.noise);
    if kind == Move::Cc {
        crooks_chandler::update(cpu, r, old, proposal.noise);
    }
}
