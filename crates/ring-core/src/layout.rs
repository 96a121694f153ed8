//! Where each lane of each column lies in a shard.

use crate::{Error, primes};

/// The width of the integers that are added. They are little-endian on every CPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names are the integer types")]
pub enum Lane {
    #[default]
    U8,
    U16,
    U32,
    U64,
}

impl Lane {
    /// Every lane, narrowest first.
    pub const ALL: [Self; 4] = [Self::U8, Self::U16, Self::U32, Self::U64];

    /// The lane of 8, 16, 32 or 64 bits.
    pub fn from_bits(bits: u32) -> Result<Self, Error> {
        let lane = Self::ALL.into_iter().find(|lane| lane.bits() == bits);
        lane.ok_or(Error::LaneBits { bits })
    }

    /// The width in bytes.
    pub const fn bytes(self) -> usize {
        1 << self as usize
    }

    /// The width in bits.
    pub const fn bits(self) -> u32 {
        8 << self as u32
    }

    /// The lane at byte offset `at`, or 0 if it does not lie within `bytes`.
    #[inline]
    pub fn read(self, bytes: &[u8], at: usize) -> u64 {
        let rest = bytes.get(at..).unwrap_or_default();
        let value = match self {
            Self::U8 => rest.first().map(|&lane| lane.into()),
            Self::U16 => rest.first_chunk().map(|&lane| u16::from_le_bytes(lane).into()),
            Self::U32 => rest.first_chunk().map(|&lane| u32::from_le_bytes(lane).into()),
            Self::U64 => rest.first_chunk().map(|&lane| u64::from_le_bytes(lane)),
        };
        value.unwrap_or(0)
    }

    /// Stores the low bits of `value` at byte offset `at`, if the lane lies within `bytes`.
    #[inline]
    pub fn write(self, bytes: &mut [u8], at: usize, value: u64) {
        let rest = bytes.get_mut(at..).unwrap_or_default();
        match self {
            Self::U8 => rest.first_mut().map(|lane| *lane = value as u8),
            Self::U16 => rest.first_chunk_mut().map(|lane| *lane = (value as u16).to_le_bytes()),
            Self::U32 => rest.first_chunk_mut().map(|lane| *lane = (value as u32).to_le_bytes()),
            Self::U64 => rest.first_chunk_mut().map(|lane| *lane = value.to_le_bytes()),
        };
    }
}

/// How a shard is cut into columns: a prime, a lane and a packet size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    prime: usize,
    lane: Lane,
    packet: usize,
}

/// The three parts of a shard of some length, in stored order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parts {
    /// The number of whole blocks.
    pub blocks: usize,
    /// The offset of the narrow block.
    pub narrow_start: usize,
    /// The packet size of the narrow block in bytes, 0 if there is none.
    pub narrow_packet: usize,
    /// The offset of the last bytes, which are too few for a column and use GF(2⁸).
    pub tail_start: usize,
}

impl Layout {
    /// The packet size that the kernels are fastest with.
    pub const DEFAULT_PACKET: usize = 64;
    /// The largest packet size. With it, a block still fits a 32-bit `usize`.
    pub const MAX_PACKET: usize = 1 << 22;

    /// Checks that `prime` is an odd prime up to 257 and that `packet` is a whole number of lanes.
    pub fn new(prime: usize, lane: Lane, packet: usize) -> Result<Self, Error> {
        primes::check(prime)?;
        if !(1..=Self::MAX_PACKET).contains(&packet) || !packet.is_multiple_of(lane.bytes()) {
            return Err(Error::PacketSize { packet, lane: lane.bytes(), max: Self::MAX_PACKET });
        }
        Ok(Self { prime, lane, packet })
    }

    /// The prime p.
    pub const fn prime(&self) -> usize {
        self.prime
    }

    /// The lane.
    pub const fn lane(&self) -> Lane {
        self.lane
    }

    /// The size of one row of a whole block.
    pub const fn packet_bytes(&self) -> usize {
        self.packet
    }

    /// The size of a whole block: p - 1 packets. Pieces cut at its multiples can be coded apart.
    pub const fn block_bytes(&self) -> usize {
        (self.prime - 1) * self.packet
    }

    /// The stored size of one column: p - 1 lanes.
    pub const fn column_bytes(&self) -> usize {
        (self.prime - 1) * self.lane.bytes()
    }

    /// Cuts a shard of `len` bytes into whole blocks, a narrow block and the last bytes.
    #[inline]
    pub const fn parts(&self, len: usize) -> Parts {
        let rest = len % self.block_bytes();
        Parts {
            blocks: len / self.block_bytes(),
            narrow_start: len - rest,
            narrow_packet: rest / self.column_bytes() * self.lane.bytes(),
            tail_start: len - rest % self.column_bytes(),
        }
    }

    /// Every column of a shard of `len` bytes, as the offset of its row 0 and the distance between
    /// its rows.
    pub fn columns(&self, len: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (layout, parts) = (*self, self.parts(len));
        (0..parts.blocks)
            .map(move |block| (block * layout.block_bytes(), layout.packet))
            .chain([(parts.narrow_start, parts.narrow_packet)])
            .flat_map(move |(start, packet)| {
                (start..start + packet).step_by(layout.lane.bytes()).map(move |at| (at, packet))
            })
    }
}
