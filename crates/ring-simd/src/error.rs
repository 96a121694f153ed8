use alloc::string::String;
use core::{fmt, str::FromStr};

use crate::backend::Backend;

/// Why a back end, a program or its buffers were refused. No buffer has been written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message below explains its variant and fields")]
pub enum Error {
    UnknownBackend { name: String },
    UnavailableBackend { backend: Backend },
    BufferIndex { index: usize },
    InputCount { expected: usize, actual: usize },
    OutputCount { expected: usize, actual: usize },
    BufferLength { expected: usize, actual: usize },
    PartialColumn { len: usize, unit: usize },
    CoefficientCount { expected: usize, actual: usize },
    DivisionByZero,
    TooManyRegisters,
    Memory { bytes: usize },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownBackend { name } => write!(
                f,
                "unknown back end {name:?}: the names are scalar, portable, avx2, avx512 and neon"
            ),
            Self::UnavailableBackend { backend } => {
                write!(f, "this CPU cannot run the {backend} back end")
            }
            Self::BufferIndex { index } => write!(
                f,
                "buffer index {index} is too large: there can be at most 256 inputs and 256 outputs"
            ),
            Self::InputCount { expected, actual } => {
                write!(f, "expected {expected} input buffers, got {actual}")
            }
            Self::OutputCount { expected, actual } => {
                write!(f, "expected {expected} output buffers, got {actual}")
            }
            Self::BufferLength { expected, actual } => {
                write!(f, "a buffer has {actual} bytes, expected {expected} like the others")
            }
            Self::PartialColumn { len, unit } => {
                write!(f, "{len} bytes are not a whole number of {unit}-byte units")
            }
            Self::CoefficientCount { expected, actual } => {
                write!(f, "expected {expected} coefficients, got {actual}")
            }
            Self::Memory { bytes } => write!(f, "there is no memory for a buffer of {bytes} bytes"),
            Self::DivisionByZero => {
                write!(f, "cannot divide by the difference of two equal shifts")
            }
            Self::TooManyRegisters => write!(
                f,
                "the program keeps too many registers at once: clear those that it is done with"
            ),
        }
    }
}

impl core::error::Error for Error {}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|backend| backend.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownBackend { name: name.into() })
    }
}
