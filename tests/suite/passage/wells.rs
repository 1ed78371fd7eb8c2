//! Wells between A and B.

use bifurcation::{ErrorKind, Goal, Passage, PassageOptions, Reversal, Shots, Status, WarningKind};

use super::engines::{Host, State, options, solved, with_passage};
use super::landscapes::{Landscape, Site, Triple, WIDTH};
use super::walkers::shuffle_once;
use super::{assert_right, assert_warned, findings, saved, solve_in_stints};
use crate::support::{Dice, assert_refused};

const ONE_WELL: [f64; 5] = [0.0, 9.0, 2.0, 10.0, 0.0];

/// Forward flux, and reactive flux.
pub fn both_methods() -> [PassageOptions; 2] {
    [Reversal::None, Reversal::DetailedBalance].map(|reversal| options(|o| o.reversal = reversal))
}

fn pushed() -> PassageOptions {
    options(|o| (o.reversal, o.has_umbrella) = (Reversal::Velocities, true))
}

fn limited(rel_error: f64, legs: u64) -> Goal {
    let mut goal = Goal::rel_error(rel_error);
    goal.max_steps = legs;
    goal
}

#[track_caller]
pub fn assert_near((value, rel_error): (f64, f64), exact: f64) {
    assert!(
        rel_error < 0.3 && (value / exact).ln().abs() < 4.0 * rel_error,
        "{value} +- {rel_error}: exact {exact}"
    );
}

/// With all that it says of its scheme.
fn all_findings(passage: &Passage) -> String {
    let result = passage.result();
    let wells = (0..result.wells)
        .map(|index| passage.well(index).map(|well| (well.score, well.lifetime, well.lifetime_rel_error)));
    let products = (0..result.products).map(|index| passage.product(index));
    format!("{} {:?} {:?}", findings(passage), wells.collect::<Vec<_>>(), products.collect::<Vec<_>>())
}

#[test]
fn the_scheme_has_the_exact_figures_of_each_well() {
    let start = Landscape::through(&[0.0, 12.0, 3.0, 13.0, 1.0, 16.0, 0.0]).start();
    let (exact, bottoms) = (start.landscape, [0, 2, 4, 6].map(|extreme| extreme * WIDTH));
    let weights = [0..10, 10..30, 30..50].map(|columns| exact.weight(columns));
    for options in both_methods() {
        with_passage(&options, |passage| {
            let mut host = Host::new(start, &options);
            host.solve(passage, limited(0.15, 30_000_000));
            let result = assert_right(passage, exact.rate());
            assert_eq!((result.wells, result.limiting_well), (3, 2));
            assert_eq!(result.shots == Shots::ReactiveFlux, options.reversal != Reversal::None);
            let wells = [0, 1, 2].map(|index| passage.well(index).unwrap());
            for (index, well) in wells.iter().enumerate() {
                let (bottom, above) = (bottoms[index], bottoms[index + 1]);
                let ends: Vec<_> =
                    [above].into_iter().chain(index.checked_sub(1).map(|below| bottoms[below])).collect();
                let (lifetime, rise) = (exact.mean_time(bottom, &ends), exact.chance(bottom, &ends));
                assert!((well.score - bottom as f64).abs() <= 2.0, "{well:?}");
                assert!(host.slots[well.slot.unwrap()].unwrap().column.abs_diff(bottom) < WIDTH / 2);
                assert_near((well.lifetime, well.lifetime_rel_error), lifetime);
                assert_near(passage.well_rate(index, index + 1).unwrap(), rise / lifetime);
                if index > 0 {
                    assert_near(passage.well_rate(index, index - 1).unwrap(), (1.0 - rise) / lifetime);
                }
                match options.reversal {
                    Reversal::None => assert_eq!(well.population, 0.0),
                    _ => assert_near(
                        (well.population, well.population_rel_error),
                        weights[index] / weights.iter().sum::<f64>(),
                    ),
                }
            }
            let [controls, shares] = [wells.map(|well| well.control), wells.map(|well| well.time_share)]
                .map(|parts| parts.iter().sum::<f64>());
            assert!((controls - 1.0).abs() < 0.05 && (shares - 1.0).abs() < 1e-9 && wells[2].control > 0.8);
            assert_refused(passage.well(3), ErrorKind::Argument, "index");
            assert_refused(passage.well_rate(0, 4), ErrorKind::Argument, "target");
            assert_refused(passage.well_rate(1, 1), ErrorKind::Argument, "must differ");
        });
    }
}

#[test]
fn a_deeper_well_costs_little_more() {
    let [shallow, deep] = [10.0, -6.0].map(|well| {
        let start = Landscape::through(&[0.0, 16.0, well, 16.0, 0.0]).start();
        solved(start, &options(|_| ()), limited(0.2, 10_000_000), |passage| {
            assert_right(passage, start.landscape.rate()).legs
        })
    });
    assert!(deep < 4 * shallow, "{shallow} {deep}");
}

#[test]
fn one_barrier_has_no_wells() {
    for options in both_methods() {
        solved(Landscape::through(&[0.0, 10.0, 0.0]).start(), &options, Goal::rel_error(0.2), |passage| {
            assert_eq!(passage.result().wells, 0);
            assert_refused(passage.well(0), ErrorKind::Argument, "no well");
        });
    }
}

/// A fifth of a stay in such a well goes to settling, and the rare way up during that time counts too.
#[test]
fn shallow_wells_on_a_slope_lose_nothing() {
    let start = Landscape::through(&[0.0, 7.0, 4.0, 11.0, 7.0, 14.0, 0.0]).start();
    solved(start, &options(|_| ()), limited(0.05, 100_000_000), |passage| {
        assert!(assert_right(passage, start.landscape.rate()).wells >= 2);
    });
}

#[test]
fn a_triple_well_is_right_whether_it_is_flown_through_or_not() {
    let [flights, none] = [Triple::LOW_FRICTION, Triple::HIGH_FRICTION].map(|(start, exact)| {
        solved(start, &pushed(), limited(0.1, 10_000_000), |passage| {
            let result = assert_right(passage, exact);
            assert_eq!((result.shots, result.wells), (Shots::ReactiveFlux, 2));
            passage.well_rate(0, 2).unwrap().0 / exact
        })
    });
    assert!(flights > 0.6 && none < 0.1, "{flights} {none}");
    let (start, exact) = Triple::HIGH_FRICTION;
    assert_eq!(
        solved(start, &options(|_| ()), limited(0.1, 10_000_000), |passage| assert_right(passage, exact)
            .wells),
        2
    );
}

#[test]
fn flights_over_a_high_far_side_that_forward_flux_cannot_count_are_flagged() {
    solved(Triple::new([6.0, 0.0, 10.5], 1.0), &options(|_| ()), limited(0.3, 5_000_000), |passage| {
        assert_warned(passage, WarningKind::HiddenInWell, "fly on");
    });
}

#[test]
fn the_rate_back_goes_through_the_wells_too() {
    let mut options = both_methods()[1];
    options.rate_back = true;
    let (there, back) = (
        Landscape::through(&[0.0, 9.0, 2.0, 10.0, 3.0]).start(),
        Landscape::through(&[3.0, 10.0, 2.0, 9.0, 0.0]),
    );
    let result = solved(there, &options, limited(0.15, 30_000_000), |passage| {
        assert_right(passage, there.landscape.rate())
    });
    assert_eq!(result.wells, 2);
    assert_near((result.rate_back, result.rate_back_rel_error), back.rate());
}

/// Each room has an easy way to one side alone, so taking the well for one state would give far too high a rate.
#[test]
fn a_well_with_rooms_that_do_not_mix_is_right_or_flagged() {
    let rooms =
        |pace| Landscape::of_two([&[0.0, 8.0, 1.0, 11.0, 0.0], &[0.0, 11.0, 1.0, 8.0, 0.0]], pace).start();
    let (apart, mixing) = (rooms(0.0), rooms(0.1));
    for options in both_methods() {
        solved(apart, &options, limited(0.1, 10_000_000), |passage| match passage.result().reliable {
            true => _ = assert_right(passage, apart.landscape.rate()),
            false if passage.warnings().any(|warning| warning.kind() == WarningKind::Scatter) => {}
            false => assert_warned(passage, WarningKind::HiddenInWell, "seldom mix"),
        });
        solved(mixing, &options, limited(0.15, 10_000_000), |passage| {
            assert_right(passage, mixing.landscape.rate())
        });
    }
}

#[test]
fn a_well_with_no_way_back_has_its_rate_and_a_warning() {
    let start = Landscape::through(&[0.0, 9.0, 2.0, 16.0, 0.0]).with_valve(18).start();
    solved(start, &options(|_| ()), limited(0.15, 20_000_000), |passage| {
        assert_warned(passage, WarningKind::HiddenInWell, "no way back");
        assert_near((passage.result().rate, passage.result().rel_error), start.landscape.rate());
    });
}

#[test]
fn features_are_not_searched_beyond_a_deep_well_and_the_run_says_so() {
    let start = Landscape::through(&[0.0, 9.0, -2.0, 10.0, 0.0]).start();
    for mut options in both_methods() {
        options.features = Some(1);
        solved(start, &options, limited(0.2, 10_000_000), |passage| {
            assert_warned(passage, WarningKind::LostRoute, "deep well");
            assert_near((passage.result().rate, passage.result().rel_error), start.landscape.rate());
        });
    }
}

#[test]
fn a_path_leads_from_a_through_the_well_to_b() {
    let start = Landscape::through(&ONE_WELL).start();
    for options in both_methods() {
        with_passage(&options, |passage| {
            let mut host = Host::new(start, &options);
            host.solve(passage, Goal::repeats(2));
            let before = all_findings(passage);
            passage.trace().unwrap();
            assert_eq!(host.try_to_solve(passage), Ok(Status::Done));
            let (mut slots, mut times) = (vec![0; options.slots], vec![0.0; options.slots]);
            let frames = passage.path(&mut slots, &mut times).unwrap();
            let states: Vec<Site> = slots[..frames].iter().map(|&slot| host.slots[slot].unwrap()).collect();
            assert!(states[0].look().1 && states[frames - 1].look().2 && frames > 20);
            for (pair, times) in states.windows(2).zip(times.windows(2)) {
                let is_in_well = pair.iter().all(|state| state.column.abs_diff(2 * WIDTH) < WIDTH);
                assert!(is_in_well || pair[0].column.abs_diff(pair[1].column) as f64 <= times[1] - times[0]);
                assert!(times[0] <= times[1]);
            }
            assert_eq!(all_findings(passage), before);
        });
    }
}

#[test]
fn checkpoints_and_the_order_of_walkers_change_no_bit() {
    let (start, goal) = (Landscape::through(&ONE_WELL).start(), Goal::repeats(3));
    for mut options in both_methods() {
        (options.walkers, options.slots) = (Some(3), 200);
        let whole = solved(start, &options, goal, |passage| all_findings(passage));
        assert!(whole.contains("wells: 2"));
        with_passage(&options, |passage| {
            passage.load(&solve_in_stints(start, &options, goal, 211)).unwrap();
            passage.set_goal(goal).unwrap();
            assert_eq!(all_findings(passage), whole);
        });
        with_passage(&options, |passage| {
            let (mut host, mut dice) = (Host::new(start, &options), Dice::new(1));
            passage.set_goal(goal).unwrap();
            while shuffle_once(passage, &mut host, &mut dice) {}
            assert_eq!(all_findings(passage), whole);
        });
    }
}

#[test]
fn a_run_goes_on_from_its_live_slots_in_other_room() {
    let start = Landscape::through(&ONE_WELL).start();
    for (options, legs) in
        both_methods().into_iter().flat_map(|options| [(options, 30_000), (options, 250_000)])
    {
        let (mut host, mut other) = (Host::new(start, &options), options);
        let checkpoint = with_passage(&options, |passage| {
            let engine = |request: &_, _: &mut [f64]| Ok(host.obey(0, request));
            let mut calls = 0..;
            passage
                .solve_until(engine, |run| {
                    calls.next().unwrap() % 64 == 0 && run.result().legs > legs && run.result().wells > 0
                })
                .unwrap();
            saved(passage)
        });
        (other.slots, other.walkers) = (1100, Some(2));
        with_passage(&other, |passage| {
            let (mut is_live, mut new) = (vec![false; other.slots], Host::new(start, &other));
            passage.load(&checkpoint).and(passage.live_slots(&mut is_live)).unwrap();
            (0..options.slots)
                .filter(|&slot| is_live[slot])
                .for_each(|slot| new.slots[slot] = host.slots[slot]);
            new.solve(passage, limited(0.18, 20_000_000));
            assert_right(passage, start.landscape.rate());
        });
        other.slots = 100;
        with_passage(&other, |passage| {
            assert_refused(passage.load(&checkpoint), ErrorKind::Mismatch, "to hold the checkpoint's wells")
        });
    }
}

#[test]
fn workers_find_their_own_way_into_the_wells() {
    let start = Landscape::through(&ONE_WELL).start();
    for options in both_methods() {
        let pilot = solved(start, &options, Goal::repeats(0), saved);
        let work = |first: usize| {
            with_passage(&options, |worker| {
                worker.fork(&pilot, first, 5).unwrap();
                assert_eq!(Host::new(start, &options).try_to_solve(worker), Ok(Status::Done));
                saved(worker)
            })
        };
        let parts = [0, 5, 10].map(work);
        let [one_way, other_way] = [[0, 1, 2], [2, 0, 1]].map(|order| {
            with_passage(&options, |passage| {
                passage.load(&pilot).unwrap();
                order.into_iter().for_each(|part| passage.merge(&parts[part]).unwrap());
                assert_eq!(assert_right(passage, start.landscape.rate()).repeats, 15);
                all_findings(passage)
            })
        });
        assert_eq!(one_way, other_way);
    }
}
