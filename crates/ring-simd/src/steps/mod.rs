//! What a program computes. Each step makes new values, which never change.

mod description;
mod slot;

use alloc::vec::Vec;
use core::ops::Range;

use smallvec::{SmallVec, smallvec};

pub use self::description::Description;
pub(crate) use self::slot::{Counts, MAX_BUFFERS, Signature, Slot};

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

    #[inline(always)]
    pub(crate) fn is_just(self, value: u32) -> bool {
        (self.value, self.shift, self.negated) == (value, 0, false)
    }

    /// Times ±S^shift, for a shift of at most p.
    #[inline(always)]
    pub(crate) fn times(self, shift: u16, negated: bool, p: u16) -> Self {
        let shift = self.shift + shift;
        Self { shift: shift.min(shift.wrapping_sub(p)), negated: self.negated ^ negated, ..self }
    }
}

/// Dividing by Sᵃ - Sᵇ is dividing by 1 - S^-stride, and then a shift. This gives the two.
#[inline(always)]
pub(crate) fn stride_and_shift(a: u16, b: u16, p: u16) -> (u16, u16) {
    (if a > b { a - b } else { a + p - b }, p - a)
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
    /// Its value i is Σⱼ S^(i·j) positionⱼ less `sums[i]`, if that is given.
    PowerSums { positions: Span, sums: Span },
    /// Its values are the xₘ of Σₘ S^(i·nodeₘ) xₘ + termᵢ = 0. There are two or more.
    Solve { nodes: Span },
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
            Self::PowerSums { sums, .. } => sums.len() as u32,
            Self::Solve { nodes } => nodes.len() as u32,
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

#[derive(Clone, Debug, Default)]
pub(crate) struct Steps {
    pub(crate) list: SmallVec<[Step; 8]>,
    /// Those of each step in turn, and then those of the step that is being recorded.
    pub(crate) terms: SmallVec<[Operand; 16]>,
    pub(crate) slots: SmallVec<[Slot; 32]>,
    pub(crate) sums: SmallVec<[Option<Slot>; 8]>,
    pub(crate) nodes: SmallVec<[u16; 16]>,
    pub(crate) factors: Vec<u64>,
    /// For each value. Valid after [`finish`](Self::finish).
    pub(crate) is_used: SmallVec<[bool; 32]>,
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
        self.is_used = smallvec![false; self.values()];
        let (used, mut has_unused) = (&mut self.is_used[..], false);
        let is_used = |step: &Step, used: &[bool]| match step.operation.values() as usize {
            0 => true,
            1 => used[step.value as usize],
            count => used[step.value as usize..][..count].iter().any(|&it| it),
        };
        for step in self.list.iter().rev() {
            if is_used(step, used) {
                for term in
                    self.terms[step.terms.0 as usize..step.terms.1 as usize].iter_mut().rev()
                {
                    term.is_last = !core::mem::replace(&mut used[term.value as usize], true);
                }
            } else {
                has_unused = true;
            }
        }
        if has_unused {
            self.list.retain(|step| is_used(step, used));
        }
    }

    pub(crate) fn values(&self) -> usize {
        self.values as usize
    }

    /// About how many divisions its solves take.
    pub(crate) fn divisions(&self) -> usize {
        self.nodes.len().pow(2) / 2
    }

    #[inline(always)]
    pub(crate) fn terms(&self, step: &Step) -> &[Operand] {
        step.terms.of(&self.terms)
    }

    /// The positions and the sums of the first step, if it has such.
    #[inline(always)]
    pub(crate) fn first_sums(&self) -> Option<(&[Slot], &[Option<Slot>])> {
        let Operation::PowerSums { positions, sums } = self.list.first()?.operation else {
            return None;
        };
        Some((positions.of(&self.slots), sums.of(&self.sums)))
    }

    /// At least the memory that it takes in a box.
    pub(crate) fn bytes(&self) -> usize {
        let Self { list, terms, slots, sums, nodes, factors, is_used, .. } = self;
        let lists = list.capacity() * size_of::<Step>() + terms.capacity() * size_of::<Operand>();
        let others = size_of_val(&**slots) + size_of_val(&**sums) + size_of_val(&**factors);
        size_of::<Self>() + lists + 2 * (others + size_of_val(&**nodes) + size_of_val(&**is_used))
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
