//! The black box and the host's own sampler.

use bifurcation::{Action, ErrorKind, Goal, Problem, Run, Status, WarningKind};

use crate::cases::{SHORT, SIX_SIGMA, normal_tail, options, solve_black_box, with_run};
use crate::support::{Dice, assert_near, assert_refused, assert_right, saved};

#[test]
fn a_black_box_finds_six_sigma() {
    with_run(Problem::black_box(1, 1, 6.0), &options(|_| ()), |run| {
        run.set_goal(Goal::rel_error(0.02)).unwrap();
        assert_eq!(solve_black_box(run, |z| z[0]), Ok(Status::Done));
        assert_right(run, SIX_SIGMA);
        let mut survivor = [0.0];
        run.noise(3, &mut survivor).unwrap();
        assert!(survivor[0] > 6.0);
    });
}

#[test]
fn a_black_box_with_steps_solves_the_double_well() {
    let dt = SHORT.time / 96.0;
    with_run(Problem::black_box(1, 96, 0.5), &options(|_| ()), |run| {
        solve_black_box(run, |noise| {
            let step = |(x, peak): (f64, f64), z: &f64| {
                (x + 4.0 * x * (1.0 - x * x) * dt + SHORT.eps * dt.sqrt() * z, peak.max(x))
            };
            let (end, peak) = noise.iter().fold((-1.0, -1.0), step);
            if end > 0.5 { end } else { peak.min(0.4) }
        })
        .unwrap();
        assert_right(run, SHORT.p);
    });
}

/// Short chains and many repeats, so that a move that is slightly wrong shows.
#[test]
fn leaps_and_turns_are_unbiased() {
    with_run(
        Problem::black_box(5, 1, 3.0),
        &options(|o| (o.samples, o.chains) = (Some(320), Some(32))),
        |run| {
            run.set_goal(Goal::rel_error(0.01)).unwrap();
            solve_black_box(run, |z| z[0].abs().min(3.0 * z[3])).unwrap();
            assert_near(&run.estimate(), (2.0 * normal_tail(3.0) * normal_tail(1.0)).ln());
        },
    );
}

#[test]
fn scores_that_no_single_size_of_move_suits_are_reliable() {
    type Score = fn(&[f64]) -> f64;
    let cases: [(usize, Score, f64, u64); 3] = [
        // Each level is a row of islands.
        (1, |z| z[0] + (30.0 * z[0]).sin() - 5.0, 6.719e-6, 6),
        // Each is a thin slab.
        (2, |z| (z[1] - 3.0).min(1.0 - 1000.0 * (z[0] - 1.0).abs()), 6.533e-7, 3),
        (6, |z| (0.6 * z[1] + 0.8 * z[5] - 3.0).min(1.0 - 1000.0 * (z[3] - 1.0).abs()), 6.533e-7, 1),
    ];
    for (dim, score, exact, seeds) in cases {
        for seed in 0..seeds {
            with_run(Problem::black_box(dim, 1, 0.0), &options(|o| o.seed = seed), |run| {
                assert_eq!(solve_black_box(run, score), Ok(Status::Done));
                assert_right(run, exact);
                assert!(run.estimate().steps < 20_000_000);
            });
        }
    }
}

const TERMS: usize = 10;

/// Drives a sampler of ten unit exponentials, scored by their sum.
pub fn solve_exponentials(run: &mut Run, rejects: bool) -> Status {
    let mut states = vec![[0.0; TERMS]; 2 * run.info().chains];
    while run.status().goes_on() {
        let Some(task) = run.ask().unwrap() else {
            run.close_level().unwrap();
            continue;
        };
        task.copies.iter().for_each(|copy| states[copy.to] = states[copy.from]);
        let dice = &mut Dice::new(task.seed);
        for state in &mut states[..task.chains] {
            for term in 0..if rejects && task.action == Action::Move { 0 } else { TERMS } {
                // Gibbs: given the others, a term is the least that it may be plus an exponential.
                state[term] = 0.0;
                state[term] =
                    (task.threshold - state.iter().sum::<f64>()).max(0.0) - dice.between(0.0, 1.0).ln();
            }
        }
        let scores: Vec<f64> = states[..task.chains].iter().map(|state| state.iter().sum()).collect();
        run.tell(&scores).unwrap();
    }
    run.status()
}

/// The chance that their sum is above `sum`.
pub fn gamma_tail(sum: f64) -> f64 {
    let terms = (0..TERMS).scan(1.0, |term, k| Some(std::mem::replace(term, *term * sum / (k + 1) as f64)));
    terms.sum::<f64>() * (-sum).exp()
}

#[test]
fn an_own_sampler_finds_the_tail_of_a_gamma_law() {
    with_run(Problem::own_sampler(60.0), &options(|_| ()), |run| {
        run.set_goal(Goal::rel_error(0.03)).unwrap();
        assert_eq!(solve_exponentials(run, false), Status::Done);
        assert_right(run, gamma_tail(60.0));
        assert_eq!(run.level(5).unwrap().acceptance, 1.0);
    });
}

#[test]
fn a_move_that_always_rejects_stalls_the_run() {
    with_run(Problem::own_sampler(60.0), &options(|_| ()), |run| {
        assert_eq!(solve_exponentials(run, true), Status::Stalled);
        let warning = run.warnings().next().unwrap();
        assert!(
            warning.kind() == WarningKind::NotReached && warning.to_string().contains("moves all rejected")
        );
        assert_eq!(run.level(1).unwrap().acceptance, 0.0);
    });
}

#[test]
fn a_bad_answer_is_refused_and_the_task_still_stands() {
    with_run(Problem::own_sampler(9.0), &options(|o| (o.chains, o.samples) = (Some(2), Some(40))), |run| {
        assert_refused(run.tell(&[0.0, 0.0]), ErrorKind::Order, "call ask first");
        assert_refused(run.sample(1), ErrorKind::Order, "uses ask and tell");
        assert_refused(run.close_level(), ErrorKind::Order, "not full");
        let dice = &mut Dice::new(1);
        while run.ask().unwrap().is_some() {
            run.tell(&dice.normals(2)).unwrap();
        }
        run.close_level().unwrap();
        let (before, task) = (saved(run), format!("{:?}", run.ask().unwrap()));
        assert_refused(run.tell(&[5.0]), ErrorKind::Memory, "scores has 1 values: must have 2");
        assert_refused(
            run.tell(&[5.0, -5.0]),
            ErrorKind::Argument,
            "scores[1] = -5: must be above threshold",
        );
        assert_refused(run.tell(&[f64::NAN, 5.0]), ErrorKind::Argument, "scores[0] = NaN");
        assert_eq!(format!("{:?}", run.ask().unwrap()), task);
        assert!(saved(run) == before);
        assert_eq!(run.tell(&[5.0, 5.0]), Ok(Status::Running));
    });
}
