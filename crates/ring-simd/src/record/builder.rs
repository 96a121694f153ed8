//! Records arithmetic on registers as steps.
//!
//! Shifts and signs cost nothing here: a register remembers them, and whoever reads it applies them.

use alloc::vec::Vec;

use ring_core::Layout;
use ring_gen::frame::PACKET;
use smallvec::SmallVec;

use super::term::{Register, Term};
use crate::backend::Backend;
use crate::error::Error;
use crate::kernels::Kernels;
use crate::run::{Program, SpareScratch};
use crate::select::{self, Strategy};
use crate::steps::{self, Counts, MAX_BUFFERS, Operand, Operation, Signature, Slot, Span, Steps};

/// Far more scratch than any code needs, and small enough for every offset to fit a `u32`.
const MAX_SCRATCH: usize = 1 << 26;

/// Records a [`Program`]. A faulty step is reported by [`finish`](Self::finish).
#[derive(Debug)]
pub struct Builder {
    pub(super) layout: Layout,
    pub(super) kernels: Option<Kernels>,
    pub(super) accumulates: bool,
    counts: Counts,
    /// A bit for each output that is written.
    written: [u64; MAX_BUFFERS / 64],
    pub(super) steps: Steps,
    pub(super) registers: SmallVec<[Option<Operand>; 16]>,
    /// How many more registers may be other than zero.
    room: isize,
    /// 2³² / p, rounded up, which spares most shifts a division.
    reciprocal: u32,
    last_bytes: Option<Vec<u8>>,
    shared_spare: Option<SpareScratch>,
    pub(super) error: Option<Error>,
}

impl Builder {
    /// A program that overwrites its outputs. Fails if this CPU lacks the back end.
    #[inline(always)]
    pub fn new(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self {
            layout,
            kernels: Kernels::of(backend, layout.lane())?,
            accumulates: false,
            counts: Counts::default(),
            written: [0; _],
            steps: Steps::default(),
            registers: SmallVec::new(),
            room: (MAX_SCRATCH / PACKET / layout.prime()) as isize,
            reciprocal: u32::MAX / layout.prime() as u32 + 1,
            last_bytes: None,
            shared_spare: None,
            error: None,
        })
    }

    /// A program that adds its results to what its outputs hold.
    pub fn accumulating(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self { accumulates: true, ..Self::new(backend, layout)? })
    }

    /// Which steps suit these kernels.
    #[doc(hidden)]
    #[inline]
    pub fn strategy(&self) -> Strategy {
        Strategy { holds: self.holds_results() }
    }

    /// Whether the result of a step stays in the CPU's registers.
    #[doc(hidden)]
    pub fn holds_results(&self) -> bool {
        self.held_results() > 0
    }

    /// How many results stay there at once.
    #[doc(hidden)]
    pub fn held_results(&self) -> usize {
        self.kernels.map_or(0, |it| select::held_columns(it, self.layout.prime()))
    }

    /// Has no effect: one program serves every length.
    #[doc(hidden)]
    pub fn expect_length(&mut self, _: usize) {}

    /// Makes the program small enough to keep by the hundred: it shares its spare scratch, and cannot
    /// describe itself.
    #[doc(hidden)]
    pub fn make_small(&mut self, spare: &SpareScratch) {
        self.shared_spare = Some(spare.clone());
    }

    /// A new register, holding zero.
    #[inline]
    pub fn register(&mut self) -> Register {
        self.registers.push(None);
        Register(self.registers.len() as u32 - 1)
    }

    /// A new register, holding an input.
    pub fn load(&mut self, input: usize) -> Register {
        self.load_difference(input, None)
    }

    /// A new register, holding an input less any other.
    #[doc(hidden)]
    pub fn load_difference(&mut self, input: usize, less: Option<usize>) -> Register {
        let (register, slot, less) = (self.register(), self.input(Some(input)), self.input(less));
        let value = self.push(Operation::Read(slot, less));
        self.set(register, Some(value));
        register
    }

    /// Sets a register to zero.
    pub fn clear(&mut self, register: Register) {
        self.set(register, None);
    }

    /// `register` = the sum of `terms`.
    pub fn assign(&mut self, register: Register, terms: &[Term]) {
        let value = match self.resolve(terms) {
            0 => None,
            1 => self.steps.terms.pop(),
            _ => Some(self.push(Operation::Sum { stride: None })),
        };
        self.set(register, value);
    }

    /// `register` = the sum of `terms`, divided by Sᵃ - Sᵇ.
    pub fn divide(&mut self, register: Register, terms: &[Term], a: u32, b: u32) {
        let (p, a, b) =
            (self.layout.prime() as u16, self.reduced(a.into()), self.reduced(b.into()));
        if a == b {
            return self.error = Some(Error::DivisionByZero);
        }
        let (stride, shift) = steps::stride_and_shift(a, b, p);
        let sum = Operation::Sum { stride: Some(stride) };
        let quotient = (self.resolve(terms) > 0).then(|| self.push(sum));
        self.set(register, quotient.map(|quotient| quotient.times(shift, false, p)));
    }

    /// Multiplies a register by Σₙ `factors[n]` · Sⁿ, for p factors. This is the one slow step: it
    /// takes p lane products for each lane.
    pub fn multiply(&mut self, register: Register, factors: &[u64]) {
        let expected = self.layout.prime();
        let Some((last, others)) = factors.split_last().filter(|_| factors.len() == expected)
        else {
            return self.error = Some(Error::CoefficientCount { expected, actual: factors.len() });
        };
        let start = self.steps.factors.len();
        // The shifts of a column sum to zero, so the last factor can be taken from all the others.
        self.steps.factors.extend(others.iter().map(|factor| factor.wrapping_sub(*last)));
        let factors = Span::new(start..self.steps.factors.len());
        let product = (self.resolve(&[register.term()]) > 0)
            .then(|| self.push(Operation::Multiply { factors }));
        self.set(register, product);
    }

    /// Writes the sum of `terms` to an output.
    pub fn store(&mut self, output: usize, terms: &[Term]) {
        self.resolve(terms);
        self.store_operands(output);
    }

    pub(super) fn store_operands(&mut self, output: usize) {
        let slot = self.output(output);
        self.push(Operation::Write(slot));
    }

    /// Gives the GF(2⁸) matrix for the bytes after the last whole column: a row for each output,
    /// with an entry for each input. Without one, the program takes only whole columns.
    pub fn last_bytes(&mut self, matrix: Vec<u8>) {
        self.last_bytes = Some(matrix);
    }

    /// The program of the recorded steps. It takes buffers up to the highest index used.
    #[inline(always)]
    pub fn finish(mut self) -> Result<Program, Error> {
        self.program()
    }

    /// In place of any recorded steps, the program with one output: minus the first `subtracted`
    /// inputs, plus the next `added`. It runs at the speed of the memory.
    pub fn finish_as_sum(mut self, subtracted: usize, added: usize) -> Result<Program, Error> {
        self.plain_sum(subtracted, added);
        self.program()
    }

    /// The first half of [`finish_as_sum`](Self::finish_as_sum). Nothing more may be recorded.
    #[doc(hidden)]
    pub fn plain_sum(&mut self, subtracted: usize, added: usize) {
        self.counts = Counts { inputs: subtracted.saturating_add(added), outputs: 1 };
        if self.counts.inputs > MAX_BUFFERS {
            self.error = Some(Error::BufferIndex { index: self.counts.inputs - 1 });
        }
        self.steps.list.clear();
        self.steps.terms.clear();
        self.written = [1, 0, 0, 0];
        self.push(Operation::PlainSum { subtracted: subtracted as u16 });
    }

    /// The same as [`finish`](Self::finish), with no move.
    #[doc(hidden)]
    #[inline(never)]
    pub fn program(&mut self) -> Result<Program, Error> {
        let Self { layout, kernels, counts, accumulates, .. } = *self;
        let expected = counts.inputs * counts.outputs;
        let actual = self.last_bytes.as_ref().map_or(expected, Vec::len);
        let miscount = (actual != expected).then_some(Error::CoefficientCount { expected, actual });
        self.error.take().or(miscount).map_or(Ok(()), Err)?;
        self.steps.finish();
        let written: u32 =
            self.written.iter().filter(|&&it| it > 0).map(|it| it.count_ones()).sum();
        let keeps_outputs = accumulates || (written as usize) < counts.outputs;
        let signature = Signature { layout, counts, accumulates, keeps_outputs };
        let (last_bytes, spare) = (self.last_bytes.take(), self.shared_spare.take());
        Ok(Program::new(signature, kernels, &mut self.steps, last_bytes, spare))
    }

    #[inline]
    pub(super) fn input(&mut self, index: Option<usize>) -> Slot {
        let Some(index) = index.map(|index| self.buffer(index)) else { return Slot::Zeros };
        self.counts.inputs = self.counts.inputs.max(usize::from(index) + 1);
        Slot::Input(index)
    }

    pub(super) fn output(&mut self, index: usize) -> Slot {
        let index = self.buffer(index);
        self.counts.outputs = self.counts.outputs.max(usize::from(index) + 1);
        self.written[usize::from(index / 64)] |= 1 << (index % 64);
        Slot::Output(index)
    }

    fn buffer(&mut self, index: usize) -> u8 {
        u8::try_from(index).unwrap_or_else(|_| {
            self.error = Some(Error::BufferIndex { index });
            0
        })
    }

    /// Records a step on the terms that were just resolved.
    #[inline(always)]
    pub(super) fn push(&mut self, operation: Operation) -> Operand {
        Operand::plain(self.steps.push(operation))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, register: Register, value: Option<Operand>) {
        // The register may be another builder's.
        while self.registers.len() <= register.0 as usize {
            self.registers.push(None);
        }
        let old = core::mem::replace(&mut self.registers[register.0 as usize], value);
        self.room += isize::from(old.is_some()) - isize::from(value.is_some());
        if self.room < 0 {
            self.error = Some(Error::TooManyRegisters);
        }
    }

    #[inline(always)]
    pub(super) fn reduced(&self, shift: u64) -> u16 {
        let (p, fraction) =
            (self.layout.prime() as u64, self.reciprocal.wrapping_mul(shift as u32));
        (if shift < 1 << 16 { (u64::from(fraction) * p) >> 32 } else { shift % p }) as u16
    }

    /// Looks up the terms that are not zero for the next step, and counts them.
    #[inline(always)]
    fn resolve(&mut self, terms: &[Term]) -> usize {
        let start = self.steps.terms.len();
        for term in terms {
            if let Some(&Some(value)) = self.registers.get(term.register.0 as usize) {
                let shift = self.reduced(term.shift.wrapping_add(value.shift.into()));
                self.steps.terms.push(Operand {
                    shift,
                    negated: value.negated ^ term.negated,
                    ..value
                });
            }
        }
        self.steps.terms.len() - start
    }
}
