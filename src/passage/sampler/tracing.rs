//! Tracing a path. With wells it has a segment for each way from one node to a higher one, and leaves out the stays.

use super::state::{PassageSampler, Path};
use crate::base::error::{Result, ensure};
use crate::estimation::FREE_STREAM;
use crate::estimation::sampler::{self, Progress as _};
use crate::passage::driver::Slot;
use crate::passage::progress::Kind;
use crate::passage::reactive_flux::Wanted;
use crate::passage::scheme::END;
use crate::passage::splitting::{Excursion, Tracing};

/// A trace that dies out so many times finds no path.
const TRACES: u64 = 64;

impl PassageSampler<'_> {
    /// Drops any repeat under way, and sets out to find a path, to any product or to the one with this `label`.
    pub fn trace(&mut self, label: Option<u32>) -> Result<()> {
        ensure!(
            self.progress.pilot() != sampler::Pilot::Stalled,
            Order,
            "trace: the pilot has stalled short of B, so there is no path; the run's warning says why"
        );
        ensure!(!self.is_pilot(), Order, "trace: the pilot has not reached B; let the run go on first");
        self.drop_pass();
        self.path = Path { label, traces_left: TRACES, ..Path::default() };
        self.begin_trace();
        Ok(())
    }

    fn begin_trace(&mut self) {
        self.end_pass(Kind::Trace);
        let pass = &mut self.progress.pass;
        pass.traces = pass.traces.wrapping_add(1);
        pass.stream = FREE_STREAM.wrapping_add(pass.traces);
        if let Some(&[_, last]) = self.path.segments.last() {
            self.trace_hop(self.path.node, last);
        }
    }

    /// Goes back to the estimate after a trace, ended or not.
    pub fn leave_trace(&mut self) {
        if matches!(self.progress.pass.kind, Kind::Trace | Kind::Traced) {
            self.drop_pass();
        }
    }

    /// The segment's share of the frames that a whole path may have.
    pub(super) fn tracing_of_segment(&self, whole: Tracing) -> Tracing {
        whole.of_segment(self.path.node, self.progress.pass.nodes.max(1))
    }

    /// What reactive flux is to trace next.
    pub(super) fn wanted_segment(&self) -> Wanted {
        let source = self.path.label.zip(self.scheme()).and_then(|(label, scheme)| scheme.source_of(label));
        Wanted { from: self.path.node, product: self.path.label.map(|label| (source.unwrap_or(0), label)) }
    }

    /// After the last level of a trace that splits.
    pub(super) fn close_climb_of_trace(&mut self) {
        // Only a survivor that has stopped in a well has a state to go on from.
        let (label, has_wells) = (self.path.label, self.progress.is_hopping());
        let goes_on = |survivor: &Excursion| has_wells && survivor.states[0].is_some();
        let is_product =
            |survivor: &Excursion| !goes_on(survivor) && label.is_none_or(|label| survivor.product == label);
        let survivor = match label {
            Some(_) => self.samples.draw_parent(&is_product).or_else(|| self.samples.draw_parent(&goes_on)),
            None => self.samples.draw_parent(&|_| true),
        };
        let segment = survivor.map(|survivor| {
            let ends = survivor.ends.map(|end| self.driver.slots.hold(end));
            (ends, if goes_on(&survivor) { self.path.node + 1 } else { END })
        });
        self.close_segment(segment);
    }

    /// With the ends of the segment, which the path then holds, and the node that it leads to; or with none.
    pub(super) fn close_segment(&mut self, segment: Option<([Slot; 2], usize)>) {
        self.leave_hop();
        let path = &mut self.path;
        match segment {
            Some((ends, node)) => (_, path.node) = (path.segments.push(ends), node),
            None if path.traces_left > 0 => path.traces_left -= 1,
            None => (path.segments, path.node) = (heapless::Vec::new(), END),
        }
        if path.node >= END { self.end_pass(Kind::Traced) } else { self.begin_trace() }
    }
}
