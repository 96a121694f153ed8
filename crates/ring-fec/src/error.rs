use std::fmt;

/// Why a call or a packet was refused. Its sender or receiver is as it was.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message below explains its variant and fields")]
pub enum Error {
    Kernel(ring_simd::Error),
    CodeSize { data: usize, parity: usize },
    OutOfRange { name: &'static str, value: usize, least: usize, most: usize },
    TooLong { bytes: usize, most: usize },
    NotRecent { number: u64 },
    DamagedOrForeign,
    UnknownKind { kind: u8 },
    Impossible,
    Contradiction,
    Late { behind: u64 },
}

// A derive macro would lengthen the build of the C library.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kernel(error) => error.fmt(f),
            Self::CodeSize { data, parity } => write!(
                f,
                "no code has groups of {data} datagrams and {parity} parity packets: neither may be 0, \
                 and the largest include 252+4, 53+8, 37+10, 27+12 and 17+17"
            ),
            Self::OutOfRange { name, value, least, most } => {
                write!(f, "{name} must be from {least} to {most}, got {value}")
            }
            Self::TooLong { bytes, most } => {
                write!(f, "a datagram may have {most} bytes, got {bytes}")
            }
            Self::NotRecent { number } => write!(
                f,
                "datagram {number} is in no recent, finished group that has parity left to send"
            ),
            Self::DamagedOrForeign => f.write_str("the packet is damaged, or of another protocol"),
            Self::UnknownKind { kind } => {
                write!(f, "the packet is of kind {kind}, and this release reads only kinds 1 and 2")
            }
            Self::Impossible => {
                f.write_str("the checksum holds, but no sender writes such a packet")
            }
            Self::Contradiction => f.write_str("the packet contradicts the others of its group"),
            Self::Late { behind } => write!(
                f,
                "the packet is {behind} datagrams behind the newest, too late to tell from a duplicate"
            ),
        }
    }
}

impl std::error::Error for Error {}

impl From<ring_simd::Error> for Error {
    fn from(error: ring_simd::Error) -> Self {
        Self::Kernel(error)
    }
}

impl Error {
    pub(crate) fn unless_within(
        name: &'static str,
        value: usize,
        (least, most): (usize, usize),
    ) -> Result<usize, Self> {
        let error = Self::OutOfRange { name, value, least, most };
        if (least..=most).contains(&value) { Ok(value) } else { Err(error) }
    }
}
