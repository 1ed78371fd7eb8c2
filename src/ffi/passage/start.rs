//! Sizing a first-passage run, and starting it.

use core::ffi::c_void;

use super::codes::{BMC_DEFAULT_SLOTS, BMC_NO_FEATURES};
use crate::base::error::Result;
use crate::ffi::codes::{BMC_WAY_FORCES, choose, given, simd};
use crate::ffi::entry::entry;
use crate::ffi::goal::{self, bmc_goal};
use crate::ffi::growth;
use crate::ffi::handle::{self, Kind, Opaque};
use crate::ffi::host_system::SystemSlot;
use crate::ffi::memory::{optional, slot};
use crate::ffi::message::bmc_message;
use crate::ffi::problem::bmc_problem;
use crate::ffi::run::problem;
use crate::{Passage, PassageOptions, Quantity, Reversal, Shots};

/// First passage: the estimation of a rate from A to B, or of the probability of B before A.
///
/// The host's engine advances a leg (a few of its steps) at a time, and reports a score and whether it is in A or
/// in B. It keeps its own states, which the run knows only by slot number. A walker is one such engine.
/// The handle lives in the host's workspace, and needs no freeing.
pub struct bmc_passage(());

impl Opaque for bmc_passage {
    type Run = Passage<'static>;
    const KIND: Kind = Kind { seal: *b"bmcp", name: "passage", init: "bmc_passage_init" };
}

/// What the host says about its engine, and how the run is to be made.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_passage_options {
    pub size: usize,
    /// With the same release, and an engine that takes the seeds, this fixes every bit of the result.
    pub seed: u64,
    /// Names the host's system, so that checkpoints of another are refused.
    pub id: u64,
    /// The states that the host can hold: at least 20, and 8 more for each walker. Wells and products need
    /// another 80. Default BMC_DEFAULT_SLOTS.
    pub slots: usize,
    /// The engines that work at once. Default 1; for a system that the run integrates itself, up to 16.
    /// Such a system's forward trials run in up to eight lanes for each.
    pub walkers: usize,
    /// The features that come with each report, at most BMC_MOST_FEATURES. From them the pilot learns a better
    /// score, and finds routes that the score hides. For a system that the run integrates itself they are its
    /// positions and then any velocities: by default all, unless they are too many or the score is the one position.
    pub features: usize,
    /// A BMC_QUANTITY_.
    pub quantity: i32,
    /// For the probability. Not 0: the engine draws its starts. Otherwise its first state is the only one.
    pub draws_starts: i32,
    /// A BMC_REVERSAL_, which allows two-way shots. A built-in system with masses has one by default.
    pub reversal: i32,
    /// A BMC_SHOTS_.
    pub shots: i32,
    /// The share of excursions that a level keeps, from 0.01 to 0.9. Default 0.25.
    pub keep: f64,
    /// The run stalls, and says why, after this many legs without leaving A or without ending an excursion.
    /// Default 2^20, and at least 1024.
    pub patience: u64,
    /// Room for levels (default 1000) and for repeats (default 2^20). Lower them to save memory.
    pub level_capacity: usize,
    pub repeat_capacity: usize,
    /// A BMC_SIMD_, for a system that the run integrates itself. It changes the speed and never the result.
    pub simd: i32,
    /// Not 0 if the engine can add the force of a bmc_umbrella. Only reactive flux asks it to, and otherwise takes
    /// some ten times the legs.
    pub has_umbrella: u64,
    /// Not 0 if reactive flux is to roam through B as well, for the rate back.
    pub rate_back: u64,
    /// For a rate: the run is not done before plain dynamics have watched A for so long without a break, in the
    /// engine's time. Set it to some hundred times the time of a slow mode that you suspect.
    pub least_watched_time: f64,
}

/// # Safety
/// `options` is null, or the host vouches for it.
unsafe fn options(options: *const bmc_passage_options) -> Result<PassageOptions> {
    let defaults = PassageOptions::default();
    if options.is_null() {
        return Ok(defaults);
    }
    // SAFETY: passed on from the caller.
    let options = unsafe { growth::read("options", options) }?;
    let reversals = [Reversal::None, Reversal::Velocities, Reversal::DetailedBalance];
    Ok(PassageOptions {
        seed: options.seed,
        id: options.id,
        slots: given(options.slots).unwrap_or(BMC_DEFAULT_SLOTS),
        walkers: given(options.walkers),
        features: given(options.features).map(|count| if count == BMC_NO_FEATURES { 0 } else { count }),
        quantity: choose("quantity", options.quantity, &[Quantity::Rate, Quantity::Probability])?,
        draws_starts: options.draws_starts != 0,
        reversal: choose("reversal", options.reversal, &reversals)?,
        shots: choose(
            "shots",
            options.shots,
            &[Shots::Auto, Shots::Forward, Shots::TwoWay, Shots::ReactiveFlux, Shots::Splitting],
        )?,
        has_umbrella: options.has_umbrella != 0,
        rate_back: options.rate_back != 0,
        keep: given(options.keep).unwrap_or(defaults.keep),
        patience: given(options.patience).unwrap_or(defaults.patience),
        least_watched_time: options.least_watched_time,
        level_capacity: given(options.level_capacity).unwrap_or(defaults.level_capacity),
        repeat_capacity: given(options.repeat_capacity).unwrap_or(defaults.repeat_capacity),
        simd: simd(options.simd)?,
    })
}

/// The top of A and the options, for a system that the run integrates.
///
/// # Safety
/// The host vouches for all three pointers.
unsafe fn system_options(
    problem: *const bmc_problem,
    home: *const f64,
    options: *const bmc_passage_options,
) -> Result<(Option<f64>, PassageOptions)> {
    // SAFETY: passed on from the caller.
    let (problem, home, mut options) =
        unsafe { (growth::read("problem", problem)?, optional("home", home, 1)?, self::options(options)?) };
    // A host's forces may drive the system, and a built-in potential cannot.
    if problem.way != BMC_WAY_FORCES && problem.mass_count > 0 && options.reversal == Reversal::None {
        options.reversal = Reversal::Velocities;
    }
    Ok((home.map(|home| home[0]), options))
}

/// # Safety
/// As for `system_options`.
unsafe fn measure_system(
    described: *const bmc_problem,
    home: *const f64,
    options: *const bmc_passage_options,
) -> Result<usize> {
    // SAFETY: passed on from the caller.
    unsafe {
        let (home, options) = system_options(described, home, options)?;
        Passage::system_workspace_size(&problem(described, &mut SystemSlot::new(None))?, home, &options)
    }
}

/// Checks the options (NULL for the defaults), and gives the bytes of workspace for a run on the host's engine.
/// They depend neither on the size of the system nor on the length of a path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_workspace_size(
    options: *const bmc_passage_options,
    bytes: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let own = Passage::workspace_size(&self::options(options)?)?;
        slot("bytes", bytes)?.write(handle::workspace_size::<bmc_passage>(own)?);
        Ok(())
    })
}

/// Starts a run on the host's engine, with the default goal, in a workspace whose address is a multiple of 8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_init(
    options: *const bmc_passage_options,
    workspace: *mut c_void,
    bytes: usize,
    passage: *mut *mut bmc_passage,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let options = &self::options(options)?;
        handle::init(passage, workspace, bytes, Passage::workspace_size(options)?, |_, memory| {
            Passage::new(options, memory)
        })
    })
}

/// The bytes of workspace for bmc_passage_init_system, which include the slots.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_system_workspace_size(
    problem: *const bmc_problem,
    home: *const f64,
    options: *const bmc_passage_options,
    bytes: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        let own = measure_system(problem, home, options)?;
        slot("bytes", bytes)?.write(handle::workspace_size::<bmc_passage>(own)?);
        Ok(())
    })
}

/// Starts a run that integrates a built-in system, or the host's forces, itself. Drive it with bmc_passage_sample.
///
/// A leg is one step, of the problem's time over its steps. The score is the order parameter, B is above the
/// target, and A is at or below `*home`. If `home` is NULL, that is the mean order parameter near the first start.
/// A rate sets out from the first start, and the probability from each in turn at random.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_init_system(
    problem: *const bmc_problem,
    home: *const f64,
    options: *const bmc_passage_options,
    workspace: *mut c_void,
    bytes: usize,
    passage: *mut *mut bmc_passage,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, {
        handle::init(passage, workspace, bytes, measure_system(problem, home, options)?, |system, memory| {
            let (home, options) = system_options(problem, home, options)?;
            Passage::with_system(self::problem(problem, system)?, home, &options, memory)
        })
    })
}

/// Changes when the run stops; a finished run goes on if the new goal asks for more. max_steps counts legs,
/// and a trial that is under way is finished first. The pilot sizes the repeats for the goal that it has, so set
/// the goal and any budget before it runs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_set_goal(
    passage: *mut bmc_passage,
    goal: *const bmc_goal,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| passage.set_goal(goal::goal(&growth::read("goal", goal)?)))
}
