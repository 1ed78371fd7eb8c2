//! Sizing a run, and starting it.

use core::ffi::c_void;

use super::options::{bmc_options, options};
use crate::base::error::Result;
use crate::ffi::codes::{BMC_WAY_BLACK_BOX, BMC_WAY_OWN_SAMPLER};
use crate::ffi::entry::entry;
use crate::ffi::growth;
use crate::ffi::handle::{self, Kind, Opaque};
use crate::ffi::host_system::SystemSlot;
use crate::ffi::memory::slot;
use crate::ffi::message::bmc_message;
use crate::ffi::problem::{bmc_problem, check_way, dynamics};
use crate::{Problem, Run};

/// One estimation. It lives in the host's workspace, and needs no freeing.
pub struct bmc_run(());

impl Opaque for bmc_run {
    type Run = Run<'static>;
    const KIND: Kind = Kind { seal: *b"bmcr", name: "run", init: "bmc_init" };
}

/// # Safety
/// The host vouches for `problem`, and for the pointers in it.
#[inline(never)]
pub(in crate::ffi) unsafe fn problem<'a>(
    problem: *const bmc_problem,
    system: &'a mut SystemSlot,
) -> Result<Problem<'a, 'a>> {
    // SAFETY: passed on from the caller.
    unsafe {
        let problem = &growth::read("problem", problem)?;
        check_way(problem)?;
        let &bmc_problem { way, target, id, dim, steps, .. } = problem;
        let described = match way {
            BMC_WAY_BLACK_BOX => Problem::black_box(dim, steps.max(1), target),
            BMC_WAY_OWN_SAMPLER => Problem::own_sampler(target),
            _ => {
                let system = system.fill(problem)?;
                let dynamics = dynamics(problem, system.dim())?;
                Problem::paths(system, dynamics, target)
            }
        };
        Ok(described.with_id(id))
    }
}

/// The bytes of the run alone. Not inlined, so that its frame is gone before the run is made.
///
/// # Safety
/// As for `problem` and `options`.
#[inline(never)]
unsafe fn measure(problem: *const bmc_problem, options: *const bmc_options) -> Result<usize> {
    // SAFETY: passed on from the caller.
    unsafe {
        Run::workspace_size(&self::problem(problem, &mut SystemSlot::new(None))?, &self::options(options)?)
    }
}

/// Checks a problem and its options (NULL for the defaults), and gives the bytes of workspace that they need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_workspace_size(
    problem: *const bmc_problem,
    options: *const bmc_options,
    bytes: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        slot("bytes", bytes)?.write(handle::workspace_size::<bmc_run>(measure(problem, options)?)?);
        Ok(())
    })
}

/// Starts a run, with the default goal, in a workspace whose address is a multiple of 8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_init(
    problem: *const bmc_problem,
    options: *const bmc_options,
    workspace: *mut c_void,
    bytes: usize,
    run: *mut *mut bmc_run,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        handle::init(run, workspace, bytes, measure(problem, options)?, |system, memory| {
            let needed = memory.len();
            Run::with_size(self::problem(problem, system)?, &self::options(options)?, memory, needed)
        })
    })
}
