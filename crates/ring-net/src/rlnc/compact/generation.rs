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
    /// The payloads so far: a plain piece lies in its own place, and a mix in any other.
    places: Vec<u8>,
    mixes: Vec<Coefficients>,
    mix_places: Vec<usize>,
    /// A bit for each place in use.
    taken: u128,
}

impl Generation {
    pub(in crate::rlnc) fn new(label: &Label, backend: Backend) -> Result<Self, Error> {
        Ok(Self {
            label: *label,
            multiplier: Multiplier::new(backend, Lane::U16)?,
            rank: Rank::default(),
            plain: 0,
            places: Vec::with_capacity(label.pieces * label.message.format.piece_bytes()),
            mixes: Vec::new(),
            mix_places: Vec::new(),
            taken: 0,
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
                self.vacate(piece.into());
                self.store(piece.into(), payload);
            }
            return Ok(is_useful);
        }
        let coefficients = recipe.coefficients(self.label.pieces);
        let is_useful = self.rank.insert(Residues::of(&coefficients));
        if is_useful {
            self.mixes.push(coefficients);
            self.mix_places.push(self.free_place());
            self.store(self.free_place(), payload);
        }
        Ok(is_useful)
    }

    /// The piece that a body holds plain, if it does.
    pub(in crate::rlnc) fn as_plain<'a>(&self, body: &'a [u8]) -> Option<(usize, &'a [u8])> {
        match Recipe::split(body, self.label.message.format.pieces())? {
            (Recipe::Plain(piece), payload) => Some((piece.into(), payload)),
            _ => None,
        }
    }

    /// A piece that came plain and was kept.
    pub(in crate::rlnc) fn piece(&self, piece: usize) -> Option<&[u8]> {
        let len = self.label.message.format.piece_bytes();
        (self.plain >> piece & 1 == 1).then(|| &self.places[piece * len..][..len])
    }

    fn free_place(&self) -> usize {
        self.taken.trailing_ones() as usize
    }

    /// Moves any mix out of a place.
    fn vacate(&mut self, place: usize) {
        if let Some(n) = self.mix_places.iter().position(|&held| held == place) {
            let len = self.label.message.format.piece_bytes();
            let payload = self.places[place * len..][..len].to_vec();
            self.mix_places[n] = self.free_place();
            self.store(self.free_place(), &payload);
        }
    }

    fn store(&mut self, place: usize, payload: &[u8]) {
        let start = place * payload.len();
        self.taken |= 1 << place;
        if start < self.places.len() {
            self.places[start..][..payload.len()].copy_from_slice(payload);
        } else {
            self.places.resize(start, 0);
            self.places.extend_from_slice(payload);
        }
    }

    /// At full rank, the pieces end to end.
    pub(in crate::rlnc) fn solve(mut self) -> Result<Vec<u8>, Error> {
        if self.mixes.is_empty() {
            return Ok(self.places);
        }
        let (count, len) = (self.label.pieces, self.label.message.format.piece_bytes());
        let lost = exchange(&mut self.mixes, self.plain, count);
        let mut sources: Vec<usize> = (0..count).collect();
        lost.iter().zip(&self.mix_places).for_each(|(&piece, &place)| sources[piece] = place);
        let mut factors = vec![[0; 2]; 2 * lost.len() * count];
        for (mix, rows) in self.mixes.iter().zip(factors.chunks_mut(2 * count)) {
            let (first, second) = rows.split_at_mut(count);
            for ((first, second), coefficient) in first.iter_mut().zip(second).zip(mix.iter()) {
                [*first, *second] = coefficient.matrix();
            }
        }

        let row = len / 2;
        let rows_of = |place: &usize| [place * len, place * len + row];
        let widest = TILE_BYTES.min(row.next_multiple_of(Layout::DEFAULT_PACKET));
        let mut scratch = Aligned::zeroed(2 * (count + lost.len()) * widest);
        for start in (0..row).step_by(TILE_BYTES) {
            let size = TILE_BYTES.min(row - start);
            let width = size.next_multiple_of(Layout::DEFAULT_PACKET);
            let (inputs, rest) = scratch.split_at_mut(2 * count * width);
            let outputs = &mut rest[..2 * lost.len() * width];
            for (at, input) in sources.iter().flat_map(rows_of).zip(inputs.chunks_mut(width)) {
                input[..size].copy_from_slice(&self.places[at + start..][..size]);
            }
            outputs.fill(0);
            self.multiplier.add_product(factors.as_flattened(), inputs, outputs, width)?;
            for (at, output) in lost.iter().flat_map(rows_of).zip(outputs.chunks(width)) {
                self.places[at + start..][..size].copy_from_slice(&output[..size]);
            }
        }
        Ok(self.places)
    }
}

/// Solves each independent mix for one piece that is not `known`, and returns those pieces.
///
/// Each list then gives its piece as a sum of `count` terms, where the payload of its mix stands
/// in for each lost piece.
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
