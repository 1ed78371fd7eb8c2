//! Systems beyond the double well: a user's model, many dimensions, inertia, and random starts.

use bifurcation::{
    Batch, Dynamics, Goal, Model, Moves, MuellerBrown, Noise, Polynomial, Problem, Score, System,
};

use crate::cases::*;
use crate::support::{Dice, assert_near, assert_right};

#[test]
fn the_rotated_well_gives_the_one_dimensional_answer() {
    for (case, dim) in [(SHORT, 2), (SHORT, 10), (TINY, 100)] {
        case.with_rotated_run(dim, &options(|_| ()), |run| {
            solve(run, Goal::default());
            assert_right(run, case.p);
        });
    }
}

/// A drift that is no gradient, in which the first coordinate is carried by the second.
struct Swirl;

impl Model for Swirl {
    const DIM: usize = 2;

    fn force(&self, position: &[f64], force: &mut [f64]) {
        (force[0], force[1]) = (3.0 * position[1] - position[0], -position[0] - 2.0 * position[1]);
    }

    fn order(&self, position: &[f64], _: &[f64]) -> f64 {
        position[0]
    }
}

/// The running maximum suits this badly, so its repeats are skewed and the run must not stop early.
#[test]
fn a_drift_that_is_no_gradient_gives_its_gaussian_tail_with_either_score() {
    let (friction, kt, dt) = ([1.0, 2.0], 0.05, 0.04);
    let mut variance = 0.0;
    for axis in 0..2 {
        let (mut response, mut force) = ([0.0; 2], [0.0; 2]);
        response[axis] = f64::sqrt(2.0 * kt * dt / friction[axis]);
        for _ in 0..100 {
            variance += response[0] * response[0];
            Swirl.force(&response, &mut force);
            response = [0, 1].map(|axis| response[axis] + force[axis] / friction[axis] * dt);
        }
    }
    let mut dynamics = Dynamics::new(4.0, 100, Noise::Kt(kt), &[0.0, 0.0]);
    dynamics.friction = &friction;
    for (score, fewest_repeats) in [(Score::Max, 40), (Score::End, 10)] {
        with_run(Problem::paths(&mut Swirl, dynamics, 2.5), &options(|o| o.score = Some(score)), |run| {
            solve(run, Goal::rel_error(0.2));
            assert_near(&run.estimate(), normal_tail(2.5 / variance.sqrt()).ln());
            assert!(run.estimate().repeats >= fewest_repeats);
        });
    }
}

#[test]
fn a_single_lane_gives_the_answer() {
    TINY.with_rotated_run(3, &options(|o| o.chains = Some(1)), |run| {
        solve(run, Goal::default());
        assert_right(run, TINY.p);
    });
}

#[test]
fn a_users_model_and_a_sextic_give_their_answers() {
    with_run(Problem::paths(&mut Spring, ONE_WELL.dynamics(), ONE_WELL.target), &options(|_| ()), |run| {
        solve(run, Goal::default());
        assert_right(run, ONE_WELL.p);
    });
    let sextic =
        Case { potential: &[0.0, 0.0, -1.5, 0.0, 0.0, 0.0, 0.5], steps: 300, p: 1.270777e-7, ..SHORT };
    sextic.with_run(&options(|_| ()), |run| {
        solve(run, Goal::default());
        assert_right(run, sextic.p);
    });
}

#[test]
fn friction_and_kt_rescale_time() {
    let mut dynamics =
        Dynamics::new(4.0 * SHORT.time, SHORT.steps, Noise::Kt(SHORT.eps * SHORT.eps / 2.0), &[-1.0]);
    dynamics.friction = &[4.0];
    with_run(Problem::paths(&mut Polynomial::double_well(), dynamics, 0.5), &options(|_| ()), |run| {
        solve(run, Goal::default());
        assert_right(run, SHORT.p);
    });
}

#[test]
fn random_starts_give_the_mean_of_their_answers() {
    let case = Case { start: &[-1.25, -0.5, -1.25, -1.25], steps: 64, ..TINY };
    case.with_run(&options(|_| ()), |run| {
        solve(run, Goal::rel_error(0.01));
        assert_right(run, 0.25 * 4.783233e-3 + 0.75 * 2.540156e-4);
    });
}

#[test]
fn the_inertial_spring_gives_its_gaussian_tail() {
    with_inertial_run(&options(|_| ()), |run, exact| {
        solve(run, Goal::rel_error(0.04));
        assert!(exact < 1e-9);
        assert_right(run, exact);
    });
}

/// Two free particles; the order parameter is the second's position.
struct FreePair;

impl Model for FreePair {
    const DIM: usize = 2;

    fn force(&self, _: &[f64], force: &mut [f64]) {
        force.fill(0.0);
    }

    fn order(&self, position: &[f64], _: &[f64]) -> f64 {
        position[1]
    }
}

#[test]
fn each_coordinate_has_its_own_mass_friction_and_start_velocity() {
    let (mass, friction, velocity, dt, steps) = (3.0, 0.5, 1.0, 0.25, 16);
    let mut dynamics = Dynamics::new(4.0, steps, Noise::Kt(1.0), &[0.0, 0.0]);
    let (masses, frictions, velocities) = ([0.1, mass], [9.0, friction], [-5.0, velocity]);
    (dynamics.masses, dynamics.friction, dynamics.start_velocities) = (&masses, &frictions, &velocities);
    // The distance that a unit of velocity carries a free particle in some steps.
    let damping: f64 = f64::exp(-friction * dt);
    let reach = |steps: usize| {
        (0..steps).map(|step| 0.5 * dt * (1.0 + damping) * damping.powi(step as i32)).sum::<f64>()
    };
    let variance = (0..steps)
        .map(|left| (1.0 - damping * damping) / mass * (0.5 * dt + reach(left)).powi(2))
        .sum::<f64>();
    with_run(Problem::paths(&mut FreePair, dynamics, 8.0), &options(|_| ()), |run| {
        solve(run, Goal::default());
        assert_right(run, normal_tail((8.0 - velocity * reach(steps)) / variance.sqrt()));
    });
}

#[test]
fn the_pyretis_rate_comes_out() {
    with_pyretis_run(&options(|o| o.rate = true), |run| {
        solve(run, Goal::default());
        let (rate, (published, its_error)) = (run.rate().unwrap(), PYRETIS_RATE);
        assert!(run.estimate().reliable && rate.has_plateau && rate.rel_error <= 0.1, "{rate:?}");
        assert!((rate.rate / published).ln().abs() < 4.0 * rate.rel_error.hypot(its_error), "{rate:?}");
    });
}

#[test]
fn mueller_brown_has_its_published_stationary_points_and_matches_brute_force() {
    let force = |position: [f64; 2]| {
        let mut force = [0.0; 2];
        MuellerBrown.force(&position, &mut force);
        force
    };
    for point in [
        [-0.558224, 1.441726],
        [0.623499, 0.028038],
        [-0.050011, 0.466694],
        [-0.822002, 0.624313],
        [0.212487, 0.292988],
    ] {
        assert!(force(point).iter().all(|component| component.abs() < 0.01), "{point:?}");
    }

    let (start, dt, steps, kt, paths) = ([-0.558, 1.442], 2e-4, 64, 20.0, 200_000);
    let dice = &mut Dice::new(1);
    let mut step = |x: [f64; 2], _| {
        [0, 1].map(|axis| x[axis] + force(x)[axis] * dt + f64::sqrt(2.0 * kt * dt) * dice.normal())
    };
    let hits = (0..paths).filter(|_| (0..steps).fold(start, &mut step)[1] < 0.8).count() as f64;
    let dynamics = Dynamics::new(dt * steps as f64, steps, Noise::Kt(kt), &start);
    with_run(Problem::paths(&mut MuellerBrown, dynamics, -0.8), &options(|_| ()), |run| {
        solve(run, Goal::rel_error(0.04));
        let (estimate, error) = (run.estimate(), run.estimate().rel_error.hypot(1.0 / hits.sqrt()));
        assert!(
            (estimate.p * f64::from(paths) / hits).ln().abs() < 4.0 * error && error < 0.05,
            "{hits}: {estimate:?}"
        );
    });
}

/// Notes how many configurations each call has.
struct Counting<'a>(RotatedWell, &'a std::cell::RefCell<Vec<usize>>);

impl System for Counting<'_> {
    fn dim(&self) -> usize {
        1
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        self.1.borrow_mut().push(batch.orders.len());
        self.0.evaluate(batch)
    }
}

#[test]
fn a_shot_computes_no_force_for_the_kept_prefix() {
    let calls = std::cell::RefCell::new(Vec::new());
    let options = options(|o| (o.chains, o.moves) = (Some(5), Some(Moves::SHOOT)));
    with_run(
        Problem::paths(&mut Counting(RotatedWell::new(1), &calls), SHORT.dynamics(), 0.5),
        &options,
        |run| {
            solve(run, Goal::repeats(0));
            run.hold(0.0, None).unwrap();
            let (mut orders, mut shots) = ([0.0; 97], 0);
            for _ in 0..20 {
                let mut after_prefix = |chain| {
                    run.path(chain, &mut [], &mut orders).unwrap();
                    97 - orders.iter().position(|&order| order > 0.0).unwrap()
                };
                // Each shot first tries the step that crosses eight times.
                let shot: usize = (0..5).map(|chain| 8 + after_prefix(chain)).sum();
                let steps = run.estimate().steps;
                calls.take();
                run.sample_held(1, &mut [], &mut []).unwrap();
                let (evaluated, counted) =
                    (calls.take().iter().sum::<usize>(), (run.estimate().steps - steps) as usize);
                assert!(
                    (evaluated, counted) == (shot, shot) || (evaluated, counted) == (5 * 97, 5 * 96),
                    "{evaluated} {shot}"
                );
                shots += usize::from(evaluated == shot);
            }
            assert!(shots >= 5);
        },
    );
}
