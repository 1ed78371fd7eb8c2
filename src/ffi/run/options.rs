//! The host's choice of how to estimate.

use crate::base::error::{Result, ensure};
use crate::ffi::codes::{choose, given, simd};
use crate::ffi::growth;
use crate::ffi::memory::{counted, optional};
use crate::{Method, Moves, Options, Score};

/// How to estimate. Every default is chosen by the method, or measured by the pilot.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_options {
    pub size: usize,
    /// With the same release, a seed fixes every bit of the result.
    pub seed: u64,
    /// A BMC_METHOD_: the defaults for `score`, `moves`, `keep` and the ladder.
    pub method: i32,
    /// A BMC_SCORE_.
    pub score: i32,
    /// A sum of BMC_MOVE_.
    pub moves: i32,
    /// A BMC_SIMD_.
    pub simd: i32,
    /// The share of samples that a level keeps, from 0.001 to 0.999: the paper's c.
    pub keep: f64,
    /// Samples at each level of each pass, at least 10, rounded up to a multiple of `chains`.
    pub samples: u64,
    /// Chains that move together, and so the largest batch. Default 32; 8 for paths in 32 or more
    /// dimensions; and fewer for few `samples`.
    pub chains: usize,
    /// The size of a CC move: one value, or one for each replica. Default: tuned at each level.
    pub r: *const f64,
    pub r_count: usize,
    /// The a_l of each of `replicas` potentials U / a_l, the first being 1; or NULL to build them.
    pub ladder: *const f64,
    /// From 2 to 24. Default 6, or as many as the steps can be halved for.
    pub replicas: usize,
    /// With a ladder, this many sweeps of moves (default 2) alternate with so many of exchanges (default 1).
    pub move_sweeps: usize,
    pub exchange_sweeps: usize,
    /// Not 0: a NaN score, or a path that blows up, counts as outside every level instead of failing.
    pub reject_nan: i32,
    /// Not 0: also estimate p(t) and the rate. For paths only.
    pub rate: i32,
    /// The steps up to which p(t) is wanted, the paper's t''. Default, and at least, the problem's steps.
    pub rate_steps: usize,
    /// The times between which to take the rate. Default: the plateau, wherever it is found.
    pub rate_window: [f64; 2],
    /// Room for levels (default 4000) and for repeats (default 2^20). Lower them to save memory.
    pub level_capacity: usize,
    pub repeat_capacity: usize,
}

/// # Safety
/// The host vouches for `options`, which may be null, and for the pointers in it.
#[inline(never)]
pub unsafe fn options<'a>(options: *const bmc_options) -> Result<Options<'a>> {
    if options.is_null() {
        return Ok(Options::default());
    }
    // SAFETY: passed on from the caller.
    let options = unsafe { growth::read("options", options) }?;
    let (defaults, [start, end]) = (Options::default(), options.rate_window);
    ensure!(
        (0..=7).contains(&options.moves),
        Argument,
        "moves = {}: must be a sum of BMC_MOVE_, from 0 to 7",
        options.moves
    );
    ensure!(
        options.ladder.is_null() || options.replicas > 0,
        Argument,
        "ladder is given: replicas must be its length"
    );
    Ok(Options {
        seed: options.seed,
        method: choose("method", options.method, &[Method::Auto, Method::Cc, Method::Pt, Method::Ptm])?,
        score: choose("score", options.score, &[None, Some(Score::End), Some(Score::Max)])?,
        moves: given(options.moves as u8).map(Moves),
        keep: given(options.keep),
        samples: given(options.samples),
        chains: given(options.chains),
        // SAFETY: passed on from the caller.
        r: unsafe { counted("r", options.r, options.r_count) }?,
        // SAFETY: passed on from the caller.
        ladder: unsafe { optional("ladder", options.ladder, options.replicas) }?.unwrap_or_default(),
        replicas: given(options.replicas),
        move_sweeps: given(options.move_sweeps).unwrap_or(defaults.move_sweeps),
        exchange_sweeps: given(options.exchange_sweeps).unwrap_or(defaults.exchange_sweeps),
        reject_nan: options.reject_nan != 0,
        rate: options.rate != 0,
        rate_steps: given(options.rate_steps),
        rate_window: given((start, end)),
        level_capacity: given(options.level_capacity).unwrap_or(defaults.level_capacity),
        repeat_capacity: given(options.repeat_capacity).unwrap_or(defaults.repeat_capacity),
        simd: simd(options.simd)?,
    })
}
