//! The ops that more than one method uses.

use core::array;

use ring_gen::frame::PACKET;

use super::ops::Ops;
use crate::kernels::op::{self, Column, Shard, Term};
use crate::select::{SWEPT, Sweeps};
use crate::steps::{POWERS, Slot};

/// Makes power sums by Horner's rule, highest positions first. They go to the outputs if it
/// `stores`, and otherwise to new columns in a row, of which it returns the first.
pub(super) fn sweep(
    ops: &mut Ops,
    positions: &[Slot],
    Sweeps { powers, first, others, stores }: Sweeps,
) -> Column {
    let (kernels, prime) = (ops.setting.kernels, ops.setting.prime as u8);
    // A sum moves as it is shifted, so it goes back and forth between two places.
    let places = (others + usize::from(!stores)).min(2);
    let mut places = [0, 1].map(|n| (n < places).then(|| ops.new_columns(powers.into())));
    ops.start_run();
    for group in (0..=others).rev() {
        let (resumes, stores) = (group < others, stores && group == 0);
        let count = if resumes { SWEPT } else { first.into() };
        let inputs: [Shard; 7] =
            shards(ops, &positions[positions.len().min(group * SWEPT)..], count);
        for (low, summed) in Sweeps::windows(powers) {
            let outputs: [Shard; POWERS] =
                array::from_fn(|i| ops.shard(Slot::Output(low + i as u8)));
            let [after, before] =
                places.map(|place| place.map(|it| ops.nth_column(it, low.into())));
            let place = ops.push_for_all_strips(op::Sweep {
                prime,
                first: low,
                powers: summed,
                inputs: &inputs[..count],
                before: before.filter(|_| resumes),
                outputs: &outputs[..if stores { summed.into() } else { 0 }],
                after: after.filter(|_| !stores),
                stores,
                streams: false,
            });
            let twin = op::Sweep::key(prime, 0, summed, count as u8, resumes, true, true);
            ops.streaming =
                (stores && summed == powers && kernels.has(twin)).then_some((place, twin));
        }
        // It would run past the end of any zeros.
        ops.loops_over_blocks = stores
            && !resumes
            && kernels.vector_bytes() == PACKET
            && positions.len() == count
            && !positions.contains(&Slot::Zeros);
        places.swap(0, 1);
    }
    for (spare, i) in places[0].into_iter().flat_map(|spare| (0..powers).map(move |i| (spare, i))) {
        ops.free(ops.nth_column(spare, i.into()));
    }
    places[1].unwrap_or_default()
}

/// The first `count` positions, with zeros after the last.
#[inline(always)]
pub(super) fn shards<const N: usize>(
    ops: &mut Ops,
    positions: &[Slot],
    count: usize,
) -> [Shard; N] {
    array::from_fn(|n| {
        ops.shard(positions.get(n).filter(|_| n < count).map_or(Slot::Zeros, |&it| it))
    })
}

/// Adds Σₙ `factors[n]`·Sⁿ times a column to another.
pub(super) fn multiply(ops: &mut Ops, to: Column, from: Column, factors: &[u64]) {
    let order = ops.order(1);
    for (n, pair) in factors.as_chunks::<2>().0.iter().enumerate() {
        let factors = pair.map(|factor| ops.setting.kernels.factor(factor));
        let (to, orders) =
            (Term(to, order.at_row(0)), [2 * n, 2 * n + 1].map(|row| order.at_row(row)));
        ops.push(op::Multiply { pairs: ops.pairs(), factors, to, from, orders });
    }
}

/// Sets a column from a shard or its negative, less another, by the kernels for any prime.
pub(super) fn read(ops: &mut Ops, (slot, less): (Slot, Slot), negated: bool, to: Column) {
    let pairs = ops.pairs();
    match (ops.shard_unless_zeros(slot), ops.shard_unless_zeros(less)) {
        (Some(shard), less) => ops.push(op::Read { pairs, shard, less, to, negated }),
        (None, _) => ops.push(op::Clear { pairs, to }),
    }
}

/// Writes a sum of shifted columns, the first so many `added`, by the kernels for any prime.
pub(super) fn write(ops: &mut Ops, slot: Slot, terms: &[(Column, usize)], added: usize) {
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
