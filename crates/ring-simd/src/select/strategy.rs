//! Which steps a planner should record, where several lists of them give the same bytes.

/// The choices that suit a [`Builder`](crate::Builder)'s kernels.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// How many columns stay in the CPU's registers. A step that has one as a term is quicker.
    pub(crate) held: usize,
}

/// How to solve a Vandermonde system.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Elimination {
    /// How many unknowns one sum removes, at most 3. More take more terms, but fewer stores.
    pub span: usize,
    /// How many of the last equations stay in registers, and lose one unknown at a time.
    pub in_registers: usize,
    /// Whether each division should take the result of the one before. If not, neighbours should be
    /// independent, so that they overlap.
    pub in_chains: bool,
}

impl Strategy {
    /// For so many unknowns.
    pub fn elimination(self, unknowns: usize) -> Elimination {
        let held = if unknowns <= 4 { self.held } else { 0 };
        let in_registers = if held > 1 { held.min(unknowns) } else { 0 };
        Elimination { span: if held > 0 { 3 } else { 2 }, in_registers, in_chains: self.held > 0 }
    }

    /// Whether unwanted unknowns should be weighted away, at a product for each known shard. If not,
    /// each costs a sum and its elimination.
    pub fn weighs(self, known: usize, lost: usize, wanted: usize) -> bool {
        self.held > 0 || 3 * known < 5 * (lost + wanted) / 2
    }

    /// How many factors of such a weight to apply at once. In memory, two take as many loads as one
    /// after the other, and half the stores.
    pub fn factors_at_once(self) -> usize {
        if self.held > 0 { 1 } else { 2 }
    }

    /// How many inputs to take through all the sums at a time, if each `is_computed` first or only read.
    pub fn inputs_at_once(self, is_computed: bool) -> usize {
        if self.held > 0 && !is_computed { 16 } else { 4 }
    }
}
