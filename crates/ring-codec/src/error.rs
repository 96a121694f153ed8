use crate::{KernelError, ParameterError};

/// Why a call was refused. Its buffers are untouched.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    /// The shard counts, prime, lane or packet size are not allowed.
    #[error(transparent)]
    Parameters(#[from] ParameterError),
    /// The back end is unknown, this CPU lacks it, or there is no memory for some shards.
    #[error(transparent)]
    Kernel(#[from] KernelError),
    #[error("expected {expected} shards, got {actual}")]
    ShardCount { expected: usize, actual: usize },
    #[error("expected {expected} flags, one for each shard, got {actual}")]
    FlagCount { expected: usize, actual: usize },
    #[error("shard {index} has {actual} bytes, expected {expected} like the others")]
    ShardLength { index: usize, expected: usize, actual: usize },
    #[error("{present} shards are present, and {needed} are needed")]
    TooFewShards { needed: usize, present: usize },
    #[error("there is no data shard {index}: the code has {count}")]
    ShardIndex { index: usize, count: usize },
    #[error(
        "{len} bytes at offset {offset} are not whole {block}-byte blocks of a {shard_len}-byte \
         shard; only a range that reaches the shard's end may finish inside a block"
    )]
    Range { offset: usize, len: usize, block: usize, shard_len: usize },
    #[error(
        "the block at offset {offset} is corrupt, and changing up to {limit} shards cannot mend it"
    )]
    Uncorrectable { offset: usize, limit: usize },
    #[error("these {shard_len}-byte shards are corrupt or were not made by split with this code")]
    NotSplit { shard_len: usize },
}
