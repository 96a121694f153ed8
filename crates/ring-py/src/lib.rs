//! The Python module `ringcodec`. `ringcodec.pyi` has its types.

mod buffers;
mod codec;
mod datagrams;
mod errors;
mod files;

/// Erasure coding with circular shifts and wrapping adds.
#[pyo3::pymodule]
mod ringcodec {
    use pyo3::prelude::*;
    use ring_codec::Backend;

    #[pymodule_export]
    use crate::codec::Codec;
    #[pymodule_export]
    use crate::datagrams::{Receiver, Sender};
    #[pymodule_export]
    use crate::errors::{Error, PacketError, UnrecoverableError};
    #[pymodule_export]
    use crate::files::{Report, decode_file, encode_file, repair_file, verify_file};

    /// The back ends that this CPU can run, slowest first.
    #[pyfunction]
    fn backends() -> Vec<&'static str> {
        Backend::available().map(Backend::name).collect()
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("MAX_DATAGRAM_BYTES", ring_fec::MAX_DATAGRAM_BYTES)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
