//! What a program computes. Each step makes new values, which never change.

mod description;
mod slot;

use alloc::vec::Vec;
use core::ops::Range;

use smallvec::{SmallVec, smallvec};

pub use self::description::Description;
pub(crate) use self::slot::{Counts, MAX_BUFFERS, Signature, Slot};

/// The most power sums of one kernel.
pub(crate) const POWERS: usize = 4;

/// ±S^shift times a value, with the shift below p.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Operand {
    pub(crate) value: u32,
    pub(crate) shift: u16,
    pub(crate) negated: bool,
    /// Whether no later term has the value. Valid after [`Steps::finish`].
    pub(crate) is_last: bool,
}

impl Operand {
    #[inline(always)]
    pub(crate) fn plain(value: u32) -> Self {
        Self { value, ..Self::default() }
    }

    /// Times ±S^shift, for a shift of at most p.
    #[inline(always)]
    pub(crate) fn times(self, shift: u16, negated: bool, p: u16) -> Self {
        let shift = self.shift + shift;
        Self { shift: shift.min(shift.wrapping_sub(p)), negated: self.negated ^ negated, ..self }
    }
}

/// Reduces shifts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prime {
    pub(crate) p: u16,
    /// 2³² / p, rounded up, which spares most shifts a division.
    reciprocal: u32,
}

impl Prime {
    #[inline(always)]
    pub(crate) fn new(p: usize) -> Self {
        Self { p: p as u16, reciprocal: u32::MAX / p as u32 + 1 }
    }

    #[inline(always)]
    pub(crate) fn reduced(self, shift: u64) -> u16 {
        let (p, fraction) = (u64::from(self.p), self.reciprocal.wrapping_mul(shift as u32));
        (if shift < 1 << 16 { (u64::from(fraction) * p) >> 32 } else { shift % p }) as u16
    }
}

/// Some items of one of the lists in [`Steps`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span(u32, u32);

impl Span {
    #[inline(always)]
    pub(crate) fn new(range: Range<usize>) -> Self {
        Self(range.start as u32, range.end as u32)
    }

    #[inline(always)]
    pub(crate) fn of<T>(self, list: &[T]) -> &[T] {
        &list[self.0 as usize..self.1 as usize]
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        (self.1 - self.0) as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// A buffer, less another unless that is [`Slot::Zeros`].
    Read(Slot, Slot),
    /// The sum of the terms. With a stride, it is divided by 1 - S^-stride.
    Sum { stride: Option<u16> },
    /// The one term times Σₙ factorₙ·Sⁿ, for n below p - 1.
    Multiply { factors: Span },
    /// Writes the sum of the terms, or in an accumulating program adds it. It makes no value.
    Write(Slot),
    /// Makes at least [`POWERS`] values. Value i is Σⱼ S^(i·j) positionⱼ less `sums[i]`, if that is given.
    PowerSums { positions: Span, sums: Span },
    /// Writes the unknown shards that make as many power sums zero. Along the positions, up or down,
    /// the known ones come first.
    Neighbours { known: Span, unknown: Span, ascends: bool },
    /// A whole program, whose one output is the inputs from `subtracted` on, less those before.
    PlainSum { subtracted: u16 },
}

impl Operation {
    #[inline(always)]
    fn values(self) -> u32 {
        match self {
            Self::Write(_) | Self::Neighbours { .. } | Self::PlainSum { .. } => 0,
            Self::PowerSums { sums, .. } => sums.len().max(POWERS) as u32,
            Self::Read(..) | Self::Sum { .. } | Self::Multiply { .. } => 1,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) operation: Operation,
    /// The number of its first value.
    pub(crate) value: u32,
    terms: Span,
}

/// What is done with a value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Life {
    pub(crate) is_used: bool,
    /// Whether the first output that has it as a term subtracts it.
    pub(crate) is_written_negated: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Steps {
    pub(crate) list: Vec<Step>,
    /// Those of each step in turn, and then those of the step that is being recorded.
    pub(crate) terms: Vec<Operand>,
    pub(crate) slots: SmallVec<[Slot; 32]>,
    pub(crate) sums: SmallVec<[Option<Slot>; POWERS]>,
    pub(crate) factors: Vec<u64>,
    /// One for each value. Valid after [`finish`](Self::finish).
    pub(crate) lives: SmallVec<[Life; 32]>,
    /// See [`Builder::mends`](crate::Builder::mends).
    pub(crate) mended: u8,
    values: u32,
}

impl Steps {
    /// Makes a step of the terms that none has yet, and returns its first value.
    #[inline(always)]
    pub(crate) fn push(&mut self, operation: Operation) -> u32 {
        let first = self.list.last().map_or(0, |last| last.terms.1);
        let (value, terms) = (self.values, Span(first, self.terms.len() as u32));
        self.values += operation.values();
        self.list.push(Step { operation, value, terms });
        value
    }

    /// Drops the steps that no output depends on, and finds how long each value lives.
    pub(crate) fn finish(&mut self) {
        self.lives = smallvec![Life::default(); self.values()];
        let (lives, mut has_unused) = (&mut self.lives[..], false);
        let is_used = |step: &Step, lives: &[Life]| match step.operation.values() as usize {
            0 => true,
            1 => lives[step.value as usize].is_used,
            count => lives[step.value as usize..][..count].iter().any(|life| life.is_used),
        };
        for step in self.list.iter().rev() {
            if !is_used(step, lives) {
                has_unused = true;
                continue;
            }
            for term in self.terms[step.terms.0 as usize..step.terms.1 as usize].iter_mut().rev() {
                let life = &mut lives[term.value as usize];
                term.is_last = !core::mem::replace(&mut life.is_used, true);
                if let Operation::Write(_) = step.operation {
                    life.is_written_negated = Some(term.negated);
                }
            }
        }
        if has_unused {
            self.list.retain(|step| is_used(step, lives));
        }
    }

    pub(crate) fn values(&self) -> usize {
        self.values as usize
    }

    #[inline(always)]
    pub(crate) fn terms(&self, step: &Step) -> &[Operand] {
        step.terms.of(&self.terms)
    }

    /// At least the memory that it takes in a box.
    pub(crate) fn bytes(&self) -> usize {
        let Self { list, terms, slots, sums, factors, lives, .. } = self;
        let lists = list.capacity() * size_of::<Step>() + terms.capacity() * size_of::<Operand>();
        let others = size_of_val(&**slots) + size_of_val(&**sums) + size_of_val(&**factors);
        size_of::<Self>() + lists + 2 * (others + size_of_val(&**lives))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unused_steps_go_and_do_not_keep_values_alive() {
        let mut steps = Steps::default();
        let [a, b] = [0, 1]
            .map(|n| Operand::plain(steps.push(Operation::Read(Slot::Input(n), Slot::Zeros))));
        steps.terms.push(a);
        steps.push(Operation::Write(Slot::Output(0)));
        steps.terms.extend([a, b]);
        steps.push(Operation::Sum { stride: None });
        steps.finish();
        assert_eq!((steps.list.len(), steps.terms[0].is_last), (2, true));
    }
}
