//! Forward trials and strands in flight, where the run integrates a system itself and needs no walkers for them.
//!
//! `langevin` makes the steps. Here is what must outlast a call. Unlike a walker's piece it is part of a
//! checkpoint, since all lanes draw on one stream of noise and none can be made again by itself.

use super::crew::{Halt, Longest, Work};
use super::dice::Dice;
use super::pieces::{Commons, Rules};
use super::population::Population;
use crate::base::codec::{Cursor, Persist, record};
use crate::base::workspace::Carver;
use crate::random::generator::Generator;
use crate::systems::trace::Shape;

record! {
    pub struct Flight {
        pub trial: u64,
        /// Its place among the parents.
        pub parent: usize,
        /// The beats before its first step.
        pub born: u64,
    }
}

record! {
    pub struct Strand {
        pub index: u64,
        /// Whether it is on an excursion; and the beats before it last left A, or came back.
        pub is_out: bool,
        pub since: u64,
        /// Whether that excursion began within the span, and where, from 0 to 1.
        pub is_counted: bool,
        pub share: f64,
        pub is_hit: bool,
        /// The score above which it becomes a hit, or else is in B.
        pub ceiling: f64,
        /// Its peak, and the first and the last beat that ended there.
        pub peak: f64,
        pub peak_beats: [u64; 2],
    }
}

record! {
    /// A place in a stream of normals.
    pub struct NoiseMark {
        /// As it was before the present block.
        pub generator: Generator,
        pub used: usize,
    }
}

record! {
    pub struct Traffic {
        /// The first so many lanes have a trial, or a strand.
        pub busy: usize,
        /// The jobs that have set out or been carried.
        pub launched: u64,
        /// A beat is one step of every busy lane.
        pub beats: u64,
        pub noise: NoiseMark,
    }
}

pub struct Lanes<'a> {
    pub traffic: Traffic,
    pub flights: &'a mut [Flight],
    pub strands: &'a mut [Strand],
    /// The score at or below which a trial ends, and minus the lowest that it has had.
    pub floors: &'a mut [f64],
    pub depths: &'a mut [f64],
    /// Since the last look for lingering excursions.
    pub score_sums: &'a mut [f64],
    /// Between calls: each lane's state, as a trace saves it.
    pub states: &'a mut [f64],
}

/// All that a spell of work in lanes needs of the crew.
pub struct Shift<'s, 'a> {
    pub rules: Rules<'s>,
    /// The round's random key, and the offset of its systematic resampling.
    pub key: u64,
    pub offset: f64,
    pub lanes: &'s mut Lanes<'a>,
    pub parents: &'s Population<'a>,
    pub commons: &'s mut Commons<'a>,
    pub work: &'s mut Work,
    pub longest: &'s mut Longest,
}

/// How a spell of work in lanes has left the round.
#[derive(PartialEq)]
pub enum Spell {
    Paused,
    Halted(Halt),
    RoundOver,
}

impl<'a> Lanes<'a> {
    /// `None` while measuring.
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, shape: Shape) -> Option<&'a mut Self> {
        let [floors, depths, score_sums, states] =
            [1, 1, 1, shape.state_len()].map(|size| carver.take(&[shape.lanes, size]));
        let (flights, strands) = (carver.take(&[shape.lanes]), carver.take(&[shape.lanes]));
        carver.place(Self {
            traffic: Traffic::default(),
            flights,
            strands,
            floors,
            depths,
            score_sums,
            states,
        })
    }

    /// Empties the lanes for a round with this random `key`.
    pub fn open(&mut self, key: u64) {
        self.traffic = Traffic::default();
        // The jumps of `Generator::new` would take as long as a thousand steps.
        let mut dice = Dice::new(key.rotate_left(32));
        self.traffic.noise.generator.lanes.as_flattened_mut().fill_with(|| dice.word());
        self.score_sums.fill(0.0);
    }

    /// Moves all but the state of the last busy lane to an earlier one, whose job has ended.
    pub fn fill_hole(&mut self, hole: usize) {
        self.traffic.busy -= 1;
        let last = self.traffic.busy;
        (self.flights[hole], self.strands[hole]) = (self.flights[last], self.strands[last]);
        for values in [&mut *self.floors, &mut *self.depths, &mut *self.score_sums] {
            values[hole] = values[last];
        }
    }
}

impl Persist for Lanes<'_> {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.traffic.persist(cursor);
        self.traffic.busy = self.traffic.busy.min(self.flights.len());
        self.flights.persist(cursor);
        self.strands.persist(cursor);
        for values in [&mut *self.floors, &mut *self.depths, &mut *self.score_sums, &mut *self.states] {
            values.persist(cursor);
        }
    }
}
