//! Gauss-Jordan elimination on coefficients alone, one packet at a time.

use ring_core::{Lane, Layout};
use ring_simd::Multiplier;

use super::aligned::Aligned;
use super::element::Element;
use super::{Error, Format};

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
        let line_bytes =
            (2 * pieces * format.layout.lane().bytes()).next_multiple_of(Layout::DEFAULT_PACKET);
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
        let (p, lane, rank, width) =
            (self.format.layout.prime(), self.lane(), self.rank(), self.line_bytes);
        let (lines, row_bytes) = (p - 1, self.incoming.len());
        if rank == self.pieces {
            return Ok(false);
        }
        let place = |index: usize| (index * lane.bytes(), width);
        self.incoming.fill(0);
        for piece in 0..self.pieces {
            let (at, stride) = self.format.coefficient_place(self.pieces, piece);
            (0..lines).for_each(|t| {
                lane.write(
                    &mut self.incoming,
                    t * width + place(piece).0,
                    lane.read(body, at + t * stride),
                )
            });
        }
        Element::one(p).write(0, lane, &mut self.incoming, place(self.pieces + rank));

        let (known, fresh) = self.rows.split_at_mut(rank * row_bytes);
        let factors = &mut self.factors[..rank * lines * lines];
        for (row, &pivot) in self.pivots.iter().enumerate() {
            Element::read(p, lane, &self.incoming, place(pivot)).write_matrix(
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
        Element::read(p, lane, &self.incoming, place(pivot))
            .inverse()
            .write_matrix(false, scale, lines);
        multiplier.add_product(scale, &self.incoming, fresh, width)?;

        let factors = &mut self.factors[..rank * lines * lines];
        for (row, factors) in known.chunks(row_bytes).zip(factors.chunks_mut(lines * lines)) {
            Element::read(p, lane, row, place(pivot)).write_matrix(true, factors, lines);
        }
        multiplier.add_product(factors, fresh, known, width)?;
        self.pivots.push(pivot);
        Ok(true)
    }

    /// At full rank, each piece with its coefficient for each useful packet in turn.
    pub(super) fn solution(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = Element>)> {
        let (p, lane) = (self.format.layout.prime(), self.lane());
        self.pivots.iter().zip(self.rows.chunks(self.incoming.len())).map(move |(&piece, row)| {
            let place = move |index: usize| ((self.pieces + index) * lane.bytes(), self.line_bytes);
            (piece, (0..self.pieces).map(move |index| Element::read(p, lane, row, place(index))))
        })
    }

    fn lane(&self) -> Lane {
        self.format.layout.lane()
    }
}
