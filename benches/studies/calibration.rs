//! How often the default's 95% intervals hold the exact value.
//!
//! Each case runs to a loose error, and on other seeds to a tight one. That is well below what the fewest repeats
//! give, so that the stopping rule decides. Cases with a rate are run with it, and cheap cases get more seeds.

use bifurcation::{Goal, Problem, Run};

use crate::cases::{
    COLD, ONE_WELL, SIX_SIGMA, TILTED, TINY, WARM, options, solve, solve_black_box, with_run,
};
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
    let mut report = |name: &str, tight: f64, seeds: u64, run: &(dyn Fn(u64, Goal) -> Vec<Trial> + Sync)| {
        for (goal, earlier_seeds) in [(LOOSE, 0), (tight, seeds)] {
            let results = for_seeds(seeds, |seed| run(earlier_seeds + seed, Goal::rel_error(goal)));
            for (quantity, label) in ["p", "rate"].iter().enumerate().take(results[0].len()) {
                let trials: Vec<Trial> = results.iter().map(|result| result[quantity]).collect();
                print_row(&format!("{name}, {label}, {goal}"), &trials);
                all[quantity].extend(trials);
            }
        }
    };
    report("X > 6", 0.04, 4 * seeds, &|seed, goal| {
        with_run(Problem::black_box(1, 1, 6.0), &options(|o| o.seed = seed), |run| {
            run.set_goal(goal).unwrap();
            solve_black_box(run, |z| z[0]).unwrap();
            trials(run, SIX_SIGMA, None)
        })
    });
    for (case, tight, seeds) in [
        (TINY, 0.035, 5 * seeds / 2),
        (ONE_WELL, 0.08, seeds),
        (TILTED, 0.05, seeds),
        (WARM, 0.03, seeds),
        (COLD, 0.06, seeds.div_ceil(2)),
    ] {
        report(case.name, tight, seeds, &|seed, goal| {
            case.with_run(&options(|o| (o.seed, o.rate) = (seed, case.rate.is_some())), |run| {
                solve(run, goal);
                trials(run, case.p, case.rate)
            })
        });
    }
    print_row("**all, p**", &all[0]);
    print_row("**all, rate**", &all[1]);
}
