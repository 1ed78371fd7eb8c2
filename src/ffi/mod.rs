//! The C interface: argument checks and conversions, and no numerics.
//!
//! `include/bifurcation.h` is generated from these modules, so their doc comments are written for a C reader.
//! The safety contract of every function is the one at the top of that header. Rust programs use the crate's
//! own API; this module is public only so that tests can reach it.
#![allow(unsafe_code, non_camel_case_types, missing_docs, clippy::missing_safety_doc)]

mod checkpoints;
mod codes;
mod describing;
mod driving;
mod entry;
mod float_environment;
mod handle;
mod kernels;
mod memory;
#[cfg(feature = "c-library")]
mod panic;
mod reading;
mod translating;

pub use checkpoints::*;
pub use codes::*;
pub use describing::*;
pub use driving::*;
pub use entry::{BMC_MESSAGE_LENGTH, bmc_message};
pub use handle::bmc_run;
pub use kernels::*;
pub use reading::*;
