//! The functions of a `bmc_passage`.

mod checkpoints;
mod codes;
mod engine;
mod results;
mod scheme;
mod score;
mod start;
mod umbrella;

pub use checkpoints::*;
pub use codes::*;
pub use engine::*;
pub use results::*;
pub use scheme::*;
pub use score::*;
pub use start::*;
pub use umbrella::*;
