//! The last few rows of something, in registers, for loops that need it at a small shift.

use crate::code::{Code, Place, Term};

/// The latest row is first. `None` is a row that is zero, or that nothing needs.
#[derive(Clone)]
pub(super) struct Delay(Vec<Option<Place>>);

impl Delay {
    pub(super) fn new(rows: impl IntoIterator<Item = Option<Place>>) -> Self {
        Self(rows.into_iter().collect())
    }

    /// The row of so many steps ago.
    pub(super) fn back(&self, steps: usize, now: Option<Place>) -> Option<Place> {
        steps.checked_sub(1).map_or(now, |n| self.0[n])
    }

    /// [`push`](Self::push) for a sum, which it makes in the register where it is to wait.
    pub(super) fn push_sum(
        &mut self,
        code: &mut Code,
        terms: &[Term],
        is_in_loop: bool,
    ) -> Option<Place> {
        let kept = self.0.first().copied().flatten().filter(|_| is_in_loop);
        let to = (!terms.is_empty()).then(|| kept.unwrap_or_else(|| code.temporary()));
        self.push(code, to.filter(|_| !is_in_loop), is_in_loop);
        to.inspect(|&to| code.sum(to, terms))
    }

    /// Ends a step. Inside a loop the rows must move, and outside it they are only renamed.
    pub(super) fn push(&mut self, code: &mut Code, now: Option<Place>, is_in_loop: bool) {
        let mut moved = self.0.clone();
        moved.insert(0, now);
        moved.pop();
        if !is_in_loop {
            return self.0 = moved;
        }
        for (to, from) in self.0.iter().zip(moved).rev() {
            to.iter().zip(from).for_each(|(&to, from)| code.copy(to, from));
        }
    }
}
