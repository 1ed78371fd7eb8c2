//! The kinetic scheme: the wells between A and B, the rates among them, and the products.
//!
//! A deep well makes the system forget how it got there. So once it has *settled* in a well, what it does next depends on that
//! well alone, and the sequence of the wells in which it settles is a Markov chain. A system that flies through a well has not
//! settled there, and counts towards wherever it ends. The mean time from A to B then follows from the flows between the
//! wells and the time that belongs to each, whatever the laws of the stays (Le Bris, Lelievre, Luskin and Perez 2012).
//!
//! A method's repeat gives an unbiased value of each flow and each time. The result is worked out from their means, so its
//! bias is of the order of its squared error. It is not the mean of what each repeat would give by itself.
//!
//! | Module | Holds |
//! |---|---|
//! | `flows` | the flows and times, and what follows from them |
//! | `batches` | their sums over the repeats, and the error of anything that follows |
//! | `products` | the shares of the labels that the engine gives in B |
//! | `state` | all that together, with a state of each well |

mod batches;
mod flows;
mod products;
mod state;

pub use batches::BATCHES;
pub use flows::{END, Flows, MOST_WELLS, NODES};
pub use products::MOST_PRODUCTS;
pub use state::{Scheme, Well};
