//! The sums over finished repeats, apart from those of each level.

use crate::base::codec::{Cursor, Persist, record};
use crate::base::workspace::Carver;
use crate::statistics::curve::Point;
use crate::statistics::exact_sum::ExactSum;
use crate::statistics::ledger::Work;
use crate::statistics::plateau;
use crate::statistics::pool::Moments;

record! {
    pub struct Sums {
        pub repeats: u64,
        pub work: Work,
        pub p: Moments,
        /// The probability of visiting B; for a run with the rate.
        pub visit: Moments,
    }
}

#[derive(Default)]
pub struct Totals<'a> {
    pub sums: Sums,
    /// Empty without the rate.
    pub points: &'a mut [Point],
    pub grid: &'a mut [ExactSum],
    /// A bit for each repeat that is in the sums.
    pub finished: &'a mut [u64],
}

impl<'a> Totals<'a> {
    pub fn carve(carver: &mut Carver<'a>, points: usize, repeats: usize) -> Self {
        Self {
            sums: Sums::default(),
            points: carver.take(&[points]),
            grid: carver.take(&[if points > 0 { plateau::SUMS } else { 0 }]),
            finished: carver.take(&[repeats.div_ceil(64)]),
        }
    }

    /// The first repeat from `first` on that is not in the sums.
    pub fn next_unfinished(&self, first: usize) -> usize {
        let mut repeat = first;
        while let Some(word) = self.finished.get(repeat / 64) {
            match (word >> (repeat % 64)).trailing_ones() {
                0 => break,
                run => repeat += run as usize,
            }
        }
        repeat
    }

    pub fn clear(&mut self) {
        self.sums = Sums::default();
        self.points.fill(Point::default());
        self.grid.fill(ExactSum::default());
        self.finished.fill(0);
    }

    /// Adds the sums that `persist` wrote.
    pub fn merge(&mut self, cursor: &mut Cursor) {
        let (sums, other) = (&mut self.sums, cursor.read::<Sums>());
        sums.repeats = sums.repeats.saturating_add(other.repeats);
        sums.work.add(&other.work);
        sums.p.merge(&other.p);
        sums.visit.merge(&other.visit);
        self.points.iter_mut().for_each(|point| point.merge(&cursor.read()));
        self.grid.iter_mut().for_each(|sum| sum.merge(&cursor.read()));
    }
}

impl Persist for Totals<'_> {
    /// All but `finished`, whose length varies.
    fn persist(&mut self, cursor: &mut Cursor) {
        self.sums.persist(cursor);
        self.points.persist(cursor);
        self.grid.persist(cursor);
    }
}
