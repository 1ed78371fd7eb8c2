//! What forward flux and interface sampling share: excursions, the levels that they pass, and the flux out of A.
//!
//! An *excursion* leaves A, and ends in A or B. With thresholds t_0 < t_1 < ... < t_n on the score, of which only B is
//! above the last, and with P_k the chance that an excursion which has passed t_(k-1) passes t_k,
//!
//! ```text
//! rate = (excursions that pass t_0 in unit time) x P_1 x ... x P_n.
//! ```
//!
//! `flux` counts the first factor in plain dynamics. A [`Method`](method::Method) makes the *survivors* of each level
//! from those of the one below, and the weight of its hits over its tries is the next factor.
//!
//! No factor is unbiased by itself, but the product is, because each step keeps this true: *the product so far, times
//! the weighted mean of any function over the survivors, has as its mean the sum of that function over the excursions
//! that pass the level in unit time.* `flux` makes it true at level 0. `population` keeps it true when hits share a place,
//! and when parents are drawn by weight. Each method says why its own step does.

pub mod counts;
pub mod example_run;
pub mod excursion;
pub mod flux;
pub mod method;
pub mod population;
pub mod samples;
pub mod sums;

pub use counts::{Counted, Counts, FluxCounts, LEAST_DIFFERENCE, Pooled, Tally};
pub use example_run::{ExampleRound, ExampleRun};
pub use excursion::{Excursion, GENERATIONS, STATES};
pub use flux::{Flux, FluxRound, Keeper, counts_of_excursion};
pub use method::{MOST_DEAD_TIME, MOST_MEMORY, Method, PILOT_HITS};
pub use population::{Offer, Survivors};
pub use samples::{Gathering, LevelContext, MOST_TRIES, PEAKS, Samples, Shared, Sighting, Tracing};
pub use sums::RepeatSums;
