//! Power sums for any prime, a tile of neighbouring inputs and a window of neighbouring powers at a time.

use core::{array, ops::Range};

use super::ops::{Ops, Order};
use super::shared;
use crate::kernels::op::{self, Column, Shard, Table};
use crate::steps::{POWERS, Slot};

const MAX_TILE: usize = 4;

/// Adds Σⱼ S^(i·j) positionⱼ to the column of `orders[i]`, for each i in the `windows`.
pub(super) fn lower(
    ops: &mut Ops,
    positions: &[Slot],
    orders: &[Order],
    windows: impl Iterator<Item = Range<usize>> + Clone,
) {
    let (tile, (twos, sixes)) = (ops.setting.kernels.target().tile(), ops.twos_and_sixes());
    // Powers from f on are the powers from 0 on of inputs shifted by f·j, and only a column can be shifted.
    let copied = if windows.clone().any(|window| window.start > 0) { tile } else { 0 };
    let copies = &mut [(Column::default(), Order::default()); MAX_TILE][..copied];
    for (column, order) in copies.iter_mut() {
        *column = ops.new_column();
        *order = ops.new_order(*column, 1);
    }
    let mut first = 0;
    while let Some(absent) = positions.iter().skip(first).position(|&input| input != Slot::Zeros) {
        first += absent;
        ops.start_run();
        for window in windows.clone() {
            let (mut sums, mut columns) =
                ([Table::default(); POWERS], [Table::default(); MAX_TILE]);
            for ((i, order), sum) in (0..).zip(&orders[window.clone()]).zip(&mut sums) {
                *sum = order.from(-i * (first + tile - 1) as isize);
            }
            let (sums, ordered) = (&sums[..window.len()], window.start > 0);
            let inputs: [Shard; MAX_TILE] = shared::shards(ops, &positions[first..], tile);
            if ordered
                && windows.clone().all(|other| other.start == 0 || other.start >= window.start)
            {
                let slots: [Slot; MAX_TILE] =
                    array::from_fn(|g| positions.get(first + g).copied().unwrap_or(Slot::Zeros));
                for (&(column, _), slot) in copies.iter().zip(slots) {
                    shared::read(ops, (slot, Slot::Zeros), false, column);
                }
            }
            for ((j, (_, order)), column) in (first..).zip(&*copies).zip(&mut columns) {
                *column = order.from((window.start * j) as isize);
            }
            let (inputs, columns) =
                if ordered { (&[][..], &columns[..tile]) } else { (&inputs[..tile], &[][..]) };
            ops.push(op::Slide { twos, sixes, inputs, columns, sums, ordered });
        }
        first += tile;
    }
    ops.start_run();
    copies.iter().for_each(|&(column, _)| ops.free(column));
}
