//! Products with dense factors, which take p multiplications a row.

use alloc::vec::Vec;

use ring_core::algebra::{self, ZeroSumRing};
use ring_core::reference::Column;
use ring_simd::{Builder, Error, Register};

pub(super) fn invert(
    ring: &ZeroSumRing<u64>,
    size: usize,
    entry: impl Fn(usize, usize) -> Column,
) -> Result<Vec<Vec<Column>>, Error> {
    let matrix: Vec<_> =
        (0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect();
    algebra::invert(ring, &matrix).map_err(|_| Error::DivisionByZero)
}

/// A new register with a row of a matrix times some others.
pub(super) fn product(builder: &mut Builder, row: &[Column], registers: &[Register]) -> Register {
    let (total, part) = (builder.register(), builder.register());
    for (entry, register) in row.iter().zip(registers) {
        // Coefficient t of an entry shifts the other way from S.
        let mut factors = entry.coefficients().to_vec();
        factors[1..].reverse();
        builder.assign(part, &[register.term()]);
        builder.multiply(part, &factors);
        builder.assign(total, &[total.term(), part.term()]);
    }
    builder.clear(part);
    total
}
