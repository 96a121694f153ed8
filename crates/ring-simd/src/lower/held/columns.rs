//! Where each value is, in held columns or in scratch, and the sums that move it.

use crate::kernels::op::{self, Column};
use crate::lower::ops::Ops;
use crate::steps::{Operand, Slot, Steps};

/// A value is ±S^shift times what a held column has, or a scratch column, or both.
#[derive(Clone, Copy, Default)]
pub(super) struct Home {
    pub(super) column: Option<Column>,
    pub(super) shift: u16,
    pub(super) negated: bool,
    pub(super) held: Option<u8>,
}

pub(super) struct Lowering<'a, 'b> {
    pub(super) ops: &'a mut Ops<'b>,
    pub(super) steps: &'a Steps,
    pub(super) prime: u8,
    pub(super) homes: &'a mut [Home],
    /// The value in each held column, of which only `count` exist.
    held: [u32; 4],
    /// A bit for each of those that has none.
    free: u32,
    pub(super) count: u8,
}

impl<'a, 'b> Lowering<'a, 'b> {
    #[inline(always)]
    pub(super) fn new(ops: &'a mut Ops<'b>, steps: &'a Steps, homes: &'a mut [Home]) -> Self {
        let (target, p) = (ops.setting.kernels.target(), ops.setting.prime);
        let count = target.held_columns(p) as u8;
        Self { ops, steps, prime: p as u8, homes, held: [0; _], free: (1 << count) - 1, count }
    }

    #[inline(always)]
    pub(super) fn settle(&mut self, value: u32, home: Home) {
        self.homes[value as usize] = home;
        if let Some(held) = home.held {
            (self.held[usize::from(held % 4)], self.free) = (value, self.free & !(1 << held));
        }
    }

    /// Frees the held column that a value has, if any, and leaves what is in it.
    #[inline(always)]
    fn disown(&mut self, value: u32) {
        self.free |= self.homes[value as usize].held.take().map_or(0, |held| 1 << held);
    }

    #[inline(always)]
    pub(super) fn forget(&mut self, value: u32) {
        self.disown(value);
        self.homes[value as usize].column.take().into_iter().for_each(|it| self.ops.free(it));
    }

    #[inline(always)]
    pub(super) fn release(&mut self, terms: &[Operand]) {
        terms.iter().filter(|term| term.is_last).for_each(|term| self.forget(term.value));
    }

    /// Makes sure that the scratch has a value.
    #[inline(always)]
    pub(super) fn keep(&mut self, value: u32) -> Column {
        let Home { column, held, .. } = self.homes[value as usize];
        let scratch = column.unwrap_or_else(|| self.ops.new_column());
        if let (None, Some(column)) = (column, held) {
            self.ops.push(op::HeldKeep { prime: self.prime, column, scratch });
        }
        *self.homes[value as usize].column.insert(scratch)
    }

    pub(super) fn vacate(&mut self, held: u8) -> u8 {
        if self.free >> held & 1 == 0 {
            let value = self.held[usize::from(held % 4)];
            self.keep(value);
            self.disown(value);
        }
        held
    }

    pub(super) fn vacate_from(&mut self, first: u8) {
        (first..self.count).for_each(|held| _ = self.vacate(held));
    }

    /// A free held column, or else the first, emptied.
    #[inline(always)]
    pub(super) fn vacant(&mut self) -> u8 {
        if self.free != 0 { self.free.trailing_zeros() as u8 } else { self.vacate(0) }
    }

    /// The term as a multiple of what its value's home has, and that home.
    #[inline(always)]
    pub(super) fn stored(&self, term: Operand) -> (Operand, Home) {
        let home = self.homes[term.value as usize];
        (term.times(home.shift, home.negated, self.prime.into()), home)
    }

    /// The term that a sum is cheapest to start from, and whether its held column can be overwritten.
    #[inline(always)]
    fn start(&self, terms: &[Operand], wants_positive: bool) -> (usize, bool) {
        let (has_room, mut best) = (self.free != 0, (usize::MAX, 0, false));
        for (n, term) in terms.iter().enumerate() {
            let home = &self.homes[term.value as usize];
            let start = match home.held {
                None => 1 + 2 * usize::from(!has_room),
                Some(_) if term.is_last && !terms[..n].iter().any(|it| it.value == term.value) => 0,
                Some(_) => 1 + usize::from(has_room || home.column.is_none()),
            };
            let cost = start + 2 * usize::from(wants_positive && term.negated != home.negated);
            best = if cost < best.0 { (cost, n, start == 0) } else { best };
        }
        (best.1, best.2)
    }

    /// Adds up terms in a held column that no value has. It starts from one of them, whose shift and
    /// sign the sum keeps.
    fn sum(&mut self, terms: &[Operand], wants_positive: bool) -> (u8, Operand) {
        let prime = self.prime;
        // Column 0 has kernels that subtract a shift of itself.
        let is_own = matches!(*terms, [a, b] if a.value == b.value && a.negated != b.negated
            && b.is_last && self.homes[a.value as usize].held == Some(0));
        let (skipped, can_overwrite) =
            if is_own { (0, true) } else { self.start(terms, wants_positive) };
        let Some((first, home)) = terms.get(skipped).map(|&term| self.stored(term)) else {
            let column = self.vacant();
            self.ops.push(op::HeldClear { prime, column });
            return (column, Operand::default());
        };
        let column = self.open(home, can_overwrite);
        for (_, &term) in terms.iter().enumerate().filter(|&(n, _)| n != skipped) {
            self.add(column, first, term);
        }
        self.release(terms);
        (column, first)
    }

    /// A held column that has what a home has, and that can be changed.
    #[inline(always)]
    pub(super) fn open(&mut self, home: Home, can_overwrite: bool) -> u8 {
        let (prime, scratch) = (self.prime, home.column.unwrap_or_default());
        match home.held {
            Some(held) if can_overwrite => held,
            Some(held) if self.free == 0 => self.vacate(held),
            from => {
                let column = self.vacant();
                match from {
                    Some(from) => self.ops.push(op::HeldCopy { prime, column, from }),
                    None => self.ops.push(op::HeldFetch { prime, column, scratch }),
                }
                column
            }
        }
    }

    /// Adds a term to a sum, which is the held column with the shift and the sign of `unit`.
    #[inline(always)]
    pub(super) fn add(&mut self, column: u8, unit: Operand, term: Operand) {
        let ((term, home), prime, p) = (self.stored(term), self.prime, u16::from(self.prime));
        let Operand { shift, negated, .. } = term.times(p - unit.shift, unit.negated, p);
        let (shift, scratch) = (shift as u8, home.column.unwrap_or_default());
        match home.held {
            Some(from) => self.ops.push(op::HeldAdd { prime, column, from, negated, shift }),
            None => self.ops.push(op::HeldAddScratch { prime, column, scratch, negated, shift }),
        }
    }

    pub(super) fn sum_and_divide(&mut self, value: u32, terms: &[Operand], stride: Option<u16>) {
        let (column, sum) = self.sum(terms, false);
        self.divide(value, column, sum, stride);
    }

    /// Makes a value of a sum in a held column, over any 1 - S^-stride.
    #[inline(always)]
    pub(super) fn divide(&mut self, value: u32, column: u8, sum: Operand, stride: Option<u16>) {
        let (prime, inverse) = (self.prime, self.ops.inverse);
        let scratch = stride.filter(|_| self.count == 1).map(|_| self.ops.new_column());
        if let Some(stride) = stride {
            self.ops.push(op::HeldDivide { prime, column, stride: stride as u8, scratch, inverse });
        }
        let Operand { shift, negated, .. } = sum;
        self.settle(value, Home { held: Some(column), column: scratch, shift, negated });
    }

    pub(super) fn write(&mut self, slot: Slot, terms: &[Operand]) {
        let (mut column, sum) = match terms.first().map(|&term| self.stored(term)) {
            Some((only, Home { held: Some(held), .. })) if terms.len() == 1 && !only.negated => {
                self.release(terms);
                (held, only)
            }
            _ => self.sum(terms, true),
        };
        let (prime, adds, shard) = (self.prime, self.ops.setting.accumulates, self.ops.shard(slot));
        if adds && column != 0 {
            let from = core::mem::replace(&mut column, self.vacate(0));
            self.ops.push(op::HeldCopy { prime, column, from });
        }
        self.vacate_from(if adds { 1 } else { self.count });
        if sum.negated {
            self.ops.push(op::HeldNegate { prime, column });
        }
        self.ops.push(op::HeldWrite { prime, column, shard, adds, shift: sum.shift as u8 });
    }
}
