//! The verdict on made-up repeats, whose true dp/dt is known.

use super::exact_sum::ExactSum;
use super::plateau::{Grid, NODES, Plateau, SUMS, Slope, Slopes};
use super::pool::Moments;
use crate::Simd;
use crate::base::simd::Cpu;
use crate::random::generator::Generator;

const WHOLE: Grid = Grid { first_step: 0, last_step: NODES - 1, fixed: false };

/// Adds repeats until a run with the default goal would stop, and returns their number too. The slope in each
/// interval is that at its middle, as a share of the whole time, with an independent relative `noise`.
fn settle(seed: u64, slope: fn(f64) -> f64, noise: f64) -> (Plateau, u64) {
    let (mut generator, mut sums) = (Generator::new(seed, 0), [ExactSum::default(); SUMS]);
    let (start, mut visit) = (&Moments::default(), Moments::default());
    for repeats in 1.. {
        let (mut normals, mut p) = ([0.0; NODES], [0.0; NODES]);
        generator.normals(Cpu::new(Simd::Portable).unwrap(), &mut normals);
        for node in 1..NODES {
            let time = (node as f64 - 0.5) / (NODES - 1) as f64;
            p[node] = p[node - 1] + slope(time) * libm::exp(0.25 * normals[0] + noise * normals[node]);
        }
        WHOLE.add_repeat(&mut sums, &|step| libm::log(p[step]));
        visit.add_ln(libm::log(p[NODES - 1]));
        if repeats % 20 == 0 {
            let plateau = Slopes { grid: WHOLE, sums: &sums, start, visit: &visit, repeats }.plateau();
            if plateau.is_settled(0.1) {
                return (plateau, repeats);
            }
        }
    }
    unreachable!()
}

#[test]
fn noise_neither_makes_a_plateau_nor_takes_one_away() {
    let level: fn(f64) -> f64 = |t| -libm::expm1(-15.0 * t);
    let rising: fn(f64) -> f64 = |t| -libm::expm1(-2.0 * t);
    let falling: fn(f64) -> f64 = |t| libm::exp(-0.5 * t);
    let peaked: fn(f64) -> f64 = |t| libm::exp(-20.0 * (t - 0.875) * (t - 0.875));
    for (slope, is_rate) in [(level, true), (rising, false), (falling, false), (peaked, false)] {
        for (seed, noise) in (0..20).zip([0.03, 0.2].into_iter().cycle()) {
            assert_eq!(settle(seed, slope, noise).0.is_rate, is_rate, "seed {seed}");
        }
    }
}

#[test]
fn a_run_that_can_show_neither_ends_unresolved() {
    let (plateau, repeats) = settle(1, |_| 1.0, 1.5);
    assert!(
        plateau.slope == Slope::Unresolved && !plateau.is_rate && (400..4000).contains(&repeats),
        "{repeats}"
    );
}
