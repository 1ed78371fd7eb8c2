//! How often the default's 95% intervals hold the exact value.
//!
//! Each seed runs to a loose error and is then extended to a tight one, which gives the bits of a run that
//! asked for the tight one at once. The tight one is well below what the fewest repeats give, so that the
//! stopping rule decides. Cases with a rate are run with it.

use bifurcation::{Goal, Problem, Run};

use crate::cases::{COLD, ONE_WELL, SIX_SIGMA, TILTED, WARM, options, solve, solve_black_box, with_run};
use crate::{for_seeds, percent};

const LOOSE: f64 = 0.2;

/// One estimate, of p or of the rate, against the exact value.
#[derive(Clone, Copy)]
struct Trial {
    ratio: f64,
    rel_error: f64,
    covers: bool,
    /// Whether the interval from the paper's formula does.
    paper_covers: Option<bool>,
    is_flagged: bool,
}

/// The trial of p, and of the rate if there is an exact one.
fn trials(run: &Run, p: f64, rate: Option<f64>) -> Vec<Trial> {
    let (estimate, within) =
        (run.estimate(), |[low, high]: [f64; 2], exact: f64| low <= exact.ln() && exact.ln() <= high);
    let (paper_covers, is_flagged) =
        (Some((estimate.p / p).ln().abs() <= 1.96 * estimate.paper_rel_error), !estimate.reliable);
    let of_p = Trial {
        ratio: estimate.p / p,
        rel_error: estimate.rel_error,
        covers: within(estimate.ln_ci95, p),
        paper_covers,
        is_flagged,
    };
    // A run that finds no plateau counts as a miss.
    let of_rate = rate.map(|exact| {
        let rate = run.rate().unwrap();
        let covers = rate.has_plateau && within(rate.ln_ci95, exact);
        Trial {
            ratio: rate.rate / exact,
            rel_error: rate.rel_error,
            covers,
            paper_covers: None,
            is_flagged: is_flagged || !rate.has_plateau,
        }
    });
    [of_p].into_iter().chain(of_rate).collect()
}

fn print_row(name: &str, trials: &[Trial]) {
    let given: Vec<&Trial> = trials.iter().filter(|trial| trial.rel_error.is_finite()).collect();
    let mean = |value: &dyn Fn(&Trial) -> f64| {
        given.iter().map(|trial| value(trial)).sum::<f64>() / given.len() as f64
    };
    let bias = mean(&|trial| trial.ratio - 1.0);
    let spread = mean(&|trial| (trial.ratio - 1.0 - bias).powi(2)).sqrt();
    let paper = trials[0].paper_covers.map_or(String::new(), |_| {
        format!("{:.1}%", percent(trials, |trial| trial.paper_covers == Some(true)))
    });
    println!(
        "| {name} | {} | {:.1}% | {paper} | {:+.2} +- {:.2}% | {:.1}% | {:.1}% | {:.1}% |",
        trials.len(),
        percent(trials, |trial| trial.covers),
        100.0 * bias,
        100.0 * spread / (given.len() as f64).sqrt(),
        100.0 * mean(&|trial| trial.rel_error.powi(2)).sqrt(),
        100.0 * spread,
        percent(trials, |trial| trial.is_flagged),
    );
}

pub fn study(seeds: u64) {
    println!(
        "| Case, quantity, goal | Runs | Covered | By the paper's formula | Bias | Reported error | Actual error | Flagged |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut all = [Vec::new(), Vec::new()];
    let mut report = |name: &str, tight: f64, results: Vec<[Vec<Trial>; 2]>| {
        for (quantity, label) in ["p", "rate"].iter().enumerate().take(results[0][0].len()) {
            for (index, goal) in [LOOSE, tight].iter().enumerate() {
                let trials: Vec<Trial> = results.iter().map(|result| result[index][quantity]).collect();
                print_row(&format!("{name}, {label}, {goal}"), &trials);
                all[quantity].extend(trials);
            }
        }
    };
    let six_sigma = |seed| {
        with_run(Problem::black_box(1, 1, 6.0), &options(|o| o.seed = seed), |run| {
            [LOOSE, 0.015].map(|goal| {
                run.set_goal(Goal::rel_error(goal)).unwrap();
                solve_black_box(run, |z| z[0]).unwrap();
                trials(run, SIX_SIGMA, None)
            })
        })
    };
    report("X > 6", 0.015, for_seeds(seeds, six_sigma));
    for (case, tight) in [(ONE_WELL, 0.07), (TILTED, 0.045), (WARM, 0.023), (COLD, 0.05)] {
        let of_seed = |seed| {
            case.with_run(&options(|o| (o.seed, o.rate) = (seed, case.rate.is_some())), |run| {
                [LOOSE, tight]
                    .map(|goal| (solve(run, Goal::rel_error(goal)), trials(run, case.p, case.rate)).1)
            })
        };
        report(case.name, tight, for_seeds(seeds, of_seed));
    }
    print_row("**all, p**", &all[0]);
    print_row("**all, rate**", &all[1]);
}
