//! Very small probabilities and transition rates by bifurcation Monte Carlo, after Liu and Goodman,
//! *A Bifurcation Monte Carlo Scheme for Rare Event Simulation*.
//!
//! The crate is `no_std` and never allocates: the host owns the memory, the threads and the loop.
//!
//! ```
//! use bifurcation::{Dynamics, Noise, Options, Polynomial, Problem, Run};
//!
//! // The chance that a particle in a double well is in the other well at time 10.
//! let mut well = Polynomial::double_well();
//! let dynamics = Dynamics::new(10.0, 1024, Noise::Eps(0.4), &[-1.0]);
//! let (problem, options) = (Problem::paths(&mut well, dynamics, 0.5), Options::default());
//!
//! let mut workspace = Box::new_uninit_slice(Run::workspace_size(&problem, &options)?);
//! let mut run = Run::new(problem, &options, &mut workspace)?;
//! run.solve()?;
//!
//! let estimate = run.estimate();
//! assert!(estimate.reliable);
//! assert!((estimate.p / 2.8986e-5 - 1.0).abs() < 4.0 * estimate.rel_error);
//! # Ok::<(), bifurcation::Error>(())
//! ```
//!
//! | To bring | Use |
//! |---|---|
//! | a formula | [`Polynomial`], [`MuellerBrown`] or your own [`Model`], with [`Problem::paths`] |
//! | a force field | a [`System`], with [`Problem::paths`] |
//! | any code that turns noise into a score | [`Problem::black_box`], [`Run::ask`] and [`Run::tell`] |
//! | an engine that advances, saves and restores, for its rate | [`Passage`] |
//! | your own states and moves | [`Problem::own_sampler`], [`Run::ask`] and [`Run::tell`] |
//!
//! [`Kernels`] has the stateless loops on their own. A seed fixes every bit of a result on every processor,
//! but only within one release.
#![no_std]
#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod base;
mod estimation;
#[cfg(feature = "ffi")]
#[doc(hidden)]
pub mod ffi;
mod fixed_time;
mod migration;
mod passage;
mod random;
mod statistics;
mod systems;

pub use base::error::{Error, ErrorKind};
pub use base::simd::Simd;
pub use estimation::goal::Goal;
pub use estimation::route::Route;
pub use estimation::status::Status;
pub use estimation::warnings::{Warning, WarningKind};
pub use fixed_time::climbing::options::{Method, Options, Score};
pub use fixed_time::climbing::task::{Action, Task};
pub use fixed_time::kernels::checked::{Generator, Kernels, Sde};
pub use fixed_time::run::Run;
pub use fixed_time::run::estimate::Estimate;
pub use fixed_time::run::rate::{Finding, Rate};
pub use fixed_time::run::reports::{Info, Level, Replica};
pub use fixed_time::sampling::copies::StateCopy;
pub use fixed_time::sampling::moves::Moves;
pub use passage::{
    Command, Fallback, MOST_FEATURES, MOST_PRODUCTS, MOST_WELLS, Passage, PassageLevel, PassageOptions,
    PassageResult, Product, ProfilePoint, Quantity, Report, Request, Reversal, Shots, UMBRELLA_KNOTS,
    Umbrella, Well,
};
pub use statistics::autocorrelation::autocorrelation_time;
pub use statistics::curve::Curve;
pub use statistics::plateau::Slope;
pub use systems::dynamics::{Dynamics, Noise};
pub use systems::model::Model;
pub use systems::mueller_brown::MuellerBrown;
pub use systems::polynomial::Polynomial;
pub use systems::problem::Problem;
pub use systems::system::{Batch, System};
