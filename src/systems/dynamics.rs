//! The equations of motion, as a host describes them.

use crate::base::check;
use crate::base::error::{Result, ensure};

pub const MAX_STEPS: usize = 1 << 30;
pub const MAX_DIM: usize = 1 << 30;

/// The strength of the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// The eps of dX = F / friction dt + eps dW. For overdamped dynamics only.
    Eps(f64),
    /// The thermal energy k_B T. Overdamped, eps = sqrt(2 k_B T / friction).
    Kt(f64),
}

/// How paths start and move. A run copies what it needs, so the slices need not outlive its creation.
///
/// Without masses: dX = F / friction dt + eps dW, by Euler-Maruyama. With masses:
/// dV = F / m dt - friction V dt + sqrt(2 friction k_B T / m) dW and dX = V dt, by BAOAB.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Dynamics<'a> {
    /// The time T at which a path is tested for being in B.
    pub time: f64,
    /// The steps up to `time`.
    pub steps: usize,
    /// The strength of the noise.
    pub noise: Noise,
    /// One configuration, or `[count][dim]` equilibrium configurations in A from which each path draws one.
    pub starts: &'a [f64],
    /// Laid out like `starts`; or empty, to draw Maxwell velocities. For inertial dynamics only.
    pub start_velocities: &'a [f64],
    /// One value, or one for each coordinate.
    pub friction: &'a [f64],
    /// Empty for overdamped dynamics; otherwise one value, or one for each coordinate.
    pub masses: &'a [f64],
}

/// The value for a coordinate, from an array that may hold one for all.
pub fn for_coordinate(values: &[f64], coordinate: usize) -> f64 {
    values[coordinate.min(values.len() - 1)]
}

fn check_per_coordinate(name: &'static str, values: &[f64], dim: usize) -> Result<()> {
    let fits = values.len() == 1 || values.len() == dim;
    ensure!(fits, Argument, "{} has {} values: must have 1, or dim = {}", name, values.len(), dim);
    values.iter().try_for_each(|&value| check::positive(name, value))
}

impl<'a> Dynamics<'a> {
    /// Overdamped dynamics with friction 1.
    pub fn new(time: f64, steps: usize, noise: Noise, starts: &'a [f64]) -> Self {
        Self { time, steps, noise, starts, start_velocities: &[], friction: &[1.0], masses: &[] }
    }

    pub(crate) fn dt(&self) -> f64 {
        self.time / self.steps as f64
    }

    pub(crate) fn is_inertial(&self) -> bool {
        !self.masses.is_empty()
    }

    pub(crate) fn thermal_energy(&self, coordinate: usize) -> f64 {
        match self.noise {
            Noise::Eps(eps) => 0.5 * eps * eps * for_coordinate(self.friction, coordinate),
            Noise::Kt(kt) => kt,
        }
    }

    pub(crate) fn validate(&self, dim: usize) -> Result<()> {
        check::size("dim", dim, 1, MAX_DIM)?;
        check::positive("time", self.time)?;
        check::size("steps", self.steps, 1, MAX_STEPS)?;
        match self.noise {
            Noise::Eps(eps) => {
                check::positive("eps", eps)?;
                ensure!(
                    !self.is_inertial(),
                    Argument,
                    "eps = {}: inertial dynamics take their noise as kt",
                    eps
                );
            }
            Noise::Kt(kt) => check::positive("kt", kt)?,
        }
        let (values, velocities) = (self.starts.len(), self.start_velocities.len());
        let whole = values > 0 && values.is_multiple_of(dim);
        ensure!(
            whole,
            Argument,
            "starts has {} values: must be one or more configurations of dim = {}",
            values,
            dim
        );
        check::all_finite("starts", self.starts)?;
        check_per_coordinate("friction", self.friction, dim)?;
        if self.is_inertial() {
            check_per_coordinate("masses", self.masses, dim)?;
        }
        if velocities > 0 {
            ensure!(
                self.is_inertial(),
                Argument,
                "start_velocities is given: overdamped dynamics have none; give masses"
            );
            check::length("start_velocities", velocities, values)?;
            check::all_finite("start_velocities", self.start_velocities)?;
        }
        Ok(())
    }
}
