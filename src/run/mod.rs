//! The resumable state machine: the pilot, the repeats, results and checkpoints.
//!
//! [`Run`] is defined in `layout`; each of the other modules adds one group of its methods.

pub mod asking;
pub mod checkpoint;
pub mod estimate;
pub mod held;
pub mod identity;
#[cfg(test)]
mod ladder_tests;
pub mod layout;
pub mod levels;
pub mod options;
pub mod pilot;
pub mod problem;
pub mod progress;
pub mod rate;
pub mod reports;
pub mod settings;
pub mod stopping;
pub mod sweeps;
pub mod totals;
pub mod warnings;

pub use layout::Run;
