//! A run together with the workspace that it borrows, since a Python object cannot have a lifetime.

use std::mem::MaybeUninit;

use bifurcation::{Options, Passage, PassageOptions, Problem, Run};
use pyo3::PyResult;
use pyo3::exceptions::PyMemoryError;

use crate::error::raise;

/// `run` must never be moved out of this.
pub struct Owned<T> {
    // Fields are dropped in order, so the run goes first.
    pub run: T,
    _workspace: Vec<u8>,
}

// SAFETY: a run is tied to its thread only by a host's `System`, and neither constructor gives it one.
unsafe impl<T> Send for Owned<T> {}
// SAFETY: likewise; and a run changes only through `&mut`.
unsafe impl<T> Sync for Owned<T> {}

impl<T> Owned<T> {
    fn new(
        bytes: usize,
        start: impl FnOnce(&'static mut [MaybeUninit<u8>]) -> Result<T, bifurcation::Error>,
    ) -> PyResult<Self> {
        let mut workspace = Vec::<u8>::new();
        workspace
            .try_reserve_exact(bytes)
            .map_err(|_| PyMemoryError::new_err(format!("the run needs a workspace of {bytes} bytes")))?;
        // SAFETY: the vector has this capacity, is not touched again, and outlives the run.
        let memory = unsafe { std::slice::from_raw_parts_mut(workspace.as_mut_ptr().cast(), bytes) };
        Ok(Self { run: start(memory).map_err(raise)?, _workspace: workspace })
    }
}

pub fn passage(options: &PassageOptions) -> PyResult<Owned<Passage<'static>>> {
    Owned::new(Passage::workspace_size(options).map_err(raise)?, |memory| Passage::new(options, memory))
}

pub fn black_box(
    dim: usize,
    steps: usize,
    target: f64,
    id: u64,
    options: &Options,
) -> PyResult<Owned<Run<'static>>> {
    let problem = Problem::black_box(dim, steps, target).with_id(id);
    let bytes = Run::workspace_size(&problem, options).map_err(raise)?;
    Owned::new(bytes, |memory| Run::new(problem, options, memory))
}
