//! First passage: the rate from A to B, from an engine that only advances, scores, saves and restores.
//!
//! A pass is a series of rounds, and a round is a fixed set of jobs that walkers do in any order. Each module imports
//! only from those above it.
//!
//! | Module | Holds |
//! |---|---|
//! | `options`, `request`, `umbrella`, `plan` | plain data: what the host says and is told, and what the pilot fixes |
//! | `driver` | requests, slots and walkers, for any job |
//! | `start`, `probe` | the two jobs with which a run begins |
//! | `scheme` | wells between A and B, the rates among them, and the products |
//! | `score` | the score that is learned from features, and the routes |
//! | `splitting` | the estimator, the samples and the flux that the next two share |
//! | `forward_flux`, `interface_sampling`, `reactive_flux`, `hops` | the methods; the last is the first from well to well |
//! | `methods` | the choice between them |
//! | `repeat`, `pilot` | what each round is, and what is made of it |
//! | `watch` | what the repeats say of slow modes of A |
//! | `lanes`, `progress`, `sampler` | the order of rounds and passes, and the checkpoint |
//! | `langevin` | an engine of the run's own, for a system given by its forces |
//! | `results`, `scheme_results`, `warnings`, `run` | the public [`Passage`], and what it says |

mod driver;
mod forward_flux;
mod hops;
mod interface_sampling;
mod lanes;
mod langevin;
mod methods;
mod options;
mod pilot;
mod plan;
mod probe;
mod progress;
mod reactive_flux;
mod repeat;
mod request;
mod results;
mod run;
mod sampler;
mod scheme;
mod scheme_results;
mod score;
mod splitting;
mod start;
mod umbrella;
mod warnings;
mod watch;

pub use options::{MOST_FEATURES, PassageOptions, Quantity, Reversal, Shots};
pub use reactive_flux::{Fallback, ProfilePoint};
pub use request::{Command, Report, Request};
pub use results::{PassageLevel, PassageResult};
pub use run::Passage;
pub use scheme::{MOST_PRODUCTS, MOST_WELLS};
pub use scheme_results::{Product, Well};
pub use umbrella::{UMBRELLA_KNOTS, Umbrella};
