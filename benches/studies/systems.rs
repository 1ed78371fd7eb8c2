//! The default on other systems than the one well, and what its moves gain there over CC and shifts alone.

use bifurcation::{Goal, Moves, Options, Run};

use crate::cases::*;
use crate::for_seeds;

/// Solves to a goal. Returns a table row's cells, and the variance of ln p times the steps.
fn measure(run: &mut Run, goal: Goal, exact: f64) -> (String, f64) {
    solve(run, goal);
    let estimate = run.estimate();
    let (value, error) =
        run.rate().map_or((estimate.p, estimate.rel_error), |rate| (rate.rate, rate.rel_error));
    let verdict = if estimate.reliable { "reliable" } else { "flagged" };
    (
        format!("{exact:.3e} | {value:.3e} +- {:.1}% | {verdict}", 100.0 * error),
        error * error * estimate.steps as f64,
    )
}

type Study = fn(&Options) -> (String, f64);

pub fn study() {
    // Each with whether it is also run without shooting.
    let studies: [(&str, bool, Study); 7] = [
        ("Tilted", true, |o| TILTED.with_run(o, |run| measure(run, Goal::repeats(100), TILTED.p))),
        ("No second well", true, |o| {
            ONE_WELL.with_run(o, |run| measure(run, Goal::repeats(100), ONE_WELL.p))
        }),
        ("Inertial spring", true, |o| {
            with_inertial_run(o, |run, exact| measure(run, Goal::repeats(100), exact))
        }),
        ("Cold, rotated in 2 dimensions", false, |o| {
            COLD.with_rotated_run(2, o, |run| measure(run, Goal::default(), COLD.p))
        }),
        ("Short, rotated in 10", true, |o| {
            SHORT.with_rotated_run(10, o, |run| measure(run, Goal::repeats(100), SHORT.p))
        }),
        ("Short, rotated in 100", false, |o| {
            SHORT.with_rotated_run(100, o, |run| measure(run, Goal::default(), SHORT.p))
        }),
        ("PyRETIS rate", false, |_| {
            with_pyretis_run(&options(|o| o.rate = true), |run| {
                measure(run, Goal::rel_error(0.04), PYRETIS_RATE.0)
            })
        }),
    ];
    println!("| System | Exact | Measured | Verdict | Steps saved |\n|---|---|---|---|---|");
    let rows = for_seeds(studies.len() as u64, |number| {
        let (name, compares, study) = studies[number as usize - 1];
        let (cells, cost) = study(&Options::default());
        let gain = compares.then(|| study(&options(|o| o.moves = Some(Moves::SHIFT))).1 / cost);
        format!("| {name} | {cells} | {} |", gain.map_or(String::new(), |gain| format!("{gain:.1}x")))
    });
    println!("{}", rows.join("\n"));
}
