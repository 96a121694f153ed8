/// Why a call or a packet was refused. Its sender or receiver is as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant and fields")]
pub enum Error {
    #[error(transparent)]
    Kernel(#[from] ring_simd::Error),
    #[error(
        "no code has groups of {data} datagrams and {parity} parity packets: the largest are 252+4, \
         53+8, 37+10, 27+12 and 17+17, and neither count may be 0"
    )]
    CodeSize { data: usize, parity: usize },
    #[error("{name} must be from {least} to {most}, got {value}")]
    OutOfRange { name: &'static str, value: usize, least: usize, most: usize },
    #[error("a datagram may have {most} bytes, got {bytes}")]
    TooLong { bytes: usize, most: usize },
    #[error("datagram {number} is in no recent, finished group that has parity left to send")]
    NotRecent { number: u64 },
    #[error("the packet is damaged, or is not a ringcodec datagram packet")]
    DamagedOrForeign,
    #[error("the packet is of kind {kind}, and this release reads only kinds 1 and 2")]
    UnknownKind { kind: u8 },
    #[error("the packet's checksum holds, but no sender writes such a header")]
    Impossible,
    #[error("the packet contradicts the others of its group")]
    Contradiction,
    #[error(
        "the packet is {behind} datagrams behind the newest, too late to tell from a duplicate"
    )]
    Late { behind: u64 },
}

impl Error {
    pub(super) fn unless_within(
        name: &'static str,
        value: usize,
        (least, most): (usize, usize),
    ) -> Result<usize, Self> {
        let error = Self::OutOfRange { name, value, least, most };
        if (least..=most).contains(&value) { Ok(value) } else { Err(error) }
    }
}
