//! Chains in lanes, their moves, and the replica ladder.

pub mod black_box;
pub mod chains;
pub mod ensemble;
pub mod fresh;
pub mod ladder;
pub mod mixture;
pub mod moves;
pub mod nudge;
pub mod paths;
pub mod rungs;
pub mod seeding;
pub mod shots;
pub mod visits;
pub mod watch;
