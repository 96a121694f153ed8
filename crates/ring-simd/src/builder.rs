//! Records arithmetic on registers as steps.
//!
//! Shifts and signs cost nothing here: a register remembers them, and whoever reads it applies them.

use alloc::vec::Vec;

use ring_core::Layout;
use ring_gen::frame::PACKET;

use crate::backend::Backend;
use crate::error::Error;
use crate::kernels::Kernels;
use crate::program::Program;
use crate::select;
use crate::slot::{Counts, MAX_BUFFERS, Slot};
use crate::steps::{Action, Operand, POWERS, Steps, Work};
use crate::term::{Destination, PowerSum, Register, Term};

/// Far more scratch than any code needs, and small enough for every offset to fit a `u32`.
const MAX_SCRATCH: usize = 1 << 26;
/// Fewer unknowns take so few divisions that power sums are quicker.
const MIN_NEIGHBOURS: usize = 5;

/// Records a [`Program`]. A faulty step is reported by [`finish`](Self::finish).
#[derive(Debug)]
pub struct Builder {
    layout: Layout,
    kernels: Option<Kernels>,
    accumulate: bool,
    counts: Counts,
    steps: Steps,
    registers: Vec<Option<Operand>>,
    /// How many registers are not zero.
    live: usize,
    /// The terms of the step in hand.
    operands: Vec<Operand>,
    last_bytes: Option<Vec<u8>>,
    usual_len: Option<usize>,
    error: Option<Error>,
}

impl Builder {
    /// A program that overwrites its outputs. Fails if this CPU lacks the back end.
    pub fn new(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self {
            layout,
            kernels: Kernels::of(backend, layout.lane())?,
            accumulate: false,
            counts: Counts::default(),
            steps: Steps::default(),
            registers: Vec::new(),
            live: 0,
            operands: Vec::new(),
            last_bytes: None,
            usual_len: None,
            error: None,
        })
    }

    /// A program that adds its results to what its outputs hold.
    pub fn accumulating(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self { accumulate: true, ..Self::new(backend, layout)? })
    }

    /// Whether the result of a step stays in the CPU's registers. If so, the next step is quicker when
    /// it has that result as a term, and a long sum is quicker than several short ones.
    #[doc(hidden)]
    pub fn holds_results(&self) -> bool {
        self.held_results() > 0
    }

    /// How many results stay there at once.
    #[doc(hidden)]
    pub fn held_results(&self) -> usize {
        self.kernels.map_or(0, |kernels| select::held_columns(kernels, self.layout.prime()))
    }

    /// Says that the program will run just once, on buffers of this length. It is then quicker to
    /// finish, and may be slower on other lengths.
    #[doc(hidden)]
    pub fn expect_length(&mut self, len: usize) {
        self.usual_len = Some(len);
    }

    /// A new register, holding zero.
    #[inline]
    pub fn register(&mut self) -> Register {
        if self.registers.is_empty() {
            // Enough for most programs, and nothing for a plain sum.
            self.steps.reserve(24);
            self.operands.reserve(10);
            self.registers.reserve(16);
        }
        self.registers.push(None);
        Register(self.registers.len() - 1)
    }

    /// A new register, holding an input.
    pub fn load(&mut self, input: usize) -> Register {
        let (register, slot) = (self.register(), self.input(Some(input)));
        let value = self.steps.push(Action::Read(slot), &[]);
        self.set(register, Some(Operand::plain(value)));
        register
    }

    /// Sets a register to zero.
    pub fn clear(&mut self, register: Register) {
        self.set(register, None);
    }

    /// `register` = the sum of `terms`.
    pub fn assign(&mut self, register: Register, terms: &[Term]) {
        self.resolve(terms);
        let value = match self.operands[..] {
            [] => None,
            [only] => Some(only),
            _ => Some(self.push(Action::Sum { stride: None })),
        };
        self.set(register, value);
    }

    /// `register` = the sum of `terms`, divided by Sᵃ - Sᵇ.
    pub fn divide(&mut self, register: Register, terms: &[Term], a: u32, b: u32) {
        let p = self.prime();
        let [a, b] = [a, b].map(|shift| (shift % u32::from(p)) as u16);
        if a == b {
            return self.error = Some(Error::DivisionByZero);
        }
        self.resolve(terms);
        let stride = Some(if a > b { a - b } else { a + p - b });
        let quotient = (!self.operands.is_empty()).then(|| self.push(Action::Sum { stride }));
        // Sᵃ - Sᵇ is Sᵃ times the step's divisor.
        self.set(register, quotient.map(|quotient| quotient.times(p - a, false, p)));
    }

    /// Multiplies a register by Σₙ `factors[n]` · Sⁿ, for p factors. This is the one slow step: it
    /// takes p lane products for each lane.
    pub fn multiply(&mut self, register: Register, factors: &[u64]) {
        let expected = self.layout.prime();
        let Some((last, others)) = factors.split_last().filter(|_| factors.len() == expected)
        else {
            return self.error = Some(Error::CoefficientCount { expected, actual: factors.len() });
        };
        self.resolve(&[register.term()]);
        // The shifts of a column sum to zero, so the last factor can be taken from all the others.
        let factors = others.iter().map(|factor| factor.wrapping_sub(*last)).collect();
        let product = (!self.operands.is_empty()).then(|| self.push(Action::Multiply(factors)));
        self.set(register, product);
    }

    /// Writes the sum of `terms` to an output.
    pub fn store(&mut self, output: usize, terms: &[Term]) {
        self.resolve(terms);
        self.store_operands(output);
    }

    fn store_operands(&mut self, output: usize) {
        let slot = self.output(output);
        if self.accumulate {
            self.operands.push(Operand::plain(self.steps.push(Action::Read(slot), &[])));
        }
        self.push(Action::Write(slot));
    }

    /// Computes Σⱼ S^(i·j) inputⱼ for several powers i together. `positions[j]` is the index of
    /// input j, or `None` to leave it out.
    pub fn power_sums(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let used = positions.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let are_few = sums.is_sorted_by(|a, b| a.power < b.power)
            && sums.last().is_some_and(|last| usize::from(last.power) < POWERS);
        let last = sums.last().map_or(0, |last| last.power);
        if !are_few
            || used == 0
            || !self
                .kernels
                .is_none_or(|kernels| select::can_sum(kernels, self.layout.prime(), used, last + 1))
        {
            return self.sum_term_by_term(positions, sums);
        }
        let (positions, mut less) =
            (positions[..used].iter().map(|&input| self.input(input)).collect(), [None; POWERS]);
        sums.iter().for_each(|sum| less[usize::from(sum.power)] = Some(self.input(sum.subtract)));
        let first = self.steps.push(Action::PowerSums { positions, sums: less }, &[]);
        for sum in sums {
            self.deliver(sum.destination, Some(Operand::plain(first + u32::from(sum.power))));
        }
    }

    /// Takes a few inputs at a time through all the sums, so that those inputs stay in the cache.
    fn sum_term_by_term(&mut self, positions: &[Option<usize>], sums: &[PowerSum]) {
        let (p, group_size) = (self.layout.prime(), if self.holds_results() { 16 } else { 4 });
        let present =
            positions.iter().enumerate().filter_map(|(j, input)| Some(((j % p) as u32, (*input)?)));
        let totals: Vec<Register> = sums.iter().map(|_| self.register()).collect();
        let mut terms = Vec::new();
        for group in present.collect::<Vec<_>>().chunks(group_size) {
            let group: Vec<_> = group.iter().map(|&(j, input)| (j, self.load(input))).collect();
            for (sum, &total) in sums.iter().zip(&totals) {
                terms.clear();
                terms.push(total.term());
                terms.extend(
                    group.iter().map(|(j, input)| input.term().shifted(u32::from(sum.power) * j)),
                );
                self.assign(total, &terms);
            }
            group.into_iter().for_each(|(_, input)| self.clear(input));
        }
        for (sum, total) in sums.iter().zip(totals) {
            if let Some(less) = sum.subtract.map(|input| self.load(input)) {
                self.assign(total, &[total.term(), -less.term()]);
                self.clear(less);
            }
            self.deliver(sum.destination, self.registers[total.0]);
            self.clear(total);
        }
    }

    fn deliver(&mut self, destination: Destination, value: Option<Operand>) {
        match destination {
            Destination::Register(register) => self.set(register, value),
            Destination::Output(output) => {
                self.operands.clear();
                self.operands.extend(value);
                self.store_operands(output);
            }
        }
    }

    /// Solves input `sums[i]` = Σⱼ S^(i·j) xⱼ for the xⱼ whose `positions[j]` is `None`, and writes them
    /// to outputs 0, 1, … in order. Each other xⱼ is the input `positions[j]`, and a sum of `None` is zero.
    ///
    /// This is a shortcut for some systems with as many sums as unknowns. For any other it records
    /// nothing and returns false. Which systems it takes depends on the back end and the release.
    #[doc(hidden)]
    #[must_use]
    pub fn store_unknowns(&mut self, positions: &[Option<usize>], sums: &[Option<usize>]) -> bool {
        let (p, all, count) = (self.layout.prime(), positions.len(), sums.len());
        let low = positions.iter().take_while(|input| input.is_some()).count();
        let is_one_run =
            (low..).zip(&positions[low..]).all(|(j, input)| input.is_none() == (j < low + count));
        let fits =
            is_one_run && low + count <= all && all <= p && (MIN_NEIGHBOURS..all).contains(&count);
        if !fits || sums.iter().any(Option::is_some) || self.accumulate || self.kernels.is_none() {
            return false;
        }
        // With known inputs on both sides, the walk goes round through the unused positions.
        let (ascends, known) =
            (low > 0, if low == 0 || low + count == all { all } else { p } - count);
        let position = |n: usize| if ascends { (p + low - known + n) % p } else { all - 1 - n };
        let unknown = (known..known + count).map(|n| self.output(position(n) - low)).collect();
        let known =
            (0..known).map(|n| self.input(positions.get(position(n)).copied().flatten())).collect();
        self.steps.push(Action::Neighbours { known, unknown, ascends }, &[]);
        true
    }

    /// Gives the GF(2⁸) matrix for the bytes after the last whole column: a row for each output,
    /// with an entry for each input. Without one, the program takes only whole columns.
    pub fn last_bytes(&mut self, matrix: Vec<u8>) {
        self.last_bytes = Some(matrix);
    }

    /// The program of the recorded steps. It takes buffers up to the highest index used.
    pub fn finish(mut self) -> Result<Program, Error> {
        let mut steps = core::mem::take(&mut self.steps);
        steps.finish();
        self.program(Work::Steps(steps))
    }

    /// In place of any recorded steps, the program with one output: minus the first `subtracted`
    /// inputs, plus the next `added`. It runs at the speed of the memory.
    pub fn finish_as_sum(mut self, subtracted: usize, added: usize) -> Result<Program, Error> {
        self.counts = Counts { inputs: subtracted.saturating_add(added), outputs: 1 };
        if self.counts.inputs > MAX_BUFFERS {
            return Err(Error::BufferIndex { index: self.counts.inputs - 1 });
        }
        self.program(Work::Sum { subtracted })
    }

    fn program(self, work: Work) -> Result<Program, Error> {
        let Self { layout, kernels, counts, accumulate, last_bytes, usual_len, error, .. } = self;
        let expected = counts.inputs * counts.outputs;
        match (error, last_bytes.as_ref().map_or(expected, Vec::len)) {
            (Some(error), _) => Err(error),
            (_, actual) if actual != expected => Err(Error::CoefficientCount { expected, actual }),
            _ => Ok(Program::new(layout, kernels, counts, accumulate, work, last_bytes, usual_len)),
        }
    }

    fn prime(&self) -> u16 {
        self.layout.prime() as u16
    }

    fn input(&mut self, index: Option<usize>) -> Slot {
        let Some(index) = index.map(|index| self.buffer(index)) else { return Slot::Zeros };
        self.counts.inputs = self.counts.inputs.max(usize::from(index) + 1);
        Slot::Input(index)
    }

    fn output(&mut self, index: usize) -> Slot {
        let index = self.buffer(index);
        self.counts.outputs = self.counts.outputs.max(usize::from(index) + 1);
        Slot::Output(index)
    }

    fn buffer(&mut self, index: usize) -> u8 {
        u8::try_from(index).unwrap_or_else(|_| {
            self.error = Some(Error::BufferIndex { index });
            0
        })
    }

    /// Records a step on the terms in hand.
    fn push(&mut self, action: Action) -> Operand {
        Operand::plain(self.steps.push(action, &self.operands))
    }

    fn set(&mut self, register: Register, value: Option<Operand>) {
        if register.0 >= self.registers.len() {
            self.registers.resize(register.0 + 1, None);
        }
        let old = core::mem::replace(&mut self.registers[register.0], value);
        self.live = self.live + usize::from(value.is_some()) - usize::from(old.is_some());
        if self.live * self.layout.prime() * PACKET > MAX_SCRATCH {
            self.error = Some(Error::TooManyRegisters);
        }
    }

    /// Looks up the terms that are not zero.
    fn resolve(&mut self, terms: &[Term]) {
        let p = self.prime();
        self.operands.clear();
        for term in terms {
            if let Some(&Some(value)) = self.registers.get(term.register.0) {
                self.operands.push(value.times(
                    (term.shift % u64::from(p)) as u16,
                    term.negated,
                    p,
                ));
            }
        }
    }
}
