//! Systems that the run integrates itself.

use bifurcation::{
    Batch, Dynamics, ErrorKind, Goal, Noise, Passage, PassageOptions, Polynomial, Problem, Quantity,
    Reversal, Shots, Status, System,
};

use super::engines::{Inertial, Well, options};
use super::{assert_right, findings, saved};
use crate::support::assert_refused;

pub fn with_system<T>(
    system: &mut dyn System,
    dynamics: Dynamics,
    (home, target): (Option<f64>, f64),
    options: &PassageOptions,
    work: impl FnOnce(&mut Passage) -> T,
) -> T {
    let problem = Problem::paths(system, dynamics, target);
    let mut workspace =
        Box::new_uninit_slice(Passage::system_workspace_size(&problem, home, options).unwrap());
    work(&mut Passage::with_system(problem, home, options, &mut workspace).unwrap())
}

pub fn overdamped(eps: f64, starts: &[f64]) -> Dynamics<'_> {
    Dynamics::new(Well::DT, 1, Noise::Eps(eps), starts)
}

fn assert_solves(passage: &mut Passage, rel_error: f64, exact: f64) -> Shots {
    passage.set_goal(Goal::rel_error(rel_error)).unwrap();
    assert_eq!(passage.sample(u64::MAX), Ok(Status::Done));
    assert_right(passage, exact).shots
}

#[test]
fn the_rate_does_not_depend_on_where_in_its_well_a_ends_or_the_start_is() {
    for (start, home) in [(-1.0, None), (-0.6, None), (-1.4, None), (-1.0, Some(-0.85)), (-1.1, Some(-1.05))]
    {
        with_system(
            &mut Polynomial::double_well(),
            overdamped(0.4, &[start]),
            (home, 0.5),
            &options(|_| ()),
            |passage| assert_solves(passage, 0.06, Well::WARM_RATE),
        );
    }
}

#[test]
fn an_inertial_system_is_right_by_two_way_shots() {
    let mut dynamics = Dynamics::new(0.025, 1, Noise::Kt(0.07), &[-1.0]);
    (dynamics.masses, dynamics.friction) = (&[1.0], &[0.3]);
    let options = options(|o| o.reversal = Reversal::Velocities);
    with_system(&mut Polynomial::double_well(), dynamics, (None, 1.0), &options, |passage| {
        assert_eq!(assert_solves(passage, 0.12, Inertial::RATE), Shots::TwoWay);
    });
}

/// The double well along a diagonal, and a spring across it.
#[derive(Default)]
struct Diagonal {
    configurations: u64,
    fails_every: Option<u64>,
    calls: u64,
}

impl System for Diagonal {
    fn dim(&self) -> usize {
        2
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        self.calls += 1;
        if self.fails_every.is_some_and(|period| self.calls.is_multiple_of(period)) {
            return Err(5);
        }
        for ((x, force), order) in batch.positions.chunks(2).zip(batch.forces.chunks_mut(2)).zip(batch.orders)
        {
            let (along, across) = (0.6 * x[0] + 0.8 * x[1], 0.8 * x[0] - 0.6 * x[1]);
            let push = 4.0 * along * (1.0 - along * along);
            force.copy_from_slice(&[0.6 * push - 0.8 * across, 0.8 * push + 0.6 * across]);
            (*order, self.configurations) = (along, self.configurations + 1);
        }
        Ok(())
    }
}

fn on_diagonal<T>(system: &mut Diagonal, work: impl FnOnce(&mut Passage) -> T) -> T {
    with_system(system, overdamped(0.4, &[-0.6, -0.8]), (None, 0.5), &options(|_| ()), work)
}

#[test]
fn a_hosts_forces_are_right_and_every_step_is_counted() {
    let mut system = Diagonal::default();
    let legs = on_diagonal(&mut system, |passage| {
        (assert_solves(passage, 0.08, Well::WARM_RATE), passage.result().legs).1
    });
    // The start is evaluated twice.
    assert_eq!(system.configurations, legs + 2);
}

#[test]
fn failing_forces_and_checkpoints_leave_the_bits_as_they_were() {
    let goal = Goal::repeats(3);
    let plain = on_diagonal(&mut Diagonal::default(), |passage| {
        passage.set_goal(goal).and_then(|()| passage.sample(u64::MAX)).map(|_| findings(passage)).unwrap()
    });
    let (mut system, mut checkpoint, mut failures) =
        (Diagonal { fails_every: Some(9973), ..Diagonal::default() }, vec![], 0);
    let mut live_once = || {
        on_diagonal(&mut system, |passage| {
            passage.set_goal(goal).unwrap();
            assert!(checkpoint.is_empty() || passage.load(&checkpoint).is_ok());
            let status = passage.sample(20_000).or_else(|_| (failures += 1, passage.sample(100)).1).unwrap();
            checkpoint = saved(passage);
            (status == Status::Done).then(|| findings(passage))
        })
    };
    assert_eq!((0..1000).find_map(|_| live_once()), Some(plain));
    assert!(failures > 0);
}

#[test]
fn a_traced_path_has_the_systems_positions() {
    on_diagonal(&mut Diagonal::default(), |passage| {
        passage.set_goal(Goal::repeats(0)).and_then(|()| passage.sample(u64::MAX)).unwrap();
        passage.trace().and_then(|()| passage.sample(u64::MAX)).unwrap();
        let (mut slots, mut times) = ([0; 1024], [0.0; 1024]);
        let frames = passage.path(&mut slots, &mut times).unwrap();
        let mut along =
            |frame: usize| passage.positions(slots[frame]).map(|x| 0.6 * x[0] + 0.8 * x[1]).unwrap();
        assert!(frames > 20 && along(0) < -0.9 && along(frames - 1) > 0.5, "{frames} frames");
    });
}

/// By symmetry, half of the starts on the barrier go each way, and the two others make up one.
#[test]
fn the_probability_is_the_mean_over_the_starts() {
    let options = options(|o| o.quantity = Quantity::Probability);
    with_system(
        &mut Polynomial::double_well(),
        overdamped(0.4, &[-0.1, 0.0, 0.1]),
        (Some(-0.9), 0.9),
        &options,
        |passage| assert_solves(passage, 0.01, 0.5),
    );
}

#[test]
fn a_start_with_no_well_is_refused() {
    let (mut slope, options) = (Polynomial::new(&[0.0, 1.0]).unwrap(), options(|o| o.patience = 10_000));
    with_system(&mut slope, overdamped(0.4, &[-1.0]), (None, 0.5), &options, |passage| {
        assert_refused(passage.sample(1), ErrorKind::Argument, "start in a well");
    });
}

#[test]
fn regions_that_cannot_work_are_refused() {
    let (mut well, defaults) = (Polynomial::double_well(), options(|_| ()));
    let overlap = Passage::system_workspace_size(
        &Problem::paths(&mut well, overdamped(0.4, &[-1.0]), 0.5),
        Some(0.5),
        &defaults,
    );
    assert_refused(overlap, ErrorKind::Argument, "A and B overlap");
    assert_refused(
        Passage::system_workspace_size(&Problem::own_sampler(1.0), None, &defaults),
        ErrorKind::Unsupported,
        "way",
    );
    for (start, home, words) in [(1.0, None, "in B already"), (-0.5, Some(-0.9), "outside A")] {
        with_system(&mut well, overdamped(0.4, &[start]), (home, 0.5), &defaults, |passage| {
            assert_refused(passage.sample(1), ErrorKind::Argument, words);
            assert_refused(passage.ask(0), ErrorKind::Order, "uses sample");
        });
    }
}
