//! The system that a `bmc_problem` names: a built-in one, or the host's force callback.

use core::cell::Cell;
use core::ffi::c_void;
use core::mem::MaybeUninit;

use super::codes::{BMC_WAY_FORCES, BMC_WAY_MUELLER_BROWN};
use super::float_environment::Environment;
use super::problem::{bmc_forces_callback, bmc_problem, polynomial};
use crate::base::error::{Result, ensure};
use crate::{Batch, MuellerBrown, Polynomial, System};

struct Forces {
    callback: bmc_forces_callback,
    user_data: *mut c_void,
    dim: usize,
    host: Option<&'static Cell<Environment>>,
}

impl System for Forces {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> core::result::Result<(), i32> {
        let (Some(callback), Some(host)) = (self.callback, self.host) else { return Err(0) };
        let velocities =
            if batch.velocities.is_empty() { core::ptr::null() } else { batch.velocities.as_ptr() };
        let (count, forces, orders) =
            (batch.orders.len(), batch.forces.as_mut_ptr(), batch.orders.as_mut_ptr());
        let arguments =
            (self.user_data, count, self.dim, batch.positions.as_ptr(), velocities, forces, orders);
        // SAFETY: the host gave this callback for this run, and the arrays hold `count` configurations.
        match unsafe { host.get().call(callback, arguments) } {
            0 => Ok(()),
            code => Err(code),
        }
    }
}

#[allow(clippy::large_enum_variant)]
enum AnySystem {
    Polynomial(Polynomial),
    MuellerBrown(MuellerBrown),
    Forces(Forces),
}

/// Room for one system: in a run's workspace, or on the stack while the run is only measured.
pub struct SystemSlot {
    system: MaybeUninit<AnySystem>,
    /// Where each call notes the environment that it came from. `None` if no callback will be made.
    host: Option<&'static Cell<Environment>>,
}

impl SystemSlot {
    pub fn new(host: Option<&'static Cell<Environment>>) -> Self {
        Self { system: MaybeUninit::uninit(), host }
    }

    /// Makes the system of a problem that has passed `check_way`, and whose way integrates paths.
    ///
    /// # Safety
    /// The host vouches for the pointers in `problem`.
    pub unsafe fn fill(&mut self, problem: &bmc_problem) -> Result<&mut dyn System> {
        let &bmc_problem { way, dim, forces: callback, user_data, .. } = problem;
        let system: &mut dyn System = match self.system.write(match way {
            BMC_WAY_FORCES => AnySystem::Forces(Forces { callback, user_data, dim, host: self.host }),
            BMC_WAY_MUELLER_BROWN => AnySystem::MuellerBrown(MuellerBrown),
            // SAFETY: passed on from the caller.
            _ => AnySystem::Polynomial(unsafe { polynomial(problem) }?),
        }) {
            AnySystem::Polynomial(system) => system,
            AnySystem::MuellerBrown(system) => system,
            AnySystem::Forces(system) => system,
        };
        ensure!(
            dim == 0 || dim == system.dim(),
            Argument,
            "dim = {}: must be 0 or {} for this built-in system",
            dim,
            system.dim()
        );
        Ok(system)
    }
}
