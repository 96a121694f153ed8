//! The module's exceptions.

use pyo3::create_exception;
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyType};

create_exception!(ringcodec, Error, PyValueError, "A call was refused, and has written nothing.");
create_exception!(ringcodec, UnrecoverableError, Error, "Too many shards are lost or wrong.");

/// A `TypeError`. It is an `Error` too, so that programs which catch that for an output keep working.
pub(crate) fn holds_objects(message: String) -> PyErr {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    Python::attach(|py| {
        let class = CLASS.get_or_try_init(py, || {
            let bases = (py.get_type::<PyTypeError>(), py.get_type::<Error>());
            let members = [("__module__", "ringcodec")].into_py_dict(py)?;
            PyResult::Ok(
                py.get_type::<PyType>().call1(("TypeError", bases, members))?.cast_into()?.unbind(),
            )
        });
        class.map_or_else(|error| error, |class| PyErr::from_type(class.bind(py).clone(), message))
    })
}

pub(crate) fn raised(error: impl Into<ring_codec::Error>) -> PyErr {
    use ring_codec::Error::{Kernel, TooFewShards, Uncorrectable};
    match error.into() {
        error @ (TooFewShards { .. } | Uncorrectable { .. }) => {
            UnrecoverableError::new_err(error.to_string())
        }
        error @ Kernel(ring_codec::KernelError::Memory { .. }) => {
            PyMemoryError::new_err(error.to_string())
        }
        error => Error::new_err(error.to_string()),
    }
}
