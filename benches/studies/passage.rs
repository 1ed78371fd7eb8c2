//! How often first passage's 95% intervals hold the exact rate, with default options, and what it costs.

use bifurcation::{Goal, PassageOptions, PassageResult, Reversal, Shots};

use crate::engines::{Inertial, Queues, State, ThreeHoles, Well, options, solved};
use crate::walk::Walk;
use crate::{for_seeds, percent};

/// Each has seeds of its own, so that all runs are independent.
const GOALS: [f64; 2] = [0.2, 0.1];

/// A result, and the exact rate.
type Trial = (PassageResult, f64);

fn print_row(name: &str, trials: &[Trial], has_cost: bool) {
    let mean = |value: &dyn Fn(&Trial) -> f64| trials.iter().map(value).sum::<f64>() / trials.len() as f64;
    let (bias, legs) =
        (mean(&|(result, exact)| result.rate / exact - 1.0), mean(&|trial| trial.0.legs as f64));
    let squared_error = mean(&|(result, exact)| (result.ln_rate - exact.ln()).powi(2));
    println!(
        "| {name} | {} | {:.1}% | {:+.1} +- {:.1}% | {:.1}% | {:.1}% | {:.1}% | {} |",
        trials.len(),
        percent(trials, |(result, exact)| (result.ln_ci95[0]..=result.ln_ci95[1]).contains(&exact.ln())),
        100.0 * bias,
        100.0 * (squared_error / trials.len() as f64).sqrt(),
        100.0 * mean(&|trial| trial.0.rel_error.powi(2)).sqrt(),
        100.0 * squared_error.sqrt(),
        percent(trials, |trial| !trial.0.reliable),
        if has_cost { format!("{:.1e}", squared_error * legs) } else { String::new() },
    );
}

fn case<S: State + Sync>(
    name: &str,
    start: S,
    exact: f64,
    change: fn(&mut PassageOptions),
    seeds: u64,
) -> Vec<Trial> {
    let rows = GOALS.into_iter().zip(0..).flat_map(|(goal, row)| {
        let trials = for_seeds(seeds, |seed| {
            let options = options(|o| (o.seed, ()) = (row * seeds + seed, change(o)));
            (solved(start, &options, Goal::rel_error(goal), |passage| passage.result()), exact)
        });
        print_row(&format!("{name}, {goal}"), &trials, true);
        trials
    });
    rows.collect()
}

pub fn study(seeds: u64) {
    println!(
        "| Case, goal | Runs | Covered | Bias | Reported error | Actual error | Flagged | Cost in legs |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let (walk, two_way) = (Walk::RARE.exact().rate, |o: &mut PassageOptions| {
        (o.reversal, o.shots) = (Reversal::DetailedBalance, Shots::TwoWay)
    });
    let all = [
        case("cold well", Well::COLD, Well::COLD_RATE, |_| (), seeds),
        case("tandem queue", Queues::default(), Queues::RATE, |_| (), seeds),
        case("three holes", ThreeHoles::START, ThreeHoles::RATE, |_| (), seeds),
        case("inertial well", Inertial::START, Inertial::RATE, |o| o.reversal = Reversal::Velocities, seeds),
        case("lattice walk", Walk::RARE, walk, |_| (), seeds),
        case("lattice walk by two-way shots", Walk::RARE, walk, two_way, seeds),
    ];
    print_row("**all**", &all.concat(), false);
}
