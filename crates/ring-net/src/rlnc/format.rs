use ring_core::{Lane, Layout};

use super::error::Error;

pub(super) const MAGIC: [u8; 2] = *b"RN";
pub(super) const CHECKSUM_BYTES: usize = 8;
/// The header and checksum of format 1.
pub(super) const FULL_FRAME_BYTES: usize = 30 + CHECKSUM_BYTES;
/// The most that format 2 needs beside a payload and its coefficients: 4 fixed bytes, 5 for the
/// generation, 8 for the length, 1 for the kind, and the checksum.
const COMPACT_FRAME_BYTES: usize = 18 + CHECKSUM_BYTES;

const PRIMES: [usize; 4] = [3, 5, 11, 13];
pub(super) const MAX_PRIME: usize = PRIMES[PRIMES.len() - 1];
pub(super) const MAX_PIECES: usize = 128;
/// Bounds the decoder's matrix, which has p - 1 rows for each piece.
const MAX_ROWS: usize = 512;
const MAX_PIECE_BYTES: usize = 64 << 10;

/// The shape of a message's packets. Each packet states it, so only the source chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub(super) layout: Layout,
    pieces: usize,
    piece_bytes: usize,
    pub(super) is_compact: bool,
}

impl Format {
    /// Packet format 2, which is the leanest and the fastest: generations of up to 128 `pieces`,
    /// each a multiple of 4 bytes up to 64 KiB. Its encoders are systematic by default.
    pub fn compact(pieces: usize, piece_bytes: usize) -> Result<Self, Error> {
        let layout = Self::layout(3, Lane::U16)?;
        Self { layout, pieces, piece_bytes, is_compact: true }.checked()
    }

    /// Packet format 1 over its default ring, R(2¹⁶, 3): generations of up to 128 `pieces`, each a
    /// multiple of 128 bytes up to 64 KiB.
    pub fn new(pieces: usize, piece_bytes: usize) -> Result<Self, Error> {
        Self::with_ring(3, Lane::U16, pieces, piece_bytes)
    }

    /// Packet format 1 with the largest pieces whose packets have at most `mtu` bytes.
    pub fn for_mtu(pieces: usize, mtu: usize) -> Result<Self, Error> {
        Self::new(pieces, 128)?.fitting(mtu)
    }

    /// Packet format 1 over the ring of this prime (3, 5, 11 or 13) and lane. A piece is a multiple of
    /// 64 (p - 1) bytes, and there are at most 512 / (p - 1) of them.
    pub fn with_ring(
        prime: usize,
        lane: Lane,
        pieces: usize,
        piece_bytes: usize,
    ) -> Result<Self, Error> {
        Self { layout: Self::layout(prime, lane)?, pieces, piece_bytes, is_compact: false }
            .checked()
    }

    fn layout(prime: usize, lane: Lane) -> Result<Layout, Error> {
        let layout = Layout::new(prime, lane, Layout::DEFAULT_PACKET).ok();
        layout.filter(|_| PRIMES.contains(&prime)).ok_or(Error::Prime { prime })
    }

    fn checked(self) -> Result<Self, Error> {
        let (pieces, bytes, block) = (self.pieces, self.piece_bytes, self.piece_unit());
        let max = MAX_PIECES.min(MAX_ROWS / (self.layout.prime() - 1));
        if !(1..=max).contains(&pieces) {
            return Err(Error::GenerationSize { pieces, max });
        }
        if !(1..=MAX_PIECE_BYTES).contains(&bytes) || !bytes.is_multiple_of(block) {
            return Err(Error::PieceSize { bytes, block, max: MAX_PIECE_BYTES });
        }
        Ok(self)
    }

    fn piece_unit(&self) -> usize {
        if self.is_compact { self.layout.column_bytes() } else { self.layout.block_bytes() }
    }

    /// This format with the largest pieces whose packets have at most `mtu` bytes.
    pub fn fitting(self, mtu: usize) -> Result<Self, Error> {
        let (overhead, block) = (self.packet_bytes() - self.piece_bytes, self.piece_unit());
        match mtu.saturating_sub(overhead).min(MAX_PIECE_BYTES) / block {
            0 => Err(Error::Mtu { mtu, needed: overhead + block }),
            blocks => Ok(Self { piece_bytes: blocks * block, ..self }),
        }
    }

    /// The number of pieces in a full generation.
    pub fn pieces(&self) -> usize {
        self.pieces
    }

    /// The payload of each packet.
    pub fn piece_bytes(&self) -> usize {
        self.piece_bytes
    }

    /// The size of the largest packet. In format 1 all those of a full generation have it; in format
    /// 2 only a mix that has been through many relays comes near it.
    pub fn packet_bytes(&self) -> usize {
        let frame = if self.is_compact { COMPACT_FRAME_BYTES } else { FULL_FRAME_BYTES };
        frame + self.body_bytes(self.pieces)
    }

    pub(super) fn generation_bytes(&self) -> u64 {
        (self.pieces * self.piece_bytes) as u64
    }

    /// A payload and a full list of coefficients, which are one more column for each piece.
    pub(super) fn body_bytes(&self, pieces: usize) -> usize {
        self.piece_bytes + pieces * self.layout.column_bytes()
    }
}
