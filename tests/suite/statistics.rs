//! The autocorrelation time, against series whose time is known.

use bifurcation::{ErrorKind, autocorrelation_time};

use crate::support::{Dice, assert_refused};

fn autoregressive(seed: u64, rho: f64, chains: usize, length: usize) -> Vec<f64> {
    let mut dice = Dice::new(seed);
    let mut series = dice.normals(chains);
    (0..chains * (length - 1))
        .for_each(|index| series.push(rho * series[index] + (1.0 - rho * rho).sqrt() * dice.normal()));
    series
}

#[test]
fn an_autoregressive_series_has_its_exact_time() {
    for (rho, chains, length) in
        [(0.0, 1, 100_000), (0.9, 1, 1_000_000), (0.9, 32, 30_000), (0.995, 8, 500_000)]
    {
        let exact = (1.0 + rho) / (1.0 - rho);
        let tau = autocorrelation_time(&autoregressive(1, rho, chains, length), chains).unwrap().unwrap();
        // Sokal's error for a window of six times tau.
        let error = exact * (2.0 * (12.0 * exact + 1.0) / (chains * length) as f64).sqrt();
        assert!((tau - exact).abs() < 4.0 * error, "{tau} against {exact}");
    }
}

#[test]
fn a_time_under_a_fiftieth_of_the_series_is_seldom_far_too_small() {
    for (exact, chains, length) in
        [(199.0, 1, 200), (49.0, 1, 50), (999.0, 1, 1000), (199.0, 4, 200), (99.0, 1, 1000)]
    {
        let misleads = |&seed: &u64| {
            let series = autoregressive(seed, (exact - 1.0) / (exact + 1.0), chains, length);
            autocorrelation_time(&series, chains).unwrap().unwrap() <= length as f64 / 50.0
        };
        let count = (0..500).filter(misleads).count();
        assert!(count <= 5, "{count} of 500 series of {length} with tau = {exact}");
    }
}

#[test]
fn a_constant_series_has_no_time_and_stuck_chains_have_their_length() {
    assert_eq!(autocorrelation_time(&[0.1; 1000], 1), Ok(None));
    assert_eq!(autocorrelation_time(&[5.0], 1), Ok(None));
    assert_eq!(autocorrelation_time(&[-1e300, 1e300].repeat(256), 2), Ok(Some(256.0)));
    assert!(autocorrelation_time(&[0.0, 1.0], 1).unwrap().is_some_and(|tau| (1.0..=2.0).contains(&tau)));
}

#[test]
fn a_bad_series_is_refused() {
    assert_refused(autocorrelation_time(&[], 1), ErrorKind::Memory, "series has 0 values");
    assert_refused(autocorrelation_time(&[1.0, f64::NAN], 1), ErrorKind::Argument, "series[1] = NaN");
}
