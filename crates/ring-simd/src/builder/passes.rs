//! Records steps as passes of the row kernels, which take a few terms each from scratch columns.

use alloc::vec::Vec;

use super::{Builder, Register, Term, Value};
use crate::kernels::Slot;
use crate::kernels::rows::{MAX_FUSED_TERMS, MAX_TERMS, Operand, RowOp};
use crate::op::Op;

impl Builder {
    pub(super) fn assign_by_passes(&mut self, register: Register, terms: &[Term]) -> Value {
        self.resolve_for(terms, 1);
        let target = self.target_for(register);
        self.reduce(target, 1);
        if self.values[0].operand.column != target || self.values[0].operand.biased {
            self.combine(target, 1);
        }
        self.values[0]
    }

    /// The sum of `terms`, divided by 1 - S^-stride.
    pub(super) fn divide_by_passes(
        &mut self,
        register: Register,
        terms: &[Term],
        stride: u16,
    ) -> Value {
        self.resolve_for(terms, MAX_FUSED_TERMS);
        let target = self.target_for(register);
        self.reduce(target, MAX_FUSED_TERMS);
        let head = self.values[0];
        let op = self.row_op(self.values.len(), head.operand.shift, stride);
        self.push_pass(RowOp { target, divides: true, ..op });
        Value { operand: Operand { column: target, biased: true, ..head.operand }, ..head }
    }

    pub(super) fn store_by_passes(&mut self, slot: Slot, terms: &[Term]) {
        self.resolve_for(terms, MAX_FUSED_TERMS);
        if !(1..=MAX_FUSED_TERMS).contains(&self.values.len()) {
            let temporary = self.new_column();
            self.reduce(temporary, MAX_FUSED_TERMS);
            self.free_columns.push(temporary);
        }
        if self.values[0].negated {
            self.values.reverse();
        }
        let (negate, accumulate) = (self.values[0].negated, self.accumulate);
        let op = self.row_op(self.values.len(), 0, 1);
        self.ops.push(Op::Store(RowOp { slot, negate, accumulate, ..op }));
    }

    fn push_pass(&mut self, op: RowOp) {
        if let Some(Op::Passes(passes)) = self.ops.last_mut() {
            return passes.push(op);
        }
        let mut passes = Vec::with_capacity(12);
        passes.push(op);
        self.ops.push(Op::Passes(passes));
    }

    /// Takes a register's bias into its rows.
    pub(super) fn remove_bias(&mut self, register: Register) {
        if let Some(value) = self.get(register).filter(|value| value.operand.biased) {
            self.values.clear();
            self.values.push(value);
            self.combine(value.operand.column, 1);
            self.set(register, Some(self.values[0]));
        }
    }

    /// Looks up the terms for a kernel that takes `most` of them. Any more go through combinations,
    /// which ignore biases.
    fn resolve_for(&mut self, terms: &[Term], most: usize) {
        if terms.len() > most {
            terms.iter().for_each(|term| self.remove_bias(term.register));
        }
        self.resolve(terms);
    }

    /// The register's own column if just one term reads it, which then goes first so that each row
    /// is read before it is overwritten. Otherwise a new column.
    fn target_for(&mut self, register: Register) -> u32 {
        let own = self.get(register).map(|value| value.operand.column);
        let mut readers =
            (0..self.values.len()).filter(|&n| Some(self.values[n].operand.column) == own);
        match (readers.next(), readers.next()) {
            (Some(only), None) => {
                self.values.swap(0, only);
                self.values[0].operand.column
            }
            _ => self.new_column(),
        }
    }

    /// Adds terms up in `target` until from 1 to `most` are left.
    fn reduce(&mut self, target: u32, most: usize) {
        if self.values.is_empty() {
            self.push_pass(RowOp { target, ..RowOp::default() });
            self.values.push(Value::plain(target));
        }
        if self.values.len() > 2 {
            let head = self.values[0].negated;
            self.values[1..].sort_unstable_by_key(|value| value.negated != head);
        }
        if matches!(self.values[..], [a, b, c, _] if a.negated == b.negated && a.negated != c.negated)
        {
            return self.combine(target, 4);
        }
        while self.values.len() > most {
            let sign = self.values[1].negated;
            let alike = self.values[1..].iter().take_while(|value| value.negated == sign).count();
            let count = (1 + alike).min(MAX_TERMS).min(self.values.len() + 1 - most);
            self.combine(target, count);
        }
    }

    /// Replaces the first `count` terms with their sum in `target`.
    fn combine(&mut self, target: u32, count: usize) {
        let op = self.row_op(count, self.values[0].operand.shift, 1);
        self.push_pass(RowOp { target, ..op });
        self.values.drain(1..count);
        self.values[0].operand =
            Operand { column: target, biased: false, ..self.values[0].operand };
    }

    /// The first `count` terms, with S^`common` and the first one's sign taken out, for a walk
    /// of `stride` rows a step.
    fn row_op(&mut self, count: usize, common: u16, stride: u16) -> RowOp {
        let is_added = |value: &&Value| value.negated == self.values[0].negated;
        let added = self.values[..count].iter().take_while(is_added).count() as u8;
        let mut op = RowOp { count: count as u8, added, stride, ..RowOp::default() };
        for (term, value) in op.terms.iter_mut().zip(&self.values[..count]) {
            let shift =
                self.wrap(u32::from(value.operand.shift) + self.prime() - u32::from(common));
            *term = Operand { shift, order: self.orders.find(stride, shift), ..value.operand };
        }
        op
    }
}
