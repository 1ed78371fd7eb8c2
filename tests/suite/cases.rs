//! Problems with exact answers, shared by the tests and the measurements.
//!
//! The values for paths are those of the discretised chain, by Chapman-Kolmogorov quadrature.
#![allow(dead_code)]

use bifurcation::{Batch, Dynamics, Goal, Model, Noise, Options, Polynomial, Problem, Run, Status, System};

#[derive(Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    pub potential: &'static [f64],
    pub start: &'static [f64],
    pub eps: f64,
    pub time: f64,
    pub steps: usize,
    pub target: f64,
    pub p: f64,
    pub rate: Option<f64>,
}

pub const COLD: Case = Case {
    name: "cold",
    potential: &[0.0, 0.0, -2.0, 0.0, 1.0],
    start: &[-1.0],
    eps: 0.2,
    time: 5.0,
    steps: 512,
    target: 0.5,
    p: 5.924248e-22,
    rate: Some(1.752776e-22),
};
pub const WARM: Case =
    Case { name: "warm", eps: 0.4, time: 10.0, steps: 1024, p: 2.898597e-5, rate: Some(3.285283e-6), ..COLD };
pub const FROZEN: Case = Case { name: "frozen", eps: 0.1, p: 3.791181e-87, rate: Some(1.289480e-87), ..COLD };
pub const TILTED: Case = Case {
    name: "tilted",
    potential: &[0.0, 0.3, -2.0, 0.0, 1.0],
    eps: 0.3,
    time: 4.0,
    steps: 400,
    p: 5.040149e-13,
    rate: Some(1.845423e-13),
    ..COLD
};
pub const ONE_WELL: Case = Case {
    name: "no second well",
    potential: &[0.0, 0.0, 0.5],
    start: &[0.0],
    eps: 0.5,
    time: 2.0,
    steps: 128,
    target: 3.0,
    p: 7.439810e-18,
    rate: None,
};
pub const SHORT: Case =
    Case { name: "short", eps: 0.35, time: 3.0, steps: 96, p: 1.300052e-7, rate: None, ..COLD };
pub const TINY: Case =
    Case { name: "tiny", eps: 0.5, time: 2.0, steps: 32, p: 3.102193e-4, rate: None, ..COLD };
/// P(X > 6) for a standard normal.
pub const SIX_SIGMA: f64 = 9.865876e-10;

/// Hands `work` a new run of a problem.
pub fn with_run<T>(problem: Problem, options: &Options, work: impl FnOnce(&mut Run) -> T) -> T {
    let mut workspace = Box::new_uninit_slice(Run::workspace_size(&problem, options).unwrap());
    work(&mut Run::new(problem, options, &mut workspace).unwrap())
}

pub fn solve(run: &mut Run, goal: Goal) -> Status {
    run.set_goal(goal).unwrap();
    run.solve().unwrap()
}

pub fn options(change: impl FnOnce(&mut Options<'static>)) -> Options<'static> {
    let mut options = Options::default();
    change(&mut options);
    options
}

impl Case {
    pub fn dynamics(&self) -> Dynamics<'static> {
        Dynamics::new(self.time, self.steps, Noise::Eps(self.eps), self.start)
    }

    pub fn with_run<T>(&self, options: &Options, work: impl FnOnce(&mut Run) -> T) -> T {
        let mut potential = Polynomial::new(self.potential).unwrap();
        with_run(Problem::paths(&mut potential, self.dynamics(), self.target), options, work)
    }

    /// The same answer in `dim` dimensions, for the double well.
    pub fn with_rotated_run<T>(&self, dim: usize, options: &Options, work: impl FnOnce(&mut Run) -> T) -> T {
        let mut system = RotatedWell::new(dim);
        let start: Vec<f64> = system.axis.iter().map(|component| component * self.start[0]).collect();
        let dynamics = Dynamics::new(self.time, self.steps, Noise::Eps(self.eps), &start);
        with_run(Problem::paths(&mut system, dynamics, self.target), options, work)
    }
}

/// Drives a black box to its end.
pub fn solve_black_box(run: &mut Run, score: impl Fn(&[f64]) -> f64) -> Result<Status, bifurcation::Error> {
    while run.status().goes_on() {
        match run.ask()? {
            Some(task) => {
                let scores: Vec<f64> =
                    task.noise.chunks(task.noise.len() / task.chains).map(&score).collect();
                run.tell(&scores)?
            }
            None => run.close_level()?,
        };
    }
    Ok(run.status())
}

/// The double well along an oblique axis, with a harmonic well across it.
pub struct RotatedWell {
    axis: Vec<f64>,
}

impl RotatedWell {
    pub fn new(dim: usize) -> Self {
        let direction: Vec<f64> = (0..dim).map(|index| (1.0 + 2.3 * index as f64).sin()).collect();
        let length = direction.iter().map(|x| x * x).sum::<f64>().sqrt();
        Self { axis: direction.iter().map(|x| x / length).collect() }
    }
}

impl System for RotatedWell {
    fn dim(&self) -> usize {
        self.axis.len()
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        let configurations = batch.positions.chunks(self.dim()).zip(batch.forces.chunks_mut(self.dim()));
        for ((position, force), order) in configurations.zip(batch.orders) {
            let s: f64 = position.iter().zip(&self.axis).map(|(x, a)| x * a).sum();
            for ((force, x), a) in force.iter_mut().zip(position).zip(&self.axis) {
                *force = 4.0 * s * (1.0 - s * s) * a - 2.0 * (x - s * a);
            }
            *order = s;
        }
        Ok(())
    }
}

/// A spring of stiffness 1.
pub struct Spring;

impl Model for Spring {
    const DIM: usize = 1;

    #[inline]
    fn force(&self, position: &[f64], force: &mut [f64]) {
        force[0] = -position[0];
    }

    #[inline]
    fn order(&self, position: &[f64], _: &[f64]) -> f64 {
        position[0]
    }
}

pub fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x / std::f64::consts::SQRT_2)
}

/// Hands `work` a run for a spring with inertia, and the exact p. BAOAB is linear there, so X(T) is
/// Gaussian, and its variance is the sum of the squares of its responses to each normal.
pub fn with_inertial_run<T>(options: &Options, work: impl FnOnce(&mut Run, f64) -> T) -> T {
    let (mass, friction, kt, dt, steps, target) = (2.0, 0.8, 0.1, 0.1, 100, 2.0);
    let damping: f64 = f64::exp(-friction * dt);
    let response = |first_velocity: f64, kicked: Option<usize>| {
        let (mut x, mut v) = (0.0, first_velocity);
        for step in 0..steps {
            v -= 0.5 * dt * x / mass;
            x += 0.5 * dt * v;
            v = damping * v
                + if kicked == Some(step) { ((1.0 - damping * damping) * kt / mass).sqrt() } else { 0.0 };
            x += 0.5 * dt * v;
            v -= 0.5 * dt * x / mass;
        }
        x * x
    };
    let variance =
        response(f64::sqrt(kt / mass), None) + (0..steps).map(|step| response(0.0, Some(step))).sum::<f64>();
    let (masses, frictions) = ([mass], [friction]);
    let mut dynamics = Dynamics::new(dt * steps as f64, steps, Noise::Kt(kt), &[0.0]);
    (dynamics.masses, dynamics.friction) = (&masses, &frictions);
    with_run(Problem::paths(&mut Spring, dynamics, target), options, |run| {
        work(run, normal_tail(target / variance.sqrt()))
    })
}

/// The double well with inertia. Its order parameter is the energy on the left, and above 1 on the right.
struct InertialWell;

impl Model for InertialWell {
    const DIM: usize = 1;

    #[inline]
    fn force(&self, position: &[f64], force: &mut [f64]) {
        force[0] = 4.0 * position[0] * (1.0 - position[0] * position[0]);
    }

    #[inline]
    fn order(&self, position: &[f64], velocity: &[f64]) -> f64 {
        let (x, v) = (position[0], velocity[0]);
        if x > 0.0 { 1.0 + x } else { (0.5 * v * v + x * x * (x * x - 2.0)).min(0.9) }
    }
}

/// The rate in the PyRETIS manual for that well, with mass 1, k_B T = 0.07 and friction 0.3; and its error.
pub const PYRETIS_RATE: (f64, f64) = (2.56e-7, 0.029);

/// Hands `work` a run of that problem, which starts from the quantiles of the Boltzmann law in the left well.
pub fn with_pyretis_run<T>(options: &Options, work: impl FnOnce(&mut Run) -> T) -> T {
    let grid: Vec<f64> = (0..20_000).map(|index| -2.0 + 1e-4 * f64::from(index)).collect();
    let weight = |x: f64| (-(x * x - 1.0).powi(2) / 0.07).exp();
    let share = grid.iter().map(|&x| weight(x)).sum::<f64>() / 1000.0;
    let (mut starts, mut reached) = (Vec::new(), 0.0);
    for &x in &grid {
        reached += weight(x);
        if reached > (starts.len() as f64 + 0.5) * share {
            starts.push(x);
        }
    }
    let mut dynamics = Dynamics::new(40.0, 1280, Noise::Kt(0.07), &starts);
    (dynamics.masses, dynamics.friction) = (&[1.0], &[0.3]);
    with_run(Problem::paths(&mut InertialWell, dynamics, 1.0), options, work)
}
