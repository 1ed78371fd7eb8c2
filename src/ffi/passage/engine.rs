//! The functions that make a first-passage run go.

use core::ffi::c_void;

use super::codes::BMC_MOST_FEATURES;
use super::results::{bmc_passage_get_result, bmc_passage_result};
use super::start::{bmc_passage, bmc_passage_init, bmc_passage_options, bmc_passage_set_goal};
use super::umbrella::bmc_umbrella;
use crate::base::error::{Result, error};
use crate::estimation::status::drive;
use crate::ffi::codes::BMC_OK;
use crate::ffi::entry::{enter_briefly, entry};
use crate::ffi::goal::bmc_goal;
use crate::ffi::growth::{self, Growing, Output};
use crate::ffi::handle::Guard;
use crate::ffi::message::bmc_message;
use crate::{Passage, Report, Request, Status, Umbrella};

/// One thing for a walker's engine to do.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_request {
    pub size: usize,
    /// A BMC_COMMAND_.
    pub command: i32,
    /// Not 0 with the walker's first seed of a pass. An engine that is slow to seed may take only these.
    pub is_new_pass: i32,
    /// The slot to save to or restore from, counted from 0. All walkers share the slots.
    pub slot: usize,
    /// With a restore or a new start: a seed for the random numbers that follow.
    pub seed: u64,
    /// With a restore: the umbrella under which to make the legs until the next restore, or NULL for none. It is NULL
    /// without the option has_umbrella. It lies in the workspace, and holds until that next restore is asked for.
    pub umbrella: *const bmc_umbrella,
}

/// The engine's state after a request.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_report {
    pub size: usize,
    /// How far the state is on its way to B: any finite number that tends to rise along it.
    pub score: f64,
    /// The time that the leg took. It is read only after BMC_COMMAND_ADVANCE.
    pub time: f64,
    /// Not 0 if the state is in A, and in B.
    pub in_a: i32,
    pub in_b: i32,
    /// Only as many are read as the options say. They must be finite, and may be in any units.
    pub features: [f64; BMC_MOST_FEATURES],
    /// Which product the state is, by any label of the host's choice. It is read only in B.
    pub product: u32,
}

/// Does what the request says, and fills in the report. It returns 0, or any other code to end the call that was
/// sampling with BMC_ERROR_HOST; the run can go on afterwards.
pub type bmc_engine_callback = Option<
    unsafe extern "C" fn(user_data: *mut c_void, request: *const bmc_request, report: *mut bmc_report) -> i32,
>;

/// Called by bmc_passage_solve after each trial or shot, and at least every few hundred legs. It may read and save
/// the run, and set its goal, but must leave the engine's state alone. It returns 0 to go on, and anything
/// else to stop once that trial or shot has ended. To stop at once, let the engine's callback fail.
pub type bmc_passage_observer_callback =
    Option<unsafe extern "C" fn(user_data: *mut c_void, passage: *mut bmc_passage) -> i32>;

#[inline(always)]
fn request(request: &Request, umbrella: Option<&Umbrella>) -> bmc_request {
    let &Request { command, slot, seed, is_new_pass, .. } = request;
    bmc_request {
        size: size_of::<bmc_request>(),
        command: command as i32,
        is_new_pass: is_new_pass.into(),
        slot,
        seed,
        umbrella: umbrella.map_or(core::ptr::null(), |umbrella| core::ptr::from_ref(umbrella).cast()),
    }
}

fn report(report: &bmc_report) -> Report {
    Report::new(report.score, report.in_a != 0, report.in_b != 0, report.time).with_product(report.product)
}

#[inline(always)]
fn tell(passage: &mut Passage, walker: usize, told: &bmc_report) -> Result<()> {
    passage.tell_in_full(walker, &report(told), &told.features[..passage.feature_count()])
}

/// The run, if it and the host's struct pass every check. Any other call takes the long way, which says what is wrong.
///
/// # Safety
/// As for `Guard::take` and `growth::read`.
#[inline(always)]
unsafe fn usual_call(passage: *mut bmc_passage, given: *const impl Growing) -> Option<Guard<bmc_passage>> {
    // A microcontroller is shorter of flash than of time.
    if cfg!(target_os = "none") {
        return None;
    }
    // SAFETY: passed on from the caller.
    unsafe { Guard::try_take(passage).filter(|_| growth::is_current(given)) }
}

#[inline(always)]
fn ask(passage: &mut Passage, walker: usize, write: impl FnOnce(bmc_request)) -> Result<Status> {
    let Some(asked) = passage.ask(walker)? else { return Ok(passage.status()) };
    write(request(&asked, if asked.is_under_umbrella { passage.umbrella() } else { None }));
    Ok(Status::Running)
}

/// Returns BMC_OK and fills in a walker's next request; or, once the run has stopped and the walker has finished
/// what it began, the run's status. Until a request is answered, asking again gives the same one.
///
/// Walkers are counted from 0, and the engine of walker 0 holds the start. They may ask and tell in any order,
/// and the result does not depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_ask(
    passage: *mut bmc_passage,
    walker: usize,
    request: *mut bmc_request,
    error: *mut bmc_message,
) -> i32 {
    // SAFETY: as in `entry!`.
    unsafe {
        let Some(mut guard) = usual_call(passage, request) else {
            return ask_the_long_way(passage, walker, request, error);
        };
        // This needs no change of the floating-point environment, which would be most of its time.
        let Some(pending) = guard.run().pending(walker).filter(|pending| !pending.is_under_umbrella) else {
            return ask_anew(guard, walker, request, error);
        };
        request.write(self::request(&pending, None));
    }
    BMC_OK
}

// The rarer cases of ask and tell stand apart, so that the most common one needs no frame on the stack.

#[inline(never)]
unsafe fn ask_anew(
    mut guard: Guard<bmc_passage>,
    walker: usize,
    request: *mut bmc_request,
    error: *mut bmc_message,
) -> i32 {
    // SAFETY: as in `entry!`; `usual_call` has checked `request`.
    unsafe { enter_briefly(error, move || ask(guard.run(), walker, |asked| request.write(asked))) }
}

#[inline(never)]
unsafe fn ask_the_long_way(
    passage: *mut bmc_passage,
    walker: usize,
    request: *mut bmc_request,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let out = Output::new("request", request)?;
        ask(passage, walker, |asked| out.write(asked))
    })
}

#[inline(never)]
unsafe fn tell_in_full(
    mut guard: Guard<bmc_passage>,
    walker: usize,
    report: &bmc_report,
    error: *mut bmc_message,
) -> i32 {
    // SAFETY: as in `entry!`.
    unsafe { enter_briefly(error, move || tell(guard.run(), walker, report)) }
}

#[inline(never)]
unsafe fn tell_the_long_way(
    passage: *mut bmc_passage,
    walker: usize,
    report: *const bmc_report,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| tell(passage, walker, &growth::read("report", report)?))
}

/// Answers a walker's request. If the report is refused, the walker is restarted as by bmc_passage_restart.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_tell(
    passage: *mut bmc_passage,
    walker: usize,
    report: *const bmc_report,
    error: *mut bmc_message,
) -> i32 {
    // SAFETY: as in `entry!`.
    unsafe {
        let Some(mut guard) = usual_call(passage, report) else {
            return tell_the_long_way(passage, walker, report, error);
        };
        match guard.run().tell_quietly(walker, &self::report(&*report)) {
            true => BMC_OK,
            false => tell_in_full(guard, walker, &*report, error),
        }
    }
}

/// Makes a walker begin its present trial or shot again, from a saved state and with the same seed. Call it when
/// its engine has failed, or has been used for something else.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_restart(
    passage: *mut bmc_passage,
    walker: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| passage.restart(walker))
}

/// Asks and tells with one engine until the run needs nothing more, and returns why. `observer` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_solve(
    passage: *mut bmc_passage,
    engine: bmc_engine_callback,
    observer: bmc_passage_observer_callback,
    user_data: *mut c_void,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, @|host| {
        let engine = engine.ok_or(error!(Memory, "engine is null: it is required here"))?;
        let features = [0.0; BMC_MOST_FEATURES];
        let mut told = bmc_report { size: size_of::<bmc_report>(), score: 0.0, time: 0.0, in_a: 0, in_b: 0, features, product: 0 };
        let obey = &mut |asked: &Request, features: &mut [f64], umbrella: Option<&Umbrella>| {
            // A callback that forgets the score is told so.
            (told.score, told.time, told.in_a, told.in_b, told.product) = (f64::NAN, 0.0, 0, 0, 0);
            let code = host.call(engine, (user_data, core::ptr::from_ref(&request(asked, umbrella)), &raw mut told));
            features.iter_mut().zip(&told.features).for_each(|(feature, told)| *feature = *told);
            if code == 0 { Ok(report(&told)) } else { Err(code) }
        };
        Guard::take(passage, host)?.run().restart_all();
        let mut is_stopping = false;
        drive(|| {
            let status = Guard::take(passage, host)?.run().serve(obey, is_stopping)?;
            let stops = || observer.is_some_and(|observer| host.call(observer, (user_data, passage)) != 0);
            is_stopping = is_stopping || status == Status::Running && stops();
            Ok(status)
        })
    })
}

/// bmc_passage_init, bmc_passage_set_goal, bmc_passage_solve and bmc_passage_get_result in one call. `options`
/// and `goal` may be NULL. It returns what bmc_passage_solve did.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_compute(
    options: *const bmc_passage_options,
    goal: *const bmc_goal,
    engine: bmc_engine_callback,
    user_data: *mut c_void,
    workspace: *mut c_void,
    bytes: usize,
    result: *mut bmc_passage_result,
    error: *mut bmc_message,
) -> i32 {
    let mut passage = core::ptr::null_mut();
    let mut status = entry!(error, Output::new("result", result).map(drop));
    // SAFETY: each call gets the host's own arguments, and the handle that the first one made.
    unsafe {
        if status >= 0 {
            status = bmc_passage_init(options, workspace, bytes, &raw mut passage, error);
        }
        if status >= 0 && !goal.is_null() {
            status = bmc_passage_set_goal(passage, goal, error);
        }
        if status >= 0 {
            status = bmc_passage_solve(passage, engine, None, user_data, error);
            bmc_passage_get_result(passage, result, core::ptr::null_mut());
        }
    }
    status
}

/// For a run from bmc_passage_init_system: makes about `max_steps` steps, and returns the run's status; early, if
/// that is not BMC_OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_sample(
    passage: *mut bmc_passage,
    max_steps: u64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| passage.sample(max_steps))
}

/// Sets out to find one whole transition path, for about the cost of a quarter of a repeat.
///
/// Drive the run as usual until it is done, and read bmc_passage_get_path. Each trace gives an independent path.
/// The estimate is untouched, but a repeat that was under way is dropped. Setting a goal goes back to the estimate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_trace(passage: *mut bmc_passage, error: *mut bmc_message) -> i32 {
    entry!(error, |passage| passage.trace())
}
