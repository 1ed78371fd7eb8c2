//! A run sizes itself to its goal and to its budget.

use bifurcation::{Estimate, Goal, Problem, Run, Status};

use crate::asking::{gamma_tail, solve_exponentials};
use crate::cases::{TINY, normal_tail, options, solve, solve_black_box, with_run};
use crate::support::{assert_right, covers, saved};

/// A problem in one of the three ways: its exact p, the steps of a sample, and a run of a seed to a goal.
type Way = (f64, u64, fn(u64, Goal) -> Estimate);

fn of_normal(target: f64, seed: u64, goal: Goal) -> Estimate {
    with_run(Problem::black_box(1, 1, target), &options(|o| o.seed = seed), |run| {
        run.set_goal(goal).unwrap();
        solve_black_box(run, |z| z[0]).unwrap();
        run.estimate()
    })
}

fn of_paths(seed: u64, goal: Goal) -> Estimate {
    TINY.with_run(&options(|o| o.seed = seed), |run| (solve(run, goal), run.estimate()).1)
}

fn of_exponentials(seed: u64, goal: Goal) -> Estimate {
    with_run(Problem::own_sampler(22.0), &options(|o| o.seed = seed), |run| {
        run.set_goal(goal).unwrap();
        solve_exponentials(run, false);
        run.estimate()
    })
}

fn ways() -> [Way; 3] {
    [
        (normal_tail(3.2), 1, |seed, goal| of_normal(3.2, seed, goal)),
        (TINY.p, TINY.steps as u64, of_paths),
        (gamma_tail(22.0), 1, of_exponentials),
    ]
}

fn budget(max_steps: u64) -> Goal {
    let mut goal = Goal::default();
    goal.max_steps = max_steps;
    goal
}

#[test]
fn a_small_budget_gives_an_estimate_whose_interval_holds() {
    for (exact, steps, run) in ways() {
        for (samples, seeds, largest_miss) in [(2500, 60, 1.0), (5000, 60, 0.5), (20_000, 20, 0.25)] {
            let estimates: Vec<Estimate> =
                (0..seeds).map(|seed| run(seed, budget(samples * steps))).collect();
            assert!(estimates.iter().all(|one| one.p > 0.0 && one.steps <= (samples + 64) * steps));
            let count = seeds as f64;
            let covered = estimates.iter().filter(|one| covers(one, exact)).count() as f64;
            assert!(covered / count > 0.95 - 3.0 * (0.95 * 0.05 / count).sqrt(), "{covered} at {samples}");
            let miss = (estimates.iter().map(|one| (one.p / exact).ln().powi(2)).sum::<f64>() / count).sqrt();
            assert!(miss < largest_miss, "{miss} at {samples}");
            assert!(samples > 2500 || estimates.iter().all(|one| !one.reliable));
        }
    }
}

#[test]
fn a_common_event_is_reliable_on_a_small_budget() {
    let estimate = of_normal(-0.15, 0, budget(5000));
    assert!(estimate.status == Status::Done && estimate.reliable, "{estimate:?}");
    assert!((estimate.p / normal_tail(-0.15)).ln().abs() < 4.0 * estimate.rel_error);
}

#[test]
fn any_budget_gives_an_estimate_or_a_bound_that_holds() {
    for (exact, steps, run) in ways() {
        for samples in [1, 32, 33, 100, 300, 600] {
            let estimate = run(samples, budget(samples * steps));
            assert!(estimate.status == Status::Budget && !estimate.reliable && !estimate.rel_error.is_nan());
            assert!(estimate.p > 0.0 || covers(&estimate, exact), "{estimate:?}");
        }
    }
}

#[test]
fn a_looser_goal_costs_less_and_is_reliable() {
    for (exact, _, run) in ways() {
        let [loose, usual, tight] = [0.2, 0.1, 0.025].map(|goal| run(0, Goal::rel_error(goal)));
        assert!(2 * loose.steps.max(usual.steps) < tight.steps, "{loose:?} {usual:?} {tight:?}");
        assert!(loose.paper_rel_error > 0.05 && usual.paper_rel_error > 0.05);
        for estimate in [loose, usual, tight] {
            assert!(estimate.reliable && (estimate.p / exact).ln().abs() < 4.0 * estimate.rel_error);
        }
    }
}

#[test]
fn a_pilot_made_alone_is_that_of_the_whole_run() {
    let mut pilot_alone = Goal::rel_error(0.2);
    pilot_alone.max_repeats = 0;
    TINY.with_run(&options(|_| ()), |run| {
        solve(run, pilot_alone);
        solve(run, Goal::rel_error(0.2));
        assert_eq!(run.estimate(), of_paths(0, Goal::rel_error(0.2)));
    });
}

#[test]
fn a_cramped_run_starts_over_only_when_its_budget_has_grown_far() {
    let (options, cramped) = (options(|o| o.rate = true), 100_000);
    let checkpoint = TINY.with_run(&options, |run| (solve(run, budget(cramped)), saved(run)).1);
    let loaded =
        |work: &dyn Fn(&mut Run)| TINY.with_run(&options, |run| (run.load(&checkpoint).unwrap(), work(run)));
    loaded(&|run| {
        let (before, threshold) = (run.estimate(), run.level(1).unwrap().threshold);
        solve(run, budget(2 * cramped));
        assert!(run.estimate().repeats > before.repeats && run.level(1).unwrap().threshold == threshold);
    });
    loaded(&|run| {
        let before = run.estimate();
        solve(run, Goal::repeats(10));
        assert_right(run, TINY.p);
        TINY.with_run(&options, |fresh| {
            solve(fresh, Goal::repeats(10));
            assert_eq!((run.estimate().ln_p, run.rate()), (fresh.estimate().ln_p, fresh.rate()));
            assert_eq!(run.estimate().steps, before.steps + fresh.estimate().steps);
        });
    });
    loaded(&|run| {
        run.fork(&checkpoint, 20, 2).unwrap();
        let threshold = run.level(1).unwrap().threshold;
        assert_eq!((run.solve(), run.estimate().repeats), (Ok(Status::Done), 2));
        assert_eq!(run.level(1).unwrap().threshold, threshold);
    });
}
