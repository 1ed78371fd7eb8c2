//! From the host's descriptions to the crate's own.
//!
//! The unsafe functions here follow the pointers in a description, for which the host vouches.

use core::cell::Cell;
use core::ffi::c_void;
use core::mem::MaybeUninit;

use super::codes::*;
use super::describing::{bmc_forces_callback, bmc_goal, bmc_options, bmc_problem};
use super::float_environment::Environment;
use super::memory::{area, input, optional, sized};
use crate::base::check;
use crate::base::error::{Result, ensure, error};
use crate::{
    Batch, Dynamics, Goal, Method, Moves, MuellerBrown, Noise, Options, Polynomial, Problem, Score, Simd,
    System,
};

/// Zero asks for the default.
fn given<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

/// The entry of `table` that a code names.
pub fn choose<T: Copy>(name: &'static str, code: i32, table: &[T]) -> Result<T> {
    let chosen = usize::try_from(code).ok().and_then(|index| table.get(index).copied());
    chosen.ok_or(error!(Argument, "{} = {}: must be from 0 to {}", name, code, table.len() - 1))
}

pub fn simd(code: i32) -> Result<Simd> {
    choose("simd", code, &[Simd::Auto, Simd::Portable, Simd::Avx2, Simd::Avx512])
}

pub struct Forces {
    callback: bmc_forces_callback,
    user_data: *mut c_void,
    dim: usize,
    host: Option<&'static Cell<Environment>>,
}

impl System for Forces {
    fn dim(&self) -> usize {
        self.dim
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> core::result::Result<(), i32> {
        let (Some(callback), Some(host)) = (self.callback, self.host) else { return Err(0) };
        let velocities =
            if batch.velocities.is_empty() { core::ptr::null() } else { batch.velocities.as_ptr() };
        let (count, forces, orders) =
            (batch.orders.len(), batch.forces.as_mut_ptr(), batch.orders.as_mut_ptr());
        // SAFETY: the host gave this callback for this run, and the arrays hold `count` configurations.
        let call = || unsafe {
            callback(self.user_data, count, self.dim, batch.positions.as_ptr(), velocities, forces, orders)
        };
        match host.get().lend(call) {
            0 => Ok(()),
            code => Err(code),
        }
    }
}

/// There is one for each run, in its workspace.
#[allow(clippy::large_enum_variant)]
pub enum HostSystem {
    Polynomial(Polynomial),
    MuellerBrown(MuellerBrown),
    Forces(Forces),
}

pub unsafe fn polynomial(problem: &bmc_problem) -> Result<Polynomial> {
    match problem.way {
        BMC_WAY_DOUBLE_WELL => Ok(Polynomial::double_well()),
        // SAFETY: see the top of the module.
        BMC_WAY_POLYNOMIAL => unsafe { potential(problem.potential, problem.potential_count) },
        way => {
            Err(error!(Unsupported, "way = {}: must be BMC_WAY_DOUBLE_WELL or BMC_WAY_POLYNOMIAL here", way))
        }
    }
}

pub unsafe fn potential(coefficients: *const f64, count: usize) -> Result<Polynomial> {
    check::size("potential_count", count, 1, crate::kernels::polynomial::MAX_COEFFICIENTS)?;
    // SAFETY: see the top of the module.
    Polynomial::new(unsafe { input("potential", coefficients, count) }?)
}

/// An array whose absence has a meaning. A pointer without a count is surely a slip.
unsafe fn counted<'a>(name: &'static str, pointer: *const f64, count: usize) -> Result<&'a [f64]> {
    ensure!(
        pointer.is_null() || count > 0,
        Argument,
        "{} is given with a count of 0: give the count too, or NULL",
        name
    );
    // SAFETY: see the top of the module.
    unsafe { input(name, pointer, count) }
}

pub unsafe fn dynamics<'a>(problem: &bmc_problem, dim: usize) -> Result<Dynamics<'a>> {
    let (eps, kt) = (problem.eps, problem.kt);
    ensure!(
        (eps == 0.0) != (kt == 0.0),
        Argument,
        "eps = {} and kt = {}: exactly one must be given, above 0",
        eps,
        kt
    );
    check::size("dim", dim, 1, crate::systems::dynamics::MAX_DIM)?;
    let (noise, values) =
        (given(eps).map_or(Noise::Kt(kt), Noise::Eps), area(problem.start_count.max(1), dim));
    // SAFETY: see the top of the module.
    unsafe {
        let mut dynamics =
            Dynamics::new(problem.time, problem.steps, noise, input("starts", problem.starts, values)?);
        dynamics.start_velocities =
            optional("start_velocities", problem.start_velocities, values)?.unwrap_or_default();
        dynamics.friction = given(counted("friction", problem.friction, problem.friction_count)?)
            .unwrap_or(dynamics.friction);
        dynamics.masses = counted("masses", problem.masses, problem.mass_count)?;
        Ok(dynamics)
    }
}

unsafe fn problem<'a>(
    problem: &bmc_problem,
    system: &'a mut MaybeUninit<HostSystem>,
    host: Option<&'static Cell<Environment>>,
) -> Result<Problem<'a, 'a>> {
    let &bmc_problem { way, target, id, dim, steps, forces, user_data, .. } = problem;
    ensure!(
        (BMC_WAY_DOUBLE_WELL..=BMC_WAY_OWN_SAMPLER).contains(&way),
        Argument,
        "way = {}: must be a BMC_WAY_, from 1 to 6",
        way
    );
    ensure!(
        forces.is_some() == (way == BMC_WAY_FORCES),
        Argument,
        "forces: must be given with way = BMC_WAY_FORCES, and only then"
    );
    ensure!(
        problem.potential.is_null() || way == BMC_WAY_POLYNOMIAL,
        Argument,
        "potential is given: way must be BMC_WAY_POLYNOMIAL"
    );
    let system: &mut dyn System = match system.write(match way {
        BMC_WAY_BLACK_BOX => return Ok(Problem::black_box(dim, steps.max(1), target).with_id(id)),
        BMC_WAY_OWN_SAMPLER => return Ok(Problem::own_sampler(target).with_id(id)),
        BMC_WAY_FORCES => HostSystem::Forces(Forces { callback: forces, user_data, dim, host }),
        BMC_WAY_MUELLER_BROWN => HostSystem::MuellerBrown(MuellerBrown),
        // SAFETY: see the top of the module.
        _ => HostSystem::Polynomial(unsafe { polynomial(problem) }?),
    }) {
        HostSystem::Polynomial(system) => system,
        HostSystem::MuellerBrown(system) => system,
        HostSystem::Forces(system) => system,
    };
    ensure!(
        dim == 0 || dim == system.dim(),
        Argument,
        "dim = {}: must be 0 or {} for this built-in system",
        dim,
        system.dim()
    );
    // SAFETY: see the top of the module.
    let dynamics = unsafe { dynamics(problem, system.dim()) }?;
    Ok(Problem::paths(system, dynamics, target).with_id(id))
}

unsafe fn options<'a>(options: &bmc_options) -> Result<Options<'a>> {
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
        // SAFETY: see the top of the module.
        r: unsafe { counted("r", options.r, options.r_count) }?,
        // SAFETY: see the top of the module.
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

/// Hands `work` the problem and options that the host described. The problem's system is put in `system`.
pub unsafe fn with_description<'a, T>(
    described: *const bmc_problem,
    chosen: *const bmc_options,
    system: &'a mut MaybeUninit<HostSystem>,
    host: Option<&'static Cell<Environment>>,
    work: impl FnOnce(Problem<'a, 'a>, &Options) -> Result<T>,
) -> Result<T> {
    // SAFETY: see the top of the module.
    unsafe {
        let problem = problem(sized("problem", described)?, system, host)?;
        let options = if chosen.is_null() { Options::default() } else { options(sized("options", chosen)?)? };
        in_own_frame(|| work(problem, &options))
    }
}

/// Keeps the locals of `work` off a small stack until it runs.
#[inline(never)]
fn in_own_frame<T>(work: impl FnOnce() -> T) -> T {
    work()
}

pub fn goal(goal: &bmc_goal) -> Goal {
    let defaults = Goal::default();
    Goal {
        rel_error: given(goal.rel_error).unwrap_or(defaults.rel_error),
        min_repeats: given(goal.min_repeats).unwrap_or(defaults.min_repeats),
        max_repeats: if goal.pilot_only != 0 {
            0
        } else {
            given(goal.max_repeats).unwrap_or(defaults.max_repeats)
        },
        max_steps: given(goal.max_steps).unwrap_or(defaults.max_steps),
    }
}

/// The crate's enums cross the border as their discriminants.
macro_rules! same_numbers {
    ($($Enum:ident: $($Variant:ident $code:ident),*;)*) => {
        const _: () = { $($(assert!(crate::$Enum::$Variant as i32 == $code);)*)* };
    };
}
same_numbers! {
    Status: Running BMC_OK, LevelFull BMC_LEVEL_FULL, Done BMC_DONE, Budget BMC_BUDGET, Stopped BMC_STOPPED,
        Stalled BMC_STALLED, Unsettled BMC_UNSETTLED;
    ErrorKind: Argument BMC_ERROR_ARGUMENT, Memory BMC_ERROR_MEMORY, Order BMC_ERROR_ORDER,
        Unsupported BMC_ERROR_UNSUPPORTED, Host BMC_ERROR_HOST, NotFinite BMC_ERROR_NOT_FINITE,
        Corrupt BMC_ERROR_CORRUPT, Version BMC_ERROR_VERSION, Mismatch BMC_ERROR_MISMATCH,
        Duplicate BMC_ERROR_DUPLICATE;
    WarningKind: NotReached BMC_WARNING_NOT_REACHED, FewRepeats BMC_WARNING_FEW_REPEATS,
        ShortChains BMC_WARNING_SHORT_CHAINS, Drift BMC_WARNING_DRIFT, HeavyTail BMC_WARNING_HEAVY_TAIL,
        Scatter BMC_WARNING_SCATTER, NotReproducible BMC_WARNING_NOT_REPRODUCIBLE,
        SlopingWindow BMC_WARNING_SLOPING_WINDOW;
    Action: Score BMC_ACTION_SCORE, Draw BMC_ACTION_DRAW, Move BMC_ACTION_MOVE;
    Score: End BMC_SCORE_END, Max BMC_SCORE_MAX;
    Simd: Portable BMC_SIMD_PORTABLE, Avx2 BMC_SIMD_AVX2, Avx512 BMC_SIMD_AVX512;
}
