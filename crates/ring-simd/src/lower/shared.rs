//! The ops that more than one method uses.

use bytemuck::cast;

use super::ops::Ops;
use crate::kernels::op::{self, Column, Count, Table, Term};
use crate::select::{self, Setting};
use crate::steps::Slot;

/// A power, an input to subtract from its sum, and its column.
pub(super) type Sum = (usize, Slot, Column);

/// A new column with Σₙ `factors[n]`·Sⁿ times another, for n below p - 1.
pub(super) fn multiply(ops: &mut Ops<'_>, from: Column, factors: &[u64]) -> Column {
    let (Setting { kernels, prime: p, .. }, product) = (ops.setting, ops.new_column());
    let ((rows, splits), (table, entries)) = (select::multiplication(kernels, p), ops.table());
    for &factor in [factors, &[0], factors, &[0]].into_iter().flatten() {
        entries.extend(cast::<u64, [u32; 2]>(if splits {
            kernels.factor(factor).0
        } else {
            factor
        }));
    }
    // The last tile may overlap the one before.
    for first in (0..p).step_by(rows).map(|first| first.min(p - rows)) {
        let factors = Table(table.0 + ((p + 1 - rows - first) * size_of::<u64>()) as u32);
        let to = Column(product.0 + (first * kernels.vector_bytes()) as u32);
        ops.push(op::Multiply { prime: Count(p), factors, from, to, rows: rows as u8, splits });
    }
    product
}

/// Sets a column from a shard or its negative, less another, by the kernels for any prime.
pub(super) fn read(ops: &mut Ops<'_>, (slot, less): (Slot, Slot), negated: bool, to: Column) {
    let pairs = ops.pairs();
    match (ops.shard_unless_zeros(slot), ops.shard_unless_zeros(less)) {
        (Some(shard), less) => ops.push(op::Read { pairs, shard, less, to, negated }),
        (None, _) => ops.push(op::Clear { pairs, to }),
    }
}

/// Writes a sum of shifted columns, the first so many `added`, by the kernels for any prime.
pub(super) fn write(ops: &mut Ops<'_>, slot: Slot, terms: &[(Column, usize)], added: usize) {
    let (adds, rows, mut named) =
        (ops.setting.accumulates, ops.setting.prime - 1, [Term::default(); 2]);
    let (order, first_row) = if adds { (ops.order(1), 0) } else { (ops.order(rows), rows - 1) };
    for (term, &(column, shift)) in named.iter_mut().zip(terms) {
        *term = Term(column, order.at_row(first_row + shift));
    }
    let ((added, subtracted), shard) = (named[..terms.len()].split_at(added), ops.shard(slot));
    if adds {
        let (twos, sixes) = ops.twos_and_sixes();
        ops.push(op::WriteAdding { twos, sixes, shard, added, subtracted });
    } else {
        ops.push(op::Write { pairs: ops.pairs(), shard, rows: Count(rows), added, subtracted });
    }
}
