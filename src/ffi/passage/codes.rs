//! The numbers of first passage, which never change.

use crate::ffi::codes::same_numbers;

/// The slots of a first-passage run whose options do not say.
pub const BMC_DEFAULT_SLOTS: usize = 1024;
/// The most features that an engine can report.
pub const BMC_MOST_FEATURES: usize = 48;
/// As the option `features`: none, where a system would have some by default.
pub const BMC_NO_FEATURES: usize = 1000000;
const _: () = assert!(BMC_MOST_FEATURES == crate::MOST_FEATURES);

/// The most wells that a run finds between A and B, and the most products that it tells apart.
pub const BMC_MOST_WELLS: usize = 8;
pub const BMC_MOST_PRODUCTS: usize = 64;
const _: () = assert!(BMC_MOST_WELLS == crate::MOST_WELLS && BMC_MOST_PRODUCTS == crate::MOST_PRODUCTS);

/// Quantity: one over the mean time from A to B. The engine starts in A.
pub const BMC_QUANTITY_RATE: i32 = 0;
/// The probability that a start reaches B before A.
pub const BMC_QUANTITY_PROBABILITY: i32 = 1;

/// Reversal: the engine's time cannot be turned round, as in a driven or sheared system.
pub const BMC_REVERSAL_NONE: i32 = 0;
/// The system is in equilibrium, and the engine can draw and reverse its velocities.
pub const BMC_REVERSAL_VELOCITIES: i32 = 1;
/// The dynamics obey detailed balance as they are, like Metropolis Monte Carlo.
pub const BMC_REVERSAL_DETAILED_BALANCE: i32 = 2;

/// Shots, or the method: reactive flux for a host's engine with a reversal, if its checks pass and any features show
/// nothing that it would miss. Otherwise as BMC_SHOTS_SPLITTING.
pub const BMC_SHOTS_AUTO: i32 = 0;
/// Trials run on from the states that crossed the last level. Right for any Markov dynamics.
pub const BMC_SHOTS_FORWARD: i32 = 1;
/// Whole excursions are redrawn from one of their states, both ways in time. Needs a reversal.
pub const BMC_SHOTS_TWO_WAY: i32 = 2;
/// Shots from the top of the barrier, which an umbrella flattens. Needs a reversal, and makes no use of features.
/// If the method's own checks fail, the run goes on as with BMC_SHOTS_SPLITTING.
pub const BMC_SHOTS_REACTIVE_FLUX: i32 = 3;
/// Whichever of BMC_SHOTS_FORWARD and BMC_SHOTS_TWO_WAY the pilot measures to be cheaper.
pub const BMC_SHOTS_SPLITTING: i32 = 4;

/// Fallback, or why a run that tried reactive flux uses other shots: it does not.
pub const BMC_FALLBACK_NONE: i32 = 0;
/// The umbrella did not carry the system from A to the top and back often enough.
pub const BMC_FALLBACK_FEW_TRIPS: i32 = 1;
/// Few shots from the top joined A and B: the score is poor.
pub const BMC_FALLBACK_FEW_TRANSITIONS: i32 = 2;
/// A shot stayed for long between A and B.
pub const BMC_FALLBACK_LINGERING: i32 = 3;
/// Transitions are so frequent that they take up much of the time, or one leg went from A to B.
pub const BMC_FALLBACK_NOT_RARE: i32 = 4;
/// The states under the umbrella were not shown to have the law that they should.
pub const BMC_FALLBACK_NOT_BALANCED: i32 = 5;
/// The features gave a better score than the host's, or showed another route.
pub const BMC_FALLBACK_FEATURES: i32 = 6;
/// The score, A or B depends on the velocities.
pub const BMC_FALLBACK_VELOCITIES: i32 = 7;

/// The knots of an umbrella's table.
pub const BMC_UMBRELLA_KNOTS: usize = 129;
const _: () = assert!(BMC_UMBRELLA_KNOTS == crate::UMBRELLA_KNOTS);

/// Command: advance by one leg, with fresh randomness.
pub const BMC_COMMAND_ADVANCE: i32 = 0;
/// Copy the present state to the slot. The report is not read.
pub const BMC_COMMAND_SAVE: i32 = 1;
/// Go back to the state in the slot, and take the seed if the engine can.
pub const BMC_COMMAND_RESTORE: i32 = 2;
/// Replace the velocities by a draw from their equilibrium law. Only with BMC_REVERSAL_VELOCITIES.
pub const BMC_COMMAND_DRAW_VELOCITIES: i32 = 3;
/// Reverse the velocities. Likewise.
pub const BMC_COMMAND_REVERSE: i32 = 4;
/// Take the seed, and draw an independent start. Only with the option draws_starts.
pub const BMC_COMMAND_DRAW_START: i32 = 5;
/// Only with several walkers: this one has nothing to do until another has finished. Tell nothing.
pub const BMC_COMMAND_WAIT: i32 = 6;

same_numbers! {
    Shots: Auto BMC_SHOTS_AUTO, Forward BMC_SHOTS_FORWARD, TwoWay BMC_SHOTS_TWO_WAY, ReactiveFlux BMC_SHOTS_REACTIVE_FLUX,
        Splitting BMC_SHOTS_SPLITTING;
    Fallback: None BMC_FALLBACK_NONE, FewTrips BMC_FALLBACK_FEW_TRIPS, FewTransitions BMC_FALLBACK_FEW_TRANSITIONS,
        Lingering BMC_FALLBACK_LINGERING, NotRare BMC_FALLBACK_NOT_RARE, NotBalanced BMC_FALLBACK_NOT_BALANCED,
        Features BMC_FALLBACK_FEATURES, Velocities BMC_FALLBACK_VELOCITIES;
    Command: Advance BMC_COMMAND_ADVANCE, Save BMC_COMMAND_SAVE, Restore BMC_COMMAND_RESTORE,
        DrawVelocities BMC_COMMAND_DRAW_VELOCITIES, Reverse BMC_COMMAND_REVERSE,
        DrawStart BMC_COMMAND_DRAW_START, Wait BMC_COMMAND_WAIT;
}
