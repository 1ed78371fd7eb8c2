//! Reactive flux: the rate of a system in equilibrium, from an umbrella and shots (Bennett 1977; Chandler 1978). It needs
//! no dividing surface, like the S-shooting of Menzl, Singraber and Dellago (2016).
//!
//! # The estimator
//!
//! A *chain* samples states with the equilibrium law times the umbrella's weight exp(b). Its *clock* adds exp(-b) times
//! the time of a leg at each state on A's side of the top, so it shows the time that plain dynamics would have spent
//! there. From a state x the chain shoots with a chance p(x): without the umbrella, with fresh velocities, both ways in
//! time until A or B. With g = p exp(b), each end that a shot has in A stands for
//!
//! ```text
//! 1 / (2 x the sum of g over its states between A and B)
//! ```
//!
//! excursions like it. One that joins A and B is a transition, unless its half that ends in A, when it is run on, comes
//! back to B before it has settled. A repeat's rate is the transitions that its shots stand for while the clock runs
//! through a fixed span, over that span.
//!
//! # Why it is unbiased
//!
//! Shots start from x as often as g(x) times the equilibrium law. So by reversibility each excursion of the plain
//! dynamics is shot as often as it occurs, times the sum of g over its states, and times two since either half may be the
//! one that comes first. The count undoes that, for any b and p. Seen on its own clock, the chain is a process whose
//! stationary law is that of plain dynamics on A's side. A repeat starts it from that law, and so every span of the clock
//! has the same expected count. No ratio of two random sums is taken.
//!
//! The mean time from a settled A is not quite the time on A's side. The same shots measure the difference, which
//! `sides` corrects for. The pilot gives up unless it is small.
//!
//! # Wells
//!
//! The umbrella then reaches to the last top, and the tops cut the score into a *cell* for each node, with a clock of its
//! own. A half of a shot also ends once it has settled in a well, where g is 0. So the same count gives the flow between any two
//! nodes, and the scheme turns the flows and the clocks into the rate. A well that forgets sends a chain up as often whichever
//! side it came from, which is the check.
//!
//! | Module | Holds |
//! |---|---|
//! | `wells`, `plan` | what is fixed during a round |
//! | `balance`, `tally`, `sides`, `pooled` | the check of the umbrella's force, and what chains and repeats add up to |
//! | `chain`, `context` | a chain, what it makes of each state that it visits, and what its pieces work with |
//! | `walk`, `slice`, `shot` | those pieces: the engine's own dynamics, a move that needs no force, and a shot |
//! | `transition_states` | a few shooting points of transitions, to show and to trace paths from |
//! | `landscape`, `free_energy`, `sizing`, `pilot` | learning the umbrella, and sizing the repeats |
//! | `method`, `job` | all that together, and the order of a chain's pieces |

mod balance;
mod chain;
mod context;
mod free_energy;
mod job;
mod landscape;
mod method;
mod pilot;
mod plan;
mod pooled;
mod shot;
mod sides;
mod sizing;
mod slice;
mod tally;
mod transition_states;
mod walk;
mod wells;

pub use job::{Roamed, Roaming};
pub use method::ReactiveFlux;
pub use pilot::{Fallback, Verdict};
pub use pooled::ProfilePoint;
pub use transition_states::Wanted;
