//! Forward flux through wells. A *hop* is the way out of one node towards the one above it or below it. Each is a climb of its
//! own, on the score or on minus the score, so no trial has to wait in a well.
//!
//! **Estimator.** A hop's climb gives the rate k at which a system that has settled in the node touches the bottom of its
//! neighbour. From its survivors, N *landings* run on until they have settled anywhere, or are in B. Each adds k / N to the
//! flow to where it ends, and k / N times its own time to the node's time, which is otherwise 1.
//!
//! **Why it is unbiased.** The survivors, with k, stand for all such touches (`splitting`), and a landing is a fair
//! continuation of one. The rest is the scheme's: a system has settled when it has touched no other bottom for as long as the
//! well takes to forget.
//!
//! **The check.** Repeats with even numbers take up the plain dynamics in each well where the last left off. The others set
//! out from a few fresh landings. They agree unless a well remembers.
//!
//! | Module | Holds |
//! |---|---|
//! | `stay` | noticing a well |
//! | `view` | a hop as a first passage of its own |
//! | `landing` | the job that follows the climb |
//! | `plans` | the hops' plans, and the shares of a repeat's legs |

mod landing;
mod plans;
mod stay;
mod view;

pub use landing::{Landing, LandingRound};
pub use plans::{HopPlan, Hops};
pub use stay::Stay;
pub use view::Hop;
