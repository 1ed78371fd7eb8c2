//! The crate's errors as Python's exceptions.

use bifurcation::ErrorKind;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::{PyErr, create_exception};

create_exception!(
    bifurcation,
    Error,
    PyRuntimeError,
    "An engine, a score or a checkpoint that cannot be used."
);

pub fn raise(error: bifurcation::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Argument => PyValueError::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}
