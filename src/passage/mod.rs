//! First passage: the rate from A to B, from an engine that only advances, scores, saves and restores.
//!
//! A sample is an *excursion*, which leaves A and ends in A or B. A pass is a series of *rounds*, a round is a
//! fixed set of *jobs* that walkers do in any order, and a job is one *piece* of an engine's work or several.
//!
//! | Module | Holds |
//! |---|---|
//! | `run`, `results`, `warnings` | the public [`Passage`], and what it says |
//! | `langevin`, `lanes` | an engine of the run's own, for a system given by its forces, and its trials in flight |
//! | `sampler` | the order of rounds, and the checkpoint |
//! | `pilot`, `schedule`, `repeat` | what each round is, and what is made of it |
//! | `crew`, `walker`, `pieces`, `roulette` | making a round |
//! | `score` | the score that is learned from features, and the routes |
//! | `population`, `excursion`, `slots` | the survivors, and the host's states that they hold |

mod crew;
mod dice;
mod excursion;
mod glides;
mod kinship;
mod lanes;
mod langevin;
mod levels;
mod options;
mod pieces;
mod pilot;
mod population;
mod repeat;
mod request;
mod results;
mod roulette;
mod round;
mod run;
mod sampler;
mod schedule;
mod score;
mod slots;
mod sums;
mod walker;
mod warnings;

pub use options::{MOST_FEATURES, PassageOptions, Quantity, Reversal, Shots};
pub use request::{Command, Report, Request};
pub use results::{PassageLevel, PassageResult};
pub use run::Passage;
