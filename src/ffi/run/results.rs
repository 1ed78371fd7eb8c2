//! The functions that read a run, and the structs that they fill. None of them changes it.

use super::start::bmc_run;
use crate::Curve;
use crate::ffi::codes::choose;
use crate::ffi::entry::entry;
use crate::ffi::growth::{Output, fill};
use crate::ffi::memory::{output, slot, span};
use crate::ffi::message::{bmc_message, write_message, write_warning};
use crate::ffi::route::bmc_route;

/// The sizes of a run, and where it stands.
#[repr(C)]
pub struct bmc_info {
    pub size: usize,
    /// The BMC_SIMD_ level in use: never BMC_SIMD_AUTO.
    pub simd: i32,
    /// Not 0 until the pilot has reached the target.
    pub is_pilot: i32,
    pub chains: usize,
    /// 1 without a ladder.
    pub replicas: usize,
    /// The coordinates; 0 for an own sampler.
    pub dim: usize,
    /// The steps of a chain's noise: the problem's, or rate_steps.
    pub steps: usize,
    /// The points of a path, and of each curve: one more than that. 0 where the host has the paths.
    pub path_points: usize,
    /// The levels that the pilot has closed.
    pub levels: usize,
    /// The level being sampled, or last sampled.
    pub level: usize,
}

/// What a run knows of p. No field is ever NaN.
///
/// With two or more repeats it is their mean. Before that it is the one repeat, or else the pilot's estimate, with
/// the paper's error.
/// If the pilot has not reached the target, p is 0 and only the top of the interval means anything.
#[repr(C)]
pub struct bmc_estimate {
    pub size: usize,
    /// The run's status: BMC_OK or BMC_LEVEL_FULL while there is more to do.
    pub status: i32,
    /// 1 if there are no warnings. Do not use an estimate that is not reliable.
    pub reliable: i32,
    /// How many warnings bmc_get_warning has.
    pub warnings: usize,
    /// Below 1e-308 p underflows, and its natural logarithm does not.
    pub p: f64,
    pub ln_p: f64,
    /// The standard error of ln_p, and its 95% interval.
    pub rel_error: f64,
    pub ln_ci95: [f64; 2],
    /// The error by the paper's formula, which takes the levels to be independent and so is too small.
    pub paper_rel_error: f64,
    /// The pilot's own estimate, which is the paper's single adaptive pass, and the paper's error of that.
    pub pilot_ln_p: f64,
    pub pilot_rel_error: f64,
    /// The finished repeats.
    pub repeats: u64,
    /// Every step computed, the pilot's included. For a black box, `steps` for each score; for an own
    /// sampler, one.
    pub steps: u64,
    /// NaN scores that were rejected, under reject_nan.
    pub rejected_nans: u64,
    /// Proposals that blew up on the upper rungs of a ladder, and were rejected.
    pub unstable_proposals: u64,
}

/// The record of one level. Level k samples above the threshold of level k - 1; level 0 is the pre-sampling.
/// Figures come from the finished repeats where there are any, and otherwise from the pilot.
#[repr(C)]
pub struct bmc_level {
    pub size: usize,
    /// The BMC_SCORE_ that the threshold is set on. 0 for a last level that only samples the paths that visit
    /// B, for the rate; its threshold is then the target and its fraction 1.
    pub score: i32,
    /// The paper's alpha_k; at the last level, the target.
    pub threshold: f64,
    /// The paper's sigma_k: the standard error of the threshold as the point with the pilot's probability
    /// above it. 0 where the threshold is the target, or sits on tied scores.
    pub sigma: f64,
    /// The pilot's estimate of the log of the probability above the threshold.
    pub pilot_ln_p: f64,
    /// The share of samples strictly above the threshold, and the samples behind it.
    pub fraction: f64,
    pub samples: u64,
    /// The autocorrelation time of being above the threshold, in sweeps. 0 if it is undefined, since all were.
    pub tau: f64,
    /// The share of CC moves that were accepted; of an own sampler's moves, those that changed the score.
    pub acceptance: f64,
}

/// One replica at one level.
#[repr(C)]
pub struct bmc_replica {
    pub size: usize,
    /// Its steps up to the problem's time, and the a of its potential U / a.
    pub steps: usize,
    pub softening: f64,
    /// The size of its CC moves, and the share of them that were accepted.
    pub r: f64,
    pub acceptance: f64,
    /// The share of exchanges with the next replica that were accepted; 0 for the last.
    pub exchange_acceptance: f64,
}

/// The plateau of dp/dt. If there is none, the rate is 0 and its error infinite.
///
/// It is the transition rate only if B holds a whole well, so that a path which has crossed stays in B.
#[repr(C)]
pub struct bmc_rate {
    pub size: usize,
    /// 1 if dp/dt is shown to be level, or p rises in the host's window. If 0, bmc_get_rate_finding says why.
    pub has_plateau: i32,
    /// The mean of dp/dt over the window, and its natural logarithm.
    pub rate: f64,
    pub ln_rate: f64,
    /// The standard error of ln_rate, and its 95% interval.
    pub rel_error: f64,
    pub ln_ci95: [f64; 2],
    /// The time after which no change in dp/dt can be seen.
    pub transient_time: f64,
    /// The times between which the rate is taken.
    pub window: [f64; 2],
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_info(
    run: *mut bmc_run,
    info: *mut bmc_info,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let (out, info) = (Output::new("info", info)?, run.info());
        fill!(out: bmc_info from info; chains replicas dim steps path_points levels level;
            simd: info.simd as i32, is_pilot: info.is_pilot.into())
    })
}

/// The estimate so far. It can be read at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_estimate(
    run: *mut bmc_run,
    estimate: *mut bmc_estimate,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let (out, estimate) = (Output::new("estimate", estimate)?, run.estimate());
        fill!(out: bmc_estimate from estimate;
            p ln_p rel_error ln_ci95 paper_rel_error pilot_ln_p pilot_rel_error repeats steps rejected_nans unstable_proposals;
            status: estimate.status as i32, reliable: estimate.reliable.into(), warnings: run.warnings().count())
    })
}

/// One of the reasons not to trust the estimate, as a sentence that says what to do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_warning(
    run: *mut bmc_run,
    index: usize,
    warning: *mut bmc_message,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| write_warning(warning, index, &mut run.warnings()))
}

/// The record of a level that the pilot has closed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_level(
    run: *mut bmc_run,
    index: usize,
    level: *mut bmc_level,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let (out, level) = (Output::new("level", level)?, run.level(index)?);
        fill!(out: bmc_level from level; threshold sigma pilot_ln_p fraction samples acceptance;
            score: level.score.map_or(0, |score| score as i32), tau: level.tau.unwrap_or(0.0))
    })
}

/// One replica at a closed level, or with `level` = BMC_HELD_LEVEL at the held one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_replica(
    run: *mut bmc_run,
    level: usize,
    index: usize,
    replica: *mut bmc_replica,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let out = Output::new("replica", replica)?;
        fill!(out: bmc_replica from run.replica((level != usize::MAX).then_some(level), index)?;
            steps softening r acceptance exchange_acceptance;)
    })
}

/// How many routes the pilot has found: at least 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_route_count(
    run: *mut bmc_run,
    count: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        slot("count", count)?.write(run.route_count());
        Ok(())
    })
}

/// One of those routes. Before the first repeat its share is the pilot's, at its last level.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_route(
    run: *mut bmc_run,
    index: usize,
    route: *mut bmc_route,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let out = Output::new("route", route)?;
        fill!(out: bmc_route from run.route(index)?; share share_error;)
    })
}

/// Where a route runs, as a mean over its samples at the last level at which the pilot told it from the others.
/// For paths that is the position at the peak, dim values; for a black box the noise, steps x dim values.
/// BMC_ERROR_UNSUPPORTED where routes are not sought.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_route_landmark(
    run: *mut bmc_run,
    index: usize,
    values: *mut f64,
    value_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.route_landmark(index, output("values", values, value_count, &[])?))
}

/// The path that a chain holds: path_points x dim positions, and path_points order parameters. Either count
/// may be 0. After a level is closed the chains hold its survivors, so after a pass, transition paths.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_path(
    run: *mut bmc_run,
    chain: usize,
    positions: *mut f64,
    position_count: usize,
    orders: *mut f64,
    order_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let positions = output("positions", positions, position_count, &[])?;
        let orders = output("orders", orders, order_count, &[positions])?;
        run.path(chain, positions, orders)
    })
}

/// The noise that a chain holds, steps x dim values as bmc_info has them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_noise(
    run: *mut bmc_run,
    chain: usize,
    noise: *mut f64,
    noise_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.noise(chain, output("noise", noise, noise_count, &[])?))
}

/// The rate, for a run with the option `rate` and at least two repeats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_rate(
    run: *mut bmc_run,
    rate: *mut bmc_rate,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let (out, rate) = (Output::new("rate", rate)?, run.rate()?);
        fill!(out: bmc_rate from rate; rate ln_rate rel_error ln_ci95 transient_time window; has_plateau: rate.has_plateau.into())
    })
}

/// Why there is a plateau or none: a BMC_SLOPE_ code, and a sentence that says what to do. It needs what
/// bmc_get_rate does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_rate_finding(
    run: *mut bmc_run,
    finding: *mut bmc_message,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        span("finding", finding, 1)?;
        run.rate().map(|rate| write_message(finding, rate.finding.slope() as i32, &rate.finding))
    })
}

/// A BMC_CURVE_ at each of the path_points steps, and its standard errors unless `error_count` is 0. Where no
/// sampled path was in B, both are 0. It needs what bmc_get_rate does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_get_curve(
    run: *mut bmc_run,
    curve: i32,
    values: *mut f64,
    value_count: usize,
    errors: *mut f64,
    error_count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        let curve =
            choose("curve", curve, &[Curve::Probability, Curve::Visiting, Curve::Ratio, Curve::Rate])?;
        let values = output("values", values, value_count, &[])?;
        let errors = output("errors", errors, error_count, &[values])?;
        run.curve(curve, values, errors)
    })
}
