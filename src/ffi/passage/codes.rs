//! The numbers of first passage, which never change.

use crate::ffi::codes::same_numbers;

/// The slots of a first-passage run whose options do not say.
pub const BMC_DEFAULT_SLOTS: usize = 1024;
/// The most features that an engine can report.
pub const BMC_MOST_FEATURES: usize = 48;
/// As the option `features`: none, where a system would have some by default.
pub const BMC_NO_FEATURES: usize = 1000000;
const _: () = assert!(BMC_MOST_FEATURES == crate::MOST_FEATURES);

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

/// Shots: whichever the pilot measures to be cheaper.
pub const BMC_SHOTS_AUTO: i32 = 0;
/// Trials run on from the states that crossed the last level. Right for any Markov dynamics.
pub const BMC_SHOTS_FORWARD: i32 = 1;
/// Whole excursions are redrawn from one of their states, both ways in time. Needs a reversal.
pub const BMC_SHOTS_TWO_WAY: i32 = 2;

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
    Shots: Auto BMC_SHOTS_AUTO, Forward BMC_SHOTS_FORWARD, TwoWay BMC_SHOTS_TWO_WAY;
    Command: Advance BMC_COMMAND_ADVANCE, Save BMC_COMMAND_SAVE, Restore BMC_COMMAND_RESTORE,
        DrawVelocities BMC_COMMAND_DRAW_VELOCITIES, Reverse BMC_COMMAND_REVERSE,
        DrawStart BMC_COMMAND_DRAW_START, Wait BMC_COMMAND_WAIT;
}
