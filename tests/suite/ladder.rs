//! Tempering and marginalization: in the loop, at a fixed level, and built from the kernels.

use bifurcation::{
    Curve, ErrorKind, Goal, Kernels, Method, Noise, Options, Polynomial, Problem, Run, Score, Simd,
};

use crate::cases::{Case, TINY, WARM, options, solve};
use crate::kernels::{Twin, even_rows, lane};
use crate::support::{Dice, assert_near, assert_refused, mean_and_error, share_above};

/// A path that goes straight from the left well to the right.
fn ramp(steps: usize) -> Vec<f64> {
    (0..=steps).map(|step| 2.0 * step as f64 / steps as f64 - 1.0).collect()
}

#[test]
fn both_ladders_give_the_answer_with_either_score_and_report_each_pair() {
    for (method, ladder) in [
        (Method::Pt, &[1.0, 1.4, 2.0][..]),
        (Method::Ptm, &[1.0, 1.4, 2.0]),
        (Method::Pt, &[]),
        (Method::Ptm, &[]),
    ] {
        for score in [Score::End, Score::Max] {
            let options = options(|o| (o.method, o.ladder, o.score) = (method, ladder, Some(score)));
            TINY.with_run(&options, |run| {
                solve(run, Goal::default());
                assert_near(&run.estimate(), TINY.p.ln());
                let (first, second) = (run.replica(Some(3), 0).unwrap(), run.replica(Some(3), 1).unwrap());
                assert!(
                    (0.05..0.9).contains(&first.exchange_acceptance) && second.softening > 1.0,
                    "{first:?}"
                );
                assert_eq!(second.steps, if method == Method::Ptm { 16 } else { 32 });
            });
        }
    }
}

#[test]
fn the_ladder_works_on_a_hosts_forces_and_in_path_sampling() {
    let options =
        options(|o| (o.method, o.ladder, o.rate_steps, o.rate) = (Method::Ptm, &[1.0, 1.3], Some(64), true));
    TINY.with_rotated_run(2, &options, |run| {
        solve(run, Goal::default());
        assert_near(&run.estimate(), TINY.p.ln());
        let (mut ratio, mut error) = ([0.0; 65], [0.0; 65]);
        run.curve(Curve::Ratio, &mut ratio, &mut error).unwrap();
        assert!(
            (ratio[64] - 9.701974e-4 / TINY.p).abs() < 4.0 * error[64] && error[64] < 0.15,
            "{} {}",
            ratio[64],
            error[64]
        );
    });
}

#[test]
fn the_warm_marginal_is_exact_under_the_papers_ladders() {
    for (method, ladder) in
        [(Method::Pt, &[1.0, 1.2, 1.5, 2.0, 3.0][..]), (Method::Ptm, &[1.0, 1.4, 1.8, 2.2, 2.6, 3.0])]
    {
        WARM.with_run(&options(|o| (o.method, o.ladder, o.r) = (method, ladder, &[0.4])), |run| {
            let mut ends = vec![0.0; 12_000 * 32];
            run.hold(-0.35, Some(&ramp(1024))).unwrap();
            run.sample_held(5000, &mut [], &mut []).unwrap();
            run.sample_held(12_000, &mut ends, &mut []).unwrap();
            let (share, error) = share_above(&ends, 32, 0.5);
            assert!((share - 0.5650).abs() < 4.0 * error && error < 0.03, "{share} +- {error}");
            assert!(ends.iter().all(|&end| end > -0.35));
        });
    }
}

/// Offers one exchange to independent exact samples of two replicas. Returns how many standard errors the
/// mean square of the lower replica's noise is then from 1.
fn shift_after_exchange(keeps_bridge_term: bool) -> f64 {
    const LANES: usize = 40_000;
    let (kernels, dice) = (Kernels::new(Simd::Auto).unwrap(), &mut Dice::new(2));
    let lower = Twin { potential: TINY.potential.to_vec(), friction: 1.0, eps: 0.5, dt: 0.0625 };
    let upper = Twin { friction: 1.4, dt: 0.125, ..lower.clone() };
    let (mut x, y) = (
        lower.paths(&[-1.0; LANES], &dice.normals(8 * LANES)),
        upper.paths(&[-1.0; LANES], &dice.normals(4 * LANES)),
    );
    let (mut bridged, mut ratios, mut noise) = (x.clone(), vec![0.0; LANES], vec![0.0; 8 * LANES]);
    lower.with_sde(|fine| {
        kernels.bridge(fine, LANES, &y, &dice.normals(4 * LANES), &mut bridged).unwrap();
        assert_eq!(even_rows(&bridged, LANES), y);
        upper.with_sde(|coarse| {
            kernels.exchange_log_ratio((fine, &x), (coarse, &y), Some(&bridged), &mut ratios).unwrap()
        });
        for (index, ratio) in ratios.iter().enumerate() {
            let bridge_term = lower.ln_q(&lane(&x, LANES, index)) - lower.ln_q(&lane(&bridged, LANES, index));
            if dice.between(0.0, 1.0).ln() < ratio - if keeps_bridge_term { 0.0 } else { bridge_term } {
                (index..x.len()).step_by(LANES).for_each(|at| x[at] = bridged[at]);
            }
        }
        kernels.path_noise(fine, LANES, &x, &mut noise).unwrap();
    });
    let (mean, error) = mean_and_error(&noise.iter().map(|z| z * z).collect::<Vec<_>>());
    (mean - 1.0) / error
}

#[test]
fn an_exchange_keeps_the_marginal_and_does_not_without_the_bridge_term() {
    assert!(shift_after_exchange(true).abs() < 4.0);
    assert!(shift_after_exchange(false).abs() > 20.0);
}

#[test]
fn a_level_can_be_held_from_the_runs_own_paths_without_touching_its_estimate() {
    let case = Case { eps: 0.6, ..TINY };
    case.with_run(&options(|o| o.score = Some(Score::End)), |run| {
        assert_refused(run.hold(-0.5, None), ErrorKind::Order, "no path yet");
        assert_refused(run.sample_held(1, &mut [], &mut []), ErrorKind::Order, "call hold first");
        run.sample(1).unwrap();
        assert_refused(run.hold(-0.5, None), ErrorKind::Order, "a pass is under way");
        solve(run, Goal::default());
        let (before, mut ends) = (run.estimate().ln_p, vec![0.0; 32 * 20_000]);
        assert_refused(run.hold(5.0, None), ErrorKind::Argument, "threshold = 5: no path");
        assert_refused(run.hold(1.5, Some(&ramp(32))), ErrorKind::Argument, "must be above threshold = 1.5");
        assert_refused(
            run.hold(0.0, Some(&[0.7; 33])),
            ErrorKind::Argument,
            "must begin at one of the starts",
        );
        run.hold(-0.5, None).unwrap();
        run.sample_held(1000, &mut [], &mut []).unwrap();
        run.sample_held(20_000, &mut ends, &mut []).unwrap();
        let (share, error) = share_above(&ends, 32, 0.5);
        assert!((share - 0.145378).abs() < 4.0 * error && error < 0.005, "{share} +- {error}");
        assert!((0.25..0.45).contains(&run.replica(None, 0).unwrap().acceptance));
        assert_eq!(run.estimate().ln_p, before);
    });
}

#[test]
fn an_unstable_replica_is_counted_and_does_no_harm() {
    TINY.with_run(&options(|o| (o.method, o.ladder) = (Method::Ptm, &[1.0, 1.0, 0.2])), |run| {
        solve(run, Goal::default());
        assert!(run.estimate().unstable_proposals > 1000);
        assert_near(&run.estimate(), TINY.p.ln());
    });
}

#[test]
fn a_ladder_that_cannot_work_is_refused() {
    let size = |steps, masses: &'static [f64], options: Options| {
        let (mut well, mut dynamics) = (Polynomial::double_well(), TINY.dynamics());
        (dynamics.steps, dynamics.masses, dynamics.noise) = (steps, masses, Noise::Kt(0.1));
        Run::workspace_size(&Problem::paths(&mut well, dynamics, 0.5), &options)
    };
    let ptm = |ladder| options(|o| (o.method, o.ladder) = (Method::Ptm, ladder));
    assert_refused(
        size(100, &[], ptm(&[1.0, 2.0, 3.0, 4.0])),
        ErrorKind::Argument,
        "steps = 100: must be a multiple of 8",
    );
    assert_refused(size(101, &[], ptm(&[])), ErrorKind::Argument, "steps = 101: must be a multiple of 2");
    assert_refused(size(64, &[], ptm(&[2.0, 3.0])), ErrorKind::Argument, "ladder[0] = 2");
    assert_refused(size(64, &[], ptm(&[1.0, -1.0])), ErrorKind::Argument, "ladder = -1");
    assert_refused(size(64, &[1.0], ptm(&[])), ErrorKind::Unsupported, "overdamped");
    assert_refused(
        size(64, &[], options(|o| o.ladder = &[1.0, 2.0])),
        ErrorKind::Argument,
        "method must be pt or ptm",
    );
}
