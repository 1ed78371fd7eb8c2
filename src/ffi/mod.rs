//! The C interface: argument checks and conversions, and no numerics.
//!
//! `include/bifurcation.h` is generated from these modules, so their doc comments are written for a C reader.
//! The safety contract of every function is the one at the top of that header. Rust programs use the crate's
//! own API; this module is public only so that tests can reach it.
#![allow(unsafe_code, non_camel_case_types, missing_docs, clippy::missing_safety_doc)]

mod codes;
mod entry;
mod float_environment;
mod goal;
mod growth;
mod handle;
mod host_system;
mod kernels;
mod memory;
mod message;
#[cfg(feature = "c-library")]
mod panic;
mod passage;
mod problem;
mod route;
mod run;
mod struct_sizes;

pub use codes::*;
pub use goal::bmc_goal;
pub use kernels::*;
pub use message::{BMC_MESSAGE_LENGTH, bmc_message};
pub use passage::*;
pub use problem::{bmc_forces_callback, bmc_kramers_rate, bmc_problem};
pub use route::bmc_route;
pub use run::*;
