use core::fmt;
use core::ops::Range;

use crate::{KernelError, ParameterError};

/// Why a call was refused. Its buffers are untouched.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message below explains its variant and fields")]
pub enum Error {
    /// The format, shard counts, prime, lane or packet size are not allowed.
    Parameters(ParameterError),
    /// The back end is unknown, this CPU lacks it, or there is no memory for some shards.
    Kernel(KernelError),
    ShardCount {
        expected: usize,
        actual: usize,
    },
    FlagCount {
        expected: usize,
        actual: usize,
    },
    ShardLength {
        index: usize,
        expected: usize,
        actual: usize,
    },
    TooFewShards {
        needed: usize,
        present: usize,
    },
    ShardIndex {
        index: usize,
        count: usize,
    },
    Range {
        offset: usize,
        len: usize,
        block: usize,
        shard_len: usize,
    },
    Uncorrectable {
        offset: usize,
        limit: usize,
    },
    NotSplit {
        shard_len: usize,
    },
    Window {
        given: Range<usize>,
        needed: Range<usize>,
    },
    OutsideShard {
        range: Range<usize>,
        shard_len: usize,
    },
    Page {
        page: usize,
    },
}

// A derive macro would add a tenth to the build of every dependent.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameters(error) => error.fmt(f),
            Self::Kernel(error) => error.fmt(f),
            Self::ShardCount { expected, actual } => {
                write!(f, "expected {expected} shards, got {actual}")
            }
            Self::FlagCount { expected, actual } => {
                write!(f, "expected {expected} flags, one for each shard, got {actual}")
            }
            Self::ShardLength { index, expected, actual } => {
                write!(f, "shard {index} has {actual} bytes, expected {expected} like the others")
            }
            Self::TooFewShards { needed, present } => {
                write!(f, "{present} shards are present, and {needed} are needed")
            }
            Self::ShardIndex { index, count } => {
                write!(f, "there is no data shard {index}: the code has {count}")
            }
            Self::Range { offset, len, block, shard_len } => write!(
                f,
                "{len} bytes at offset {offset} are not whole {block}-byte blocks of a {shard_len}-byte \
                 shard; only a range that reaches the shard's end may finish inside a block"
            ),
            Self::Uncorrectable { offset, limit } => write!(
                f,
                "the block at offset {offset} is corrupt, and changing up to {limit} shards cannot mend it"
            ),
            Self::NotSplit { shard_len } => write!(
                f,
                "these {shard_len}-byte shards are corrupt or were not made by split with this code"
            ),
            Self::Window { given, needed } => write!(
                f,
                "bytes {given:?} of the shards are not the window that this call needs; use {needed:?}"
            ),
            Self::OutsideShard { range, shard_len } => {
                write!(f, "bytes {range:?} are not a range of a {shard_len}-byte shard")
            }
            Self::Page { page } => write!(
                f,
                "with these options, no prime that suits the code has blocks that divide a {page}-byte page"
            ),
        }
    }
}

impl core::error::Error for Error {}

impl From<ParameterError> for Error {
    fn from(error: ParameterError) -> Self {
        Self::Parameters(error)
    }
}

impl From<KernelError> for Error {
    fn from(error: KernelError) -> Self {
        Self::Kernel(error)
    }
}
