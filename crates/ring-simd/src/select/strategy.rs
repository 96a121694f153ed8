//! Which steps a planner should record, where several lists of them give the same bytes.

/// The choices that suit a [`Builder`](crate::Builder)'s kernels.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// Whether columns stay in the CPU's registers. A step that has one as a term is quicker.
    pub(crate) holds: bool,
}

impl Strategy {
    /// Whether unwanted unknowns should be weighted away, at a product for each known shard. If not,
    /// each costs a sum and its elimination.
    pub fn weighs(self, known: usize, lost: usize, wanted: usize) -> bool {
        self.holds || 3 * known < 5 * (lost + wanted) / 2
    }

    /// How many factors of such a weight to apply at once. In memory, two take as many loads as one
    /// after the other, and half the stores.
    pub fn factors_at_once(self) -> usize {
        if self.holds { 1 } else { 2 }
    }
}
