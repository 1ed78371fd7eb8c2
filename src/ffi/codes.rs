//! The numbers of the C interface, which never change, their names, and what they stand for in the crate.

use core::ffi::c_char;

use crate::Simd;
use crate::base::error::{Result, error};

pub const BMC_VERSION_MAJOR: i32 = 1;
pub const BMC_VERSION_MINOR: i32 = 1;
pub const BMC_VERSION_PATCH: i32 = 0;

/// Status: success. From a call that samples: there is more to sample.
pub const BMC_OK: i32 = 0;
/// The level has all its samples: call bmc_close_level.
pub const BMC_LEVEL_FULL: i32 = 1;
/// The goal is met.
pub const BMC_DONE: i32 = 2;
/// max_steps or repeat_capacity was reached first. A larger one lets the run go on.
pub const BMC_BUDGET: i32 = 3;
/// The observer stopped bmc_solve. The run can go on.
pub const BMC_STOPPED: i32 = 4;
/// The pilot could not climb to the target. There is only an upper bound.
pub const BMC_STALLED: i32 = 5;
/// The repeats scatter so widely that more of them would not help.
pub const BMC_UNSETTLED: i32 = 6;

/// Failure: a value is outside its allowed range.
pub const BMC_ERROR_ARGUMENT: i32 = -1;
/// Memory is null, too short, misaligned or overlapping, or a size overflows.
pub const BMC_ERROR_MEMORY: i32 = -2;
/// The call does not fit the state that the run is in.
pub const BMC_ERROR_ORDER: i32 = -3;
/// The processor, or this way of bringing a system, cannot do what was asked.
pub const BMC_ERROR_UNSUPPORTED: i32 = -4;
/// A callback returned a code other than 0, or an engine did not do as it was asked.
pub const BMC_ERROR_HOST: i32 = -5;
/// A score was NaN, or a path blew up.
pub const BMC_ERROR_NOT_FINITE: i32 = -6;
/// A checkpoint is truncated or damaged.
pub const BMC_ERROR_CORRUPT: i32 = -7;
/// A checkpoint or struct comes from a newer release.
pub const BMC_ERROR_VERSION: i32 = -8;
/// A checkpoint belongs to another problem, or to other options.
pub const BMC_ERROR_MISMATCH: i32 = -9;
/// A merge would count a repeat twice.
pub const BMC_ERROR_DUPLICATE: i32 = -10;

/// Warning: the pilot has not reached the target.
pub const BMC_WARNING_NOT_REACHED: i32 = 101;
/// There are too few repeats to trust their scatter.
pub const BMC_WARNING_FEW_REPEATS: i32 = 102;
/// Chains are only a few autocorrelation times long.
pub const BMC_WARNING_SHORT_CHAINS: i32 = 103;
/// Chains were still drifting when their level ended.
pub const BMC_WARNING_DRIFT: i32 = 104;
/// A few repeats carry the mean.
pub const BMC_WARNING_HEAVY_TAIL: i32 = 105;
/// The repeats scatter far more than the levels explain.
pub const BMC_WARNING_SCATTER: i32 = 106;
/// Stored paths came out differently when simulated again.
pub const BMC_WARNING_NOT_REPRODUCIBLE: i32 = 107;
/// dp/dt is not shown to be level in the window that the host fixed.
pub const BMC_WARNING_SLOPING_WINDOW: i32 = 108;
/// Excursions stay for long between A and B.
pub const BMC_WARNING_LINGERING: i32 = 109;
/// One leg of the engine spans several levels.
pub const BMC_WARNING_LONG_LEGS: i32 = 110;
/// The fate of forward trials is settled levels before they end, so rare ancestors decide the answer.
pub const BMC_WARNING_LONG_MEMORY: i32 = 111;
/// Two-way shots were made on dynamics that do not look reversible.
pub const BMC_WARNING_NOT_REVERSIBLE: i32 = 112;
/// A route that may matter could not be followed to the target.
pub const BMC_WARNING_LOST_ROUTE: i32 = 113;
/// A well between A and B does not make the system forget, or no way back from it was found.
pub const BMC_WARNING_HIDDEN_IN_WELL: i32 = 114;

/// Slope: dp/dt is shown to change by less than 10% in half of the time.
pub const BMC_SLOPE_LEVEL: i32 = 201;
/// It is shown to change.
pub const BMC_SLOPE_CHANGING: i32 = 202;
/// Neither is shown yet.
pub const BMC_SLOPE_UNRESOLVED: i32 = 203;
/// p(t) has stopped rising, or falls.
pub const BMC_SLOPE_NOT_RISING: i32 = 204;
/// Paths start in B, so p(t) tells how long they stay there.
pub const BMC_SLOPE_STARTS_IN_B: i32 = 205;

/// Way: the paper's double well, U = x^4 - 2x^2. The order parameter is x.
pub const BMC_WAY_DOUBLE_WELL: i32 = 1;
/// The polynomial in `potential`. The order parameter is x.
pub const BMC_WAY_POLYNOMIAL: i32 = 2;
/// The Mueller-Brown surface in two dimensions. The order parameter is -y.
pub const BMC_WAY_MUELLER_BROWN: i32 = 3;
/// Forces and an order parameter from the callback `forces`.
pub const BMC_WAY_FORCES: i32 = 4;
/// The host scores vectors of steps x dim standard normals, through bmc_ask and bmc_tell.
pub const BMC_WAY_BLACK_BOX: i32 = 5;
/// The host keeps its own states and makes its own moves, through bmc_ask and bmc_tell.
pub const BMC_WAY_OWN_SAMPLER: i32 = 6;

/// Method: the running maximum, every move that the way allows, and keep 0.2.
pub const BMC_METHOD_AUTO: i32 = 0;
/// The paper's plain scheme: the end value, CC moves alone, and medians.
pub const BMC_METHOD_CC: i32 = 1;
/// The same with parallel tempering. Overdamped paths only.
pub const BMC_METHOD_PT: i32 = 2;
/// The same with parallel tempering and marginalization.
pub const BMC_METHOD_PTM: i32 = 3;

/// Score: the order parameter at the end of the path.
pub const BMC_SCORE_END: i32 = 1;
/// Its running maximum up to the target, and from there the end value.
pub const BMC_SCORE_MAX: i32 = 2;

/// Move: Crooks-Chandler. Every set of moves includes it.
pub const BMC_MOVE_CC: i32 = 1;
/// A cyclic shift of the noise.
pub const BMC_MOVE_SHIFT: i32 = 2;
/// Forward shooting from the first crossing of the level.
pub const BMC_MOVE_SHOOT: i32 = 4;

/// Instruction set: the best that the processor has. The choice never changes a result.
pub const BMC_SIMD_AUTO: i32 = 0;
/// SSE2 on x86-64, NEON on AArch64, otherwise scalar code.
pub const BMC_SIMD_PORTABLE: i32 = 1;
pub const BMC_SIMD_AVX2: i32 = 2;
pub const BMC_SIMD_AVX512: i32 = 3;

/// Action, black box: score each chain's vector in `noise`.
pub const BMC_ACTION_SCORE: i32 = 0;
/// Own sampler: replace each chain's state by an independent draw from the unconstrained law.
pub const BMC_ACTION_DRAW: i32 = 1;
/// Own sampler: move each chain by any step that keeps the law restricted to score > level.
/// A rejected move leaves the state, and its score, as they were.
pub const BMC_ACTION_MOVE: i32 = 2;

/// Curve: p(t), the probability of being in B.
pub const BMC_CURVE_PROBABILITY: i32 = 0;
/// <h_B(t)>*, the same among the paths that visit B at some time.
pub const BMC_CURVE_VISITING: i32 = 1;
/// R(t, t') = p(t) / p(t'), where t' is the problem's time.
pub const BMC_CURVE_RATIO: i32 = 2;
/// k(t) = dp/dt, as a difference over a thirty-second of the whole time.
pub const BMC_CURVE_RATE: i32 = 3;

/// The library's version: 10000 x major + 100 x minor + patch.
#[unsafe(no_mangle)]
pub extern "C" fn bmc_version() -> i32 {
    10_000 * BMC_VERSION_MAJOR + 100 * BMC_VERSION_MINOR + BMC_VERSION_PATCH
}

/// The name of a status, error, warning or slope, such as "done"; or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn bmc_code_name(code: i32) -> *const c_char {
    let name = match code {
        BMC_OK => c"ok",
        BMC_LEVEL_FULL => c"level_full",
        BMC_DONE => c"done",
        BMC_BUDGET => c"budget",
        BMC_STOPPED => c"stopped",
        BMC_STALLED => c"stalled",
        BMC_UNSETTLED => c"unsettled",
        BMC_ERROR_ARGUMENT => c"bad_argument",
        BMC_ERROR_MEMORY => c"bad_memory",
        BMC_ERROR_ORDER => c"out_of_order",
        BMC_ERROR_UNSUPPORTED => c"unsupported",
        BMC_ERROR_HOST => c"host_failed",
        BMC_ERROR_NOT_FINITE => c"not_finite",
        BMC_ERROR_CORRUPT => c"corrupt",
        BMC_ERROR_VERSION => c"newer_version",
        BMC_ERROR_MISMATCH => c"mismatch",
        BMC_ERROR_DUPLICATE => c"duplicate",
        BMC_WARNING_NOT_REACHED => c"not_reached",
        BMC_WARNING_FEW_REPEATS => c"few_repeats",
        BMC_WARNING_SHORT_CHAINS => c"short_chains",
        BMC_WARNING_DRIFT => c"drift",
        BMC_WARNING_HEAVY_TAIL => c"heavy_tail",
        BMC_WARNING_SCATTER => c"scatter",
        BMC_WARNING_NOT_REPRODUCIBLE => c"not_reproducible",
        BMC_WARNING_SLOPING_WINDOW => c"sloping_window",
        BMC_WARNING_LINGERING => c"lingering",
        BMC_WARNING_LONG_LEGS => c"long_legs",
        BMC_WARNING_LONG_MEMORY => c"long_memory",
        BMC_WARNING_NOT_REVERSIBLE => c"not_reversible",
        BMC_WARNING_LOST_ROUTE => c"lost_route",
        BMC_SLOPE_LEVEL => c"level",
        BMC_SLOPE_CHANGING => c"changing",
        BMC_SLOPE_UNRESOLVED => c"unresolved",
        BMC_SLOPE_NOT_RISING => c"not_rising",
        BMC_SLOPE_STARTS_IN_B => c"starts_in_b",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// The name of a BMC_SIMD_ level, such as "avx2"; or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn bmc_simd_name(simd: i32) -> *const c_char {
    self::simd(simd).map_or(c"unknown", Simd::c_name).as_ptr()
}

/// 1 if this processor can run a BMC_SIMD_ level, otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn bmc_simd_available(simd: i32) -> i32 {
    self::simd(simd).is_ok_and(Simd::is_available).into()
}

/// The entry of `table` that a code names.
pub(super) fn choose<T: Copy>(name: &'static str, code: i32, table: &[T]) -> Result<T> {
    let chosen = usize::try_from(code).ok().and_then(|index| table.get(index).copied());
    chosen.ok_or(error!(Argument, "{} = {}: must be from 0 to {}", name, code, table.len() - 1))
}

pub(super) fn simd(code: i32) -> Result<Simd> {
    choose("simd", code, &[Simd::Auto, Simd::Portable, Simd::Avx2, Simd::Avx512])
}

/// Zero asks for the default.
pub(super) fn given<T: Default + PartialEq>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

/// The crate's enums cross the border as their discriminants.
macro_rules! same_numbers {
    ($($Enum:ident: $($Variant:ident $code:ident),*;)*) => {
        const _: () = { $($(assert!(crate::$Enum::$Variant as i32 == $code);)*)* };
    };
}
pub(super) use same_numbers;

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
        SlopingWindow BMC_WARNING_SLOPING_WINDOW, Lingering BMC_WARNING_LINGERING, LongLegs BMC_WARNING_LONG_LEGS,
        LongMemory BMC_WARNING_LONG_MEMORY, NotReversible BMC_WARNING_NOT_REVERSIBLE,
        LostRoute BMC_WARNING_LOST_ROUTE, HiddenInWell BMC_WARNING_HIDDEN_IN_WELL;
    Slope: Level BMC_SLOPE_LEVEL, Changing BMC_SLOPE_CHANGING, Unresolved BMC_SLOPE_UNRESOLVED,
        NotRising BMC_SLOPE_NOT_RISING, StartsInB BMC_SLOPE_STARTS_IN_B;
    Action: Score BMC_ACTION_SCORE, Draw BMC_ACTION_DRAW, Move BMC_ACTION_MOVE;
    Score: End BMC_SCORE_END, Max BMC_SCORE_MAX;
    Simd: Portable BMC_SIMD_PORTABLE, Avx2 BMC_SIMD_AVX2, Avx512 BMC_SIMD_AVX512;
}
