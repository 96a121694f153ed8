//! The module's exceptions.

use pyo3::create_exception;
use pyo3::exceptions::{PyFileExistsError, PyMemoryError, PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyType};

create_exception!(ringcodec, Error, PyValueError, "A call was refused, and has written nothing.");
create_exception!(ringcodec, UnrecoverableError, Error, "Too many shards are lost or wrong.");
create_exception!(ringcodec, PacketError, Error, "A packet is damaged, foreign or too late.");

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

pub(crate) fn raised_by_link(error: ring_fec::Error) -> PyErr {
    use ring_fec::Error::{Contradiction, DamagedOrForeign, Impossible, Late, UnknownKind};
    match error {
        DamagedOrForeign | UnknownKind { .. } | Impossible | Contradiction | Late { .. } => {
            PacketError::new_err(error.to_string())
        }
        _ => Error::new_err(error.to_string()),
    }
}

pub(crate) fn raised_by_files(error: ring_file::Error) -> PyErr {
    use ring_file::Error::{Busy, Changed, Codec, DigestMismatch, Exists, Io, Unrecoverable};
    let message = error.to_string();
    match error {
        // Python picks the subclass from the number.
        Io { cause, .. } => match cause.raw_os_error().filter(|_| cfg!(unix)) {
            Some(number) => PyOSError::new_err((number, message)),
            None => std::io::Error::new(cause.kind(), message).into(),
        },
        Exists { .. } => {
            PyFileExistsError::new_err(format!("{message}; overwrite=True replaces it"))
        }
        Changed { .. } | Busy { .. } => PyOSError::new_err(message),
        Unrecoverable { .. } | DigestMismatch => UnrecoverableError::new_err(message),
        Codec(error) => raised(error),
        _ => Error::new_err(message),
    }
}
