//! The useful packets of one generation, and the product that turns them back into pieces.

use ring_core::Layout;
use ring_core::algebra::odd_inverse;
use ring_simd::{Aligned, Backend, Multiplier};

use super::echelon::Echelon;
use crate::rlnc::error::Error;
use crate::rlnc::format::Format;
use crate::rlnc::message::Label;

const PACKET: usize = Layout::DEFAULT_PACKET;
/// How many blocks of each piece are multiplied at once, so that their rows stay in L1.
const TILE_BLOCKS: usize = 4;

#[derive(Debug)]
pub(in crate::rlnc) struct Generation {
    format: Format,
    pieces: usize,
    multiplier: Multiplier,
    echelon: Echelon,
    /// End to end. They become the pieces in place.
    payloads: Vec<u8>,
    /// For each payload, the piece that it is, if it came plain.
    plain: Vec<Option<usize>>,
}

impl Generation {
    pub(in crate::rlnc) fn new(label: &Label, backend: Backend) -> Result<Self, Error> {
        let (format, pieces) = (label.message.format, label.pieces);
        Ok(Self {
            format,
            pieces,
            multiplier: Multiplier::new(backend, format.layout.lane())?,
            echelon: Echelon::new(format, pieces),
            payloads: Vec::with_capacity(pieces * format.piece_bytes()),
            plain: Vec::with_capacity(pieces),
        })
    }

    pub(in crate::rlnc) fn rank(&self) -> usize {
        self.echelon.rank()
    }

    /// Keeps a body if it is independent of the others, and says whether it was.
    pub(in crate::rlnc) fn insert(&mut self, body: &[u8]) -> Result<bool, Error> {
        let is_useful = self.echelon.insert(&self.multiplier, body)?;
        if is_useful {
            self.payloads.extend_from_slice(&body[..self.format.piece_bytes()]);
            self.plain.push(self.as_plain(body).map(|(piece, _)| piece));
        }
        Ok(is_useful)
    }

    /// The piece that a body holds plain, if its coefficient is the identity and the others are zero.
    pub(in crate::rlnc) fn as_plain<'a>(&self, body: &'a [u8]) -> Option<(usize, &'a [u8])> {
        let (payload, coefficients) = body.split_at(self.format.piece_bytes());
        let (layout, lane) = (self.format.layout, self.format.layout.lane());
        let rows = |(at, stride): (usize, usize)| {
            (0..layout.prime() - 1).map(move |t| lane.read(coefficients, at + t * stride))
        };
        let columns = layout.columns(coefficients.len()).enumerate();
        let mut nonzero = columns.filter(|&(_, column)| rows(column).any(|row| row != 0));
        let (piece, column) = nonzero.next()?;
        // The identity is the polynomial 1, less its mean.
        let mean = odd_inverse(layout.prime() as u64);
        let is_identity = rows(column).enumerate().all(|(t, row)| {
            (row.wrapping_add(mean) ^ u64::from(t == 0)) << (64 - lane.bits()) == 0
        });
        (is_identity && nonzero.next().is_none()).then_some((piece, payload))
    }

    /// A piece that came plain and was kept.
    pub(in crate::rlnc) fn piece(&self, piece: usize) -> Option<&[u8]> {
        let place = self.plain.iter().position(|&plain| plain == Some(piece))?;
        self.payloads.chunks(self.format.piece_bytes()).nth(place)
    }

    /// At full rank, the pieces end to end.
    pub(in crate::rlnc) fn solve(mut self) -> Result<Vec<u8>, Error> {
        let (len, lines, block) = (
            self.format.piece_bytes(),
            self.format.layout.prime() - 1,
            self.format.layout.block_bytes(),
        );
        // Pieces that arrived plain need no product, so their rows of the matrix are dropped.
        let (mut factors, per_piece) = (self.echelon.inverse(), self.pieces * lines * lines);
        let plain: Vec<Option<usize>> =
            factors.chunks(per_piece).map(|rows| self.copied_packet(rows)).collect();
        let mut mixed = 0;
        for piece in (0..self.pieces).filter(|&piece| plain[piece].is_none()) {
            if piece != mixed {
                factors.copy_within(piece * per_piece..(piece + 1) * per_piece, mixed * per_piece);
            }
            mixed += 1;
        }

        let tile = |count: usize| Aligned::zeroed(count * len.min(TILE_BLOCKS * block));
        let (mut inputs, mut outputs) = (tile(self.pieces), tile(mixed));
        for start in (0..len).step_by(TILE_BLOCKS * block) {
            // A tile puts the same row of each block side by side.
            let size = (TILE_BLOCKS * block).min(len - start);
            let (blocks, inputs, outputs) =
                (size / block, &mut inputs[..self.pieces * size], &mut outputs[..mixed * size]);
            for (payload, rows) in self.payloads.chunks(len).zip(inputs.chunks_mut(size)) {
                transpose(&payload[start..][..size], rows, blocks, lines);
            }
            outputs.fill(0);
            self.multiplier.add_product(
                &factors[..mixed * per_piece],
                inputs,
                outputs,
                blocks * PACKET,
            )?;
            let mut products = outputs.chunks(size);
            for (piece, plain) in self.payloads.chunks_mut(len).zip(&plain) {
                let rows = plain
                    .map(|packet| &inputs[packet * size..][..size])
                    .or_else(|| products.next());
                transpose(
                    rows.expect("each mixed piece has a product"),
                    &mut piece[start..][..size],
                    lines,
                    blocks,
                );
            }
        }
        Ok(self.payloads)
    }

    /// The packet that one piece's rows of factors merely copy, if they do. The first row decides,
    /// because a ring element is known by its first row.
    fn copied_packet(&self, factors: &[u64]) -> Option<usize> {
        let (lines, spare_bits) =
            (self.format.layout.prime() - 1, 64 - self.format.layout.lane().bits());
        let mut nonzero = factors[..self.pieces * lines]
            .iter()
            .map(|factor| factor << spare_bits)
            .enumerate()
            .filter(|&(_, factor)| factor != 0);
        let (at, factor) = nonzero.next()?;
        (factor >> spare_bits == 1 && at % lines == 0 && nonzero.next().is_none())
            .then_some(at / lines)
    }
}

/// Transposes a matrix of packets with this many rows and columns.
fn transpose(from: &[u8], to: &mut [u8], rows: usize, columns: usize) {
    let (from, to) = (from.as_chunks::<PACKET>().0, to.as_chunks_mut::<PACKET>().0);
    for row in 0..rows {
        (0..columns).for_each(|column| to[column * rows + row] = from[row * columns + column]);
    }
}
