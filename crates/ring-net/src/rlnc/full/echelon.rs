//! Gauss-Jordan elimination on coefficients alone, one packet at a time.

use ring_core::{Lane, Layout};
use ring_simd::{Aligned, Multiplier};

use super::element::{Element, for_prime};
use crate::rlnc::error::Error;
use crate::rlnc::format::Format;

const PACKET: usize = Layout::DEFAULT_PACKET;

/// A reduced row for each useful packet. Its first half has a coefficient for each piece, and its
/// second half says which sum of the useful packets it is.
///
/// A row is stored as p - 1 lines of lanes, so that the kernels can multiply it by a coefficient.
#[derive(Debug)]
pub(super) struct Echelon {
    format: Format,
    pieces: usize,
    line_bytes: usize,
    rows: Aligned,
    /// For each row, the piece whose coefficient is the identity there and zero in every other row.
    pivots: Vec<usize>,
    incoming: Aligned,
    factors: Vec<u64>,
}

impl Echelon {
    pub(super) fn new(format: Format, pieces: usize) -> Self {
        let line_bytes = (2 * pieces * format.layout.lane().bytes()).next_multiple_of(PACKET);
        let lines = format.layout.prime() - 1;
        let (rows, incoming) =
            (Aligned::zeroed(pieces * lines * line_bytes), Aligned::zeroed(lines * line_bytes));
        Self {
            format,
            pieces,
            line_bytes,
            rows,
            pivots: Vec::with_capacity(pieces),
            incoming,
            factors: vec![0; pieces * lines * lines],
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// Takes in the coefficients of a body, and returns whether they raised the rank.
    ///
    /// The ring has zero divisors, so a pivot must be a unit. A row that reduces to even numbers
    /// only is dropped like a zero one.
    pub(super) fn insert(&mut self, multiplier: &Multiplier, body: &[u8]) -> Result<bool, Error> {
        for_prime!(self.format.layout.prime(), self.reduce(multiplier, body))
    }

    fn reduce<const P: usize>(
        &mut self,
        multiplier: &Multiplier,
        body: &[u8],
    ) -> Result<bool, Error> {
        let (lane, rank, width) = (self.lane(), self.rank(), self.line_bytes);
        let (lines, row_bytes) = (P - 1, self.incoming.len());
        if rank == self.pieces {
            return Ok(false);
        }
        let place = |index: usize| (index * lane.bytes(), width);
        self.incoming.fill(0);
        for (n, block) in body[self.format.piece_bytes()..].chunks(lines * PACKET).enumerate() {
            for (t, line) in block.chunks(block.len() / lines).enumerate() {
                self.incoming[t * width + n * PACKET..][..line.len()].copy_from_slice(line);
            }
        }
        Element::<P>::one().write(lane, &mut self.incoming, place(self.pieces + rank));

        let (known, fresh) = self.rows.split_at_mut(rank * row_bytes);
        let factors = &mut self.factors[..rank * lines * lines];
        for (row, &pivot) in self.pivots.iter().enumerate() {
            Element::<P>::read(lane, &self.incoming, place(pivot)).write_matrix(
                true,
                &mut factors[row * lines..],
                rank * lines,
            );
        }
        multiplier.add_product(factors, known, &mut self.incoming, width)?;
        // Modulo 2 the ring is a field, so one odd lane makes a unit.
        let is_odd =
            |piece: &usize| (0..lines).any(|t| self.incoming[t * width + place(*piece).0] % 2 == 1);
        let Some(pivot) = (0..self.pieces).find(is_odd) else { return Ok(false) };

        let (fresh, scale) = (&mut fresh[..row_bytes], &mut self.factors[..lines * lines]);
        Element::<P>::read(lane, &self.incoming, place(pivot))
            .inverse()
            .write_matrix(false, scale, lines);
        multiplier.add_product(scale, &self.incoming, fresh, width)?;

        let factors = &mut self.factors[..rank * lines * lines];
        for (row, factors) in known.chunks(row_bytes).zip(factors.chunks_mut(lines * lines)) {
            Element::<P>::read(lane, row, place(pivot)).write_matrix(true, factors, lines);
        }
        multiplier.add_product(factors, fresh, known, width)?;
        self.pivots.push(pivot);
        Ok(true)
    }

    /// At full rank, the matrix of integers that turns the rows of the useful packets' columns into
    /// those of the pieces.
    pub(super) fn inverse(&self) -> Vec<u64> {
        for_prime!(self.format.layout.prime(), self.expand())
    }

    fn expand<const P: usize>(&self) -> Vec<u64> {
        let (lane, depth) = (self.lane(), self.pieces * (P - 1));
        let mut matrix = vec![0; depth * depth];
        for (&piece, row) in self.pivots.iter().zip(self.rows.chunks(self.incoming.len())) {
            for packet in 0..self.pieces {
                let coefficient = Element::<P>::read(
                    lane,
                    row,
                    ((self.pieces + packet) * lane.bytes(), self.line_bytes),
                );
                coefficient.write_matrix(
                    false,
                    &mut matrix[(piece * depth + packet) * (P - 1)..],
                    depth,
                );
            }
        }
        matrix
    }

    fn lane(&self) -> Lane {
        self.format.layout.lane()
    }
}
