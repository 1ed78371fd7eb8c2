//! The method itself: thresholds, their errors, unbiased repeats, and what the host can read.

use bifurcation::{ErrorKind, Goal, Method, Moves, Problem, Score, Status};

use crate::cases::{COLD, SHORT, TINY, normal_tail, options, solve, solve_black_box, with_run};
use crate::support::{assert_near, assert_refused, assert_right, levels, mean_and_error};

#[test]
fn the_medians_of_the_cold_case_match_the_exact_ones() {
    let options = options(|o| (o.score, o.keep, o.samples) = (Some(Score::End), Some(0.5), Some(64_000)));
    COLD.with_run(&options, |run| {
        solve(run, Goal::repeats(0));
        for (k, exact) in [(0, -0.99726), (30, -0.61240), (60, -0.31530), (69, -0.08481)] {
            let level = run.level(k).unwrap();
            assert!((level.threshold - exact).abs() < 4.0 * level.sigma, "{k}: {level:?}");
            // The last median lies in the gap between the wells, where hardly any path ends.
            assert!(level.sigma < 0.005 || k == 69, "{k}: {level:?}");
            assert!((level.fraction - 0.5).abs() < 1e-3);
        }
        assert!((70..=72).contains(&run.info().levels));
    });
}

#[test]
fn sigma_and_the_papers_error_match_the_scatter_where_levels_are_independent() {
    let (mut thresholds, mut estimates) = (Vec::new(), Vec::new());
    for seed in 0..300 {
        let options =
            options(|o| (o.seed, o.method, o.samples, o.chains) = (seed, Method::Cc, Some(4000), Some(4)));
        with_run(Problem::black_box(1, 1, 3.0), &options, |run| {
            run.set_goal(Goal::repeats(0)).unwrap();
            solve_black_box(run, |z| z[0]).unwrap();
            let (level, estimate) = (run.level(6).unwrap(), run.estimate());
            // 2.417559 has 2^-7 above it.
            thresholds.push(((level.threshold - 2.417559) / level.sigma).powi(2));
            estimates
                .push(((estimate.pilot_ln_p - normal_tail(3.0).ln()) / estimate.pilot_rel_error).powi(2));
        });
    }
    for (mean, error) in [mean_and_error(&thresholds), mean_and_error(&estimates)] {
        assert!((mean - 1.0).abs() < 4.0 * error, "{mean} +- {error}");
    }
}

/// Short chains and many repeats, so that a move or a choice of survivors that is slightly wrong shows.
#[test]
fn every_score_and_mix_of_moves_is_unbiased() {
    for (score, samples, repeats) in [(Score::End, 10_240, 400), (Score::Max, 640, 1500)] {
        for moves in [Moves::CC, Moves::SHIFT, Moves::SHOOT, Moves::ALL] {
            let options = options(|o| {
                (o.score, o.moves, o.samples, o.chains) = (Some(score), Some(moves), Some(samples), Some(32))
            });
            let check = |run: &mut bifurcation::Run| {
                solve(run, Goal::repeats(repeats));
                assert_near(&run.estimate(), TINY.p.ln());
                assert!(run.estimate().rel_error < 0.035);
            };
            TINY.with_run(&options, check);
            if moves == Moves::ALL {
                TINY.with_rotated_run(1, &options, check);
            }
        }
    }
}

#[test]
fn any_keep_fraction_and_a_fixed_r_give_the_answer() {
    for keep in [0.03, 0.5, 0.8] {
        SHORT.with_run(&options(|o| (o.keep, o.r) = (Some(keep), &[0.3])), |run| {
            solve(run, Goal::default());
            assert_right(run, SHORT.p);
            assert!((run.level(1).unwrap().fraction / keep - 1.0).abs() < 0.4);
            assert_eq!(run.replica(Some(2), 0).unwrap().r, 0.3);
        });
    }
}

#[test]
fn the_result_depends_on_the_seed_and_not_on_the_simd_level_or_the_calls() {
    let result = |seed, simd, sweeps| {
        SHORT.with_run(&options(|o| (o.seed, o.simd, o.rate) = (seed, simd, true)), |run| {
            run.set_goal(Goal::repeats(3)).unwrap();
            while run.status().goes_on() {
                if run.sample(sweeps).unwrap() == Status::LevelFull {
                    run.close_level().unwrap();
                }
            }
            (run.estimate(), run.rate().unwrap())
        })
    };
    let first = result(1, Default::default(), u64::MAX);
    levels().zip([1, 7, 1000]).for_each(|(simd, sweeps)| assert_eq!(result(1, simd, sweeps), first));
    assert_ne!(result(2, Default::default(), 5).0.p, first.0.p);
}

#[test]
fn after_each_level_the_stored_paths_are_above_it_and_follow_from_their_noise() {
    let twin = crate::kernels::Twin {
        potential: SHORT.potential.to_vec(),
        friction: 1.0,
        eps: SHORT.eps,
        dt: SHORT.time / 96.0,
    };
    SHORT.with_run(&options(|_| ()), |run| {
        let (mut path, mut noise) = ([0.0; 97], [0.0; 96]);
        assert_refused(run.path(0, &mut path, &mut []), ErrorKind::Order, "sample first");
        while run.info().is_pilot {
            assert_eq!(run.sample(u64::MAX), Ok(Status::LevelFull));
            run.close_level().unwrap();
            let level = run.level(run.info().levels - 1).unwrap();
            for chain in 0..run.info().chains {
                run.path(chain, &mut path, &mut []).unwrap();
                run.noise(chain, &mut noise).unwrap();
                let score = if level.score == Some(Score::Max) {
                    path.into_iter().fold(f64::MIN, f64::max)
                } else {
                    path[96]
                };
                assert!(score > level.threshold);
                assert!(
                    twin.paths(&[-1.0], &noise).iter().zip(path).all(|(twin, x)| (twin - x).abs() < 1e-9)
                );
            }
        }
        assert!(path[96] > SHORT.target);
    });
}

#[test]
fn a_stopped_run_says_what_it_knows_and_goes_on() {
    let whole = SHORT.with_run(&options(|_| ()), |run| (solve(run, Goal::rel_error(0.02)), run.estimate()).1);
    SHORT.with_run(&options(|_| ()), |run| {
        run.set_goal(Goal::rel_error(0.02)).unwrap();
        assert_eq!(run.solve_until(|run| run.info().levels == 4), Ok(Status::Stopped));
        let early = run.estimate();
        assert!(
            early.p == 0.0 && !early.reliable && (SHORT.p.ln()..-5.0).contains(&early.ln_ci95[1]),
            "{early:?}"
        );

        assert_eq!(run.solve_until(|run| !run.info().is_pilot), Ok(Status::Stopped));
        let mut budget = Goal::rel_error(0.02);
        budget.max_steps = 30_000_000;
        assert_eq!(solve(run, budget), Status::Budget);
        assert!((30_000_000..30_010_000).contains(&run.estimate().steps));
        assert_near(&run.estimate(), SHORT.p.ln());

        assert_eq!(solve(run, Goal::default()), Status::Done);
        assert!(run.estimate().rel_error > 0.02);
        assert_eq!(solve(run, Goal::rel_error(0.02)), Status::Done);
        assert_eq!(run.estimate(), whole);
        assert!(whole.rel_error <= 0.02);
    });
}
