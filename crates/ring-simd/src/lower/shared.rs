//! The ops that more than one method uses.

use super::ops::Ops;
use crate::kernels::op::{self, Column, Term};
use crate::steps::Slot;

/// A power, an input to subtract from its sum, and its column.
pub(super) type Sum = (usize, Slot, Column);

/// Adds Σₙ `factors[n]`·Sⁿ times a column to another.
pub(super) fn multiply(ops: &mut Ops<'_>, to: Column, from: Column, factors: &[u64]) {
    let order = ops.order(1);
    for (n, pair) in factors.as_chunks::<2>().0.iter().enumerate() {
        let factors = pair.map(|factor| ops.setting.kernels.factor(factor));
        let (to, orders) =
            (Term(to, order.at_row(0)), [2 * n, 2 * n + 1].map(|row| order.at_row(row)));
        ops.push(op::Multiply { pairs: ops.pairs(), factors, to, from, orders });
    }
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
        ops.push(op::Write { pairs: ops.pairs(), shard, rows: op::Count(rows), added, subtracted });
    }
}
