//! The methods that take a whole program in a few ops.

use alloc::vec::Vec;
use core::array::from_fn;

use ring_gen::frame::PACKET;

use super::ops::Ops;
use super::{sums, tally};
use crate::kernels::op::{self, Column, Count};
use crate::select::{MOST_MENDED, Setting, Sweeps};
use crate::steps::{Operation, Slot, Step, Steps};

pub(super) fn encode(ops: &mut Ops<'_>, steps: &Steps, sweeps: Sweeps) {
    sums::sweep(ops, steps.first_sums().unwrap_or_default().0, sweeps, &mut |_, _| {});
}

pub(super) fn tallies(ops: &mut Ops<'_>, steps: &Steps) {
    let (positions, sums) = steps.first_sums().unwrap_or_default();
    let sums = Vec::from_iter((0..sums.len()).map(|i| (i, Slot::Zeros, ops.new_column())));
    tally::power_sums(ops, positions, &sums, true);
}

pub(super) fn mend(ops: &mut Ops<'_>, lost: u8) {
    let (Setting { prime, counts, .. }, inverse) = (ops.setting, ops.inverse);
    let shards = |slot: fn(u8) -> Slot| from_fn::<_, MOST_MENDED, _>(|n| ops.shard(slot(n as u8)));
    let inputs = &shards(Slot::Input)[..counts.inputs];
    let outputs = &shards(Slot::Output)[..counts.outputs];
    ops.push_for_all_strips(op::Mend { prime: prime as u8, lost, inputs, outputs, inverse });
}

/// The first step's input and what that loses, and the output and the shift of each other step.
fn updated(steps: &Steps) -> ([Slot; 2], impl Iterator<Item = (Slot, u32)>) {
    let slots = |step: &Step| match step.operation {
        Operation::Read(slot, less) => [slot, less],
        Operation::Write(slot) => [slot; 2],
        _ => unreachable!("an update only reads and writes"),
    };
    (
        slots(&steps.list[0]),
        steps.list[1..].iter().map(move |it| (slots(it)[0], steps.terms(it)[0].shift.into())),
    )
}

pub(super) fn update(ops: &mut Ops<'_>, steps: &Steps, stride: u8) {
    let (Setting { prime, counts, .. }, [new, old]) = (ops.setting, updated(steps).0);
    ops.push_for_all_strips(op::Update {
        prime: prime as u8,
        stride,
        inputs: [old, new].map(|it| ops.shard(it)),
        outputs: from_fn(|n| ops.shard(Slot::Output(n.min(counts.outputs - 1) as u8))),
        flags: [2, 3].map(|n| Count((n < counts.outputs).into())),
    });
}

pub(super) fn ribbon(ops: &mut Ops<'_>, steps: &Steps) {
    // It takes up the scratch of all the strips.
    let (pairs, ribbon, ([new, old], writes)) = (ops.pairs(), ops.new_columns(2), updated(steps));
    let row = |t: u32| Column(ribbon.0 + t * PACKET as u32);
    let (shard, less, halves) =
        (ops.shard(new), ops.shard_unless_zeros(old), [0, ops.setting.prime as u32].map(row));
    ops.push_for_all_strips(op::Ribbon { pairs, shard, less, halves });
    let (outputs, runs): (Vec<_>, Vec<_>) = writes.map(|it| (ops.shard(it.0), row(it.1))).unzip();
    let most = ops.setting.kernels.target().ribbon_outputs();
    for (outputs, runs) in outputs.chunks(most).zip(runs.chunks(most)) {
        ops.push_for_all_strips(op::RibbonAdd { pairs, outputs, runs });
    }
}
