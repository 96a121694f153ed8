use ring_core::{Lane, Layout};

use super::Error;
use super::packet::FRAME_BYTES;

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
}

impl Format {
    /// Generations of up to 128 `pieces` over the default ring, R(2¹⁶, 3). A piece is a multiple of
    /// 128 bytes, up to 64 KiB.
    pub fn new(pieces: usize, piece_bytes: usize) -> Result<Self, Error> {
        Self::with_ring(3, Lane::U16, pieces, piece_bytes)
    }

    /// The default ring with the largest pieces whose packets have at most `mtu` bytes.
    pub fn for_mtu(pieces: usize, mtu: usize) -> Result<Self, Error> {
        Self::new(pieces, 128)?.fitting(mtu)
    }

    /// The same over the ring of this prime (3, 5, 11 or 13) and lane. A piece is a multiple of
    /// 64 (p - 1) bytes, and there are at most 512 / (p - 1) of them.
    pub fn with_ring(
        prime: usize,
        lane: Lane,
        pieces: usize,
        piece_bytes: usize,
    ) -> Result<Self, Error> {
        let layout = Layout::new(prime, lane, Layout::DEFAULT_PACKET)
            .ok()
            .filter(|_| PRIMES.contains(&prime));
        let layout = layout.ok_or(Error::Prime { prime })?;
        let (block, max) = (layout.block_bytes(), MAX_PIECES.min(MAX_ROWS / (prime - 1)));
        if !(1..=max).contains(&pieces) {
            return Err(Error::GenerationSize { pieces, max });
        }
        if !(1..=MAX_PIECE_BYTES).contains(&piece_bytes) || !piece_bytes.is_multiple_of(block) {
            return Err(Error::PieceSize { bytes: piece_bytes, block, max: MAX_PIECE_BYTES });
        }
        Ok(Self { layout, pieces, piece_bytes })
    }

    /// This format with the largest pieces whose packets have at most `mtu` bytes.
    pub fn fitting(self, mtu: usize) -> Result<Self, Error> {
        let (overhead, block) = (self.packet_bytes() - self.piece_bytes, self.layout.block_bytes());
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

    /// The size of a packet of a full generation. Those of a short last one are smaller.
    pub fn packet_bytes(&self) -> usize {
        FRAME_BYTES + self.body_bytes(self.pieces)
    }

    /// The payload and then the coefficients, which are one more column for each piece.
    pub(super) fn body_bytes(&self, pieces: usize) -> usize {
        self.piece_bytes + pieces * self.layout.column_bytes()
    }
}
