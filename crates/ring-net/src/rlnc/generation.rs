//! The useful packets of one generation, and the product that turns them back into pieces.

use ring_core::Layout;
use ring_simd::Multiplier;

use super::aligned::Aligned;
use super::echelon::Echelon;
use super::{Error, Format};

const PACKET: usize = Layout::DEFAULT_PACKET;
/// How many blocks of each piece are multiplied at once, so that their rows stay in L1.
const TILE_BLOCKS: usize = 4;

#[derive(Debug)]
pub(super) struct Generation {
    format: Format,
    pub(super) pieces: usize,
    echelon: Echelon,
    pub(super) bodies: Vec<Aligned>,
}

impl Generation {
    pub(super) fn new(format: Format, pieces: usize) -> Self {
        Self {
            format,
            pieces,
            echelon: Echelon::new(format, pieces),
            bodies: Vec::with_capacity(pieces),
        }
    }

    /// Keeps a body if it is independent of the others, and says whether it was.
    pub(super) fn insert(&mut self, multiplier: &Multiplier, body: &[u8]) -> Result<bool, Error> {
        let is_useful = self.echelon.insert(multiplier, body)?;
        self.bodies.extend(is_useful.then(|| Aligned::copy_of(body)));
        Ok(is_useful)
    }

    /// At full rank, the pieces end to end.
    pub(super) fn solve(&self, multiplier: &Multiplier) -> Result<Vec<u8>, Error> {
        let (len, lines) = (self.format.piece_bytes(), self.format.layout.prime() - 1);
        let mut pieces = vec![0; self.pieces * len];
        let (mut mixed, mut factors) =
            (Vec::new(), Vec::with_capacity((self.pieces * lines).pow(2)));
        for (piece, coefficients) in self.echelon.solution() {
            let (start, depth) = (factors.len(), self.pieces * lines);
            factors.resize(start + lines * depth, 0);
            for (index, coefficient) in coefficients.enumerate() {
                coefficient.write_matrix(false, &mut factors[start + index * lines..], depth);
            }
            match self.plain_body(&factors[start..]) {
                Some(body) => {
                    pieces[piece * len..][..len].copy_from_slice(&body[..len]);
                    factors.truncate(start);
                }
                None => mixed.push(piece),
            }
        }
        if !mixed.is_empty() {
            self.multiply(multiplier, &factors, &mixed, &mut pieces)?;
        }
        Ok(pieces)
    }

    /// The body that one piece's rows of factors merely copy, if they do. The first row decides,
    /// because a ring element is known by its first row.
    fn plain_body(&self, factors: &[u64]) -> Option<&Aligned> {
        let (lines, spare_bits) =
            (self.format.layout.prime() - 1, 64 - self.format.layout.lane().bits());
        let mut nonzero = factors[..self.pieces * lines]
            .iter()
            .map(|factor| factor << spare_bits)
            .enumerate()
            .filter(|&(_, factor)| factor != 0);
        match (nonzero.next()?, nonzero.next()) {
            ((at, factor), None) if factor >> spare_bits == 1 && at % lines == 0 => {
                Some(&self.bodies[at / lines])
            }
            _ => None,
        }
    }

    fn multiply(
        &self,
        multiplier: &Multiplier,
        factors: &[u64],
        mixed: &[usize],
        pieces: &mut [u8],
    ) -> Result<(), Error> {
        let (len, lines, block) = (
            self.format.piece_bytes(),
            self.format.layout.prime() - 1,
            self.format.layout.block_bytes(),
        );
        let tile = |count: usize| Aligned::zeroed(count * TILE_BLOCKS * block);
        let (mut inputs, mut outputs) = (tile(self.pieces), tile(mixed.len()));
        for start in (0..len).step_by(TILE_BLOCKS * block) {
            // A tile puts the same row of each block side by side.
            let size = (TILE_BLOCKS * block).min(len - start);
            let blocks = size / block;
            let (inputs, outputs) =
                (&mut inputs[..self.pieces * size], &mut outputs[..mixed.len() * size]);
            for (body, rows) in self.bodies.iter().zip(inputs.chunks_mut(size)) {
                transpose(&body[start..][..size], rows, blocks, lines);
            }
            outputs.fill(0);
            multiplier.add_product(factors, inputs, outputs, blocks * PACKET)?;
            for (&piece, rows) in mixed.iter().zip(outputs.chunks(size)) {
                transpose(rows, &mut pieces[piece * len + start..][..size], lines, blocks);
            }
        }
        Ok(())
    }
}

/// Transposes a matrix of packets with this many rows and columns.
fn transpose(from: &[u8], to: &mut [u8], rows: usize, columns: usize) {
    let (from, to) = (from.as_chunks::<PACKET>().0, to.as_chunks_mut::<PACKET>().0);
    for row in 0..rows {
        (0..columns).for_each(|column| to[column * rows + row] = from[row * columns + column]);
    }
}
