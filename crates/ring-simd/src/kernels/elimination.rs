//! Björck-Pereyra elimination for two to four unknowns, as steps that change columns in place.
//!
//! Column i starts as the unknowns' share of power sum i. Only the last two columns are ever changed
//! by arithmetic, so the others can live in memory.

pub(crate) const MAX_UNKNOWNS: usize = 4;
pub(crate) const MAX_STEPS: usize = 25;
/// A further column, in memory.
pub(crate) const SPARE: usize = MAX_UNKNOWNS;

/// A step names columns by number. The *shift* of an unknown is that of its position.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// The first column loses the second, times the shifts of these unknowns.
    Subtract(usize, usize, &'static [usize]),
    Add(usize, usize, &'static [usize]),
    /// A column is divided by the shift of one unknown less that of a lower one.
    Divide(usize, usize, usize),
    /// The first column becomes the second.
    Copy(usize, usize),
    /// The same, with its rows put in order.
    Align(usize, usize),
    /// An unknown is a column.
    Output(usize, usize),
    /// An unknown is the column of its own number, whose rows are in order, less another.
    OutputLess(usize, usize),
}

pub(crate) const fn steps(unknowns: usize) -> &'static [Step] {
    use Step::*;
    match unknowns {
        2 => &[Subtract(1, 0, &[0]), Divide(1, 1, 0), OutputLess(0, 1), Output(1, 1)],
        3 => &[
            Subtract(2, 1, &[0]),
            Subtract(1, 0, &[0]),
            Subtract(2, 1, &[1]),
            Divide(2, 2, 0),
            Subtract(1, 2, &[]),
            Divide(1, 1, 0),
            Divide(2, 2, 1),
            OutputLess(0, 1),
            Subtract(1, 2, &[]),
            Output(2, 2),
            Output(1, 1),
        ],
        _ => &[
            Subtract(3, 2, &[0]),
            Subtract(2, 1, &[0]),
            Subtract(3, 2, &[1]),
            Subtract(2, 1, &[1]),
            Add(2, 0, &[0, 1]),
            Subtract(3, 2, &[2]),
            Divide(3, 3, 0),
            Subtract(2, 3, &[]),
            // Column 3 stands in for column 1 for a while.
            Copy(SPARE, 3),
            Divide(2, 2, 0),
            Copy(3, 1),
            Subtract(3, 0, &[0]),
            Subtract(3, 2, &[]),
            Divide(3, 1, 0),
            OutputLess(0, 3),
            Align(1, 3),
            Copy(3, SPARE),
            Divide(3, 3, 1),
            Subtract(2, 3, &[]),
            Divide(2, 2, 1),
            OutputLess(1, 2),
            Divide(3, 3, 2),
            Output(3, 3),
            Subtract(2, 3, &[]),
            Output(2, 2),
        ],
    }
}
