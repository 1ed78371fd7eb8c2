//! First passage.

mod answers;
mod brute_force;
mod checkpoints;
mod engines;
mod featured;
mod features;
mod fixtures;
mod hostile;
mod landscapes;
mod lanes;
mod low_friction;
mod mistakes;
mod molecules;
mod paths;
mod products;
mod reactive_checks;
mod reactive_flux;
mod reactive_results;
mod slow_modes;
mod systems;
mod walk;
mod walkers;
mod watching;
mod wells;

use bifurcation::{Goal, Passage, PassageOptions, PassageResult, Status, WarningKind};
use engines::{Host, State, with_passage};

/// The result is reliable, small enough in error to mean something, and within four errors of `exact`.
#[track_caller]
fn assert_right(passage: &Passage, exact: f64) -> PassageResult {
    let (result, warnings) = (passage.result(), passage.warnings().map(|warning| warning.to_string()));
    assert_eq!(warnings.collect::<Vec<_>>(), [""; 0], "{result:?}");
    let ln_value = if result.rate > 0.0 { result.ln_rate } else { result.ln_p };
    assert!(result.rel_error <= 0.2, "{result:?}");
    assert!((ln_value - exact.ln()).abs() <= 4.0 * result.rel_error, "exact {exact}: {result:?}");
    result
}

#[track_caller]
fn assert_warned(passage: &Passage, kind: WarningKind, words: &str) {
    let warnings: Vec<_> = passage.warnings().map(|warning| (warning.kind(), warning.to_string())).collect();
    assert!(warnings.iter().any(|warning| warning.0 == kind && warning.1.contains(words)), "{warnings:?}");
    assert!(!passage.result().reliable);
}

fn saved(passage: &mut Passage) -> Vec<u8> {
    let mut bytes = vec![0; passage.checkpoint_size()];
    assert_eq!(passage.save(&mut bytes), Ok(bytes.len()));
    bytes
}

/// Runs to a goal, and after every so many `calls` of the engine goes on from a checkpoint. Returns the last.
fn solve_in_stints<S: State>(start: S, options: &PassageOptions, goal: Goal, calls: usize) -> Vec<u8> {
    let (mut host, mut checkpoint, mut status) = (Host::new(start, options), Vec::new(), Status::Stopped);
    while status == Status::Stopped {
        with_passage(options, |passage| {
            if !checkpoint.is_empty() {
                passage.load(&checkpoint).unwrap();
            }
            passage.set_goal(goal).unwrap();
            let mut calls = 0..calls;
            let engine =
                |request: &_, features: &mut [f64]| Ok(host.obey_with_features(0, request, features));
            status = passage.solve_until(engine, |_| calls.next().is_none()).unwrap();
            checkpoint = saved(passage);
        });
    }
    checkpoint
}

/// All that a run has found, without what it spent on that.
fn findings(passage: &Passage) -> String {
    let mut result = passage.result();
    (result.legs, result.forecast_legs, result.restarts, result.arrivals) = (0, 0, 0, 0);
    format!("{result:?} {:?}", (0..result.levels).map(|level| passage.level(level)).collect::<Vec<_>>())
}
