//! What makes a first-passage pass. `state` has the type, and each other file one of its jobs.

mod attempt;
mod estimate;
mod hooks;
mod hopping;
mod requests;
mod rounds;
mod state;
mod tracing;

pub use state::{Book, PassageSampler};
