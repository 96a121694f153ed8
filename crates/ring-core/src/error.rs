use core::fmt;

/// Why a ring, a code or a set of shards was refused.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message below explains its variant and fields")]
pub enum Error {
    ModulusBits { bits: u32, max: u32 },
    NotAnOddPrime { prime: usize },
    NotAGaloisPrime { prime: usize },
    CodeSize { data: usize, parity: usize },
    PrimeTooSmall { prime: usize, min: usize },
    PrimeExcluded { prime: usize },
    LaneBits { bits: u32 },
    PacketSize { packet: usize, lane: usize, max: usize },
    ShardCount { expected: usize, actual: usize },
    ShardLength { index: usize, expected: usize, actual: usize },
    TooFewShards { needed: usize, present: usize },
    NotSquare { rows: usize, actual: usize },
    Singular,
    UnknownFormat { number: usize },
    PrimeNotProved { prime: usize, least: usize },
    ParameterText { label: &'static str, field: &'static str },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ModulusBits { bits, max } => {
                write!(f, "the modulus 2^m needs m from 1 to {max}, got {bits}")
            }
            Self::NotAnOddPrime { prime } => {
                write!(f, "p must be an odd prime up to 257, got {prime}")
            }
            Self::NotAGaloisPrime { prime } => write!(
                f,
                "a Galois ring needs a prime with primitive root 2, and {prime} is not one"
            ),
            Self::CodeSize { data, parity } => write!(
                f,
                "a code needs at least 1 data and 1 parity shard and at most 256 in all, got {data}+{parity}"
            ),
            Self::PrimeTooSmall { prime, min } => {
                write!(f, "this code needs a prime of at least {min}, got {prime}")
            }
            Self::PrimeExcluded { prime } => write!(
                f,
                "with 4 parity shards the prime cannot be 3, 7, 31, 73 or 127, got {prime}"
            ),
            Self::LaneBits { bits } => write!(f, "a lane has 8, 16, 32 or 64 bits, got {bits}"),
            Self::PacketSize { packet, lane, max } => write!(
                f,
                "a packet must be a multiple of the {lane}-byte lane, from {lane} to {max} bytes, got {packet}"
            ),
            Self::ShardCount { expected, actual } => {
                write!(f, "expected {expected} shards, got {actual}")
            }
            Self::ShardLength { index, expected, actual } => {
                write!(f, "shard {index} has {actual} bytes, expected {expected} like the others")
            }
            Self::TooFewShards { needed, present } => {
                write!(f, "{present} shards are present, and {needed} are needed")
            }
            Self::NotSquare { rows, actual } => write!(
                f,
                "the system has {rows} equations, but a row or its right side has {actual} entries"
            ),
            Self::UnknownFormat { number } => {
                write!(f, "format {number} is unknown: this release has formats 1 and 2")
            }
            Self::PrimeNotProved { prime, least } => write!(
                f,
                "in format 2 the prime {prime} is not known to survive every loss of this code: the least that is known to is {least}"
            ),
            Self::ParameterText { label, field } => write!(
                f,
                "parameters look like ring2:12+6:p19:u8:64, and these lack \"{label}\" followed by the {field}"
            ),
            Self::Singular => {
                write!(f, "the system has no unique solution: its determinant is not a unit")
            }
        }
    }
}

impl core::error::Error for Error {}
