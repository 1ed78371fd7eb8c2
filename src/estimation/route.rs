//! One of the ways by which the event happens.

/// A group of samples that does not mix with the others, and its part in the answer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// Its share of the probability or the rate. The shares of all routes add up to 1.
    pub share: f64,
    /// The standard error of that. It is infinite until two repeats have shown it.
    pub share_error: f64,
}
