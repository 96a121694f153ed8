//! Records steps as instructions for the chain kernel, which holds one column in registers.

use alloc::{vec, vec::Vec};

use super::Value;
use crate::kernels::Slot;
use crate::kernels::chain::{Action, Chain, Instruction, Runner};
use crate::op::Op;

/// A chain's buffers may all need staging at once, so it has no more than this.
const MAX_BUFFERS: usize = 12;

/// The chain in hand.
#[derive(Debug)]
pub(super) struct Recorder {
    pub(super) runner: Runner,
    chain: Chain,
    buffers: usize,
    /// The scratch column that the held one equals, and whether it is its negative instead.
    held: Option<(u32, bool)>,
}

impl Recorder {
    pub(super) fn new(runner: Runner) -> Self {
        Self { runner, chain: Chain::default(), buffers: 0, held: None }
    }

    /// Ends the chain, as any other op and the end of the program must.
    pub(super) fn flush(&mut self, ops: &mut Vec<Op>) {
        if !self.chain.instructions.is_empty() {
            ops.push(Op::Chain(self.runner.entry, core::mem::take(&mut self.chain)));
        }
        (self.buffers, self.held) = (0, None);
    }

    fn push(&mut self, action: Action, n: u16, column: u32) {
        self.append(Instruction::new(action, n, column));
        self.held = match action {
            Action::Keep | Action::Divide => Some((column, false)),
            Action::Load if n == 0 => Some((column, false)),
            Action::Negate => self.held.map(|(column, negated)| (column, !negated)),
            _ => None,
        };
    }

    fn push_buffer(&mut self, action: Action, slot: Slot) {
        self.append(Instruction::with_buffer(action, slot));
        self.held = self.held.filter(|_| action == Action::Output);
    }

    fn append(&mut self, instruction: Instruction) {
        if self.chain.instructions.is_empty() {
            self.chain.instructions.reserve(64);
        }
        self.chain.instructions.push(instruction);
    }

    fn make_room_for_buffer(&mut self, ops: &mut Vec<Op>) {
        if self.buffers == MAX_BUFFERS {
            self.flush(ops);
        }
        self.buffers += 1;
    }

    /// Makes the held column the sum of `values`, or returns true and makes it the negative.
    fn sum(&mut self, values: &[Value]) -> bool {
        let is_held = |value: &Value| {
            value.operand.shift == 0 && self.held.is_some_and(|held| held.0 == value.operand.column)
        };
        let (first, negated) = if let Some(n) = values.iter().position(is_held) {
            (n, values[n].negated != self.held.is_some_and(|held| held.1))
        } else if values.is_empty() {
            self.push(Action::Clear, 0, 0);
            return false;
        } else {
            let n = values.iter().position(|value| !value.negated).unwrap_or(0);
            self.push(Action::Load, values[n].operand.shift, values[n].operand.column);
            (n, values[n].negated)
        };
        for (_, value) in values.iter().enumerate().filter(|&(n, _)| n != first) {
            let action = if value.negated == negated { Action::Add } else { Action::Subtract };
            self.push(action, value.operand.shift, value.operand.column);
        }
        negated
    }

    pub(super) fn load(&mut self, ops: &mut Vec<Op>, slot: Slot, target: u32) {
        self.make_room_for_buffer(ops);
        self.push_buffer(Action::Input, slot);
        self.push(Action::Keep, 0, target);
    }

    /// `target` = ± the sum of `values`, divided by 1 - S^-stride if there is a stride.
    pub(super) fn assign(&mut self, target: u32, values: &[Value], stride: Option<u16>) -> Value {
        let negated = self.sum(values);
        match stride {
            Some(stride) => self.push(Action::Divide, stride, target),
            None => self.push(Action::Keep, 0, target),
        }
        Value { negated, ..Value::plain(target) }
    }

    pub(super) fn multiply(&mut self, source: u32, target: u32, factors: &[u64]) {
        self.chain.factors.extend(factors);
        self.push(Action::Clear, 0, 0);
        self.push(Action::AddProduct, 0, source);
        self.push(Action::Keep, 0, target);
    }

    pub(super) fn store(&mut self, ops: &mut Vec<Op>, slot: Slot, values: &[Value], add: bool) {
        self.make_room_for_buffer(ops);
        if self.sum(values) {
            self.push(Action::Negate, 0, 0);
        }
        if add {
            self.push_buffer(Action::AddOutput, slot);
        }
        self.push_buffer(Action::Output, slot);
    }
}

/// Drops the writes to scratch columns that nothing reads. There are `columns` of `bytes` each.
/// Other ops read no column that a chain wrote.
pub(super) fn drop_unread(ops: &mut [Op], columns: usize, bytes: u32) {
    let mut is_read = vec![false; columns];
    for op in ops.iter_mut().rev() {
        let Op::Chain(_, Chain { instructions, .. }) = op else { continue };
        instructions.reverse();
        instructions.retain(|instruction| {
            let is_read = is_read.get_mut((instruction.column / bytes) as usize);
            match (instruction.action, is_read) {
                (Action::Keep, Some(is_read)) => return core::mem::take(is_read),
                (Action::Divide, Some(is_read)) => *is_read = false,
                (
                    Action::Load | Action::Add | Action::Subtract | Action::AddProduct,
                    Some(is_read),
                ) => *is_read = true,
                _ => {}
            }
            true
        });
        instructions.reverse();
    }
}
