//! The functions that make a run go.

use core::ffi::c_void;

use super::options::bmc_options;
use super::results::{bmc_estimate, bmc_get_estimate};
use super::start::{bmc_init, bmc_run};
use crate::Status;
use crate::ffi::entry::entry;
use crate::ffi::goal::{self, bmc_goal};
use crate::ffi::growth::{self, Output, fill};
use crate::ffi::handle::Guard;
use crate::ffi::memory::{input, optional, output};
use crate::ffi::message::bmc_message;
use crate::ffi::problem::bmc_problem;

/// Called by bmc_solve after every level, and every few million steps. It may read and save the run, and set
/// its goal. It returns 0 to go on, and anything else to stop.
pub type bmc_observer_callback =
    Option<unsafe extern "C" fn(user_data: *mut c_void, run: *mut bmc_run) -> i32>;

/// An order to an own sampler: overwrite its state `to` with its state `from`.
#[repr(C)]
pub struct bmc_state_copy {
    pub from: usize,
    pub to: usize,
}

/// One sweep's work for the host. Its arrays are in the workspace, and last until bmc_tell.
#[repr(C)]
pub struct bmc_task {
    pub size: usize,
    /// A BMC_ACTION_.
    pub action: i32,
    /// Not 0 while an own sampler may still tune its moves. Afterwards each level's must stay as they are.
    pub is_pilot: i32,
    /// The number of scores to tell. bmc_get_info gives it beforehand, and the number of the level.
    pub chains: usize,
    /// Every chain is above this. It is minus infinity in the pre-sampling, and always below the target.
    pub threshold: f64,
    /// Black box: noise[(chain * steps + step) * dim + j].
    pub noise: *const f64,
    pub noise_count: usize,
    /// Own sampler: copies to make first, in order. The host keeps 2 x chains states, of which the first half
    /// are the chains.
    pub copies: *const bmc_state_copy,
    pub copy_count: usize,
    /// Own sampler: a seed for this task's random numbers, which makes the run reproducible.
    pub seed: u64,
}

/// Changes when the run stops. A finished run goes on if the new goal asks for more.
///
/// The pilot sizes itself and the repeats to `rel_error` and `max_steps`, so set them first. A run that a small
/// budget has cramped starts over when it goes on with a far larger one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_set_goal(
    run: *mut bmc_run,
    goal: *const bmc_goal,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.set_goal(goal::goal(&growth::read("goal", goal)?)))
}

/// Makes at most `max_sweeps` sweeps, and returns the run's status; early, if that is not BMC_OK.
///
/// A sweep simulates at most one path for each chain of each replica; the first of a level may replay each
/// once more, and an exchange takes three. For the ways that integrate paths.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_sample(run: *mut bmc_run, max_sweeps: u64, error: *mut bmc_message) -> i32 {
    entry!(error, |run| run.sample(max_sweeps))
}

/// Records a full level, restarts the chains from its survivors, and returns the run's status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_close_level(run: *mut bmc_run, error: *mut bmc_message) -> i32 {
    entry!(error, |run| run.close_level())
}

/// Samples and closes levels until the run needs nothing more, and returns why. `observer` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_solve(
    run: *mut bmc_run,
    observer: bmc_observer_callback,
    user_data: *mut c_void,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, @|host| crate::estimation::status::drive(|| {
        let status = Guard::take(run, host)?.run().advance()?;
        let stops = || observer.is_some_and(|observer| host.call(observer, (user_data, run)) != 0);
        Ok(if status == Status::Running && stops() { Status::Stopped } else { status })
    }))
}

/// bmc_init, bmc_set_goal, bmc_solve and bmc_get_estimate in one call. `options` and `goal` may be NULL.
/// It returns what bmc_solve did.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_compute(
    problem: *const bmc_problem,
    options: *const bmc_options,
    goal: *const bmc_goal,
    workspace: *mut c_void,
    bytes: usize,
    estimate: *mut bmc_estimate,
    error: *mut bmc_message,
) -> i32 {
    let mut run = core::ptr::null_mut();
    let mut status = entry!(error, Output::new("estimate", estimate).map(drop));
    // SAFETY: each call gets the host's own arguments, and the handle that the first one made.
    unsafe {
        if status >= 0 {
            status = bmc_init(problem, options, workspace, bytes, &raw mut run, error);
        }
        if status >= 0 && !goal.is_null() {
            status = bmc_set_goal(run, goal, error);
        }
        if status >= 0 {
            status = bmc_solve(run, None, core::ptr::null_mut(), error);
            bmc_get_estimate(run, estimate, core::ptr::null_mut());
        }
    }
    status
}

/// Returns the run's status, and if that is BMC_OK fills in the next task. Until the task is answered, asking
/// again gives the same one. For a black box or an own sampler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_ask(run: *mut bmc_run, task: *mut bmc_task, error: *mut bmc_message) -> i32 {
    entry!(error, |run| {
        let out = Output::new("task", task)?;
        let status = run.status();
        let Some(task) = run.ask()? else { return Ok(status as i32) };
        fill!(out: bmc_task from &task; chains threshold seed;
            action: task.action as i32,
            is_pilot: task.is_pilot.into(),
            noise: if task.noise.is_empty() { core::ptr::null() } else { task.noise.as_ptr() },
            noise_count: task.noise.len(),
            copies: if task.copies.is_empty() { core::ptr::null() } else { task.copies.as_ptr().cast() },
            copy_count: task.copies.len())
    })
}

/// Answers the task with one score for each chain, and returns the run's status. After an error the task
/// still stands.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_tell(
    run: *mut bmc_run,
    scores: *const f64,
    score_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.tell(input("scores", scores, score_count)?))
}

/// Puts the chains above a fixed `threshold` of the run's score, for bmc_sample_held.
///
/// They start from `path`, path_points x dim positions of overdamped dynamics; or if it is NULL, from those
/// paths that the run holds which are above the threshold. The run must be new or between passes, as a
/// finished one is. Its estimate is untouched, and bmc_sample ends the hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_hold(
    run: *mut bmc_run,
    threshold: f64,
    path: *const f64,
    path_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.hold(threshold, optional("path", path, path_count)?))
}

/// Makes `sweeps` sweeps at the held level, and writes each sample's end value and running maximum at
/// [sweep * chains + chain]. Either count may be 0. The first samples still remember their start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_sample_held(
    run: *mut bmc_run,
    sweeps: usize,
    ends: *mut f64,
    end_count: usize,
    peaks: *mut f64,
    peak_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let ends = output("ends", ends, end_count, &[])?;
        let peaks = output("peaks", peaks, peak_count, &[ends])?;
        run.sample_held(sweeps, ends, peaks)
    })
}
