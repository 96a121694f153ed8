//! The Python module `ringcodec`. `ringcodec.pyi` has its types.

mod buffers;
mod codec;
mod errors;

/// Erasure coding with circular shifts and wrapping adds.
#[pyo3::pymodule]
mod ringcodec {
    use pyo3::prelude::*;
    use ring_codec::Backend;

    #[pymodule_export]
    use crate::codec::Codec;
    #[pymodule_export]
    use crate::errors::{Error, UnrecoverableError};

    /// The back ends that this CPU can run, slowest first.
    #[pyfunction]
    fn backends() -> Vec<&'static str> {
        Backend::available().map(Backend::name).collect()
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
