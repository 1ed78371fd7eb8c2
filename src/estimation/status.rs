//! Whether a run goes on.

use crate::base::error::Result;

/// What a run needs next, or why it needs nothing. The numbers are the C status codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// There is more to sample.
    Running = 0,
    /// The level has all its samples: call [`Run::close_level`](crate::Run::close_level).
    LevelFull = 1,
    /// The goal is met.
    Done = 2,
    /// `max_steps` or `repeat_capacity` was reached first. A larger one lets the run go on.
    Budget = 3,
    /// The host asked [`Run::solve_until`](crate::Run::solve_until) to stop. The run can go on.
    Stopped = 4,
    /// The pilot could not climb to the target. There is only an upper bound.
    Stalled = 5,
    /// The repeats scatter so widely that more of them would not help.
    Unsettled = 6,
}

impl Status {
    /// Whether the host's loop should go round again.
    pub fn goes_on(self) -> bool {
        matches!(self, Self::Running | Self::LevelFull)
    }
}

/// Repeats `round` for as long as it leaves the run running.
pub fn drive(mut round: impl FnMut() -> Result<Status>) -> Result<Status> {
    loop {
        match round()? {
            Status::Running => {}
            status => return Ok(status),
        }
    }
}
