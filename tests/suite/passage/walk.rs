//! A Metropolis walk on the integers, and its exact answers by iterating the equations that define them.
// The studies use only a part.
#![allow(dead_code)]

use super::engines::{Noise, State};

const TOP: usize = 24;

/// A is site 0, and B is from `TOP` up. A leg proposes a jump of up to `reach` sites, and takes longer higher up.
#[derive(Clone, Copy)]
pub struct Walk {
    pub site: usize,
    pub reach: usize,
    /// The energy of the barrier, at three quarters of the way.
    pub barrier: f64,
}

pub struct Exact {
    pub rate: f64,
    pub flux: f64,
    /// That an excursion reaches B, and its mean time if it does.
    pub p: f64,
    pub duration: f64,
    /// The mean time from a leg in A to the next, or to B.
    pub cycle: f64,
}

impl Walk {
    pub const RARE: Self = Self { site: 0, reach: 2, barrier: 14.0 };
    /// Quick to estimate, on four levels or so.
    pub const EASY: Self = Self { barrier: 5.0, ..Self::RARE };

    fn energy(&self, site: usize) -> f64 {
        self.barrier * (1.0 - (site as f64 / (0.75 * TOP as f64) - 1.0).abs())
    }

    fn time(site: usize) -> f64 {
        1.0 + site as f64 / 4.0
    }

    /// Each site that a leg can lead to, with its chance.
    fn jumps(&self, from: usize) -> impl Iterator<Item = (usize, f64)> {
        let (reach, share) = (self.reach as isize, 0.5 / self.reach as f64);
        (-reach..=reach).filter(|&jump| jump != 0).flat_map(move |jump| {
            let to = from.checked_add_signed(jump);
            let accepted = to.map_or(0.0, |to| (self.energy(from) - self.energy(to)).exp().min(1.0));
            [(to.unwrap_or(from), share * accepted), (from, share * (1.0 - accepted))]
        })
    }

    fn mean_after(&self, from: usize, value: impl Fn(usize) -> f64) -> f64 {
        self.jumps(from).map(|(to, chance)| chance * value(to)).sum()
    }

    /// Solves u = source + the mean of u after a leg, for the sites from 1 to below `end`. From there up u is
    /// `beyond`, and at 0 it is 0.
    fn solve(&self, end: usize, beyond: f64, source: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> =
            (0..TOP + self.reach).map(|site| if site >= end { beyond } else { 0.0 }).collect();
        for site in (1..end).cycle().take(4000 * end) {
            values[site] = source(site) + self.mean_after(site, |to| values[to]);
        }
        values
    }

    /// The chance, from each site, of being above `score` or in B before A.
    pub fn passing(&self, score: f64) -> Vec<f64> {
        self.solve((score.min(TOP as f64 - 1.0) as usize) + 1, 1.0, |_| 0.0)
    }

    /// That of an excursion.
    pub fn excursion_passes(&self, score: f64) -> f64 {
        let passing = self.passing(score);
        self.mean_after(0, |to| passing[to]) / self.mean_after(0, |to| f64::from(to > 0))
    }

    pub fn exact(&self) -> Exact {
        let (to_b, time) = (self.passing(f64::INFINITY), self.solve(TOP, 0.0, Self::time));
        let time_to_b = self.solve(TOP, 0.0, |site| Self::time(site) * to_b[site]);
        let [arrivals, tour, reactive_time] =
            [&to_b, &time, &time_to_b].map(|values| self.mean_after(0, |to| values[to]));
        let cycle = Self::time(0) + tour;
        let (rate, p) = (arrivals / cycle, self.excursion_passes(f64::INFINITY));
        Exact { rate, flux: rate / p, p, duration: Self::time(0) + reactive_time / arrivals, cycle }
    }
}

impl State for Walk {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let (from, pick) = (self.site, (noise.uniform() * 2.0 * self.reach as f64) as usize);
        let to =
            if pick < self.reach { from.checked_sub(pick + 1) } else { Some(from + pick + 1 - self.reach) };
        let to = to.filter(|&to| {
            to < from && from <= TOP * 3 / 4 || noise.uniform().ln() < self.energy(from) - self.energy(to)
        });
        self.site = to.unwrap_or(from);
        Self::time(from)
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.site as f64, self.site == 0, self.site >= TOP)
    }

    /// Sites 0 to 3, each alike.
    fn draw_start(&mut self, noise: &mut Noise) {
        self.site = (4.0 * noise.uniform()) as usize;
    }
}
