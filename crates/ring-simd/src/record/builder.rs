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
use crate::run::{Program, Recording, SpareScratch};
use crate::select::{self, Strategy};
use crate::steps::{Counts, MAX_BUFFERS, Operand, Operation, Slot, Span, Steps, Work};

/// Far more scratch than any code needs, and small enough for every offset to fit a `u32`.
const MAX_SCRATCH: usize = 1 << 26;

/// Records a [`Program`]. A faulty step is reported by [`finish`](Self::finish).
#[derive(Debug)]
pub struct Builder {
    pub(super) layout: Layout,
    pub(super) kernels: Option<Kernels>,
    pub(super) accumulates: bool,
    counts: Counts,
    pub(super) steps: Steps,
    pub(super) registers: SmallVec<[Option<Operand>; 16]>,
    /// How many registers are not zero.
    live: usize,
    prime: Prime,
    last_bytes: Option<Vec<u8>>,
    shared_spare: Option<SpareScratch>,
    error: Option<Error>,
}

impl Builder {
    /// A program that overwrites its outputs. Fails if this CPU lacks the back end.
    #[inline]
    pub fn new(backend: Backend, layout: Layout) -> Result<Self, Error> {
        Ok(Self {
            layout,
            kernels: Kernels::of(backend, layout.lane())?,
            accumulates: false,
            counts: Counts::default(),
            steps: Steps::default(),
            registers: SmallVec::new(),
            live: 0,
            prime: Prime {
                p: layout.prime() as u16,
                reciprocal: u32::MAX / layout.prime() as u32 + 1,
            },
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
        let held = self.kernels.map_or(0, |it| select::held_columns(it, self.layout.prime()));
        Strategy { held }
    }

    /// Whether the result of a step stays in the CPU's registers.
    #[doc(hidden)]
    pub fn holds_results(&self) -> bool {
        self.held_results() > 0
    }

    /// How many results stay there at once.
    #[doc(hidden)]
    pub fn held_results(&self) -> usize {
        self.strategy().held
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
        if self.registers.is_empty() {
            // Enough for most programs, and nothing for a plain sum.
            self.steps.list.reserve(24);
            self.steps.terms.reserve(72);
        }
        self.registers.push(None);
        Register(self.registers.len() - 1)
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
        let (p, a, b) = (self.prime.p, self.prime.reduced(a.into()), self.prime.reduced(b.into()));
        if a == b {
            return self.error = Some(Error::DivisionByZero);
        }
        let stride = Some(if a > b { a - b } else { a + p - b });
        let quotient = (self.resolve(terms) > 0).then(|| self.push(Operation::Sum { stride }));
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
        self.program(None)
    }

    /// In place of any recorded steps, the program with one output: minus the first `subtracted`
    /// inputs, plus the next `added`. It runs at the speed of the memory.
    pub fn finish_as_sum(mut self, subtracted: usize, added: usize) -> Result<Program, Error> {
        self.counts = Counts { inputs: subtracted.saturating_add(added), outputs: 1 };
        if self.counts.inputs > MAX_BUFFERS {
            return Err(Error::BufferIndex { index: self.counts.inputs - 1 });
        }
        self.program(Some(subtracted))
    }

    /// With a number of `subtracted` inputs, it is a plain sum.
    #[inline(never)]
    fn program(&mut self, subtracted: Option<usize>) -> Result<Program, Error> {
        let Self { layout, kernels, counts, accumulates, .. } = *self;
        let (last_bytes, shared_spare, error) =
            (self.last_bytes.take(), self.shared_spare.take(), self.error.take());
        self.steps.finish();
        let work =
            subtracted.map_or(Work::Steps(&self.steps), |subtracted| Work::Sum { subtracted });
        let expected = counts.inputs * counts.outputs;
        match (error, last_bytes.as_ref().map_or(expected, Vec::len)) {
            (Some(error), _) => Err(error),
            (_, actual) if actual != expected => Err(Error::CoefficientCount { expected, actual }),
            _ => Ok(Program::new(
                Recording { layout, kernels, counts, accumulates, work, last_bytes },
                shared_spare,
            )),
        }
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
        let Some(place) = self.registers.get_mut(register.0) else {
            return self.set_foreign(register, value);
        };
        let old = core::mem::replace(place, value);
        self.live = self.live + usize::from(value.is_some()) - usize::from(old.is_some());
        if self.live * self.layout.prime() * PACKET > MAX_SCRATCH {
            self.error = Some(Error::TooManyRegisters);
        }
    }

    /// The register is another builder's.
    #[cold]
    fn set_foreign(&mut self, register: Register, value: Option<Operand>) {
        self.registers.resize(register.0 + 1, None);
        self.set(register, value);
    }

    /// Looks up the terms that are not zero for the next step, and counts them.
    #[inline(always)]
    fn resolve(&mut self, terms: &[Term]) -> usize {
        let (prime, registers, resolved) = (self.prime, &self.registers[..], &mut self.steps.terms);
        let start = resolved.len();
        resolved.resize(start + terms.len(), Operand::default());
        let (places, mut count) = (&mut resolved[start..], 0);
        for term in terms {
            if let Some(&Some(value)) = registers.get(term.register.0) {
                places[count] = value.times(prime.reduced(term.shift), term.negated, prime.p);
                count += 1;
            }
        }
        resolved.truncate(start + count);
        count
    }
}

#[derive(Clone, Copy, Debug)]
struct Prime {
    p: u16,
    /// 2³² / p, rounded up, which spares most shifts a division.
    reciprocal: u32,
}

impl Prime {
    #[inline(always)]
    fn reduced(self, shift: u64) -> u16 {
        let p = u64::from(self.p);
        match u16::try_from(shift) {
            Ok(shift) => ((u64::from(self.reciprocal.wrapping_mul(shift.into())) * p) >> 32) as u16,
            Err(_) => (shift % p) as u16,
        }
    }
}
