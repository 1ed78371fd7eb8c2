//! Inputs that break a naive implementation. Each ends with the right value, or says why not.

use bifurcation::*;

use crate::cases::*;
use crate::support::{assert_near, assert_refused, assert_right, covers, saved};

/// Solves for a score of `dim` independent standard normals, and hands `check` the run.
fn of_normals(
    dim: usize,
    target: f64,
    options: Options,
    score: impl Fn(&[f64]) -> f64,
    check: impl FnOnce(&Run),
) {
    with_run(Problem::black_box(dim, 1, target), &options, |run| {
        solve_black_box(run, score).unwrap();
        let Estimate { p, ln_p, rel_error, ln_ci95, paper_rel_error, pilot_ln_p, pilot_rel_error, .. } =
            run.estimate();
        assert!(
            ![p, ln_p, rel_error, ln_ci95[0], ln_ci95[1], paper_rel_error, pilot_ln_p, pilot_rel_error]
                .iter()
                .any(|x| x.is_nan())
        );
        check(run);
    });
}

#[test]
fn forty_sigma_is_found_below_the_smallest_float_over_a_thousand_levels() {
    with_run(
        Problem::black_box(1, 1, 40.0),
        &options(|o| (o.keep, o.samples) = (Some(0.5), Some(16_000))),
        |run| {
            run.set_goal(Goal::rel_error(0.2)).unwrap();
            assert_eq!(solve_black_box(run, |z| z[0]), Ok(Status::Done));
            assert!(run.info().levels > 1000 && run.estimate().p == 0.0);
            assert_near(&run.estimate(), -804.6084);
        },
    );
}

#[test]
fn a_certain_event_has_probability_one() {
    of_normals(
        1,
        -5000.0,
        options(|_| ()),
        |z| -z[0],
        |run| {
            let estimate = run.estimate();
            assert!(
                (estimate.p - 1.0).abs() < 1e-14 && estimate.reliable && estimate.ln_ci95[1] == 0.0,
                "{estimate:?}"
            );
            assert!((-1e-3..0.0).contains(&estimate.ln_ci95[0]));
            assert_eq!(run.level(0).unwrap().tau, None);
        },
    );
}

#[test]
fn counts_that_divide_by_nothing_give_the_answer() {
    for samples in [101, 115, 133] {
        of_normals(
            2,
            4.0,
            options(|o| o.samples = Some(samples)),
            |z| z[0] + z[1],
            |run| {
                assert_near(&run.estimate(), 2.338867e-3f64.ln());
                assert_eq!(run.level(0).unwrap().samples, samples * run.estimate().repeats);
            },
        );
    }
}

#[test]
fn integer_scores_give_the_answer_and_a_score_on_the_target_is_not_above_it() {
    let positives = |z: &[f64]| z.iter().filter(|&&z| z > 0.0).count() as f64;
    of_normals(100, 79.0, options(|_| ()), positives, |run| assert_right(run, 5.579545e-10));
    of_normals(1, 3.0, options(|_| ()), |z| z[0].floor(), |run| assert_right(run, normal_tail(4.0)));
}

#[test]
fn infinite_scores_are_just_scores() {
    let score = |z: &[f64]| {
        if z[0] < 1.5 {
            f64::NEG_INFINITY
        } else if z[0] > 3.5 {
            f64::INFINITY
        } else {
            z[0]
        }
    };
    of_normals(1, 9.0, options(|_| ()), score, |run| {
        assert_right(run, normal_tail(3.5));
        assert!((0..run.info().levels).all(|level| !run.level(level).unwrap().sigma.is_nan()));
    });
}

#[test]
fn an_unreachable_target_gives_only_an_upper_bound() {
    let stalls = |bound: f64, words: &'static str| {
        move |run: &Run| {
            let (estimate, warning) = (run.estimate(), run.warnings().next().unwrap().to_string());
            assert!(estimate.status == Status::Stalled && !estimate.reliable && estimate.p == 0.0);
            assert!(estimate.ln_ci95[0] == f64::NEG_INFINITY && estimate.ln_ci95[1] < bound, "{estimate:?}");
            assert!(warning.contains(words) && warning.contains("unreachable"), "{warning}");
        }
    };
    of_normals(1, 2.0, options(|_| ()), |z| z[0].tanh(), stalls(-6.0, "no score rose above"));
    of_normals(1, 2.0, options(|_| ()), |_| 1.0, stalls(-9.0, "no score rose above 1, short of target = 2"));
    of_normals(
        1,
        2.0,
        options(|o| o.level_capacity = 30),
        |z| z[0].atan(),
        stalls(-6.0, "all 30 levels are used"),
    );
}

/// The chains climb a hill that ends below the target, to a probability far below that of the event.
#[test]
fn a_bound_holds_wherever_the_pilot_is_stopped_or_stalls() {
    let score = |z: &[f64]| if z[0] > 5.0 { 2.0 } else { 1.0 - z[0].abs() };
    for (level_capacity, r) in [(4000, &[][..]), (4000, &[0.5]), (15, &[])] {
        let options = options(|o| (o.level_capacity, o.r) = (level_capacity, r));
        with_run(Problem::black_box(1, 1, 1.5), &options, |run| {
            while let Some(task) = run.ask().unwrap() {
                let scores: Vec<f64> = task.noise.chunks(1).map(score).collect();
                if run.tell(&scores) == Ok(Status::LevelFull) {
                    run.close_level().unwrap();
                }
                assert!(covers(&run.estimate(), normal_tail(5.0)), "{:?}", run.estimate());
            }
            assert!(run.status() == Status::Stalled && run.estimate().ln_ci95[1] < -6.0);
        });
    }
}

#[test]
fn a_nan_score_is_a_named_error_or_a_counted_rejection() {
    let score = |z: &[f64]| if z[0] > 4.0 { f64::NAN } else { z[0] };
    with_run(Problem::black_box(1, 1, 3.0), &options(|_| ()), |run| {
        assert_refused(solve_black_box(run, score), ErrorKind::NotFinite, "is NaN");
    });
    with_run(Problem::black_box(1, 1, 3.0), &options(|o| o.reject_nan = true), |run| {
        run.set_goal(Goal::rel_error(0.004)).unwrap();
        solve_black_box(run, score).unwrap();
        assert_right(run, 1.3182e-3);
        assert!(run.estimate().rejected_nans > 100);
    });
}

#[test]
fn a_start_inside_b_gives_the_chance_of_staying() {
    Case { start: &[1.0], eps: 0.4, steps: 128, ..TINY }.with_run(&options(|o| o.rate = true), |run| {
        solve(run, Goal::default());
        assert_right(run, 0.9997672);
        let mut p = [0.0; 129];
        run.curve(Curve::Probability, &mut p, &mut []).unwrap();
        assert!((p[0] - 1.0).abs() < 1e-12 && !run.rate().unwrap().has_plateau);
    });
}

#[test]
fn a_path_of_one_step_gives_the_gaussian_tail() {
    Case { steps: 1, time: 1.0, ..ONE_WELL }.with_run(&options(|_| ()), |run| {
        solve(run, Goal::default());
        assert_right(run, SIX_SIGMA);
    });
}

#[test]
fn a_time_step_that_blows_up_is_named() {
    let mut well = Polynomial::double_well();
    let coarse = Problem::paths(&mut well, Dynamics::new(5.0, 10, Noise::Eps(0.2), &[-1.0]), 0.5);
    assert_refused(
        Run::workspace_size(&coarse, &Options::default()),
        ErrorKind::Argument,
        "steps is too few",
    );
    let wild = Case { time: 6.0, eps: 1.0, ..TINY };
    wild.with_run(&options(|_| ()), |run| assert_refused(run.solve(), ErrorKind::NotFinite, "blew up"));
    wild.with_run(&options(|o| o.reject_nan = true), |run| {
        solve(run, Goal::default());
        assert!(run.estimate().rejected_nans > 0 && (0.01..0.5).contains(&run.estimate().p));
    });
}

/// Fails on every so many calls.
struct Flaky(RotatedWell, usize, usize);

impl System for Flaky {
    fn dim(&self) -> usize {
        1
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        self.2 += 1;
        if self.2.is_multiple_of(self.1) { Err(42) } else { self.0.evaluate(batch) }
    }
}

#[test]
fn after_a_failed_callback_the_run_goes_on_to_the_same_bits() {
    for method in [Method::Auto, Method::Ptm] {
        let finish = |period: usize| {
            let options = options(|o| (o.method, o.samples, o.rate) = (method, Some(800), true));
            with_run(
                Problem::paths(&mut Flaky(RotatedWell::new(1), period, 0), TINY.dynamics(), 0.5),
                &options,
                |run| {
                    run.set_goal(Goal::repeats(3)).unwrap();
                    let mut failures = 0;
                    while let Err(error) = run.solve() {
                        assert_refused(Err::<(), _>(error), ErrorKind::Host, "code 42");
                        failures += 1;
                    }
                    (failures, saved(run))
                },
            )
        };
        let ((failures, flaky), (_, steady)) = (finish(211), finish(usize::MAX));
        assert!(failures > 100 && flaky == steady);
    }
}

#[test]
fn bad_parameters_are_refused_with_their_value_and_range() {
    type Change = fn(&mut Dynamics<'static>, &mut Options<'static>);
    let cases: [(Change, &str); 20] = [
        (|_, o| o.samples = Some(1), "samples = 1: must be from 10 to 1099511627776"),
        (|_, o| o.samples = Some(2), "samples = 2: must be from 10"),
        (|_, o| o.keep = Some(1.0), "keep = 1: must be from 0.001 to 0.999"),
        (|_, o| o.keep = Some(f64::NAN), "keep = NaN"),
        (|_, o| o.chains = Some(0), "chains = 0: must be from 1 to 1048576"),
        (|_, o| o.r = &[0.0], "r = 0: must be from 1e-6 to 1"),
        (|_, o| o.r = &[0.1, 0.2], "r has 2 values: must have 1"),
        (|_, o| o.level_capacity = 0, "level_capacity = 0"),
        (|_, o| o.rate_steps = Some(64), "set rate as well"),
        (|_, o| (o.rate, o.rate_steps) = (true, Some(3)), "rate_steps = 3: must be from 32"),
        (|_, o| (o.rate, o.rate_window) = (true, Some((1.0, 9.0))), "rate_window end = 9: must be from 1"),
        (|d, _| d.time = -1.0, "time = -1: must be from 1e-60 to 1e60"),
        (|d, _| d.time = f64::INFINITY, "time = inf"),
        (|d, _| d.steps = 0, "steps = 0: must be from 1 to 1073741824"),
        (|d, _| d.steps = usize::MAX, "steps = 18446744073709551615"),
        (|d, _| d.noise = Noise::Kt(0.0), "kt = 0"),
        (|d, _| d.starts = &[], "starts has 0 values"),
        (|d, _| d.starts = &[0.0, f64::NAN], "starts[1] = NaN"),
        (|d, _| d.friction = &[1.0, 1.0], "friction has 2 values: must have 1, or dim = 1"),
        (|d, _| d.masses = &[1.0], "take their noise as kt"),
    ];
    for (change, words) in cases {
        let (mut well, mut dynamics, mut options) =
            (Polynomial::double_well(), TINY.dynamics(), Options::default());
        change(&mut dynamics, &mut options);
        assert_refused(
            Run::workspace_size(&Problem::paths(&mut well, dynamics, 0.5), &options),
            ErrorKind::Argument,
            words,
        );
    }
    let plain = Options::default();
    assert_refused(
        Run::workspace_size(&Problem::own_sampler(f64::NAN), &plain),
        ErrorKind::Argument,
        "target = NaN",
    );
    assert_refused(
        Run::workspace_size(&Problem::black_box(1 << 30, 1 << 30, 0.0), &plain),
        ErrorKind::Memory,
        "too large",
    );
    assert_refused(
        Run::new(Problem::own_sampler(0.0), &plain, &mut []),
        ErrorKind::Memory,
        "workspace has 0 bytes",
    );
    TINY.with_run(&plain, |run| {
        assert_refused(run.set_goal(Goal::rel_error(-0.1)), ErrorKind::Argument, "rel_error = -0.1")
    });
}
