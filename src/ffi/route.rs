//! One of the ways by which the event happens.

/// A group of samples that does not mix with the others, and its part in the answer.
#[repr(C)]
pub struct bmc_route {
    pub size: usize,
    /// Its share of the probability or the rate. The shares of all routes add up to 1.
    pub share: f64,
    /// The standard error of that. It is infinite until two repeats have shown it.
    pub share_error: f64,
}
