//! Forged checkpoints and senseless engines. Nothing may panic, hang, give a NaN or name a slot that does not exist.

use bifurcation::{Command, Goal, Passage, PassageOptions, Quantity, Report, Shots};

use super::engines::{Host, State, options, with_passage};
use super::featured::{CLUTTER, Cluttered};
use super::landscapes::Landscape;
use super::saved;
use super::walk::Walk;
use super::walkers::{both_shots, shuffle_once};
use crate::support::{Dice, fuzz_rounds, seal};

const SLOTS: usize = 44;
/// The fewest with which two walkers can have wells.
const MOST_SLOTS: usize = 116;

/// Answers some requests with a mixture of sense and nonsense, and reads all that the run says.
fn abuse(passage: &mut Passage, dice: &mut Dice, requests: usize) {
    let (mut slots, mut scores) = ([0.0; MOST_SLOTS], [0.0f64; 2]);
    let count = if passage.live_slots(&mut [false; SLOTS]).is_ok() { SLOTS } else { MOST_SLOTS };
    let feature_count = passage.result().features;
    let wildness = dice.pick(&[20, 1000, usize::MAX]);
    for _ in 0..requests {
        let walker = dice.below(2);
        let Ok(Some(request)) = passage.ask(walker) else { continue };
        let (score, is_wild) = (&mut scores[walker], dice.below(wildness) == 0);
        match request.command {
            Command::Save => slots[..count][request.slot] = *score,
            Command::Restore => *score = slots[..count][request.slot],
            _ => *score = (*score + dice.pick(&[-1.0, -1.0, -0.5, 1.0])).clamp(0.0, 5.0),
        }
        let mut report = Report::new(*score, *score <= 0.0, *score >= 5.0, 1.0);
        report.product = if count == MOST_SLOTS { dice.pick(&[0, 1, u32::MAX]) } else { 0 };
        let features =
            &mut [*score, -*score, 0.0, dice.pick(&[0.0, 1.0]), *score * *score, 1.0][..feature_count];
        if is_wild {
            let odd = [0.0, -1.0, 1e-320, 1e100, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
            match dice.below(7) {
                0 => report.score = dice.pick(&odd),
                1 => report.time = dice.pick(&odd),
                2 => (report.in_a, report.in_b) = (dice.below(2) == 0, dice.below(2) == 0),
                3 => passage.restart(dice.below(2)).unwrap(),
                4 => _ = passage.trace_product(dice.below(6)).or_else(|_| passage.trace()),
                5 => features.iter_mut().take(2).for_each(|feature| *feature = dice.pick(&odd)),
                _ => passage.set_goal(Goal::repeats(dice.below(9) as u64)).unwrap(),
            }
        }
        _ = passage.tell_with_features(walker, &report, features);
    }
    let result = passage.result();
    let levels: Vec<_> = (0..result.levels).map(|level| passage.level(level).unwrap()).collect();
    let routes: Vec<_> =
        (0..result.routes).map(|route| (passage.route(route), passage.route_landmark(route))).collect();
    let importance = &mut [0.0; CLUTTER][..feature_count];
    passage.importance(importance).unwrap();
    let profile: Vec<_> =
        (0..result.profile_points).map(|index| passage.profile_point(index).unwrap()).collect();
    let well = |index: usize| (passage.well(index).unwrap(), passage.well_rate(index, index + 1).unwrap());
    let scheme: (Vec<_>, Vec<_>) = (
        (0..result.wells).map(well).collect(),
        (0..result.products).map(|index| passage.product(index).unwrap()).collect(),
    );
    let said = format!(
        "{result:?} {scheme:?} {profile:?} {levels:?} {routes:?} {importance:?} {:?}",
        passage.evaluate(1.0, importance)
    );
    assert!(!said.contains("NaN"), "{said}");
    passage.warnings().for_each(|warning| assert!(!warning.to_string().is_empty()));
    let mut path = [0; MOST_SLOTS];
    assert!(
        passage.path(&mut path, &mut [0.0; MOST_SLOTS]).is_err() || path.iter().all(|&slot| slot < count)
    );
    let own = saved(passage);
    passage.load(&own).unwrap();
}

#[test]
fn no_engine_causes_a_panic() {
    let [forward, two_way] = both_shots(2, SLOTS);
    let probability = options(|o| {
        (o.walkers, o.slots, o.quantity, o.draws_starts) = (Some(2), SLOTS, Quantity::Probability, true)
    });
    for seed in 0..fuzz_rounds(600) / 20 {
        let mut dice = Dice::new(seed);
        let mut options = dice.pick(&[forward, two_way, probability]);
        options.features = Some(dice.pick(&[0, 0, CLUTTER]));
        with_passage(&options, |passage| (0..4).for_each(|_| abuse(passage, &mut dice, 20_000)));
    }
}

fn reactive_flux(has_umbrella: bool) -> PassageOptions {
    let [mut options, _] = both_shots(2, SLOTS);
    (options.shots, options.has_umbrella) = (Shots::ReactiveFlux, has_umbrella);
    options
}

#[test]
fn no_engine_of_reactive_flux_causes_a_panic() {
    for seed in 0..fuzz_rounds(600) / 40 {
        let mut dice = Dice::new(seed);
        with_passage(&reactive_flux(seed % 2 == 0), |passage| {
            (0..4).for_each(|_| abuse(passage, &mut dice, 20_000))
        });
    }
}

#[test]
fn no_forged_checkpoint_of_reactive_flux_causes_a_panic() {
    forge(Walk::EASY, reactive_flux(false), 30, 2000);
}

#[test]
fn no_forged_checkpoint_causes_a_panic() {
    both_shots(2, SLOTS).into_iter().for_each(|options| forge(Walk::EASY, options, 8, 3000));
}

#[test]
fn no_forged_checkpoint_of_a_search_causes_a_panic() {
    for mut options in both_shots(2, SLOTS) {
        options.features = Some(CLUTTER);
        forge(Cluttered::new(Walk::EASY), options, 40, 300);
    }
}

#[test]
fn no_forged_checkpoint_with_wells_causes_a_panic() {
    for mut options in [both_shots(2, MOST_SLOTS)[0], reactive_flux(false)] {
        options.slots = MOST_SLOTS;
        forge(Landscape::through(&[0.0, 7.0, 0.0, 7.0, 0.0]).start(), options, 40, 1500);
    }
}

/// The checkpoints are further and further apart, by so many `requests`.
fn forge(start: impl State, mut options: PassageOptions, requests: usize, rounds: u64) {
    (options.level_capacity, options.repeat_capacity) = (if options.slots == SLOTS { 8 } else { 64 }, 64);
    let (mut dice, mut opened) = (Dice::new(3), 0);
    let mut host = Host::new(start, &options);
    let checkpoints: Vec<_> = with_passage(&options, |passage| {
        passage.set_goal(Goal::repeats(3)).unwrap();
        let mut after = |requests: usize| {
            ((0..requests).all(|_| shuffle_once(passage, &mut host, &mut dice)), saved(passage)).1
        };
        (0..40).map(|stop| after(requests * stop * stop)).collect()
    });
    for _ in 0..fuzz_rounds(rounds) {
        let mut forged = checkpoints[dice.below(checkpoints.len())].clone();
        for _ in 0..=dice.below(4) {
            // The peaks and the examples are most of the words, and lie between the rest and the score.
            let reach = dice.pick(&[120, 600, 1600]).min(forged.len() / 8 - 4);
            let word = 3 + dice.below(reach);
            let has_tail = options.features.is_some() || options.shots == Shots::ReactiveFlux;
            let word =
                if (options.shots == Shots::ReactiveFlux || options.slots > SLOTS) && dice.below(2) == 0 {
                    forged.len() / 8 - 2 - dice.below(3400.min(forged.len() / 8 - 5))
                } else if has_tail && dice.below(4) == 0 {
                    forged.len() / 8 + 1 - word
                } else {
                    word
                };
            let small = dice.below(50) as u64;
            let odd = [
                small,
                u64::MAX,
                1 << 31,
                dice.word(),
                f64::NAN.to_bits(),
                f64::INFINITY.to_bits(),
                (-1f64).to_bits(),
            ];
            forged[8 * word..][..8].copy_from_slice(&dice.pick(&odd).to_le_bytes());
        }
        seal(&mut forged);
        with_passage(&options, |new| _ = new.start_from_score(&forged));
        with_passage(&options, |passage| {
            passage.load(&checkpoints[39]).unwrap();
            let outcome = match dice.below(4) {
                0 => passage.fork(&forged, 5, 2),
                1 => passage.merge(&forged),
                _ => passage.load(&forged),
            };
            opened += u64::from(outcome.is_ok());
            abuse(passage, &mut dice, 300);
        });
    }
    assert!(opened > rounds / 3);
}
