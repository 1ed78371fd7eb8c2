//! The structs in which a host describes its problem, and the functions that make a run of them.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use super::entry::{bmc_message, entry};
use super::handle::{self, bmc_run};
use super::memory::{output, sized, slot, span};
use super::translating::{dynamics, polynomial};

/// Evaluates `count` configurations, each of `dim` coordinates: positions[i * dim + j], and likewise
/// velocities and forces. It assigns every force (or friction times any drift) and one order parameter for
/// each, which must depend on that configuration alone. Region B is where the order parameter is above the
/// target.
///
/// The outputs hold old values on entry. `velocities` is NULL for overdamped dynamics; otherwise they are from before the half kick that closes
/// the step. Positions are not finite on a path that has blown up. It returns 0, or any other code to end the
/// call that was sampling with BMC_ERROR_HOST; the run can go on afterwards.
pub type bmc_forces_callback = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        count: usize,
        dim: usize,
        positions: *const f64,
        velocities: *const f64,
        forces: *mut f64,
        orders: *mut f64,
    ) -> i32,
>;

/// What to estimate: the probability that a score is above `target`.
///
/// The first four ways integrate paths, and their event is "the order parameter at `time` is above `target`".
/// Without masses: dX = F / friction dt + eps dW, by Euler-Maruyama. With masses:
/// dV = F / m dt - friction V dt + sqrt(2 friction kt / m) dW, by BAOAB.
///
/// Paths require `steps`, `time`, the noise and `starts`; forces and a black box require `dim`.
/// A black box uses only the fields up to `steps`, and an own sampler only those up to `id`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_problem {
    pub size: usize,
    /// A BMC_WAY_.
    pub way: i32,
    pub target: f64,
    /// Names what the run cannot see of the host's system, so that checkpoints of another are refused.
    pub id: u64,
    /// The coordinates, or a black box's normals for each step. Built-in systems know their own.
    pub dim: usize,
    /// The steps up to `time`. For a black box the default is 1.
    pub steps: usize,
    pub time: f64,
    /// The noise: give either eps (overdamped only) or the thermal energy k_B T. Overdamped, each coordinate
    /// has eps^2 = 2 kt / friction.
    pub eps: f64,
    pub kt: f64,
    /// `start_count` configurations (default 1) in region A. Each path starts from one, drawn at random.
    pub starts: *const f64,
    pub start_count: usize,
    /// With masses: laid out like `starts`, or NULL to draw Maxwell velocities.
    pub start_velocities: *const f64,
    /// One value, or one for each coordinate. Default 1.
    pub friction: *const f64,
    pub friction_count: usize,
    /// One value, or one for each coordinate. Default: none, for overdamped dynamics.
    pub masses: *const f64,
    pub mass_count: usize,
    /// BMC_WAY_POLYNOMIAL: up to 32 coefficients of U, constant first.
    pub potential: *const f64,
    pub potential_count: usize,
    /// BMC_WAY_FORCES: the callback, and what it is handed. Both must last as long as the run.
    pub forces: bmc_forces_callback,
    pub user_data: *mut c_void,
}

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

/// When a run is done.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_goal {
    pub size: usize,
    /// Not 0: done as soon as the pilot is, as before bmc_fork; or if it is already, after the pass under way.
    pub pilot_only: i32,
    /// Done once the standard error of ln p, and of the log of any rate, is at most this. Default 0.1.
    pub rel_error: f64,
    /// But not before this many repeats. Default 20: fewer give too rough an error to stop on.
    pub min_repeats: u64,
    /// Done after this many repeats, whatever the error. Default: no limit.
    pub max_repeats: u64,
    /// BMC_BUDGET once this many steps are computed. Default: no limit.
    pub max_steps: u64,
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
        slot("bytes", bytes)?.write(handle::measure(problem, options)?.1);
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
        let run = slot("run", run)?;
        span("workspace", workspace.cast::<u64>(), 1)?;
        let workspace = output("workspace", workspace.cast::<MaybeUninit<u8>>(), bytes, &[])?;
        run.write(handle::create(workspace, problem, options)?);
        Ok(())
    })
}

/// Kramers' rate for the double well or a polynomial, to compare with: from the well of the first start, over
/// the highest barrier before the target. With a mass it is his result for moderate to high friction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_kramers_rate(
    problem: *const bmc_problem,
    rate: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let problem = sized("problem", problem)?;
        slot("rate", rate)?.write(polynomial(problem)?.kramers_rate(&dynamics(problem, 1)?, problem.target)?);
        Ok(())
    })
}
