//! The useful packets of one generation, and the product that turns them into the lost pieces.

use ring_core::{Lane, Layout};
use ring_simd::{Aligned, Backend, Multiplier};

use super::coefficients::{Coefficient, Coefficients};
use super::rank::{Rank, Residues};
use super::recipe::Recipe;
use crate::rlnc::error::Error;
use crate::rlnc::message::Label;

/// How much of each row is multiplied at once, so that the rows stay in L1.
const TILE_BYTES: usize = 256;

#[derive(Debug)]
pub(in crate::rlnc) struct Generation {
    label: Label,
    multiplier: Multiplier,
    rank: Rank,
    /// A bit for each piece that came plain.
    plain: u128,
    /// Each piece in its place, with zeros for the others, as far as the last that came plain.
    pieces: Vec<u8>,
    mixes: Vec<Coefficients>,
    /// Those of the mixes, end to end.
    payloads: Vec<u8>,
}

impl Generation {
    pub(in crate::rlnc) fn new(label: &Label, backend: Backend) -> Result<Self, Error> {
        Ok(Self {
            label: *label,
            multiplier: Multiplier::new(backend, Lane::U16)?,
            rank: Rank::default(),
            plain: 0,
            pieces: Vec::with_capacity(label.pieces * label.message.format.piece_bytes()),
            mixes: Vec::new(),
            payloads: Vec::new(),
        })
    }

    pub(in crate::rlnc) fn rank(&self) -> usize {
        self.rank.get()
    }

    /// Keeps a body if it is independent of the others, and says whether it was.
    pub(in crate::rlnc) fn insert(&mut self, body: &[u8]) -> Result<bool, Error> {
        let (recipe, payload) =
            Recipe::split(body, self.label.message.format.pieces()).ok_or(Error::NotAPacket)?;
        if let Recipe::Plain(piece) = recipe {
            let is_useful = self.rank.insert(Residues::of_piece(piece.into()));
            if is_useful {
                self.plain |= 1 << piece;
                self.place(piece.into(), payload);
            }
            return Ok(is_useful);
        }
        let (coefficients, missing) =
            (recipe.coefficients(self.label.pieces), self.label.pieces - self.rank());
        let is_useful = self.rank.insert(Residues::of(&coefficients));
        if is_useful {
            self.mixes.push(coefficients);
            self.payloads.reserve_exact(missing * payload.len());
            self.payloads.extend_from_slice(payload);
        }
        Ok(is_useful)
    }

    fn place(&mut self, piece: usize, payload: &[u8]) {
        let start = piece * payload.len();
        if start < self.pieces.len() {
            self.pieces[start..][..payload.len()].copy_from_slice(payload);
        } else {
            self.pieces.resize(start, 0);
            self.pieces.extend_from_slice(payload);
        }
    }

    /// At full rank, the pieces end to end.
    pub(in crate::rlnc) fn solve(mut self) -> Result<Vec<u8>, Error> {
        if self.mixes.is_empty() {
            return Ok(self.pieces);
        }
        let (count, len) = (self.label.pieces, self.label.message.format.piece_bytes());
        let lost = exchange(&mut self.mixes, self.plain, count);
        for (&piece, payload) in lost.iter().zip(std::mem::take(&mut self.payloads).chunks(len)) {
            self.place(piece, payload);
        }
        let mut factors = vec![[0; 2]; 2 * lost.len() * count];
        for (mix, rows) in self.mixes.iter().zip(factors.chunks_mut(2 * count)) {
            let (first, second) = rows.split_at_mut(count);
            for ((first, second), coefficient) in first.iter_mut().zip(second).zip(mix.iter()) {
                [*first, *second] = coefficient.matrix();
            }
        }

        let row = len / 2;
        let widest = TILE_BYTES.min(row.next_multiple_of(Layout::DEFAULT_PACKET));
        let mut scratch = Aligned::zeroed(2 * (count + lost.len()) * widest);
        for start in (0..row).step_by(TILE_BYTES) {
            let size = TILE_BYTES.min(row - start);
            let width = size.next_multiple_of(Layout::DEFAULT_PACKET);
            let (inputs, rest) = scratch.split_at_mut(2 * count * width);
            let outputs = &mut rest[..2 * lost.len() * width];
            for (input, row) in inputs.chunks_mut(width).zip(self.pieces.chunks(row)) {
                input[..size].copy_from_slice(&row[start..][..size]);
            }
            outputs.fill(0);
            self.multiplier.add_product(factors.as_flattened(), inputs, outputs, width)?;
            let rows = lost.iter().flat_map(|piece| [piece * len, piece * len + row]);
            for (at, output) in rows.zip(outputs.chunks(width)) {
                self.pieces[at + start..][..size].copy_from_slice(&output[..size]);
            }
        }
        Ok(self.pieces)
    }
}

/// Solves each independent mix for one piece that is not `known`, and returns those pieces.
///
/// Each list then gives its piece as a sum of all `count` places, where a lost piece's place holds
/// the payload of its mix.
fn exchange(mixes: &mut [Coefficients], mut known: u128, count: usize) -> Vec<usize> {
    let indexes = 0..mixes.len();
    let solve = |n: usize| {
        let mix = &mut mixes[n];
        let is_pivot = |&piece: &usize| known >> piece & 1 == 0 && mix.get(piece).is_unit();
        let piece = (0..count).find(is_pivot).expect("the mixes are independent modulo 2");
        let (factor, mut solved) = (-mix.get(piece).inverse(), Coefficients::zeros(count));
        mix.set(piece, -Coefficient::ONE);
        solved.add_scaled(factor, mix);
        for other in mixes.iter_mut() {
            let factor = other.get(piece);
            other.set(piece, Coefficient::ZERO);
            other.add_scaled(factor, &solved);
        }
        (mixes[n], known) = (solved, known | 1 << piece);
        piece
    };
    indexes.map(solve).collect()
}
