//! Makes the power sums Σⱼ S^(i·j) positionⱼ in scratch columns.

use core::array;

use smallvec::SmallVec;

use super::ops::{Ops, Order};
use super::shared::{self, Sum};
use super::tally;
use crate::kernels::op::{self, Column, Shard};
use crate::select::{self, FixedSums, MOST_SWEPT, POWERS, SWEPT, Sweeps};
use crate::steps::Slot;

/// The positions from `first` on, with zeros after the last.
#[inline(always)]
fn shards<const N: usize>(ops: &Ops<'_>, positions: &[Slot], first: usize) -> [Shard; N] {
    array::from_fn(|n| ops.shard(positions.get(first + n).map_or(Slot::Zeros, |&it| it)))
}

/// By Horner's rule, highest positions first. Unless it `stores` the sums, it hands `found` each power
/// with its column.
pub(super) fn sweep(
    ops: &mut Ops<'_>,
    positions: &[Slot],
    Sweeps { powers, first, others, stores, streams }: Sweeps,
    found: &mut dyn FnMut(usize, Column),
) {
    let (p, last) = (ops.setting.prime, others - u8::from(first == 0));
    let mut places = [None; 2];
    let (bands, mut spare) = (select::bands((0, powers), select::swept_together(p)), 0);
    for band @ (lowest, summed) in bands {
        // A sum moves as it is shifted, so it goes back and forth between two places.
        for place in places.iter_mut().take(usize::from(others) + usize::from(!stores)) {
            place.get_or_insert_with(|| ops.new_columns(summed.into()));
        }
        let nth = |ops: &Ops<'_>, place: Option<_>, n| ops.nth_column(place.unwrap_or_default(), n);
        for n in (0..summed.into()).filter(|_| first == 0) {
            shared::read(ops, (Slot::Zeros, Slot::Zeros), false, nth(ops, places[1], n));
        }
        ops.start_run();
        for group in (0..=last).rev() {
            let (resumes, stores) = (group < others, stores && group == 0);
            let inputs: [Shard; MOST_SWEPT] = shards(ops, positions, usize::from(group) * SWEPT);
            for (low, count) in select::bands(band, POWERS) {
                let outputs: [Shard; POWERS as usize] =
                    array::from_fn(|i| ops.shard(Slot::Output(low.wrapping_add(i as u8))));
                let [after, before] = places.map(|it| nth(ops, it, (low - lowest).into()));
                ops.push_for_all_strips(op::Sweep {
                    prime: p as u8,
                    first: low,
                    powers: count,
                    inputs: &inputs[..if resumes { SWEPT } else { first.into() }],
                    before: resumes.then_some(before),
                    outputs: &outputs[..if stores { count.into() } else { 0 }],
                    after: (!stores).then_some(after),
                    stores,
                    streams: streams && stores,
                });
            }
            places.swap(0, 1);
        }
        if let Some(sums) = places[1].take_if(|_| !stores) {
            (0..summed.into())
                .for_each(|n| found(usize::from(lowest) + n, ops.nth_column(sums, n)));
        }
        spare = summed.into();
    }
    places[0]
        .into_iter()
        .for_each(|first| (0..spare).for_each(|n| ops.free(ops.nth_column(first, n))));
}

/// Each sum that is wanted and perhaps others, and whether they have yet to lose their inputs.
pub(super) fn columns(
    ops: &mut Ops<'_>,
    positions: &[Slot],
    sums: &[Option<Slot>],
    fixed: Option<FixedSums>,
) -> (SmallVec<[Sum; 8]>, bool) {
    let (is_tallied, mut made) = (select::tallies_powers(sums.len()), SmallVec::new());
    let less = |i: usize| sums[i].unwrap_or(Slot::Zeros);
    if let Some(FixedSums::Sweeps(sweeps)) = fixed {
        sweep(ops, positions, sweeps, &mut |i, column| {
            if i < sums.len() {
                made.push((i, less(i), column))
            }
        });
        return (made, true);
    }
    for i in (0..sums.len()).filter(|&i| sums[i].is_some() || !is_tallied) {
        made.push((i, less(i), ops.new_column()));
    }
    if is_tallied {
        tally::power_sums(ops, positions, &made, false)
    } else {
        slide(ops, positions, &made)
    }
    (made, false)
}

/// For the first few powers.
fn slide(ops: &mut Ops<'_>, positions: &[Slot], sums: &[Sum]) {
    let (tile, (twos, sixes)) = (ops.setting.kernels.target().tile(), ops.twos_and_sixes());
    let (mut orders, mut first) = ([Order::default(); POWERS as usize], 0);
    for &(i, less, column) in sums {
        shared::read(ops, (less, Slot::Zeros), true, column);
        orders[i] = ops.new_order(column, 1);
    }
    while let Some(absent) = positions.iter().skip(first).position(|&input| input != Slot::Zeros) {
        first += absent;
        ops.start_run();
        let inputs: [Shard; POWERS as usize] = shards(ops, positions, first);
        let start =
            |i: usize| orders[i.min(sums.len() - 1)].from(-((i * (first + tile - 1)) as isize));
        let starts: [_; POWERS as usize] = array::from_fn(start);
        ops.push(op::Slide { twos, sixes, inputs: &inputs[..tile], sums: &starts[..sums.len()] });
        first += tile;
    }
    ops.start_run();
}
