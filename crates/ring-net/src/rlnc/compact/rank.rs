//! Whether packets are independent. Their coefficients modulo 2 decide that, and lie in GF(4).

use super::coefficients::Coefficients;

/// A list of coefficients a + bT modulo 2, with a bit for each piece.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residues {
    a: u128,
    b: u128,
}

impl Residues {
    pub(super) fn of_piece(piece: usize) -> Self {
        Self { a: 1 << piece, b: 0 }
    }

    pub(super) fn of(coefficients: &Coefficients) -> Self {
        let (a, b) = coefficients.bytes().split_at(coefficients.bytes().len() / 2);
        Self { a: low_bits(a), b: low_bits(b) }
    }

    /// The residue of one piece, as that of every piece.
    fn spread(self, piece: u32) -> Self {
        let spread = |bits: u128| (bits >> piece & 1).wrapping_neg();
        Self { a: spread(self.a), b: spread(self.b) }
    }

    fn times(self, other: Self) -> Self {
        let (Self { a, b }, Self { a: c, b: d }) = (self, other);
        Self { a: a & c ^ b & d, b: b & c ^ (a ^ b) & d }
    }

    fn inverse(self) -> Self {
        Self { a: self.a ^ self.b, b: self.b }
    }
}

/// The lowest bit of each 16-bit lane.
fn low_bits(lanes: &[u8]) -> u128 {
    lanes.as_chunks::<8>().0.iter().rfold(0, |bits, &four| {
        // The product gathers the four bits at its top.
        let spread = u64::from_le_bytes(four) & 0x0001_0001_0001_0001;
        bits << 4 | u128::from(spread.wrapping_mul(0x1000_2000_4000_8000) >> 60)
    })
}

/// The span of the packets so far.
#[derive(Debug, Default)]
pub(super) struct Rank {
    /// Pieces that it holds alone. They need no row, so a plain packet costs next to nothing.
    alone: u128,
    /// Each row is 1 at its pivot, where all later rows are 0.
    rows: Vec<(u32, Residues)>,
}

impl Rank {
    pub(super) fn get(&self) -> usize {
        self.alone.count_ones() as usize + self.rows.len()
    }

    /// Takes in a packet's coefficients, and returns whether they raised the rank.
    pub(super) fn insert(&mut self, mut new: Residues) -> bool {
        for &(pivot, row) in &self.rows {
            let term = row.times(new.spread(pivot));
            new = Residues { a: new.a ^ term.a, b: new.b ^ term.b };
        }
        new = Residues { a: new.a & !self.alone, b: new.b & !self.alone };
        let pieces = new.a | new.b;
        if pieces.is_power_of_two() {
            self.alone |= pieces;
        } else if pieces != 0 {
            let pivot = pieces.trailing_zeros();
            self.rows.push((pivot, new.times(new.spread(pivot).inverse())));
        }
        pieces != 0
    }
}
