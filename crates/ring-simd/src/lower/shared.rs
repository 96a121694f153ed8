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
    let (adds, rows, shard) = (ops.setting.accumulates, ops.setting.prime - 1, ops.shard(slot));
    let (order, count) = (ops.order(if adds { 1 } else { rows }), terms.len());
    let named = |row: usize| {
        [terms[0], terms[count - 1]].map(|(it, shift)| Term(it, order.at_row(row + shift)))
    };
    if !adds {
        let named = named(rows - 1);
        let (added, subtracted) = named[..count].split_at(added);
        return ops.push(op::Write {
            pairs: ops.pairs(),
            shard,
            rows: Count(rows),
            added,
            subtracted,
        });
    }
    let (Count(twos), Count(sixes)) = ops.twos_and_sixes();
    for (first, twos, sixes) in [(0, twos, sixes.div_ceil(2)), (2 * twos + 6, 0, sixes / 2)] {
        let ([first, twos, sixes], named) = ([first, twos, sixes].map(Count), named(first));
        let (added, subtracted) = named[..count].split_at(added);
        if twos.0 + sixes.0 > 0 {
            ops.push(op::WriteAdding { twos, sixes, shard, first, added, subtracted });
        }
    }
}
