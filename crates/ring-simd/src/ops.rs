//! The kernels that take one strip of a block through a program, with their operands. A *strip* is
//! one vector's width of each row.

use alloc::vec::Vec;

use ring_core::algebra::odd_inverse;
use ring_gen::Kernel;
use ring_gen::frame::PACKET;

use crate::kernels::Kernels;
use crate::slot::{Counts, Slot};

/// The most rows by which a kernel runs past a whole turn of an order.
const OVERRUN: usize = 10;

/// A word of an op, before linking. [`Kernel`] lists the kinds of operand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word {
    pub(crate) kind: Kind,
    pub(crate) value: u64,
}

/// What a word is, which says what linking adds to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub(crate) enum Kind {
    Kernel,
    Across,
    Column,
    Order,
    Input,
    Zeros,
    /// The number of strips, for a kernel that takes them all itself, as a run of its own.
    Strips,
    Plain,
}

impl Word {
    pub(crate) const STRIPS: Self = Self { kind: Kind::Strips, value: 0 };

    #[inline]
    pub(crate) fn plain(value: u64) -> Self {
        Self { kind: Kind::Plain, value }
    }

    #[inline]
    pub(crate) fn column(column: u32) -> Self {
        Self { kind: Kind::Column, value: column.into() }
    }
}

/// What ops are made for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub(crate) kernels: Kernels,
    pub(crate) prime: usize,
    pub(crate) counts: Counts,
    /// Whether to keep [`Ops::trace`].
    pub(crate) is_traced: bool,
}

/// The rows of a column, counted in strides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    start: u32,
    prime: u32,
    /// How many strides lead to row 1.
    inverse: u32,
}

impl Order {
    /// The operand that starts so many strides from row 0.
    #[inline]
    pub(crate) fn from(self, strides: isize) -> Word {
        let entry = self.start + (strides as i32).rem_euclid(self.prime as i32) as u32;
        Word { kind: Kind::Order, value: u64::from(entry) * size_of::<u32>() as u64 }
    }

    /// The operand that starts at a row.
    #[inline]
    pub(crate) fn at_row(self, row: usize) -> Word {
        self.from((row * self.inverse as usize) as isize)
    }
}

#[derive(Debug)]
pub(crate) struct Ops {
    pub(crate) kernels: Kernels,
    pub(crate) prime: usize,
    /// The distance between the rows of a scratch column: a vector, or a packet with room for each strip.
    pub(crate) row_bytes: usize,
    /// The operand for 1/p.
    pub(crate) inverse: Word,
    counts: Counts,
    pub(crate) words: Vec<Word>,
    /// The words at which a run of ops starts, other than the first. No register is in use there, so
    /// the other strips can catch up, while the lines of the shards are still in the cache.
    pub(crate) runs: Vec<usize>,
    /// The step and the kernel of each op.
    pub(crate) trace: Option<Vec<(usize, Kernel)>>,
    pub(crate) last: Kernel,
    pub(crate) orders: Vec<u32>,
    /// The scratch that one strip needs.
    pub(crate) scratch_bytes: usize,
    /// The step in hand.
    pub(crate) step: usize,
    free_columns: Vec<u32>,
    /// For each stride that has been needed, the order for any column.
    strides: Vec<Option<Order>>,
}

impl Ops {
    /// The first `reserved` rows of the scratch are not for columns.
    pub(crate) fn new(setting: Setting, row_bytes: usize, reserved: usize, steps: usize) -> Self {
        let Setting { kernels, prime, counts, is_traced } = setting;
        let words = 12 * steps + 3 * counts.total();
        Self {
            kernels,
            prime,
            row_bytes,
            inverse: Word::plain(kernels.factor(odd_inverse(prime as u64))),
            counts,
            words: Vec::with_capacity(words),
            runs: Vec::new(),
            trace: is_traced.then(Vec::new),
            last: Kernel::Next,
            orders: Vec::new(),
            scratch_bytes: reserved * PACKET,
            step: 0,
            free_columns: Vec::with_capacity(steps.min(16)),
            strides: Vec::new(),
        }
    }

    /// Appends an op with its first operands.
    #[inline(always)]
    pub(crate) fn push<const N: usize>(&mut self, kernel: Kernel, operands: [Word; N]) {
        let value = self.kernels.word_of(kernel);
        self.extend([Word { kind: Kind::Kernel, value }, Word { kind: Kind::Across, value: 0 }]);
        self.extend(operands);
        self.last = kernel;
        if let Some(trace) = &mut self.trace {
            trace.push((self.step, kernel));
        }
    }

    /// Gives the last op more operands.
    #[inline(always)]
    pub(crate) fn extend(&mut self, words: impl IntoIterator<Item = Word>) {
        self.words.extend(words);
    }

    pub(crate) fn start_run(&mut self) {
        if self.words.len() > self.runs.last().copied().unwrap_or(0) {
            self.runs.push(self.words.len());
        }
    }

    #[inline]
    pub(crate) fn shard(&self, slot: Slot) -> Word {
        let kind = match slot {
            Slot::Zeros => Kind::Zeros,
            Slot::Input(_) => Kind::Input,
            Slot::Output(_) => Kind::Plain,
        };
        Word { kind, value: self.counts.operand(slot) }
    }

    pub(crate) fn has(&self, kind: Kind) -> bool {
        self.words.iter().any(|word| word.kind == kind)
    }

    #[inline]
    pub(crate) fn pairs(&self) -> Word {
        Word::plain(self.prime as u64 / 2)
    }

    pub(crate) fn column_bytes(&self) -> u32 {
        (self.prime * self.row_bytes) as u32
    }

    pub(crate) fn new_column(&mut self) -> u32 {
        self.free_columns.pop().unwrap_or_else(|| self.new_columns(1))
    }

    /// The first of so many in a row.
    pub(crate) fn new_columns(&mut self, count: usize) -> u32 {
        self.new_rows(count * self.prime)
    }

    pub(crate) fn new_rows(&mut self, count: usize) -> u32 {
        let first = self.scratch_bytes as u32;
        self.scratch_bytes += count * self.row_bytes;
        first
    }

    pub(crate) fn free(&mut self, column: u32) {
        self.free_columns.push(column);
    }

    /// An order that counts from the start of the scratch to the rows of this column.
    pub(crate) fn new_order(&mut self, column: u32, stride: usize) -> Order {
        let (p, start, row_bytes) = (self.prime, self.orders.len(), self.row_bytes as u32);
        let (mut row, mut inverse) = (0, 0);
        self.orders.resize(start + 2 * p + OVERRUN, 0);
        let entries = &mut self.orders[start..];
        for (n, entry) in (0..).zip(&mut entries[..p]) {
            (*entry, inverse) =
                (column + row as u32 * row_bytes, if row == 1 { n } else { inverse });
            row = (row + stride).min((row + stride).wrapping_sub(p));
        }
        for turn in (p..entries.len()).step_by(p) {
            entries.copy_within(..p.min(entries.len() - turn), turn);
        }
        Order { start: start as u32, prime: p as u32, inverse }
    }

    /// The order for visiting any column in strides.
    #[inline]
    pub(crate) fn order(&mut self, stride: usize) -> Order {
        self.strides.get(stride).copied().flatten().unwrap_or_else(|| {
            let order = self.new_order(0, stride);
            self.strides.resize(self.prime, None);
            *self.strides[stride].insert(order)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Backend;

    #[test]
    fn an_order_starts_at_its_row_and_outlasts_every_kernel() {
        let kernels = Kernels::of(Backend::Portable, ring_core::Lane::U8).unwrap().unwrap();
        for prime in [3, 7, 257] {
            let ops = &mut Ops::new(
                Setting { kernels, prime, counts: Counts::default(), is_traced: false },
                16,
                0,
                0,
            );
            for (stride, row) in [(1, 0), (2, 1), (prime - 1, prime - 1), (2, prime + 2)] {
                let start = ops.order(stride).at_row(row).value / 4;
                let offsets =
                    (0..prime + OVERRUN).map(|n| ((row + n * stride) % prime * 16) as u32);
                assert!(
                    ops.orders[start as usize..].iter().copied().take(prime + OVERRUN).eq(offsets)
                );
            }
        }
    }
}
