use std::io;

/// Why a network was refused, or could not be run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    /// The file is wrong. Lines count from 1.
    #[error("line {line}: {message}")]
    File { line: usize, message: String },
    #[error("expected {expected} {what}, got {actual}")]
    Count { what: &'static str, expected: usize, actual: usize },
    #[error("cannot read stream {stream:?}: {cause}")]
    Read { stream: String, cause: io::Error },
    #[error("cannot write what {sink:?} decodes: {cause}")]
    Write { sink: String, cause: io::Error },
    #[error(transparent)]
    Kernel(#[from] ring_simd::Error),
}
