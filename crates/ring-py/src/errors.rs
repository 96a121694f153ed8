//! The module's exceptions.

use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, create_exception};

create_exception!(ringcodec, Error, PyValueError, "A call was refused, and has written nothing.");
create_exception!(ringcodec, UnrecoverableError, Error, "Too many shards are lost or wrong.");

pub(crate) fn raised(error: impl Into<ring_codec::Error>) -> PyErr {
    use ring_codec::Error::{TooFewShards, Uncorrectable};
    match error.into() {
        error @ (TooFewShards { .. } | Uncorrectable { .. }) => {
            UnrecoverableError::new_err(error.to_string())
        }
        error => Error::new_err(error.to_string()),
    }
}
