//! When a run is done.

use super::codes::given;
use crate::Goal;

/// When a run is done.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bmc_goal {
    pub size: usize,
    /// Not 0: done as soon as the pilot is, as before bmc_fork; or if it is already, after the pass under way.
    pub pilot_only: i32,
    /// Done once the standard error of ln p, and of the log of any rate, is at most this. Default 0.1.
    pub rel_error: f64,
    /// But not before this many repeats. Default 10: fewer give too rough an error to stop on.
    pub min_repeats: u64,
    /// Done after this many repeats, whatever the error. Default: no limit.
    pub max_repeats: u64,
    /// BMC_BUDGET once this many steps are computed. Default: no limit.
    pub max_steps: u64,
}

pub fn goal(goal: &bmc_goal) -> Goal {
    let defaults = Goal::default();
    Goal {
        rel_error: given(goal.rel_error).unwrap_or(defaults.rel_error),
        min_repeats: given(goal.min_repeats).unwrap_or(defaults.min_repeats),
        max_repeats: if goal.pilot_only != 0 {
            0
        } else {
            given(goal.max_repeats).unwrap_or(defaults.max_repeats)
        },
        max_steps: given(goal.max_steps).unwrap_or(defaults.max_steps),
    }
}
