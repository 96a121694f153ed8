//! What a ring kernel is given: some blocks of its buffers, and their scratch columns.

use super::{PACKET, chain, power_sums, transfer};
use crate::buffers::{MAX_BUFFERS, SLOTS};
use crate::vector::Isa;

#[repr(align(64))]
pub(crate) struct Zeros([u8; transfer::MAX_BLOCKS * power_sums::MAX_PRIME * PACKET]);

/// What a kernel reads in place of an absent buffer.
pub(super) static ZEROS: Zeros = Zeros([0; _]);

/// A place in [`Frame::buffers`]: the inputs, then the outputs. Zeros have no entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Slot(u16);

impl Slot {
    pub(crate) const ZEROS: Self = Self(SLOTS as u16);

    pub(crate) const fn input(index: u8) -> Self {
        Self(index as u16)
    }

    pub(crate) const fn output(index: u8) -> Self {
        Self(MAX_BUFFERS as u16 + index as u16)
    }

    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }

    /// The index among the inputs or among the outputs.
    pub(crate) const fn buffer(self) -> usize {
        self.index() % MAX_BUFFERS
    }
}

/// A few standard blocks in progress.
///
/// For each tile of blocks, `scratch` must hold `stride` bytes of columns. A column has p rows of
/// [`row_bytes`] each, and then a bias row for the row kernels. Kernels may only read rows that an
/// earlier kernel wrote for the same blocks.
pub(crate) struct Frame {
    pub(crate) scratch: *mut u8,
    pub(crate) stride: usize,
    /// Aligned memory for the running op alone, as much as it asks for.
    pub(crate) workspace: *mut u8,
    pub(crate) blocks: usize,
    pub(crate) prime: usize,
    /// p⁻¹ modulo 2⁶⁴.
    pub(crate) prime_inverse: u64,
    /// The program's row orders, which [`Operand::order`](super::rows::Operand::order) indexes.
    pub(crate) orders: *const u32,
    /// How far ahead of each load to prefetch, or 0.
    pub(crate) lookahead: usize,
    /// For each slot that the op names, `offset` bytes before the frame's standard blocks.
    pub(crate) buffers: *const *mut u8,
    pub(crate) offset: usize,
    /// Write outputs past the caches. Only for registers of a whole packet, and outputs that suit
    /// [`Isa::stream`].
    pub(crate) stream: bool,
    /// The distance between the rows of a buffer, for strided kernels. If it is less than a packet
    /// there is one block, and each of its rows ends a packet that overlaps those before.
    pub(crate) pitch: usize,
    /// How many bytes at the start of each packet of a lone block need no work.
    pub(crate) skip: usize,
}

/// One vector's width of one block: its offset in the frame's buffers, and its columns.
#[derive(Clone, Copy)]
pub(super) struct Strip {
    pub(super) at: usize,
    pub(super) columns: *mut u8,
}

/// The size of a row of a scratch column.
pub(super) const fn row_bytes<I: Isa>(prime: usize) -> usize {
    if chain::serves::<I>(prime) { PACKET } else { I::ROW }
}

impl Frame {
    /// Prefetches ahead of the strip at offset `at`, which starts at `strip`. The strips of a block
    /// share the work.
    #[inline(always)]
    pub(super) unsafe fn prefetch<I: Isa>(&self, strip: *const u8, prime: usize, at: usize) {
        let share = (prime - 1).div_ceil(PACKET / I::BYTES);
        let first = strip.wrapping_add(self.lookahead + at % PACKET / I::BYTES * share * PACKET);
        for line in 0..share {
            // SAFETY: the caller has the instruction set, and a prefetch may point anywhere.
            unsafe { I::prefetch(first.wrapping_add(line * PACKET)) };
        }
    }

    /// Prefetches ahead of a whole block, if the frame looks ahead.
    #[inline(always)]
    pub(super) unsafe fn prefetch_block<I: Isa>(&self, block: *const u8, prime: usize) {
        if self.lookahead != 0 {
            core::hint::cold_path();
            for line in 0..prime - 1 {
                // SAFETY: the caller has the instruction set, and a prefetch may point anywhere.
                unsafe { I::prefetch(block.wrapping_add(self.lookahead + line * PACKET)) };
            }
        }
    }

    /// The start of a block's columns, whose rows have `row` bytes.
    #[inline(always)]
    pub(super) fn columns(&self, block: usize, row: usize) -> *mut u8 {
        self.scratch.wrapping_add(block * PACKET / row * self.stride + block * PACKET % row)
    }

    /// The number of the first strip that needs work, and that after the last.
    #[inline(always)]
    pub(super) fn strips<I: Isa>(&self) -> (usize, usize) {
        (self.skip % PACKET / I::BYTES, self.blocks * (PACKET / I::BYTES))
    }

    #[inline(always)]
    pub(super) fn strip<I: Isa, const P: usize>(&self, n: usize) -> Strip {
        let (block, across) = (n / (PACKET / I::BYTES), n % (PACKET / I::BYTES) * I::BYTES);
        let columns = self.columns(block, const { row_bytes::<I>(P) }).wrapping_add(across);
        Strip { at: block * (P - 1) * PACKET + across, columns }
    }

    /// # Safety
    ///
    /// The slot must be one that the running op names.
    #[inline(always)]
    pub(crate) unsafe fn buffer(&self, slot: Slot) -> *mut u8 {
        if slot == Slot::ZEROS {
            return ZEROS.0.as_ptr().cast_mut();
        }
        // SAFETY: the table has an entry for each other slot of the op.
        unsafe { self.buffers.add(slot.index()).read().wrapping_add(self.offset) }
    }
}
