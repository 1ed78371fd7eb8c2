//! The flows of the repeats, summed in batches by their numbers. The scatter of the batches gives the error of any figure
//! that follows from the flows, to first order and with all their covariances.

use super::flows::{FlowSums, Flows, NUDGE};
use crate::base::codec::{Cursor, Persist};
use crate::base::workspace::Carver;
use crate::statistics::pool::standard_error;
use crate::statistics::sums::Sums;

/// With so many an error is good to a fifth. Each takes 4 kB.
pub const BATCHES: usize = 16;

#[derive(Default)]
struct Batch {
    repeats: u64,
    sums: FlowSums,
}

#[derive(Default)]
pub struct Batches<'a> {
    batches: &'a mut [Batch],
}

impl<'a> Batches<'a> {
    pub fn carve(carver: &mut Carver<'a>) -> Self {
        Self { batches: carver.take(&[BATCHES]) }
    }

    pub fn add_repeat(&mut self, number: u64, flows: &FlowSums) {
        let batch = &mut self.batches[(number % BATCHES as u64) as usize];
        batch.repeats.add(&1);
        batch.sums.add(flows);
    }

    pub fn flows(&self, nodes: usize) -> Flows {
        Flows::new(nodes, self.batches.iter().map(|batch| &batch.sums)).completed()
    }

    /// A `figure` of all repeats, and its standard error.
    pub fn estimate(&self, nodes: usize, figure: &dyn Fn(&Flows) -> f64) -> (f64, f64) {
        self.estimate_from(nodes, (0, 1), figure)
    }

    /// The same of the repeats with even numbers, and of those with odd ones.
    pub fn halves(&self, nodes: usize, figure: &dyn Fn(&Flows) -> f64) -> [(f64, f64); 2] {
        [0, 1].map(|first| self.estimate_from(nodes, (first, 2), figure))
    }

    fn estimate_from(
        &self,
        nodes: usize,
        (first, stride): (usize, usize),
        figure: &dyn Fn(&Flows) -> f64,
    ) -> (f64, f64) {
        let batches = self.batches.iter().skip(first).step_by(stride).filter(|batch| batch.repeats > 0);
        let (flows, repeats) = (
            Flows::new(nodes, batches.clone().map(|batch| &batch.sums)),
            batches.clone().map(|batch| batch.repeats as f64).sum::<f64>(),
        );
        let (value, mut squares, mut freedom) = (figure(&flows.clone().completed()), 0.0, 1.0);
        for batch in batches {
            let share = batch.repeats as f64 / repeats;
            let pull = (figure(&flows.nudged_towards(&batch.sums, share).completed()) - value) / NUDGE;
            (squares, freedom) = (squares + pull * pull, freedom - share * share);
        }
        (
            value,
            if freedom > 0.0 && value.is_finite() {
                standard_error(squares / freedom)
            } else {
                f64::INFINITY
            },
        )
    }

    pub fn clear(&mut self) {
        for batch in &mut *self.batches {
            batch.repeats = 0;
            batch.sums.clear();
        }
    }

    pub fn persist(&mut self, nodes: usize, cursor: &mut Cursor) {
        for batch in &mut *self.batches {
            batch.repeats.persist(cursor);
            batch.sums.persist(nodes, cursor);
        }
    }

    pub fn merge(&mut self, nodes: usize, cursor: &mut Cursor) {
        for batch in &mut *self.batches {
            batch.repeats.add(&cursor.read());
            batch.sums.merge(nodes, cursor);
        }
    }
}
