//! The methods that take a whole program in a few ops.

use core::array::from_fn;

use ring_gen::frame::PACKET;

use super::ops::Ops;
use super::{shared, sums};
use crate::kernels::op::{self, Count};
use crate::select::{MOST_MENDED, Setting, Sweeps};
use crate::steps::{Operation, Slot, Steps};

pub(super) fn encode(ops: &mut Ops<'_>, steps: &Steps, sweeps: Sweeps) {
    let Operation::PowerSums { positions, .. } = steps.list[0].operation else {
        unreachable!("sweeps are chosen only for power sums")
    };
    let first = sums::sweep(ops, positions.of(&steps.slots), sweeps);
    for i in (0..sweeps.powers).filter(|_| !sweeps.stores) {
        ops.step += 1;
        shared::write(ops, Slot::Output(i), &[(ops.nth_column(first, i.into()), 0)], 1);
    }
}

pub(super) fn mend(ops: &mut Ops<'_>, lost: u8) {
    let (Setting { prime, counts, .. }, inverse) = (ops.setting, ops.inverse);
    let shards = |slot: fn(u8) -> Slot| from_fn::<_, MOST_MENDED, _>(|n| ops.shard(slot(n as u8)));
    let inputs = &shards(Slot::Input)[..counts.inputs];
    let outputs = &shards(Slot::Output)[..counts.outputs];
    ops.push_for_all_strips(op::Mend { prime: prime as u8, lost, inputs, outputs, inverse });
}

pub(super) fn ribbon(ops: &mut Ops<'_>, steps: &Steps) {
    let (pairs, ribbon, counts) = (ops.pairs(), ops.new_columns(2), ops.setting.counts);
    let (halves, (starts, entries)) = ([ribbon, ops.nth_column(ribbon, 1)], ops.table());
    let shifts = steps.list[1..].iter().map(|step| u32::from(steps.terms(step)[0].shift));
    entries.extend(shifts.map(|shift| ribbon.0 + shift * PACKET as u32));
    let (outputs, less) = (Count(counts.outputs), counts.inputs > 1);
    ops.push_for_all_strips(op::Ribbon { pairs, halves, outputs, starts, less });
}
