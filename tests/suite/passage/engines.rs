//! Engines whose rates are known, written as a host would write them.
//!
//! The exact rates are those of the discretised chains, from solving for the mean time to B on a fine grid.
// The studies use only a part.
#![allow(dead_code)]

use bifurcation::{Command, Goal, Passage, PassageOptions, Report, Request, Status, Umbrella};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// An engine's own random numbers.
pub struct Noise {
    generator: Xoshiro256PlusPlus,
    waiting: Option<f64>,
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self { generator: Xoshiro256PlusPlus::seed_from_u64(seed), waiting: None }
    }

    pub fn uniform(&mut self) -> f64 {
        ((self.generator.next_u64() >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    }

    /// By Marsaglia's polar method.
    pub fn normal(&mut self) -> f64 {
        self.waiting.take().unwrap_or_else(|| {
            loop {
                let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
                let square = x * x + y * y;
                if square < 1.0 {
                    let scale = (-2.0 * square.ln() / square).sqrt();
                    self.waiting = Some(y * scale);
                    return x * scale;
                }
            }
        })
    }
}

/// A state that knows its own dynamics.
pub trait State: Copy {
    /// One leg. Returns its time.
    fn advance(&mut self, noise: &mut Noise) -> f64;
    /// The score, and whether the state is in A and in B.
    fn look(&self) -> (f64, bool, bool);

    fn advance_under(&mut self, _: &Umbrella, _: &mut Noise) -> f64 {
        unreachable!("this engine has no umbrella");
    }

    fn features(&self, _: &mut [f64]) {}

    fn product(&self) -> u32 {
        0
    }

    fn draw_velocities(&mut self, _: &mut Noise) {
        unreachable!("this engine has no velocities");
    }

    fn reverse(&mut self) {
        unreachable!("this engine has no velocities");
    }

    fn draw_start(&mut self, _: &mut Noise) {
        unreachable!("this engine has one start");
    }
}

/// The walkers and the slots.
pub struct Host<S> {
    pub walkers: Vec<(S, Noise)>,
    pub slots: Vec<Option<S>>,
    pub legs: u64,
    /// Of each walker, and how often one has changed.
    umbrellas: Vec<Option<Umbrella>>,
    pub umbrella_changes: u64,
}

impl<S: State> Host<S> {
    pub fn new(start: S, options: &PassageOptions) -> Self {
        let walkers = (0..options.walkers.unwrap_or(1)).map(|_| (start, Noise::new(0))).collect();
        let umbrellas = vec![None; options.walkers.unwrap_or(1)];
        Self { walkers, slots: vec![None; options.slots], legs: 0, umbrellas, umbrella_changes: 0 }
    }

    /// Before a request is obeyed. `umbrella` is the run's.
    pub fn set_umbrella(&mut self, walker: usize, request: &Request, umbrella: Option<&Umbrella>) {
        let (own, wanted) = (&mut self.umbrellas[walker], umbrella.filter(|_| request.is_under_umbrella));
        if request.command == Command::Restore && own.as_ref().map(|own| own.id) != wanted.map(|new| new.id) {
            (*own, self.umbrella_changes) = (wanted.copied(), self.umbrella_changes + 1);
        }
    }

    pub fn obey(&mut self, walker: usize, request: &Request) -> Report {
        let ((state, noise), mut time) = (&mut self.walkers[walker], 0.0);
        match request.command {
            Command::Advance => {
                self.legs += 1;
                time = match &self.umbrellas[walker] {
                    Some(umbrella) => state.advance_under(umbrella, noise),
                    None => state.advance(noise),
                };
            }
            Command::Save => self.slots[request.slot] = Some(*state),
            Command::Restore => {
                (*state, *noise) =
                    (self.slots[request.slot].expect("an empty slot"), Noise::new(request.seed));
            }
            Command::DrawVelocities => state.draw_velocities(noise),
            Command::Reverse => state.reverse(),
            Command::DrawStart => {
                *noise = Noise::new(request.seed);
                state.draw_start(noise);
            }
            command => unreachable!("{command:?}"),
        }
        let (score, in_a, in_b) = state.look();
        Report::new(score, in_a, in_b, time).with_product(state.product())
    }

    pub fn obey_with_features(&mut self, walker: usize, request: &Request, features: &mut [f64]) -> Report {
        let report = self.obey(walker, request);
        self.walkers[walker].0.features(features);
        report
    }

    pub fn solve(&mut self, passage: &mut Passage, goal: Goal) -> Status {
        passage.set_goal(goal).unwrap();
        self.try_to_solve(passage).unwrap()
    }

    pub fn try_to_solve(&mut self, passage: &mut Passage) -> Result<Status, bifurcation::Error> {
        let engine = |request: &_, features: &mut [f64], umbrella: Option<&_>| {
            self.set_umbrella(0, request, umbrella);
            Ok(self.obey_with_features(0, request, features))
        };
        passage.solve_with_umbrella(engine, |_| false)
    }
}

pub fn options(change: impl FnOnce(&mut PassageOptions)) -> PassageOptions {
    let mut options = PassageOptions::default();
    change(&mut options);
    options
}

pub fn with_passage<T>(options: &PassageOptions, work: impl FnOnce(&mut Passage) -> T) -> T {
    let mut workspace = Box::new_uninit_slice(Passage::workspace_size(options).unwrap());
    work(&mut Passage::new(options, &mut workspace).unwrap())
}

/// Runs to a goal, and hands over the finished run.
pub fn solved<S: State, T>(
    start: S,
    options: &PassageOptions,
    goal: Goal,
    read: impl FnOnce(&mut Passage) -> T,
) -> T {
    with_passage(options, |passage| {
        Host::new(start, options).solve(passage, goal);
        read(passage)
    })
}

/// Overdamped in U = x^4 - 2x^2, from A below -1 to B above 0.5.
#[derive(Clone, Copy)]
pub struct Well {
    pub x: f64,
    pub eps: f64,
    pub steps: u32,
}

impl Well {
    pub const COLD: Self = Self { x: -1.0, eps: 0.2, steps: 1 };
    pub const COLD_RATE: f64 = 1.752779e-22;
    pub const WARM: Self = Self { eps: 0.4, ..Self::COLD };
    pub const WARM_RATE: f64 = 3.28538e-6;
    pub const DT: f64 = 5.0 / 512.0;
}

impl State for Well {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        for _ in 0..self.steps {
            self.x += 4.0 * self.x * (1.0 - self.x * self.x) * Self::DT
                + self.eps * Self::DT.sqrt() * noise.normal();
        }
        f64::from(self.steps) * Self::DT
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.x, self.x <= -1.0, self.x > 0.5)
    }
}

/// Arrivals at rate 1, and two servers of 4.5 in series, from empty until they hold 30 jobs. A leg is one event.
#[derive(Clone, Copy, Default)]
pub struct Queues(pub [u32; 2]);

impl Queues {
    pub const RATE: f64 = 1.593562e-18;
    /// Of a busy period.
    pub const P: f64 = 2.634e-18;
}

impl State for Queues {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let ([first, second], [first_rate, second_rate]) =
            (self.0, self.0.map(|jobs| if jobs > 0 { 4.5 } else { 0.0 }));
        let total = 1.0 + first_rate + second_rate;
        self.0 = match total * noise.uniform() {
            event if event < 1.0 => [first + 1, second],
            event if event < 1.0 + first_rate => [first - 1, second + 1],
            _ => [first, second - 1],
        };
        -noise.uniform().ln() / total
    }

    fn look(&self) -> (f64, bool, bool) {
        let jobs = self.0[0] + self.0[1];
        (jobs.into(), jobs == 0, jobs >= 30)
    }
}

/// Two deep wells joined by two channels, one of them through a shallow well. The score is the distance from the start.
#[derive(Clone, Copy)]
pub struct ThreeHoles(pub [f64; 2]);

impl ThreeHoles {
    pub const START: Self = Self([-1.0, 0.0]);
    pub const RATE: f64 = 1.994088e-7;
}

impl State for ThreeHoles {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let ([x, y], dt) = (self.0, 0.02);
        let mut force = [-0.8 * x.powi(3), -0.8 * (y - 1.0 / 3.0).powi(3)];
        for (height, x0, y0) in
            [(3.0, 0.0, 1.0 / 3.0), (-3.0, 0.0, 5.0 / 3.0), (-5.0, 1.0, 0.0), (-5.0, -1.0, 0.0)]
        {
            let push = 2.0 * height * (-(x - x0).powi(2) - (y - y0).powi(2)).exp();
            force = [force[0] + push * (x - x0), force[1] + push * (y - y0)];
        }
        self.0 =
            [0, 1].map(|axis| self.0[axis] + force[axis] * dt + (2.0 / 6.67 * dt).sqrt() * noise.normal());
        dt
    }

    fn look(&self) -> (f64, bool, bool) {
        let [from_a, from_b] =
            [-1.0, 1.0].map(|centre: f64| ((self.0[0] - centre).powi(2) + self.0[1].powi(2)).sqrt());
        (from_a, from_a < 0.2, from_b < 0.3)
    }
}

/// Mass 1 in U = x^4 - 2x^2 with friction 0.3, by BAOAB.
#[derive(Clone, Copy)]
pub struct Inertial {
    pub x: f64,
    pub v: f64,
    pub kt: f64,
}

impl Inertial {
    pub const START: Self = Self { x: -1.0, v: 0.0, kt: 0.07 };
    /// From the PyRETIS manual, good to 3%.
    pub const RATE: f64 = 2.56e-7;
}

impl State for Inertial {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let (dt, force) = (0.025, |x: f64| 4.0 * x * (1.0 - x * x));
        let damping = f64::exp(-0.3 * dt);
        let kicked = self.v + 0.5 * dt * force(self.x);
        let mixed = damping * kicked + ((1.0 - damping * damping) * self.kt).sqrt() * noise.normal();
        self.x += 0.5 * dt * (kicked + mixed);
        self.v = mixed + 0.5 * dt * force(self.x);
        dt
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.x, self.x < -0.9, self.x > 1.0)
    }

    fn draw_velocities(&mut self, noise: &mut Noise) {
        self.v = self.kt.sqrt() * noise.normal();
    }

    fn reverse(&mut self) {
        self.v = -self.v;
    }
}
