//! Lowers steps to the kernels for any prime, with every column in scratch.

mod solve;

use alloc::vec::Vec;

use smallvec::SmallVec;

use super::ops::Ops;
use super::{cascade, shared, sums, tally};
use crate::kernels::op::{self, Column, Count, Term};
use crate::select::{self, FixedSums};
use crate::steps::{Operand, Operation, Slot, Steps};

/// The first row of the scratch, which is zero from the first division on.
const NO_MEAN: Column = Column(0);

/// A value is ±S^shift times a scratch column.
#[derive(Clone, Copy, Default)]
struct Home {
    column: Column,
    /// Where the scratch has what the rows are too high by. A division leaves such a mean.
    mean: Column,
    shift: u16,
    negated: bool,
    is_wrapped: bool,
    /// Whether a division or an output has it as its only term, and so has room for another.
    is_only_term: bool,
    /// How many terms have yet to read it.
    uses: u32,
    /// If it has no column, the place of its terms among those that wait.
    waiting: Option<u32>,
}

struct Lowering<'a, 'b> {
    ops: &'a mut Ops<'b>,
    p: u16,
    /// One for each value, and later ones for what lasts only within a step.
    homes: Vec<Home>,
    /// The one or two terms of each value that has no column.
    waiting: SmallVec<[(Operand, Option<Operand>); 4]>,
    /// `None` until the first division.
    free_means: Option<Vec<Column>>,
}

pub(super) fn lower(ops: &mut Ops<'_>, steps: &Steps, mut first_sums: Option<FixedSums>) {
    let mut homes = Vec::with_capacity(steps.values() + steps.nodes.len());
    homes.resize(steps.values(), Home::default());
    for step in &steps.list {
        let (terms, operation) = (steps.terms(step), step.operation);
        let has_room =
            matches!(operation, Operation::Write(_) | Operation::Sum { stride: Some(_) });
        for term in terms {
            let home = &mut homes[term.value as usize];
            (home.uses, home.is_only_term) = (home.uses + 1, has_room && terms.len() == 1);
        }
    }
    let (p, waiting) = (ops.setting.prime as u16, SmallVec::new());
    let mut this = Lowering { p, ops, homes, waiting, free_means: None };
    for (number, step) in steps.list.iter().enumerate() {
        this.ops.step = number;
        let (value, terms) = (step.value, steps.terms(step));
        match &step.operation {
            Operation::Read(slot, less) => this.read(value, (*slot, *less), false),
            Operation::Sum { stride: None } => this.sum(value, terms),
            Operation::Sum { stride: Some(stride) } => this.divide(value, terms, *stride),
            Operation::Multiply { factors } => {
                this.multiply(value, terms[0], factors.of(&steps.factors))
            }
            Operation::Write(slot) => this.write(*slot, terms),
            Operation::PowerSums { positions, sums } => this.power_sums(
                value,
                positions.of(&steps.slots),
                sums.of(&steps.sums),
                first_sums.take(),
            ),
            Operation::Neighbours { known, unknown, ascends } => {
                cascade::lower(this.ops, known.of(&steps.slots), unknown.of(&steps.slots), *ascends)
            }
            Operation::Solve { nodes } => this.solve(value, terms, nodes.of(&steps.nodes)),
            Operation::PlainSum { .. } => unreachable!("a plain sum has no columns"),
        }
    }
}

/// Puts the added terms first, and counts them.
#[inline(always)]
fn sort_by_sign(terms: &mut [Operand]) -> usize {
    let mut added = 0;
    for n in 0..terms.len() {
        let is_added = !terms[n].negated;
        terms.swap(n, added);
        added += usize::from(is_added);
    }
    added
}

impl Lowering<'_, '_> {
    #[inline(always)]
    fn home(&mut self, value: u32) -> &mut Home {
        &mut self.homes[value as usize]
    }

    /// Says that a value is the column, with the shift and the sign of `like`.
    #[inline(always)]
    fn settle(&mut self, value: u32, column: Column, like: Operand) {
        let home = self.home(value);
        (home.column, home.mean, home.is_wrapped) = (column, NO_MEAN, false);
        (home.shift, home.negated) = (like.shift, like.negated);
    }

    /// The term as a multiple of its value's column, over the shift and the sign of `unit`.
    #[inline(always)]
    fn stored(&self, term: Operand, unit: Operand) -> Operand {
        let home = &self.homes[term.value as usize];
        term.times(home.shift, home.negated, self.p).times(
            self.p - unit.shift,
            unit.negated,
            self.p,
        )
    }

    /// Makes the rows of a value sum to zero, as all but a division need.
    #[inline(always)]
    fn centre(&mut self, value: u32) {
        let Home { column, mean, .. } = *self.home(value);
        if mean != NO_MEAN {
            self.ops.push(op::Centre { pairs: self.ops.pairs(), column, mean });
            self.free_mean(value);
        }
    }

    #[inline(always)]
    fn free_mean(&mut self, value: u32) {
        let mean = core::mem::take(&mut self.home(value).mean);
        if let Some(free) = self.free_means.as_mut().filter(|_| mean != NO_MEAN) {
            free.push(mean);
        }
    }

    #[inline(always)]
    fn free_if_done(&mut self, value: u32) {
        if let Home { uses: 0, column, .. } = *self.home(value) {
            self.ops.free(column);
            self.free_mean(value);
        }
    }

    fn release(&mut self, terms: &[Operand]) {
        for term in terms {
            self.home(term.value).uses -= 1;
            self.free_if_done(term.value);
        }
    }

    /// A column and an order for each of up to four stored terms.
    #[inline(always)]
    fn named(&mut self, terms: &[Operand], stride: usize) -> [Term; 4] {
        let (order, mut named) = (self.ops.order(stride), [Term::default(); 4]);
        for (place, term) in named.iter_mut().zip(terms) {
            *place = Term(self.homes[term.value as usize].column, order.at_row(term.shift.into()));
        }
        named
    }

    fn read(&mut self, value: u32, slots: (Slot, Slot), negated: bool) {
        let column = self.ops.new_column();
        shared::read(self.ops, slots, negated, column);
        self.settle(value, column, Operand::default());
    }

    /// Adds up two or more terms, in the column of one of them if that is free to change.
    fn sum(&mut self, value: u32, terms: &[Operand]) {
        terms.iter().for_each(|term| self.centre(term.value));
        if select::tallies_terms(terms.len()) {
            return self.tally(value, terms);
        }
        let own = terms.iter().position(|term| self.home(term.value).uses == 1);
        let (before, after) = terms.split_at(own.unwrap_or(0));
        let first = self.stored(after[0], Operand::default());
        let mut from = self.home(first.value).column;
        let to = if own.is_some() { from } else { self.ops.new_column() };
        let (mut others, mut left) = (before.iter().chain(&after[1..]), terms.len() - 1);
        while left > 0 {
            let group = &mut [first; 4][..left.min(if to == from { 4 } else { 3 })];
            group
                .iter_mut()
                .zip(&mut others)
                .for_each(|(place, &term)| *place = self.stored(term, first));
            let (added, named) = (sort_by_sign(group), self.named(group, 1));
            let (added, subtracted) = named[..group.len()].split_at(added);
            let other = (group.len() < 4).then_some(from);
            self.ops.push(op::Combine { pairs: self.ops.pairs(), to, other, added, subtracted });
            self.release(group);
            (from, left) = (to, left - group.len());
        }
        if own.is_none() {
            self.release(&[first]);
        }
        self.settle(value, to, first);
    }

    #[inline(never)]
    fn tally(&mut self, value: u32, terms: &[Operand]) {
        let (first, to) = (self.stored(terms[0], Operand::default()), self.ops.new_column());
        let mut terms = Vec::from_iter(terms.iter().map(|&term| self.stored(term, first)));
        let (added, mut named) = (sort_by_sign(&mut terms), Vec::with_capacity(terms.len()));
        for term in &terms {
            let Home { column, is_wrapped, .. } = &mut self.homes[term.value as usize];
            if !core::mem::replace(is_wrapped, true) {
                tally::wrap(self.ops, *column);
            }
            named.push((term.shift.into(), *column));
        }
        let rows = select::tally(self.ops.setting.kernels, self.p.into()).0;
        tally::sum(self.ops, rows, (to, None), &named, added);
        self.release(&terms);
        self.settle(value, to, first);
    }

    /// One or two terms with the same sum, which a division or an output adds up for free.
    fn shortened(&mut self, terms: &[Operand]) -> ([Operand; 2], usize) {
        let only = match *terms {
            [a, b] => return ([a, b], 2),
            [only] => {
                let Some(place) = self.home(only.value).waiting else { return ([only; 2], 1) };
                let (a, b) = self.waiting[place as usize];
                let times = |term: Operand| term.times(only.shift, only.negated, self.p);
                return ([times(a), times(b.unwrap_or(a))], 1 + usize::from(b.is_some()));
            }
            _ => Operand::plain(self.homes.len() as u32),
        };
        self.homes.push(Home { uses: 1, ..Home::default() });
        match terms {
            [] => self.read(only.value, (Slot::Zeros, Slot::Zeros), false),
            _ => self.sum(only.value, terms),
        }
        ([only; 2], 1)
    }

    fn divide(&mut self, value: u32, terms: &[Operand], mut stride: u16) {
        let (pair, count) = self.shortened(terms);
        let mut quotient = self.stored(pair[0], Operand::default());
        let terms = &mut [self.stored(pair[0], quotient), self.stored(pair[1], quotient)][..count];
        // Opposite strides differ by a shift and a sign, so half of the orders will do.
        if stride > self.p / 2 {
            (quotient, stride) = (quotient.times(stride, true, self.p), self.p - stride);
        }
        let free = self.free_means.get_or_insert_with(|| {
            self.ops.push(op::Clear { pairs: Count(0), to: NO_MEAN });
            Vec::new()
        });
        let (mean, column) =
            (free.pop().unwrap_or_else(|| self.ops.new_row()), self.ops.new_column());
        let (added, named) = (sort_by_sign(terms), self.named(terms, stride.into()));
        let means = [0, count - 1].map(|n| self.homes[terms[n].value as usize].mean);
        let to = Term(column, self.ops.order(stride.into()).from(0));
        self.ops.push(op::Divide {
            pairs: self.ops.pairs(),
            inverse: self.ops.inverse,
            to,
            added: &named[..added],
            subtracted: (added < count).then_some(named[added]),
            means: &means[..count],
            mean,
        });
        self.release(terms);
        self.settle(value, column, quotient);
        self.home(value).mean = mean;
    }

    fn multiply(&mut self, value: u32, term: Operand, factors: &[u64]) {
        self.centre(term.value);
        let to = shared::multiply(self.ops, self.homes[term.value as usize].column, factors);
        self.settle(value, to, self.stored(term, Operand::default()));
        self.release(&[term]);
    }

    fn write(&mut self, slot: Slot, terms: &[Operand]) {
        let (pair, count) = self.shortened(terms);
        let terms = &mut pair.map(|term| self.stored(term, Operand::default()))[..count];
        terms.iter().for_each(|term| self.centre(term.value));
        let added = sort_by_sign(terms);
        let column = |n: usize| (self.homes[terms[n].value as usize].column, terms[n].shift.into());
        shared::write(self.ops, slot, &[0, count - 1].map(column)[..count], added);
        self.release(terms);
    }

    /// Makes the values from this one on.
    fn power_sums(
        &mut self,
        value: u32,
        positions: &[Slot],
        sums: &[Option<Slot>],
        fixed: Option<FixedSums>,
    ) {
        let (columns, is_swept) = sums::columns(self.ops, positions, sums, fixed);
        for (i, less, column) in columns {
            let shard = self.ops.shard_unless_zeros(less).filter(|_| is_swept);
            shard.into_iter().for_each(|shard| {
                self.ops.push(op::Deduct { pairs: self.ops.pairs(), shard, column })
            });
            self.settle(
                value + i as u32,
                column,
                Operand { negated: shard.is_some(), ..Operand::default() },
            );
            self.free_if_done(value + i as u32);
        }
    }
}
