//! Adds shifts of one column to the outputs, as plain runs of bytes.

use ring_gen::frame::PACKET;

use super::ops::Ops;
use crate::kernels::op::{self, Column};
use crate::steps::{Operation, Steps};

pub(super) fn lower(ops: &mut Ops, steps: &Steps) {
    let (pairs, ribbon) = (ops.pairs(), ops.new_columns(2));
    for (number, step) in steps.list.iter().enumerate() {
        ops.step = number;
        match (step.operation, steps.terms(step)) {
            (Operation::Read(slot, less), _) => {
                let (shard, less) = (ops.shard(slot), ops.shard_unless_zeros(less));
                let halves = [ribbon, ops.nth_column(ribbon, 1)];
                ops.push_for_all_strips(op::RibbonRead { pairs, shard, less, halves })
            }
            (Operation::Write(slot), [term]) => {
                let from = Column(ribbon.0 + u32::from(term.shift) * PACKET as u32);
                let shard = ops.shard(slot);
                ops.push_for_all_strips(op::RibbonAdd { pairs, from, shard })
            }
            _ => unreachable!("a ribbon is chosen only for these"),
        };
    }
}
