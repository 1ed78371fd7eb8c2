//! A pilot that ran out of levels, and was then used to hold a level.

use bifurcation::{Goal, Run, Status};

use crate::cases::{TINY, options, solve};
use crate::support::saved;

#[test]
fn a_pilot_out_of_levels_goes_on_in_more_room_after_any_hold() {
    let with_capacity = |levels: usize, work: &mut dyn FnMut(&mut Run)| {
        TINY.with_rotated_run(2, &options(|o| (o.samples, o.level_capacity) = (Some(1600), levels)), work)
    };
    let finish =
        |run: &mut Run| (solve(run, Goal::repeats(3)), run.estimate().ln_p, run.estimate().pilot_ln_p);
    let mut whole = None;
    with_capacity(100, &mut |run| whole = Some(finish(run)));
    for (threshold, can_be_held) in [(-0.9, true), (50.0, false)] {
        let mut checkpoint = Vec::new();
        with_capacity(3, &mut |run| {
            assert_eq!(solve(run, Goal::default()), Status::Stalled);
            assert_eq!(run.hold(threshold, None).is_ok(), can_be_held);
            assert_eq!(run.sample_held(20, &mut [], &mut []).is_ok(), can_be_held);
            checkpoint = saved(run);
        });
        with_capacity(100, &mut |run| {
            run.load(&checkpoint).unwrap();
            let loaded = saved(run);
            run.load(&loaded).unwrap();
            assert_eq!(run.sample_held(1, &mut [], &mut []).is_ok(), can_be_held);
            assert_eq!(Some(finish(run)), whole);
        });
    }
}
