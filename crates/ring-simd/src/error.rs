use alloc::string::String;

use crate::Backend;

/// Why a back end, a program or its buffers were refused. No buffer has been written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    #[error("unknown back end {name:?}: the names are scalar, portable, avx2, avx512 and neon")]
    UnknownBackend { name: String },
    #[error("this CPU cannot run the {backend} back end")]
    UnavailableBackend { backend: Backend },
    #[error("buffer index {index} is too large: there can be at most 256 inputs and 256 outputs")]
    BufferIndex { index: usize },
    #[error("expected {expected} input buffers, got {actual}")]
    InputCount { expected: usize, actual: usize },
    #[error("expected {expected} output buffers, got {actual}")]
    OutputCount { expected: usize, actual: usize },
    #[error("a buffer has {actual} bytes, expected {expected} like the others")]
    BufferLength { expected: usize, actual: usize },
    #[error("{len} bytes are not a whole number of {unit}-byte units")]
    PartialColumn { len: usize, unit: usize },
    #[error("expected {expected} coefficients, got {actual}")]
    CoefficientCount { expected: usize, actual: usize },
    #[error("cannot divide by the difference of two equal shifts")]
    DivisionByZero,
    #[error("the program keeps too many registers at once: clear those that it is done with")]
    TooManyRegisters,
}
