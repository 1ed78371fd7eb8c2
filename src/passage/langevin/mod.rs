//! The run's own engine, for a system given by its forces. It asks and tells as a host would, and advances all
//! its walkers in one batch.

mod lane;
mod motion;

use lane::Lane;
pub use motion::Motion;

use super::dice::mix;
use super::request::{Command, Report, Request};
use super::sampler::PassageSampler;
use super::sums::Sums;
use crate::base::error::{Result, ensure};
use crate::base::simd::{Cpu, Simd};
use crate::base::workspace::Carver;
use crate::climbing::ways::Way;
use crate::estimation::Estimation;
use crate::estimation::status::Status;
use crate::systems::integrator::{Advance, Integrator, Rung};
use crate::systems::trace::{Trace, copy};

/// The steps of the first look for the bottom of the start's well. Each further one is twice as long.
const FIRST_LOOK: u64 = 256;

pub struct Langevin<'a> {
    integrator: Integrator<'a>,
    trace: Trace<'a>,
    lanes: &'a mut [Lane<'a>],
    /// The walkers in the batch, and their noise.
    batch: &'a mut [usize],
    noise: &'a mut [f64],
    given_home: Option<f64>,
    target: f64,
    dt: f64,
}

/// The stored values are the top of A, and then the slots.
fn slot(states: &mut [f64], slot: usize, length: usize) -> &mut [f64] {
    &mut states[1 + slot * length..][..length]
}

impl<'a> Langevin<'a> {
    /// `None` while measuring.
    #[inline(never)]
    pub fn carve<'s: 'a>(carver: &mut Carver<'a>, way: Way<'s, '_>, motion: &Motion) -> Option<&'a mut Self> {
        let Way::Paths(system, _) = way else { return None };
        let (shape, (given_home, target)) = (motion.shape(), motion.regions());
        let langevin = Self {
            integrator: Integrator::carve(
                carver,
                Cpu::new(Simd::Auto).ok()?,
                system,
                motion.dynamics(),
                shape,
            ),
            trace: Trace::carve(carver, shape, 1),
            lanes: carver.take_each(shape.lanes, |carver, _| Lane::new(carver.take(&[shape.state_len()]))),
            batch: carver.take(&[shape.lanes]),
            noise: carver.take(&[shape.width()]),
            given_home,
            target,
            dt: motion.dynamics().dt(),
        };
        carver.place(langevin)
    }

    pub fn positions<'s>(&self, states: &'s mut [f64], number: usize) -> &'s [f64] {
        &slot(states, number, self.trace.shape.state_len())[..self.trace.shape.dim]
    }

    #[inline]
    fn order(&self, walker: usize) -> f64 {
        let state = &*self.lanes[walker].state;
        if self.trace.shape.order_is_position { state[0] } else { state[state.len() - 1] }
    }

    #[inline]
    fn report(&self, walker: usize, home: f64) -> Report {
        let order = self.order(walker);
        Report::new(order, order <= home, order > self.target, self.dt)
    }

    pub fn sample(
        &mut self,
        max_steps: u64,
        sampler: &mut PassageSampler,
        book: &mut Estimation<Sums>,
    ) -> Result<Status> {
        let mut steps = 0;
        while steps < max_steps && sampler.status(book) == Status::Running {
            if !sampler.crew().has_start() {
                let (home, legs) = self.find_start(sampler.options().seed, sampler.options().patience)?;
                sampler.states()[0] = home;
                sampler.spend(legs);
            }
            let (mut count, home) = (0, sampler.states()[0]);
            for walker in 0..self.lanes.len() {
                while let Some(request) =
                    sampler.ask(walker, book)?.filter(|request| request.command != Command::Wait)
                {
                    if request.command == Command::Advance {
                        (self.batch[count], count) = (walker, count + 1);
                        break;
                    }
                    self.obey(walker, &request, sampler.states())?;
                    sampler.tell(walker, &self.report(walker, home), book)?;
                }
            }
            self.advance(count)?;
            for &walker in &self.batch[..count] {
                sampler.tell(walker, &self.report(walker, home), book)?;
            }
            steps += count.max(1) as u64;
        }
        Ok(sampler.status(book))
    }

    /// Does anything but advance.
    fn obey(&mut self, walker: usize, request: &Request, states: &mut [f64]) -> Result<()> {
        let (lane, shape) = (&mut self.lanes[walker], self.trace.shape);
        match request.command {
            Command::Save => copy(lane.state, slot(states, request.slot, lane.state.len())),
            Command::Restore => {
                copy(slot(states, request.slot, lane.state.len()), lane.state);
                lane.seed(request.seed);
            }
            Command::DrawStart => {
                lane.seed(request.seed);
                let start = (u128::from(lane.word()) * self.integrator.start_count() as u128) >> 64;
                self.begin(walker, start as usize)?;
            }
            command => {
                self.trace.restore(0, lane.state);
                if command == Command::Reverse {
                    self.integrator.reverse(&mut self.trace)?;
                } else {
                    lane.normals(&mut self.noise[..shape.dim]);
                    self.integrator.draw_velocities(&mut self.trace, self.noise)?;
                }
                self.trace.save(0, 0, lane.state);
            }
        }
        Ok(())
    }

    /// Puts a walker at one of the host's starts.
    fn begin(&mut self, walker: usize, start: usize) -> Result<()> {
        self.lanes[walker].normals(&mut self.noise[..self.trace.shape.dim]);
        self.integrator.begin(&mut self.trace, [start].into_iter(), self.noise)?;
        self.trace.save(0, 0, self.lanes[walker].state);
        Ok(())
    }

    /// One step of the first `count` walkers of the batch.
    fn advance(&mut self, count: usize) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let (batch, dim) = (&self.batch[..count], self.trace.shape.dim);
        for (place, (&walker, noise)) in batch.iter().zip(self.noise.chunks_exact_mut(dim)).enumerate() {
            self.trace.restore(place, self.lanes[walker].state);
            self.lanes[walker].normals(noise);
        }
        self.integrator.advance(
            &mut self.trace,
            Advance::of_all(Rung::ORIGINAL, 1, count),
            self.noise,
            false,
        )?;
        for (place, &walker) in batch.iter().enumerate() {
            self.trace.save(1, place, self.lanes[walker].state);
        }
        Ok(())
    }

    /// Puts walker 0 at the start. Returns the top of A, and the steps that it took to find.
    ///
    /// That is the mean order parameter, once it and its spread no longer change with the length of the look.
    /// A start above it is first left to slide down.
    fn find_start(&mut self, seed: u64, patience: u64) -> Result<(f64, u64)> {
        self.lanes[0].seed(mix(seed, u64::MAX));
        self.begin(0, 0)?;
        if let Some(home) = self.given_home {
            return Ok((home, 0));
        }
        let start = self.order(0);
        ensure!(
            start <= self.target,
            Argument,
            "starts: the first has order {}, and so is in B already",
            start
        );
        let (mut steps, mut look, mut last) = (0, FIRST_LOOK, (f64::NAN, f64::NAN));
        let home = loop {
            let (mut sum, mut squares) = (0.0, 0.0);
            for _ in 0..look {
                let rise = self.step_in_well()? - start;
                (sum, squares) = (sum + rise, squares + rise * rise);
            }
            let (mean, variance) =
                (sum / look as f64, squares / look as f64 - (sum / look as f64) * (sum / look as f64));
            let is_steady =
                (mean - last.0) * (mean - last.0) <= 0.1 * variance && (variance / last.1 - 1.0).abs() < 0.3;
            (steps, look, last) = (steps + look, 2 * look, (mean, variance));
            if is_steady {
                break start + mean;
            }
            ensure!(
                steps < patience,
                Argument,
                "starts: the order parameter had not settled after {} steps from the first; start in a well, or give home",
                steps
            );
        };
        self.begin(0, 0)?;
        let most = steps.saturating_add(patience);
        while self.order(0) > home && steps < most {
            (_, steps) = (self.step_in_well()?, steps + 1);
        }
        Ok((home, steps))
    }

    /// Advances walker 0, which goes back to the start if it reaches B. Returns its order parameter.
    fn step_in_well(&mut self) -> Result<f64> {
        self.batch[0] = 0;
        self.advance(1)?;
        self.report(0, f64::NEG_INFINITY).validate(Command::Advance)?;
        if self.order(0) > self.target {
            self.begin(0, 0)?;
        }
        Ok(self.order(0))
    }
}
