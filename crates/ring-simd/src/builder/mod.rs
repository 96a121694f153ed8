//! Turns arithmetic on registers into ops on scratch columns.
//!
//! Shifts and signs cost nothing here: a register remembers them, and whoever reads it applies them.

mod cascade;
mod chains;
mod orders;
mod passes;
mod power_sums;
mod solver;

use alloc::vec::Vec;
use core::ops::Neg;

use ring_core::Layout;

pub use power_sums::{Destination, PowerSum};

use self::chains::Recorder;
use self::orders::Orders;
use crate::buffers::MAX_BUFFERS;
use crate::executor::{Columns, Steps};
use crate::kernels::rows::{Operand, Product, RowOp};
use crate::kernels::{Kernels, PACKET, Slot, field, flat};
use crate::op::Op;
use crate::program::{Body, Program};
use crate::{Backend, Error};

/// Far more scratch than any code needs, and small enough for every offset to fit a `u32`.
const MAX_STRIDE: u32 = 1 << 26;

/// A variable of one [`Builder`] that holds a column. It is zero until assigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(usize);

impl Register {
    /// Whatever the register holds when the term is used.
    pub fn term(self) -> Term {
        Term { register: self, shift: 0, negated: false }
    }
}

/// ±Sⁿ times a register, where S moves row t + 1 to row t.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    register: Register,
    shift: u64,
    negated: bool,
}

impl Term {
    /// Sⁿ times the term.
    #[must_use]
    pub fn shifted(self, n: u32) -> Self {
        Self { shift: self.shift.wrapping_add(n.into()), ..self }
    }
}

impl Neg for Term {
    type Output = Self;

    fn neg(self) -> Self {
        Self { negated: !self.negated, ..self }
    }
}

/// ±S^shift times a scratch column.
#[derive(Clone, Copy, Debug)]
struct Value {
    operand: Operand,
    negated: bool,
}

impl Value {
    fn plain(column: u32) -> Self {
        Self { operand: Operand { column, ..Operand::default() }, negated: false }
    }
}

/// Records a [`Program`]. A faulty step is reported by [`finish`](Self::finish).
#[derive(Debug)]
pub struct Builder {
    layout: Layout,
    kernels: Option<&'static Kernels>,
    accumulate: bool,
    inputs: usize,
    outputs: usize,
    ops: Vec<Op>,
    registers: Vec<Option<Value>>,
    row_bytes: u32,
    orders: Orders,
    /// Takes the place of the row kernels, for the primes that have a chain kernel.
    recorder: Option<Recorder>,
    /// The size of all of a tile's columns.
    stride: u32,
    free_columns: Vec<u32>,
    /// The terms of the step in hand.
    values: Vec<Value>,
    last_bytes: Option<field::Matrix>,
    error: Option<Error>,
}

impl Builder {
    /// A program that overwrites its outputs. Fails if this CPU lacks the back end.
    pub fn new(backend: Backend, layout: Layout) -> Result<Self, Error> {
        let kernels = backend.kernels(layout.lane())?;
        let runner = kernels.and_then(|kernels| (kernels.chain)(layout.prime()));
        let row_kernels = kernels.filter(|_| runner.is_none());
        let row_bytes = row_kernels.map_or(PACKET, |kernels| kernels.row_bytes) as u32;
        Ok(Self {
            layout,
            kernels,
            row_bytes,
            accumulate: false,
            inputs: 0,
            outputs: 0,
            ops: Vec::with_capacity(if runner.is_some() { 4 } else { 20 }),
            registers: Vec::with_capacity(16),
            orders: Orders::new(layout.prime(), row_bytes),
            recorder: runner.map(Recorder::new),
            stride: 0,
            free_columns: Vec::new(),
            values: Vec::with_capacity(10),
            last_bytes: None,
            error: None,
        })
    }

    /// A program that adds its results to what its outputs hold.
    pub fn accumulating(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self { accumulate: true, ..Self::new(backend, layout)? })
    }

    /// Whether the result of a step stays in the CPU's registers. If so, the next step is quicker when
    /// it has that result as a term, unshifted, and a long sum is quicker than several short ones.
    pub fn holds_results(&self) -> bool {
        self.recorder.is_some()
    }

    /// A new register, holding zero.
    pub fn register(&mut self) -> Register {
        self.registers.push(None);
        Register(self.registers.len() - 1)
    }

    /// A new register, holding an input.
    pub fn load(&mut self, input: usize) -> Register {
        let (register, target) = (self.register(), self.new_column());
        let slot = self.input(input);
        match &mut self.recorder {
            Some(recorder) => recorder.load(&mut self.ops, slot, target),
            None => self.ops.push(Op::Load(RowOp { slot, target, ..RowOp::default() })),
        }
        self.set(register, Some(Value::plain(target)));
        register
    }

    /// Sets a register to zero, which frees its share of the cache.
    pub fn clear(&mut self, register: Register) {
        self.set(register, None);
    }

    /// `register` = the sum of `terms`.
    pub fn assign(&mut self, register: Register, terms: &[Term]) {
        let value = self.chained(register, terms, None);
        let value = value.unwrap_or_else(|| self.assign_by_passes(register, terms));
        self.set(register, Some(value));
    }

    /// `register` = the sum of `terms`, divided by Sᵃ - Sᵇ.
    pub fn divide(&mut self, register: Register, terms: &[Term], a: u32, b: u32) {
        let p = self.prime();
        let (a, b) = (a % p, b % p);
        if a == b {
            self.error = Some(Error::DivisionByZero);
            return;
        }
        let stride = self.wrap(a + p - b);
        let value = self.chained(register, terms, Some(stride));
        let mut value = value.unwrap_or_else(|| self.divide_by_passes(register, terms, stride));
        // Sᵃ - Sᵇ is Sᵃ times the kernels' divisor.
        value.operand.shift = self.wrap(u32::from(value.operand.shift) + p - a);
        self.set(register, Some(value));
    }

    /// A sum or its quotient, for `register`, if the prime has a chain kernel.
    fn chained(
        &mut self,
        register: Register,
        terms: &[Term],
        stride: Option<u16>,
    ) -> Option<Value> {
        self.recorder.as_ref()?;
        self.resolve(terms);
        let target = self.get(register).map_or_else(|| self.new_column(), |old| old.operand.column);
        Some(self.recorder.as_mut()?.assign(target, &self.values, stride))
    }

    /// Multiplies a register by Σₙ `factors[n]` · Sⁿ, for p factors. This is the one slow step: it
    /// takes p lane products for each lane.
    pub fn multiply(&mut self, register: Register, factors: &[u64]) {
        let expected = self.layout.prime();
        if factors.len() != expected {
            self.error = Some(Error::CoefficientCount { expected, actual: factors.len() });
            return;
        }
        self.remove_bias(register);
        let Some(value) = self.get(register) else { return };
        let source = value.operand.column;
        // The shifts of a column sum to zero, so the last factor can be taken from all the others.
        let last = factors[expected - 1];
        let factors: Vec<u64> =
            factors[..expected - 1].iter().map(|factor| factor.wrapping_sub(last)).collect();
        let target = self.new_column();
        if let Some(recorder) = &mut self.recorder {
            recorder.multiply(source, target, &factors);
        } else {
            self.orders.table(1);
            self.ops.push(Op::Multiply(Product { source, target, factors }));
        }
        let operand = Operand { column: target, ..value.operand };
        self.set(register, Some(Value { operand, ..value }));
    }

    /// Writes the sum of `terms` to an output.
    pub fn store(&mut self, output: usize, terms: &[Term]) {
        let slot = self.output(output);
        if self.recorder.is_none() {
            return self.store_by_passes(slot, terms);
        }
        self.resolve(terms);
        if let Some(recorder) = &mut self.recorder {
            recorder.store(&mut self.ops, slot, &self.values, self.accumulate);
        }
    }

    /// Gives the GF(2⁸) matrix for the bytes after the last whole column: a row for each output,
    /// with an entry for each input. Without one, the program takes only whole columns.
    pub fn last_bytes(&mut self, matrix: Vec<u8>) {
        self.last_bytes = Some(field::Matrix(matrix));
    }

    /// The program of the recorded steps. It takes buffers up to the highest index used.
    pub fn finish(mut self) -> Result<Program, Error> {
        let (mut ops, column_bytes) = (core::mem::take(&mut self.ops), self.column_bytes());
        if let Some(recorder) = &mut self.recorder {
            recorder.flush(&mut ops);
            chains::drop_unread(&mut ops, (self.stride / column_bytes) as usize, column_bytes);
        }
        let tile = self.row_bytes as usize / PACKET;
        let unit = self.recorder.as_ref().map_or(tile, |recorder| recorder.runner.blocks);
        let columns =
            Columns { prime: self.layout.prime(), stride: self.stride as usize, tile, unit };
        let steps = Steps::new(columns, ops, self.orders.take());
        self.program(Body::Steps(steps))
    }

    /// In place of any recorded steps, the program with one output: minus the first `subtracted`
    /// inputs, plus the next `added`. It runs at the speed of the memory.
    pub fn finish_as_sum(mut self, subtracted: usize, added: usize) -> Result<Program, Error> {
        (self.inputs, self.outputs) = (subtracted.saturating_add(added), 1);
        if self.inputs > MAX_BUFFERS {
            return Err(Error::BufferIndex { index: self.inputs - 1 });
        }
        self.program(Body::Flat(flat::Sum { subtracted }))
    }

    fn program(self, body: Body) -> Result<Program, Error> {
        let Self { layout, kernels, inputs, outputs, accumulate, last_bytes, error, .. } = self;
        if let Some(error) = error {
            return Err(error);
        }
        if let Some(matrix) =
            last_bytes.as_ref().filter(|matrix| matrix.0.len() != inputs * outputs)
        {
            return Err(Error::CoefficientCount {
                expected: inputs * outputs,
                actual: matrix.0.len(),
            });
        }
        Ok(Program { layout, kernels, inputs, outputs, accumulate, body, last_bytes })
    }

    fn prime(&self) -> u32 {
        self.layout.prime() as u32
    }

    /// A shift below 2p, modulo p.
    fn wrap(&self, shift: u32) -> u16 {
        shift.min(shift.wrapping_sub(self.prime())) as u16
    }

    fn input(&mut self, index: usize) -> Slot {
        let index = self.buffer(index);
        self.inputs = self.inputs.max(usize::from(index) + 1);
        Slot::input(index)
    }

    fn input_or_zeros(&mut self, input: Option<usize>) -> Slot {
        input.map_or(Slot::ZEROS, |input| self.input(input))
    }

    fn output(&mut self, index: usize) -> Slot {
        let index = self.buffer(index);
        self.outputs = self.outputs.max(usize::from(index) + 1);
        Slot::output(index)
    }

    fn buffer(&mut self, index: usize) -> u8 {
        u8::try_from(index).unwrap_or_else(|_| {
            self.error = Some(Error::BufferIndex { index });
            0
        })
    }

    /// Only the row kernels need a bias row.
    fn column_bytes(&self) -> u32 {
        (self.prime() + u32::from(self.recorder.is_none())) * self.row_bytes
    }

    /// Appends an op that is not part of a chain.
    fn push_after_chain(&mut self, op: Op) {
        if let Some(recorder) = &mut self.recorder {
            recorder.flush(&mut self.ops);
        }
        self.ops.push(op);
    }

    fn new_column(&mut self) -> u32 {
        self.free_columns.pop().unwrap_or_else(|| {
            let column = self.stride;
            match column.checked_add(self.column_bytes()) {
                Some(stride) if stride <= MAX_STRIDE => self.stride = stride,
                _ => self.error = Some(Error::TooManyRegisters),
            }
            column
        })
    }

    fn get(&self, register: Register) -> Option<Value> {
        self.registers.get(register.0).copied().flatten()
    }

    /// Each column belongs to one register, and is freed when that takes another value.
    fn set(&mut self, register: Register, value: Option<Value>) {
        if register.0 >= self.registers.len() {
            self.registers.resize(register.0 + 1, None);
        }
        let old = core::mem::replace(&mut self.registers[register.0], value);
        let column = |value: Option<Value>| value.map(|value| value.operand.column);
        if column(old) != column(value) {
            self.free_columns.extend(column(old));
        }
    }

    /// Looks up the terms that are not zero.
    fn resolve(&mut self, terms: &[Term]) {
        self.values.clear();
        for term in terms {
            if let Some(mut value) = self.get(term.register) {
                let shift = (term.shift % u64::from(self.prime())) as u32;
                value.operand.shift = self.wrap(u32::from(value.operand.shift) + shift);
                value.negated ^= term.negated;
                self.values.push(value);
            }
        }
    }
}
