//! Lowers steps to the kernels for any prime, with every column in scratch.

use alloc::{vec, vec::Vec};

use ring_gen::Kernel;

use super::{cascade, shared};
use crate::ops::{Ops, Setting, Word};
use crate::slot::Slot;
use crate::steps::{Action, Operand, POWERS, Steps, power_count};

/// The first row of the scratch, which is zero from the first division on.
const NO_MEAN: u32 = 0;

/// A value is ±S^shift times a scratch column.
#[derive(Clone, Copy, Default)]
struct Home {
    column: u32,
    /// Where the scratch has what the rows are too high by. A division leaves such a mean.
    mean: u32,
    shift: u16,
    negated: bool,
    /// How many terms have yet to read it.
    uses: u32,
}

struct Lowering {
    ops: Ops,
    p: u16,
    /// One for each value, and one for a sum that lasts only within a step.
    homes: Vec<Home>,
    /// `None` until the first division.
    free_means: Option<Vec<u32>>,
}

pub(super) fn lower(setting: Setting, steps: &Steps) -> Ops {
    let Setting { kernels, prime, .. } = setting;
    let ops = Ops::new(setting, kernels.target().vector_bytes(), 1, steps.list.len());
    let homes = vec![Home::default(); steps.values() + 1];
    let mut this = Lowering { ops, p: prime as u16, homes, free_means: None };
    for term in steps.list.iter().flat_map(|step| steps.terms(step)) {
        this.home(term.value).uses += 1;
    }
    for (number, step) in steps.list.iter().enumerate() {
        this.ops.step = number;
        let (value, terms) = (step.value, steps.terms(step));
        match &step.action {
            Action::Read(slot) => this.read(value, *slot, false),
            Action::Sum { stride: None } => this.sum(value, terms),
            Action::Sum { stride: Some(stride) } => this.divide(value, terms, *stride),
            Action::Multiply(factors) => this.multiply(value, terms[0], factors),
            Action::Write(slot) => this.write(*slot, terms),
            Action::PowerSums { positions, sums } => this.slide(value, positions, sums),
            Action::Neighbours { known, unknown, ascends } => {
                cascade::lower(&mut this.ops, known, unknown, *ascends)
            }
        }
    }
    this.ops
}

/// Puts the added terms first, and counts them and the subtracted ones.
#[inline(always)]
fn sort_by_sign(terms: &mut [Operand]) -> (u8, u8) {
    let mut added = 0;
    for n in 0..terms.len() {
        let is_added = !terms[n].negated;
        terms.swap(n, added);
        added += usize::from(is_added);
    }
    (added as u8, (terms.len() - added) as u8)
}

impl Lowering {
    #[inline(always)]
    fn home(&mut self, value: u32) -> &mut Home {
        &mut self.homes[value as usize]
    }

    /// Says that a value is the column, with the shift and the sign of `like`.
    #[inline(always)]
    fn settle(&mut self, value: u32, column: u32, like: Operand) {
        let home = self.home(value);
        (home.column, home.mean) = (column, NO_MEAN);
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
            self.ops
                .push(Kernel::Centre, [self.ops.pairs(), Word::column(column), Word::column(mean)]);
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

    #[inline(always)]
    fn release(&mut self, terms: &[Operand]) {
        for term in terms {
            self.home(term.value).uses -= 1;
            self.free_if_done(term.value);
        }
    }

    /// Gives the last op a column and an order for each of these stored terms.
    #[inline(always)]
    fn name(&mut self, terms: &[Operand], stride: usize, first_row: usize) {
        let order = self.ops.order(stride);
        for term in terms {
            let column = Word::column(self.home(term.value).column);
            self.ops.extend([column, order.at_row(first_row + usize::from(term.shift))]);
        }
    }

    fn read(&mut self, value: u32, slot: Slot, negated: bool) {
        let column = self.ops.new_column();
        shared::read(&mut self.ops, slot, negated, column);
        self.settle(value, column, Operand::default());
    }

    /// Adds up two or more terms, in the column of one of them if that is free to change.
    fn sum(&mut self, value: u32, terms: &[Operand]) {
        terms.iter().for_each(|term| self.centre(term.value));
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
            let (added, subtracted) = sort_by_sign(group);
            self.ops
                .push(Kernel::Combine { added, subtracted }, [self.ops.pairs(), Word::column(to)]);
            if group.len() < 4 {
                self.ops.extend([Word::column(from)]);
            }
            self.name(group, 1, 0);
            self.release(group);
            (from, left) = (to, left - group.len());
        }
        if own.is_none() {
            self.release(&[first]);
        }
        self.settle(value, to, first);
    }

    /// One or two terms with the same sum, which a division or an output adds up for free.
    #[inline(always)]
    fn shortened(&mut self, terms: &[Operand]) -> ([Operand; 2], usize) {
        let only = match *terms {
            [a, b] => return ([a, b], 2),
            [only] => return ([only; 2], 1),
            _ => Operand::plain(self.homes.len() as u32 - 1),
        };
        self.home(only.value).uses = 1;
        match terms {
            [] => self.read(only.value, Slot::Zeros, false),
            _ => self.sum(only.value, terms),
        }
        ([only; 2], 1)
    }

    fn divide(&mut self, value: u32, terms: &[Operand], mut stride: u16) {
        let (pair, count) = self.shortened(terms);
        let mut quotient = self.stored(pair[0], Operand::default());
        let terms = &mut pair.map(|term| self.stored(term, quotient))[..count];
        // Opposite strides differ by a shift and a sign, so half of the orders will do.
        if stride > self.p / 2 {
            (quotient, stride) = (quotient.times(stride, true, self.p), self.p - stride);
        }
        let free = self.free_means.get_or_insert_with(|| {
            self.ops.push(Kernel::Clear, [Word::plain(0), Word::column(NO_MEAN)]);
            Vec::new()
        });
        let (mean, column) =
            (free.pop().unwrap_or_else(|| self.ops.new_rows(1)), self.ops.new_column());
        let ((added, subtracted), order) = (sort_by_sign(terms), self.ops.order(stride.into()));
        self.ops.push(
            Kernel::Divide { added, subtracted },
            [self.ops.pairs(), self.ops.inverse, Word::column(column), order.from(0)],
        );
        self.name(terms, stride.into(), 0);
        for term in &*terms {
            self.ops.extend([Word::column(self.homes[term.value as usize].mean)]);
        }
        self.ops.extend([Word::column(mean)]);
        self.release(terms);
        self.settle(value, column, quotient);
        self.home(value).mean = mean;
    }

    fn multiply(&mut self, value: u32, term: Operand, factors: &[u64]) {
        self.centre(term.value);
        self.read(value, Slot::Zeros, false);
        let [to, from] = [value, term.value].map(|value| self.home(value).column);
        shared::multiply(&mut self.ops, to, from, factors);
        self.settle(value, to, self.stored(term, Operand::default()));
        self.release(&[term]);
    }

    fn write(&mut self, slot: Slot, terms: &[Operand]) {
        let (pair, count) = self.shortened(terms);
        let terms = &mut pair.map(|term| self.stored(term, Operand::default()))[..count];
        terms.iter().for_each(|term| self.centre(term.value));
        let ((added, subtracted), rows) = (sort_by_sign(terms), usize::from(self.p) - 1);
        self.ops.push(
            Kernel::Write { added, subtracted },
            [self.ops.pairs(), self.ops.shard(slot), Word::plain(rows as u64)],
        );
        self.name(terms, rows, rows - 1);
        self.release(terms);
    }

    /// Makes the values from this one on.
    fn slide(&mut self, value: u32, positions: &[Slot], sums: &[Option<Slot>; POWERS]) {
        let (tile, powers) = (self.ops.kernels.target().tile(), power_count(sums));
        let start = |(value, less): (u32, &Option<Slot>)| {
            self.read(value, less.unwrap_or(Slot::Zeros), true);
            self.ops.new_order(self.homes[value as usize].column, 1)
        };
        let orders: Vec<_> = (value..).zip(&sums[..powers.into()]).map(start).collect();
        let (mut first, pairs) = (0, self.ops.pairs().value);
        while let Some(absent) =
            positions.iter().skip(first).position(|&input| input != Slot::Zeros)
        {
            first += absent;
            self.ops.start_run();
            self.ops.push(Kernel::Slide { powers }, [pairs % 3, pairs / 3].map(Word::plain));
            shared::name_shards(&mut self.ops, shared::inputs_from(positions, first).take(tile));
            self.ops.extend([Word::column(0)]);
            self.ops.extend(
                (0..).zip(&orders).map(|(i, order)| order.from(-i * (first + tile - 1) as isize)),
            );
            first += tile;
        }
        self.ops.start_run();
        (value..).take(powers.into()).for_each(|value| self.free_if_done(value));
    }
}
