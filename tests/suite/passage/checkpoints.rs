//! Resuming, extending, forking and merging.

use bifurcation::{ErrorKind, Goal, Options, Passage, Problem, Status, WarningKind};

use super::engines::{Host, options, solved, with_passage};
use super::walk::Walk;
use super::walkers::{both_shots, shuffle_once};
use super::{assert_right, assert_warned, findings, saved};
use crate::cases::with_run;
use crate::support::{self, Dice, assert_refused};

/// A checkpoint, and of the host's slots only those that the run calls live.
fn stored(passage: &mut Passage, host: &Host<Walk>) -> (Vec<u8>, Vec<Option<Walk>>) {
    let mut is_live = vec![false; host.slots.len()];
    passage.live_slots(&mut is_live).unwrap();
    (
        saved(passage),
        host.slots.iter().zip(is_live).map(|(state, is_live)| state.filter(|_| is_live)).collect(),
    )
}

#[test]
fn a_run_that_is_killed_again_and_again_has_the_bits_of_one_that_is_not() {
    for options in both_shots(3, 64) {
        let (goal, mut dice) = (Goal::repeats(4), Dice::new(2));
        let (mut last, mut lives): (Option<(Vec<u8>, _)>, _) = (None, 0);
        let found = loop {
            lives += 1;
            let ending = with_passage(&options, |passage| {
                let mut host = Host::new(Walk::EASY, &options);
                passage.set_goal(goal).unwrap();
                if let Some((checkpoint, slots)) = last.take() {
                    passage.load(&checkpoint).unwrap();
                    host.slots = slots;
                }
                let goes_on = (0..dice.below(3000)).all(|_| shuffle_once(passage, &mut host, &mut dice));
                last = Some(stored(passage, &host));
                (!goes_on).then(|| findings(passage))
            });
            if let Some(found) = ending {
                break found;
            }
        };
        assert!(lives > 20);
        assert_eq!(found, solved(Walk::EASY, &options, goal, |passage| findings(passage)));
    }
}

#[test]
fn a_finished_run_is_extended_to_a_smaller_error() {
    let options = options(|_| ());
    with_passage(&options, |passage| {
        let mut host = Host::new(Walk::RARE, &options);
        assert_eq!(host.solve(passage, Goal::rel_error(0.15)), Status::Done);
        assert_eq!(host.solve(passage, Goal::rel_error(0.04)), Status::Done);
        assert!(assert_right(passage, Walk::RARE.exact().rate).rel_error <= 0.04);
    });
}

#[test]
fn workers_that_have_none_of_the_slots_merge_in_any_order_to_the_bits_of_one_run() {
    for options in both_shots(1, 100) {
        let mut pilot_only = Goal::repeats(9);
        pilot_only.max_repeats = 0;
        let pilot = solved(Walk::EASY, &options, pilot_only, saved);
        // One worker takes two shares, and keeps its own start between them.
        let [first, second, third] = with_passage(&options, |worker| {
            let mut host = Host::new(Walk::EASY, &options);
            [(4, 5), (0, 1), (1, 3)].map(|(first, count)| {
                worker.fork(&pilot, first, count).unwrap();
                assert_eq!(host.solve(worker, Goal::default()), Status::Done);
                saved(worker)
            })
        });
        with_passage(&options, |master| {
            master.set_goal(Goal::repeats(9)).unwrap();
            master.load(&pilot).unwrap();
            [&third, &first, &second].into_iter().for_each(|share| master.merge(share).unwrap());
            assert_refused(master.merge(&second), ErrorKind::Duplicate, "repeat 0");
            assert_eq!(
                findings(master),
                solved(Walk::EASY, &options, Goal::repeats(9), |passage| findings(passage))
            );
        });
    }
}

#[test]
fn a_pilot_that_ran_out_of_levels_goes_on_in_a_run_with_more() {
    let (cramped, roomy) = (options(|o| o.level_capacity = 3), options(|_| ()));
    let mut host = Host::new(Walk::RARE, &roomy);
    let checkpoint = with_passage(&cramped, |passage| {
        assert_eq!(host.solve(passage, Goal::default()), Status::Stalled);
        assert_warned(passage, WarningKind::NotReached, "raise level_capacity");
        saved(passage)
    });
    with_passage(&roomy, |passage| {
        passage.load(&checkpoint).unwrap();
        host.solve(passage, Goal::default());
        assert_eq!(
            findings(passage),
            solved(Walk::RARE, &roomy, Goal::default(), |passage| findings(passage))
        );
        let finished = saved(passage);
        with_passage(&cramped, |passage| {
            assert_refused(passage.load(&finished), ErrorKind::Mismatch, "level_capacity = 3")
        });
    });
}

#[test]
fn a_checkpoint_of_another_run_is_refused_and_nothing_is_lost() {
    let of_paths = with_run(Problem::black_box(1, 1, 3.0), &Options::default(), support::saved);
    let other = |change: fn(&mut _)| solved(Walk::EASY, &options(change), Goal::repeats(0), saved);
    solved(Walk::EASY, &options(|_| ()), Goal::repeats(2), |passage| {
        let own = saved(passage);
        assert_refused(passage.load(&of_paths), ErrorKind::Mismatch, "this run estimates first passage");
        assert_refused(passage.load(&other(|o| o.slots = 64)), ErrorKind::Mismatch, "slots = 64");
        assert_refused(passage.merge(&other(|o| o.id = 7)), ErrorKind::Mismatch, "id = 7");
        assert_refused(passage.load(&own[..own.len() - 8]), ErrorKind::Corrupt, "truncated");
        let other_system = solved(Walk::RARE, &options(|_| ()), Goal::repeats(0), saved);
        assert_refused(passage.merge(&other_system), ErrorKind::Mismatch, "other levels");
        assert_eq!(saved(passage), own);
    });
}
