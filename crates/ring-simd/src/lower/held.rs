//! Lowers steps to a prime's own kernels, keeping the latest columns in registers.

use smallvec::SmallVec;

use super::ops::Ops;
use super::{shared, sums};
use crate::kernels::op::{self, Column, Position, Shard};
use crate::select::{self, HeldSums, Sweeps};
use crate::steps::{Operand, Operation, POWERS, Slot, Steps};

/// How many steps ahead to look when choosing what leaves the registers.
const HORIZON: usize = 8;

/// A value is ±S^shift times what a held column has, or a scratch column, or both.
#[derive(Clone, Copy, Default)]
struct Home {
    column: Option<Column>,
    shift: u16,
    negated: bool,
    held: Option<u8>,
}

struct Lowering<'a, 'b> {
    ops: &'a mut Ops<'b>,
    steps: &'a Steps,
    prime: u8,
    homes: &'a mut [Home],
    /// The value in each held column, of which only `count` exist.
    held: [u32; 4],
    /// A bit for each of those that has none.
    free: u32,
    count: u8,
}

pub(super) fn lower(ops: &mut Ops<'_>, steps: &Steps) {
    let select::Setting { kernels, prime: p, .. } = ops.setting;
    let homes = &mut SmallVec::<[_; 32]>::from_elem(Home::default(), steps.values())[..];
    let count = kernels.target().held_columns(p) as u8;
    let (prime, free) = (p as u8, (1 << count) - 1);
    let mut this = Lowering { ops, steps, prime, homes, held: [0; _], free, count };
    for (number, step) in steps.list.iter().enumerate() {
        this.ops.step = number;
        let (value, terms) = (step.value, steps.terms(step));
        match step.operation {
            Operation::Read(slot, less) => this.read(value, slot, less),
            Operation::Sum { stride } => this.divide(value, terms, stride),
            Operation::Multiply { factors } => {
                this.multiply(value, terms[0], factors.of(&steps.factors))
            }
            Operation::Write(slot) => this.write(slot, terms),
            Operation::PowerSums { positions, sums } => {
                let (positions, sums) = (positions.of(&steps.slots), sums.of(&steps.sums));
                (0..count).for_each(|held| _ = this.vacate(held));
                match select::held_sums(kernels, p, positions.len(), sums.len()).expect("recorded")
                {
                    HeldSums::Sweeps(sweeps) => this.sweep(value, positions, sums, sweeps),
                    HeldSums::Together { powers } => this.sums(value, positions, sums, powers),
                }
            }
            Operation::Neighbours { .. } | Operation::PlainSum { .. } => unreachable!("never held"),
        }
    }
}

impl Lowering<'_, '_> {
    #[inline(always)]
    fn settle(&mut self, value: u32, home: Home) {
        self.homes[value as usize] = home;
        if let Some(held) = home.held {
            (self.held[usize::from(held % 4)], self.free) = (value, self.free & !(1 << held));
        }
    }

    /// The same for a value that nothing may need.
    fn settle_sum(&mut self, value: u32, home: Home) {
        self.settle(value, home);
        if !self.steps.lives[value as usize].is_used {
            self.forget(value);
        }
    }

    /// Frees the held column that a value has, if any, and leaves what is in it.
    #[inline(always)]
    fn disown(&mut self, value: u32) {
        self.free |= self.homes[value as usize].held.take().map_or(0, |held| 1 << held);
    }

    #[inline(always)]
    fn forget(&mut self, value: u32) {
        self.disown(value);
        self.homes[value as usize].column.take().into_iter().for_each(|it| self.ops.free(it));
    }

    #[inline(always)]
    fn release(&mut self, terms: &[Operand]) {
        terms.iter().filter(|term| term.is_last).for_each(|term| self.forget(term.value));
    }

    /// Makes sure that the scratch has a value.
    #[inline(always)]
    fn keep(&mut self, value: u32) -> Column {
        let (prime, home) = (self.prime, &mut self.homes[value as usize]);
        *home.column.get_or_insert_with(|| {
            let (column, scratch) = (home.held.unwrap_or_default(), self.ops.new_column());
            self.ops.push(op::HeldKeep { prime, column, scratch });
            scratch
        })
    }

    fn vacate(&mut self, held: u8) -> u8 {
        if self.free >> held & 1 == 0 {
            let value = self.held[usize::from(held % 4)];
            self.keep(value);
            self.disown(value);
        }
        held
    }

    /// A free held column, or else the one whose value is needed last, emptied.
    #[inline(always)]
    fn vacant(&mut self) -> u8 {
        if self.free != 0 {
            return self.free.trailing_zeros() as u8;
        }
        let mut left = (1u32 << self.count) - 1;
        let ahead = self.steps.list[self.ops.step..].iter().take(HORIZON * usize::from(left > 1));
        for term in ahead.flat_map(|step| self.steps.terms(step)) {
            let others = left & !self.homes[term.value as usize].held.map_or(0, |held| 1 << held);
            left = if others > 0 { others } else { break };
        }
        self.vacate(left.ilog2() as u8)
    }

    /// The term as a multiple of what its value's home has, and that home.
    #[inline(always)]
    fn stored(&self, term: Operand) -> (Operand, Home) {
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
        let (prime, p) = (self.prime, u16::from(self.prime));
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
        let column = match home.held {
            Some(held) if can_overwrite => held,
            Some(held) if self.free == 0 => self.vacate(held),
            _ => {
                let (column, scratch) = (self.vacant(), home.column.unwrap_or_default());
                match home.held {
                    Some(from) => self.ops.push(op::HeldCopy { prime, column, from }),
                    None => self.ops.push(op::HeldFetch { prime, column, scratch }),
                }
                column
            }
        };
        for (_, &term) in terms.iter().enumerate().filter(|&(n, _)| n != skipped) {
            let (term, home) = self.stored(term);
            let Operand { shift, negated, .. } = term.times(p - first.shift, first.negated, p);
            let (shift, scratch) = (shift as u8, home.column.unwrap_or_default());
            match home.held {
                Some(from) => self.ops.push(op::HeldAdd { prime, column, from, negated, shift }),
                None => {
                    self.ops.push(op::HeldAddScratch { prime, column, scratch, negated, shift })
                }
            }
        }
        self.release(terms);
        (column, first)
    }

    fn read(&mut self, value: u32, slot: Slot, less: Slot) {
        // Only column 0 has the kernels of an update.
        let column = if less == Slot::Zeros { self.vacant() } else { self.vacate(0) };
        let (shard, less) = (self.ops.shard(slot), self.ops.shard_unless_zeros(less));
        self.ops.push(op::HeldRead { prime: self.prime, column, shard, less });
        self.settle(value, Home { held: Some(column), ..Home::default() });
    }

    #[inline(always)]
    fn divide(&mut self, value: u32, terms: &[Operand], stride: Option<u16>) {
        let ((column, mut sum), prime) = (self.sum(terms, false), self.prime);
        let scratch = stride.filter(|_| self.count == 1).map(|_| self.ops.new_column());
        if let Some(mut stride) = stride {
            // The opposite stride gives the opposite sign for free, which spares an output its negation.
            if self.steps.lives[value as usize].is_written_negated == Some(!sum.negated) {
                (sum, stride) = (sum.times(stride, true, prime.into()), u16::from(prime) - stride);
            }
            let (stride, inverse) = (stride as u8, self.ops.inverse);
            self.ops.push(op::HeldDivide { prime, column, stride, scratch, inverse });
        }
        let Operand { shift, negated, .. } = sum;
        self.settle(value, Home { held: Some(column), column: scratch, shift, negated });
    }

    #[inline(always)]
    fn write(&mut self, slot: Slot, terms: &[Operand]) {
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
        (1..self.count).filter(|_| adds).for_each(|other| _ = self.vacate(other));
        if sum.negated {
            self.ops.push(op::HeldNegate { prime, column });
        }
        self.ops.push(op::HeldWrite { prime, column, shard, adds, shift: sum.shift as u8 });
    }

    #[inline(never)]
    fn multiply(&mut self, value: u32, term: Operand, factors: &[u64]) {
        (0..self.count).for_each(|held| _ = self.vacate(held));
        let (from, to, prime) = (self.keep(term.value), self.ops.new_column(), self.prime);
        self.ops.push(op::HeldClear { prime, column: 0 });
        self.ops.push(op::HeldKeep { prime, column: 0, scratch: to });
        shared::multiply(self.ops, to, from, factors);
        let Operand { shift, negated, .. } = self.stored(term).0;
        self.settle(value, Home { held: None, column: Some(to), shift, negated });
        self.release(&[term]);
    }

    fn sweep(&mut self, value: u32, positions: &[Slot], sums: &[Option<Slot>], sweeps: Sweeps) {
        let first = sums::sweep(self.ops, positions, sweeps);
        for i in 0..usize::from(sweeps.powers) {
            let (scratch, less) = (self.ops.nth_column(first, i), sums.get(i).copied().flatten());
            let mut home = Home { column: Some(scratch), ..Home::default() };
            if let Some(shard) = less.and_then(|less| self.ops.shard_unless_zeros(less)) {
                let (prime, column) = (self.prime, self.vacate(0));
                self.ops.push(op::HeldDeduct { prime, column, shard, scratch });
                (home.held, home.negated) = (Some(column), true);
            }
            self.settle_sum(value + i as u32, home);
        }
    }

    /// The kernel takes the inputs from what each sum is to lose, which gives its negative.
    fn sums(&mut self, value: u32, inputs: &[Slot], sums: &[Option<Slot>], powers: u8) {
        /// The largest prime that has this kernel.
        const MAX_POSITIONS: usize = 13;
        let (mut starts, mut kept) = ([Shard::default(); POWERS], [Column::default(); POWERS]);
        let kept = &mut kept[..powers.saturating_sub(self.count).into()];
        kept.fill_with(|| self.ops.new_column());
        for (i, start) in starts[..powers.into()].iter_mut().enumerate() {
            *start = self.ops.shard(sums.get(i).copied().flatten().unwrap_or(Slot::Zeros));
            let (column, held) =
                (kept.get(i).copied(), i.checked_sub(kept.len()).map(|it| it as u8));
            self.settle_sum(value + i as u32, Home { column, held, shift: 0, negated: true });
        }
        let mut positions = [Position::default(); MAX_POSITIONS];
        for (position, &input) in positions.iter_mut().zip(inputs) {
            position.0 = self.ops.shard_unless_zeros(input).map_or(0, |shard| shard.0);
        }
        let (starts, positions) = (&starts[..powers.into()], &positions[..self.prime.into()]);
        self.ops.push(op::Sums { starts, kept, positions });
    }
}
