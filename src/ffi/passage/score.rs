//! The functions for what a first-passage run has made of its features: a score, and routes.

use core::ffi::c_void;

use super::start::bmc_passage;
use crate::base::check;
use crate::ffi::entry::entry;
use crate::ffi::growth::{Output, fill};
use crate::ffi::memory::{input, output, slot, span};
use crate::ffi::message::bmc_message;
use crate::ffi::route::bmc_route;

/// One of the routes that the result counts. Without features there is one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_route(
    passage: *mut bmc_passage,
    index: usize,
    route: *mut bmc_route,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let out = Output::new("route", route)?;
        fill!(out: bmc_route from passage.route(index)?; share share_error;)
    })
}

/// Where a route lies: the mean of each feature as it crosses the last threshold before B.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_route_landmark(
    passage: *mut bmc_passage,
    index: usize,
    features: *mut f64,
    feature_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let (out, kept) = (output("features", features, feature_count, &[])?, passage.route_landmark(index)?);
        check::length("features", out.len(), kept.len()).map(|()| out.copy_from_slice(kept))
    })
}

/// The score that the levels are set on, for a state with the host's `score` and these `features`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_evaluate(
    passage: *mut bmc_passage,
    score: f64,
    features: *const f64,
    feature_count: usize,
    value: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        span("value", value, 1)?;
        let found = passage.evaluate(score, input("features", features, feature_count)?)?;
        slot("value", value)?.write(found);
        Ok(())
    })
}

/// How much each feature matters to the learned score. What these lack of 1 is the share of the host's score.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_importance(
    passage: *mut bmc_passage,
    importance: *mut f64,
    feature_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| passage.importance(output("importance", importance, feature_count, &[])?))
}

/// Gives a run that has not begun the learned score in the checkpoint of another with the same features, such as
/// one at another temperature. The pilot tries that before any of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_start_from_score(
    passage: *mut bmc_passage,
    checkpoint: *const c_void,
    bytes: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| passage.start_from_score(input("checkpoint", checkpoint.cast(), bytes)?))
}
