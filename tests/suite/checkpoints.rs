//! Resuming, forking and merging give the bits of a run that was never interrupted.

use bifurcation::{Curve, ErrorKind, Goal, Method, Options, Problem, Run, Status};

use crate::cases::{Case, TINY, options, solve, solve_black_box, with_run};
use crate::support::{Dice, assert_refused, levels, saved};

fn small(method: Method) -> Options<'static> {
    options(|o| (o.method, o.samples, o.rate, o.rate_steps) = (method, Some(1600), true, Some(48)))
}

/// Everything that a host can read of the result.
fn reading(run: &Run) -> String {
    let (mut p, mut errors) = ([0.0; 49], [0.0; 49]);
    run.curve(Curve::Rate, &mut p, &mut errors).unwrap();
    let levels: Vec<_> =
        (0..run.info().levels).map(|level| (run.level(level), run.replica(Some(level), 0))).collect();
    format!("{:?}", (run.estimate(), run.rate(), levels, p, errors))
}

#[test]
fn resuming_anywhere_at_any_simd_level_gives_the_same_bits() {
    for (method, dim) in [(Method::Auto, 0), (Method::Ptm, 0), (Method::Auto, 3)] {
        let (dice, simds) = (&mut Dice::new(1), levels().collect::<Vec<_>>());
        let on_new_run = |simd, work: &mut dyn FnMut(&mut Run)| {
            let mut options = small(method);
            options.simd = simd;
            let work = |run: &mut Run| (run.set_goal(Goal::repeats(3)).unwrap(), work(run));
            if dim == 0 { TINY.with_run(&options, work) } else { TINY.with_rotated_run(dim, &options, work) }
        };
        let (mut checkpoint, mut whole, mut is_done, mut stops) = (Vec::new(), Vec::new(), false, 0);
        on_new_run(simds[0], &mut |run| (checkpoint, _, whole) = (saved(run), run.solve(), saved(run)));
        while !is_done {
            on_new_run(dice.pick(&simds), &mut |run| {
                run.load(&checkpoint).unwrap();
                let outcome = if run.status() == Status::LevelFull {
                    run.close_level()
                } else {
                    run.sample(dice.below(70) as u64)
                };
                (is_done, checkpoint, stops) = (outcome == Ok(Status::Done), saved(run), stops + 1);
            });
        }
        assert!(checkpoint == whole && stops > 50);
    }
}

#[test]
fn a_black_box_resumes_with_the_task_that_it_had_asked() {
    let options = options(|o| o.samples = Some(500));
    let on_new_run = |work: &mut dyn FnMut(&mut Run)| with_run(Problem::black_box(2, 1, 3.0), &options, work);
    let (mut checkpoint, mut results) = (Vec::new(), Vec::new());
    on_new_run(&mut |run| {
        let calls = std::cell::Cell::new(0);
        let failing = |z: &[f64]| if calls.replace(calls.get() + 1) == 4000 { f64::NAN } else { z[0] };
        solve_black_box(run, failing).unwrap_err();
        checkpoint = saved(run);
    });
    for resumes in [true, false] {
        on_new_run(&mut |run| {
            resumes.then(|| run.load(&checkpoint).unwrap());
            results.push((solve_black_box(run, |z| z[0]), run.estimate()));
        });
    }
    assert_eq!(results[0], results[1]);
}

fn pilot() -> Vec<u8> {
    TINY.with_run(&small(Method::Auto), |run| (solve(run, Goal::repeats(0)), saved(run)).1)
}

fn worker(pilot: &[u8], first: usize, count: usize) -> Vec<u8> {
    TINY.with_run(&small(Method::Auto), |run| {
        run.fork(pilot, first, count).unwrap();
        assert_eq!((run.solve(), run.estimate().repeats), (Ok(Status::Done), count as u64));
        saved(run)
    })
}

#[test]
fn workers_merge_in_any_order_and_grouping_to_the_serial_bits() {
    let serial = TINY.with_run(&small(Method::Auto), |run| (solve(run, Goal::repeats(80)), reading(run)).1);
    let pilot = pilot();
    let parts = [(0, 1), (1, 9), (10, 57), (67, 3)].map(|(first, count)| worker(&pilot, first, count));
    let merged = |into: &[u8], others: &[&[u8]]| {
        TINY.with_run(&small(Method::Auto), |run| {
            run.load(into).unwrap();
            others.iter().for_each(|other| run.merge(other).unwrap());
            saved(run)
        })
    };
    let pair = merged(&parts[3], &[&parts[1]]);
    for total in
        [merged(&pilot, &[&parts[2], &parts[0], &parts[3], &parts[1]]), merged(&pilot, &[&pair, &parts[2]])]
    {
        // The merged run makes whatever repeats are missing.
        TINY.with_run(&small(Method::Auto), |run| {
            run.load(&total).unwrap();
            solve(run, Goal::repeats(80));
            assert_eq!(reading(run), serial);
        });
    }
}

#[test]
fn a_repeat_twice_or_another_problem_is_refused_and_harms_nothing() {
    let pilot = pilot();
    let of = |case: Case, options: Options| {
        case.with_run(&options, |run| (solve(run, Goal::repeats(1)), saved(run)).1)
    };
    let mut reseeded = small(Method::Auto);
    reseeded.seed = 9;
    TINY.with_run(&small(Method::Auto), |run| {
        let fresh = saved(run);
        assert_refused(run.merge(&pilot), ErrorKind::Order, "finished their pilot");
        assert_refused(run.fork(&fresh, 0, 1), ErrorKind::Order, "pilot has not reached");
        solve(run, Goal::repeats(2));
        run.set_goal(Goal::default()).unwrap();
        run.sample(5).unwrap();
        let before = saved(run);
        assert_refused(run.merge(&worker(&pilot, 1, 1)), ErrorKind::Duplicate, "repeat 1 is in both");
        assert_refused(run.merge(&worker(&pilot, 2, 2)), ErrorKind::Duplicate, "repeat 2 is in both");
        assert_refused(
            run.merge(&of(Case { eps: 0.6, ..TINY }, small(Method::Auto))),
            ErrorKind::Mismatch,
            "eps = 0.6: this run has 0.5",
        );
        let tilted = Case { potential: &[0.0, 0.1, -2.0, 0.0, 1.0], ..TINY };
        assert_refused(run.load(&of(tilted, small(Method::Auto))), ErrorKind::Mismatch, "potential");
        assert_refused(run.load(&of(TINY, reseeded)), ErrorKind::Mismatch, "seed = 9");
        assert_refused(run.fork(&pilot, 1 << 20, 1), ErrorKind::Argument, "first = 1048576");
        assert_refused(run.save(&mut [0; 100]), ErrorKind::Memory, "buffer has 100 bytes");
        assert!(saved(run) == before);
    });
}

#[test]
fn a_run_that_ran_out_of_room_goes_on_in_a_larger_one() {
    let whole = TINY.with_run(&small(Method::Auto), |run| (solve(run, Goal::repeats(5)), reading(run)).1);
    for (levels, repeats, status) in [(100, 2, Status::Budget), (3, 100, Status::Stalled)] {
        let mut cramped = small(Method::Auto);
        (cramped.level_capacity, cramped.repeat_capacity) = (levels, repeats);
        let checkpoint =
            TINY.with_run(&cramped, |run| (assert_eq!(solve(run, Goal::repeats(5)), status), saved(run)).1);
        TINY.with_run(&small(Method::Auto), |run| {
            run.load(&checkpoint).unwrap();
            solve(run, Goal::repeats(5));
            assert_eq!(reading(run), whole);
        });
    }
}
