//! Two ways to make the power sums Σⱼ S^(i·j) positionⱼ in scratch columns, from neighbouring inputs.

use core::array;

use super::ops::{Ops, Order};
use super::shared;
use crate::kernels::op::{self, Column, Shard};
use crate::select::{MOST_SWEPT, SWEPT, Sweeps};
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
