//! A run as the host holds it: an opaque handle inside its workspace.

use core::cell::Cell;
use core::mem::MaybeUninit;

use super::describing::{bmc_options, bmc_problem};
use super::float_environment::Environment;
use super::memory::span;
use super::translating::{HostSystem, with_description};
use crate::Run;
use crate::base::error::{Result, ensure, error};
use crate::base::workspace::Carver;

/// cbindgen:ignore
const MAGIC: usize = 0x626d_6372;

/// One estimation. It lives in the host's workspace, and needs no freeing.
pub struct bmc_run {
    /// Mixed with the handle's own address, so that a workspace that was moved is not taken for a run.
    seal: usize,
    /// Set during a call, so that a force callback cannot enter the run that called it.
    is_busy: bool,
    host: &'static Cell<Environment>,
    run: Run<'static>,
}

type Parts = (
    Option<&'static mut MaybeUninit<bmc_run>>,
    Option<&'static mut Cell<Environment>>,
    Option<&'static mut MaybeUninit<HostSystem>>,
);

fn carve(carver: &mut Carver<'static>) -> Parts {
    (carver.place(MaybeUninit::uninit()), carver.place(Cell::default()), carver.place(MaybeUninit::uninit()))
}

/// The bytes of the run alone, and with its handle and system.
pub unsafe fn measure(problem: *const bmc_problem, options: *const bmc_options) -> Result<(usize, usize)> {
    let mut system = MaybeUninit::uninit();
    // SAFETY: passed on from the caller.
    let run = unsafe {
        with_description(problem, options, &mut system, None, |problem, options| {
            Run::workspace_size(&problem, options)
        })
    }?;
    Ok((run, Carver::measure(|carver| _ = (carve(carver), carver.take_bytes(run)))?))
}

/// # Safety
/// `workspace` is not used for anything else while the handle is.
pub unsafe fn create(
    workspace: &'static mut [MaybeUninit<u8>],
    problem: *const bmc_problem,
    options: *const bmc_options,
) -> Result<*mut bmc_run> {
    // SAFETY: passed on from the caller.
    let (run_bytes, bytes) = unsafe { measure(problem, options) }?;
    let mut carver = Carver::new(workspace, bytes)?;
    let ((Some(handle), Some(host), Some(system)), Some(memory)) =
        (carve(&mut carver), carver.take_bytes(run_bytes))
    else {
        return Err(error!(Memory, "workspace is too short"));
    };
    // SAFETY: passed on from the caller.
    unsafe { start(handle, host, system, memory, problem, options) }
}

/// Not inlined, so that its large frame is not on the stack during `measure`.
#[inline(never)]
unsafe fn start(
    handle: &'static mut MaybeUninit<bmc_run>,
    host: &'static Cell<Environment>,
    system: &'static mut MaybeUninit<HostSystem>,
    memory: &'static mut [MaybeUninit<u8>],
    problem: *const bmc_problem,
    options: *const bmc_options,
) -> Result<*mut bmc_run> {
    let (seal, needed) = (MAGIC ^ handle.as_ptr().addr(), memory.len());
    // SAFETY: passed on from the caller.
    unsafe {
        with_description(problem, options, system, Some(host), |problem, options| {
            Ok(&raw mut *handle.write(bmc_run {
                seal,
                is_busy: false,
                host,
                run: Run::with_size(problem, options, memory, needed)?,
            }))
        })
    }
}

/// The sole use of a run, for the length of one call.
pub struct Guard(*mut bmc_run);

impl Guard {
    /// # Safety
    /// `handle` is null, misaligned, or points to memory as large as a handle.
    #[inline(never)]
    pub unsafe fn take(handle: *mut bmc_run, host: Environment) -> Result<Self> {
        ensure!(
            !handle.is_null(),
            Memory,
            "run is null: it must be one that bmc_init started, and not a copy"
        );
        span("run", handle, 1)?;
        // SAFETY: the memory can be read; the seal shows that `create` made it, and `is_busy` that no other
        // reference to the run is alive. Until then only those two fields are touched.
        unsafe {
            ensure!(
                (*handle).seal == MAGIC ^ handle.addr(),
                Memory,
                "run is not a handle from bmc_init, or its workspace was moved or overwritten"
            );
            ensure!(
                !(*handle).is_busy,
                Order,
                "run is in use: a force callback must not call into its own run"
            );
            (*handle).is_busy = true;
            (*handle).host.set(host);
        }
        Ok(Self(handle))
    }

    pub fn run(&mut self) -> &mut Run<'static> {
        // SAFETY: `take` made this guard the only way to the run.
        unsafe { &mut (*self.0).run }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        // SAFETY: as in `run`.
        unsafe { (*self.0).is_busy = false }
    }
}
