//! When to stop.

use crate::base::check;
use crate::base::error::Result;

/// When a run is done. It can be changed at any time, also to extend a finished run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// Done once the standard error of ln p, and of the log of any rate, is at most this. Default 0.1.
    pub rel_error: f64,
    /// But not before this many repeats. Default 10: fewer give too rough an error to stop on.
    pub min_repeats: u64,
    /// Done after this many repeats, whatever the error. 0 runs the pilot alone. Default: no limit.
    pub max_repeats: u64,
    /// Pauses once this many steps are computed. Default: no limit.
    pub max_steps: u64,
}

impl Default for Goal {
    fn default() -> Self {
        Self { rel_error: 0.1, min_repeats: 10, max_repeats: u64::MAX, max_steps: u64::MAX }
    }
}

impl Goal {
    /// Exactly this many repeats.
    pub fn repeats(count: u64) -> Self {
        Self { min_repeats: count, max_repeats: count, ..Self::default() }
    }

    /// Until the standard error of ln p is at most this.
    pub fn rel_error(rel_error: f64) -> Self {
        Self { rel_error, ..Self::default() }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        check::real("rel_error", self.rel_error, 1e-6, 10.0)
    }
}
