//! Lowers steps to a prime's own kernels, keeping the latest columns in registers.

use alloc::{vec, vec::Vec};

use ring_gen::Action::{Add, Clear, Copy, Divide, Keep, Negate, Read, Write};
use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use super::shared;

use crate::ops::{Ops, Setting, Word};
use crate::select::{Method, Sweeps};
use crate::slot::Slot;
use crate::steps::{Action, Operand, POWERS, Steps};

/// How many steps ahead to look when choosing what leaves the registers, or the sign of a quotient.
const HORIZON: usize = 8;

/// A value is ±S^shift times what a held column has, or a scratch column, or both.
#[derive(Clone, Copy, Default)]
struct Home {
    held: Option<u8>,
    column: Option<u32>,
    shift: u16,
    negated: bool,
}

struct Lowering<'a> {
    ops: Ops,
    steps: &'a Steps,
    p: u16,
    homes: Vec<Home>,
    /// The value in each held column, of which only `count` exist.
    held: [Option<u32>; 3],
    count: u8,
}

pub(super) fn lower(setting: Setting, steps: &Steps, method: impl Fn(&Action) -> Method) -> Ops {
    let Setting { kernels, prime, .. } = setting;
    let target = kernels.target();
    let mut this = Lowering {
        ops: Ops::new(setting, PACKET, target.spilled_rows(prime), steps.list.len()),
        steps,
        p: prime as u16,
        homes: vec![Home::default(); steps.values()],
        held: [None; 3],
        count: target.held_columns(prime) as u8,
    };
    for (number, step) in steps.list.iter().enumerate() {
        this.ops.step = number;
        let terms = steps.terms(step);
        match &step.action {
            Action::Read(slot) => {
                let held = this.vacant();
                this.act(held, Read, [this.ops.shard(*slot)]);
                this.settle(step.value, Home { held: Some(held), ..Home::default() });
            }
            Action::Sum { stride } => this.divide(step.value, terms, *stride),
            Action::Multiply(factors) => this.multiply(step.value, terms[0], factors),
            Action::Write(slot) => this.write(*slot, terms),
            Action::PowerSums { positions, sums } => match method(&step.action) {
                Method::Sweeps(sweeps) => this.sweep(step.value, positions, sums, sweeps),
                Method::Sums { powers } => this.sums(step.value, positions, &sums[..powers.into()]),
                _ => unreachable!("the builder has checked that there is a method"),
            },
            Action::Neighbours { .. } => unreachable!("a cascade takes the general method"),
        }
        terms.iter().for_each(|term| this.drop_if_done(term.value));
    }
    this.ops
}

impl Lowering<'_> {
    #[inline(always)]
    fn act<const N: usize>(&mut self, column: u8, action: ring_gen::Action, words: [Word; N]) {
        self.ops.push(Kernel::Held { prime: self.p as u8, column, action }, words);
    }

    /// An action on another value, wherever that is.
    #[inline(always)]
    fn act_on(&mut self, held: u8, value: u32, action: impl Fn(Option<u8>) -> ring_gen::Action) {
        match self.homes[value as usize] {
            Home { held: None, column: Some(column), .. } => {
                self.act(held, action(None), [Word::column(column)])
            }
            home => self.act(held, action(home.held), []),
        }
    }

    fn settle(&mut self, value: u32, home: Home) {
        self.homes[value as usize] = home;
        home.held.into_iter().for_each(|held| self.held[usize::from(held)] = Some(value));
        self.drop_if_done(value);
    }

    fn drop_if_done(&mut self, value: u32) {
        if !self.steps.outlives(value, self.ops.step) {
            let home = &mut self.homes[value as usize];
            home.held.take().into_iter().for_each(|held| self.held[usize::from(held)] = None);
            home.column.take().into_iter().for_each(|column| self.ops.free(column));
        }
    }

    /// Makes sure that the scratch has a value.
    fn keep(&mut self, value: u32) -> u32 {
        let Home { held, column, .. } = self.homes[value as usize];
        column.unwrap_or_else(|| {
            let column = self.ops.new_column();
            self.act(held.unwrap_or_default(), Keep, [Word::column(column)]);
            self.homes[value as usize].column = Some(column);
            column
        })
    }

    fn vacate(&mut self, held: u8) {
        if let Some(value) = self.held[usize::from(held)].take() {
            self.keep(value);
            self.homes[value as usize].held = None;
        }
    }

    /// The uses of a value in the next few steps.
    fn uses(&self, value: u32) -> impl Iterator<Item = (usize, &Action, Operand)> {
        let ahead = self.steps.list[self.ops.step..].iter().take(HORIZON).enumerate();
        ahead.filter_map(move |(wait, step)| {
            self.steps
                .terms(step)
                .iter()
                .find(|term| term.value == value)
                .map(|&term| (wait, &step.action, term))
        })
    }

    fn free(&self) -> Option<u8> {
        (0..self.count).find(|&held| self.held[usize::from(held)].is_none())
    }

    /// A free held column, or else the one whose value is needed last, emptied.
    fn vacant(&mut self) -> u8 {
        let wait = |held: &u8| {
            self.held[usize::from(*held)]
                .and_then(|value| self.uses(value).next())
                .map_or(HORIZON, |next| next.0)
        };
        let held = self.free().or_else(|| (0..self.count).max_by_key(wait)).unwrap_or_default();
        self.vacate(held);
        held
    }

    /// The term as a multiple of what its value's home has.
    #[inline]
    fn stored(&self, term: Operand) -> Operand {
        let home = &self.homes[term.value as usize];
        term.times(home.shift, home.negated, self.p)
    }

    /// Adds up terms in a held column that no value has. It starts from one of them, whose shift and
    /// sign the sum keeps.
    fn sum(&mut self, terms: &[Operand], wants_positive: bool) -> (u8, Operand) {
        let is_done = |term: &Operand| !self.steps.outlives(term.value, self.ops.step);
        if let [a, b] = *terms
            && a.value == b.value
            && a.negated != b.negated
            && is_done(&a)
            && self.homes[a.value as usize].held == Some(0)
        {
            let (first, shift) =
                (self.stored(a), b.times(self.p - a.shift, false, self.p).shift as u8);
            (self.held[0], self.homes[a.value as usize].held) = (None, None);
            self.act(0, Add { from: Some(0), negated: true, shift }, []);
            return (0, first);
        }
        let has_room = self.free().is_some();
        let can_overwrite = |term: &Operand| {
            is_done(term) && terms.iter().filter(|other| other.value == term.value).count() == 1
        };
        let cost = |term: &Operand| {
            let home = self.homes[term.value as usize];
            let start = match home.held {
                Some(_) if can_overwrite(term) => 0,
                Some(_) if has_room => 2,
                Some(_) => 1 + usize::from(home.column.is_none()),
                None => {
                    if has_room {
                        1
                    } else {
                        3
                    }
                }
            };
            start + 2 * usize::from(wants_positive && self.stored(*term).negated)
        };
        let Some((skipped, term)) = terms.iter().enumerate().min_by_key(|(_, term)| cost(term))
        else {
            let held = self.vacant();
            self.act(held, Clear, []);
            return (held, Operand::default());
        };
        let held = match self.homes[term.value as usize].held {
            Some(held) if can_overwrite(term) => {
                (self.held[usize::from(held)], self.homes[term.value as usize].held) = (None, None);
                held
            }
            Some(held) if !has_room => {
                self.vacate(held);
                held
            }
            _ => {
                let held = self.vacant();
                self.act_on(held, term.value, |from| Copy { from });
                held
            }
        };
        let first = self.stored(*term);
        for (_, &term) in terms.iter().enumerate().filter(|&(n, _)| n != skipped) {
            let Operand { value, shift, negated } =
                self.stored(term).times(self.p - first.shift, first.negated, self.p);
            self.act_on(held, value, |from| Add { from, negated, shift: shift as u8 });
        }
        (held, first)
    }

    fn divide(&mut self, value: u32, terms: &[Operand], stride: Option<u16>) {
        let ((held, mut sum), mut column) = (self.sum(terms, false), None);
        if let Some(mut stride) = stride {
            // The opposite stride gives the opposite sign for free, which spares an output its negation.
            let write = self.uses(value).find(|(_, action, _)| matches!(action, Action::Write(_)));
            if write.is_some_and(|(.., term)| term.negated != sum.negated) {
                (sum, stride) = (sum.times(stride, true, self.p), self.p - stride);
            }
            self.act(held, Divide { stride: stride as u8 }, []);
            if self.count == 1 {
                // The terms are done with, so the quotient can take the place of one.
                terms.iter().for_each(|term| self.drop_if_done(term.value));
                let copy = *column.insert(self.ops.new_column());
                self.ops.extend([Word::column(copy)]);
            }
            self.ops.extend([self.ops.inverse]);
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
        let (held, sum) = as_it_is.unwrap_or_else(|| self.sum(terms, true));
        if sum.negated {
            self.act(held, Negate, []);
        }
        self.act(held, Write { shift: sum.shift as u8 }, [self.ops.shard(slot)]);
    }

    fn vacate_all(&mut self) {
        (0..self.count).for_each(|held| self.vacate(held));
    }

    fn multiply(&mut self, value: u32, term: Operand, factors: &[u64]) {
        self.vacate_all();
        let (from, to, term) = (self.keep(term.value), self.ops.new_column(), self.stored(term));
        self.act(0, Clear, []);
        self.act(0, Keep, [Word::column(to)]);
        shared::multiply(&mut self.ops, to, from, factors);
        self.settle(
            value,
            Home { held: None, column: Some(to), shift: term.shift, negated: term.negated },
        );
    }

    fn sweep(
        &mut self,
        value: u32,
        positions: &[Slot],
        sums: &[Option<Slot>; POWERS],
        sweeps: Sweeps,
    ) {
        self.vacate_all();
        let first = shared::sweep(&mut self.ops, positions, sweeps);
        for i in 0..u32::from(sweeps.powers) {
            let column = first + i * self.ops.column_bytes();
            if let Some(less) = sums[i as usize].filter(|&less| less != Slot::Zeros) {
                self.ops.push(
                    Kernel::Deduct { prime: self.p as u8 },
                    [Word::column(column), self.ops.shard(less)],
                );
            }
            self.settle(value + i, Home { column: Some(column), ..Home::default() });
        }
    }

    /// The kernel takes the inputs from what each sum is to lose, which gives its negative.
    fn sums(&mut self, value: u32, positions: &[Slot], sums: &[Option<Slot>]) {
        self.vacate_all();
        let copies = self.ops.kernels.target().copies_inputs(self.p.into());
        let spoilt = if copies { positions.len() as u32 } else { 0 };
        let (powers, spare) = (sums.len() as u8, self.ops.new_columns(spoilt as usize));
        self.ops.push(Kernel::Sums { prime: self.p as u8, powers }, []);
        self.ops.extend(copies.then_some(Word::column(spare)));
        shared::name_shards(&mut self.ops, sums.iter().map(|less| less.unwrap_or(Slot::Zeros)));
        let mut homes = [Home { negated: true, ..Home::default() }; POWERS];
        for (i, home) in (0..powers).zip(&mut homes) {
            home.held = i.checked_sub(powers.saturating_sub(self.count));
            home.column = home.held.is_none().then(|| self.ops.new_column());
            self.ops.extend(home.column.map(Word::column));
        }
        for input in shared::inputs_from(positions, 0).take(self.p.into()) {
            self.ops.extend([if input == Slot::Zeros {
                Word::plain(0)
            } else {
                self.ops.shard(input)
            }]);
        }
        (0..spoilt).for_each(|n| self.ops.free(spare + n * self.ops.column_bytes()));
        (value..).zip(&homes[..sums.len()]).for_each(|(value, &home)| self.settle(value, home));
    }
}
