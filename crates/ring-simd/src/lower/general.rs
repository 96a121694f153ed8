//! Lowers steps to the kernels for any prime, with every column in scratch.

use alloc::{vec, vec::Vec};

use ring_gen::Kernel;

use super::{cascade, shared};

use crate::ops::{Ops, Setting, Word};
use crate::select::{Method, Sweeps};
use crate::slot::Slot;
use crate::steps::{Action, Operand, POWERS, Steps, power_count};

/// The first row of the scratch, which is zero from the first division on.
const NO_MEAN: u32 = 0;

/// ±S^shift times a scratch column.
#[derive(Clone, Copy, Default)]
struct Term {
    column: u32,
    /// Where the scratch has what its rows are too high by. A division leaves such a mean.
    mean: u32,
    shift: u16,
    negated: bool,
    /// Nothing after this step needs the column.
    is_last_use: bool,
}

impl Term {
    fn plain(column: u32) -> Self {
        Self { column, is_last_use: true, ..Self::default() }
    }
}

struct Lowering {
    ops: Ops,
    p: u16,
    /// The terms of the step in hand.
    terms: Vec<Term>,
    /// `None` until the first division.
    free_means: Option<Vec<u32>>,
}

pub(super) fn lower(setting: Setting, steps: &Steps, method: impl Fn(&Action) -> Method) -> Ops {
    let Setting { kernels, prime, .. } = setting;
    let ops = Ops::new(setting, kernels.target().vector_bytes(), 1, steps.list.len());
    let mut this =
        Lowering { ops, p: prime as u16, terms: Vec::with_capacity(10), free_means: None };
    let mut homes = vec![Term::default(); steps.values()];
    for (number, step) in steps.list.iter().enumerate() {
        this.ops.step = number;
        let terms = steps.terms(step);
        let takes_means =
            matches!(step.action, Action::Sum { stride: Some(_) }) && terms.len() <= 2;
        for term in terms {
            let home = &mut homes[term.value as usize];
            if home.mean != NO_MEAN && !takes_means {
                this.ops.push(
                    Kernel::Centre,
                    [this.ops.pairs(), Word::column(home.column), Word::column(home.mean)],
                );
                this.free_mean(core::mem::take(&mut home.mean));
            }
            let Operand { shift, negated, .. } = term.times(home.shift, home.negated, prime as u16);
            this.terms.push(Term {
                shift,
                negated,
                is_last_use: !steps.outlives(term.value, number),
                ..*home
            });
        }
        let homes = &mut homes[step.value as usize..];
        match &step.action {
            Action::Read(slot) => homes[0] = Term::plain(this.read(*slot, false)),
            Action::Sum { stride: None } => homes[0] = this.sum(),
            Action::Sum { stride: Some(stride) } => homes[0] = this.divide(*stride),
            Action::Multiply(factors) => {
                let (from, to) = (this.terms[0], this.read(Slot::Zeros, false));
                shared::multiply(&mut this.ops, to, from.column, factors);
                homes[0] = Term { column: to, ..from };
            }
            Action::Write(slot) => this.write(*slot),
            Action::PowerSums { positions, sums } => {
                let made = match method(&step.action) {
                    Method::Sweeps(sweeps) => this.sweep(positions, sums, sweeps),
                    _ => this.slide(positions, sums),
                };
                for (i, sum) in made.into_iter().enumerate() {
                    homes[i] = sum;
                    if !steps.outlives(step.value + i as u32, number) {
                        this.ops.free(sum.column);
                    }
                }
            }
            Action::Neighbours { known, unknown, ascends } => {
                cascade::lower(&mut this.ops, known, unknown, *ascends)
            }
        }
        this.release(0);
    }
    this.ops
}

/// How many of the terms, which have the added ones first, are of each kind.
fn signs(terms: &[Term]) -> (u8, u8) {
    let added = terms.iter().filter(|term| !term.negated).count() as u8;
    (added, terms.len() as u8 - added)
}

impl Lowering {
    fn read(&mut self, slot: Slot, negated: bool) -> u32 {
        let column = self.ops.new_column();
        shared::read(&mut self.ops, slot, negated, column);
        column
    }

    /// Forgets the terms from this one on, and frees the columns that were only for them.
    fn release(&mut self, first: usize) {
        while self.terms.len() > first
            && let Some(term) = self.terms.pop()
        {
            if term.is_last_use && self.terms.iter().all(|other| other.column != term.column) {
                self.ops.free(term.column);
                self.free_mean(term.mean);
            }
        }
    }

    fn new_mean(&mut self) -> u32 {
        let free = self.free_means.get_or_insert_with(|| {
            self.ops.push(Kernel::Clear, [Word::plain(0), Word::column(NO_MEAN)]);
            Vec::new()
        });
        free.pop().unwrap_or_else(|| self.ops.new_rows(1))
    }

    fn free_mean(&mut self, mean: u32) {
        if let Some(free) = self.free_means.as_mut().filter(|_| mean != NO_MEAN) {
            free.push(mean);
        }
    }

    /// Gives the last op a column and an order for each of these terms.
    fn name(&mut self, terms: core::ops::Range<usize>, stride: usize, first_row: usize) {
        for n in terms {
            let Term { column, shift, .. } = self.terms[n];
            let order = self.ops.order(stride, first_row + usize::from(shift));
            self.ops.extend([Word::column(column), order]);
        }
    }

    /// Takes the shift and the sign of one term out of the others, and puts the added ones first.
    fn factor_out(&mut self, common: Term) {
        for term in &mut self.terms {
            let shift = term.shift + self.p - common.shift;
            (term.shift, term.negated) =
                (shift.min(shift.wrapping_sub(self.p)), term.negated ^ common.negated);
        }
        let mut added = 0;
        for n in 0..self.terms.len() {
            if !self.terms[n].negated {
                self.terms.swap(n, added);
                added += 1;
            }
        }
    }

    /// Adds up two or more terms, in the column of one of them if that is free to change.
    fn sum(&mut self) -> Term {
        let is_own = |term: &Term| {
            term.is_last_use
                && self.terms.iter().filter(|other| other.column == term.column).count() == 1
        };
        let own = self.terms.iter().position(is_own);
        let first = self.terms.swap_remove(own.unwrap_or(0));
        let (to, mut from) =
            (if own.is_some() { first.column } else { self.ops.new_column() }, first.column);
        self.factor_out(first);
        while !self.terms.is_empty() {
            let start = self.terms.len().saturating_sub(if to == from { 4 } else { 3 });
            let (added, subtracted) = signs(&self.terms[start..]);
            self.ops
                .push(Kernel::Combine { added, subtracted }, [self.ops.pairs(), Word::column(to)]);
            self.ops.extend((added + subtracted < 4).then_some(Word::column(from)));
            self.name(start..self.terms.len(), 1, 0);
            self.release(start);
            from = to;
        }
        Term { column: to, is_last_use: true, ..first }
    }

    /// Leaves one or two terms, which a division or an output adds up for free.
    fn shorten(&mut self) {
        let only = match self.terms.len() {
            0 => Term::plain(self.read(Slot::Zeros, false)),
            1 | 2 => return,
            _ => self.sum(),
        };
        self.terms.push(only);
    }

    fn divide(&mut self, mut stride: u16) -> Term {
        self.shorten();
        let (common, column, mean) = (self.terms[0], self.ops.new_column(), self.new_mean());
        self.factor_out(common);
        let mut quotient = Operand { value: 0, shift: common.shift, negated: common.negated };
        // Opposite strides differ by a shift and a sign, so half of the orders will do.
        if stride > self.p / 2 {
            (quotient, stride) = (quotient.times(stride, true, self.p), self.p - stride);
        }
        let ((added, subtracted), order) = (signs(&self.terms), self.ops.order(stride.into(), 0));
        self.ops.push(
            Kernel::Divide { added, subtracted },
            [self.ops.pairs(), self.ops.inverse, Word::column(column), order],
        );
        self.name(0..self.terms.len(), stride.into(), 0);
        self.ops.extend(self.terms.iter().map(|term| term.mean).chain([mean]).map(Word::column));
        Term { column, mean, shift: quotient.shift, negated: quotient.negated, ..common }
    }

    fn write(&mut self, slot: Slot) {
        self.shorten();
        self.factor_out(Term::default());
        let ((added, subtracted), rows) = (signs(&self.terms), usize::from(self.p) - 1);
        self.ops.push(
            Kernel::Write { added, subtracted },
            [self.ops.pairs(), self.ops.shard(slot), Word::plain(rows as u64)],
        );
        self.name(0..self.terms.len(), rows, rows - 1);
    }

    fn sweep(
        &mut self,
        positions: &[Slot],
        sums: &[Option<Slot>; POWERS],
        sweeps: Sweeps,
    ) -> Vec<Term> {
        let first = shared::sweep(&mut self.ops, positions, sweeps);
        let sum = |(i, less): (u32, &Option<Slot>)| {
            let sum = Term::plain(first + i * self.ops.column_bytes());
            let Some(less) = less.filter(|&less| less != Slot::Zeros) else { return sum };
            let less = Term { negated: true, ..Term::plain(self.read(less, false)) };
            self.terms.extend([sum, less]);
            self.sum()
        };
        (0..sweeps.powers.into()).zip(sums).map(sum).collect()
    }

    fn slide(&mut self, positions: &[Slot], sums: &[Option<Slot>; POWERS]) -> Vec<Term> {
        let (tile, powers) = (self.ops.kernels.target().tile(), power_count(sums));
        let columns: Vec<u32> = sums[..powers.into()]
            .iter()
            .map(|less| self.read(less.unwrap_or(Slot::Zeros), true))
            .collect();
        let orders: Vec<_> = columns.iter().map(|&column| self.ops.new_order(column, 1)).collect();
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
        columns.into_iter().map(Term::plain).collect()
    }
}
