//! Seeded statistical studies, which print the tables in `docs/`. They time nothing, and use every core.
//!
//! `cargo bench --bench studies -- calibration|features|flags|passage|reactive|routes|systems|wells [SEEDS]`

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

mod calibration;
#[path = "../../tests/suite/cases.rs"]
mod cases;
#[path = "../../tests/suite/passage/engines.rs"]
mod engines;
#[path = "../../tests/suite/passage/featured.rs"]
mod featured;
mod flags;
#[path = "../../tests/suite/passage/landscapes.rs"]
mod landscapes;
#[path = "../../tests/suite/passage/molecules.rs"]
mod molecules;
mod passage;
#[path = "../../tests/suite/route_cases.rs"]
mod route_cases;
mod routes;
mod systems;
#[path = "../../tests/suite/passage/walk.rs"]
mod walk;

/// The results for seeds 1 to `seeds`, in order.
fn for_seeds<T: Send>(seeds: u64, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let (next, results) = (AtomicU64::new(1), Mutex::new(Vec::new()));
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(seed) =
                    Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&seed| seed <= seeds)
                {
                    let result = work(seed);
                    results.lock().unwrap().push((seed, result));
                }
            });
        }
    });
    let mut results = results.into_inner().unwrap();
    results.sort_by_key(|(seed, _)| *seed);
    results.into_iter().map(|(_, result)| result).collect()
}

fn percent<T>(values: &[T], test: impl Fn(&T) -> bool) -> f64 {
    100.0 * values.iter().filter(|value| test(value)).count() as f64 / values.len() as f64
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let seeds = |default| {
        arguments.get(1).map_or(default, |seeds| seeds.parse().expect("SEEDS must be a whole number"))
    };
    match arguments.first().map(String::as_str) {
        Some("calibration") => calibration::study(seeds(100)),
        Some("features") => passage::with_features(seeds(50)),
        Some("flags") => flags::study(seeds(20)),
        Some("passage") => passage::study(seeds(100)),
        Some("reactive") => passage::by_reactive_flux(seeds(100)),
        Some("routes") => routes::study(seeds(50)),
        Some("systems") => systems::study(),
        Some("wells") => passage::through_wells(seeds(50)),
        _ => println!(
            "name a study: calibration, features, flags, passage, reactive, routes, systems or wells"
        ),
    }
}
