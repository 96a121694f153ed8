//! Lowers steps to a prime's own kernels, keeping the latest columns in registers.

use smallvec::{SmallVec, smallvec};

use super::ops::Ops;
use super::shared;
use crate::kernels::op::{self, Column, Position, Shard};
use crate::select::{HeldSums, Sweeps};
use crate::steps::{Life, Operand, Operation, POWERS, Slot, Steps};

/// How many steps ahead to look when choosing what leaves the registers.
const HORIZON: usize = 8;

/// A value is ±S^shift times what a held column has, or a scratch column, or both.
#[derive(Clone, Copy, Default)]
struct Home {
    held: Option<u8>,
    column: Option<Column>,
    shift: u16,
    negated: bool,
}

/// Its numbers are whole words, which the CPU forwards from a store to a load without waiting.
struct Lowering<'a> {
    ops: &'a mut Ops,
    steps: &'a Steps,
    p: u32,
    homes: &'a mut [Home],
    lives: &'a [Life],
    /// The value in each held column, of which only `count` exist.
    held: [u32; 3],
    /// A bit for each of those that has none.
    free: u32,
    count: u32,
}

pub(super) fn lower(ops: &mut Ops, steps: &Steps) {
    let (setting, mut homes): (_, SmallVec<[_; 32]>) =
        (ops.setting, smallvec![Home::default(); steps.values()]);
    let (p, count) =
        (setting.prime as u32, setting.kernels.target().held_columns(setting.prime) as u32);
    let (homes, lives, free) = (&mut homes[..], &steps.lives[..], (1 << count) - 1);
    let mut this = Lowering { ops, steps, p, homes, lives, held: [0; 3], free, count };
    for (number, step) in steps.list.iter().enumerate() {
        this.ops.step = number;
        let terms = steps.terms(step);
        match step.operation {
            Operation::Read(slot, less) => this.read(step.value, slot, less),
            Operation::Sum { stride } => this.divide(step.value, terms, stride),
            Operation::Multiply { factors } => {
                this.multiply(step.value, terms[0], factors.of(&steps.factors))
            }
            Operation::Write(slot) => this.write(slot, terms),
            Operation::PowerSums { positions, sums } => {
                let (positions, sums) = (positions.of(&steps.slots), sums.of(&steps.sums));
                match setting.held_sums(steps, positions.len(), sums.len()) {
                    HeldSums::Sweeps(sweeps) => this.sweep(step.value, positions, sums, sweeps),
                    HeldSums::Together { powers } => this.sums(step.value, positions, sums, powers),
                }
            }
            Operation::Neighbours { .. } => unreachable!("a cascade takes the general method"),
        }
        terms.iter().for_each(|term| this.drop_if_done(term.value));
    }
}

impl Lowering<'_> {
    #[inline(always)]
    fn p(&self) -> u16 {
        self.p as u16
    }

    #[inline(always)]
    fn prime(&self) -> u8 {
        self.p as u8
    }

    /// Sets a held column to a value, wherever that is.
    fn copy(&mut self, column: u8, value: u32) {
        let (prime, home) = (self.prime(), self.homes[value as usize]);
        match home.held {
            Some(from) => self.ops.push(op::HeldCopy { prime, column, from }),
            None => self.ops.push(op::HeldFetch {
                prime,
                column,
                scratch: home.column.unwrap_or_default(),
            }),
        }
    }

    /// Adds a multiple of what a value's home has to a held column.
    #[inline(always)]
    fn add(&mut self, column: u8, Operand { value, shift, negated }: Operand) {
        let (prime, shift, home) = (self.prime(), shift as u8, self.homes[value as usize]);
        let scratch = home.column.unwrap_or_default();
        match home.held {
            Some(from) => self.ops.push(op::HeldAdd { prime, column, from, negated, shift }),
            None => self.ops.push(op::HeldAddScratch { prime, column, scratch, negated, shift }),
        }
    }

    fn read(&mut self, value: u32, slot: Slot, less: Slot) {
        // Only column 0 has the kernels of an update.
        let column = if less == Slot::Zeros { self.vacant() } else { self.vacate(0) };
        let (shard, less) = (self.ops.shard(slot), self.ops.shard_unless_zeros(less));
        self.ops.push(op::HeldRead { prime: self.prime(), column, shard, less });
        self.settle(value, Home { held: Some(column), ..Home::default() });
    }

    #[inline(always)]
    fn settle(&mut self, value: u32, home: Home) {
        self.homes[value as usize] = home;
        if let Some(held) = home.held {
            (self.held[usize::from(held)], self.free) = (value, self.free & !(1 << held));
        }
        self.drop_if_done(value);
    }

    /// Whether no later step uses the value.
    #[inline(always)]
    fn is_done(&self, value: u32) -> bool {
        self.lives[value as usize].last_use as usize <= self.ops.step
    }

    /// Frees the held column that a value has, if any, and leaves what is in it.
    #[inline(always)]
    fn disown(&mut self, value: u32) {
        self.free |= self.homes[value as usize].held.take().map_or(0, |held| 1 << held);
    }

    #[inline(always)]
    fn drop_if_done(&mut self, value: u32) {
        if self.is_done(value) {
            self.disown(value);
            if let Some(column) = self.homes[value as usize].column.take() {
                self.ops.free(column);
            }
        }
    }

    /// Makes sure that the scratch has a value.
    fn keep(&mut self, value: u32) -> Column {
        let Home { held, column, .. } = self.homes[value as usize];
        column.unwrap_or_else(|| {
            let column = self.ops.new_column();
            self.ops.push(op::HeldKeep {
                prime: self.prime(),
                column: held.unwrap_or_default(),
                scratch: column,
            });
            self.homes[value as usize].column = Some(column);
            column
        })
    }

    #[inline]
    fn vacate(&mut self, held: u8) -> u8 {
        if self.free >> held & 1 == 0 {
            let value = self.held[usize::from(held)];
            self.keep(value);
            self.disown(value);
        }
        held
    }

    /// A free held column, or else the one whose value is needed last, emptied.
    #[inline]
    fn vacant(&mut self) -> u8 {
        if self.free != 0 {
            return self.free.trailing_zeros() as u8;
        }
        let mut left = (1u32 << self.count) - 1;
        let ahead = self.steps.list[self.ops.step..].iter().take(HORIZON);
        for term in ahead.flat_map(|step| self.steps.terms(step)) {
            if left.is_power_of_two() {
                break;
            }
            left &= !self.homes[term.value as usize].held.map_or(0, |held| 1 << held);
        }
        self.vacate(left.ilog2() as u8)
    }

    /// The term as a multiple of what its value's home has.
    #[inline(always)]
    fn stored(&self, term: Operand) -> Operand {
        let home = &self.homes[term.value as usize];
        term.times(home.shift, home.negated, self.p())
    }

    /// Adds up terms in a held column that no value has. It starts from one of them, whose shift and
    /// sign the sum keeps.
    fn sum(&mut self, terms: &[Operand], wants_positive: bool) -> (u8, Operand) {
        if let [a, b] = *terms
            && a.value == b.value
            && a.negated != b.negated
            && self.is_done(a.value)
            && self.homes[a.value as usize].held == Some(0)
        {
            let (first, shift) =
                (self.stored(a), b.times(self.p() - a.shift, false, self.p()).shift as u8);
            self.disown(a.value);
            self.ops.push(op::HeldAdd {
                prime: self.prime(),
                column: 0,
                from: 0,
                negated: true,
                shift,
            });
            return (0, first);
        }
        // The cost of starting from each term is in the high bits, so the least is the first of the best.
        let (has_room, mut best) = (self.free != 0, usize::MAX);
        for (n, term) in terms.iter().enumerate() {
            let home = &self.homes[term.value as usize];
            let is_alone = || terms.iter().filter(|other| other.value == term.value).count() == 1;
            let start = match home.held {
                Some(_) if self.is_done(term.value) && is_alone() => 0,
                Some(_) if has_room => 2,
                Some(_) => 1 + usize::from(home.column.is_none()),
                None => 1 + 2 * usize::from(!has_room),
            };
            let cost = start + 2 * usize::from(wants_positive && term.negated != home.negated);
            best = best.min((cost << (usize::BITS - 4)) | n << 1 | usize::from(start > 0));
            if cost == 0 {
                break;
            }
        }
        let (skipped, can_overwrite) = (best << 4 >> 5, best & 1 == 0);
        let Some(&term) = terms.get(skipped) else {
            let held = self.vacant();
            self.ops.push(op::HeldClear { prime: self.prime(), column: held });
            return (held, Operand::default());
        };
        let held = match self.homes[term.value as usize].held {
            Some(held) if can_overwrite => {
                self.disown(term.value);
                held
            }
            Some(held) if !has_room => self.vacate(held),
            _ => {
                let held = self.vacant();
                self.copy(held, term.value);
                held
            }
        };
        let first = self.stored(term);
        for (n, &term) in terms.iter().enumerate() {
            if n != skipped {
                self.add(
                    held,
                    self.stored(term).times(self.p() - first.shift, first.negated, self.p()),
                );
            }
        }
        (held, first)
    }

    fn divide(&mut self, value: u32, terms: &[Operand], stride: Option<u16>) {
        let ((held, mut sum), mut column) = (self.sum(terms, false), None);
        if let Some(mut stride) = stride {
            // The opposite stride gives the opposite sign for free, which spares an output its negation.
            if self.lives[value as usize].is_written_negated == Some(!sum.negated) {
                (sum, stride) = (sum.times(stride, true, self.p()), self.p() - stride);
            }
            if self.count == 1 {
                // The terms are done with, so the quotient can take the place of one.
                terms.iter().for_each(|term| self.drop_if_done(term.value));
                column = Some(self.ops.new_column());
            }
            let (prime, stride, inverse) = (self.prime(), stride as u8, self.ops.inverse);
            self.ops.push(op::HeldDivide { prime, column: held, stride, scratch: column, inverse });
        }
        self.settle(
            value,
            Home { held: Some(held), column, shift: sum.shift, negated: sum.negated },
        );
    }

    fn write(&mut self, slot: Slot, terms: &[Operand]) {
        let as_it_is = match *terms {
            [only] if !self.stored(only).negated => {
                self.homes[only.value as usize].held.zip(Some(self.stored(only)))
            }
            _ => None,
        };
        let (mut column, sum) = as_it_is.unwrap_or_else(|| self.sum(terms, true));
        let (prime, adds) = (self.prime(), self.ops.setting.accumulates);
        if adds && column != 0 {
            let from = core::mem::replace(&mut column, self.vacate(0));
            self.ops.push(op::HeldCopy { prime, column, from });
        }
        (1..self.count as u8).filter(|_| adds).for_each(|other| _ = self.vacate(other));
        if sum.negated {
            self.ops.push(op::HeldNegate { prime, column });
        }
        let shard = self.ops.shard(slot);
        self.ops.push(op::HeldWrite { prime, column, shard, adds, shift: sum.shift as u8 });
    }

    fn vacate_all(&mut self) {
        (0..self.count as u8).for_each(|held| _ = self.vacate(held));
    }

    fn multiply(&mut self, value: u32, term: Operand, factors: &[u64]) {
        self.vacate_all();
        let (from, to, term) = (self.keep(term.value), self.ops.new_column(), self.stored(term));
        self.ops.push(op::HeldClear { prime: self.prime(), column: 0 });
        self.ops.push(op::HeldKeep { prime: self.prime(), column: 0, scratch: to });
        shared::multiply(self.ops, to, from, factors);
        self.settle(
            value,
            Home { held: None, column: Some(to), shift: term.shift, negated: term.negated },
        );
    }

    fn sweep(&mut self, value: u32, positions: &[Slot], sums: &[Option<Slot>], sweeps: Sweeps) {
        self.vacate_all();
        let first = shared::sweep(self.ops, positions, sweeps);
        for i in 0..usize::from(sweeps.powers) {
            let (column, less) = (self.ops.nth_column(first, i), sums.get(i).copied().flatten());
            if let Some(shard) = less.and_then(|less| self.ops.shard_unless_zeros(less)) {
                self.ops.push(op::Deduct { prime: self.prime(), column, shard });
            }
            self.settle(value + i as u32, Home { column: Some(column), ..Home::default() });
        }
    }

    /// The kernel takes the inputs from what each sum is to lose, which gives its negative.
    fn sums(&mut self, value: u32, inputs: &[Slot], sums: &[Option<Slot>], powers: u8) {
        /// The largest prime that has this kernel.
        const MAX_POSITIONS: usize = 13;
        self.vacate_all();
        let (mut starts, mut kept) = ([Shard::default(); POWERS], [Column::default(); POWERS]);
        let mut homes = [Home { negated: true, ..Home::default() }; POWERS];
        let kept_count = powers.saturating_sub(self.count as u8);
        for (i, home) in (0..powers).zip(&mut homes) {
            let n = usize::from(i);
            starts[n] = self.ops.shard(sums.get(n).copied().flatten().unwrap_or(Slot::Zeros));
            home.held = i.checked_sub(kept_count);
            home.column = home.held.is_none().then(|| self.ops.new_column());
            kept[n] = home.column.unwrap_or_default();
        }
        let mut positions = [Position::default(); MAX_POSITIONS];
        for (position, &input) in positions.iter_mut().zip(inputs) {
            position.0 = self.ops.shard_unless_zeros(input).map_or(0, |shard| shard.0);
        }
        let (starts, kept) = (&starts[..powers.into()], &kept[..kept_count.into()]);
        self.ops.push(op::Sums { starts, kept, positions: &positions[..self.p as usize] });
        (value..).zip(&homes[..powers.into()]).for_each(|(value, &home)| self.settle(value, home));
    }
}
