//! The probability that a function of standard normals is above a target.

use bifurcation::{Options, Run, Status};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::error::raise;
use crate::methods::{fields, name, run_methods};
use crate::owned::{self, Owned};

#[pyclass(module = "bifurcation._core")]
pub struct BlackBox(Owned<Run<'static>>);

run_methods! {
    impl BlackBox {
        #[new]
        fn new(
            seed: u64,
            id: u64,
            steps: usize,
            dim: usize,
            target: f64,
            chains: Option<usize>,
            reject_nan: bool,
        ) -> PyResult<Self> {
            let mut options = Options::default();
            (options.seed, options.chains, options.reject_nan) = (seed, chains, reject_nan);
            owned::black_box(dim, steps, target, id, &options).map(Self)
        }

        /// A copy of the noise to score, or `None` once the run has stopped.
        fn ask<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyByteArray>>> {
            while self.0.run.status() == Status::LevelFull {
                self.0.run.close_level().map_err(raise)?;
            }
            let Some(task) = self.0.run.ask().map_err(raise)? else { return Ok(None) };
            let copy = |bytes: &mut [u8]| {
                let words = bytes.as_chunks_mut().0.iter_mut();
                words.zip(task.noise).for_each(|(word, normal)| *word = normal.to_ne_bytes());
                Ok(())
            };
            PyByteArray::new_with(py, size_of_val(task.noise), copy).map(Some)
        }

        fn tell(&mut self, scores: Vec<f64>) -> PyResult<()> {
            self.0.run.tell(&scores).map(drop).map_err(raise)
        }

        fn result<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            let estimate = self.0.run.estimate();
            let dictionary = fields!(py, estimate, reliable, p, ln_p, rel_error, repeats, steps, rejected_nans);
            dictionary.set_item("ln_ci95", <(f64, f64)>::from(estimate.ln_ci95))?;
            Ok(dictionary)
        }
    }
}
