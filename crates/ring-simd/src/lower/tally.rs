//! Sums of many terms, from columns that go on with their first rows again.

use alloc::vec::Vec;

use super::ops::Ops;
use super::shared::{self, Sum};
use crate::kernels::op::{self, Column, Count, Shard};
use crate::select;
use crate::steps::Slot;

pub(super) fn wrap(ops: &mut Ops<'_>, column: Column) {
    let bytes = ops.setting.prime * ops.setting.kernels.vector_bytes();
    ops.push(op::Wrap { column, end: Column(column.0 + bytes as u32) });
}

/// Sets a column, or else a shard, to the sum of some shifted columns. The first so many are `added`,
/// at least one, and for a shard all.
pub(super) fn sum(
    ops: &mut Ops<'_>,
    tile: usize,
    (column, shard): (Column, Option<Shard>),
    terms: &[(usize, Column)],
    added: usize,
) {
    let (p, vector, rows) = (ops.setting.prime, ops.setting.kernels.vector_bytes(), tile as u8);
    let subtracted = shard.is_none().then_some(Count(terms.len() - added));
    let added = Count(added - 1);
    let mut push = |first: usize, tiles: usize| {
        let (starts, entries) = ops.table();
        for row in (0..tiles).map(|n| if shard.is_some() { first - n * tile } else { n * tile }) {
            entries.extend(terms.iter().map(|(n, it)| it.0 + ((n + row) % p * vector) as u32));
        }
        let (row, column) = (shard.map(|_| Count(first)), shard.is_none().then_some(column));
        let tiles = Count(tiles);
        ops.push(op::Tally { tiles, added, subtracted, starts, shard, row, column, rows });
    };
    match (shard, (p - 2) / tile) {
        (None, _) => push(0, p.div_ceil(tile)),
        // The top tile may overlap the next.
        (Some(_), others) => {
            push(p - 1 - tile, 1);
            push(others.saturating_sub(1) * tile, others);
        }
    }
}

/// If it `stores`, sum i goes to output i. It copies some inputs at a time.
pub(super) fn power_sums(ops: &mut Ops<'_>, positions: &[Slot], sums: &[Sum], stores: bool) {
    let (rows, most) = select::tally(ops.setting.kernels, ops.setting.prime);
    let is_read = |it: &(usize, &Slot)| *it.1 != Slot::Zeros || positions.len() == 1;
    let present = Vec::from_iter((0..).zip(positions).filter(is_read));
    let groups = present.len().div_ceil(most);
    let copies = Vec::from_iter((0..present.len().div_ceil(groups)).map(|_| ops.new_column()));
    let copy = |ops: &mut Ops<'_>, slot, negated, column| {
        ops.start_run();
        shared::read(ops, (slot, Slot::Zeros), negated, column);
        wrap(ops, column);
    };
    sums.iter().filter(|it| it.1 != Slot::Zeros).for_each(|it| copy(ops, it.1, true, it.2));
    for (n, group) in present.chunks(copies.len()).enumerate() {
        group.iter().zip(&copies).for_each(|(it, &column)| copy(ops, *it.1, false, column));
        ops.start_run();
        for &(i, less, column) in sums {
            let so_far = (n > 0 || less != Slot::Zeros).then_some((0, column));
            let terms = group.iter().zip(&copies).map(|(it, &copy)| (i * it.0, copy));
            let terms = Vec::from_iter(terms.chain(so_far));
            let shard = (stores && n + 1 == groups).then(|| ops.shard(Slot::Output(i as u8)));
            sum(ops, rows, (column, shard), &terms, terms.len());
        }
    }
    ops.start_run();
    copies.into_iter().for_each(|column| ops.free(column));
}
