//! The stateless kernels.

use super::entry::entry;
use super::memory::{area, input, optional, output, slot};
use super::message::bmc_message;
use super::problem::potential;
use super::{codes, growth};
use crate::base::error::{Result, ensure};
use crate::{Generator, Kernels, Sde, autocorrelation_time};

/// A stream of random numbers. It is plain data, to copy or store as it is. It never grows, and has no `size`.
#[repr(C)]
pub struct bmc_generator {
    pub state: [u64; 36],
}

/// The dynamics of the stateless kernels: dX = -U'(X) / friction dt + eps dW, with time step dt.
///
/// Their arrays are [row * lanes + lane], where each lane is an independent path: a path has steps + 1 rows,
/// and its noise has steps. A result that is not finite is still written, and gives BMC_ERROR_NOT_FINITE.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_sde {
    pub size: usize,
    /// A BMC_SIMD_.
    pub simd: i32,
    /// Up to 32 coefficients of U, constant first.
    pub potential: *const f64,
    pub potential_count: usize,
    /// Default 1. A replica with potential U / a has a times the friction, and the same eps.
    pub friction: f64,
    pub eps: f64,
    pub dt: f64,
}

fn kernels(simd: i32) -> Result<Kernels> {
    Kernels::new(codes::simd(simd)?)
}

/// # Safety
/// The host vouches for `sde` and for its potential.
unsafe fn with_sde(
    name: &'static str,
    sde: *const bmc_sde,
    work: &mut dyn FnMut(Kernels, &Sde) -> Result<()>,
) -> Result<()> {
    // SAFETY: passed on from the caller.
    let sde = unsafe { growth::read(name, sde) }?;
    // SAFETY: passed on from the caller.
    let potential = unsafe { potential(sde.potential, sde.potential_count) };
    // Borrowed where it is: each move would put another polynomial on a small stack.
    let potential = potential.as_ref().map_err(|error| *error)?;
    work(
        kernels(sde.simd)?,
        &Sde::new(potential, if sde.friction == 0.0 { 1.0 } else { sde.friction }, sde.eps, sde.dt)?,
    )
}

fn points(steps: usize, lanes: usize) -> usize {
    area(steps.saturating_add(1), lanes)
}

/// Starts one of the 2^64 streams of a seed. None of them overlaps another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_generator_init(
    generator: *mut bmc_generator,
    seed: u64,
    stream: u64,
    error: *mut bmc_message,
) -> i32 {
    const { assert!(size_of::<bmc_generator>() == size_of::<Generator>()) };
    entry!(error, {
        slot("generator", generator.cast())?.write(Generator::new(seed, stream));
        Ok(())
    })
}

/// Writes `count` independent standard normals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_normals(
    generator: *mut bmc_generator,
    simd: i32,
    count: usize,
    normals: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let generator: &mut Generator = slot("generator", generator.cast())?.assume_init_mut();
        ensure!(generator.0.scalar != [0; 4], Order, "generator is all zeros: call bmc_generator_init first");
        kernels(simd)?.normals(generator, output("normals", normals, count, &[])?);
        Ok(())
    })
}

/// The Crooks-Chandler update Z' = sqrt(1 - r^2) Z + r Z~. `proposal` holds fresh normals Z~ on entry and Z'
/// on return.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_cc_update(
    simd: i32,
    r: f64,
    count: usize,
    noise: *const f64,
    proposal: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let noise = input("noise", noise, count)?;
        kernels(simd)?.cc_update(r, noise, output("proposal", proposal, count, &[noise])?)
    })
}

/// One Euler-Maruyama step of each lane: next = x + F / friction dt + eps sqrt(dt) noise. F is `forces`, or if
/// that is NULL, -U'(x).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_sde_step(
    sde: *const bmc_sde,
    lanes: usize,
    x: *const f64,
    forces: *const f64,
    noise: *const f64,
    next: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(
        error,
        with_sde("sde", sde, &mut |kernels, sde| {
            let (x, forces, noise) =
                (input("x", x, lanes)?, optional("forces", forces, lanes)?, input("noise", noise, lanes)?);
            kernels.sde_step(
                sde,
                x,
                forces,
                noise,
                output("next", next, lanes, &[x, forces.unwrap_or_default(), noise])?,
            )
        })
    )
}

/// From noise to path. The first row of `path` holds the starts on entry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_sde_path(
    sde: *const bmc_sde,
    lanes: usize,
    steps: usize,
    noise: *const f64,
    path: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(
        error,
        with_sde("sde", sde, &mut |kernels, sde| {
            let noise = input("noise", noise, area(steps, lanes))?;
            kernels.sde_path(sde, lanes, noise, output("path", path, points(steps, lanes), &[noise])?)
        })
    )
}

/// From path to noise: the inverse of bmc_sde_path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_path_noise(
    sde: *const bmc_sde,
    lanes: usize,
    steps: usize,
    path: *const f64,
    noise: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(
        error,
        with_sde("sde", sde, &mut |kernels, sde| {
            let path = input("path", path, points(steps, lanes))?;
            kernels.path_noise(sde, lanes, path, output("noise", noise, area(steps, lanes), &[path])?)
        })
    )
}

/// The log density of each lane's path, given its start: -sum_i (Z_i^2 + ln(2 pi eps^2 dt)) / 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_path_log_density(
    sde: *const bmc_sde,
    lanes: usize,
    steps: usize,
    path: *const f64,
    log_density: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(
        error,
        with_sde("sde", sde, &mut |kernels, sde| {
            let path = input("path", path, points(steps, lanes))?;
            kernels.path_log_density(sde, path, output("log_density", log_density, lanes, &[path])?)
        })
    )
}

/// Makes `fine`, of 2 x `steps` steps, from `coarse` and `noise`, of `steps`. Each new point is the mean of its
/// neighbours plus eps sqrt(dt / 2) noise, where `sde` is the dynamics of `fine`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_bridge(
    sde: *const bmc_sde,
    lanes: usize,
    steps: usize,
    coarse: *const f64,
    noise: *const f64,
    fine: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(
        error,
        with_sde("sde", sde, &mut |kernels, sde| {
            let (coarse, noise) =
                (input("coarse", coarse, points(steps, lanes))?, input("noise", noise, area(steps, lanes))?);
            kernels.bridge(
                sde,
                lanes,
                coarse,
                noise,
                output("fine", fine, points(area(2, steps), lanes), &[coarse, noise])?,
            )
        })
    )
}

/// For each lane, the log of the ratio in the probability min(1, ratio) of exchanging two replicas. The level
/// is not tested here. The SIMD level is that of `lower`.
///
/// `lower_path` has `steps` steps. For tempering so has `upper_path`, and `bridged` is NULL. For
/// marginalization `upper_path` has half as many, and `bridged` is what bmc_bridge made of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_exchange_log_ratio(
    lower: *const bmc_sde,
    upper: *const bmc_sde,
    lanes: usize,
    steps: usize,
    lower_path: *const f64,
    upper_path: *const f64,
    bridged: *const f64,
    log_ratio: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(
        error,
        with_sde("lower", lower, &mut |kernels, lower| with_sde("upper", upper, &mut |_, upper| {
            let lower_path = input("lower_path", lower_path, points(steps, lanes))?;
            let bridged = optional("bridged", bridged, lower_path.len())?;
            let upper_path = input(
                "upper_path",
                upper_path,
                points(if bridged.is_some() { steps / 2 } else { steps }, lanes),
            )?;
            let out = output(
                "log_ratio",
                log_ratio,
                lanes,
                &[lower_path, upper_path, bridged.unwrap_or_default()],
            )?;
            kernels.exchange_log_ratio((lower, lower_path), (upper, upper_path), bridged, out)
        }))
    )
}

/// The integrated autocorrelation time of series[sample * chains + chain], in samples. It is 0 for a constant
/// series, where it is undefined. Otherwise it is from 1 to `samples`, and above a fiftieth of that only a lower
/// bound: a series that is too short to show its slow part looks quicker than it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_autocorrelation_time(
    chains: usize,
    samples: usize,
    series: *const f64,
    tau: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let found = autocorrelation_time(input("series", series, area(samples, chains))?, chains)?;
        slot("tau", tau)?.write(found.unwrap_or(0.0));
        Ok(())
    })
}
