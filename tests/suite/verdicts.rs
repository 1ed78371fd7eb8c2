//! Wrong looks wrong, and right does not. `make calibrate` measures the same at full size.

use bifurcation::{Batch, Goal, Method, Problem, Status, System, WarningKind};

use crate::cases::*;
use crate::route_cases::{MISLEADING, misleading};
use crate::support::{Dice, assert_right, covers, mean_and_error};

#[test]
fn intervals_cover_and_sound_runs_are_seldom_flagged() {
    let mut results = Vec::new();
    for (seed, rel_error) in (0..200).zip([0.2, 0.035].into_iter().cycle()) {
        let (options, goal) = (options(|o| o.seed = seed), Goal::rel_error(rel_error));
        results.push(TINY.with_run(&options, |run| (solve(run, goal), (run.estimate(), TINY.p)).1));
        results.push(with_run(Problem::black_box(1, 1, 6.0), &options, |run| {
            run.set_goal(goal).unwrap();
            solve_black_box(run, |z| z[0]).unwrap();
            (run.estimate(), SIX_SIGMA)
        }));
    }
    let count = results.len() as f64;
    let covered = results.iter().filter(|(estimate, exact)| covers(estimate, *exact)).count() as f64;
    assert!((covered / count - 0.95).abs() < 4.0 * (0.95 * 0.05 / count).sqrt(), "{covered} of {count}");
    assert!(results.iter().filter(|(estimate, _)| !estimate.reliable).count() as f64 <= 0.05 * count);
    let (bias, error) =
        mean_and_error(&results.iter().map(|(estimate, exact)| estimate.p / exact - 1.0).collect::<Vec<_>>());
    assert!(bias.abs() < 4.0 * error, "{bias} +- {error}");
}

#[test]
fn the_plain_scheme_on_the_cold_case_is_far_too_small_and_says_so() {
    for seed in 0..3 {
        COLD.with_run(&options(|o| (o.seed, o.method, o.samples) = (seed, Method::Cc, Some(2000))), |run| {
            solve(run, Goal::repeats(20));
            assert!(run.estimate().p < COLD.p / 10.0 && !run.estimate().reliable, "{:?}", run.estimate());
        });
    }
}

/// Without turns, most samples follow the first route to 2.9e-7.
#[test]
fn a_route_of_which_the_score_gives_no_sign_is_found() {
    for seed in 0..8 {
        with_run(Problem::black_box(2, 1, 0.0), &options(|o| o.seed = seed), |run| {
            solve_black_box(run, misleading).unwrap();
            assert_right(run, MISLEADING);
        });
    }
}

/// A fixed r makes no turns. These sizes draw about thirty samples from the second route.
#[test]
fn the_misleading_score_is_right_or_flagged_once_its_second_route_is_seen() {
    for seed in 0..5 {
        with_run(
            Problem::black_box(2, 1, 0.0),
            &options(|o| (o.seed, o.samples, o.r) = (seed, Some(40_000), &[0.4])),
            |run| {
                run.set_goal(Goal::repeats(20)).unwrap();
                solve_black_box(run, misleading).unwrap();
                let estimate = run.estimate();
                assert!(estimate.p > 10.0 * 2.9e-7, "{estimate:?}");
                assert!(
                    !estimate.reliable || (estimate.p / MISLEADING).ln().abs() < 4.0 * estimate.rel_error
                );
            },
        );
    }
}

#[test]
fn too_little_work_is_named_and_a_hopeless_run_gives_up() {
    let has = |run: &bifurcation::Run, kind| {
        run.warnings().find(|warning| warning.kind() == kind).map(|warning| warning.to_string())
    };
    SHORT.with_run(&options(|o| (o.samples, o.chains) = (Some(16), Some(8))), |run| {
        solve(run, Goal::repeats(3));
        assert!(has(run, WarningKind::FewRepeats).is_some());
        assert_eq!(solve(run, Goal::rel_error(0.001)), Status::Unsettled);
        assert!(
            has(run, WarningKind::ShortChains).unwrap().contains("autocorrelation times long; raise samples")
        );
        assert!(has(run, WarningKind::HeavyTail).is_some() && !run.estimate().reliable);
    });
}

/// Adds noise of its own, as an engine with a thermostat left on would.
struct Noisy(Dice);

impl System for Noisy {
    fn dim(&self) -> usize {
        1
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        for ((force, order), x) in batch.forces.iter_mut().zip(batch.orders).zip(batch.positions) {
            (*force, *order) = (4.0 * x * (1.0 - x * x) + 0.5 * self.0.normal(), *x);
        }
        Ok(())
    }
}

#[test]
fn forces_that_do_not_repeat_are_flagged() {
    with_run(Problem::paths(&mut Noisy(Dice::new(1)), TINY.dynamics(), 0.5), &options(|_| ()), |run| {
        solve(run, Goal::repeats(8));
        assert!(run.warnings().any(|warning| warning.kind() == WarningKind::NotReproducible));
    });
}
