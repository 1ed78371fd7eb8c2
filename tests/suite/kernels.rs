//! Each stateless kernel against a plain scalar twin, on random sizes and alignments, at every SIMD level.

use std::f64::consts::TAU;

use bifurcation::{ErrorKind, Generator, Kernels, Polynomial, Sde, Simd};

use crate::cases::normal_tail;
use crate::support::{Dice, all_kernels, assert_refused};

/// The paper's formulas, one lane at a time.
#[derive(Clone)]
pub struct Twin {
    pub potential: Vec<f64>,
    pub friction: f64,
    pub eps: f64,
    pub dt: f64,
}

impl Twin {
    fn random(dice: &mut Dice) -> Self {
        let potential = (0..1 + dice.below(7))
            .map(|power| dice.between(-0.5, 0.5) / (1 + power * power) as f64)
            .collect();
        Self {
            potential,
            friction: dice.between(0.5, 2.0),
            eps: dice.between(0.1, 0.6),
            dt: dice.between(0.001, 0.01),
        }
    }

    fn force(&self, x: f64) -> f64 {
        -self
            .potential
            .iter()
            .enumerate()
            .skip(1)
            .map(|(power, c)| power as f64 * c * x.powi(power as i32 - 1))
            .sum::<f64>()
    }

    fn step(&self, x: f64, z: f64) -> f64 {
        x + self.force(x) / self.friction * self.dt + self.eps * self.dt.sqrt() * z
    }

    /// `[steps + 1][lanes]`.
    pub fn paths(&self, starts: &[f64], noise: &[f64]) -> Vec<f64> {
        let mut paths = starts.to_vec();
        noise.iter().enumerate().for_each(|(index, &z)| paths.push(self.step(paths[index], z)));
        paths
    }

    fn ln_f(&self, path: &[f64]) -> f64 {
        let variance = self.eps * self.eps * self.dt;
        path.windows(2)
            .map(|x| -(x[1] - self.step(x[0], 0.0)).powi(2) / (2.0 * variance) - 0.5 * (TAU * variance).ln())
            .sum()
    }

    /// The log density of the odd points under the bridge, less its constant.
    pub fn ln_q(&self, path: &[f64]) -> f64 {
        path.windows(3)
            .step_by(2)
            .map(|x| -(x[1] - 0.5 * (x[0] + x[2])).powi(2) / (self.eps * self.eps * self.dt))
            .sum()
    }

    pub fn with_sde<T>(&self, work: impl FnOnce(&Sde) -> T) -> T {
        work(&Sde::new(&Polynomial::new(&self.potential).unwrap(), self.friction, self.eps, self.dt).unwrap())
    }
}

pub fn lane(buffer: &[f64], lanes: usize, lane: usize) -> Vec<f64> {
    buffer[lane..].iter().step_by(lanes).copied().collect()
}

pub fn even_rows(buffer: &[f64], lanes: usize) -> Vec<f64> {
    buffer.chunks(lanes).step_by(2).flatten().copied().collect()
}

/// Runs a kernel on a copy of `initial` at each level and at a random alignment. All must give the same bits,
/// near `expected`, and write nothing outside.
#[track_caller]
fn check(dice: &mut Dice, initial: &[f64], expected: &[f64], kernel: impl Fn(Kernels, &mut [f64])) {
    let mut first: Option<Vec<f64>> = None;
    for kernels in all_kernels() {
        let (offset, mut memory) = (dice.below(8), vec![7.0; expected.len() + 16]);
        let span = offset..offset + expected.len();
        memory[offset..][..initial.len()].copy_from_slice(initial);
        kernel(kernels, &mut memory[span.clone()]);
        let got: Vec<f64> = memory.drain(span).collect();
        assert_eq!(memory, [7.0; 16]);
        got.iter().zip(expected).for_each(|(got, expected)| {
            assert!((got - expected).abs() <= 1e-9 * (1.0 + expected.abs()), "{got} {expected}")
        });
        assert_eq!(first.get_or_insert_with(|| got.clone()), &got);
    }
}

/// Dynamics, lanes, noise and the paths that it drives, for an even number of steps.
fn for_random_paths(mut test: impl FnMut(&mut Dice, &Twin, usize, &[f64], &[f64])) {
    for seed in 0..200 {
        let dice = &mut Dice::new(seed);
        let (twin, lanes, steps) = (Twin::random(dice), 1 + dice.below(75), 2 * dice.below(12));
        let (starts, noise) =
            ((0..lanes).map(|_| dice.between(-1.0, 1.0)).collect::<Vec<_>>(), dice.normals(lanes * steps));
        test(dice, &twin, lanes, &noise, &twin.paths(&starts, &noise));
    }
}

#[test]
fn the_step_matches_its_twin_with_own_and_given_forces() {
    for_random_paths(|dice, twin, _, noise, paths| {
        let (x, expected) = (&paths[..noise.len()], &paths[paths.len() - noise.len()..]);
        let forces: Vec<f64> = x.iter().map(|&x| twin.force(x)).collect();
        twin.with_sde(|sde| {
            check(dice, &[], expected, |kernels, out| kernels.sde_step(sde, x, None, noise, out).unwrap())
        });
        let flat = Twin { potential: vec![0.0], ..twin.clone() };
        flat.with_sde(|sde| {
            check(dice, &[], expected, |kernels, out| {
                kernels.sde_step(sde, x, Some(&forces), noise, out).unwrap()
            })
        });
    });
}

#[test]
fn noise_path_and_density_match_their_twins() {
    for_random_paths(|dice, twin, lanes, noise, paths| {
        let densities: Vec<f64> = (0..lanes).map(|index| twin.ln_f(&lane(paths, lanes, index))).collect();
        twin.with_sde(|sde| {
            check(dice, &paths[..lanes], paths, |kernels, out| {
                kernels.sde_path(sde, lanes, noise, out).unwrap()
            });
            check(dice, &[], noise, |kernels, out| kernels.path_noise(sde, lanes, paths, out).unwrap());
            check(dice, &[], &densities, |kernels, out| kernels.path_log_density(sde, paths, out).unwrap());
        });
    });
}

#[test]
fn the_cc_update_matches_its_twin() {
    for_random_paths(|dice, _, _, noise, _| {
        let (r, fresh) = (dice.between(0.0, 1.0), dice.normals(noise.len()));
        let expected: Vec<f64> =
            noise.iter().zip(&fresh).map(|(z, fresh)| (1.0 - r * r).sqrt() * z + r * fresh).collect();
        check(dice, &fresh, &expected, |kernels, out| kernels.cc_update(r, noise, out).unwrap());
    });
}

#[test]
fn the_tempering_ratio_matches_the_densities_and_reverses() {
    for_random_paths(|dice, lower, lanes, noise, x| {
        let upper = Twin { friction: 1.7 * lower.friction, ..lower.clone() };
        let y = upper.paths(&x[..lanes], &dice.normals(noise.len()));
        let ratio = |index| {
            let (x, y) = (lane(x, lanes, index), lane(&y, lanes, index));
            lower.ln_f(&y) + upper.ln_f(&x) - lower.ln_f(&x) - upper.ln_f(&y)
        };
        let (forward, reverse): (Vec<f64>, Vec<f64>) =
            (0..lanes).map(|index| (ratio(index), -ratio(index))).unzip();
        lower.with_sde(|lower| {
            upper.with_sde(|upper| {
                check(dice, &[], &forward, |kernels, out| {
                    kernels.exchange_log_ratio((lower, x), (upper, &y), None, out).unwrap()
                });
                check(dice, &[], &reverse, |kernels, out| {
                    kernels.exchange_log_ratio((lower, &y), (upper, x), None, out).unwrap()
                });
            })
        });
    });
}

#[test]
fn the_bridge_and_the_marginalization_ratio_match_the_densities_and_reverse() {
    for_random_paths(|dice, lower, lanes, noise, x| {
        let upper = Twin { friction: 1.4 * lower.friction, dt: 2.0 * lower.dt, ..lower.clone() };
        let (y, zeta) =
            (upper.paths(&x[..lanes], &dice.normals(noise.len() / 2)), dice.normals(noise.len() / 2));
        let point = |index: usize| match (index / lanes % 2, index / lanes / 2 * lanes + index % lanes) {
            (0, at) => y[at],
            (_, at) => 0.5 * (y[at] + y[at + lanes]) + lower.eps * (lower.dt / 2.0).sqrt() * zeta[at],
        };
        let (bridged, even): (Vec<f64>, _) = ((0..x.len()).map(point).collect(), even_rows(x, lanes));
        let ratio = |index| {
            let [x, y, bridged, even] = [x, &y, &bridged, &even].map(|buffer| lane(buffer, lanes, index));
            lower.ln_q(&x) + lower.ln_f(&bridged) + upper.ln_f(&even)
                - lower.ln_q(&bridged)
                - lower.ln_f(&x)
                - upper.ln_f(&y)
        };
        let (forward, reverse): (Vec<f64>, Vec<f64>) =
            (0..lanes).map(|index| (ratio(index), -ratio(index))).unzip();
        lower.with_sde(|lower| {
            upper.with_sde(|upper| {
                check(dice, &[], &bridged, |kernels, out| {
                    kernels.bridge(lower, lanes, &y, &zeta, out).unwrap()
                });
                check(dice, &[], &forward, |kernels, out| {
                    kernels.exchange_log_ratio((lower, x), (upper, &y), Some(&bridged), out).unwrap()
                });
                check(dice, &[], &reverse, |kernels, out| {
                    kernels.exchange_log_ratio((lower, &bridged), (upper, &even), Some(x), out).unwrap()
                });
            })
        });
    });
}

#[test]
fn normals_have_the_same_bits_at_every_level_for_any_length() {
    for count in (0..70).chain([1023, 1024, 1025, 5000]) {
        let mut expected = vec![0.0; count];
        Kernels::new(Simd::Portable).unwrap().normals(&mut Generator::new(3, 1), &mut expected);
        check(&mut Dice::new(0), &[], &expected, |kernels, out| {
            kernels.normals(&mut Generator::new(3, 1), out)
        });
    }
}

#[test]
fn normals_have_gaussian_tails_and_no_correlation() {
    const BLOCKS: usize = 200;
    let (kernels, mut generator, mut z) =
        (Kernels::new(Simd::Auto).unwrap(), Generator::new(5, 0), vec![0.0; 1 << 18]);
    let (cuts, lags) = ([-4.5, -3.0, -1.0, 0.0, 0.5, 2.0, 4.0, 4.5], [1, 8, 16, 32]);
    let (mut above, mut products) = ([0.0; 8], [[0.0; 2]; 4]);
    for _ in 0..BLOCKS {
        kernels.normals(&mut generator, &mut z);
        above
            .iter_mut()
            .zip(cuts)
            .for_each(|(sum, cut)| *sum += z.iter().filter(|&&z| z > cut).count() as f64);
        for ([linear, square], lag) in products.iter_mut().zip(lags) {
            *linear += z.iter().zip(&z[lag..]).map(|(a, b)| a * b).sum::<f64>();
            *square += z.iter().zip(&z[lag..]).map(|(a, b)| (a * a - 1.0) * (b * b - 1.0) / 2.0).sum::<f64>();
        }
    }
    let count = (BLOCKS * z.len()) as f64;
    for (above, p) in above.into_iter().zip(cuts.map(normal_tail)) {
        assert!(
            (above - count * p).abs() < 4.0 * (count * p * (1.0 - p)).sqrt(),
            "{above} of {count} at {p}"
        );
    }
    products.as_flattened().iter().for_each(|sum| assert!(sum.abs() < 4.0 * count.sqrt(), "{products:?}"));
}

#[test]
fn kernels_refuse_bad_shapes_and_report_what_is_not_finite() {
    let (kernels, well) = (Kernels::new(Simd::Auto).unwrap(), Polynomial::double_well());
    let sde = Sde::new(&well, 1.0, 0.2, 1.0).unwrap();
    assert_refused(Sde::new(&well, 1.0, f64::NAN, 1.0), ErrorKind::Argument, "eps = NaN");
    assert_refused(kernels.cc_update(1.5, &[], &mut []), ErrorKind::Argument, "r = 1.5: must be from 0 to 1");
    assert_refused(kernels.cc_update(0.5, &[f64::NAN], &mut [0.0]), ErrorKind::NotFinite, "proposal[0]");
    assert_refused(kernels.sde_path(&sde, 0, &[], &mut []), ErrorKind::Argument, "lanes = 0");
    assert_refused(
        kernels.sde_path(&sde, 2, &[0.0; 3], &mut [0.0; 4]),
        ErrorKind::Memory,
        "noise has 3 values: must have 2",
    );
    assert_refused(
        kernels.sde_path(&sde, 1, &[0.0; 19], &mut [3.0; 20]),
        ErrorKind::NotFinite,
        "dt is too large",
    );
    let odd = kernels.exchange_log_ratio((&sde, &[0.0; 4]), (&sde, &[0.0; 2]), Some(&[0.0; 4]), &mut [0.0]);
    assert_refused(odd, ErrorKind::Argument, "steps = 3: must be even");
}
