//! How often a wrong answer is flagged.

use bifurcation::{Estimate, Goal, Method, Problem};

use crate::cases::{COLD, options, solve, solve_black_box, with_run};
use crate::route_cases::{MISLEADING, misleading};
use crate::{for_seeds, percent};

fn print_row(name: &str, exact: f64, estimates: &[Estimate]) {
    let covers = |estimate: &Estimate| (estimate.ln_ci95[0]..=estimate.ln_ci95[1]).contains(&exact.ln());
    let mut ratios: Vec<f64> = estimates.iter().map(|estimate| estimate.p / exact).collect();
    ratios.sort_by(f64::total_cmp);
    println!(
        "| {name} | {} | {:.1e} | {:.0}% | {:.0}% | {:.1}% |",
        estimates.len(),
        ratios[ratios.len() / 2],
        percent(estimates, covers),
        percent(estimates, |estimate| !estimate.reliable),
        percent(estimates, |estimate| estimate.reliable && !covers(estimate)),
    );
}

pub fn study(seeds: u64) {
    println!("| Run | Seeds | Median p / exact | Covered | Flagged | Neither |\n|---|---|---|---|---|---|");
    for samples in [None, Some(1000), Some(200)] {
        let estimates = for_seeds(5 * seeds, |seed| {
            with_run(
                Problem::black_box(2, 1, 0.0),
                &options(|o| (o.seed, o.samples) = (seed, samples)),
                |run| {
                    solve_black_box(run, misleading).unwrap();
                    run.estimate()
                },
            )
        });
        let size = samples.map_or("defaults".into(), |samples| format!("{samples} samples"));
        print_row(&format!("Misleading score, {size}"), MISLEADING, &estimates);
    }
    // Ten repeats are the fewest that a default goal makes, and so the hardest to judge.
    for (samples, seeds) in [(1000, seeds), (4000, seeds), (20_000, seeds.div_ceil(8))] {
        let estimates = for_seeds(seeds, |seed| {
            COLD.with_run(
                &options(|o| (o.seed, o.method, o.samples) = (seed, Method::Cc, Some(samples))),
                |run| (solve(run, Goal::repeats(10)), run.estimate()).1,
            )
        });
        print_row(&format!("Cold, `cc`, {samples} samples"), COLD.p, &estimates);
    }
}
