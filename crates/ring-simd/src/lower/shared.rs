//! The ops that more than one method uses.

use ring_gen::Kernel;

use crate::ops::{Ops, Word};
use crate::select::{SWEPT, Sweeps};
use crate::slot::Slot;

/// Makes power sums by Horner's rule, highest positions first. They go to the outputs if it
/// `stores`, and otherwise to new columns in a row, of which it returns the first.
pub(super) fn sweep(
    ops: &mut Ops,
    positions: &[Slot],
    Sweeps { powers, first, others, stores }: Sweeps,
) -> u32 {
    // A sum moves as it is shifted, so it goes back and forth between two places.
    let places = (others + usize::from(!stores)).min(2);
    let mut places = [0, 1].map(|n| (n < places).then(|| ops.new_columns(powers.into())));
    for group in (0..=others).rev() {
        let (resumes, stores) = (group < others, stores && group == 0);
        let inputs = if resumes { SWEPT as u8 } else { first };
        ops.start_run();
        ops.push(
            Kernel::Sweep {
                prime: ops.prime as u8,
                powers,
                inputs,
                resumes,
                stores,
                streams: false,
            },
            [Word::STRIPS],
        );
        name_shards(ops, inputs_from(positions, group * SWEPT).take(inputs.into()));
        ops.extend(places[1].filter(|_| resumes).map(Word::column));
        if stores {
            name_shards(ops, (0..powers).map(Slot::Output));
        } else {
            ops.extend(places[0].map(Word::column));
        }
        places.swap(0, 1);
    }
    ops.start_run();
    for (spare, i) in places[0].into_iter().flat_map(|spare| (0..powers).map(move |i| (spare, i))) {
        ops.free(spare + u32::from(i) * ops.column_bytes());
    }
    places[1].unwrap_or_default()
}

/// The positions from this one on, with zeros after the last.
pub(super) fn inputs_from(positions: &[Slot], first: usize) -> impl Iterator<Item = Slot> {
    (first..).map(|j| positions.get(j).copied().unwrap_or(Slot::Zeros))
}

/// Gives the last op these shards.
pub(super) fn name_shards(ops: &mut Ops, slots: impl Iterator<Item = Slot>) {
    slots.for_each(|slot| ops.extend([ops.shard(slot)]));
}

/// Adds Σₙ `factors[n]`·Sⁿ times a column to another.
pub(super) fn multiply(ops: &mut Ops, to: u32, from: u32, factors: &[u64]) {
    for (n, pair) in factors.as_chunks::<2>().0.iter().enumerate() {
        let [a, b] = pair.map(|factor| Word::plain(ops.kernels.factor(factor)));
        let [start, x, y] = [0, 2 * n, 2 * n + 1].map(|row| ops.order(1).at_row(row));
        ops.push(
            Kernel::Multiply,
            [ops.pairs(), a, b, Word::column(to), start, Word::column(from), x, y],
        );
    }
}

/// Sets a column from a shard, by the kernels for any prime.
pub(super) fn read(ops: &mut Ops, slot: Slot, negated: bool, column: u32) {
    match slot {
        Slot::Zeros => ops.push(Kernel::Clear, [ops.pairs(), Word::column(column)]),
        _ => {
            ops.push(Kernel::Read { negated }, [ops.pairs(), ops.shard(slot), Word::column(column)])
        }
    }
}
