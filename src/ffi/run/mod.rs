//! The functions of a `bmc_run`.

mod checkpoints;
mod options;
mod results;
mod sampling;
mod start;

pub use checkpoints::*;
pub use options::bmc_options;
pub use results::*;
pub use sampling::*;
pub use start::*;
