/// Why a ring, a code or a set of shards was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    #[error("the modulus 2^m needs m from 1 to {max}, got {bits}")]
    ModulusBits { bits: u32, max: u32 },
    #[error("p must be an odd prime up to 257, got {prime}")]
    NotAnOddPrime { prime: usize },
    #[error("a Galois ring needs a prime with primitive root 2, and {prime} is not one")]
    NotAGaloisPrime { prime: usize },
    #[error(
        "a code needs at least 1 data and 1 parity shard and at most 256 in all, got {data}+{parity}"
    )]
    CodeSize { data: usize, parity: usize },
    #[error("this code needs a prime of at least {min}, got {prime}")]
    PrimeTooSmall { prime: usize, min: usize },
    #[error("with 4 parity shards the prime cannot be 3, 7, 31, 73 or 127, got {prime}")]
    PrimeExcluded { prime: usize },
    #[error("a lane has 8, 16, 32 or 64 bits, got {bits}")]
    LaneBits { bits: u32 },
    #[error(
        "a packet must be a multiple of the {lane}-byte lane, from {lane} to {max} bytes, got {packet}"
    )]
    PacketSize { packet: usize, lane: usize, max: usize },
    #[error("expected {expected} shards, got {actual}")]
    ShardCount { expected: usize, actual: usize },
    #[error("shard {index} has {actual} bytes, expected {expected} like the others")]
    ShardLength { index: usize, expected: usize, actual: usize },
    #[error("{present} shards are present, and {needed} are needed")]
    TooFewShards { needed: usize, present: usize },
    #[error("the system has {rows} equations, but a row or its right side has {actual} entries")]
    NotSquare { rows: usize, actual: usize },
    #[error("the system has no unique solution: its determinant is not a unit")]
    Singular,
}
