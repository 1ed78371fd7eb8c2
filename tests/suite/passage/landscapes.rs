//! Engines with wells between A and B: Metropolis walks, whose exact figures come from solving their equations, and a particle.
// The studies use only a part.
#![allow(dead_code)]

use std::f64::consts::PI;

use bifurcation::Umbrella;

use super::engines::{Noise, State};

/// The sites from one extreme of the energy to the next.
pub const WIDTH: usize = 10;

/// Sites in one or two rows, with their energies in k_B T. The score is the column, A is the first, and B is the last.
pub struct Landscape {
    rows: Vec<Vec<f64>>,
    /// The chance of trying the other row: in A, and elsewhere.
    swaps: [f64; 2],
    /// A column with a side door into B, and the chance of taking that.
    door: Option<(usize, f64)>,
}

fn through(extremes: &[f64], width: usize) -> Vec<f64> {
    let rise = |site: usize| (1.0 - (PI * site as f64 / width as f64).cos()) / 2.0;
    let between =
        |pair: &[f64]| (0..width).map(|site| pair[0] + (pair[1] - pair[0]) * rise(site)).collect::<Vec<_>>();
    extremes.windows(2).flat_map(between).chain(extremes.last().copied()).collect()
}

impl Landscape {
    pub fn through(extremes: &[f64]) -> Self {
        Self { rows: vec![through(extremes, WIDTH)], swaps: [0.0; 2], door: None }
    }

    /// Two rows, which mix quickly in A and at this `pace` elsewhere.
    pub fn of_two(extremes: [&[f64]; 2], pace: f64) -> Self {
        Self { rows: extremes.map(|row| through(row, WIDTH)).into(), swaps: [0.2, pace], door: None }
    }

    /// One barrier of 18, with a normal deviate of 2 on each of its 80 sites.
    pub fn rugged(seed: u64) -> Self {
        let (mut row, mut noise) = (through(&[0.0, 18.0, 0.0], 40), Noise::new(seed));
        row[1..].iter_mut().for_each(|energy| *energy += 2.0 * noise.normal());
        Self { rows: vec![row], swaps: [0.0; 2], door: None }
    }

    pub fn with_door(self, column: usize, chance: f64) -> Self {
        Self { door: Some((column, chance)), ..self }
    }

    /// No step leads down from this column.
    pub fn with_valve(mut self, column: usize) -> Self {
        self.rows[0][..column].iter_mut().for_each(|energy| *energy += 1000.0);
        self
    }

    pub fn start(self) -> Site {
        Site { landscape: Box::leak(Box::new(self)), column: 0, row: 0 }
    }

    fn last(&self) -> usize {
        self.rows[0].len() - 1
    }

    /// Where a leg may lead, with its chance. The side door leads to the last column of a row beyond the others.
    fn moves(&self, column: usize, row: usize) -> [((usize, usize), f64); 4] {
        let other = self.rows.len() - 1 - row;
        let accepted = |(to, in_row): (usize, usize), tried: f64| {
            let rise =
                self.rows[in_row].get(to).map_or(f64::INFINITY, |energy| energy - self.rows[row][column]);
            ((to.min(self.last()), in_row), if rise > 0.0 { tried * (-rise).exp() } else { tried })
        };
        let door = self.door.filter(|door| door.0 == column).map_or(0.0, |door| door.1);
        [
            accepted((column.wrapping_sub(1), row), 0.4),
            accepted((column + 1, row), 0.4),
            accepted((column, other), self.swaps[usize::from(column > 0)]),
            ((self.last(), self.rows.len()), door),
        ]
    }

    /// From a site of the first row, until the walk is in B or in one of the `ends`: the mean of the sum of `gain` over its legs.
    /// That is given each leg's target and chance. Sites are eliminated one by one, which never subtracts.
    fn mean_sum(&self, from: usize, ends: &[usize], gain: impl Fn((usize, usize), f64) -> f64) -> f64 {
        let (rows, count) = (self.rows.len(), self.last() * self.rows.len());
        let (mut to, mut sums) = (vec![vec![0.0; count + 1]; count], vec![0.0; count]);
        for site in 0..count {
            let moves = self.moves(site / rows, site % rows);
            let staying = 1.0 - moves.iter().map(|step| step.1).sum::<f64>();
            sums[site] = gain((site / rows, site % rows), staying);
            for ((column, row), chance) in moves {
                to[site][if ends.contains(&column) { count } else { count.min(column * rows + row) }] +=
                    chance;
                sums[site] += gain((column, row), chance);
            }
        }
        for gone in (0..count).filter(|&site| site != from * rows) {
            let mut onward = std::mem::replace(&mut to[gone], vec![0.0; count + 1]);
            onward[gone] = 0.0;
            for site in 0..count {
                let share = std::mem::take(&mut to[site][gone]) / onward.iter().sum::<f64>().max(1e-300);
                to[site].iter_mut().zip(&onward).for_each(|(own, onward)| *own += share * onward);
                sums[site] += share * sums[gone];
            }
        }
        sums[from * rows] / to[from * rows][count]
    }

    /// From a column to B, or to any of the `ends`.
    pub fn mean_time(&self, from: usize, ends: &[usize]) -> f64 {
        self.mean_sum(from, ends, |_, chance| chance)
    }

    /// That a walk from a column comes to the first of the `ends`, before the others and B.
    pub fn chance(&self, from: usize, ends: &[usize]) -> f64 {
        self.mean_sum(from, ends, |(column, _), chance| if column == ends[0] { chance } else { 0.0 })
    }

    pub fn rate(&self) -> f64 {
        1.0 / self.mean_time(0, &[])
    }

    /// The share of the arrivals in B that come through this row; the side door's is the one after the last.
    pub fn share(&self, row: usize) -> f64 {
        self.mean_sum(0, &[], |target, chance| if target == (self.last(), row) { chance } else { 0.0 })
    }

    /// The Boltzmann weight of some columns of the first row.
    pub fn weight(&self, columns: std::ops::Range<usize>) -> f64 {
        self.rows[0][columns].iter().map(|energy| (-energy).exp()).sum()
    }
}

#[derive(Clone, Copy)]
pub struct Site {
    pub landscape: &'static Landscape,
    pub column: usize,
    pub row: usize,
}

impl Site {
    /// The products' labels are far apart, as hashes are.
    pub fn label(row: usize) -> u32 {
        7 + 1_000_000_000 * row as u32
    }

    pub fn with_rate(self) -> (Self, f64) {
        (self, self.landscape.rate())
    }
}

impl State for Site {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let mut pick = noise.uniform();
        for (target, chance) in self.landscape.moves(self.column, self.row.min(self.landscape.rows.len() - 1))
        {
            pick -= chance;
            if pick < 0.0 {
                (self.column, self.row) = target;
                break;
            }
        }
        1.0
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.column as f64, self.column == 0, self.column == self.landscape.last())
    }

    fn product(&self) -> u32 {
        Self::label(self.row)
    }
}

/// A particle of unit mass at k_B T = 1, with wells at 0, 2 and 4 that are joined by half cosines. A leg is three steps of BAOAB.
#[derive(Clone, Copy)]
pub struct Triple {
    /// The energies of the first top, the middle well and the second top. The outer wells have 0.
    pub energies: [f64; 3],
    pub friction: f64,
    x: f64,
    v: f64,
}

impl Triple {
    /// The rates are from 3,000 passages by brute force, and so good to 2%.
    pub const LOW_FRICTION: (Self, f64) = (Self::new([7.0, 1.0, 7.0], 0.03), 1.051e-4);
    pub const MIDDLING_FRICTION: (Self, f64) = (Self::new([7.0, 1.0, 7.0], 0.3), 3.556e-4);
    pub const HIGH_FRICTION: (Self, f64) = (Self::new([7.0, 1.0, 7.0], 10.0), 1.562e-4);
    const STEP: f64 = 0.04;

    pub const fn new(energies: [f64; 3], friction: f64) -> Self {
        Self { energies, friction, x: 0.0, v: 0.0 }
    }

    fn force(&self, umbrella: Option<&Umbrella>) -> f64 {
        let ([first, well, second], x) = (self.energies, self.x);
        let own = match x {
            ..0.0 => first * PI * x,
            4.0.. => second * PI * (x - 4.0),
            _ => [first, first - well, second - well, second][x as usize] * (PI * x).sin(),
        };
        umbrella.map_or(0.0, |umbrella| umbrella.slope(x)) - PI / 2.0 * own
    }

    fn leg(&mut self, umbrella: Option<&Umbrella>, noise: &mut Noise) -> f64 {
        let (half, kept, mut force) =
            (Self::STEP / 2.0, (-self.friction * Self::STEP).exp(), self.force(umbrella));
        for _ in 0..3 {
            self.v += half * force;
            self.x += half * self.v;
            self.v = kept * self.v + (1.0 - kept * kept).sqrt() * noise.normal();
            self.x += half * self.v;
            force = self.force(umbrella);
            self.v += half * force;
        }
        3.0 * Self::STEP
    }
}

impl State for Triple {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        self.leg(None, noise)
    }

    fn advance_under(&mut self, umbrella: &Umbrella, noise: &mut Noise) -> f64 {
        self.leg(Some(umbrella), noise)
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.x, self.x < 0.1, self.x > 3.8)
    }

    fn draw_velocities(&mut self, noise: &mut Noise) {
        self.v = noise.normal();
    }

    fn reverse(&mut self) {
        self.v = -self.v;
    }
}
