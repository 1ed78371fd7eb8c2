//! p(t), its derived curves, and the plateau.

use bifurcation::{
    Curve, Dynamics, ErrorKind, Goal, Noise, Polynomial, Run, Score, Slope, Status, WarningKind,
};

use crate::cases::{COLD, Case, ONE_WELL, TILTED, TINY, options, solve};
use crate::support::{assert_refused, assert_right};

fn curve(run: &Run, curve: Curve) -> (Vec<f64>, Vec<f64>) {
    let (mut values, mut errors) = (vec![0.0; run.info().path_points], vec![0.0; run.info().path_points]);
    run.curve(curve, &mut values, &mut errors).unwrap();
    assert!(values.iter().chain(&errors).all(|value| value.is_finite()));
    (values, errors)
}

#[track_caller]
fn assert_point((values, errors): &(Vec<f64>, Vec<f64>), step: usize, exact: f64) {
    let (value, error) = (values[step], errors[step]);
    assert!(
        (value - exact).abs() < 4.0 * error && error < 0.15 * exact,
        "{value} +- {error} against {exact}"
    );
}

#[test]
fn the_cold_and_tilted_rates_are_right_at_five_percent() {
    for case in [COLD, TILTED] {
        case.with_run(&options(|o| o.rate = true), |run| {
            solve(run, Goal::rel_error(0.05));
            assert_right(run, case.p);
            let rate = run.rate().unwrap();
            assert!(rate.has_plateau && rate.rel_error <= 0.05, "{rate:?}");
            assert!((rate.ln_rate - case.rate.unwrap().ln()).abs() < 4.0 * rate.rel_error, "{rate:?}");
            assert!((1.2..3.0).contains(&rate.transient_time), "{rate:?}");
            assert!((curve(run, Curve::Probability).0[case.steps] / run.estimate().p - 1.0).abs() < 1e-9);
        });
    }
}

#[test]
fn the_ratio_of_the_cold_case_is_right_past_its_time() {
    COLD.with_run(&options(|o| (o.rate, o.rate_steps) = (true, Some(1024))), |run| {
        solve(run, Goal::default());
        assert_right(run, COLD.p);
        let ratio = curve(run, Curve::Ratio);
        for (step, exact) in [(154, 0.02372), (205, 0.12383), (307, 0.40794), (1024, 2.47933)] {
            assert_point(&ratio, step, exact);
        }
        assert_eq!((ratio.0[0], ratio.0[512]), (0.0, 1.0));
    });
}

#[test]
fn every_curve_is_right_with_either_score() {
    for score in [Score::Max, Score::End] {
        TINY.with_run(&options(|o| (o.rate, o.rate_steps, o.score) = (true, Some(64), Some(score))), |run| {
            solve(run, Goal::repeats(300));
            let (p, visiting) = (curve(run, Curve::Probability), curve(run, Curve::Visiting));
            for (step, exact) in [(16, 3.836437e-5), (32, 3.102193e-4), (48, 6.388518e-4), (64, 9.701974e-4)]
            {
                assert_point(&p, step, exact);
                assert_point(&visiting, step, exact / 9.834411e-4);
            }
            assert_point(&curve(run, Curve::Rate), 60, 3.31348e-4);
        });
    }
}

#[test]
fn a_time_too_short_for_a_plateau_gets_no_rate() {
    for case in
        [Case { time: 1.5, steps: 128, eps: 0.3, ..COLD }, Case { time: 1.9, steps: 192, ..COLD }, ONE_WELL]
    {
        case.with_run(&options(|o| o.rate = true), |run| {
            solve(run, Goal::default());
            let rate = run.rate().unwrap();
            assert!(!rate.has_plateau && rate.rate == 0.0 && rate.rel_error == f64::INFINITY, "{rate:?}");
        });
    }
}

#[test]
fn the_hosts_window_is_used_and_flagged_if_it_slopes() {
    let exact_slope = (9.701974e-4 - 6.388518e-4) / 1.0;
    for (window, slopes) in [((3.0, 4.0), false), ((0.0, 2.0), true)] {
        TINY.with_run(
            &options(|o| (o.rate, o.rate_steps, o.rate_window) = (true, Some(64), Some(window))),
            |run| {
                assert_refused(run.rate(), ErrorKind::Order, "needs 2 finished repeats");
                solve(run, Goal::default());
                let rate = run.rate().unwrap();
                assert_eq!(rate.window, [window.0, window.1]);
                assert_eq!(
                    run.warnings().any(|warning| warning.kind() == WarningKind::SlopingWindow),
                    slopes
                );
                assert!(
                    (rate.rate / if slopes { TINY.p / 2.0 } else { exact_slope }).ln().abs()
                        < 4.0 * rate.rel_error
                );
            },
        );
    }
}

/// Three wells, of which the middle one fills slowly. The exact dp/dt is 5.2e-8, 8.5e-8 and 1.17e-7 at T/2, 3T/4 and T.
const FILLING: Case = Case {
    potential: &[0.0, 0.0, 0.5, 0.0, -0.3125, 0.0, 0.0416667],
    start: &[-2.0],
    eps: 0.3,
    time: 60.0,
    steps: 600,
    target: 1.5,
    p: 3.152883e-6,
    rate: None,
    ..COLD
};

#[test]
fn a_well_that_is_still_filling_gives_no_plateau() {
    // In the second, dp/dt rises by only 8% over the last quarter of the time.
    for case in [FILLING, Case { eps: 0.45, p: 2.855241e-2, ..FILLING }] {
        case.with_run(&options(|o| o.rate = true), |run| {
            assert_eq!(solve(run, Goal::default()), Status::Done);
            assert_right(run, case.p);
            let rate = run.rate().unwrap();
            assert!(!rate.has_plateau && rate.finding.slope() == Slope::Changing, "{rate:?}");
        });
    }
}

#[test]
fn a_true_plateau_is_shown_on_every_seed() {
    for seed in 1..=6 {
        Case { time: 4.0, steps: 64, ..TINY }.with_run(
            &options(|o| (o.rate, o.seed) = (true, seed)),
            |run| {
                solve(run, Goal::default());
                let rate = run.rate().unwrap();
                assert!(rate.finding.slope() == Slope::Level && run.estimate().repeats < 200, "{rate:?}");
                assert!((rate.rate / 3.313484e-4).ln().abs() < 4.0 * rate.rel_error, "{rate:?}");
            },
        );
    }
}

#[test]
fn a_hosts_window_is_flagged_until_it_is_shown_to_be_level() {
    let case = Case { eps: 0.4, ..FILLING };
    case.with_run(&options(|o| (o.rate, o.rate_window) = (true, Some((45.0, 60.0)))), |run| {
        for (goal, slope) in [(Goal::repeats(3), Slope::Unresolved), (Goal::default(), Slope::Changing)] {
            solve(run, goal);
            assert_eq!(run.rate().unwrap().finding.slope(), slope);
            assert!(run.warnings().any(|warning| warning.kind() == WarningKind::SlopingWindow));
        }
    });
}

#[test]
fn a_start_in_b_and_a_saturated_p_are_named() {
    let saturated = Case { time: 16.0, steps: 64, target: 1.0, ..ONE_WELL };
    for (case, window, slope, words) in [
        (Case { start: &[1.0], ..TINY }, None, Slope::StartsInB, "start in B, above target = 0.5"),
        (Case { start: &[-1.0, 1.0], ..TINY }, Some((1.0, 2.0)), Slope::StartsInB, "start in B"),
        (saturated, None, Slope::NotRising, "does not rise"),
    ] {
        case.with_run(&options(|o| (o.rate, o.rate_window) = (true, window)), |run| {
            solve(run, Goal::default());
            let (rate, text) = (run.rate().unwrap(), run.rate().unwrap().finding.to_string());
            assert!(!rate.has_plateau && rate.finding.slope() == slope, "{rate:?}");
            assert!(text.contains(words) && !text.contains("longer"), "{text}");
        });
    }
}

#[test]
fn kramers_rate_matches_its_closed_forms() {
    let (well, prefactor) = (Polynomial::double_well(), 8f64.sqrt() / std::f64::consts::PI);
    let close = |rate: f64, exact: f64| assert!((rate / exact - 1.0).abs() < 1e-9, "{rate} {exact}");
    for start in [-1.0, -1.3, -0.4] {
        close(
            well.kramers_rate(&Dynamics::new(5.0, 512, Noise::Eps(0.2), &[start]), 0.5).unwrap(),
            prefactor * (-50f64).exp(),
        );
    }
    let mut dynamics = Dynamics::new(5.0, 512, Noise::Kt(0.1), &[-1.0]);
    dynamics.friction = &[3.0];
    close(well.kramers_rate(&dynamics, 2.0).unwrap(), prefactor / 3.0 * (-10f64).exp());
    dynamics.masses = &[1.0];
    close(well.kramers_rate(&dynamics, 0.5).unwrap(), prefactor / 4.0 * (-10f64).exp());
    assert_refused(well.kramers_rate(&dynamics, -0.5), ErrorKind::Unsupported, "no well and barrier");
    let spring = Polynomial::new(ONE_WELL.potential).unwrap();
    assert_refused(
        spring.kramers_rate(&ONE_WELL.dynamics(), 3.0),
        ErrorKind::Unsupported,
        "no well and barrier",
    );
}
