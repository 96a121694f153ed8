//! Three ways to make the power sums Σⱼ S^(i·j) positionⱼ in scratch columns.

use alloc::vec::Vec;
use core::array;

use super::ops::{Ops, Order};
use super::shared;
use crate::kernels::op::{self, Column, Count, Shard};
use crate::select::{self, MOST_SWEPT, SWEPT, Sweeps};
use crate::steps::{POWERS, Slot};

/// The positions from `first` on, with zeros after the last.
#[inline(always)]
fn shards<const N: usize>(ops: &Ops<'_>, positions: &[Slot], first: usize) -> [Shard; N] {
    array::from_fn(|n| ops.shard(positions.get(first + n).map_or(Slot::Zeros, |&it| it)))
}

/// By Horner's rule, highest positions first. The sums go to the outputs if it `stores`, and otherwise
/// to new columns in a row, of which it returns the first.
pub(super) fn sweep(ops: &mut Ops<'_>, positions: &[Slot], sweeps: Sweeps) -> Column {
    let Sweeps { powers, first, others, stores, streams } = sweeps;
    let (prime, columns) = (ops.setting.prime as u8, usize::from(powers));
    // A sum moves as it is shifted, so it goes back and forth between two places.
    let places = usize::from(others) + usize::from(!stores);
    let mut places = [0, 1].map(|n| (n < places).then(|| ops.new_columns(columns)));
    ops.start_run();
    for group in (0..=others).rev() {
        let (resumes, stores) = (group < others, stores && group == 0);
        let inputs: [Shard; MOST_SWEPT] = shards(ops, positions, usize::from(group) * SWEPT);
        for (low, summed) in Sweeps::windows(powers) {
            let outputs: [Shard; POWERS] =
                array::from_fn(|i| ops.shard(Slot::Output(low + i as u8)));
            let [after, before] = places.map(|it| Some(ops.nth_column(it?, low.into())));
            ops.push_for_all_strips(op::Sweep {
                prime,
                first: low,
                powers: summed,
                inputs: &inputs[..if resumes { SWEPT } else { first.into() }],
                before: before.filter(|_| resumes),
                outputs: &outputs[..if stores { summed.into() } else { 0 }],
                after: after.filter(|_| !stores),
                stores,
                streams: streams && stores,
            });
        }
        places.swap(0, 1);
    }
    if let Some(spare) = places[0].filter(|_| !stores) {
        (0..columns).for_each(|i| ops.free(ops.nth_column(spare, i)));
    }
    places[1].unwrap_or_default()
}

/// Each of the `sums` is a power, an input to subtract, and its column. They are the first few powers.
pub(super) fn slide(ops: &mut Ops<'_>, positions: &[Slot], sums: &[(usize, Slot, Column)]) {
    let (tile, (twos, sixes)) = (ops.setting.kernels.target().tile(), ops.twos_and_sixes());
    let (mut orders, mut first) = ([Order::default(); POWERS], 0);
    for &(i, less, column) in sums {
        shared::read(ops, (less, Slot::Zeros), true, column);
        orders[i] = ops.new_order(column, 1);
    }
    while let Some(absent) = positions.iter().skip(first).position(|&input| input != Slot::Zeros) {
        first += absent;
        ops.start_run();
        let inputs: [Shard; POWERS] = shards(ops, positions, first);
        let start =
            |i: usize| orders[i.min(sums.len() - 1)].from(-((i * (first + tile - 1)) as isize));
        let starts: [_; POWERS] = array::from_fn(start);
        ops.push(op::Slide { twos, sixes, inputs: &inputs[..tile], sums: &starts[..sums.len()] });
        first += tile;
    }
    ops.start_run();
}

/// The same for any powers, from copies of some inputs at a time. If it `stores`, sum i goes to output i.
pub(super) fn tally(
    ops: &mut Ops<'_>,
    positions: &[Slot],
    sums: &[(usize, Slot, Column)],
    stores: bool,
) {
    let (p, vector) = (ops.setting.prime, ops.setting.kernels.vector_bytes());
    let (rows, most) = select::tally(ops.setting.kernels, p);
    let present = Vec::from_iter((0..).zip(positions).filter(|it| *it.1 != Slot::Zeros));
    let (groups, tile) = (present.len().div_ceil(most), usize::from(rows));
    let copies = Vec::from_iter((0..present.len().div_ceil(groups)).map(|_| ops.new_column()));
    let copy = |ops: &mut Ops<'_>, slot, negated, column: Column| {
        ops.start_run();
        shared::read(ops, (slot, Slot::Zeros), negated, column);
        ops.push(op::Wrap { column, end: Column(column.0 + (p * vector) as u32) });
    };
    sums.iter().filter(|it| it.1 != Slot::Zeros).for_each(|it| copy(ops, it.1, true, it.2));
    for (n, group) in present.chunks(copies.len()).enumerate() {
        group.iter().zip(&copies).for_each(|(it, &column)| copy(ops, *it.1, false, column));
        ops.start_run();
        for &(i, less, column) in sums {
            let so_far = (n > 0 || less != Slot::Zeros).then_some((0, column));
            let terms = group.iter().zip(&copies).map(|(it, &copy)| (i * it.0, copy)).chain(so_far);
            let shard = (stores && n + 1 == groups).then(|| ops.shard(Slot::Output(i as u8)));
            let mut push = |first: usize, tiles: usize| {
                let (starts, entries) = ops.table();
                for n in 0..tiles {
                    let row = if shard.is_some() { first - n * tile } else { n * tile };
                    entries.extend(
                        terms.clone().map(|(shift, it)| it.0 + ((shift + row) % p * vector) as u32),
                    );
                }
                let (tiles, terms) = (Count(tiles), Count(terms.clone().count() - 1));
                let (row, column) =
                    (shard.map(|_| Count(first)), shard.is_none().then_some(column));
                ops.push(op::Tally { tiles, terms, starts, shard, row, column, rows });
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
    }
    ops.start_run();
    copies.into_iter().for_each(|column| ops.free(column));
}
