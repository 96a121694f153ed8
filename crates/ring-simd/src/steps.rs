//! What a program computes, whatever the back end. Each step makes new values, which never change.

use alloc::{boxed::Box, vec, vec::Vec};
use core::ops::Range;

use crate::slot::{Outputs, Slot};

/// The powers that one step can sum are those below this.
pub(crate) const POWERS: usize = 4;

/// How many powers there are up to the highest that [`Action::PowerSums`] wants.
pub(crate) fn power_count(sums: &[Option<Slot>; POWERS]) -> u8 {
    sums.iter().rposition(Option::is_some).map_or(0, |last| last as u8 + 1)
}

/// ±S^shift times a value, with the shift below p.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Operand {
    pub(crate) value: u32,
    pub(crate) shift: u16,
    pub(crate) negated: bool,
}

impl Operand {
    pub(crate) fn plain(value: u32) -> Self {
        Self { value, ..Self::default() }
    }

    /// Times ±S^shift, for a shift of at most p.
    #[inline]
    pub(crate) fn times(self, shift: u16, negated: bool, p: u16) -> Self {
        let shift = self.shift + shift;
        Self { shift: shift.min(shift.wrapping_sub(p)), negated: self.negated ^ negated, ..self }
    }
}

#[derive(Debug)]
pub(crate) enum Action {
    Read(Slot),
    /// The sum of the terms. With a stride, it is divided by 1 - S^-stride.
    Sum {
        stride: Option<u16>,
    },
    /// The one term times Σₙ factorₙ·Sⁿ, for n below p - 1.
    Multiply(Box<[u64]>),
    /// Writes the sum of the terms, and makes no value.
    Write(Slot),
    /// Makes [`POWERS`] values. Value i is Σⱼ S^(i·j) positionⱼ less `sums[i]`, if that is given.
    PowerSums {
        positions: Box<[Slot]>,
        sums: [Option<Slot>; POWERS],
    },
    /// Writes the unknown shards that make as many power sums zero. Along the positions, up or down,
    /// the known ones come first.
    Neighbours {
        known: Box<[Slot]>,
        unknown: Box<[Slot]>,
        ascends: bool,
    },
}

#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) action: Action,
    /// The number of its first value.
    pub(crate) value: u32,
    terms: Range<u32>,
}

/// All that a program does to whole columns.
#[derive(Debug)]
pub(crate) enum Work {
    /// Its one output is the inputs from `subtracted` on, less those before.
    Sum {
        subtracted: usize,
    },
    Steps(Steps),
}

#[derive(Debug, Default)]
pub(crate) struct Steps {
    pub(crate) list: Vec<Step>,
    terms: Vec<Operand>,
    /// For each value, the last step that uses it, or 0. Valid after [`finish`](Self::finish).
    last_uses: Vec<u32>,
    values: u32,
}

impl Steps {
    pub(crate) fn reserve(&mut self, steps: usize) {
        self.list.reserve(steps);
        self.terms.reserve(3 * steps);
    }

    /// Returns the step's first value.
    #[inline(always)]
    pub(crate) fn push(&mut self, action: Action, terms: &[Operand]) -> u32 {
        let (value, start) = (self.values, self.terms.len() as u32);
        self.values += Self::count(&action);
        self.terms.extend_from_slice(terms);
        self.list.push(Step { action, value, terms: start..self.terms.len() as u32 });
        value
    }

    fn count(action: &Action) -> u32 {
        match action {
            Action::Write(_) | Action::Neighbours { .. } => 0,
            Action::PowerSums { .. } => POWERS as u32,
            _ => 1,
        }
    }

    /// Drops the steps that no output depends on, and finds how long each value lives.
    pub(crate) fn finish(&mut self) {
        loop {
            self.last_uses = vec![0; self.values()];
            for (number, step) in (0..).zip(&self.list) {
                let terms = &self.terms[step.terms.start as usize..step.terms.end as usize];
                terms.iter().for_each(|term| self.last_uses[term.value as usize] = number);
            }
            if self.list.iter().all(|step| Self::is_used(step, |value| self.last_uses[value] > 0)) {
                return;
            }
            let mut needed = vec![false; self.values()];
            for step in self.list.iter().rev() {
                if Self::is_used(step, |value| needed[value]) {
                    self.terms(step).iter().for_each(|term| needed[term.value as usize] = true);
                }
            }
            self.list.retain(|step| Self::is_used(step, |value| needed[value]));
        }
    }

    fn is_used(step: &Step, is_needed: impl Fn(usize) -> bool) -> bool {
        let count = Self::count(&step.action) as usize;
        count == 0 || (step.value as usize..).take(count).any(is_needed)
    }

    pub(crate) fn values(&self) -> usize {
        self.values as usize
    }

    #[inline]
    pub(crate) fn terms(&self, step: &Step) -> &[Operand] {
        &self.terms[step.terms.start as usize..step.terms.end as usize]
    }

    /// Whether a step after this one uses the value.
    #[inline]
    pub(crate) fn outlives(&self, value: u32, step: usize) -> bool {
        self.last_uses[value as usize] as usize > step
    }

    /// The outputs that are written.
    pub(crate) fn outputs(&self) -> Outputs {
        let mut outputs = Outputs::default();
        for step in &self.list {
            match &step.action {
                Action::Write(slot) => outputs.insert(*slot),
                Action::Neighbours { unknown, .. } => {
                    unknown.iter().for_each(|&slot| outputs.insert(slot))
                }
                _ => {}
            }
        }
        outputs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unused_steps_go_and_do_not_keep_values_alive() {
        let mut steps = Steps::default();
        let [a, b] = [0, 1].map(|n| Operand::plain(steps.push(Action::Read(Slot::Input(n)), &[])));
        steps.push(Action::Write(Slot::Output(0)), &[a]);
        steps.push(Action::Sum { stride: None }, &[a, b]);
        steps.finish();
        assert_eq!(steps.list.len(), 2);
        assert!(steps.outlives(a.value, 0) && !steps.outlives(a.value, 1));
    }
}
