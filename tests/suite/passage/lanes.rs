//! Repeats that run in lanes, without walkers.

use std::cell::Cell;

use bifurcation::{
    Batch, ErrorKind, Goal, Passage, PassageOptions, Polynomial, Simd, Status, System, WarningKind,
};

use super::engines::{Well, options, solved};
use super::systems::{overdamped, with_system};
use super::{assert_right, assert_warned, findings, saved};
use crate::support::{Dice, assert_refused, fuzz_rounds, seal};

/// A has the same top as [`Well`]'s.
fn in_well<T>(
    system: &mut dyn System,
    eps: f64,
    options: &PassageOptions,
    work: impl FnOnce(&mut Passage) -> T,
) -> T {
    with_system(system, overdamped(eps, &[-1.0]), (Some(-1.0), 0.5), options, work)
}

fn reach(passage: &mut Passage, goal: Goal) -> String {
    passage.set_goal(goal).unwrap();
    assert_eq!(passage.sample(u64::MAX), Ok(Status::Done));
    findings(passage)
}

/// What a test does to [`Faulty`] while a run has it, and what it sees.
#[derive(Default)]
struct Faults {
    force: Cell<Option<f64>>,
    order: Cell<Option<f64>>,
    batch: Cell<usize>,
}

/// The double well by a host's forces.
struct Faulty<'a>(&'a Faults);

impl System for Faulty<'_> {
    fn dim(&self) -> usize {
        1
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        self.0.batch.set(batch.orders.len());
        for ((&x, force), order) in batch.positions.iter().zip(batch.forces).zip(batch.orders) {
            *force = self.0.force.get().unwrap_or(4.0 * x * (1.0 - x * x));
            *order = self.0.order.get().unwrap_or(x);
        }
        Ok(())
    }
}

/// Goes on to the first repeat's strands, or to its first trials, which alone have more lanes than there are walkers.
fn go_into_lanes(passage: &mut Passage, faults: &Faults, to_trials: bool) {
    reach(passage, Goal::repeats(0));
    passage.set_goal(Goal::repeats(2)).unwrap();
    passage.sample(100).unwrap();
    while to_trials && faults.batch.get() <= 16 {
        passage.sample(1).unwrap();
    }
}

#[test]
fn the_cold_rate_is_right_to_two_percent() {
    in_well(&mut Polynomial::double_well(), 0.2, &options(|_| ()), |passage| {
        reach(passage, Goal::rel_error(0.02));
        assert_right(passage, Well::COLD_RATE);
    });
}

/// In the hot well strands often reach B, and go on from the start.
#[test]
fn lanes_find_the_flux_and_the_duration_that_walkers_do() {
    for eps in [0.4, 0.9] {
        let (options, goal) = (options(|_| ()), Goal::rel_error(0.03));
        let walkers = solved(Well { eps, ..Well::WARM }, &options, goal, |passage| passage.result());
        let lanes = in_well(&mut Polynomial::double_well(), eps, &options, |passage| {
            (reach(passage, Goal::rel_error(0.01)), passage.result()).1
        });
        let said = format!("{lanes:?} {walkers:?}");
        assert!(
            (lanes.ln_rate - walkers.ln_rate).abs() < 4.0 * lanes.rel_error.hypot(walkers.rel_error),
            "{said}"
        );
        // The flux is one factor of the rate, and has less error than that.
        assert!((lanes.flux / walkers.flux).ln().abs() < 2.0 * walkers.rel_error, "{said}");
        let error = lanes.duration_error.hypot(walkers.duration_error);
        assert!((lanes.duration - walkers.duration).abs() < 4.0 * error, "{said}");
    }
}

#[test]
fn the_bits_depend_neither_on_the_instruction_set_nor_on_where_calls_end() {
    let (faults, goal) = (Faults::default(), Goal::repeats(2));
    let systems: [&mut dyn System; 2] = [&mut Polynomial::double_well(), &mut Faulty(&faults)];
    for (system, slots) in systems.into_iter().zip([1024, 200]) {
        let plain = in_well(system, 0.4, &options(|o| o.slots = slots), |passage| reach(passage, goal));
        for simd in [Simd::Portable, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available())
        {
            let options = options(|o| (o.slots, o.simd, o.level_capacity) = (slots, simd, 20));
            let (mut dice, mut checkpoint) = (Dice::new(simd as u64), vec![]);
            let mut live_once = || {
                in_well(system, 0.4, &options, |passage| {
                    match checkpoint.is_empty() {
                        true => _ = reach(passage, Goal::repeats(0)),
                        false => passage.load(&checkpoint).unwrap(),
                    }
                    passage.set_goal(goal).unwrap();
                    let (before, steps) = (passage.result().legs, dice.pick(&[1, 300, 5000]));
                    let status = passage.sample(steps).unwrap();
                    assert!(passage.result().legs - before < steps + 128);
                    checkpoint = saved(passage);
                    (status == Status::Done).then(|| findings(passage))
                })
            };
            assert_eq!((0..1000).find_map(|_| live_once()).as_ref(), Some(&plain), "{simd:?}");
        }
    }
}

#[test]
fn a_nan_in_a_lane_is_an_error_that_loses_nothing() {
    let (faults, options) = (Faults::default(), options(|_| ()));
    let plain = in_well(&mut Faulty(&faults), 0.4, &options, |passage| {
        (go_into_lanes(passage, &faults, false), reach(passage, Goal::repeats(2))).1
    });
    for (to_trials, fault) in [(false, &faults.order), (true, &faults.order), (false, &faults.force)] {
        in_well(&mut Faulty(&faults), 0.4, &options, |passage| {
            go_into_lanes(passage, &faults, to_trials);
            fault.set(Some(f64::NAN));
            (0..2).for_each(|_| assert_refused(passage.sample(1000), ErrorKind::NotFinite, "score = NaN"));
            fault.set(None);
            assert_eq!(reach(passage, Goal::repeats(2)), plain);
        });
    }
}

#[test]
fn an_excursion_that_lingers_in_a_lane_stalls_the_run() {
    for to_trials in [false, true] {
        let faults = Faults::default();
        in_well(&mut Faulty(&faults), 0.4, &options(|o| o.patience = 4096), |passage| {
            go_into_lanes(passage, &faults, to_trials);
            faults.order.set(Some(-0.96875));
            assert_eq!(passage.sample(1 << 20), Ok(Status::Stalled));
            assert_warned(passage, WarningKind::Lingering, "score of -0.96");
        });
    }
}

#[test]
fn no_forged_lane_causes_a_panic() {
    let options = options(|o| (o.slots, o.level_capacity, o.repeat_capacity) = (64, 12, 64));
    let (mut dice, mut opened) = (Dice::new(5), 0);
    in_well(&mut Polynomial::double_well(), 0.5, &options, |passage| {
        reach(passage, Goal::repeats(0));
        passage.set_goal(Goal::repeats(9)).unwrap();
        let checkpoints: Vec<_> = (0..12).map(|_| (passage.sample(1500), saved(passage)).1).collect();
        for _ in 0..fuzz_rounds(400) {
            let mut forged = checkpoints[dice.below(checkpoints.len())].clone();
            // The lanes come just before the 2048 peaks and the slots. The first words are the round's.
            let end = (forged.len() / 8).saturating_sub(2048 + 2 * 64);
            for _ in 0..=dice.below(8) {
                let reach = dice.pick(&[200, 200, 200, 1000]).min(end);
                let word =
                    if dice.below(8) == 0 { 25 + dice.below(100) } else { end - dice.below(reach.max(1)) };
                let odd = [3, u64::MAX, dice.word(), f64::NAN.to_bits(), f64::NEG_INFINITY.to_bits()];
                forged[8 * word..][..8].copy_from_slice(&dice.pick(&odd).to_le_bytes());
            }
            seal(&mut forged);
            opened += u64::from(passage.load(&forged).is_ok());
            _ = passage.sample(5000);
            assert!(!findings(passage).contains("NaN"));
        }
    });
    assert!(opened > 100);
}
