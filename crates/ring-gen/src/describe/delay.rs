//! The last few rows of something, in registers, for loops that need it at a small shift.

use crate::code::{Code, Place};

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
