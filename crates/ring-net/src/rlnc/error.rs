/// Why a format or a packet was refused. A refused packet leaves its receiver as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    #[error(transparent)]
    Kernel(#[from] ring_simd::Error),
    #[error("the prime must be 3, 5, 11 or 13, got {prime}")]
    Prime { prime: usize },
    #[error("with this prime a generation has from 1 to {max} pieces, got {pieces}")]
    GenerationSize { pieces: usize, max: usize },
    #[error("a piece must be a multiple of {block} bytes up to {max}, got {bytes}")]
    PieceSize { bytes: usize, block: usize, max: usize },
    #[error("the smallest packet of this format has {needed} bytes, and the MTU is {mtu}")]
    Mtu { mtu: usize, needed: usize },
    #[error("a message of {bytes} bytes would have over 2^32 generations")]
    MessageSize { bytes: u64 },
    #[error("there is no generation {generation}: the message has {count}")]
    NoSuchGeneration { generation: u32, count: u32 },
    #[error("the relay holds no packet of generation {generation}")]
    NothingHeld { generation: u32 },
    #[error("not a ringcodec packet")]
    NotAPacket,
    #[error("the packet has version {version}, and this release reads versions 1 and 2")]
    Version { version: u8 },
    #[error("the packet has {actual} bytes, expected {expected}")]
    Length { expected: usize, actual: usize },
    #[error("the packet is damaged")]
    Damaged,
    #[error("the packet belongs to message {id}")]
    ForeignMessage { id: u64 },
    #[error("the packet has this message's identity, but another length or format")]
    ForeignFormat,
    #[error("{limit} generations are already open, so generation {generation} must wait")]
    TooManyOpen { generation: u32, limit: usize },
    #[error("the packet is damaged, or belongs to another message")]
    DamagedOrForeign,
    #[error("the finished generations have {limit} gaps, so generation {generation} must wait")]
    TooManyGaps { generation: u32, limit: usize },
}
