//! The functions that read a first-passage run, and the structs that they fill. None of them changes it.

use super::start::bmc_passage;
use crate::base::check;
use crate::ffi::entry::entry;
use crate::ffi::growth::{Output, fill};
use crate::ffi::memory::{output, slot, span};
use crate::ffi::message::{bmc_message, write_warning};

/// What a first-passage run knows. No field is ever NaN.
///
/// With two or more repeats it is their mean. With fewer it is the pilot's estimate, or the count of the arrivals of plain
/// dynamics if that is better. Until either has reached B the rate and the probability are 0, and the error is infinite.
#[repr(C)]
pub struct bmc_passage_result {
    pub size: usize,
    /// The run's status: BMC_OK while there is more to do.
    pub status: i32,
    /// 1 if there are no warnings. Do not use a result that is not reliable.
    pub reliable: i32,
    /// How many warnings bmc_passage_get_warning has.
    pub warnings: usize,
    /// One over the mean time from A to B, and its natural logarithm. It is 0 in a run for the probability.
    pub rate: f64,
    pub ln_rate: f64,
    /// The standard error of ln_rate, or in a run for the probability of ln_p; and the 95% interval of that.
    /// It has no ends while the error is above 1.
    pub rel_error: f64,
    pub ln_ci95: [f64; 2],
    /// The mean first-passage time: one over the rate.
    pub mean_time: f64,
    /// The excursions from A in unit time.
    pub flux: f64,
    /// The probability that an excursion, or a start, reaches B before A; and its natural logarithm.
    pub p: f64,
    pub ln_p: f64,
    /// The mean time from a transition's last state in A, or its start, to its first in B; and its standard error.
    /// Both are 0 before two repeats. With wells, it is the part of that time which is spent in them.
    pub duration: f64,
    pub duration_error: f64,
    /// The finished repeats.
    pub repeats: u64,
    /// Every leg that was made, the pilot's included.
    pub legs: u64,
    /// The legs that will have been made when the goal's error is met; 0 until the pilot has finished.
    pub forecast_legs: u64,
    /// Trials and shots that were dropped, to be made again.
    pub restarts: u64,
    /// The levels that the pilot has closed.
    pub levels: usize,
    /// The features of a report: those of the options, or of a system that the run integrates itself.
    pub features: usize,
    /// The routes that the pilot has found; 1 without features.
    pub routes: usize,
    /// The BMC_SHOTS_ of the repeats, or of the pilot's present climb.
    pub shots: i32,
    /// Not 0 until the pilot has finished.
    pub is_pilot: i32,
    /// Not 0 if the levels are set on a score made from the features, and not on the host's.
    pub is_learned: i32,
    /// How many points bmc_passage_get_profile_point has.
    pub profile_points: u64,
    /// How many states bmc_passage_get_transition_state has.
    pub transition_states: u64,
    /// With the option rate_back, from two repeats of reactive flux: one over the mean time from B to A, and the standard
    /// error of its logarithm. They are 0 and infinity if there is none, as when B has no bottom.
    pub rate_back: f64,
    pub rate_back_rel_error: f64,
    /// The share of reactive flux's shots from the top that joined A and B, and its standard error. A perfect score has a
    /// half if the dynamics are diffusive, and up to 1 with inertia. A poor one has a few hundredths.
    pub score_quality: f64,
    pub score_quality_error: f64,
    /// A BMC_FALLBACK_.
    pub fallback: i32,
    /// Not 0 if the event is not rare, so that the repeats are plain dynamics alone.
    pub is_brute_force: i32,
    /// How often plain dynamics have reached B, the pilot's included.
    pub arrivals: u64,
    /// The longest unbroken run of plain dynamics, in the engine's time. A mode of A that is slower cannot be seen.
    pub watched_time: f64,
    /// How many wells bmc_passage_get_well has, A included; or 0 if there is none between A and B. And the one whose
    /// barrier to the next limits the rate the most.
    pub wells: usize,
    pub limiting_well: usize,
    /// How many products bmc_passage_get_product has: those that the finished repeats have reached.
    pub products: usize,
}

/// One level. It counts the excursions that pass its threshold, among those that passed the one before.
/// Figures come from the finished repeats where there are any, and otherwise from the pilot.
#[repr(C)]
pub struct bmc_passage_level {
    pub size: usize,
    /// A score; at the last level, which counts arrivals in B, infinity.
    pub threshold: f64,
    /// The log of the probability that an excursion, or a start, passes the threshold; and its standard error,
    /// which is infinite before there are two repeats.
    pub ln_p: f64,
    pub rel_error: f64,
    /// The share that passes, of those that passed the level before; and the trials, shots or excursions behind it.
    pub fraction: f64,
    pub tries: u64,
    /// The mean legs of a try, and the autocorrelation time of passing, in tries.
    pub legs: f64,
    pub tau: f64,
    /// The share of two-way shots that the repeats accepted.
    pub acceptance: f64,
    /// The share of the repeats' forward hits that had passed already, with the leg that passed the level before.
    pub carried: f64,
}

/// The free energy and the committor at one score, from the finished repeats of reactive flux.
#[repr(C)]
pub struct bmc_profile_point {
    pub size: usize,
    /// The middle of a bin. They are evenly spaced, from within A to just beyond the top of the barrier, or with the rate
    /// back to within B.
    pub score: f64,
    /// In k_B T: minus the log of the score's density in equilibrium, where all of A's side has probability 1; and its
    /// standard error. Both are infinite for a bin that was never visited, and the error also before two repeats.
    pub free_energy: f64,
    pub free_energy_error: f64,
    /// The share of the halves of shots from this bin that reached B before A, or 0; its standard error; and those shots,
    /// of two halves each.
    pub committor: f64,
    pub committor_error: f64,
    pub shots: u64,
}

/// The result so far. It can be read at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_result(
    passage: *mut bmc_passage,
    result: *mut bmc_passage_result,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let (out, result) = (Output::new("result", result)?, passage.result());
        fill!(out: bmc_passage_result from result;
            rate ln_rate rel_error ln_ci95 mean_time flux p ln_p duration duration_error repeats legs forecast_legs
            restarts levels features routes rate_back rate_back_rel_error score_quality score_quality_error
            arrivals watched_time wells limiting_well products;
            transition_states: result.transition_states as u64,
            status: result.status as i32, reliable: result.reliable.into(), warnings: passage.warnings().count(),
            profile_points: result.profile_points as u64, fallback: result.fallback as i32,
            shots: result.shots as i32, is_pilot: result.is_pilot.into(), is_learned: result.is_learned.into(),
            is_brute_force: result.is_brute_force.into())
    })
}

/// One of the reasons not to trust the result, as a sentence that says what to do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_warning(
    passage: *mut bmc_passage,
    index: usize,
    warning: *mut bmc_message,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| write_warning(warning, index, &mut passage.warnings()))
}

/// The record of a level that the pilot has closed. Together they are the crossing probability against the score.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_level(
    passage: *mut bmc_passage,
    index: usize,
    level: *mut bmc_passage_level,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let out = Output::new("level", level)?;
        fill!(out: bmc_passage_level from passage.level(index)?;
            threshold ln_p rel_error fraction tries legs tau acceptance carried;)
    })
}

/// One of the result's profile_points, in the order of their scores.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_profile_point(
    passage: *mut bmc_passage,
    index: usize,
    point: *mut bmc_profile_point,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let out = Output::new("point", point)?;
        fill!(out: bmc_profile_point from passage.profile_point(index)?;
            score free_energy free_energy_error committor committor_error shots;)
    })
}

/// The slot of one of the result's transition_states, each the shooting point of a transition. The slot holds it until
/// the run goes on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_transition_state(
    passage: *mut bmc_passage,
    index: usize,
    state_slot: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        slot("state_slot", state_slot)?.write(passage.transition_state(index)?);
        Ok(())
    })
}

/// The path that bmc_passage_trace found, from its last state in A, or its start, to its first in B: the number of
/// `frames`, and the slot and the time of each. `room` for as many frames as there are slots is always enough,
/// and more slots give more frames. With two-way shots, the velocities of one half of the path may be reversed.
/// It leaves out any stay in a well: there it jumps from one state to another, and no time passes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_path(
    passage: *mut bmc_passage,
    slots: *mut usize,
    times: *mut f64,
    room: usize,
    frames: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        span("frames", frames, 1)?;
        let times = output("times", times, room, &[])?;
        let found = passage.path(output("slots", slots, room, &[times])?, times)?;
        slot("frames", frames)?.write(found);
        Ok(())
    })
}

/// For a run from bmc_passage_init_system: the `dim` positions in a slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_positions(
    passage: *mut bmc_passage,
    slot: usize,
    positions: *mut f64,
    position_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let (out, kept) = (output("positions", positions, position_count, &[])?, passage.positions(slot)?);
        check::length("positions", out.len(), kept.len()).map(|()| out.copy_from_slice(kept))
    })
}
