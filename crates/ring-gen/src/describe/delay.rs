//! The last few rows of something, in registers, for loops that need it at a small shift.

use crate::code::{Code, Place, Term};

/// The latest row is first. `None` is a row that is zero, or that nothing needs.
#[derive(Clone)]
pub(super) struct Delay(Vec<Option<Place>>);

impl Delay {
    pub(super) fn new(rows: impl IntoIterator<Item = Option<Place>>) -> Self {
        Self(rows.into_iter().collect())
    }

    /// The row of so many steps ago, at least one.
    pub(super) fn back(&self, steps: usize) -> Option<Place> {
        self.0[steps - 1]
    }

    pub(super) fn oldest(&self) -> Option<Place> {
        self.0.last().copied().flatten()
    }

    /// Drops the oldest row, and makes a sum in the register where it is to wait.
    ///
    /// In a loop that has `period` steps in each turn, the rows must end each turn in the registers
    /// where they began. Outside one they are only renamed.
    pub(super) fn push(
        &mut self,
        code: &mut Code,
        terms: &[Term],
        period: Option<usize>,
    ) -> Option<Place> {
        let fresh = (!terms.is_empty()).then(|| code.temporary());
        let to = match period.filter(|_| self.oldest().is_some()) {
            None if period.is_some() => fresh,
            None => {
                self.0.insert(0, fresh);
                self.0.pop();
                fresh
            }
            Some(period) if period.is_multiple_of(self.0.len()) => {
                self.0.rotate_right(1);
                self.0[0]
            }
            Some(_) => {
                let rows: Vec<Place> = self.0.iter().flatten().copied().collect();
                rows.array_windows().rev().for_each(|&[from, to]| code.copy(to, from));
                self.0[0]
            }
        };
        to.inspect(|&to| code.sum(to, terms))
    }
}
