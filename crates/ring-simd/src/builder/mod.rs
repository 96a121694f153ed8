//! Turns arithmetic on registers into kernel passes over scratch columns.
//!
//! Shifts and signs cost nothing here: a register remembers them, and whoever reads it applies them.

mod orders;
mod power_sums;

use alloc::vec::Vec;
use core::ops::Neg;

use ring_core::Layout;

pub use power_sums::{Destination, PowerSum};

use self::orders::Orders;
use crate::buffers::MAX_BUFFERS;
use crate::executor::Steps;
use crate::kernels::rows::{MAX_FUSED_TERMS, MAX_TERMS, Operand, Product, RowOp};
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
        let row_bytes = kernels.map_or(PACKET, |kernels| kernels.row_bytes) as u32;
        Ok(Self {
            layout,
            kernels,
            row_bytes,
            accumulate: false,
            inputs: 0,
            outputs: 0,
            ops: Vec::with_capacity(20),
            registers: Vec::with_capacity(12),
            orders: Orders::new(layout.prime(), row_bytes),
            stride: 0,
            free_columns: Vec::new(),
            values: Vec::new(),
            last_bytes: None,
            error: None,
        })
    }

    /// A program that adds its results to what its outputs hold.
    pub fn accumulating(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self { accumulate: true, ..Self::new(backend, layout)? })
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
        self.ops.push(Op::Load(RowOp { slot, target, ..RowOp::default() }));
        self.set(register, Some(Value::plain(target)));
        register
    }

    /// Sets a register to zero, which frees its share of the cache.
    pub fn clear(&mut self, register: Register) {
        self.set(register, None);
    }

    /// `register` = the sum of `terms`.
    pub fn assign(&mut self, register: Register, terms: &[Term]) {
        self.resolve(terms, 1);
        let target = self.target_for(register);
        self.reduce(target, 1);
        if self.values[0].operand.column != target || self.values[0].operand.biased {
            self.combine(target, 1);
        }
        self.set(register, Some(self.values[0]));
    }

    /// `register` = the sum of `terms`, divided by Sᵃ - Sᵇ.
    pub fn divide(&mut self, register: Register, terms: &[Term], a: u32, b: u32) {
        let p = self.prime();
        let (a, b) = (a % p, b % p);
        if a == b {
            self.error = Some(Error::DivisionByZero);
            return;
        }
        self.resolve(terms, MAX_FUSED_TERMS);
        let target = self.target_for(register);
        self.reduce(target, MAX_FUSED_TERMS);
        let head = self.values[0];
        let stride = self.wrap(a + p - b);
        let op = self.row_op(self.values.len(), head.operand.shift, stride);
        self.ops.push(Op::Divide(RowOp { target, ..op }));
        // Sᵃ - Sᵇ is Sᵃ times the kernel's divisor.
        let shift = self.wrap(u32::from(head.operand.shift) + p - a);
        self.set(
            register,
            Some(Value {
                operand: Operand { column: target, shift, biased: true, order: 0 },
                ..head
            }),
        );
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
        let factors =
            factors[..expected - 1].iter().map(|factor| factor.wrapping_sub(last)).collect();
        let target = self.new_column();
        self.orders.table(1);
        self.ops.push(Op::Multiply(Product { source, target, factors }));
        let operand = Operand { column: target, ..value.operand };
        self.set(register, Some(Value { operand, ..value }));
    }

    /// Writes the sum of `terms` to an output.
    pub fn store(&mut self, output: usize, terms: &[Term]) {
        self.resolve(terms, MAX_FUSED_TERMS);
        if !(1..=MAX_FUSED_TERMS).contains(&self.values.len()) {
            let temporary = self.new_column();
            self.reduce(temporary, MAX_FUSED_TERMS);
            self.free_columns.push(temporary);
        }
        if self.values[0].negated {
            self.values.reverse();
        }
        let (negate, accumulate) = (self.values[0].negated, self.accumulate);
        let (slot, op) = (self.output(output), self.row_op(self.values.len(), 0, 1));
        self.ops.push(Op::Store(RowOp { slot, negate, accumulate, ..op }));
    }

    /// Gives the GF(2⁸) matrix for the bytes after the last whole column: a row for each output,
    /// with an entry for each input. Without one, the program takes only whole columns.
    pub fn last_bytes(&mut self, matrix: Vec<u8>) {
        self.last_bytes = Some(field::Matrix(matrix));
    }

    /// The program of the recorded steps. It takes buffers up to the highest index used.
    pub fn finish(mut self) -> Result<Program, Error> {
        let ops = core::mem::take(&mut self.ops);
        let steps = Steps::new(
            self.layout.prime(),
            ops,
            self.orders.take(),
            self.stride as usize,
            self.row_bytes as usize / PACKET,
        );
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

    fn new_column(&mut self) -> u32 {
        self.free_columns.pop().unwrap_or_else(|| {
            let column = self.stride;
            match column.checked_add((self.prime() + 1) * self.row_bytes) {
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

    /// Takes a register's bias into its rows.
    fn remove_bias(&mut self, register: Register) {
        if let Some(value) = self.get(register).filter(|value| value.operand.biased) {
            self.values.clear();
            self.values.push(value);
            self.combine(value.operand.column, 1);
            self.set(register, Some(self.values[0]));
        }
    }

    /// Looks up the terms for a kernel that takes `most` of them. Any more go through combinations,
    /// which ignore biases.
    fn resolve(&mut self, terms: &[Term], most: usize) {
        if terms.len() > most {
            terms.iter().for_each(|term| self.remove_bias(term.register));
        }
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
            self.ops.push(Op::Combine(RowOp { target, ..RowOp::default() }));
            self.values.push(Value::plain(target));
        }
        if self.values.len() > 2 {
            self.values[1..].sort_unstable_by_key(|value| value.negated);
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
        self.ops.push(Op::Combine(RowOp { target, ..op }));
        self.values.drain(1..count);
        self.values[0].operand =
            Operand { column: target, biased: false, ..self.values[0].operand };
    }

    /// The first `count` terms, with S^`common` and the first one's sign taken out, for a walk
    /// of `stride` rows a step.
    fn row_op(&mut self, count: usize, common: u16, stride: u16) -> RowOp {
        let minus = self.values[0].negated != self.values[count - 1].negated;
        let mut op = RowOp { count: count as u8, minus, stride, ..RowOp::default() };
        for (term, value) in op.terms.iter_mut().zip(&self.values[..count]) {
            let shift =
                self.wrap(u32::from(value.operand.shift) + self.prime() - u32::from(common));
            *term = Operand { shift, order: self.orders.find(stride, shift), ..value.operand };
        }
        op
    }
}
