//! Reading marks off paths as they are simulated, a stretch at a time.

use super::chains::{Chains, Mark};
use super::moves::Terms;
use super::visits::Visits;
use crate::base::simd::Cpu;
use crate::base::workspace::Carver;
use crate::kernels::rows;
use crate::systems::trace::Trace;

/// Rows 0, `stride`, .. `steps` x `stride` of a trace, which are the steps of a path from `from` on.
#[derive(Clone, Copy)]
pub struct View {
    pub from: usize,
    pub steps: usize,
    pub stride: usize,
}

/// Paths join the batch one after another. A path's place in the batch is its slot.
#[derive(Default)]
pub struct Watch<'a> {
    /// The lane of each slot.
    pub lanes: &'a mut [usize],
    pub joined: usize,
    /// The prefix and lane of each chain, after [`Self::sort_by_prefix`].
    pub queue: &'a mut [(usize, usize)],
    pub visits: Visits<'a>,
    peaks: &'a mut [f64],
    sums: &'a mut [f64],
    /// The gate, until the slot has crossed it; then infinity.
    gates: &'a mut [f64],
    gate: f64,
    /// In the replica's own steps.
    pub horizon: usize,
    pub end_step: usize,
    pub notes_visits: bool,
}

impl<'a> Watch<'a> {
    pub fn carve(carver: &mut Carver<'a>, lanes: usize, visits: Visits<'a>) -> Self {
        let [peaks, sums, gates] = [(); 3].map(|()| carver.take(&[lanes]));
        Self {
            lanes: carver.take(&[lanes]),
            queue: carver.take(&[lanes]),
            visits,
            peaks,
            sums,
            gates,
            ..Self::default()
        }
    }

    /// Begins with an empty batch, and the slots in the order of the lanes.
    pub fn begin(&mut self, terms: Terms, replica: usize, coarsening: usize) {
        self.lanes.iter_mut().enumerate().for_each(|(slot, lane)| *lane = slot);
        self.peaks.fill(f64::NEG_INFINITY);
        self.sums.fill(0.0);
        self.gate = if terms.needs_crossings { terms.level.gate } else { f64::MAX };
        self.gates.fill(self.gate);
        self.joined = 0;
        (self.horizon, self.end_step) = (terms.horizon / coarsening, terms.end_step / coarsening);
        self.notes_visits = terms.notes_visits && replica == 0;
        if self.notes_visits {
            self.visits.clear_proposed();
        }
    }

    pub fn sort_by_prefix(&mut self, chains: &Chains) {
        for (lane, (entry, mark)) in self.queue.iter_mut().zip(&*chains.marks).enumerate() {
            *entry = (mark.prefix(self.horizon), lane);
        }
        if cfg!(target_os = "none") {
            // Bare metal has few chains and little flash. No two entries are equal, so any sort agrees.
            for mut place in 1..self.queue.len() {
                while place > 0 && self.queue[place] < self.queue[place - 1] {
                    self.queue.swap(place, place - 1);
                    place -= 1;
                }
            }
        } else {
            self.queue.sort_unstable();
        }
    }

    /// Gives a lane the next slot, and returns that.
    pub fn join(&mut self, lane: usize) -> usize {
        self.lanes[self.joined] = lane;
        self.joined += 1;
        self.joined - 1
    }

    /// Takes in a stretch of the paths that have joined. Calls `crossed` with each lane that first crosses
    /// the gate in it.
    pub fn observe(
        &mut self,
        cpu: Cpu,
        trace: &Trace,
        view: View,
        out: &mut Chains,
        mut crossed: impl FnMut(usize),
    ) {
        let (orders, stride, joined) = (trace.orders(), view.stride * trace.shape.lanes, self.joined);
        let (peaks, gates) = (&mut self.peaks[..joined], &mut self.gates[..joined]);
        rows::fold_peaks(cpu, orders, stride, view.steps + 1, peaks, self.sums);
        rows::for_each_above(cpu, peaks, gates, |slot| {
            if let Some(row) = (0..=view.steps).find(|row| orders[row * stride + slot] > self.gate) {
                let lane = self.lanes[slot];
                out.marks[lane].crossing = view.from + row;
                trace.save(row.saturating_sub(1) * view.stride, slot, out.prefix_end_mut(lane));
                crossed(lane);
            }
        });
        if let Some(row) = self.end_step.checked_sub(view.from).filter(|&row| row <= view.steps) {
            (0..joined).for_each(|slot| out.marks[self.lanes[slot]].end = orders[row * stride + slot]);
        }
        if self.notes_visits {
            for slot in (0..joined).filter(|&slot| peaks[slot] > self.gate) {
                let in_b = (0..=view.steps).map(|row| orders[row * stride + slot] > self.gate);
                self.visits.note(self.lanes[slot], view.from, in_b);
            }
        }
    }

    /// Completes the marks, given a trace with the last states in row 0. A path on which anything was
    /// not finite gets NaN.
    pub fn finish(&self, trace: &Trace, out: &mut Chains) {
        let dim = trace.shape.dim;
        let last = trace.positions[..self.joined * dim].chunks_exact(dim);
        for (slot, position) in last.enumerate() {
            let mark = &mut out.marks[self.lanes[slot]];
            // Adding zero makes -0 and 0, between which a maximum may choose either way, the same.
            mark.peak = self.peaks[slot] + 0.0;
            if !(self.sums[slot].is_finite() && position.iter().all(|x| x.is_finite())) {
                *mark = Mark { start: mark.start, ..Mark::of(f64::NAN) };
            }
            if self.gates[slot] < f64::INFINITY || mark.end.is_nan() {
                mark.crossing = self.horizon;
                out.prefix_end_mut(self.lanes[slot]).fill(0.0);
            }
        }
    }
}
