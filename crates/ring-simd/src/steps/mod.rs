//! What a program computes. Each step makes new values, which never change.

mod description;
mod slot;

use alloc::vec::Vec;
use core::ops::Range;

use smallvec::{SmallVec, smallvec};

pub use self::description::Description;
pub(crate) use self::slot::{BufferSet, Counts, MAX_BUFFERS, Slot};

/// The most power sums of one kernel.
pub(crate) const POWERS: usize = 4;

/// ±S^shift times a value, with the shift below p.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Operand {
    pub(crate) value: u32,
    pub(crate) shift: u16,
    pub(crate) negated: bool,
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

/// Some items of one of the lists in [`Steps`].
#[derive(Clone, Copy, Debug)]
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

#[derive(Clone, Copy, Debug)]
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
}

impl Operation {
    #[inline(always)]
    fn values(self) -> u32 {
        match self {
            Self::Write(_) | Self::Neighbours { .. } => 0,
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

/// All that a program does to whole columns.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Work<S = Steps> {
    /// Its one output is the inputs from `subtracted` on, less those before.
    Sum {
        subtracted: usize,
    },
    Steps(S),
}

/// What is done with a value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Life {
    /// The last step that uses it, or 0.
    pub(crate) last_use: u32,
    /// Whether the first output that has it as a term subtracts it.
    pub(crate) is_written_negated: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Steps {
    pub(crate) list: Vec<Step>,
    /// Those of each step in turn, and then those of the step that is being recorded.
    pub(crate) terms: Vec<Operand>,
    pub(crate) slots: SmallVec<[Slot; 16]>,
    pub(crate) sums: SmallVec<[Option<Slot>; POWERS]>,
    pub(crate) factors: Vec<u64>,
    /// One for each value. Valid after [`finish`](Self::finish).
    pub(crate) lives: SmallVec<[Life; 32]>,
    values: u32,
}

impl Steps {
    /// Where the terms of the next step start.
    #[inline(always)]
    pub(crate) fn used_terms(&self) -> usize {
        self.list.last().map_or(0, |last| last.terms.1 as usize)
    }

    /// Makes a step of the terms that none has yet, and returns its first value.
    #[inline(always)]
    pub(crate) fn push(&mut self, operation: Operation) -> u32 {
        let (value, terms) = (self.values, Span::new(self.used_terms()..self.terms.len()));
        self.values += operation.values();
        self.list.push(Step { operation, value, terms });
        value
    }

    /// Drops the steps that no output depends on, and finds how long each value lives.
    pub(crate) fn finish(&mut self) {
        self.lives = smallvec![Life::default(); self.values()];
        let (lives, mut has_unused) = (&mut self.lives[..], false);
        let is_used = |step: &Step, lives: &[Life]| match step.operation.values() {
            0 => true,
            1 => lives[step.value as usize].last_use > 0,
            count => {
                lives[step.value as usize..][..count as usize].iter().any(|it| it.last_use > 0)
            }
        };
        for (number, step) in self.list.iter().enumerate().rev() {
            if !is_used(step, lives) {
                has_unused = true;
                continue;
            }
            for term in step.terms.of(&self.terms) {
                let life = &mut lives[term.value as usize];
                life.last_use = life.last_use.max(number as u32);
                if let Operation::Write(_) = step.operation {
                    life.is_written_negated = Some(term.negated);
                }
            }
        }
        if has_unused {
            self.list.retain(|step| is_used(step, lives));
            self.finish();
        }
    }

    pub(crate) fn values(&self) -> usize {
        self.values as usize
    }

    #[inline(always)]
    pub(crate) fn terms(&self, step: &Step) -> &[Operand] {
        step.terms.of(&self.terms)
    }

    /// The outputs that are written.
    pub(crate) fn outputs(&self) -> BufferSet {
        let mut outputs = BufferSet::default();
        for step in &self.list {
            if let Operation::Write(slot) = step.operation {
                outputs.insert(slot);
            } else if let Operation::Neighbours { unknown, .. } = step.operation {
                unknown.of(&self.slots).iter().for_each(|&slot| _ = outputs.insert(slot));
            }
        }
        outputs
    }

    /// At least the memory that a clone of it takes in a box.
    pub(crate) fn bytes(&self) -> usize {
        let Self { list, terms, slots, sums, factors, lives, .. } = self;
        let lists = size_of_val(&**list) + size_of_val(&**terms) + size_of_val(&**factors);
        size_of::<Work>()
            + lists
            + 2 * (size_of_val(&**slots) + size_of_val(&**sums) + size_of_val(&**lives))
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
        assert_eq!((steps.list.len(), steps.lives[a.value as usize].last_use), (2, 1));
    }
}
